//! The second tree of a compressed file's index: from a decoded offset to the span that holds it.

use std::collections::VecDeque;
use std::io::{Read, Write};
use std::ops::Range;

use byteorder::{ByteOrder, LE};
use drawlot_blocks::{Device, Offset};
use drawlot_core::Result;
use drawlot_core::codec::{Checkpoint, Codec, ScannedSpan, WINDOW};

use super::SpanTable;
use super::pages::{BODY, Kind, PageReader, PageWriter, Pages, damaged};
use super::summary::Summary;
use super::tree::{Root, TreeReader, TreeWriter};

const ENTRY: usize = 40;
const PER_LEAF: usize = (BODY - 4) / ENTRY;

#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub(crate) decoded: Range<Offset>,
    pub(crate) compressed: Range<Offset>,
    /// The CRC-32 of the compressed bytes.
    pub(crate) crc: u32,
    bit_count: u8,
    bits: u8,
    /// The stored length of the checkpoint's window, or 0 if the span starts at the start of a
    /// frame.
    window_len: usize,
    window_page: u64,
}

impl Span {
    fn decode(entry: &[u8; ENTRY]) -> Option<Self> {
        let range = |start: usize, len: usize| {
            let start = LE::read_u64(&entry[start..]);
            Some(Offset(start)..Offset(start.checked_add(LE::read_u32(&entry[len..]).into())?))
        };
        Some(Self {
            decoded: range(0, 16)?,
            compressed: range(8, 20)?,
            crc: LE::read_u32(&entry[24..]),
            bit_count: entry[28],
            bits: entry[29],
            window_len: LE::read_u16(&entry[30..]).into(),
            window_page: LE::read_u64(&entry[32..]),
        })
    }

    pub(crate) fn decoded_len(&self) -> usize {
        (self.decoded.end - self.decoded.start) as usize
    }

    pub(crate) fn compressed_len(&self) -> usize {
        (self.compressed.end - self.compressed.start) as usize
    }

    /// Checks the compressed bytes against their CRC, in constant memory.
    pub(crate) fn check_compressed(&self, data: &Device) -> Result<()> {
        let (mut bytes, mut crc) = (data.reader(self.compressed.clone()), crc32fast::Hasher::new());
        let mut buffer = vec![0; self.compressed_len().min(256 << 10)];
        while let len @ 1.. = bytes.read(&mut buffer)? {
            crc.update(&buffer[..len]);
        }
        if crc.finalize() == self.crc { Ok(()) } else { Err(self.mismatch()) }
    }

    pub(crate) fn mismatch(&self) -> drawlot_core::Error {
        let at = self.compressed.start;
        drawlot_core::Error::index(format!("does not match the data near compressed byte {at}"))
    }
}

pub(crate) struct SpanWriter {
    table: SpanTable,
    tree: TreeWriter,
    /// The entries of the leaf being filled.
    leaf: Vec<u8>,
    /// The latest span. It is not written yet, because the next may be merged into it.
    held: Option<ScannedSpan>,
    /// The decoded offset at which `held` starts.
    decoded: u64,
    /// Whether a span was too large for an entry. The index then has no spans at all.
    has_given_up: bool,
}

impl SpanWriter {
    pub(crate) fn new(codec: Codec) -> Self {
        let table = SpanTable {
            codec,
            root: Root::default(),
            spans: 0,
            tree_pages: 0,
            window_pages: 0,
            most_decoded: 0,
            most_compressed: 0,
        };
        let tree = TreeWriter::default();
        Self { table, tree, leaf: Vec::new(), held: None, decoded: 0, has_given_up: false }
    }

    pub(crate) fn add(
        &mut self,
        out: &mut PageWriter<impl Write>,
        span: &ScannedSpan,
    ) -> Result<()> {
        if !self.held.as_mut().is_some_and(|held| held.absorb(span)) {
            self.place(out)?;
            self.held = Some(span.clone());
        }
        Ok(())
    }

    fn place(&mut self, out: &mut PageWriter<impl Write>) -> Result<()> {
        let Some(span) = self.held.take().filter(|span| span.decoded > 0) else { return Ok(()) };
        let (Ok(decoded), Ok(compressed), false) =
            (u32::try_from(span.decoded), u32::try_from(span.compressed_len()), self.has_given_up)
        else {
            self.has_given_up = true;
            return Ok(());
        };
        let mut entry = [0; ENTRY];
        LE::write_u64_into(&[self.decoded, span.compressed.start], &mut entry[..16]);
        LE::write_u32_into(&[decoded, compressed, span.crc.finalize()], &mut entry[16..28]);
        if let Some(Checkpoint { bit_count, bits, stored }) = &span.checkpoint {
            (entry[28], entry[29]) = (*bit_count, *bits);
            LE::write_u16(&mut entry[30..], stored.len() as u16);
            LE::write_u64(&mut entry[32..], out.pages);
            for body in stored.chunks(BODY) {
                out.write(Kind::Window, body)?;
                self.table.window_pages += 1;
            }
        }
        self.leaf.extend(entry);
        self.decoded += span.decoded;
        self.table.spans += 1;
        self.table.most_decoded = self.table.most_decoded.max(decoded);
        self.table.most_compressed = self.table.most_compressed.max(compressed);
        if self.leaf.len() == PER_LEAF * ENTRY { self.close_leaf(out) } else { Ok(()) }
    }

