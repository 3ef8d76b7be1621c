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
    /// Those that give the `portion` of a group whose records add up to `size`.
    fn new(portion: Portion, size: Amount, max_repeats: u64) -> Self {
        let all = |whole| Self { whole, quota: Amount::ZERO, is_short: true };
        let (quota, size) = match portion {
            Portion::Of(0) => return Self { is_short: false, ..all(0) },
            _ if size == Amount::ZERO => return all(1),
            Portion::Of(quota) => (Amount::whole(quota).billionths(), size.billionths()),
            Portion::Capped => return all(max_repeats),
        };
        match (quota - 1) / size {
            whole if whole >= max_repeats.into() => all(max_repeats),
            whole => {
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

    fn divide(&self, claims: &[Claim]) -> Result<Vec<Portion>> {
        let least = claims.iter().map(|claim| u128::from(claim.least)).sum::<u128>();
        if least > self.amount().into() {
            return Err(Error::usage(format!(
                "--min-per-group {} takes {least} from the {} groups, which is more than the {} asked for in all",
                self.allocating.min_per_group,
                claims.len(),
                self.amount()
            )));
        }
        Ok(apportion(self.amount(), claims))
    }

    /// Those of named shares, which do not depend on the groups' sizes.
    pub(super) fn named_quotas(&self) -> Result<Vec<u64>> {
        let shares = self.allocating.shares.named().unwrap_or_default();
        let weights = Fraction::in_whole_numbers(shares.iter().map(|own| own.1));
        let claim = |weight| Claim { weight, least: self.allocating.min_per_group, most: u64::MAX };
        let portions = self.divide(&Vec::from_iter(weights.into_iter().flatten().map(claim)))?;
        let quota = |portion| if let Portion::Of(quota) = portion { quota } else { u64::MAX };
        Ok(portions.into_iter().map(quota).collect())
    }

    /// How each group is drawn. `order` has their places, in the order in which they win ties.
    fn rounds(&self, order: &[usize]) -> Result<Vec<Rounds>> {
        let (least, repeats) = (self.allocating.min_per_group, self.allocating.max_repeats);
        let sizes = Vec::from_iter(order.iter().map(|&place| self.all[place].size().measure));
        let mut portions = vec![Portion::Of(0); order.len()];
        if self.named_len().is_some() {
            portions.splice(
                ..self.named_len().unwrap_or(0),
                self.named_quotas()?.into_iter().map(Portion::Of),
            );
        } else {
            let unit = Amount::ONE.billionths();
            let whole = |size: &Amount| size.billionths().div_ceil(unit);
            if sizes.iter().map(whole).sum::<u128>() > u64::MAX.into() {
                return Err(Error::limit(
                    "the measures add up to over 2^64, which is too much to allocate",
                ));
            }
            let largest = sizes.iter().map(whole).max().unwrap_or(0) as f64;
            let claim = |size: &Amount| {
                let weight = match self.allocating.shares {
                    Allocation::Equal => 1,
                    Allocation::Power(power) => {
                        let share = libm::pow(whole(size) as f64 / largest, power);
                        ((share * FULL_WEIGHT).round() as u64).max(1)
                    }
                    _ => whole(size) as u64,
                };
                let most = size.billionths().saturating_mul(repeats.into()) / unit;
                let most = u64::try_from(most).unwrap_or(u64::MAX);
                Claim { weight, least: least.min(most), most }
            };
            let claims = Vec::from_iter(sizes.iter().map(claim));
            let portion = |(portion, claim): (_, &Claim)| {
                if claim.most < least { Portion::Capped } else { portion }
            };
            portions = self.divide(&claims)?.into_iter().zip(&claims).map(portion).collect();
        }
        let mut rounds = vec![Rounds::new(Portion::Of(0), Amount::ZERO, 0); order.len()];
        for ((&place, portion), size) in order.iter().zip(portions).zip(sizes) {
            rounds[place] = Rounds::new(portion, size, repeats);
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
