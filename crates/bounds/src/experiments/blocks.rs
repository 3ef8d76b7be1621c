//! Blocks read by the engine's merge-scan, and by fetching in the order that `swap` draws.

use drawlot::{Access, Algorithm, Result};

use super::section::Section;
use super::sizes::geometric_sizes;
use crate::check::Prediction::{AtMost, Between, Near};
use crate::check::{Check, margin};
use crate::claim::{HASH, SWAP};
use crate::harness::{Harness, TRILLION};
use crate::numbers::{count, setting};
use crate::plot::{BLACK_INDEX, GREY_INDEX, Plot, Style};
use crate::scale::Axis::Log;
use crate::table::Table;
use crate::theory::blocks_hit;

const BLOCKS: [u64; 3] = [8, 64, 512];
const SWAP_BLOCK: u64 = 64;

#[derive(Clone, Copy)]
struct Row {
    n: u64,
    m: u64,
    b: u64,
    blocks: u64,
}

impl Row {
    fn bound(&self) -> f64 {
        self.m.min(self.n.div_ceil(self.b)) as f64
    }

    fn expected(&self) -> f64 {
        blocks_hit(self.n, self.m, self.b)
    }

    fn setting(&self) -> String {
        format!("{}, B = {}", setting(self.n, self.m), self.b)
    }
}

pub(super) fn run(harness: &mut Harness) -> Result<Section> {
    let (n, m) = harness.quick_or_full((1 << 18, 10_000), (1 << 24, 100_000));
    let (mut by_m, mut by_n) = (Vec::new(), Vec::new());
    for b in BLOCKS {
        for m in geometric_sizes(16, 2, n) {
            by_m.push(merge_scan(harness, n, m, b)?);
        }
        for n in geometric_sizes(m, 10, TRILLION) {
            by_n.push(merge_scan(harness, n, m, b)?);
        }
    }
    let swaps = geometric_sizes(16, 2, n).map(|m| unsorted(harness, n, m, SWAP_BLOCK));
    let swaps = swaps.collect::<Result<Vec<_>>>()?;
    let sorted = [&by_m[..], &by_n].concat();

    let mut table = Table::new("blocks", "method,storage,n,m,B,blocks_read,bound,expected");
    for row @ Row { n, m, b, blocks } in &sorted {
        table.push(&[&"merge-scan", &"simulated", n, m, b, blocks, &row.bound(), &row.expected()]);
    }
    for Row { n, m, b, blocks } in &swaps {
        table.push(&[&"unsorted swap", &"simulated", n, m, b, blocks, m, &""]);
    }

    let subtitle = format!("n = {} records, B to a block; simulated storage", count(n));
    let axes = [Log("m, records drawn"), Log("blocks read")];
    let mut main = Plot::new("blocks", "Blocks read against sample size", subtitle, axes);
    let points = swaps.iter().map(|row| (row.m as f64, row.blocks as f64));
    main.add(format!("unsorted swap, B = {SWAP_BLOCK}"), Style::Joined, BLACK_INDEX, points);
    add_curves(&mut main, &by_m, |m| Row { n, m, b: 0, blocks: 0 }, |row| row.m);

    let subtitle = format!("m = {}, from up to 10¹² records; simulated storage", count(m));
    let axes = [Log("n, records in the file"), Log("blocks read")];
    let mut large = Plot::new("blocks-by-n", "Blocks read against population size", subtitle, axes);
    add_curves(&mut large, &by_n, |n| Row { n, m, b: 0, blocks: 0 }, |row| row.n);

    Ok(Section {
        title: "Blocks read (simulated)",
        about: "The engine draws positions with `hash`, sorts them, and fetches them in one \
                merge-scan of a simulated file of 8-byte records. Requests there cost nothing \
                beyond their blocks, so no gap is read through. Unsorted `swap` fetches each \
                record as it is drawn, and keeps one block. The block layer counts both.",
        remark: None,
        table,
        plots: vec![main, large],
        checks: judge(&sorted, &swaps),
    })
}

