//! Turns a scan into an index, in one pass and constant memory.

use std::io::{BufWriter, Write};

use drawlot_blocks::{Device, Offset};
use drawlot_core::Result;
use drawlot_core::codec::{ScannedSpan, Start};
use drawlot_core::records::RecordNo;
use drawlot_core::runtime::Run;
use drawlot_core::source::{Gaps, spot_hash};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use crate::file::TextFile;
use crate::index::{
    Content, Details, FileState, Index, Kind, LeafWriter, PageWriter, Reader, Root, Segment,
    SpanWriter, Summary, TreeWriter,
};
use crate::read::{Indexing, Marked, Purpose, scan};
use crate::records::with_popcount;

/// A hash of a sequence of segments, by which two indexes are compared.
#[derive(Default)]
pub(super) struct Digest(Xxh3);

impl Digest {
    pub(super) fn add(&mut self, start: Offset, records: u64) {
        self.0.update([start.0, records].map(u64::to_le_bytes).as_flattened());
    }

    pub(super) fn value(&self) -> u64 {
        self.0.digest()
    }
}

struct Builder<W: Write> {
    out: PageWriter<BufWriter<W>>,
    block_size: u64,
    tree: TreeWriter,
    /// The leaf being filled, and its first record.
    leaf: Option<(LeafWriter, u64)>,
    records: u64,
    /// The first record's offset and the count of the latest block. It is not written yet, because
    /// the scan may still drop an unfinished last record from it.
    held: Option<(Offset, u64)>,
    digest: Digest,
    spans: Option<SpanWriter>,
}

impl<W: Write> Builder<W> {
    fn add(&mut self, start: Offset, records: u64) -> Result<()> {
        // A decoder's chunks may end anywhere, so one block may be spread over several chunks.
        let block = start.block(self.block_size);
        if let Some(held) = self.held.as_mut().filter(|held| held.0.block(self.block_size) == block)
        {
            held.1 += records;
            return Ok(());
        }
        match self.held.replace((start, records)) {
            Some((start, records)) => self.place(start, records),
            None => Ok(()),
        }
    }

    fn add_span(&mut self, span: &ScannedSpan) -> Result<()> {
        self.spans.as_mut().map_or(Ok(()), |spans| spans.add(&mut self.out, span))
    }

    /// Takes over the earlier index's spans that end by `offset`, and returns where the next
    /// starts.
    fn adopt_spans(&mut self, device: &Device, earlier: &Reader, offset: Offset) -> Result<Start> {
        let (Some(mut reader), mut start) = (earlier.spans(), None) else {
            return Ok(Start::default());
        };
        let windows = reader.windows.clone();
        let mut spans = reader.all().peekable();
        while let Some(span) = spans.next().transpose()? {
            let checkpoint = windows.checkpoint(&span)?;
            if span.decoded.end <= offset && spans.peek().is_some() {
                let (compressed, decoded) =
                    (span.compressed.start.0..span.compressed.end.0, span.decoded_len() as u64);
                let crc = crc32fast::Hasher::new_with_initial_len(
                    span.crc,
                    compressed.end - compressed.start,
                );
                self.add_span(&ScannedSpan { compressed, decoded, crc, checkpoint })?;
            } else {
                // A gzip member's own checksum cannot be checked when decoding starts at a
                // checkpoint, so check the span's CRC instead.
                span.check_compressed(device)?;
                start.get_or_insert(Start {
                    decoded: span.decoded.start,
                    compressed: span.compressed.start.0,
                    checkpoint,
                });
            }
        }
        Ok(start.unwrap_or_default())
    }

    fn add_marked(&mut self, marked: &Marked<'_>) -> Result<()> {
        marked.spans.iter().try_for_each(|span| self.add_span(span))?;
        with_popcount(
            #[inline(always)]
            || {
                let mut from = 0;
                while let Some(at) = marked.marks.next_start(from) {
                    let start = marked.offset + at as u64;
                    let block_end = (start + 1).align_up(self.block_size) - marked.offset;
                    from = marked.bytes.len().min(block_end as usize);
                    self.add(start, marked.marks.count(at..from))?;
                }
                Ok(())
            },
        )
    }

    fn place(&mut self, start: Offset, records: u64) -> Result<()> {
        self.digest.add(start, records);
        while !self.leaf.as_mut().is_some_and(|(leaf, _)| leaf.push(start, records)) {
            self.close_leaf(start)?;
            self.leaf = Some((LeafWriter::new(self.block_size, start), self.records));
        }
        self.records += records;
        Ok(())
    }

    fn close_leaf(&mut self, end: Offset) -> Result<()> {
        let Some((leaf, first)) = self.leaf.take() else { return Ok(()) };
        let page = self.out.write(Kind::Records, &leaf.encode(end))?;
        self.tree.add_leaf(&mut self.out, first, page)
    }

    fn finish(&mut self, records: u64, end: Offset) -> Result<Root> {
        if let Some((start, _)) = self.held.take().filter(|_| records > self.records) {
            self.place(start, records - self.records)?;
        }
        self.close_leaf(end)?;
        std::mem::take(&mut self.tree).finish(&mut self.out)
    }
}

