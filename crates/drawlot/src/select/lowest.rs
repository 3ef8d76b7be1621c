//! The lowest-ranked of a stream of records, as many as add up to a quota, in bounded memory. On disk
//! it takes a few times the space of the sample.
//!
//! Candidates are appended as they come. Whenever they add up to twice the quota, those that are not
//! needed are dropped, and the bound on the keys of new candidates is lowered. Those that remain are
//! still in the order in which they came. Dropping copies them, so once they are many, a [`Histogram`]
//! lowers the bound meanwhile, and they may add up to three times the quota.

use std::ops::{RangeBounds, RangeInclusive};
use std::sync::atomic::{AtomicU64, Ordering};

use drawlot_core::records::{BUFFERS, Record};
use drawlot_core::runtime::{Run, SpillMemory};
use drawlot_core::value::Amount;
use drawlot_positions::Rank;

use super::amounts::{AmountLog, read_amount};
use super::candidates::Candidates;
use super::histogram::Histogram;
use crate::Result;
use crate::consume::{Receiver, Unit};
use crate::design::{Design, Quota};

/// Up to this many ranks are selected among in memory.
pub(crate) const FEW_CANDIDATES: u64 = 1 << 15;

/// Keeping this many bytes of candidates costs less than setting up new spools does.
const WORTH_PRUNING: u64 = 8 << 10;

pub(crate) struct LowestRanks<'a> {
    run: &'a Run,
    quota: Quota,
    /// So many of the lowest are left out, and do not count towards the quota.
    skip: u64,
    memory: SpillMemory,
    candidates: Candidates<'a>,
    /// The measure of each rank, unless each counts as one.
    measures: Option<AmountLog>,
    sum: Amount,
    /// How many candidates the last pruning left. One record may exceed the quota many times over, so
    /// the sum alone does not show that pruning again is worth it.
    kept: u64,
    histogram: Option<Histogram>,
    /// No record with a higher key can be among the best.
    bound: &'a AtomicU64,
}

impl<'a> LowestRanks<'a> {
    /// Unless records are `measured`, each counts as one. `bound` should start at `u64::MAX`.
    pub(crate) fn new(
        run: &'a Run,
        quota: Quota,
        measured: bool,
        memory: SpillMemory,
        bound: &'a AtomicU64,
    ) -> Self {
        if quota.is_reached_by(Amount::ZERO) {
            bound.store(0, Ordering::Relaxed);
        }
        let (for_ranks, for_records) = memory.for_best();
        let for_ranks = if measured { for_ranks / 2 } else { for_ranks };
        let candidates = Candidates::with_tiers(run, (for_ranks, for_records));
        let measures = measured.then(|| AmountLog::new(&run.io, for_ranks));
        Self {
            run,
            quota,
            skip: 0,
            memory,
            candidates,
            measures,
            sum: Amount::ZERO,
            kept: 0,
            histogram: None,
            bound,
        }
    }

    pub(crate) fn skipping(self, skip: u64) -> Self {
        Self { skip, ..self }
    }

    /// Whether a record with this key could be among the best.
    #[inline]
    fn admits(&self, key: u64) -> bool {
        key <= self.bound.load(Ordering::Relaxed) && !self.quota.is_reached_by(Amount::ZERO)
    }

    #[inline]
    pub(crate) fn offer(&mut self, rank: Rank, measure: Amount, record: Record<'_>) -> Result<()> {
        if !self.admits(rank.key) {
            return Ok(());
        }
        self.keep_measure(measure)?;
        self.candidates.push(rank, record)?;
        let quota = self.quota.missing();
        let mut most = quota + quota;
        if let Some(histogram) = &mut self.histogram {
            if let Some(lower) = histogram.add(rank.key, measure) {
                self.bound.fetch_min(lower, Ordering::Relaxed);
                self.candidates.drop_above(lower);
            }
            most += quota;
        } else if self.len() > FEW_CANDIDATES && self.skip == 0 {
            self.start_histogram()?;
        }
        if self.sum >= most
            && self.len() / 2 >= self.kept.max(self.skip)
            && self.candidates.bytes() >= WORTH_PRUNING
        {
            self.prune()?;
        }
        Ok(())
    }

    #[cold]
    fn start_histogram(&mut self) -> Result<()> {
        let mut histogram = Histogram::new(self.quota);
        self.for_each_rank(|rank, measure| {
            histogram.add(rank.key, measure);
            Ok(())
        })?;
        self.histogram = Some(histogram);
        Ok(())
    }

    #[inline]
    fn keep_measure(&mut self, measure: Amount) -> Result<()> {
        self.sum += measure;
        self.measures.as_mut().map_or(Ok(()), |measures| measures.push(measure))
    }

