//! Walking the seed's order in rounds, where only the records can show how far a quota takes it.

use drawlot_core::value::Amount;

use super::Quota;

/// About how many more records to look at, if about `tried` have added up to `sum`.
pub(crate) fn next_round(tried: f64, sum: Amount, quota: Quota) -> f64 {
    let lacking = tried * (quota.missing() - sum).billionths() as f64 / sum.billionths() as f64;
    // The mean of a few records is unsure. With that of many, a little extra spares another round.
    let most = if tried < 2000.0 || sum == Amount::ZERO { 8.0 * tried } else { f64::INFINITY };
    (1.05 * lacking).min(most) + 8.0
}

/// The records in each round, if all count the same and this many are `needed`.
pub(crate) fn expected_rounds(needed: f64) -> impl Iterator<Item = f64> {
    let (quota, mut tried) = (Quota::new(Amount::nearest(needed)), 0.0);
    std::iter::from_fn(move || {
        let more = (tried < needed).then(|| next_round(tried, Amount::nearest(tried), quota))?;
        tried += more;
        Some(more)
    })
}
