//! The designs that no one threshold describes: `--by`, with or without `--allocate`, and `--weight` with replacement.
//!
//! Each worker ranks its records as one machine would, and sends what it has kept to *buckets*, so that
//! all the entries of a group meet in one. Each bucket is cut, and its picks go back to the tasks
//! that have those records. Only ranks and the hashes of groups travel.

use std::io;
use std::sync::atomic::AtomicU64;

use byteorder::{LE, ReadBytesExt};
use drawlot_core::runtime::Run;
use drawlot_positions::{Keys, Rank};

use super::context::offered_design;
use super::task::{Chunks, Worker};
use crate::consume::{KeepAll, Unit};
use crate::design::{Design, FieldMethod, Method};
use crate::select::{
    Entries, GroupContext, GroupCounts, Groups, KeyedRecords, Lines, RankList, Strata, key_filter,
};
use crate::{Dataset, Options, Request, Result, draw};

const CHUNK_BYTES: usize = 256 << 10;

pub(super) fn is_cut_in_groups(design: &Design) -> bool {
    match design.method {
        Method::Fields(FieldMethod::Stratified | FieldMethod::Resampled) | Method::Allocated => {
            true
        }
        Method::Fields(FieldMethod::DistinctKeys) => !design.group_columns.is_empty(),
        _ => false,
    }
}

fn group_context<'a>(run: &'a Run, design: &'a Design, keys: &'a Keys) -> GroupContext<'a> {
    let memory = run.budget.spill_memory(true).for_one_pass().for_group_ranks();
    GroupContext { outcome: None, ..GroupContext::new(run, design, keys, memory) }
}

/// Collects bytes into chunks, each of which goes to one numbered place.
struct Outbox<F> {
    send: F,
    place: u64,
    chunk: Vec<u8>,
}

impl<F: FnMut(u64, Vec<u8>) -> Result<()>> Outbox<F> {
    fn new(send: F) -> Self {
        Self { send, place: 0, chunk: Vec::new() }
    }

    /// Adds some `words` for a place, and returns the chunk, which may take a little more.
    fn add(&mut self, place: u64, words: &[u64]) -> Result<&mut Vec<u8>> {
        if place != self.place || self.chunk.len() >= CHUNK_BYTES {
            self.flush()?;
            self.place = place;
        }
        self.chunk.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        Ok(&mut self.chunk)
    }

    fn flush(&mut self) -> Result<()> {
        if self.chunk.is_empty() {
            Ok(())
        } else {
            (self.send)(self.place, std::mem::take(&mut self.chunk))
        }
    }
}

fn read_words<const N: usize>(bytes: &mut &[u8]) -> Result<[u64; N]> {
    let mut words = [0; N];
    bytes.read_u64_into::<LE>(&mut words)?;
    Ok(words)
}

impl Worker<'_> {
    /// Sends its candidates, each chunk with the number of one of this many `buckets`. With `may_guess`, a
    /// fraction leaves out the records that are very unlikely to be drawn.
    pub fn send_candidates(
        &self,
        buckets: u64,
        may_guess: bool,
        send: impl FnMut(u64, Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        // Only a task that sees every key can tell whether one lies in two groups, and only one that sees
        // every group can share an amount among them.
        let buckets = if self.design.key.is_empty() && self.design.allocating.is_none() {
            buckets
        } else {
            1
        };
        let (mut sorted, mut outbox) = (self.candidates(may_guess)?.finish()?, Outbox::new(send));
        while let Some(entry) = sorted.next_key()? {
            let (bucket, payload) = (
                (u128::from(entry[0]) * u128::from(buckets)) >> 64,
                sorted.payload()?.unwrap_or_default(),
            );
            let chunk = outbox.add(bucket as u64, &entry)?;
            chunk.push(payload.len() as u8);
            chunk.extend(payload);
        }
        outbox.flush()
    }

    fn candidates(&self, may_guess: bool) -> Result<Entries> {
        let Self { run, design, keys, .. } = self;
        let (context, is_weighted) = (group_context(run, design, keys), design.weight.is_some());
        match design.method {
            _ if let Some(allocating) = &design.allocating => {
                let mut strata = Strata::new(context, allocating)?;
                let filters =
                    strata.filters(design.may_measure_records() && design.reads_every_record());
                self.read_all_ranked(filters, &mut |unit: Unit<'_>| strata.offer(unit.into()))?;
                strata.into_entries()
            }
            Method::Fields(FieldMethod::Resampled) => {
                let mut lines = Lines::new(context, false);
                let offer = &mut |Unit { rank, values, .. }: Unit<'_>| {
                    lines.offer(values.group, rank.position, values.weight)
                };
                self.read_all(|| KeepAll, offer).map(|()| lines.entries)
            }
            Method::Fields(FieldMethod::DistinctKeys) => {
                let bound = &AtomicU64::new(u64::MAX);
                let mut keyed = KeyedRecords::new(context, bound);
                let offer = &mut |unit: Unit<'_>| keyed.offer(unit).map(drop);
                self.read_all(|| key_filter(keys, bound), offer).map(|()| keyed.entries)
            }
            _ => {
                let mut groups = Groups::new(context, may_guess && !is_weighted);
                self.read_all(groups.filters(is_weighted), &mut |unit: Unit<'_>| {
                    groups.offer(unit.into()).map(drop)
                })?;
                groups.into_entries()
            }
        }
    }

    /// Its draws, from the chunks that [`cut_groups`] has sent to it. Each has its rank in the output.
    pub(super) fn received_draws(&self, picks: Chunks<'_>) -> Result<RankList> {
        let Self { run, design, keys, .. } = self;
        let context = group_context(run, design, keys);
        let mut drawn = context.sorter();
        for chunk in picks {
            let mut rest = &chunk?[..];
            while !rest.is_empty() {
                // The key of a pick is that of a draw that may repeat, or else the number of a part.
                let [position, key] = read_words(&mut rest)?;
                if design.lists_repeats() {
                    drawn.push([position, key], &[])?;
                } else if key == self.context.part {
                    drawn.push(
                        [position, draw::rank_in_output(keys, &design.cut, key, position).key],
                        &[],
                    )?;
                }
            }
        }
        RankList::sorted(drawn, context.log())
    }
}

