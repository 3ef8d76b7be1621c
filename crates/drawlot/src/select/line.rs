//! Draws from each group by points on a line, in proportion to weight.
//!
//! The weights of a group's records are laid end to end. With replacement, each draw is a random point on
//! that line, and the points are sorted. A systematic sample has evenly spaced points. Either way, one pass
//! over the records finds them all.

use drawlot_blocks::Sorter;
use drawlot_core::value::Amount;
use drawlot_positions::Rank;

use super::counts::GroupCounts;
use super::groups::{Entries, GroupContext};
use super::list::{Draws, RankLog};
use crate::Result;
use crate::picks::{REST, even_points, part_of_line, shuffle_key};

/// Up to this many points are sorted without the cost of setting up a sorter.
const FEW: u64 = 1 << 15;

/// The line of each group.
pub(crate) struct Lines<'a> {
    context: GroupContext<'a>,
    is_systematic: bool,
    /// Each record's group, position and weight.
    pub(crate) entries: Entries,
}

/// The records of one group that have a weight above 0.
struct Members<'a> {
    context: GroupContext<'a>,
    label: u128,
    /// The key of each is the bits of its weight.
    list: RankLog,
    /// The heaviest weight on the line. Records that are heavier are drawn with certainty.
    heaviest: f64,
}

impl<'a> Lines<'a> {
    /// Unless the sample `is_systematic`, it is drawn with replacement.
    pub(crate) fn new(context: GroupContext<'a>, is_systematic: bool) -> Self {
        // The draws, and the points of one group, each have a sorter too.
        let context = GroupContext { memory: context.memory / 3 * 2, ..context };
        Self { context, is_systematic, entries: context.sorter() }
    }

    #[inline]
    pub(crate) fn offer(&mut self, group: u128, position: u64, weight: f64) -> Result<()> {
        Ok(self
            .entries
            .push([(group >> 64) as u64, group as u64, position, weight.to_bits()], &[])?)
    }

    /// Every draw in position order, each with a key that places it in a shuffle.
    pub(crate) fn finish(self) -> Result<(Draws, GroupCounts)> {
        let Self { context, is_systematic, entries: sorter } = self;
        let (total, mut sorted, mut drawn) = (sorter.len(), sorter.finish()?, context.sorter());
        let mut members = Members { context, label: 0, list: context.log(), heaviest: 0.0 };
        let (mut entry, mut counts) = (sorted.next_key()?, GroupCounts::default());
        while let Some([high, low, first, _]) = entry {
            let mut size = 0;
            members.list.clear();
            (members.label, members.heaviest) = (u128::from(high) << 64 | u128::from(low), 0.0);
            while let Some([.., position, bits]) = entry.filter(|entry| entry[..2] == [high, low]) {
                if f64::from_bits(bits) > 0.0 {
                    members.list.push(Rank { key: bits, position })?;
                    members.heaviest = members.heaviest.max(f64::from_bits(bits));
                }
                (entry, size) = (sorted.next_key()?, size + 1);
                context.tick(counts.units + size, total)?;
            }
            let (wanted, there) = (context.cut.of(size), members.list.len());
            let draws = if is_systematic || there == 0 { wanted.min(there) } else { wanted };
            match is_systematic {
                true => members.draw_systematically(draws, &mut drawn)?,
                false => members.draw_with_replacement(draws, &mut drawn)?,
            }
            context.note_draw(members.label, &[draws], Amount::ZERO);
            counts.check_left_out(context, (size, draws), Some(first));
            counts.add(size, draws, (draws < wanted).then_some(Amount::whole(draws)));
        }
        drop(sorted);
        Ok((context.list_draws(drawn)?, counts))
    }
}

/// Gives the uniform words of the draws in ascending order, each with its key for a shuffle.
type Points = Box<dyn FnMut() -> Result<Option<[u64; 2]>>>;

impl Members<'_> {
    /// Shows each record to `visit` with its position, its weight, and its length on the line unless it is
    /// too heavy for that. The heaviest there has 2^64, and whole numbers keep the sums exact.
    fn for_each(&self, mut visit: impl FnMut(u64, f64, Option<u128>) -> Result<()>) -> Result<()> {
        self.list.for_each(self.list.len(), |Rank { key, position }| {
            let weight = f64::from_bits(key);
            let length = (weight / self.heaviest * 2f64.powi(64)) as u128;
            visit(position, weight, (weight <= self.heaviest).then_some(length))
        })
    }

    /// The length of the line, and how many records are too heavy for it.
    fn measure(&self) -> Result<(u128, u64)> {
        let (mut line, mut certain) = (0, 0);
        self.for_each(|_, _, length| {
            (line, certain) = (line + length.unwrap_or(0), certain + u64::from(length.is_none()));
            Ok(())
        })?;
        Ok((line, certain))
    }

    fn random_points(&self, draws: u64) -> Result<Points> {
        let Self { context, label, .. } = *self;
        let point = |draw: u64| {
            let draw = u128::from(draw) + u128::from(context.skip);
            let [place, key] = [0, 1].map(|own| context.word_of_group(label, 2 * draw + own));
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

    fn draw_with_replacement(&self, draws: u64, drawn: &mut Sorter<2>) -> Result<()> {
        let (mut points, (line, _)) = (self.random_points(draws)?, self.measure()?);
        let (mut end, mut point) = (0, points()?);
        self.for_each(|position, _, length| {
            let length = length.unwrap_or(0);
            end += length;
            while let Some([_, key]) = point.filter(|point| part_of_line(line, point[0]) < end) {
                let weight = line as f64 / length as f64 / draws as f64;
                self.context.push_draw(drawn, position, key, weight)?;
                point = points()?;
            }
            Ok(())
        })
    }

    /// Takes off the line the records that are a step long or more, until none is. Returns the length of the
    /// line, and the number of draws that are left for it.
    fn set_certain_aside(&mut self, draws: u64) -> Result<(u128, u64)> {
        loop {
            let (line, certain) = self.measure()?;
            let left = draws - certain;
            if left == 0 || 1 << 64 < line.div_ceil(left.into()) {
                return Ok((line, left));
            }
            let (step, mut heaviest) = (line.div_ceil(left.into()), 0f64);
            self.for_each(|_, weight, length| {
                if length.is_some_and(|length| length < step) {
                    heaviest = heaviest.max(weight);
                }
                Ok(())
            })?;
            self.heaviest = heaviest;
            self.context.run.reporter.check_cancelled()?;
        }
    }

    /// There must be no more `draws` than records.
    fn draw_systematically(&mut self, draws: u64, drawn: &mut Sorter<2>) -> Result<()> {
        let ((line, left), context) = (self.set_certain_aside(draws)?, self.context);
        let mut points = even_points(line, left, context.word_of_group(self.label, 0)).peekable();
        let mut end = 0;
        self.for_each(|position, _, length| {
            end += length.unwrap_or(0);
            if length.is_some() && points.next_if(|&point| point < end).is_none() {
                return Ok(());
            }
            let weight = length.map_or(1.0, |length| line as f64 / length as f64 / left as f64);
            context.push_draw(drawn, position, shuffle_key(context.keys, position, 0), weight)
        })
    }
}
