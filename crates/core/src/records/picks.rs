//! Picks: the positions that a pass is to read, as an ascending stream.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use drawlot_positions::{Keys, Positions, Rank, Ranks, Repeats};

use crate::Result;

/// The key of a record that was not drawn, and goes to `--rest`. No drawn record has it.
pub const REST: u64 = u64::MAX;

/// Positions in ascending order, each with the key that places it in a shuffle.
pub trait Picks: Send {
    /// The next pick if its position is below `end`. Otherwise it stays for a later call.
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>>;

    /// How many random words have been used so far.
    fn draws(&self) -> u64 {
        0
    }
}

impl<P: Picks + ?Sized> Picks for &mut P {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        (**self).next_before(end)
    }

    fn draws(&self) -> u64 {
        (**self).draws()
    }
}

impl Picks for Ranks {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        Ok(Ranks::next_before(self, end))
    }

    fn draws(&self) -> u64 {
        Ranks::draws(self)
    }
}

impl Picks for Repeats {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        Ok(Repeats::next_before(self, end))
    }

    fn draws(&self) -> u64 {
        Repeats::draws(self)
    }
}

impl Picks for VecDeque<Rank> {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        Ok(self.pop_front_if(|rank| rank.position < end))
    }
}

/// Picks whose next one can be looked at, or put back.
pub struct Peekable<P> {
    picks: P,
    held: Option<Rank>,
}

impl<P: Picks> Peekable<P> {
    pub fn new(picks: P) -> Self {
        Self { picks, held: None }
    }

    /// Whether the next pick's position is below `end`.
    pub fn has_one_before(&mut self, end: u64) -> Result<bool> {
        if self.held.is_none() {
            self.held = self.picks.next_before(end)?;
        }
        Ok(self.held.is_some_and(|next| next.position < end))
    }

    /// Makes the pick that was taken last the next one again.
    pub fn put_back(&mut self, pick: Rank) {
        self.held = Some(pick);
    }
}

impl<P: Picks> Picks for Peekable<P> {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        match self.held {
            Some(_) => Ok(self.held.take_if(|next| next.position < end)),
            None => self.picks.next_before(end),
        }
    }

    fn draws(&self) -> u64 {
        self.picks.draws()
    }
}

/// Picks that were drawn beforehand, and then the others.
pub struct Chain<'a>(pub VecDeque<Rank>, pub &'a mut dyn Picks);

impl Picks for Chain<'_> {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        if self.0.is_empty() { self.1.next_before(end) } else { self.0.next_before(end) }
    }
}

/// Every position from this one on, for designs that must see a record to rank it.
#[derive(Default)]
pub struct Every(pub u64);

impl Picks for Every {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        Ok((self.0 < end).then(|| {
            self.0 += 1;
            Rank { key: 0, position: self.0 - 1 }
        }))
    }
}

/// The positions whose key is at most a bound. The receiver of the records lowers the bound as it
/// collects candidates, so picks become rarer as the pass goes on.
pub struct BelowBound<'a> {
    ranks: Ranks,
    bound: &'a AtomicU64,
    applied: u64,
}

impl<'a> BelowBound<'a> {
    pub fn new(keys: &Keys, below: Rank, bound: &'a AtomicU64) -> Self {
        Self { ranks: keys.ranks(0..u64::MAX, Rank::MIN..below), bound, applied: u64::MAX }
    }
}

impl Picks for BelowBound<'_> {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        let bound = self.bound.load(Ordering::Relaxed);
        if bound < self.applied {
            self.applied = bound;
            self.ranks.lower(Rank { key: bound + 1, position: 0 });
        }
        Ok(self.ranks.next_before(end))
    }

    fn draws(&self) -> u64 {
        self.ranks.draws()
    }
}

/// The positions that an `--algorithm` chooses. It gives them no keys, so each gets a hash as its
/// key.
pub struct FromAlgorithm {
    positions: Positions,
    keys: Keys,
    held: Option<u64>,
}

impl FromAlgorithm {
    pub fn new(positions: Positions, keys: Keys) -> Self {
        Self { positions, keys, held: None }
    }
}

impl Picks for FromAlgorithm {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        if self.held.is_none() {
            self.held = self.positions.next().transpose()?;
        }
        let position = self.held.take_if(|position| *position < end);
        Ok(position.map(|position| Rank { key: self.keys.hash(position).min(REST - 1), position }))
    }

    fn draws(&self) -> u64 {
        self.positions.draws()
    }
}

/// The first pick at each position, of picks that may repeat.
pub struct Distinct {
    picks: Box<dyn Picks>,
    last: Option<u64>,
}

impl Distinct {
    pub fn new(picks: Box<dyn Picks>) -> Self {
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
pub struct Within(pub Box<dyn Picks>, pub Range<u64>);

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

/// Every position: the picks as they are, and the others with the key [`REST`].
pub struct WithRest(pub Box<dyn Picks>, pub Every);

impl Picks for WithRest {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        let Some(Rank { position, .. }) = self.1.next_before(end)? else { return Ok(None) };
        Ok(self.0.next_before(position + 1)?.or(Some(Rank { key: REST, position })))
    }

    fn draws(&self) -> u64 {
        self.0.draws()
    }
}
