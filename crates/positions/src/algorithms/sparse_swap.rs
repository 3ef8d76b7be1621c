//! `sparse-swap`: `swap` with a map that holds only the slots whose content has moved. It makes the
//! same choices as `swap`, one draw each, in O(1) expected time and space each.

use std::io;

use crate::memory::with_room;
use crate::positions::Sampler;
use crate::random::Dice;
use crate::table::Table;
use crate::{Algorithm, Error, Positions, RandomSource, Work};

/// The map and the sample.
pub(crate) fn bytes(m: u64) -> u128 {
    Table::<u64>::bytes(m) + 8 * u128::from(m)
}

pub(crate) fn sample(n: u64, m: u64, dice: Dice<impl RandomSource>) -> io::Result<Positions> {
    let mut deck = Deck { live: n, moved: Table::new(m)?, dice };
    let mut sample = with_room(m)?;
    sample.extend((0..m).map(|_| deck.deal()));
    Ok(Positions::sorting(sample, deck.work()))
}

/// Draws one position at a time. The map grows as they are taken, so `most` may be all of n.
pub(crate) fn lazily(
    n: u64,
    most: u64,
    budget: usize,
    dice: Dice<impl RandomSource + Send + 'static>,
) -> io::Result<impl Sampler> {
    Ok(Lazy { deck: Deck { live: n, moved: Table::new(1)?, dice }, floor: n - most, budget })
}

struct Deck<R> {
    live: u64,
    moved: Table<u64>,
    dice: Dice<R>,
}

impl<R: RandomSource> Deck<R> {
    #[inline]
    fn deal(&mut self) -> u64 {
        let slot = self.dice.below(self.live);
        self.live -= 1;
        // The last live slot may itself have been overwritten earlier.
        let last = self.moved.get(self.live).unwrap_or(self.live);
        self.moved.insert(slot, last).unwrap_or(slot)
    }

    fn work(&self) -> Work {
        Work { steps: self.moved.probes, ..self.dice.work }
    }
}

struct Lazy<R> {
    deck: Deck<R>,
    /// The number of positions that stay undrawn.
    floor: u64,
    budget: usize,
}

impl<R: RandomSource + Send + 'static> Sampler for Lazy<R> {
    fn next(&mut self) -> io::Result<Option<u64>> {
        if self.deck.live == self.floor {
            return Ok(None);
        }
        let room = self.deck.moved.room();
        if self.deck.moved.len() == room {
            // The old map and the new one exist together for a moment.
            let (needed, budget) = (Table::<u64>::bytes(3 * room), self.budget);
            if needed > budget as u128 {
                let (algorithm, instead) = (Algorithm::SparseSwap, Algorithm::Swap);
                let error = Error::Memory { algorithm, needed, budget, instead };
                return Err(io::Error::new(io::ErrorKind::OutOfMemory, error));
            }
            self.deck.moved.grow(2 * room)?;
        }
        Ok(Some(self.deck.deal()))
    }

    fn work(&self) -> Work {
        self.deck.work()
    }
}
