//! Draws one amount from several groups, in the shares of an [allocation](crate::Allocation).
//!
//! A group's quota may depend on the sizes of all the groups, so one pass both counts the records and logs
//! the candidates: those that rank low enough to be drawn under the largest quota that their group could
//! get. `cut` then finds the quotas, and sorts just the candidates that are near enough to those.

mod cut;
mod filter;

use std::io::Write;
use std::sync::Arc;

use byteorder::{LE, ReadBytesExt};
use drawlot_blocks::{Offset, Spool};
use drawlot_core::runtime::lock;
use drawlot_core::value::Amount;
use drawlot_positions::Rank;

pub(crate) use self::cut::Given;
use self::filter::{Shared, StrataFilter};
use super::amounts::read_amount;
use super::group_table::{ByLabel, NEVER};
use super::groups::{Entries, GroupContext, GroupUnit, entry};
use super::list::{decode, read_array};
use crate::consume::label_of;
use crate::design::{Allocating, Quota};
use crate::{Error, Result};

/// The memory charged for a group, in all the tables and lists that it passes through.
const GROUP_BYTES: usize = 1 << 10;
/// So many of the groups that named shares leave out are kept, for a warning to name.
const MOST_UNNAMED: usize = super::MOST_NAMED + 1;
/// The highest byte of the key of time 1. Keys from there on are the one top octave.
const TOP_OCTAVE: usize = 128;

/// Some records, and what they add up to. Unless the cut is a total, each counts as one.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Size {
    pub(crate) records: u64,
    pub(crate) measure: Amount,
}

impl Size {
    #[inline]
    fn add(&mut self, records: u64, measure: Amount) {
        (self.records, self.measure) = (self.records + records, self.measure + measure);
    }
}

/// One group.
struct Stratum {
    label: u128,
    /// The position of its earliest record that has been offered.
    first: Option<u64>,
    /// No quota of it can be larger.
    most: Amount,
    logged: Size,
    dropped: Size,
    /// What its logged records add up to in each octave of their keys, from the top one down.
    octaves: Vec<Amount>,
    /// Its records from this key on are dropped.
    bound: u64,
}

impl Stratum {
    fn new(label: u128, most: Amount) -> Self {
        let (logged, dropped, octaves) = Default::default();
        Self { label, first: None, most, logged, dropped, octaves, bound: NEVER }
    }

    fn size(&self) -> Size {
        let mut size = self.logged;
        size.add(self.dropped.records, self.dropped.measure);
        size
    }

    /// A key that the records which fill a `quota` all lie below.
    fn bound_for(&self, quota: Amount) -> u64 {
        match Quota::new(quota).last_needed(self.octaves.iter().copied().enumerate().rev()) {
            _ if quota == Amount::ZERO => 0,
            Some(depth @ 1..) => ((TOP_OCTAVE + 1 - depth) as u64) << 56,
            _ => NEVER,
        }
    }
}

pub(crate) struct Strata<'a> {
    context: GroupContext<'a>,
    allocating: &'a Allocating,
    /// The named groups come first, in their order.
    all: Vec<Stratum>,
    places: ByLabel<usize>,
    most_groups: usize,
    shared: Arc<Shared>,
    /// Each candidate's rank, the place of its group, and its measure if the cut is a total.
    log: Spool,
}

impl<'a> Strata<'a> {
    pub(crate) fn new(context: GroupContext<'a>, allocating: &'a Allocating) -> Result<Self> {
        // The table takes most of the memory, since few candidates are sorted.
        let most_groups = context.memory / 2 * 3 / GROUP_BYTES;
        let context = GroupContext { memory: context.memory / 3, ..context };
        let (all, places, shared) = Default::default();
        let log = Spool::new(&context.run.io, context.memory);
        let mut own = Self { context, allocating, all, places, most_groups, shared, log };
        if let Some(shares) = allocating.shares.named() {
            for ((name, _), quota) in shares.iter().zip(own.named_quotas()?) {
                own.add_group(label_of(name), quota)?;
            }
        }
        Ok(own)
    }

    fn named_len(&self) -> Option<usize> {
        self.allocating.shares.named().map(<[_]>::len)
    }

    #[cold]
    fn add_group(&mut self, label: u128, most: Amount) -> Result<usize> {
        if self.all.len() >= self.most_groups {
            return Err(Error::limit(format!(
                "--allocate has room for {} groups, and there are more; raise --memory",
                self.most_groups
            )));
        }
        self.shared.add_group(label);
        self.places.insert(label, self.all.len());
        self.all.push(Stratum::new(label, most));
        Ok(self.all.len() - 1)
    }

