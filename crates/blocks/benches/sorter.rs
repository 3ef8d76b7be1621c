//! The external sort beside the `extsort` crate, on items of 16 bytes and one thread.
//!
//! `cargo bench -p drawlot-blocks` sorts 10^8 items in 64 MiB, and then has both sort the sizes at
//! which a run is just over full. Each trial has a process of its own, so that its peak is its own.

use std::io::{self, Read, Write};
use std::process::Command;
use std::time::Instant;

use byteorder::{LE, ReadBytesExt, WriteBytesExt};
use drawlot_blocks::{Io, Sorter};
use extsort::{ExternalSorter, Sortable};

/// The number of items, and the bytes of memory.
const TRIALS: [(u64, usize); 4] =
    [(100_000_000, 64 << 20), (100_000_000, 4 << 20), (10_001, 160_000), (30_003, 160_000)];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Item([u64; 2]);

impl Sortable for Item {
    fn encode<W: Write>(&self, writer: &mut W) -> io::Result<()> {
        self.0.iter().try_for_each(|&word| writer.write_u64::<LE>(word))
    }

    fn decode<R: Read>(reader: &mut R) -> io::Result<Self> {
        Ok(Item([reader.read_u64::<LE>()?, reader.read_u64::<LE>()?]))
    }
}

fn main() -> io::Result<()> {
    let arguments: Vec<_> = std::env::args().collect();
    if let [_, sorter, trial] = &arguments[..] {
        let (count, memory) = TRIALS[trial.parse::<usize>().map_err(io::Error::other)?];
        println!("| {count} | {memory} | {sorter} | {} |", measure(sorter, count, memory));
        return Ok(());
    }
    println!("Under `ulimit -n 64`.\n\n| Items | Memory | Sorter | Result |\n|--:|--:|---|---|");
    for trial in 0..TRIALS.len() {
        for sorter in ["drawlot", "extsort"] {
            let mut command = Command::new("sh");
            command.args(["-c", r#"ulimit -n 64 && exec "$0" "$@""#]).arg(std::env::current_exe()?);
            assert!(command.args([sorter, &trial.to_string()]).status()?.success());
        }
    }
    Ok(())
}

fn measure(sorter: &str, count: u64, memory: usize) -> String {
    let items =
        (0..count).map(|number| [xxhash_rust::xxh3::xxh3_64(&number.to_le_bytes()), number]);
    let started = Instant::now();
    let outcome =
        if sorter == "extsort" { with_extsort(items, memory) } else { with_drawlot(items, memory) };
    match outcome {
        Ok(sorted) => {
            format!("{sorted} items in {:.1} s, {}", started.elapsed().as_secs_f64(), peak_memory())
        }
        Err(error) => format!("fails: {error}"),
    }
}

fn with_drawlot(items: impl Iterator<Item = [u64; 2]>, memory: usize) -> io::Result<u64> {
    let mut sorter = Sorter::new(&Io::default(), memory).threads(1);
    for item in items {
        sorter.push(item, &[])?;
    }
    let mut sorted = sorter.finish()?;
    count_ascending(std::iter::from_fn(|| sorted.next_key().transpose()))
}

fn with_extsort(items: impl Iterator<Item = [u64; 2]>, memory: usize) -> io::Result<u64> {
    let dir = tempfile::tempdir_in(Io::default().temp_dir())?;
    let sorter = ExternalSorter::new().with_segment_size(memory / size_of::<Item>());
    let sorted = sorter.with_sort_dir(dir.path().into()).sort(items.map(Item))?;
    count_ascending(sorted.map(|item| Ok(item?.0)))
}

fn count_ascending(items: impl Iterator<Item = io::Result<[u64; 2]>>) -> io::Result<u64> {
    let (mut count, mut latest) = (0, [0; 2]);
    for item in items {
        let item = item?;
        assert!(item >= latest);
        (count, latest) = (count + 1, item);
    }
    Ok(count)
}

fn peak_memory() -> String {
    let peak = drawlot_blocks::process::peak_memory();
    peak.map_or("peak unknown".into(), |peak| format!("{} MiB resident", peak >> 20))
}
