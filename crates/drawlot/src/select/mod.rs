//! Which records are drawn.
//!
//! Every design gives each record a [`Rank`](drawlot_positions::Rank) and keeps the lowest. Where
//! ranks follow from the seed alone and n is known, the picks come first and only they are read.
//! Otherwise records are offered to a [`Best`] or [`Groups`], which keep candidates in a spill store.

mod best;
mod candidates;
mod groups;
mod list;
mod picks;
mod weights;

pub(crate) use best::Best;
pub(crate) use candidates::Candidates;
pub(crate) use groups::{Groups, Shortfall};
pub(crate) use list::{List, RankLog};
pub(crate) use picks::{Distinct, Every, Falling, Named, Picks, REST, WithRest, Within};
pub(crate) use weights::weighted_key;

use drawlot_positions::Rank;

use crate::Result;
use crate::records::Record;

/// Receives drawn records in position order.
pub(crate) type Put<'a> = dyn FnMut(Rank, Record<'_>) -> Result<()> + Send + 'a;
