//! The request of a cluster, and what a worker must know of the whole population to draw it.

use std::sync::Arc;

use drawlot_core::source::{PartitionType, Partitions};
use drawlot_positions::{Algorithm, Keys, Rank};

use super::files::check_fields;
use crate::design::{Cut, Design, FieldMethod, Method};
use crate::population::Origins;
use crate::request::Shares;
use crate::{Dataset, Error, Request, Result, Share};

/// The coordinator finds it, and it travels with the request.
#[derive(Clone, Debug, Default)]
pub struct Context {
    /// Each input as it was given, after the position of its first record.
    pub inputs: Vec<(u64, String)>,
    /// The length of the name of the folder that holds all the inputs.
    pub common_len: usize,
    /// The name of each partition, and the number of its type.
    pub partitions: Vec<(String, u8)>,
    /// The names of built-in columns and partitions that the records have as fields of their own.
    pub own_fields: Vec<String>,
    /// If the request [needs](needs_matches) it: the first position of each task, and the number of
    /// matches before it. The last entry stands for the end of the population.
    pub matches_before: Vec<(u64, u64)>,
    /// For a split: the number of the part that is wanted.
    pub part: u64,
    /// The rank at which the part before it ends.
    pub part_start: Option<Rank>,
}

/// The design of a request that a cluster offers, and the keys of its seed.
pub(super) fn offered_design(request: &Request) -> Result<(Design, Keys)> {
    let design = Design::new(request)?;
    let is_offered = request.algorithm == Algorithm::Keys
        && design.shard.is_none()
        && !request.systematic
        && design.skip == 0;
    match design.seed {
        Some(seed) if is_offered && !seed.probes => Ok((design, Keys::new(seed.bits))),
        _ => Err(Error::usage(
            "a cluster needs a seed that does not probe, and offers none of --shard, --algorithm, --systematic and --skip",
        )),
    }
}

/// The request as a split into parts with these shares, which may be [`stable`](crate::Split::stable).
pub fn into_parts(request: Request, shares: &[Share], stable: bool) -> Result<Request> {
    Ok(Request { cut: Cut::Shares(Shares::new(shares)?), stable, ..request })
}

/// Whether the request needs [`Context::matches_before`].
pub fn needs_matches(request: &Request) -> Result<bool> {
    let design = Design::new(request)?;
    Ok(design.has_filter()
        && match design.method {
            Method::Positions(_) => design.has_replacement,
            Method::Fields(FieldMethod::Weighted) => design.cut.quota().is_none(),
            _ => false,
        })
}

/// Checks the request's columns, and returns the context. Until the coordinator has counted the files, an
/// input comes after the number of its first file.
pub fn context(dataset: &mut Dataset, request: &Request) -> Result<Context> {
    check_fields(dataset, request)?;
    let Origins { inputs, partitions, .. } = &*dataset.population.origins;
    Ok(Context {
        inputs: inputs.iter().map(|(file, name)| (*file as u64, name.clone())).collect(),
        common_len: partitions.common_len,
        partitions: partitions
            .columns
            .iter()
            .map(|(name, kind)| (name.clone(), *kind as u8))
            .collect(),
        own_fields: dataset.design(request, false, false)?.own_fields,
        ..Context::default()
    })
}

impl Context {
    /// The request, for a worker.
    pub fn attach(self, request: Request) -> Request {
        Request { context: Some(Arc::new(self)), ..request }
    }

    /// Those of the one file whose first record has this position.
    pub(super) fn origins(&self, file_start: u64) -> Origins {
        let input = self.inputs.iter().rfind(|(first, _)| *first <= file_start);
        let kind = |number: u8| {
            *PartitionType::ALL.get(usize::from(number)).unwrap_or(&PartitionType::Text)
        };
        let columns =
            self.partitions.iter().map(|(name, number)| (name.clone(), kind(*number))).collect();
        Origins {
            inputs: input.map(|(_, name)| (0, name.clone())).into_iter().collect(),
            partitions: Partitions { common_len: self.common_len, columns },
            file_start: Some(file_start),
        }
    }

    /// How many of `n` records match: all of them, unless the matches have been counted.
    pub(super) fn matches_among(&self, n: u64) -> u64 {
        self.matches_before.last().map_or(n, |&(_, all)| all)
    }

    /// How many matches lie before a task's first position, and how many there are in all.
    pub(super) fn matches_at(&self, position: u64) -> Option<(u64, u64)> {
        let (_, before) = self.matches_before.iter().rfind(|(first, _)| *first <= position)?;
        Some((*before, self.matches_before.last()?.1))
    }
}
