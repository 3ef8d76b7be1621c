//! `drawlot calibrate`: times reads of a scratch file, past the page cache.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use drawlot::{Observer, Severity};
use drawlot_blocks::{Backend, Buffer, Device, Io, Offset, Opened, Request, Traffic, Undo};
use drawlot_positions::{Generator, RandomSource};

use crate::console::Console;
use crate::destination::Destination;
use crate::device::DeviceModel;
use crate::failure::{Failure, Outcome};
use crate::lists::is_dash;
use crate::signals;

/// The file is larger than the caches of most drives.
const FILE_BYTES: u64 = 256 << 20;
const SMALL_READ: usize = 4 << 10;
const LARGE_READ: usize = 1 << 20;
const QUEUE_DEPTHS: [usize; 8] = [1, 2, 4, 8, 16, 32, 64, 128];
/// How long each trial lasts.
const TRIAL: Duration = Duration::from_millis(200);
/// A queue is deep enough once it reaches this share of the best rate.
const NEARLY_BEST: f64 = 0.9;

#[derive(clap::Args)]
pub(crate) struct Flags {
    /// A directory on the device, with 256MiB free
    dir: PathBuf,
    /// Where to write the model [default: standard output]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

pub(crate) fn run(flags: &Flags) -> Outcome {
    let mut output = match flags.output.as_ref().filter(|path| !is_dash(path)) {
        Some(path) => Destination::file(path, None)?,
        None => Destination::stdout()?,
    };
    let model = scratch_file(&flags.dir).and_then(|file| measure(&file));
    let model = model.map_err(|cause| {
        Failure::Error(format!("{}: cannot calibrate: {cause}", flags.dir.display()))
    })?;
    output.write_all(format!("{:#}\n", model.to_json()).as_bytes())?;
    let undo = Undo::default();
    output.commit(&undo).map(|()| undo.keep())
}

/// A file of random bytes, which no drive can compress. It loses its name before it is filled.
fn scratch_file(dir: &Path) -> io::Result<Device> {
    let named = tempfile::NamedTempFile::new_in(dir)?;
    named.as_file().set_len(FILE_BYTES)?;
    let open = |backend| Io::builder().backend(backend).build().open(named.path(), Traffic::Data);
    let opened = match open(Backend::Direct) {
        Err(refusal) if refusal.kind() == ErrorKind::Unsupported => {
            let warning = "direct I/O is refused there, so this measures the page cache; that is right only for a RAM disk";
            Console::new(true).message(Severity::Warning, warning);
            open(Backend::Auto)?
        }
        opened => opened?,
    };
    let Opened::Device(device) = opened else {
        return Err(io::Error::other("its files allow no random access"));
    };
    let (mut file, mut random) = (named.into_file(), Generator::new(0.into()));
    let mut words = vec![[0; 8]; LARGE_READ / 8];
    for _ in 0..FILE_BYTES / LARGE_READ as u64 {
        words.fill_with(|| random.word().to_le_bytes());
        file.write_all(words.as_flattened())?;
        check_interrupted()?;
    }
    file.sync_all().map(|()| device)
}

fn measure(file: &Device) -> io::Result<DeviceModel> {
    let (mut next, mut random) = (0, Generator::new(1.into()));
    let mut in_order = |count| {
        next += 1;
        next % count
    };
    // A disk may be busy for a moment, as it is just after the file has been written. So the bandwidth
    // is the median of several trials, which are spread among the others.
    let (mut rates, mut large_rates) = (Vec::new(), Vec::new());
    for depth in QUEUE_DEPTHS {
        let at_random = |count| random.below(count);
        rates.push((depth, requests_per_second(file, SMALL_READ, depth, at_random)?));
        large_rates.push(requests_per_second(file, LARGE_READ, 8, &mut in_order)?);
    }
    large_rates.sort_by(f64::total_cmp);
    let bandwidth = LARGE_READ as f64 * large_rates[large_rates.len() / 2];
    let best = rates.iter().map(|&(_, rate)| rate).fold(0.0, f64::max);
    let (depth, rate) = *rates
        .iter()
        .find(|&&(_, rate)| rate >= NEARLY_BEST * best)
        .expect("the best is among them");
    Ok(DeviceModel { latency: depth as f64 / rate, bandwidth, queue_depth: depth as u64 })
}

/// Reads `depth` pieces of this `len` at once, over and over. `choose` picks one of so many pieces.
fn requests_per_second(
    file: &Device,
    len: usize,
    depth: usize,
    mut choose: impl FnMut(u64) -> u64,
) -> io::Result<f64> {
    let (mut buffer, mut requests) = (Buffer::default(), 0);
    buffer.resize(len * depth);
    let started = Instant::now();
    while started.elapsed() < TRIAL {
        let request =
            |buf| Request { offset: Offset(choose(FILE_BYTES / len as u64) * len as u64), buf };
        file.read_many(&mut buffer.chunks_mut(len).map(request).collect::<Vec<_>>())?;
        requests += depth;
        check_interrupted()?;
    }
    Ok(requests as f64 / started.elapsed().as_secs_f64())
}

fn check_interrupted() -> io::Result<()> {
    if signals::caught() { Err(io::Error::other("interrupted")) } else { Ok(()) }
}
