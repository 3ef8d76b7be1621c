//! The streams of picks that the designs make, and that others are made of.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use drawlot_core::records::{Every, Picks, Portion};
use drawlot_positions::{Keys, Positions, Rank, Ranks};

use crate::Result;

/// The key of a record that was not drawn, and goes to `--rest`. No drawn record has it.
pub(crate) const REST: u64 = u64::MAX;

/// Picks are worked out on another thread only if at least this share of its records is picked, and
/// they are about this many. Starting a generator costs as much as a few hundred picks do.
const DENSE: f64 = 1.0 / 32.0;
const MANY: f64 = 256.0;

/// The positions in a range whose ranks under the seed lie in another range.
pub(crate) struct SeededPicks<'a> {
    keys: Keys,
    /// Those that have been neither passed nor split off.
    positions: Range<u64>,
    ranks: Range<Rank>,
    generator: Option<Ranks>,
    bound: Option<&'a AtomicU64>,
    /// The random words of the generators that have ended, in this and in all its portions.
    draws: Arc<AtomicU64>,
}

impl<'a> SeededPicks<'a> {
    pub(crate) fn new(keys: &Keys, positions: Range<u64>, ranks: Range<Rank>) -> Self {
        let (keys, draws) = (keys.clone(), Arc::default());
        Self { keys, positions, ranks, generator: None, bound: None, draws }
    }

    /// Leaves out the keys above `bound`. The receiver of the records lowers that as it collects
    /// candidates, so picks become rarer as the pass goes on.
    pub(crate) fn below(mut self, bound: &'a AtomicU64) -> Self {
        self.bound = Some(bound);
        self
    }

    fn follow_bound(&mut self) {
        if let Some(key) = self.bound.and_then(|bound| bound.load(Relaxed).checked_add(1)) {
            self.ranks.end = self.ranks.end.min(Rank { key, position: 0 });
        }
    }

    #[inline]
    fn generator(&mut self) -> &mut Ranks {
        self.follow_bound();
        let Self { keys, positions, ranks, generator, .. } = self;
        let generator =
            generator.get_or_insert_with(|| keys.ranks(positions.clone(), ranks.clone()));
        generator.lower(ranks.end);
        generator
    }

    fn end_generator(&mut self) {
        self.draws.fetch_add(self.generator.take().map_or(0, |own| own.draws()), Relaxed);
    }

    fn pass(&mut self, end: u64) {
        self.positions.start = self.positions.start.max(end.min(self.positions.end));
    }
}

impl Picks for SeededPicks<'_> {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        let pick = self.generator().next_before(end);
        self.pass(pick.map_or(end, |pick| pick.position + 1));
        Ok(pick)
    }

    fn list_before(&mut self, end: u64, most: usize, list: &mut Vec<Rank>) -> Result<()> {
        if list.len() < most {
            self.generator().list_before(end, most, list);
            self.pass(list.get(most - 1).map_or(end, |last| last.position + 1));
        }
        Ok(())
    }

    fn split_before(&mut self, end: u64) -> Result<Portion> {
        self.follow_bound();
        let start = self.positions.start;
        let share = DENSE.max(MANY / end.min(self.positions.end).saturating_sub(start) as f64);
        if share > 1.0 || self.ranks.end < Keys::probability_threshold(share) {
            return Portion::listed(self, end);
        }
        self.end_generator();
        self.pass(end);
        let positions = start..self.positions.start;
        self.draws.fetch_add(self.keys.prepare(&positions, self.ranks.end), Relaxed);
        let mut picks = SeededPicks::new(&self.keys, positions, self.ranks.clone());
        picks.draws = self.draws.clone();
        Ok(Portion::new(picks, end))
    }

    fn draws(&self) -> u64 {
        self.draws.load(Relaxed) + self.generator.as_ref().map_or(0, Ranks::draws)
    }
}

impl Drop for SeededPicks<'_> {
    fn drop(&mut self) {
        self.end_generator();
    }
}

/// An `--algorithm` gives its positions no keys, so each gets a hash as its key.
pub(crate) fn hashed_rank(keys: &Keys, position: u64) -> Rank {
    Rank { key: keys.hash(position).min(REST - 1), position }
}

