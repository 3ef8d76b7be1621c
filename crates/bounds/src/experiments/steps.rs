//! Elementary steps for each position: what tells O(m) from O(m log m) without a clock.

use drawlot::Algorithm::{self, Bucket, Hash, Sort, Tree};
use drawlot::Result;

use super::section::Section;
use super::sizes::geometric_sizes;
use crate::check::Check;
use crate::check::Prediction::Between;
use crate::claim::{BUCKET, HASH, SORT};
use crate::harness::{Harness, TRILLION};
use crate::numbers::setting;
use crate::plot::{GREY_INDEX, Plot, Style};
use crate::scale::Axis::{Linear, Log};
use crate::table::Table;

/// A position takes under 2 draws. In a table at most half full, each takes 2.5 probes on average;
/// in m buckets, 2 links, and reading out adds a step a bucket.
const LINEAR_CEILING: f64 = 5.0;

#[derive(Clone, Copy)]
struct Row {
    algorithm: Algorithm,
    n: u64,
    m: u64,
    steps: u64,
}

pub(super) fn run(harness: &mut Harness) -> Result<Section> {
    let (mut table, mut rows) = (Table::new("steps", "algorithm,n,m,steps"), Vec::new());
    let subtitle = "n = 10¹²; simulated population, positions only".into();
    let axes = [Log("m, records drawn"), Linear("steps a position")];
    let mut plot = Plot::new("steps", "Steps a position", subtitle, axes);
    let sizes = geometric_sizes(1 << 8, 4, harness.quick_or_full(1 << 16, 1 << 22));
    let series =
        [(Hash, "probes"), (Sort, "comparisons"), (Bucket, "links"), (Tree, "comparisons")];
    for (colour, (algorithm, unit)) in series.into_iter().enumerate() {
        let mut points = Vec::new();
        for (n, m) in sizes.clone().flat_map(|m| [(2 * m, m), (TRILLION, m)]) {
            let steps = harness.work(algorithm, n, m)?.steps;
            table.push(&[&algorithm, &n, &m, &steps]);
            rows.push(Row { algorithm, n, m, steps });
            points.extend((n == TRILLION).then_some((m as f64, steps as f64 / m as f64)));
        }
        plot.add(format!("{algorithm}: {unit}"), Style::Joined, colour, points);
    }
    plot.add(
        "ceiling for hash, bucket",
        Style::Bound,
        GREY_INDEX,
        sizes.map(|m| (m as f64, LINEAR_CEILING)),
    );
    Ok(Section {
        title: "Steps",
        about: "A flat line is O(m) time, and a straight rising one O(m log m). The checks also \
                cover n = 2m, where repeats are most frequent. Sorting the finished sample of \
                `hash` is not counted.",
        remark: None,
        table,
        plots: vec![plot],
        checks: judge(&rows),
    })
}

fn judge(rows: &[Row]) -> Vec<Check> {
    let cases = |algorithm, ceiling: fn(f64) -> f64| {
        rows.iter().filter(move |row| row.algorithm == algorithm).map(move |row| {
            let m = row.m as f64;
            Between(1.0, ceiling(m)).against(row.steps as f64 / m, setting(row.n, row.m))
        })
    };
    let constant = "1 to 5, whatever m and n";
    vec![
        Check::new(HASH, "Probes a position", constant, cases(Hash, |_| LINEAR_CEILING)),
        Check::new(
            SORT,
            "Comparisons a position",
            "1 to 4 log₂ m",
            cases(Sort, |m| 4.0 * m.log2()),
        ),
        Check::new(
            HASH,
            "Comparisons a position in a tree",
            "1 to 4 log₂ m",
            cases(Tree, |m| 4.0 * m.log2()),
        ),
        Check::new(BUCKET, "Steps a position", constant, cases(Bucket, |_| LINEAR_CEILING)),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::failing;

    #[test]
    fn the_steps_of_a_slower_method_or_a_dead_counter_fail() {
        let (n, m, harness) = (2048, 1024, &mut Harness::for_tests());
        let failures = |[hash, sort, bucket, tree]: [u64; 4]| {
            let rows = [(Hash, hash), (Sort, sort), (Bucket, bucket), (Tree, tree)];
            failing(&judge(&rows.map(|(algorithm, steps)| Row { algorithm, n, m, steps }))).len()
        };
        let right = [Hash, Sort, Bucket, Tree]
            .map(|algorithm| harness.work(algorithm, n, m).unwrap().steps);
        assert_eq!(failures(right), 0);
        // A tree that gets its positions in order is a list.
        assert_eq!(failures([right[1], m * m / 4, right[1], m * (m - 1) / 2]), 4);
        assert_eq!(failures([0; 4]), 4);
    }
}