/// An index that has been written, but cannot be read yet.
pub(super) struct Built {
    pub(super) summary: Summary,
    pub(super) digest: u64,
    /// A hash of all its pages.
    pub(super) content: u64,
}

/// Scans `file` and writes the pages of an index to `out`, for this run alone. Returns its trailer.
pub(crate) fn write_temporary(
    run: &Run,
    file: &mut TextFile,
    out: impl Write + Send,
) -> Result<Summary> {
    write(run, file, Scope::Temporary, run.io.block_size(), out).map(|built| built.summary)
}

pub(super) enum Scope<'a> {
    /// An index for this run only. It has no checksum of the data, and no spot hash.
    Temporary,
    Whole,
    /// Copies an earlier index of the file's first part, and scans from that index's last block on.
    After(&'a Index),
}

/// Scans `file`, and writes the pages of its index to `out`. The trailer is left to the caller.
pub(super) fn write(
    run: &Run,
    file: &mut TextFile,
    scope: Scope<'_>,
    block_size: u64,
    out: impl Write + Send,
) -> Result<Built> {
    let device = file.input.device(&run.io)?;
    let (stamp, hints) = (device.stamp(), file.hints);
    let salt =
        xxh3_64([stamp.len, stamp.modified as u64, hints].map(u64::to_le_bytes).as_flattened());
    let mut builder = Builder {
        out: PageWriter::new(BufWriter::with_capacity(64 << 10, out), salt ^ block_size),
        block_size,
        tree: TreeWriter::default(),
        leaf: None,
        records: 0,
        held: None,
        digest: Digest::default(),
        spans: file.codec().map(SpanWriter::new),
    };

    let mut from = file.first_record();
    let mut crc = crc32fast::Hasher::new();
    let (mut crc_end, mut start) = (from.0, None);
    match scope {
        Scope::Temporary => {}
        Scope::Whole => crc = crc32fast::Hasher::new_with_initial(file.header_crc),
        Scope::After(earlier) => {
            let mut reader = earlier.reader(&run.io).map_err(|error| earlier.name_in(error))?;
            for segment in reader.segments() {
                let Segment { start, records, first, .. } =
                    segment.map_err(|e| earlier.name_in(e))?;
                builder.add(start, records)?;
                from = (start, first);
            }
            builder.held = None;
            start = Some(
                builder.adopt_spans(&device, &reader, from.0).map_err(|e| earlier.name_in(e))?,
            );
            crc = crc32fast::Hasher::new_with_initial(earlier.summary.content.crc);
            crc_end = Offset(earlier.summary.content.crc_len);
        }
    }

    let is_kept = !matches!(scope, Scope::Temporary);
    match scope {
        Scope::Temporary => {}
        Scope::Whole => file.watched_gaps = Some((Gaps::default(), RecordNo(0))),
        Scope::After(earlier) => {
            file.watched_gaps =
                earlier.details().gaps.map(|gaps| (gaps, RecordNo(earlier.records())));
        }
    }
    // A scan that passes over the bodies of a tar file can give no checksum of them.
    let with_checksum = is_kept && !file.can_skip();
    let purpose = Purpose::Index(Indexing { with_checksum, block_size, start: start.as_ref() });
    let scanned = scan(run, file, from, purpose, |marked| {
        let mut offset = marked.offset;
        for (bytes, checksum) in [(marked.bytes, marked.checksum), (marked.footer, None)] {
            let end = offset + bytes.len() as u64;
            match checksum {
                Some(checksum) if offset == crc_end => crc.combine(checksum),
                _ if with_checksum && end > crc_end => {
                    crc.update(&bytes[(crc_end - offset) as usize..])
                }
                _ => {}
            }
            (offset, crc_end) = (end, crc_end.max(end));
        }
        builder.add_marked(marked).map(|()| true)
    })?;

    let root = builder.finish(scanned.records, scanned.end)?;
    let table = builder.spans.take().map(|spans| spans.finish(&mut builder.out)).transpose()?;
    let is_whole = table.is_some() || file.dialect.footer_lines > 0;
    let size = if is_whole { device.len() } else { scanned.end.0 };
    let hash = if is_kept { spot_hash(&device, size)? } else { 0 };
    let mut summary = Summary {
        file_state: FileState { size, modified: stamp.modified, spot_hash: hash },
        content: Content {
            records: scanned.records,
            end: scanned.end,
            crc: crc.finalize(),
            crc_len: crc_end.0,
        },
        hints,
        dialect: file.dialect,
        details: Some(Details::new(&file.dialect, file.doubts, file.first_read, file.gaps)),
        block_size,
        salt: salt ^ block_size,
        pages: builder.out.pages,
        root,
        table,
    };
    let is_confirmed = summary.may_be_misread();
    summary.details.iter_mut().for_each(|details| details.is_confirmed = is_confirmed);
    builder.out.out.flush()?;
    Ok(Built { summary, digest: builder.digest.value(), content: builder.out.content })
}
