//! Finds each group's quota, and the records that fill it.

use drawlot_core::value::Amount;

use super::{Size, Strata, Stratum};
use crate::design::{Claim, Portion, apportion};
use crate::picks::shuffle_key;
use crate::select::counts::GroupCounts;
use crate::select::list::Draws;
use crate::{Allocation, Error, Fraction, Result};

/// Under a power, the weight of the largest group.
const FULL_WEIGHT: f64 = (1u64 << 32) as f64;
/// The quota of a group that gives all it has, in every round.
const ALL: Amount = Amount::from_billionths(u128::MAX);

/// What one group has given.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Given {
    /// The position of one of its records, unless none was seen.
    pub(crate) member: Option<u64>,
    /// Repeats count each time.
    pub(crate) drawn: Size,
    /// How many times it was gone through, whole or in part.
    pub(crate) rounds: u64,
    /// It has too little for its share.
    pub(crate) is_short: bool,
}

/// How a group is drawn: some whole rounds, and then its lowest ranks up to a quota.
#[derive(Clone, Copy)]
struct Rounds {
    whole: u64,
    quota: Amount,
    is_short: bool,
}

impl Rounds {
    /// Those that take nothing.
    const NONE: Self = Self { whole: 0, quota: Amount::ZERO, is_short: false };

    /// Those that give a `quota` from a group whose records add up to `size`.
    fn new(quota: Amount, size: Amount, max_repeats: u64) -> Self {
        let all = |whole| Self { whole, quota: Amount::ZERO, is_short: true };
        match (quota.billionths(), size.billionths()) {
            (0, _) => Self::NONE,
            (_, 0) => all(1),
            (quota, size) if (quota - 1) / size >= u128::from(max_repeats) => all(max_repeats),
            (quota, size) => {
                let whole = (quota - 1) / size;
                let quota = Amount::from_billionths(quota - whole * size);
                Self { whole: whole as u64, quota, is_short: false }
            }
        }
    }
}

