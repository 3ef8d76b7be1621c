//! Puts records in the order of their ranks, in bounded memory and on all threads: a distribution sort.
//!
//! Records are held in memory for as long as they fit. After that they are scattered, by ranges of their
//! ranks, into buckets on disk. At the end any thread reads a bucket and sorts it, and the buckets are
//! handed on in order. A bucket that is too large for that is scattered again.

mod buckets;
mod drain;
mod entries;
mod scatter;
mod sizes;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex};

use drawlot_blocks::LargePayloads;
use drawlot_core::records::{Record, RecordBuffer, RecordSlice};
use drawlot_core::runtime::Run;
use drawlot_positions::Rank;

use self::buckets::Cuts;
use self::drain::Drain;
use self::entries::{Encoder, Entry, Piece, SLOT_BYTES};
use self::scatter::Scatter;
pub(crate) use self::sizes::OrderSizes;
use crate::Result;

/// The next records in the order of their ranks.
pub(crate) enum Ordered<'a> {
    Many(RecordSlice<'a>),
    Long(Rank, Record<'a>),
}

pub(crate) struct Orderer<'a> {
    run: &'a Run,
    sizes: OrderSizes,
    encoder: Encoder,
    /// If it is known, the keys are the numbers below this.
    key_count: Option<u64>,
    /// The first records, and the memory that it would take to sort them.
    held: Vec<Piece>,
    held_bytes: usize,
    /// Once the first records do not fit, this takes them and all later ones.
    scatter: Option<Scatter>,
}

impl<'a> Orderer<'a> {
    /// Unless there is a `key_count`, the keys that come first should be like those that follow.
    /// If they are not, it only takes longer.
    pub(crate) fn new(run: &'a Run, sizes: OrderSizes, key_count: Option<u64>) -> Self {
        let long = Arc::new(Mutex::new(LargePayloads::new(&run.io, sizes.copy_buffer())));
        let encoder = Encoder { long, longest_inline: sizes.longest_inline() };
        Self { run, sizes, encoder, key_count, held: Vec::new(), held_bytes: 0, scatter: None }
    }

    #[inline]
    pub(crate) fn push(&mut self, rank: Rank, record: Record<'_>) -> Result<()> {
        let mut reference = Default::default();
        let entry = self.encoder.entry(rank, record, &mut reference)?;
        match &mut self.scatter {
            Some(scatter) => scatter.push(entry),
            None => self.hold(entry),
        }
    }

    /// Takes all the `records`. It copies them, or leaves an empty buffer in their place.
    pub(crate) fn take_all(&mut self, records: &mut RecordBuffer) -> Result<()> {
        match &mut self.scatter {
            Some(scatter) => scatter.take_all(records),
            None => {
                let mut each = records.records().iter();
                each.try_for_each(|(rank, bytes)| self.push(rank, Record::Bytes(bytes)))
            }
        }
    }

    #[inline]
    fn hold(&mut self, entry: Entry<'_>) -> Result<()> {
        match self.held.last_mut().filter(|piece| piece.len() < self.sizes.task_bytes()) {
            Some(piece) => piece.push(entry),
            None => self.held.push_mut(Piece::new(self.sizes)?).push(entry),
        }
        self.held_bytes += entry.len() + SLOT_BYTES;
        if self.held_bytes > self.sizes.held_bytes() { self.start_to_scatter() } else { Ok(()) }
    }

    #[cold]
    fn start_to_scatter(&mut self) -> Result<()> {
        let cuts = match self.key_count {
            Some(key) => Cuts::even(Rank::MIN..=Rank { key, position: 0 }, self.sizes.buckets),
            None => Cuts::at_quantiles(&self.held, self.sizes.buckets),
        };
        let scatter =
            self.scatter.insert(Scatter::new(self.run, self.sizes, cuts, self.encoder.clone())?);
        self.held.drain(..).try_for_each(|piece| scatter.take_piece(piece))
    }

    pub(crate) fn finish(
        self,
        put: &mut (dyn FnMut(Ordered<'_>) -> Result<()> + Send),
    ) -> Result<()> {
        let mut drain = Drain { run: self.run, sizes: self.sizes, encoder: self.encoder, put };
        match self.scatter {
            Some(scatter) => drain.buckets(scatter),
            None => drain.pieces(&self.held),
        }
    }
}