/// The positions that an `--algorithm` chooses.
pub(crate) struct FromAlgorithm {
    positions: Positions,
    keys: Keys,
    held: Option<u64>,
}

impl FromAlgorithm {
    pub(crate) fn new(positions: Positions, keys: Keys) -> Self {
        Self { positions, keys, held: None }
    }
}

impl Picks for FromAlgorithm {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        if self.held.is_none() {
            self.held = self.positions.next().transpose()?;
        }
        let position = self.held.take_if(|position| *position < end);
        Ok(position.map(|position| hashed_rank(&self.keys, position)))
    }

    fn draws(&self) -> u64 {
        self.positions.draws()
    }
}

/// The key that places a copy of a record in a shuffle, if that has nothing to do with why it was drawn.
#[inline]
pub(crate) fn shuffle_key(keys: &Keys, position: u64, copy: u64) -> u64 {
    keys.hash_wide(u128::from(copy) << 64 | u128::from(position)).min(REST - 1)
}

/// The random word with this number, of those that belong to a group. Without groups the label is 0.
pub(crate) fn word_of_group(keys: &Keys, label: u128, number: u128) -> u64 {
    keys.hash_wide(label.wrapping_add(1 << 127).wrapping_add(number))
}

/// The point on a line of this `length` that a uniform `word` stands for.
#[inline]
pub(crate) fn part_of_line(length: u128, word: u64) -> u128 {
    (length >> 64) * u128::from(word) + ((u128::from(length as u64) * u128::from(word)) >> 64)
}

/// So many evenly spaced points on a line of this `length`. A uniform `word` gives them a random start.
pub(crate) fn even_points(length: u128, count: u64, word: u64) -> impl Iterator<Item = u128> {
    let (start, count) = (part_of_line(length, word), u128::from(count));
    // This is (start + number * length) / count, without its overflow.
    (0..count).map(move |number| {
        number * (length / count)
            + start / count
            + (start % count + number * (length % count)) / count
    })
}

/// The picks of a systematic sample of `m` of `n` records.
pub(crate) fn systematic_picks(keys: &Keys, n: u64, m: u64) -> Box<dyn Picks> {
    struct Evenly<I: Iterator>(std::iter::Peekable<I>);
    impl<I: Iterator<Item = Rank> + Send> Picks for Evenly<I> {
        fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
            Ok(self.0.next_if(|rank| rank.position < end))
        }
    }
    let points = even_points(u128::from(n) << 64, m.min(n), word_of_group(keys, 0, 0));
    let (positions, keys) = (points.map(|point| (point >> 64) as u64), keys.clone());
    let ranks =
        positions.map(move |position| Rank { key: shuffle_key(&keys, position, 0), position });
    Box::new(Evenly(ranks.peekable()))
}

/// The draws with replacement from `n` records that have these `places` in the seed's order.
pub(crate) fn repeated_picks(keys: &Keys, n: u64, places: Range<u64>) -> Box<dyn Picks> {
    let picks = Box::new(keys.with_replacement(n, places.end));
    match keys.with_replacement(n, places.start).max() {
        Some(last) => {
            Box::new(WithinRanks(picks, Rank { position: last.position + 1, ..last }..Rank::MAX))
        }
        None => picks,
    }
}

/// The first picks, with the keys that the second have at the same positions.
pub(crate) struct Rekeyed(pub(crate) Box<dyn Picks>, pub(crate) Box<dyn Picks>);

impl Picks for Rekeyed {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        let Some(mut pick) = self.0.next_before(end)? else { return Ok(None) };
        while let Some(rekeyed) = self.1.next_before(pick.position + 1)? {
            pick = rekeyed;
        }
        Ok(Some(pick))
    }
}

/// The first pick at each position, of picks that may repeat.
pub(crate) struct Distinct {
    picks: Box<dyn Picks>,
    last: Option<u64>,
}

impl Distinct {
    pub(crate) fn new(picks: Box<dyn Picks>) -> Self {
        Self { picks, last: None }
    }
}

impl Picks for Distinct {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        while let Some(rank) = self.picks.next_before(end)? {
            if self.last.replace(rank.position) != Some(rank.position) {
                return Ok(Some(rank));
            }
        }
        Ok(None)
    }

    fn draws(&self) -> u64 {
        self.picks.draws()
    }
}

