//! Divides an amount among groups, in whole numbers that add up to it. `docs/seeds.md` has the rule.

use std::cmp::Reverse;

use ethnum::U256;

use crate::Allocation;

/// An allocation, and the limits on what a group gives.
#[derive(Clone, Debug)]
pub(crate) struct Allocating {
    pub(crate) shares: Allocation,
    pub(crate) min_per_group: u64,
    /// How often a record may be drawn.
    pub(crate) max_repeats: u64,
}

/// What one group brings to the division.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    pub(crate) weight: u128,
    pub(crate) least: u128,
    pub(crate) most: u128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Portion {
    /// Its rounded share, or the least that it may get.
    Of(u128),
    /// Its share was more than the most that it may get.
    Capped,
}

/// The portion of each claim. The `least` amounts must not add up to more than `amount`, which is below 2^96.
pub(crate) fn apportion(amount: u128, claims: &[Claim]) -> Vec<Portion> {
    let (mut portions, mut left) = (vec![Portion::Of(0); claims.len()], U256::from(amount));
    let mut open = Vec::from_iter(0..claims.len());
    let sum = |places: &[usize], of: fn(&Claim) -> u128| -> U256 {
        places.iter().map(|&at| U256::from(of(&claims[at]))).sum()
    };
    loop {
        let weights = sum(&open, |claim| claim.weight).max(U256::ONE);
        // Each share is kept exact, as a multiple of 1 / `weights`.
        let share = |at: usize| left * claims[at].weight;
        let is_low = |at: &usize| share(*at) < weights * claims[*at].least;
        let is_high = |at: &usize| share(*at) > weights * claims[*at].most.min(amount);
        let low = Vec::from_iter(open.iter().copied().filter(is_low));
        let high = Vec::from_iter(open.iter().copied().filter(is_high));
        if low.is_empty() && high.is_empty() {
            let spare = left - open.iter().map(|&at| share(at) / weights).sum::<U256>();
            open.sort_by_cached_key(|&at| Reverse(share(at) % weights));
            for (place, &at) in (0u128..).zip(&open) {
                let goes_up = place < spare && share(at) % weights > 0;
                portions[at] = Portion::Of((share(at) / weights).as_u128() + u128::from(goes_up));
            }
            return portions;
        }
        // If holding these groups to their limits takes more than their shares, all other shares will fall,
        // so the low ones stay low. Otherwise all will rise, and the high ones stay high.
        let limits = sum(&low, |claim| claim.least) + sum(&high, |claim| claim.most);
        let shares = left * (sum(&low, |claim| claim.weight) + sum(&high, |claim| claim.weight));
        let settled = if limits.saturating_mul(weights) >= shares && !low.is_empty() {
            low.iter().for_each(|&at| portions[at] = Portion::Of(claims[at].least));
            left -= sum(&low, |claim| claim.least);
            low
        } else {
            high.iter().for_each(|&at| portions[at] = Portion::Capped);
            left -= sum(&high, |claim| claim.most);
            high
        };
        open.retain(|at| settled.binary_search(at).is_err());
    }
}

#[cfg(test)]
mod tests {
    use super::Portion::{Capped, Of};
    use super::*;

    fn divided(amount: u128, claims: &[(u128, u128, u128)]) -> Vec<Portion> {
        let claim = |&(weight, least, most)| Claim { weight, least, most };
        apportion(amount, &Vec::from_iter(claims.iter().map(claim)))
    }

    #[test]
    fn the_largest_remainders_go_up_and_the_earlier_wins_a_tie() {
        assert_eq!(divided(10, &[(1, 0, 99); 3]), [Of(4), Of(3), Of(3)]);
        assert_eq!(divided(7, &[(60, 0, 99), (30, 0, 99), (10, 0, 99)]), [Of(4), Of(2), Of(1)]);
    }

    #[test]
    fn a_group_is_raised_only_if_its_share_stays_low_once_the_short_ones_are_made_up_for() {
        assert_eq!(
            divided(100, &[(90, 10, 10), (6, 10, 99), (4, 10, 99)]),
            [Capped, Of(54), Of(36)]
        );
        assert_eq!(
            divided(100, &[(90, 20, 85), (6, 20, 99), (4, 20, 99)]),
            [Of(60), Of(20), Of(20)]
        );
        assert_eq!(divided(100, &[(1, 0, 5), (0, 0, 0), (1, 0, 7)]), [Capped, Of(0), Capped]);
    }

    #[test]
    fn the_largest_numbers_do_not_overflow() {
        let half = (1 << 95) - 1;
        let claims = [(u128::MAX, 0, half), (u128::MAX / 4, half, u128::MAX)];
        assert_eq!(divided(2 * half + 1, &claims), [Capped, Of(half + 1)]);
    }
}
