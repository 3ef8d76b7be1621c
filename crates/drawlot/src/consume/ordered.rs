//! The part of a pass that runs in file order. It does nothing for a record that was filtered out.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use drawlot_positions::Rank;

use super::findings::{Finding, Findings};
use super::notations::{Notations, SeenNotations};
use super::pairs::Half;
use super::survey::Survey;
use super::units::{Receiver, Unit};
use crate::Result;

pub(super) struct Ordered<'a> {
    pub(super) receiver: &'a mut dyn Receiver,
    /// See [`Consumption::bound`](super::Consumption::bound).
    pub(super) bound: Option<&'a AtomicU64>,
    /// How many records make one unit.
    pub(super) stride: u64,
    pub(super) notations: Notations,
    pub(super) survey: Survey,
    pub(super) seen: &'a SeenNotations,
    /// The latest record, if it starts a pair.
    pub(super) first_of_pair: Option<Half>,
}

impl Ordered<'_> {
    #[inline]
    fn is_within_bound(&self, rank: Rank) -> bool {
        self.bound.is_none_or(|bound| rank.key <= bound.load(Relaxed))
    }

    /// Hands a unit on, after the `findings` about it and about the records before it.
    #[inline]
    pub(super) fn put(&mut self, unit: Unit<'_>, findings: &mut Findings) -> Result<()> {
        self.act_on_findings_up_to(unit.rank, findings)?;
        if self.is_within_bound(unit.rank) { self.receiver.put(unit) } else { Ok(()) }
    }

    /// Acts on the `findings` about this unit and about the records before it.
    #[inline]
    pub(super) fn act_on_findings_up_to(
        &mut self,
        unit: Rank,
        findings: &mut Findings,
    ) -> Result<()> {
        match findings.list.is_empty() {
            true => Ok(()),
            false => self.act_on(findings, (unit.position + 1) * self.stride),
        }
    }

    /// Acts on all the `findings` that are left.
    pub(super) fn finish(&mut self, findings: &mut Findings) -> Result<()> {
        self.survey.absorb(std::mem::take(&mut findings.survey));
        self.act_on(findings, u64::MAX)
    }

    /// Acts on the findings about the records before `end`.
    fn act_on(&mut self, findings: &mut Findings, end: u64) -> Result<()> {
        while let Some((rank, finding)) = findings.list.pop_front_if(|next| next.0.position < end) {
            match finding {
                _ if !self.is_within_bound(rank) => {}
                Finding::Failure(error) => return Err(error),
                Finding::Notation(role, notation, number) => {
                    self.notations.add(role, notation, rank.position / self.stride, number);
                    self.seen.add(role, notation);
                }
            }
        }
        Ok(())
    }
}