/// The picks that lie in a range.
pub(crate) struct Within(pub(crate) Box<dyn Picks>, pub(crate) Range<u64>);

impl Picks for Within {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        while let Some(rank) = self.0.next_before(end.min(self.1.end))? {
            if rank.position >= self.1.start {
                return Ok(Some(rank));
            }
        }
        Ok(None)
    }

    fn draws(&self) -> u64 {
        self.0.draws()
    }
}

/// The picks whose ranks lie in a range.
pub(crate) struct WithinRanks(pub(crate) Box<dyn Picks>, pub(crate) Range<Rank>);

impl Picks for WithinRanks {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        while let Some(rank) = self.0.next_before(end)? {
            if self.1.contains(&rank) {
                return Ok(Some(rank));
            }
        }
        Ok(None)
    }
}

/// Draws whose positions are the numbers of some listed records, turned into those records' own positions.
pub(crate) struct Numbered {
    draws: Box<dyn Picks>,
    listed: Box<dyn Picks>,
    /// The position of the latest listed record, and the number of the next.
    latest: u64,
    next: u64,
}

impl Numbered {
    /// The `listed` records have the numbers from `first` on, and no draw lies before that.
    pub(crate) fn new(draws: Box<dyn Picks>, listed: Box<dyn Picks>, first: u64) -> Self {
        Self { draws, listed, latest: 0, next: first }
    }
}

impl Picks for Numbered {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        while self.latest < end {
            if let Some(draw) = self.draws.next_before(self.next)? {
                return Ok(Some(Rank { position: self.latest, ..draw }));
            }
            let Some(record) = self.listed.next_before(end)? else { break };
            (self.latest, self.next) = (record.position, self.next + 1);
        }
        Ok(None)
    }

    fn draws(&self) -> u64 {
        self.draws.draws()
    }
}

/// Every position: the picks as they are, and the others with the key [`REST`].
pub(crate) struct WithRest(pub(crate) Box<dyn Picks>, pub(crate) Every);

impl Picks for WithRest {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        let Some(Rank { position, .. }) = self.1.next_before(end)? else { return Ok(None) };
        Ok(self.0.next_before(position + 1)?.or(Some(Rank { key: REST, position })))
    }

    fn split_before(&mut self, end: u64) -> Result<Portion> {
        let Portion { picks, end } = self.0.split_before(end)?;
        Ok(Portion::new(Self(picks, Every(self.1.take_before(end, u64::MAX))), end))
    }

    fn draws(&self) -> u64 {
        self.0.draws()
    }
}

/// Turns each picked pair into the positions of its two records.
pub(crate) struct BothMates<P> {
    pairs: P,
    second: Option<Rank>,
}

impl<P: Picks> BothMates<P> {
    pub(crate) fn new(pairs: P) -> Self {
        Self { pairs, second: None }
    }
}

impl<P: Picks> Picks for BothMates<P> {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        if self.second.is_some() {
            return Ok(self.second.take_if(|second| second.position < end));
        }
        let first = self.pairs.next_before(end.div_ceil(2))?;
        let first = first.map(|pair| Rank { position: 2 * pair.position, ..pair });
        self.second = first.map(|first| Rank { position: first.position + 1, ..first });
        Ok(first)
    }

    fn split_before(&mut self, end: u64) -> Result<Portion> {
        if self.second.is_some_and(|second| second.position >= end) {
            return Portion::listed(self, end);
        }
        let pairs = self.pairs.split_before(end / 2)?;
        let whole = BothMates { pairs: pairs.picks, second: self.second.take() };
        if pairs.end < end / 2 {
            return Ok(Portion::new(whole, 2 * pairs.end));
        }
        // A pair may start just before the end. Its second record then stays here.
        Ok(Portion::new(FollowedBy(whole, self.next_before(end)?), end))
    }

    fn is_every(&self) -> bool {
        self.pairs.is_every()
    }
}

/// Some picks, and perhaps one more.
struct FollowedBy<P>(P, Option<Rank>);

impl<P: Picks> Picks for FollowedBy<P> {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        Ok(self.0.next_before(end)?.or_else(|| self.1.take_if(|last| last.position < end)))
    }
}
