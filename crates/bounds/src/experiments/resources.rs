//! Time on the clock and peak resident memory, against m and against n.

use std::time::Instant;

use drawlot::Algorithm::{self, *};
use drawlot::Result;

use super::section::Section;
use super::sizes::geometric_sizes;
use crate::check::Check;
use crate::check::Prediction::AtMost;
use crate::claim::{self, Claim};
use crate::harness::{Harness, TRILLION};
use crate::kernel;
use crate::numbers::setting;
use crate::plot::{Plot, Style};
use crate::scale::Axis::Log;
use crate::table::Table;

const MIB: f64 = (1 << 20) as f64;
const FIXED_M: u64 = 1000;

/// The facts that promise O(m) space, each with its algorithm.
const LINEAR_SPACE: [(&Claim, Algorithm); 6] = [
    (claim::HASH, Hash),
    (claim::SORT, Sort),
    (claim::BUCKET, Bucket),
    (claim::SELECTION, Selection),
    (claim::HEAP, Heap),
    (claim::RESERVOIR, Reservoir),
];

#[derive(Clone, Copy)]
struct Row {
    algorithm: Algorithm,
    n: u64,
    m: u64,
    seconds: f64,
    /// Resident bytes before the trial and at its peak.
    memory: Option<(u64, u64)>,
}

pub(super) fn run(harness: &mut Harness) -> Result<Section> {
    let probe = kernel::reset_peak_memory();
    let omission = probe.err().map(|cause| format!("Peak memory cannot be measured here: {cause}"));
    let (most_m, most_n) = harness.quick_or_full((1_000_000, 1_000_000), (10_000_000, 100_000_000));
    let (mut by_m, mut by_n) = (Vec::new(), Vec::new());
    for algorithm in [Hash, Keys, Vitter, Sort, Bucket, SparseSwap] {
        for m in geometric_sizes(100, 10, most_m) {
            by_m.push(measure(harness, algorithm, TRILLION, m)?);
        }
    }
    // The array of `swap` takes 8n bytes, and the one-pass methods take O(n) time.
    let quick = [Hash, Keys, Vitter, ReservoirSkip].map(|algorithm| (algorithm, TRILLION));
    let slow =
        [(Reservoir, most_n), (Heap, most_n), (Selection, most_n), (Swap, most_n.min(10_000_000))];
    for (algorithm, most) in quick.into_iter().chain(slow) {
        for n in geometric_sizes(10_000, 10, most) {
            by_n.push(measure(harness, algorithm, n, FIXED_M)?);
        }
    }

    let mut rows = [&by_m[..], &by_n].concat();
    for algorithm in [Selection, Heap, Reservoir] {
        rows.push(measure(
            harness,
            algorithm,
            2 * most_n.min(4_000_000),
            most_n.min(4_000_000) / 4,
        )?);
    }
    let mut table = Table::new("resources", "algorithm,n,m,seconds,resident_before,resident_peak");
    for Row { algorithm, n, m, seconds, memory } in &rows {
        let [before, peak] = memory.map(|(a, b)| [a, b].map(|v| v.to_string())).unwrap_or_default();
        table.push(&[algorithm, n, m, seconds, &before, &peak]);
    }

    let m_sweep =
        Sweep { rows: &by_m, x: |row| row.m, axis: "m, records drawn", fixed: "n = 10¹²" };
    let n_sweep = Sweep { rows: &by_n, x: |row| row.n, axis: "n, records", fixed: "m = 1,000" };
    let time = |row: &Row| Some(row.seconds * 1000.0);
    let peak = |row: &Row| row.memory.map(|(_, peak)| peak as f64 / MIB);
    let y = "peak resident memory of the process, MiB";
    let plots = vec![
        m_sweep.plot("time-by-m", "Time against sample size", "milliseconds", time),
        n_sweep.plot("time-by-n", "Time against population size", "milliseconds", time),
        m_sweep.plot("memory-by-m", "Peak memory against sample size", y, peak),
        n_sweep.plot("memory-by-n", "Peak memory against population size", y, peak),
    ];
    Ok(Section {
        title: "Time and memory",
        about: "Each point draws the positions and reads them out in order. Its time is the least \
                of three runs, or of one if that takes over 0.1 s. Its memory is the kernel's \
                high-water mark for the process, reset before the first run, so the floor is the \
                program itself. Both depend on the machine.",
        remark: omission.clone(),
        table,
        plots,
        checks: Vec::from(
            LINEAR_SPACE.map(|claim| Check { omission: omission.clone(), ..judge(claim, &rows) }),
        ),
    })
}

fn measure(harness: &mut Harness, algorithm: Algorithm, n: u64, m: u64) -> Result<Row> {
    // All the runs share one seed. Their number depends on the clock, and the seeds of later trials
    // must not.
    let draw = harness.draw(algorithm, n, m)?;
    let time = || {
        let started = Instant::now();
        crate::harness::run_to_end(draw.clone(), n, m).map(|_| started.elapsed().as_secs_f64())
    };
    let before = kernel::reset_peak_memory().ok();
    let mut seconds = time()?;
    let memory = before.zip(kernel::peak_memory().ok());
    if seconds <= 0.1 {
        seconds = seconds.min(time()?).min(time()?);
    }
    Ok(Row { algorithm, n, m, seconds, memory })
}

fn judge((claim, algorithm): (&'static Claim, Algorithm), rows: &[Row]) -> Check {
    let cases = rows.iter().filter(|row| row.algorithm == algorithm).filter_map(|row| {
        let (before, peak) = row.memory?;
        // Two words a position, and room for huge pages at either end of a table.
        let most = 16.0 * row.m as f64 / MIB + 6.0;
        Some(AtMost(most).against(peak.saturating_sub(before) as f64 / MIB, setting(row.n, row.m)))
    });
    Check::new(claim, "Rise in peak memory, MiB", "at most 16m bytes + 6 MiB, whatever n", cases)
}

struct Sweep<'a> {
    rows: &'a [Row],
    x: fn(&Row) -> u64,
    axis: &'static str,
    fixed: &'static str,
}

impl Sweep<'_> {
    fn plot(
        &self,
        name: &'static str,
        title: &'static str,
        axis: &'static str,
        y: fn(&Row) -> Option<f64>,
    ) -> Plot {
        let subtitle = format!("{}; simulated population, positions only", self.fixed);
        let mut plot = Plot::new(name, title, subtitle, [Log(self.axis), Log(axis)]);
        for (colour, rows) in self.rows.chunk_by(|a, b| a.algorithm == b.algorithm).enumerate() {
            let points = rows.iter().filter_map(|row| Some(((self.x)(row) as f64, y(row)?)));
            plot.add(rows[0].algorithm, Style::Joined, colour, points);
        }
        plot
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Verdict;

    #[test]
    fn memory_that_grows_with_n_fails_and_none_is_not_a_pass() {
        let (n, m) = (10_000_000, 1000);
        for (claim, algorithm) in LINEAR_SPACE {
            let verdict = |memory| {
                judge((claim, algorithm), &[Row { algorithm, n, m, seconds: 0.0, memory }])
                    .verdict()
            };
            assert_eq!(verdict(Some((5 << 20, (5 << 20) + 16 * m))), Verdict::Holds);
            assert_eq!(verdict(Some((5 << 20, (5 << 20) + n))), Verdict::Fails);
            assert_eq!(verdict(None), Verdict::NotMeasured);
        }
    }
}
