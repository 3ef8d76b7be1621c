//! Some consecutive records of a [`RecordBuffer`](super::RecordBuffer), which can be written at once.

use drawlot_positions::Rank;

#[derive(Clone, Copy)]
pub struct RecordSlice<'a> {
    /// All the bytes of the buffer, and where the first record starts among them.
    pub(super) bytes: &'a [u8],
    pub(super) start: usize,
    /// Each record's rank, and where it ends.
    pub(super) records: &'a [(Rank, usize)],
}

impl<'a> RecordSlice<'a> {
    pub fn len(self) -> usize {
        self.records.len()
    }

    /// Where a record starts in the buffer, or where the last one ends.
    #[inline]
    fn start_of(self, at: usize) -> usize {
        at.checked_sub(1).map_or(self.start, |before| self.records[before].1)
    }

    #[inline]
    pub fn get(self, at: usize) -> (Rank, &'a [u8]) {
        (self.records[at].0, &self.bytes[self.start_of(at)..self.records[at].1])
    }

    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = (Rank, &'a [u8])> + Clone {
        let mut start = self.start;
        let records = self.records.iter();
        records
            .map(move |&(rank, end)| (rank, &self.bytes[std::mem::replace(&mut start, end)..end]))
    }

    /// All the records, end to end.
    pub fn bytes(self) -> &'a [u8] {
        &self.bytes[self.start..self.start_of(self.len())]
    }

    /// Takes the first `count` records away.
    pub fn split_front(&mut self, count: usize) -> Self {
        let front = Self { records: &self.records[..count], ..*self };
        (self.start, self.records) = (self.start_of(count), &self.records[count..]);
        front
    }

    /// How many rank below `end`, if their ranks ascend.
    pub fn count_below(self, end: Rank) -> usize {
        self.records.partition_point(|(rank, _)| *rank < end)
    }

    /// How many of the first fit in `room`, if each takes `overhead` bytes besides its own.
    pub fn count_within(self, room: u64, overhead: usize) -> usize {
        self.records.partition_point(|record| {
            let count = self.records.element_offset(record).map_or(0, |at| at + 1);
            (record.1 - self.start + count * overhead) as u64 <= room
        })
    }
}
