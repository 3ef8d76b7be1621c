//! Finds the bytes of picked records among the marks, a batch at a time.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::simd::with_popcount;
use super::{Marks, Word};

/// If at least one record in this many is picked, all the starts are listed, without a branch for each.
const DENSE: u64 = 8;

/// So many words are worked on between two looks at whether that is enough.
const STRIDE: usize = 8;

/// A place among some marks, which moves forward only.
#[derive(Clone, Copy, Default)]
pub(crate) struct MarkCursor {
    word: usize,
    /// How many records start before that word.
    passed: u64,
}

impl MarkCursor {
    /// Moves to the word in which the record with this number starts.
    #[inline(always)]
    fn seek(&mut self, marks: Marks<'_>, record: u64) {
        while let Some(words) = marks.0[self.word..].first_chunk::<STRIDE>() {
            let counts = words.map(|word| u64::from(word.starts.count_ones()));
            let after = self.passed + counts.iter().sum::<u64>();
            if after <= record {
                (self.word, self.passed) = (self.word + STRIDE, after);
                continue;
            }
            // A branch for each word could not be predicted.
            let mut after = self.passed;
            for count in counts {
                after += count;
                self.word += usize::from(after <= record);
                self.passed = select_unpredictable(after <= record, after, self.passed);
            }
            return;
        }
        while let after = self.passed + u64::from(marks.0[self.word].starts.count_ones())
            && after <= record
        {
            (self.word, self.passed) = (self.word + 1, after);
        }
    }

    /// Moves to a record that [`find`](Self::find) has found to start at the byte `start`.
    pub(crate) fn move_to(&mut self, marks: Marks<'_>, record: u64, start: usize) {
        self.word = start / 64;
        self.passed = record - marks.count(64 * self.word..start);
    }

    /// Lists in `ranges` the bytes of the `picked` records, which are numbered from the first that
    /// starts in `marks`. A record that does not end there gets the end `usize::MAX`. The cursor is
    /// left at the first of them. `starts` is scratch.
    pub(crate) fn find(
        &mut self,
        marks: Marks<'_>,
        picked: impl ExactSizeIterator<Item = u64> + DoubleEndedIterator + Clone,
        starts: &mut Vec<usize>,
        ranges: &mut Vec<Range<usize>>,
    ) {
        ranges.clear();
        let Some((first, last)) = picked.clone().next().zip(picked.clone().next_back()) else {
            return;
        };
        let to_next_cut = |start: usize| start..marks.next_cut(start + 1).unwrap_or(usize::MAX);
        with_popcount(
            #[inline(always)]
            || {
                self.seek(marks, first);
                let mut cursor = *self;
                if last - first >= DENSE * (picked.len() as u64 - 1) {
                    for record in picked {
                        cursor.seek(marks, record);
                        ranges.push(to_next_cut(cursor.start_of(marks, record)));
                    }
                    return;
                }
                let (listed, has_gaps) = cursor.list_starts(marks, last + 2, starts);
                let adjacent = &starts[..if has_gaps { 0 } else { listed }];
                // Picks never repeat, so if they are as many as these records, every one is picked.
                let span = (first - cursor.passed) as usize..(last + 2 - cursor.passed) as usize;
                if let Some(bounds) =
                    adjacent.get(span).filter(|bounds| bounds.len() == picked.len() + 1)
                {
                    ranges.extend(bounds.iter().zip(&bounds[1..]).map(|(&start, &end)| start..end));
                    return;
                }
                ranges.extend(picked.map(|record| {
                    let at = (record - cursor.passed) as usize;
                    adjacent
                        .get(at + 1)
                        .map_or_else(|| to_next_cut(starts[at]), |&end| starts[at]..end)
                }));
            },
        );
    }

    /// Where a record starts that lies in the cursor's word.
    #[inline(always)]
    fn start_of(self, marks: Marks<'_>, record: u64) -> usize {
        // `x & (x - 1)` clears the lowest set bit of x.
        let bits =
            (self.passed..record).fold(marks.0[self.word].starts, |bits, _| bits & (bits - 1));
        64 * self.word + bits.trailing_zeros() as usize
    }

    /// Lists the starts from the cursor's word on, at least up to the record `end`. Returns how many
    /// they are, and whether any bytes between them belong to no record.
    #[inline(always)]
    fn list_starts(self, marks: Marks<'_>, end: u64, starts: &mut Vec<usize>) -> (usize, bool) {
        let (wanted, mut listed, mut gaps) = ((end - self.passed) as usize, 0, 0);
        starts.resize(starts.len().max(wanted + STRIDE * 64), 0);
        let mut first_byte = 64 * self.word;
        for words in marks.0[self.word..].chunks(STRIDE) {
            if listed >= wanted {
                break;
            }
            for &Word { starts: mut bits, cuts } in words {
                let (count, slots) = (bits.count_ones() as usize, &mut starts[listed..listed + 2]);
                gaps |= bits ^ cuts;
                let mut next = || {
                    let start = first_byte + bits.trailing_zeros() as usize;
                    bits &= bits.wrapping_sub(1);
                    start
                };
                // Two slots are filled whatever the word holds, since a branch could not be predicted.
                (slots[0], slots[1]) = (next(), next());
                if count > 2 {
                    starts[listed + 2..listed + count].fill_with(next);
                }
                (listed, first_byte) = (listed + count, first_byte + 64);
            }
        }
        (listed, gaps != 0)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn dense_and_sparse_picks_get_the_bytes_from_their_start_to_the_next_cut() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for round in 0..600 {
            let (length, spacing) = ([1, 3, 40, 300][round % 4], [1, 2, 30][round % 3]);
            let (mut words, mut all) = (vec![Word::default(); 40], Vec::<Range<usize>>::new());
            for at in 0..64 * words.len() {
                if random.random_range(0..length) > 0 {
                    continue;
                }
                all.last_mut().into_iter().for_each(|last| last.end = last.end.min(at));
                Word::mark_cut(&mut words, at);
                if round % 5 > 0 || random.random_range(0..9) > 0 {
                    Word::mark_start(&mut words, at);
                    all.push(at..usize::MAX);
                }
            }
            let picked = (0..all.len() as u64).filter(|_| random.random_range(0..spacing) == 0);
            let (mut cursor, mut starts, mut found) = (MarkCursor::default(), vec![], vec![]);
            for batch in picked.collect::<Vec<_>>().chunks(17) {
                cursor.find(Marks(&words), batch.iter().copied(), &mut starts, &mut found);
                let expected: Vec<_> = batch.iter().map(|&at| all[at as usize].clone()).collect();
                assert_eq!(found, expected, "round {round}");
                if round % 7 < 4 {
                    cursor.move_to(
                        Marks(&words),
                        batch[batch.len() - 1],
                        found[found.len() - 1].start,
                    );
                }
            }
        }
    }
}
