//! Reads every page of a file on all the threads, and writes its index.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::ops::Range;

use drawlot_blocks::{Offset, Pattern};
use drawlot_core::source::spot_hash;
use drawlot_core::{Phase, Result};
use xxhash_rust::xxh3::Xxh3Default;

use super::page_table::{put_page, seal};
use super::stored::Index;
use super::trailer::{Trailer, damaged};
use crate::metadata::PageAt;
use crate::outline::Outline;
use crate::page::{EntryPoints, Prefetched, Stored};
use crate::source::{ChunkAt, PageSource};
use crate::walk::{CHUNKS_IN_STEP, walk};

/// One data page, and the first page of its chunk if that is a dictionary.
struct Task {
    at: ChunkAt,
    page: PageAt,
    bytes: Range<u64>,
    ends_chunk: bool,
    /// The CRC-32 of each body, and the page's entry points if it allows any.
    checksums: Vec<u8>,
    entry_points: Option<Vec<u8>>,
}

#[derive(Default)]
struct Job {
    tasks: Vec<Task>,
    prefetched: Prefetched,
}

/// Hashes and counts what passes through it.
struct Hashed<W> {
    out: W,
    hash: Xxh3Default,
    len: u64,
}

impl<W: Write> Write for Hashed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write_all(bytes)?;
        self.hash.update(bytes);
        self.len += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl<W: Write> Hashed<W> {
    fn new(out: W) -> Self {
        Self { out, hash: Xxh3Default::new(), len: 0 }
    }

    fn put(&mut self, bytes: &[u8]) -> io::Result<Range<u64>> {
        self.write_all(bytes).map(|()| self.len - bytes.len() as u64..self.len)
    }
}

/// Writes all of an index but its trailer, which it returns.
pub(crate) fn write(source: PageSource<'_>, out: &mut (dyn Write + Send)) -> Result<Trailer> {
    let PageSource { run, device, footer, leaves } = source;
    let mut chunks = (0..footer.groups.len())
        .flat_map(|group| (0..leaves.len()).map(move |leaf| ChunkAt { group, leaf }));
    let (mut queue, batch) = (VecDeque::new(), run.budget.batch() as u64);
    let (mut out, mut data_hash) = (Hashed::new(io::BufWriter::new(out)), Xxh3Default::new());
    let (mut table, mut directory, mut entered) = (Vec::new(), Vec::new(), 0);
    device.advise(Pattern::Sparse);
    run.workers.run_in_order(
        run.budget.jobs(2 << 20),
        |job: &mut Job| {
            if queue.is_empty() {
                queue = tasks(source, &chunks.by_ref().take(CHUNKS_IN_STEP).collect::<Vec<_>>())?;
            }
            let mut len = 0;
            while let Some(task) = queue.pop_front_if(|_| len < batch) {
                len += task.bytes.end - task.bytes.start;
                job.tasks.push(task);
            }
            Ok(!job.tasks.is_empty())
        },
        |Job { tasks, prefetched }| {
            let ranges = tasks.iter().map(|task| task.bytes.clone());
            prefetched.read(device, ranges.filter(|it| it.end - it.start <= batch).collect())?;
            tasks.iter_mut().try_for_each(|task| {
                task.read(source, prefetched).map_err(|error| source.placed(task.at, error))
            })
        },
        |job| {
            for Task { at, mut page, ends_chunk, checksums, entry_points, .. } in
                job.tasks.drain(..)
            {
                data_hash.update(&checksums);
                if let Some(points) = entry_points {
                    page.entry_points = out.put(&seal(points, page.bytes.start))?;
                    entered += page.bytes.end - page.bytes.start;
                }
                put_page(&mut table, &page);
                if ends_chunk {
                    let owner = source.chunk(at).bytes.start;
                    let place = out.put(&seal(std::mem::take(&mut table), owner))?;
                    directory.extend([place.start, place.end - place.start].map(u64::to_le_bytes));
                }
                let (done, total) = (page.bytes.end, Some(device.len()));
                run.reporter.progress(Phase::Scanning, device.name(), done, total)?;
            }
            Ok(true)
        },
    )?;
    out.put(directory.as_flattened())?;
    out.flush()?;
    Ok(Trailer {
        size: device.len(),
        modified: device.stamp().modified,
        spot_hash: spot_hash(device, device.len())?,
        outline: Outline::of(footer),
        entered,
        data_hash: data_hash.digest(),
        body_len: out.len,
        body_hash: out.hash.digest(),
    })
}

/// As [`write`], and fails unless `earlier` is whole and says the same, apart from the file's time.
pub(crate) fn verify(
    source: PageSource<'_>,
    earlier: &Index,
    out: &mut (dyn Write + Send),
) -> Result<Trailer> {
    let then = earlier.trailer;
    let read_body = || -> Result<()> {
        let (index, mut body) = (earlier.open(&source.run.io)?, Hashed::new(io::sink()));
        let reader = index.reader(Offset(0)..Offset(then.body_len));
        io::copy(&mut io::BufReader::with_capacity(256 << 10, reader), &mut body)?;
        let is_whole = body.hash.digest() == then.body_hash;
        is_whole.then_some(()).ok_or_else(|| damaged("it fails its checksum"))
    };
    read_body().map_err(|error| earlier.name_in(error))?;
    let now = write(source, out)?;
    let is_same = now == Trailer { modified: now.modified, ..then };
    is_same.then_some(now).ok_or_else(|| earlier.error_about("does not match the file's content"))
}

fn tasks(source: PageSource<'_>, chunks: &[ChunkAt]) -> Result<VecDeque<Task>> {
    let mut tasks = VecDeque::new();
    for (&at, pages) in chunks.iter().zip(walk(source, chunks)?) {
        let (mut start, last) = (source.chunk(at).bytes.start, pages.len() - 1);
        for (number, page) in pages.into_iter().enumerate() {
            let bytes = std::mem::replace(&mut start, page.bytes.end)..page.bytes.end;
            let (ends_chunk, checksums) = (number == last, Vec::new());
            tasks.push_back(Task { at, page, bytes, ends_chunk, checksums, entry_points: None });
        }
    }
    Ok(tasks)
}

impl Task {
    fn read(&mut self, source: PageSource<'_>, prefetched: &Prefetched) -> Result<()> {
        let stored = &mut Stored::new(source.run, source.device, prefetched, self.bytes.clone());
        while stored.position < self.bytes.end {
            let header = stored.header()?;
            let (points, checksum) = EntryPoints::find(source.page(self.at, header)?, stored)?;
            self.checksums.extend(checksum.to_le_bytes());
            self.entry_points = points.map(|points| points.encode());
        }
        Ok(())
    }
}
