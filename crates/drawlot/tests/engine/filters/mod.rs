//! Filters, computed and built-in columns, and counts by group.

mod built_in;
mod designs;
mod language;
mod reads;
mod tallies;
mod uniformity;

use crate::support::common::*;

/// The `id`s of all the records that meet a condition.
fn matching(dataset: &mut Dataset, condition: &str) -> Vec<u64> {
    ids(dataset, &Request::all().filter(condition))
}

fn try_tally(dataset: &mut Dataset, tally: &Tally) -> Result<(String, Stats)> {
    let mut table = Vec::new();
    let stats = dataset.tally(tally, Output::writer(&mut table))?;
    Ok((String::from_utf8(table).unwrap(), stats))
}

/// The rows of a tally, parted by spaces, without their header.
fn tallied(dataset: &mut Dataset, tally: &Tally) -> String {
    try_tally(dataset, tally).unwrap().0.lines().skip(1).collect::<Vec<_>>().join(" ")
}
