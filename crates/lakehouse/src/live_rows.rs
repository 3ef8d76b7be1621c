//! Numbers the live rows of a file. The engine's positions count those, and the file's own count all its rows.

use drawlot_core::Result;
use drawlot_core::records::Picks;
use drawlot_positions::Rank;
use roaring::RoaringTreemap;

pub(crate) struct LiveRows {
    /// The position of the file's first row, in both numberings.
    base: u64,
    rows: u64,
    /// A bit for each row, which is set if that is live. There is always a word for the row after the last.
    words: Vec<u64>,
    /// How many live rows come before each word.
    before: Vec<u64>,
}

impl LiveRows {
    /// Every `deleted` row must be below `rows`.
    pub(crate) fn new(base: u64, rows: u64, deleted: &RoaringTreemap) -> Self {
        let mut words = vec![u64::MAX; rows as usize / 64 + 1];
        deleted.iter().for_each(|row| words[row as usize / 64] &= !(1 << (row % 64)));
        let count = |sum: &mut u64, word: &u64| {
            Some(std::mem::replace(sum, *sum + u64::from(word.count_ones())))
        };
        Self { base, rows, before: words.iter().scan(0, count).collect(), words }
    }

    /// The position among the live rows of the first that is not before this `stored` position.
    pub(crate) fn live(&self, stored: u64) -> u64 {
        let row = stored.saturating_sub(self.base).min(self.rows);
        let (at, earlier) = (row as usize / 64, (1 << (row % 64)) - 1);
        self.base + self.before[at] + u64::from((self.words[at] & earlier).count_ones())
    }

    fn stored(&self, Rank { key, position }: Rank) -> Rank {
        let live = position - self.base;
        let at = self.before.partition_point(|&before| before <= live) - 1;
        let word = (self.before[at]..live).fold(self.words[at], |word, _| word & (word - 1));
        Rank { key, position: self.base + at as u64 * 64 + u64::from(word.trailing_zeros()) }
    }
}

/// Picks among the live rows, as positions among the stored ones.
pub(crate) struct StoredPicks<'a>(pub(crate) &'a LiveRows, pub(crate) &'a mut dyn Picks);

impl Picks for StoredPicks<'_> {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        Ok(self.1.next_before(self.0.live(end))?.map(|pick| self.0.stored(pick)))
    }

    fn list_before(&mut self, end: u64, most: usize, list: &mut Vec<Rank>) -> Result<()> {
        let start = list.len();
        self.1.list_before(self.0.live(end), most, list)?;
        list[start..].iter_mut().for_each(|pick| *pick = self.0.stored(*pick));
        Ok(())
    }

    fn skip_before(&mut self, end: u64) -> Result<()> {
        self.1.skip_before(self.0.live(end))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_numberings_agree_with_a_list_of_the_live_rows() {
        for rows in [1, 63, 64, 65, 640] {
            let is_deleted =
                |row: &u64| row.is_multiple_of(3) && *row > 0 || (100..300).contains(row);
            let own = LiveRows::new(7, rows, &(0..rows).filter(is_deleted).collect());
            let live = Vec::from_iter((0..rows).filter(|row| !is_deleted(row)));
            for (position, row) in (7..).zip(&live) {
                assert_eq!(own.stored(Rank { key: 0, position }).position, 7 + row);
                assert_eq!(own.live(7 + row), position);
            }
            assert_eq!(own.live(u64::MAX), 7 + live.len() as u64);
        }
    }
}