/// Takes the words of an entry, and its payload.
type VisitEntry<'a> = &'a mut dyn FnMut([u64; 4], &[u8]) -> Result<()>;

/// What the cut of one bucket has found, for the warnings.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct GroupsFound(GroupCounts);

/// Cuts the groups whose candidates were [sent](Worker::send_candidates) to one bucket, in any order. It
/// sends the picks, each chunk with the number of its task; `task_ends` has the position at which each ends.
/// `None` if a guess has left out too much.
pub fn cut_groups(
    candidates: Chunks<'_>,
    task_ends: &[u64],
    (request, options): (&Request, &Options),
    send: impl FnMut(u64, Vec<u8>) -> Result<()>,
) -> Result<Option<GroupsFound>> {
    let (run, (design, keys)) = (&Run::new(&options.settings)?, &offered_design(request)?);
    let context = group_context(run, design, keys);
    let mut for_each = |visit: VisitEntry<'_>| -> Result<()> {
        for chunk in &mut *candidates {
            let mut rest = &chunk?[..];
            while !rest.is_empty() {
                let (entry, len) = (read_words(&mut rest)?, rest.read_u8()?);
                let payload = rest.split_off(..usize::from(len));
                visit(entry, payload.ok_or(io::Error::from(io::ErrorKind::UnexpectedEof))?)?;
            }
        }
        Ok(())
    };
    let mut fill =
        |entries: &mut Entries| for_each(&mut |entry, payload| Ok(entries.push(entry, payload)?));
    let cut = match design.method {
        _ if let Some(allocating) = &design.allocating => {
            let (mut strata, mut is_empty) = (Strata::new(context, allocating)?, true);
            for_each(&mut |entry, payload| {
                is_empty = false;
                strata.add_entry(entry, payload)
            })?;
            if is_empty {
                return Ok(Some(GroupsFound(GroupCounts::default())));
            }
            Some(strata.finish()?)
        }
        Method::Fields(FieldMethod::Resampled) => {
            let mut lines = Lines::new(context, false);
            fill(&mut lines.entries)?;
            Some(lines.finish()?)
        }
        Method::Fields(FieldMethod::DistinctKeys) => {
            let bound = &AtomicU64::new(u64::MAX);
            let mut keyed = KeyedRecords::new(context, bound);
            fill(&mut keyed.entries)?;
            Some(keyed.finish()?)
        }
        _ => {
            let mut entries = context.sorter();
            fill(&mut entries)?;
            Groups::cut(context, entries)?
        }
    };
    let Some((drawn, counts)) = cut else { return Ok(None) };
    let (mut picks, mut outbox) = (drawn.ranks.picks(), Outbox::new(send));
    while let Some(Rank { key, position }) = picks.next_before(u64::MAX)? {
        outbox.add(task_ends.partition_point(|&end| end <= position) as u64, &[position, key])?;
    }
    outbox.flush()?;
    Ok(Some(GroupsFound(counts)))
}

/// Gives the warnings about the groups of all the buckets. Under `--strict`, a short one is an error.
pub fn report_groups(
    dataset: &mut Dataset,
    request: &Request,
    buckets: Vec<GroupsFound>,
) -> Result<()> {
    let ((design, keys), mut all) = (&offered_design(request)?, GroupCounts::default());
    buckets.iter().for_each(|GroupsFound(counts)| all.absorb(counts));
    // A bucket without candidates says nothing of the groups that are named.
    if let Some(allocating) = design.allocating.as_ref().filter(|_| all.allocated.is_empty()) {
        all.absorb(
            &Strata::new(group_context(&dataset.run, design, keys), allocating)?.finish()?.1,
        );
    }
    draw::report_groups(&dataset.run, &mut dataset.population, (design, keys), all)
}