    fn close_leaf(&mut self, out: &mut PageWriter<impl Write>) -> Result<()> {
        if !self.leaf.is_empty() {
            let count = (self.leaf.len() / ENTRY) as u32;
            let page = out.write(Kind::Spans, &[&count.to_le_bytes()[..], &self.leaf].concat())?;
            self.tree.add_leaf(out, LE::read_u64(&self.leaf), page)?;
            self.table.tree_pages += out.pages - page;
            self.leaf.clear();
        }
        Ok(())
    }

    pub(crate) fn finish(mut self, out: &mut PageWriter<impl Write>) -> Result<SpanTable> {
        self.place(out)?;
        if self.has_given_up {
            return Ok(Self::new(self.table.codec).table);
        }
        self.close_leaf(out)?;
        let before = out.pages;
        let root = self.tree.finish(out)?;
        Ok(SpanTable { root, tree_pages: self.table.tree_pages + out.pages - before, ..self.table })
    }
}

/// Looks spans up, in ascending order.
pub(crate) struct SpanReader {
    pub(crate) table: SpanTable,
    pub(crate) windows: Windows,
    tree: TreeReader,
    /// The decoded and the compressed size of the file.
    decoded: u64,
    compressed: u64,
    /// Spans that `prepare` has looked up in advance.
    ahead: VecDeque<Span>,
}

impl SpanReader {
    pub(crate) fn new(file: PageReader, summary: &Summary) -> Option<Self> {
        let table = summary.table.filter(|table| table.spans > 0)?;
        let (decoded, compressed) = (summary.content.crc_len, summary.file_state.size);
        let tree = TreeReader::new(file.clone(), Kind::Spans, table.root, decoded);
        Some(Self {
            table,
            windows: Windows(file),
            tree,
            decoded,
            compressed,
            ahead: VecDeque::new(),
        })
    }

    /// Reads the pages for the next lookups all at once.
    pub(crate) fn prepare(&mut self, offsets: &[Offset]) -> Result<()> {
        self.tree.load(offsets.iter().map(|offset| offset.0))?;
        for &offset in offsets {
            if self.ahead.back().is_none_or(|last| last.decoded.end <= offset) {
                let span = self.look_up(offset)?;
                self.ahead.push_back(span);
            }
        }
        Ok(())
    }

    pub(crate) fn span(&mut self, offset: Offset) -> Result<Span> {
        while self.ahead.pop_front_if(|span| span.decoded.end <= offset).is_some() {}
        match self.ahead.front().filter(|span| span.decoded.contains(&offset)) {
            Some(span) => Ok(span.clone()),
            None => self.look_up(offset),
        }
    }

    fn look_up(&mut self, offset: Offset) -> Result<Span> {
        let (body, _) = self.tree.leaf(offset.0)?;
        let entries = body[4..].as_chunks::<ENTRY>().0.get(..LE::read_u32(body) as usize);
        let span = entries.and_then(|entries| {
            let after = entries.partition_point(|entry| LE::read_u64(entry) <= offset.0);
            Span::decode(&entries[after.checked_sub(1)?])
        });
        let is_sound = |span: &Span| {
            span.decoded.contains(&offset)
                && span.decoded.end.0 <= self.decoded
                && span.compressed.end.0 <= self.compressed
                && span.decoded_len() <= self.table.most_decoded as usize
                && (1..=self.table.most_compressed as usize).contains(&span.compressed_len())
                && span.bit_count < 8
                && span.window_len <= WINDOW + 1024
                && (span.window_len == 0 || matches!(self.table.codec, Codec::Gzip | Codec::Bgzf))
        };
        span.filter(is_sound).ok_or_else(|| damaged("a span makes no sense"))
    }

    /// Every span, in order.
    pub(crate) fn all(&mut self) -> impl Iterator<Item = Result<Span>> {
        let mut next = Some(Offset(0));
        std::iter::from_fn(move || {
            let offset = next.filter(|offset| offset.0 < self.decoded)?;
            let span = self.look_up(offset).and_then(|span| match span.decoded.start == offset {
                true => Ok(span),
                false => Err(damaged("its spans overlap")),
            });
            next = span.as_ref().ok().map(|span| span.decoded.end);
            Some(span)
        })
    }
}

/// Reads checkpoints, on any thread.
#[derive(Clone)]
pub(crate) struct Windows(PageReader);

impl Windows {
    pub(crate) fn checkpoint(&self, span: &Span) -> Result<Option<Checkpoint>> {
        if span.window_len == 0 {
            return Ok(None);
        }
        let (count, mut pages) = (span.window_len.div_ceil(BODY), Pages::default());
        let numbers: Vec<_> =
            (0..count as u64).map(|i| span.window_page.saturating_add(i)).collect();
        self.0.read(Kind::Window, &numbers, &mut pages)?;
        let mut stored = (0..count).map(|i| &pages.body(i)[..BODY]).collect::<Vec<_>>().concat();
        stored.truncate(span.window_len);
        Ok(Some(Checkpoint { bit_count: span.bit_count, bits: span.bits, stored }))
    }
}
