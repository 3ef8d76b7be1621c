//! Lists and reads the files of a log, and those that it names.

use std::fs;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use drawlot_blocks::{DeviceReader, Offset, is_url};
use drawlot_core::records::{Every, Picks, Queued};
use drawlot_core::runtime::{LaneNeeds, LaneResult, Lanes, Placement, Run, SCANNING_LANE};
use drawlot_core::source::{
    Base, Batch, Column, Container, InputFile, ReadSpec, Route, Schema, Sequential,
};
use drawlot_core::{Error, Result};

/// How much of a file is read before its turn. Most files of a log have less.
const READ_AHEAD: u64 = 256 << 10;

/// A file right in a folder.
pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    /// The listing of a store gives it.
    size: Option<u64>,
}

impl Entry {
    pub(crate) fn is_empty(&self) -> bool {
        self.size.or_else(|| Some(self.path.metadata().ok()?.len())) == Some(0)
    }
}

/// The files right in the folder with this `name` below `root`. There are none if it does not exist.
pub(crate) fn entries(run: &Run, root: &Path, name: &str) -> Result<Vec<Entry>> {
    let folder = root.join(name).join("");
    let paths: io::Result<Vec<_>> = match is_url(root) {
        true => (run.io.list(&folder)).map(|objects| {
            objects
                .into_iter()
                .flatten()
                .map(|object| (object.url, Some(object.stamp.len)))
                .collect()
        }),
        false if !folder.is_dir() => Ok(Vec::new()),
        false => {
            fs::read_dir(&folder).and_then(|all| all.map(|own| Ok((own?.path(), None))).collect())
        }
    };
    let paths = match paths {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
        Err(error) if !is_url(root) => return Err(Error::from(error).in_file(folder.display())),
        paths => paths?,
    };
    let entry = |(path, size): (PathBuf, _)| {
        let name = path.strip_prefix(&folder).ok()?.to_str().filter(|name| !name.contains('/'))?;
        Some(Entry { name: name.into(), path, size })
    };
    Ok(paths.into_iter().filter_map(entry).collect())
}

/// Does some `work` for several of the `files` of the table in `root` at once, and delivers the outcomes in order.
pub(crate) fn for_each_file<F: Send, T: Send>(
    run: &Run,
    root: &Path,
    files: impl Iterator<Item = F> + Send,
    work: impl Fn(&Run, F) -> Result<T> + Sync,
    mut deliver: impl FnMut(&Run, T) -> Result<()> + Send,
) -> Result<()> {
    let needs = LaneNeeds {
        threads: run.workers.threads(),
        largest_object: is_url(root).then_some(READ_AHEAD),
        beside_large_decoder: false,
        lane_bytes: SCANNING_LANE,
        result_kind: LaneResult::Little,
    };
    let placed = files.map(|file| Ok((file, Placement::Lane(SCANNING_LANE))));
    Lanes::new(run, run.budget.lanes(needs)).map(placed, work, |run, outcome| {
        run.reporter.check_cancelled()?;
        deliver(run, outcome)
    })
}

/// A file that is read in order, and whose start has been read.
pub(crate) struct Started {
    pub(crate) name: String,
    start: Vec<u8>,
    /// A file that has been read to its end is closed.
    rest: Option<InputFile>,
}

impl Started {
    pub(crate) fn new(run: &Run, mut file: InputFile) -> Result<Self> {
        let (name, mut start) = (file.name().to_owned(), Vec::new());
        if file.is_stream() {
            file.take_stream()?.read_to_end(&mut start)?;
            return Ok(Self { name, start, rest: None });
        }
        let device = file.device(&run.io)?;
        start.resize(device.len().min(READ_AHEAD) as usize, 0);
        device.read_at(Offset(0), &mut start)?;
        Ok(Self { name, start, rest: (device.len() > READ_AHEAD).then_some(file) })
    }

    pub(crate) fn into_reader(self, run: &Run) -> Result<impl BufRead + use<>> {
        let rest: Box<dyn Read> = match self.rest {
            Some(file) => Box::new(after_start(run, &file)?),
            None => Box::new(io::empty()),
        };
        Ok(io::Cursor::new(self.start).chain(BufReader::with_capacity(READ_AHEAD as usize, rest)))
    }

    pub(crate) fn into_bytes(self, run: &Run) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.into_reader(run)?.read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

fn after_start(run: &Run, file: &InputFile) -> Result<DeviceReader> {
    let device = file.device(&run.io)?;
    Ok(device.reader(Offset(READ_AHEAD)..Offset(device.len())))
}

/// Shows every row of a Parquet `file` to `visit`: these `fields`, or if there are none, the record that is `written`.
pub(crate) fn scan(
    run: &Run,
    file: &mut dyn Container,
    (schema, written): (&dyn Schema, &dyn Schema),
    fields: &[Column],
    visit: impl FnMut(&Batch<'_>) -> Result<()> + Send,
) -> Result<()> {
    let spec = ReadSpec {
        schema,
        written,
        fields,
        condition: None,
        wants_records: fields.is_empty(),
        density: 1.0,
        until: None,
        route: Route::Fetch,
        base: Base::default(),
        preloaded: None,
    };
    let picks: &mut dyn Picks = &mut Every::default();
    file.read(run, spec, &mut Queued::new(picks), &Sequential::new(visit))
}
