//! Ascending positions, from wherever they come.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use drawlot_positions::{Keys, Positions, Rank, Ranks, Repeats};

use crate::Result;

/// The key of a record that was not drawn, and goes to `--rest`. No drawn record has it.
pub(crate) const REST: u64 = u64::MAX;

/// Positions in ascending order, each with the key that places it in a shuffle.
pub(crate) trait Picks: Send {
    /// The next pick if its position is below `end`. Otherwise it stays for a later call.
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>>;

    /// The random words used so far.
    fn draws(&self) -> u64 {
        0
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

/// Every position, for designs that must see a record to rank it.
#[derive(Default)]
pub(crate) struct Every(u64);

impl Picks for Every {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        Ok((self.0 < end).then(|| {
            self.0 += 1;
            Rank { key: 0, position: self.0 - 1 }
        }))
    }
}

/// The positions whose key is at most a bound that someone else lowers as records come in.
pub(crate) struct Falling<'a> {
    ranks: Ranks,
    bound: &'a AtomicU64,
    applied: u64,
}

impl<'a> Falling<'a> {
    pub(crate) fn new(keys: &Keys, below: Rank, bound: &'a AtomicU64) -> Self {
        Self { ranks: keys.ranks(0..u64::MAX, Rank::MIN..below), bound, applied: u64::MAX }
    }
}

impl Picks for Falling<'_> {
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

/// A named algorithm's positions. It gives them no keys, so they are hashed.
pub(crate) struct Named {
    positions: Positions,
    keys: Keys,
    held: Option<u64>,
}

impl Named {
    pub(crate) fn new(positions: Positions, keys: Keys) -> Self {
        Self { positions, keys, held: None }
    }
}

impl Picks for Named {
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
pub(crate) struct Distinct {
    pub(crate) picks: Box<dyn Picks>,
    pub(crate) last: Option<u64>,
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

/// Every position: the picks as they are, and the others with the key [`REST`].
pub(crate) struct WithRest(pub(crate) Box<dyn Picks>, pub(crate) Every);

impl Picks for WithRest {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        let Some(Rank { position, .. }) = self.1.next_before(end)? else { return Ok(None) };
        Ok(self.0.next_before(position + 1)?.or(Some(Rank { key: REST, position })))
    }

    fn draws(&self) -> u64 {
        self.0.draws()
    }
}
