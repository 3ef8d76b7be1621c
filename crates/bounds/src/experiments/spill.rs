//! Blocks moved to and from spill files once the work outgrows memory.

use drawlot::{Algorithm, Result};

use super::section::Section;
use super::sizes::geometric_sizes;
use crate::check::Check;
use crate::check::Prediction::Between;
use crate::claim::{EXTERNAL, SWAP};
use crate::harness::{Harness, RECORD, TRILLION, run_to_end};
use crate::numbers::{count, setting};
use crate::plot::{BLACK_INDEX, GREY_INDEX, Plot, Style};
use crate::scale::Axis::Log;
use crate::table::Table;
use crate::theory::merge_sort_ios;

const B: u64 = 512;
/// Values of M, in positions: small, so that a second merge pass is within reach.
const MEMORIES: [u64; 2] = [1 << 14, 1 << 17];

#[derive(Clone, Copy)]
struct Row {
    n: u64,
    m: u64,
    memory: u64,
    read: u64,
    written: u64,
}

impl Row {
    fn ios(&self) -> f64 {
        (self.read + self.written) as f64
    }

    fn textbook(&self) -> f64 {
        merge_sort_ios(self.m, self.memory, B)
    }

    fn setting(&self) -> String {
        format!("{}, M = {}", setting(self.n, self.m), count(self.memory))
    }
}

pub(super) fn run(harness: &mut Harness) -> Result<Section> {
    let (most, most_swapped) = harness.quick_or_full((1 << 20, 1 << 16), (1 << 24, 1 << 20));
    let subtitle =
        format!("B = {B} positions; simulated populations of 10¹² (external) and 9m/8 (swap)");
    let axes = [Log("m/M, sample size over memory"), Log("spill blocks read and written")];
    let mut plot = Plot::new("spill", "Spill I/Os against m/M", subtitle, axes);
    let points = |rows: &[Row], y: fn(&Row) -> f64| {
        rows.iter().map(|row| (row.m as f64 / row.memory as f64, y(row))).collect::<Vec<_>>()
    };

    let swaps =
        geometric_sizes(MEMORIES[0], 2, most_swapped).map(|m| swap(harness, m, MEMORIES[0]));
    let swaps = swaps.collect::<Result<Vec<_>>>()?;
    plot.add(
        format!("swap, M = {}", count(MEMORIES[0])),
        Style::Joined,
        BLACK_INDEX,
        points(&swaps, Row::ios),
    );
    let mut sorts = Vec::new();
    for (colour, memory) in MEMORIES.into_iter().enumerate() {
        let rows = geometric_sizes(memory / 2, 2, most).map(|m| external(harness, m, memory));
        let rows = rows.collect::<Result<Vec<_>>>()?;
        let label = format!("external, M = {}", count(memory));
        plot.add(label, Style::Measured, colour, points(&rows, Row::ios));
        plot.add("", Style::Expected, colour, points(&rows, Row::textbook));
        plot.add("", Style::Bound, colour, points(&rows, |row| 2.0 * row.textbook()));
        sorts.extend(rows);
    }
    plot.add("textbook merge sort", Style::Expected, GREY_INDEX, []);
    plot.add("ceiling: twice that", Style::Bound, GREY_INDEX, []);

    let mut table =
        Table::new("spill", "algorithm,n,m,M,B,blocks_read,blocks_written,textbook_sort");
    for (name, rows) in [("external", &sorts), ("swap", &swaps)] {
        for row @ Row { n, m, memory, read, written } in rows {
            table.push(&[&name, n, m, memory, &B, read, written, &row.textbook()]);
        }
    }
    Ok(Section {
        title: "Spills",
        about: "These are real spill files, counted by the block layer. `external` sorts its draws \
                and stores them once more without the repeats; it shares M among those stages, so \
                it starts to spill below m = M. `swap` keeps its array on disk.",
        remark: None,
        table,
        plots: vec![plot],
        checks: judge(&sorts, &swaps),
    })
}

fn external(harness: &mut Harness, m: u64, memory: u64) -> Result<Row> {
    let (n, io) = (TRILLION, harness.io(B * RECORD));
    run_to_end(
        harness.draw(Algorithm::External, n, m)?.memory((memory * RECORD) as usize).io(&io),
        n,
        m,
    )?;
    let counts = io.counts();
    Ok(Row { n, m, memory, read: counts.spill_blocks_read, written: counts.spill_blocks_written })
}

fn swap(harness: &mut Harness, m: u64, memory: u64) -> Result<Row> {
    let n = m + m / 8;
    let counts = harness.swap_on_disk([n, m, B])?;
    Ok(Row { n, m, memory, read: counts.spill_blocks_read, written: counts.spill_blocks_written })
}

fn judge(sorts: &[Row], swaps: &[Row]) -> Vec<Check> {
    let sorting = sorts.iter().filter(|row| row.m > row.memory).map(|row| {
        // Whatever does not fit in memory must be written once and read once.
        let least = 2 * (row.m - row.memory) / B;
        Between(least as f64, 2.0 * row.textbook()).against(row.ios(), row.setting())
    });
    let swapping = swaps.iter().map(|row| {
        let most = 2 * row.m + row.n.div_ceil(B);
        Between(row.m as f64, most as f64).against(row.ios(), row.setting())
    });
    let twice = "2(m − M)/B to 4 (m/B) ⌈log(m/B) / log(M/B)⌉, twice a textbook merge sort; B = 512";
    vec![
        Check::new(EXTERNAL, "Spill I/Os", twice, sorting),
        Check::new(SWAP, "I/Os on an array on disk", "m to 2m + n/B, with B = 512", swapping),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::failing;

    #[test]
    fn an_io_for_each_position_and_uncounted_spills_fail() {
        let (harness, m, memory) = (&mut Harness::for_tests(), 1 << 15, 1 << 14);
        let (sort, swap) =
            (external(harness, m, memory).unwrap(), swap(harness, m, memory).unwrap());
        assert!(failing(&judge(&[sort], &[swap])).is_empty());
        assert_eq!(failing(&judge(&[swap], &[sort])).len(), 2);
        assert_eq!(
            failing(&judge(&[Row { read: 0, written: 0, ..sort }], &[swap])),
            ["Spill I/Os"]
        );
    }
}