    /// The place of a group, which is added if it is new. `None` if it is of no interest.
    #[inline]
    fn place_of(&mut self, label: u128) -> Result<Option<usize>> {
        if let Some(&place) = self.places.get(&label) {
            return Ok(Some(place));
        }
        let most = match self.named_len() {
            Some(named) if self.all.len() >= named + MOST_UNNAMED => {
                self.shared.close();
                return Ok(None);
            }
            Some(_) => Amount::ZERO,
            // With one more, a group that has just the amount is logged whole.
            None => Amount::whole(self.amount()) + Amount::ONE,
        };
        self.add_group(label, most).map(Some)
    }

    /// What makes a filter for each worker. If it `keeps_all`, every record must be [offered](Self::offer),
    /// as it must when its measure is not known until then.
    pub(crate) fn filters(&self, keeps_all: bool) -> impl Fn() -> StrataFilter + Sync + use<> {
        let shared = self.shared.clone();
        move || StrataFilter::new(shared.clone(), keeps_all)
    }

    /// Offers a record with its plain rank. They may come in any order.
    #[inline]
    pub(crate) fn offer(&mut self, GroupUnit { group, rank, measure }: GroupUnit) -> Result<()> {
        let Some(place) = self.place_of(group)? else { return Ok(()) };
        let own = &mut self.all[place];
        own.first = Some(own.first.map_or(rank.position, |first| first.min(rank.position)));
        if rank.key >= own.bound {
            own.dropped.add(1, measure);
            return Ok(());
        }
        let depth = TOP_OCTAVE.saturating_sub((rank.key >> 56) as usize);
        if depth >= own.octaves.len() {
            own.octaves.reserve_exact(depth + 1 - own.octaves.len());
            own.octaves.resize(depth + 1, Amount::ZERO);
        }
        own.octaves[depth] += measure;
        own.logged.add(1, measure);
        if own.logged.measure >= own.most
            && let bound = own.bound_for(own.most)
            && bound < own.bound
        {
            own.bound = bound;
            self.shared.lower_bound(group, bound);
        }
        self.log.write_all(&rank.as_number().to_le_bytes())?;
        self.log.write_all(&(place as u32).to_le_bytes())?;
        if self.context.cut.is_total() {
            self.log.write_all(&measure.to_bytes())?;
        }
        Ok(())
    }

    /// What has been found of a named group so far, and its quota, unless it has met that and a record.
    pub(crate) fn lack(&self, place: usize) -> Option<(Amount, Quota)> {
        let Stratum { first, logged, most, .. } = self.all[place];
        (first.is_none() || logged.measure < most).then_some((logged.measure, Quota::new(most)))
    }

    /// Counts what the filters have dropped.
    fn add_dropped(&mut self) {
        for (label, Size { records, measure }) in lock(&self.shared.dropped).drain() {
            self.all[self.places[&label]].dropped.add(records, measure);
        }
    }

    fn for_each_candidate(
        &self,
        mut visit: impl FnMut(usize, Rank, Amount) -> Result<()>,
    ) -> Result<()> {
        let mut log = self.log.reader(Offset(0)..Offset(self.log.len()));
        let all = self.all.iter().map(|own| own.logged.records).sum();
        for done in 1..=all {
            let (rank, place) = (decode(&read_array(&mut log)?), log.read_u32::<LE>()?);
            let is_total = self.context.cut.is_total();
            visit(
                place as usize,
                rank,
                if is_total { read_amount(&mut log)? } else { Amount::ONE },
            )?;
            self.context.tick(done, all)?;
        }
        Ok(())
    }

    /// All that it has of a part of the population. The payload of an entry is its measure. One with the key
    /// [`NEVER`] stands for as many dropped records as its position says, and has its group's first position too.
    pub(crate) fn into_entries(mut self) -> Result<Entries> {
        let mut entries = self.context.sorter();
        self.add_dropped();
        self.for_each_candidate(|place, rank, measure| {
            Ok(entries.push(entry(self.all[place].label, rank), &measure.to_bytes())?)
        })?;
        for Stratum { label, first, dropped, .. } in &self.all {
            let Some(first) = first else { continue };
            let payload = [&dropped.measure.to_bytes()[..], &first.to_le_bytes()].concat();
            entries
                .push(entry(*label, Rank { key: NEVER, position: dropped.records }), &payload)?;
        }
        Ok(entries)
    }

    /// Adds one of the [entries](Self::into_entries) of any part.
    pub(crate) fn add_entry(&mut self, entry: [u64; 4], mut payload: &[u8]) -> Result<()> {
        let [high, low, key, position] = entry;
        let (group, measure) =
            (u128::from(high) << 64 | u128::from(low), read_amount(&mut payload)?);
        if key != NEVER {
            return self.offer(GroupUnit { group, rank: Rank { key, position }, measure });
        }
        if let Some(place) = self.place_of(group)? {
            let (own, first) = (&mut self.all[place], payload.read_u64::<LE>()?);
            own.first = Some(own.first.map_or(first, |known| known.min(first)));
            own.dropped.add(position, measure);
        }
        Ok(())
    }
}