    #[cold]
    fn prune(&mut self) -> Result<()> {
        let (worst, measured) = (self.worst()?, self.measures.is_some());
        let all = std::mem::replace(
            self,
            Self::new(self.run, self.quota, measured, self.memory, self.bound).skipping(self.skip),
        );
        all.for_each_rank(
            |rank, measure| if rank <= worst { self.keep_measure(measure) } else { Ok(()) },
        )?;
        all.drain(Rank::MIN..=worst, 1, &mut |unit: Unit<'_>| {
            self.candidates.push(unit.rank, unit.record)
        })?;
        self.kept = self.len();
        self.bound.store(worst.key, Ordering::Relaxed);
        Ok(())
    }

    /// What the candidates add up to. It is below the quota only if that holds for all that was offered.
    pub(crate) fn sum(&self) -> Amount {
        self.sum
    }

    /// The lowest rank that is not skipped, as the candidates stand, and what those below it add up to.
    fn skipped(&self) -> Result<(Rank, Amount)> {
        if self.skip == 0 || self.len() <= self.skip {
            return Ok(if self.skip == 0 {
                (Rank::MIN, Amount::ZERO)
            } else {
                (Rank::MAX, self.sum)
            });
        }
        let end = rank_after_lowest(self.skip, self.len(), |visit| {
            self.for_each_rank(|rank, _| {
                visit(rank);
                Ok(())
            })
        })?;
        Ok((end, self.sum_within(Rank::MIN..end)?))
    }

    fn sum_within(&self, ranks: impl RangeBounds<Rank>) -> Result<Amount> {
        let mut sum = Amount::ZERO;
        self.for_each_rank(|rank, measure| {
            sum += if ranks.contains(&rank) { measure } else { Amount::ZERO };
            Ok(())
        })?;
        Ok(sum)
    }

    /// What the [`sum`](Self::sum) must reach. Records that are still to be skipped count as one each.
    pub(crate) fn quota_with_skipped(&self) -> Result<Quota> {
        let unseen = Amount::whole(self.skip.saturating_sub(self.len()));
        let skipped = if self.quota.is_reached_by(Amount::ZERO) {
            Amount::ZERO
        } else {
            self.skipped()?.1 + unseen
        };
        Ok(Quota::new(self.quota.missing() + skipped))
    }

    pub(crate) fn sum_after_skipped(&self) -> Result<Amount> {
        Ok(self.sum - self.skipped()?.1)
    }

    /// Hands `out` the records of the `design`'s sample.
    pub(crate) fn finish(self, design: &Design, out: &mut dyn Receiver) -> Result<()> {
        let ranks = self.skipped()?.0..=self.worst()?;
        if design.cut.is_total() && design.outcome.is_some() {
            let total = self.sum_within(ranks.clone())?;
            design.note(|outcome| outcome.total = total);
        }
        self.drain(ranks, BUFFERS, out)
    }

    fn drain(
        self,
        ranks: RangeInclusive<Rank>,
        batches: usize,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        self.candidates.drain(batches, |rank| Ok(ranks.contains(&rank).then_some(rank)), out)
    }

    fn len(&self) -> u64 {
        self.candidates.ranks().len()
    }

    #[inline]
    fn for_each_rank(&self, mut visit: impl FnMut(Rank, Amount) -> Result<()>) -> Result<()> {
        let mut measures = self.measures.as_ref().map(AmountLog::reader);
        self.candidates.ranks().for_each(self.len(), |rank| {
            visit(rank, measures.as_mut().map_or(Ok(Amount::ONE), read_amount)?)
        })
    }

    /// The rank at which the quota is reached, or [`Rank::MAX`] if it is not.
    pub(crate) fn worst(&self) -> Result<Rank> {
        let quota = self.quota_with_skipped()?;
        if !quota.is_reached_by(self.sum) {
            return Ok(Rank::MAX);
        }
        last_needed_rank(quota, self.len(), |visit| {
            self.for_each_rank(|rank, measure| {
                visit(rank, measure);
                Ok(())
            })
        })
    }
}

/// The rank that the `m` lowest of `count` ranks lie below. There must be more than `m`, and `for_each` shows them all.
pub(crate) fn rank_after_lowest(
    m: u64,
    count: u64,
    for_each: impl Fn(&mut dyn FnMut(Rank)) -> Result<()>,
) -> Result<Rank> {
    let quota = Quota::new(Amount::whole(m));
    let last =
        last_needed_rank(quota, count, |visit| for_each(&mut |rank| visit(rank, Amount::ONE)))?;
    Ok(Rank { position: last.position + 1, ..last })
}

/// The rank at which `count` ranks reach a quota, as they must. `for_each` shows them all with their measures.
/// Each such pass fixes 16 more bits of it, until few enough ranks share that prefix to finish in memory.
fn last_needed_rank(
    mut quota: Quota,
    count: u64,
    for_each: impl Fn(&mut dyn FnMut(Rank, Amount)) -> Result<()>,
) -> Result<Rank> {
    let (mut sharing, mut prefix, mut free_bits) = (count, 0, 128);
    let shares = |rank: Rank, prefix: u128, free: u32| {
        rank.as_number().checked_shr(free).unwrap_or(0) == prefix
    };
    while sharing > FEW_CANDIDATES {
        let mut counts = vec![(0u64, Amount::ZERO); 1 << 16];
        for_each(&mut |rank, measure| {
            if shares(rank, prefix, free_bits) {
                let (count, sum) =
                    &mut counts[usize::from((rank.as_number() >> (free_bits - 16)) as u16)];
                (*count, *sum) = (*count + 1, *sum + measure);
            }
        })?;
        let digit = quota.last_needed(counts.iter().map(|(_, sum)| *sum).enumerate()).unwrap_or(0);
        (sharing, prefix, free_bits) =
            (counts[digit].0, prefix << 16 | digit as u128, free_bits - 16);
    }
    let mut few = Vec::with_capacity(sharing as usize);
    for_each(&mut |rank, measure| {
        few.extend(shares(rank, prefix, free_bits).then_some((rank, measure)))
    })?;
    few.sort_unstable_by_key(|entry| entry.0);
    Ok(quota.last_needed(few).unwrap_or(Rank::MIN))
}