fn merge_scan(harness: &mut Harness, n: u64, m: u64, b: u64) -> Result<Row> {
    let report = harness.sample(Algorithm::Hash, Access::Auto, [n, m, b])?;
    Ok(Row { n, m, b, blocks: report.counts.data_blocks_read })
}

/// Fetches records in the order drawn. The engine always sorts its reads, so this calls the block
/// layer directly.
fn unsorted(harness: &mut Harness, n: u64, m: u64, b: u64) -> Result<Row> {
    let positions = harness.draw(Algorithm::Swap, n, m)?.start_unsorted()?;
    Ok(Row { n, m, b, blocks: harness.fetch(positions, n, b)? })
}

fn judge(sorted: &[Row], swaps: &[Row]) -> Vec<Check> {
    let bounded = |row: &Row| AtMost(row.bound()).against(row.blocks as f64, row.setting());
    let expected = |row: &Row| {
        // The shortfall from the bound counts rare events, and varies no more than its mean.
        let mean = row.expected();
        Near(mean, margin(row.bound() - mean)).against(row.blocks as f64, row.setting())
    };
    let linear = |row: &Row| {
        Between(0.75 * row.m as f64, row.m as f64).against(row.blocks as f64, row.setting())
    };
    let exact = "the exact expectation, (n/B)(1 − C(n−B, m) / C(n, m))";
    vec![
        Check::new(
            HASH,
            "Blocks read (simulated)",
            "at most min(m, n/B)",
            sorted.iter().map(bounded),
        ),
        Check::new(
            HASH,
            "Blocks against their mean (simulated)",
            exact,
            sorted.iter().map(expected),
        ),
        Check::new(SWAP, "Blocks read unsorted (simulated)", "3m/4 to m", swaps.iter().map(linear)),
    ]
}

/// Plots the rows of each block size with their bound and expectation. `at` gives the setting for a
/// value of x, and `place` gives the x of a row.
fn add_curves(plot: &mut Plot, rows: &[Row], at: impl Fn(u64) -> Row, place: fn(&Row) -> u64) {
    for (colour, rows) in rows.chunk_by(|a, b| a.b == b.b).enumerate() {
        let (b, first, last) = (rows[0].b, place(&rows[0]), place(&rows[rows.len() - 1]));
        let along = |i| first as f64 * (last as f64 / first as f64).powf(f64::from(i) / 56.0);
        let curve = |y: fn(&Row) -> f64| {
            let rows = (0..=56).map(|i| Row { b, ..at(along(i).round() as u64) });
            rows.map(|row| (place(&row) as f64, y(&row))).collect::<Vec<_>>()
        };
        plot.add("", Style::Bound, colour, curve(Row::bound));
        plot.add("", Style::Expected, colour, curve(Row::expected));
        let points = rows.iter().map(|row| (place(row) as f64, row.blocks as f64));
        plot.add(format!("merge-scan, B = {b}"), Style::Measured, colour, points);
    }
    plot.add("exact expectation", Style::Expected, GREY_INDEX, []);
    plot.add("bound min(m, n/B)", Style::Bound, GREY_INDEX, []);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::failing;

    #[test]
    fn wrong_block_counts_fail() {
        let harness = &mut Harness::for_tests();
        let sorted = merge_scan(harness, 1 << 16, 2048, 64).unwrap();
        let swap = unsorted(harness, 1 << 16, 2048, 64).unwrap();
        assert!(failing(&judge(&[sorted], &[swap])).is_empty());
        assert_eq!(failing(&judge(&[swap], &[sorted])).len(), 3);
        // Reading the whole file keeps the bound, and reading too little does as well.
        for blocks in [1024, 700] {
            let checks = judge(&[Row { blocks, ..sorted }], &[swap]);
            assert_eq!(failing(&checks), ["Blocks against their mean (simulated)"]);
        }
    }
}
