//! The rounds of `sort`, and the collisions in its first.

use drawlot::{Algorithm, Result};

use super::section::Section;
use super::sizes::geometric_sizes;
use crate::check::Prediction::{AtMost, Near};
use crate::check::{Check, binomial, margin};
use crate::claim::SORT;
use crate::harness::Harness;
use crate::numbers::{count, setting};
use crate::plot::{Plot, Style};
use crate::scale::Axis::{Linear, Log};
use crate::table::Table;
use crate::theory::{all_distinct, colliding_pairs, mean_rounds_bound};

/// Totals over the trials.
#[derive(Clone, Copy, Default)]
struct Row {
    n: u64,
    m: u64,
    trials: u64,
    rounds: u64,
    pairs: u64,
    single_rounds: u64,
}

pub(super) fn run(harness: &mut Harness) -> Result<Section> {
    let (n, effort) = harness.quick_or_full((20_000, 200_000), (1_000_000, 5_000_000));
    let sizes = geometric_sizes(10, 10, n).flat_map(|decade| [2, 3, 5, 7, 10].map(|k| k * decade));
    let rows = sizes
        .filter(|&m| m <= n / 2)
        .map(|m| measure(harness, n, m, (effort / m).clamp(40, 20_000)));
    let rows = rows.collect::<Result<Vec<_>>>()?;

    let columns = "n,m,trials,total_rounds,total_colliding_pairs,single_round_trials,\
                   mean_rounds_bound,expected_pairs,single_round_chance";
    let mut table = Table::new("rounds", columns);
    for &Row { n, m, trials, rounds, pairs, single_rounds } in &rows {
        let (most, mean, chance) =
            (mean_rounds_bound(n, m), colliding_pairs(n, m), all_distinct(n, m));
        table.push(&[&n, &m, &trials, &rounds, &pairs, &single_rounds, &most, &mean, &chance]);
    }

    let plot = |name, title, y| {
        let subtitle = format!("n = {}; each point is a mean of at least 40 trials", count(n));
        Plot::new(name, title, subtitle, [Log("m, records drawn"), y])
    };
    let means = |total: fn(&Row) -> u64| {
        rows.iter().map(move |row| (row.m as f64, total(row) as f64 / row.trials as f64))
    };
    let curve = |y: fn(u64, u64) -> f64| {
        let sizes = (0..=100).map(move |i| 20.0 * (n as f64 / 40.0).powf(f64::from(i) / 100.0));
        sizes.map(move |m| (m.round(), y(n, m.round() as u64)))
    };
    let mut rounds = plot("rounds", "Rounds of sort", Linear("rounds"));
    rounds.add("measured", Style::Measured, 0, means(|row| row.rounds));
    rounds.add("bound on the mean", Style::Bound, 0, curve(mean_rounds_bound));
    let mut pairs = plot("collisions", "Collisions in the first round of sort", Log("equal pairs"));
    pairs.add("measured", Style::Measured, 0, means(|row| row.pairs));
    pairs.add("expectation m(m−1)/2n", Style::Expected, 0, curve(colliding_pairs));
    let mut once =
        plot("one-round", "How often one round of sort suffices", Linear("share of trials"));
    once.add("measured", Style::Measured, 0, means(|row| row.single_rounds));
    once.add("exact probability", Style::Expected, 0, curve(all_distinct));
    once.add(
        "bound exp(−m(m−1)/2n)",
        Style::Bound,
        0,
        curve(|n, m| (-colliding_pairs(n, m)).exp()),
    );

    Ok(Section {
        title: "Rounds and collisions",
        about: "`sort` draws as many positions as are missing, drops the repeats, and goes again. \
                Repeats appear near m = √n, as birthdays do, yet the rounds stay few until m nears \
                n/2.",
        remark: None,
        table,
        plots: vec![rounds, pairs, once],
        checks: judge(&rows),
    })
}

fn measure(harness: &mut Harness, n: u64, m: u64, trials: u64) -> Result<Row> {
    let mut row = Row { n, m, trials, ..Row::default() };
    for _ in 0..trials {
        let work = harness.work(Algorithm::Sort, n, m)?;
        row.rounds += work.rounds;
        row.pairs += work.colliding_pairs;
        row.single_rounds += u64::from(work.rounds == 1);
    }
    Ok(row)
}

fn judge(rows: &[Row]) -> Vec<Check> {
    let name = |row: &Row| format!("{}, {} trials", setting(row.n, row.m), count(row.trials));
    let rounds = |row: &Row| {
        AtMost(mean_rounds_bound(row.n, row.m))
            .against(row.rounds as f64 / row.trials as f64, name(row))
    };
    let pairs = |row: &Row| {
        // Whether two draws are equal is independent from pair to pair, so variances add.
        let mean = row.trials as f64 * colliding_pairs(row.n, row.m);
        Near(mean, margin(mean)).against(row.pairs as f64, name(row))
    };
    let once = |row: &Row| {
        binomial(row.trials, all_distinct(row.n, row.m))
            .against(row.single_rounds as f64, name(row))
    };
    let ceiling = "at most ⌈log m / log(n/m)⌉ + n/(n − m)";
    let product =
        "trials × the product of (1 − i/n) for i below m, which is at most exp(−m(m−1)/2n)";
    vec![
        Check::new(SORT, "Mean rounds", ceiling, rows.iter().map(rounds)),
        Check::new(SORT, "Colliding pairs", "trials × m(m−1)/2n", rows.iter().map(pairs)),
        Check::new(SORT, "Trials with one round", product, rows.iter().map(once)),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::failing;

    #[test]
    fn the_counts_of_a_generator_with_half_the_range_fail() {
        let harness = &mut Harness::for_tests();
        let right = measure(harness, 10_000, 100, 2000).unwrap();
        assert!(failing(&judge(&[right])).is_empty());
        let narrow = Row { n: 10_000, ..measure(harness, 5_000, 100, 2000).unwrap() };
        assert_eq!(failing(&judge(&[narrow])), ["Colliding pairs", "Trials with one round"]);
        assert_eq!(failing(&judge(&[Row { rounds: 4 * 2000, ..right }])), ["Mean rounds"]);
    }
}
