//! What the designs see of the records, and the two traits that they implement.

use drawlot_core::records::Record;
use drawlot_core::source::Records;
use drawlot_core::value::Amount;
use drawlot_positions::Rank;

use super::written::Written;
use crate::Result;

/// What one record holds in the columns of a design.
#[derive(Clone, Copy)]
pub(crate) struct Values {
    /// The hashes that stand for its group and its key.
    pub(crate) group: u128,
    pub(crate) key: u128,
    /// What it counts for. A filter must not rely on it.
    pub(crate) measure: Amount,
    /// Finite, and not negative.
    pub(crate) weight: f64,
    /// `--skip-missing` passes over it. Whatever a filter says, it can only go to the rest.
    pub(crate) is_skipped: bool,
}

impl Values {
    /// Those of a record whose design has no columns.
    pub(super) const NONE: Self =
        Self { group: 0, key: 0, measure: Amount::ONE, weight: 1.0, is_skipped: false };
    /// Those of a skipped record. No other has its group or its key, so it counts towards none.
    pub(super) const SKIPPED: Self =
        Self { group: u128::MAX, key: u128::MAX, is_skipped: true, ..Self::NONE };
}

/// A record, or an interleaved pair.
#[derive(Clone, Copy)]
pub(crate) struct Unit<'a> {
    pub(crate) rank: Rank,
    pub(crate) record: Record<'a>,
    pub(crate) values: &'a Values,
}

impl<'a> Unit<'a> {
    pub(crate) fn new(rank: Rank, record: Record<'a>) -> Self {
        Self { rank, record, values: &Values::NONE }
    }
}

/// The units of one batch. Each is a row.
pub(crate) struct Units<'a> {
    pub(crate) ranks: &'a [Rank],
    pub(crate) values: &'a [Values],
    pub(super) records: Records<'a>,
    /// The place of the records' bytes among those of the whole population.
    pub(super) first_byte: u64,
}

impl<'a> Units<'a> {
    #[inline]
    pub(super) fn get(&self, row: usize) -> Unit<'a> {
        Unit { rank: self.ranks[row], record: self.records.get(row), values: &self.values[row] }
    }

    /// Each row with its position and its values.
    #[inline]
    pub(crate) fn rows(&self) -> impl Iterator<Item = (usize, u64, &'a Values)> + use<'a> {
        let pairs = self.ranks.iter().zip(self.values).enumerate();
        pairs.map(|(row, (rank, values))| (row, rank.position, values))
    }

    /// Where a row starts among the bytes of all the population's records, if its file can be probed.
    pub(crate) fn first_byte(&self, row: usize) -> u64 {
        self.first_byte + self.records.start(row)
    }
}

/// A row that has passed a [`Filter`].
#[derive(Clone, Copy)]
pub(crate) struct Kept {
    pub(crate) row: usize,
    /// The rank with which the receiver gets it.
    pub(crate) rank: Rank,
    /// If this is false, the receiver needs only its values.
    pub(crate) needs_record: bool,
}

impl Kept {
    #[inline]
    pub(crate) fn new(row: usize, key: u64, position: u64) -> Self {
        Self { row, rank: Rank { key, position }, needs_record: true }
    }
}

/// Drops, on any thread, the units that a design surely does not need. Each worker has its own.
pub(crate) trait Filter: Send {
    /// Adds the other rows to `kept`, in order.
    fn select(&mut self, units: &Units<'_>, kept: &mut Vec<Kept>);

    /// Passes on, in file order, what it has counted since the last call.
    fn commit(&mut self) {}

    /// The memory that those counts take.
    fn held_bytes(&self) -> usize {
        0
    }
}

impl<F: FnMut(&Units<'_>, &mut Vec<Kept>) + Send> Filter for F {
    fn select(&mut self, units: &Units<'_>, kept: &mut Vec<Kept>) {
        self(units, kept);
    }
}

/// Keeps every picked unit, with the rank of its pick.
pub(crate) struct KeepAll;

impl Filter for KeepAll {
    fn select(&mut self, units: &Units<'_>, kept: &mut Vec<Kept>) {
        let ranks = units.ranks.iter().enumerate();
        kept.extend(ranks.map(|(row, rank)| Kept::new(row, rank.key, rank.position)));
    }
}

/// Takes the units that have been kept, in ascending order of position.
pub(crate) trait Receiver: Send {
    fn put(&mut self, unit: Unit<'_>) -> Result<()>;

    /// See [`Consumer::flush`](drawlot_core::source::Consumer::flush).
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Where a worker can prepare the records, if they go straight to the outputs.
    fn written_for_worker(&self) -> Option<Written> {
        None
    }

    /// Takes records that were prepared so.
    fn put_written(&mut self, _written: &mut Written) -> Result<()> {
        unreachable!("it has let no worker prepare records")
    }
}

impl<F: FnMut(Unit<'_>) -> Result<()> + Send> Receiver for F {
    #[inline]
    fn put(&mut self, unit: Unit<'_>) -> Result<()> {
        self(unit)
    }
}
