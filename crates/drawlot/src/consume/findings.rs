//! What a worker has found that must wait for file order. So no message depends on the threads.

use std::collections::VecDeque;

use drawlot_core::value::Notation;
use drawlot_positions::Rank;

use super::notations::Role;
use super::survey::Survey;
use crate::Error;

pub(super) enum Finding {
    Failure(Error),
    /// A number that is written in a way that no committed record of its column has shown.
    Notation(Role, Notation, f64),
}

#[derive(Default)]
pub(super) struct Findings {
    /// In the order of the records, each with the rank of its record. Pairs count as two records.
    pub(super) list: VecDeque<(Rank, Finding)>,
    pub(super) survey: Survey,
}

impl Findings {
    #[cold]
    pub(super) fn add(&mut self, rank: Rank, finding: Finding) {
        let at = self.list.partition_point(|(earlier, _)| earlier.position <= rank.position);
        self.list.insert(at, (rank, finding));
    }

    /// About how much memory they take, with their messages.
    pub(super) fn held_bytes(&self) -> usize {
        self.list.len() * 128 + self.survey.census.held_bytes()
    }
}
