//! Looks records up, in ascending order.

use drawlot_blocks::{Device, Pattern};
use drawlot_core::Result;
use drawlot_core::records::RecordNo;

use super::Segment;
use super::leaf::LeafCursor;
use super::pages::{Kind, PageReader, damaged};
use super::spans::SpanReader;
use super::summary::Summary;
use super::tree::TreeReader;

pub(crate) struct Reader {
    summary: Summary,
    file: PageReader,
    tree: TreeReader,
    /// The first record of the leaf that the cursor is in, and the cursor.
    cursor: Option<(u64, LeafCursor)>,
}

impl Reader {
    pub(crate) fn new(device: Device, summary: Summary) -> Self {
        device.advise(Pattern::Sparse);
        let file = PageReader { device, salt: summary.salt, pages: summary.pages };
        let tree =
            TreeReader::new(file.clone(), Kind::Records, summary.root, summary.content.records);
        Self { summary, file, tree, cursor: None }
    }

    /// See [`PageReader::content`].
    pub(crate) fn content(&self) -> Result<Option<u64>> {
        self.file.content()
    }

    /// The spans, if the data is compressed and has any.
    pub(crate) fn spans(&self) -> Option<SpanReader> {
        SpanReader::new(self.file.clone(), &self.summary)
    }

    /// Reads the pages for the next lookups all at once.
    pub(crate) fn prepare(
        &mut self,
        records: impl Iterator<Item = RecordNo> + Clone,
    ) -> Result<()> {
        self.tree.load(records.map(|record| record.0))
    }

    pub(crate) fn segment(&mut self, record: RecordNo) -> Result<Segment> {
        let Summary { block_size, content, dialect, .. } = self.summary;
        let (body, keys) = self.tree.leaf(record.0)?;
        let resumed =
            self.cursor.filter(|(leaf, cursor)| *leaf == keys.start && cursor.record <= record);
        let cursor =
            resumed.map(|held| held.1).or_else(|| LeafCursor::new(body, RecordNo(keys.start)));
        let segment = cursor.and_then(|mut cursor| {
            let segment = cursor.seek(body, record, block_size);
            self.cursor = Some((keys.start, cursor));
            segment
        });
        let is_sound = |segment: &Segment| {
            segment.start.0 >= dialect.header_bytes
                && segment.start < segment.end
                && segment.end <= content.end
                && segment.records <= content.records - segment.first.0
        };
        segment.filter(is_sound).ok_or_else(|| damaged("an entry makes no sense"))
    }

    /// Every segment, in order.
    pub(crate) fn segments(&mut self) -> impl Iterator<Item = Result<Segment>> {
        let mut next = Some(RecordNo(0));
        std::iter::from_fn(move || {
            let record = next.filter(|record| record.0 < self.summary.content.records)?;
            let segment = self.segment(record);
            next = segment.as_ref().ok().map(|segment| segment.first + segment.records);
            Some(segment)
        })
    }
}