impl Strata<'_> {
    /// What all the groups together are to give.
    pub(super) fn amount(&self) -> u64 {
        self.context.cut.amount().unwrap_or(0)
    }

    /// Quotas are whole numbers of this many billionths: of records, or of the least that a measure can be.
    fn step(&self) -> u128 {
        if self.context.cut.is_total() { 1 } else { Amount::ONE.billionths() }
    }

    fn steps(&self, amount: Amount) -> u128 {
        amount.billionths() / self.step()
    }

    /// The quota of each claim. One that is more than its group can give is [`ALL`].
    fn divide(&self, claims: &[Claim]) -> Result<Vec<Amount>> {
        let amount_of = |steps| Amount::from_billionths(steps * self.step());
        let amount = self.steps(Amount::whole(self.amount()));
        let least = claims.iter().fold(0, |sum, claim| claim.least.saturating_add(sum));
        if least > amount {
            return Err(Error::usage(format!(
                "--min-per-group {} takes {} from the {} groups, which is more than the {} asked for in all",
                self.allocating.min_per_group,
                amount_of(least),
                claims.len(),
                self.amount()
            )));
        }
        let quota = |(portion, claim): (_, &Claim)| match portion {
            Portion::Of(steps) if claim.most >= self.least() => amount_of(steps),
            _ => ALL,
        };
        Ok(apportion(amount, claims).into_iter().zip(claims).map(quota).collect())
    }

    /// What `--min-per-group` asks of a group, in steps.
    fn least(&self) -> u128 {
        self.steps(Amount::whole(self.allocating.min_per_group))
    }

    /// Those of named shares, which do not depend on the groups' sizes.
    pub(super) fn named_quotas(&self) -> Result<Vec<Amount>> {
        let shares = self.allocating.shares.named().unwrap_or_default();
        let weights = Fraction::in_whole_numbers(shares.iter().map(|own| own.1));
        let claim = |weight| Claim { weight, least: self.least(), most: u128::MAX };
        self.divide(&Vec::from_iter(weights.into_iter().flatten().map(claim)))
    }

    /// Those of groups whose shares follow from their `sizes`.
    fn quotas_by_size(&self, sizes: &[Amount]) -> Result<Vec<Amount>> {
        let largest = sizes.iter().map(|&size| self.steps(size)).max().unwrap_or(0) as f64;
        let claim = |&size: &Amount| {
            let size = self.steps(size);
            let weight = match self.allocating.shares {
                Allocation::Equal => 1,
                Allocation::Power(power) if size > 0 => {
                    let share = libm::pow(size as f64 / largest, power);
                    ((share * FULL_WEIGHT).round() as u128).max(1)
                }
                _ => size,
            };
            let most = size.saturating_mul(self.allocating.max_repeats.into());
            Claim { weight, least: self.least().min(most), most }
        };
        self.divide(&Vec::from_iter(sizes.iter().map(claim)))
    }

    /// How each group is drawn. `order` has their places, in the order in which they win ties.
    fn rounds(&self, order: &[usize]) -> Result<Vec<Rounds>> {
        let sizes = Vec::from_iter(order.iter().map(|&place| self.all[place].size().measure));
        let quotas = match self.named_len() {
            Some(_) => self.named_quotas()?,
            None => self.quotas_by_size(&sizes)?,
        };
        let mut rounds = vec![Rounds::NONE; order.len()];
        for ((&place, quota), size) in order.iter().zip(quotas).zip(sizes) {
            rounds[place] = Rounds::new(quota, size, self.allocating.max_repeats);
        }
        Ok(rounds)
    }

    /// Every draw in position order, each with a key that places it in a shuffle.
    pub(crate) fn finish(mut self) -> Result<(Draws, GroupCounts)> {
        self.add_dropped();
        let mut order = Vec::from_iter(0..self.all.len());
        order[self.named_len().unwrap_or(0)..].sort_by_key(|&place| self.all[place].first);
        let (context, rounds) = (self.context, self.rounds(&order)?);
        let bound = |(own, rounds): (&Stratum, &Rounds)| {
            if rounds.whole > 0 { u64::MAX } else { own.bound_for(rounds.quota) }
        };
        let bounds = Vec::from_iter(self.all.iter().zip(&rounds).map(bound));
        let mut near = context.sorter();
        self.for_each_candidate(|place, rank, measure| {
            if rank.key < bounds[place] {
                let measure = context.cut.is_total().then(|| measure.to_bytes());
                near.push(
                    [place as u64, rank.key, rank.position],
                    measure.as_slice().as_flattened(),
                )?;
            }
            Ok(())
        })?;
        let given = |(own, rounds): (&Stratum, &Rounds)| Given {
            member: own.first,
            drawn: Size::default(),
            rounds: rounds.whole + u64::from(rounds.quota > Amount::ZERO),
            is_short: rounds.is_short,
        };
        let mut given = Vec::from_iter(self.all.iter().zip(&rounds).map(given));
        let (mut near, mut drawn, mut counts) =
            (near.finish()?, context.sorter(), GroupCounts::default());
        let mut sums = vec![Amount::ZERO; self.all.len()];
        while let Some([place, _, position]) = near.next_key()? {
            let measure = near
                .payload()?
                .unwrap_or_default()
                .try_into()
                .map_or(Amount::ONE, Amount::from_bytes);
            let (place, Rounds { whole, quota, .. }) = (place as usize, rounds[place as usize]);
            let copies = whole + u64::from(sums[place] < quota);
            sums[place] += measure;
            // Only a number of records has weights, and then the quota counts records.
            let size = self.all[place].size().records as f64;
            let weight = size
                / (whole as f64 * size + (quota.billionths() / Amount::ONE.billionths()) as f64);
            for copy in 0..copies {
                context.push_draw(
                    &mut drawn,
                    position,
                    shuffle_key(context.keys, position, copy),
                    weight,
                )?;
                given[place].drawn.add(1, measure);
                counts.drawn += 1;
                context.tick(counts.drawn, counts.drawn)?;
            }
        }
        drop(near);
        for (own, Given { drawn, .. }) in self.all.iter().zip(&given) {
            context.note_draw(own.label, &[drawn.records], drawn.measure);
            counts.total += drawn.measure;
        }
        counts.groups = self.named_len().unwrap_or(order.len()) as u64;
        counts.allocated = order.into_iter().map(|place| given[place].clone()).collect();
        Ok((context.list_draws(drawn)?, counts))
    }
}
