//! Keeps the lowest-ranked of the records that a pass offers, in bounded memory.
//!
//! This serves the designs whose picks cannot be known before the records are read. [`LowestRanks`] keeps the
//! lowest of all, and [`Groups`] the lowest of each group. [`KeyedRecords`] makes one unit of all the
//! records with a key, [`Strata`] shares one amount among groups, and [`Lines`] draws with
//! replacement or systematically. All spill to disk as they need to.

mod amounts;
mod candidates;
mod counts;
mod group_table;
mod groups;
mod histogram;
mod key_share;
mod keys;
mod line;
mod list;
mod lowest;
mod margin;
mod strata;
mod weights;

pub(crate) use amounts::{AmountList, AmountLog};
pub(crate) use candidates::{Candidates, has_memory_for_tiers};
pub(crate) use counts::{GroupCounts, MOST_NAMED};
pub(crate) use groups::{Entries, GroupContext, Groups};
pub(crate) use key_share::KeyShare;
pub(crate) use keys::{KeyedRecords, key_filter, key_ranks, key_threshold, key_thresholds};
pub(crate) use line::Lines;
pub(crate) use list::{Draws, RankList, RankLog};
pub(crate) use lowest::{FEW_CANDIDATES, LowestRanks, rank_after_lowest};
pub(crate) use strata::{Given, Strata};
pub(crate) use weights::weight_filter;
