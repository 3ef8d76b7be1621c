//! Picks: the positions that a pass is to read, as an ascending stream.

use std::collections::VecDeque;
use std::ops::Range;

use drawlot_positions::{Rank, Ranks, Repeats};

use crate::Result;

/// The most picks that are listed for one job.
pub(crate) const MOST_LISTED: usize = 16 << 10;

/// Positions in ascending order, each with the key that places it in a shuffle.
/// Those that a container gets never repeat.
pub trait Picks: Send {
    /// The next pick if its position is below `end`. Otherwise it stays for a later call.
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>>;

    /// Adds the next picks below `end` to `list`, until that has `most`.
    fn list_before(&mut self, end: u64, most: usize, list: &mut Vec<Rank>) -> Result<()> {
        while list.len() < most
            && let Some(pick) = self.next_before(end)?
        {
            list.push(pick);
        }
        Ok(())
    }

    /// Takes the picks below `end` away, for another thread. Picks that can be worked out anywhere
    /// leave that work to the other thread too. All others are listed.
    fn split_before(&mut self, end: u64) -> Result<Portion> {
        Portion::listed(self, end)
    }

    /// Drops the picks below `end`.
    fn skip_before(&mut self, end: u64) -> Result<()> {
        while self.split_before(end)?.end < end {}
        Ok(())
    }

    /// Whether [every position](Every) from the next pick onwards is picked, so that none need be listed.
    fn is_every(&self) -> bool {
        false
    }

    /// How many random words have been used so far.
    fn draws(&self) -> u64 {
        0
    }
}

/// Picks that have been [split off](Picks::split_before).
pub struct Portion {
    pub picks: Box<dyn Picks>,
    /// They are all the picks below this. It is less than was asked for if there are too many to list.
    pub end: u64,
}

impl Portion {
    pub fn new(picks: impl Picks + 'static, end: u64) -> Self {
        Self { picks: Box::new(picks), end }
    }

    pub fn listed(picks: &mut (impl Picks + ?Sized), end: u64) -> Result<Self> {
        let mut list = Vec::new();
        picks.list_before(end, MOST_LISTED, &mut list)?;
        let end = list.get(MOST_LISTED - 1).map_or(end, |last| last.position + 1);
        Ok(Self::new(VecDeque::from(list), end))
    }
}

macro_rules! forward_picks {
    ($pointer:ty) => {
        impl<P: Picks + ?Sized> Picks for $pointer {
            #[inline]
            fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
                (**self).next_before(end)
            }

            fn list_before(&mut self, end: u64, most: usize, list: &mut Vec<Rank>) -> Result<()> {
                (**self).list_before(end, most, list)
            }

            fn split_before(&mut self, end: u64) -> Result<Portion> {
                (**self).split_before(end)
            }

            fn is_every(&self) -> bool {
                (**self).is_every()
            }

            fn draws(&self) -> u64 {
                (**self).draws()
            }
        }
    };
}

forward_picks!(&mut P);
forward_picks!(Box<P>);

impl Picks for Ranks {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        Ok(Ranks::next_before(self, end))
    }

    fn list_before(&mut self, end: u64, most: usize, list: &mut Vec<Rank>) -> Result<()> {
        Ranks::list_before(self, end, most, list);
        Ok(())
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

/// A stream of picks whose first ones have been taken out of it, and can be put back in front.
pub struct Queued<P> {
    front: VecDeque<Rank>,
    others: P,
}

impl<P: Picks> Queued<P> {
    pub fn new(others: P) -> Self {
        Self::after(VecDeque::new(), others)
    }

    pub fn after(front: impl Into<VecDeque<Rank>>, others: P) -> Self {
        Self { front: front.into(), others }
    }

    /// Whether the next pick's position is below `end`.
    pub fn has_one_before(&mut self, end: u64) -> Result<bool> {
        if self.front.is_empty() {
            self.front.extend(self.others.next_before(end)?);
        }
        Ok(self.front.front().is_some_and(|next| next.position < end))
    }

    /// Makes the picks that were taken last the next ones again.
    pub fn put_back(&mut self, picks: &[Rank]) {
        picks.iter().rev().for_each(|&pick| self.front.push_front(pick));
    }
}

impl<P: Picks> Picks for Queued<P> {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        match self.front.is_empty() {
            true => self.others.next_before(end),
            false => self.front.next_before(end),
        }
    }

    fn list_before(&mut self, end: u64, most: usize, list: &mut Vec<Rank>) -> Result<()> {
        self.front.list_before(end, most, list)?;
        if self.front.is_empty() { self.others.list_before(end, most, list) } else { Ok(()) }
    }

    fn split_before(&mut self, end: u64) -> Result<Portion> {
        if self.front.is_empty() {
            return self.others.split_before(end);
        }
        if self.front.len() > MOST_LISTED
            || self.front.back().is_some_and(|last| last.position >= end)
        {
            return Portion::listed(&mut self.front, end);
        }
        let listed = std::mem::take(&mut self.front);
        let others = self.others.split_before(end)?;
        Ok(Portion::new(Queued::after(listed, others.picks), others.end))
    }

    fn is_every(&self) -> bool {
        self.others.is_every()
    }

    fn draws(&self) -> u64 {
        self.others.draws()
    }
}

/// Every position in a range, for designs that must see a record to rank it. The keys are 0.
pub struct Every(pub Range<u64>);

impl Default for Every {
    fn default() -> Self {
        Self(0..u64::MAX)
    }
}

impl Every {
    /// Takes away the first `most` of the positions below `end`.
    pub fn take_before(&mut self, end: u64, most: u64) -> Range<u64> {
        let start = self.0.start;
        self.0.start = end.min(self.0.end).min(start.saturating_add(most)).max(start);
        start..self.0.start
    }
}

impl Picks for Every {
    #[inline]
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        Ok(self.take_before(end, 1).next().map(|position| Rank { key: 0, position }))
    }

    fn list_before(&mut self, end: u64, most: usize, list: &mut Vec<Rank>) -> Result<()> {
        let positions = self.take_before(end, most.saturating_sub(list.len()) as u64);
        list.extend(positions.map(|position| Rank { key: 0, position }));
        Ok(())
    }

    fn split_before(&mut self, end: u64) -> Result<Portion> {
        Ok(Portion::new(Self(self.take_before(end, u64::MAX)), end))
    }

    fn is_every(&self) -> bool {
        self.0.end == u64::MAX
    }
}
