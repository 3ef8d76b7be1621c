//! Independent draws with replacement from each group, in proportion to weight.
//!
//! The weights of a group's records are laid end to end, and each draw is a random point on that line.
//! The points are sorted, so that one pass over the records finds them all.

use drawlot_blocks::Sorter;
use drawlot_core::value::Amount;
use drawlot_positions::Rank;

use super::counts::GroupCounts;
use super::groups::{Entries, GroupContext};
use super::list::{RankList, RankLog};
use crate::Result;
use crate::picks::REST;

/// Up to this many points are sorted without the cost of setting up a sorter.
const FEW: u64 = 1 << 15;

pub(crate) struct Resampler<'a> {
    context: GroupContext<'a>,
    /// Each record's group, position and weight.
    pub(crate) entries: Entries,
}

/// The records of one group that have a weight above 0.
struct Members {
    /// The key of each is the bits of its weight.
    list: RankLog,
    heaviest: f64,
}

impl<'a> Resampler<'a> {
    pub(crate) fn new(context: GroupContext<'a>) -> Self {
        // The draws, and the points of one group, each have a sorter too.
        let context = GroupContext { memory: context.memory / 3 * 2, ..context };
        Self { context, entries: context.sorter() }
    }

    #[inline]
    pub(crate) fn offer(&mut self, group: u128, position: u64, weight: f64) -> Result<()> {
        Ok(self
            .entries
            .push([(group >> 64) as u64, group as u64, position, weight.to_bits()], &[])?)
    }

    /// Every draw in position order, each with a key that places it in a shuffle.
    pub(crate) fn finish(self) -> Result<(RankList, GroupCounts)> {
        let Self { context, entries: sorter } = self;
        let (total, mut sorted, mut drawn) = (sorter.len(), sorter.finish()?, context.sorter());
        let mut members = Members { list: context.log(), heaviest: 0.0 };
        let (mut entry, mut counts) = (sorted.next_key()?, GroupCounts::default());
        while let Some([high, low, first, _]) = entry {
            let mut size = 0;
            members.list.clear();
            members.heaviest = 0.0;
            while let Some([.., position, bits]) = entry.filter(|entry| entry[..2] == [high, low]) {
                if f64::from_bits(bits) > 0.0 {
                    members.list.push(Rank { key: bits, position })?;
                    members.heaviest = members.heaviest.max(f64::from_bits(bits));
                }
                (entry, size) = (sorted.next_key()?, size + 1);
                context.tick(counts.units + size, total)?;
            }
            let wanted = context.cut.of(size);
            let draws = if members.list.len() > 0 { wanted } else { 0 };
            let label = u128::from(high) << 64 | u128::from(low);
            members.find(&mut points(context, label, draws)?, &mut drawn)?;
            context.note_draw(label, &[draws], Amount::ZERO);
            counts.check_rounding(context, size, Some(first));
            counts.add(size, draws, (draws < wanted).then_some(Amount::ZERO));
        }
        drop(sorted);
        Ok((RankList::sorted(drawn, context.log())?, counts))
    }
}

/// Gives the uniform words of the draws in ascending order, each with its key for a shuffle.
type Points = Box<dyn FnMut() -> Result<Option<[u64; 2]>>>;

fn points(context: GroupContext<'_>, label: u128, draws: u64) -> Result<Points> {
    let point = |draw: u64| {
        let [place, key] =
            [0, 1].map(|own| context.word_of_group(label, 2 * u128::from(draw) + own));
        [place, key.min(REST - 1)]
    };
    if draws <= FEW {
        let mut few: Vec<_> = (0..draws).map(point).collect();
        few.sort_unstable_by(|one, other| other.cmp(one));
        return Ok(Box::new(move || Ok(few.pop())));
    }
    let mut sorter = context.sorter();
    for draw in 0..draws {
        sorter.push(point(draw), &[])?;
        context.tick(draw, draws)?;
    }
    let mut sorted = sorter.finish()?;
    Ok(Box::new(move || Ok(sorted.next_key()?)))
}

impl Members {
    /// Shows each record to `visit` with its length on the line. The heaviest has 2^64, and whole
    /// numbers keep the sums exact.
    fn for_each(&self, mut visit: impl FnMut(u64, u128) -> Result<()>) -> Result<()> {
        self.list.for_each(self.list.len(), |Rank { key, position }| {
            visit(position, (f64::from_bits(key) / self.heaviest * 2f64.powi(64)) as u128)
        })
    }

    /// Adds to `drawn` the record that each of the `points` falls on.
    fn find(&self, points: &mut Points, drawn: &mut Sorter<2>) -> Result<()> {
        let (mut whole, mut end, mut point) = (0, 0, points()?);
        self.for_each(|_, length| {
            whole += length;
            Ok(())
        })?;
        let place = |word: u128| (whole >> 64) * word + ((u128::from(whole as u64) * word) >> 64);
        self.for_each(|position, length| {
            end += length;
            while let Some([_, key]) = point.filter(|point| place(point[0].into()) < end) {
                drawn.push([position, key], &[])?;
                point = points()?;
            }
            Ok(())
        })
    }
}
