//! Whether every algorithm draws all subsets, and so all positions, equally often.

use drawlot::{Algorithm, Result};

use super::section::Section;
use crate::check::{Case, Check, binomial, chi_squared};
use crate::claim::UNIFORMITY;
use crate::harness::Harness;
use crate::numbers::setting;
use crate::table::Table;

/// Few enough subsets to count each. In the second, some algorithms draw the records to leave out.
const SMALL: [(u64, u64); 2] = [(8, 3), (8, 6)];
/// A sample so sparse that the algorithms that jump do so.
const SPARSE: (u64, u64) = (100, 4);

/// The tests of one sampler.
#[derive(Default)]
struct Cases {
    subsets: Vec<Case>,
    positions: Vec<Case>,
}

pub(super) fn run(harness: &mut Harness) -> Result<Section> {
    let (trials, mut cases) = (harness.quick_or_full(3000, 100_000), Cases::default());
    for &algorithm in Algorithm::ALL {
        cases.measure(algorithm.name(), trials, |n, m| harness.positions(algorithm, n, m))?;
    }
    let checks = cases.judge();
    Ok(Section {
        title: "Uniformity",
        about: "Each algorithm draws many small samples. The counts of whole subsets get Pearson's \
                χ² test. Of the counts of single positions, the one furthest from its mean is shown.",
        remark: None,
        table: Table::of_checks("uniformity", &checks),
        plots: Vec::new(),
        checks,
    })
}

impl Cases {
    fn measure(
        &mut self,
        name: &str,
        trials: u64,
        mut sample: impl FnMut(u64, u64) -> Result<Vec<u64>>,
    ) -> Result<()> {
        let label = |n, m| format!("{name}, {}, {trials} trials", setting(n, m));
        for (n, m) in SMALL {
            let mut by_mask = vec![0; 1 << n];
            for _ in 0..trials {
                by_mask[sample(n, m)?.iter().map(|position| 1 << position).sum::<usize>()] += 1;
            }
            let masks = (0..by_mask.len()).filter(|mask| u64::from(mask.count_ones()) == m);
            let counts: Vec<_> = masks.map(|mask| by_mask[mask]).collect();
            let chances = vec![1.0 / counts.len() as f64; counts.len()];
            self.subsets.push(chi_squared(&counts, &chances, label(n, m)));
        }
        for (n, m) in [SMALL[0], SPARSE] {
            let mut counts = vec![0u64; n as usize];
            for _ in 0..trials {
                sample(n, m)?.iter().for_each(|&position| counts[position as usize] += 1);
            }
            let furthest = counts.into_iter().max_by_key(|count| (count * n).abs_diff(trials * m));
            let expected = binomial(trials, m as f64 / n as f64);
            self.positions.push(expected.against(furthest.unwrap_or(0) as f64, label(n, m)));
        }
        Ok(())
    }

    fn judge(self) -> Vec<Check> {
        let rule = "near its degrees of freedom, C(n, m) − 1, or below";
        vec![
            Check::new(UNIFORMITY, "χ² of whole subsets", rule, self.subsets),
            Check::new(UNIFORMITY, "Samples that hold a position", "trials × m/n", self.positions),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::failing;

    fn failures(mut sample: impl FnMut(&mut Harness, u64, u64) -> Vec<u64>) -> Vec<&'static str> {
        let (harness, mut cases) = (&mut Harness::for_tests(), Cases::default());
        cases.measure("", 3000, |n, m| Ok(sample(harness, n, m))).unwrap();
        failing(&cases.judge())
    }

    #[test]
    fn a_run_of_neighbours_and_a_reservoir_that_is_off_by_one_fail() {
        assert!(
            failures(|harness, n, m| harness.positions(Algorithm::Floyd, n, m).unwrap()).is_empty()
        );
        let neighbours = |harness: &mut Harness, n, m| {
            let start = harness.next_seed().unwrap() % n;
            (start..start + m).map(|position| position % n).collect()
        };
        assert_eq!(failures(neighbours), ["χ² of whole subsets"]);
        let off_by_one = |harness: &mut Harness, n, m| {
            let mut slots: Vec<_> = (0..m).collect();
            for position in m..n {
                let slot = harness.next_seed().unwrap() % position;
                slots.get_mut(slot as usize).into_iter().for_each(|slot| *slot = position);
            }
            slots
        };
        assert_eq!(failures(off_by_one).len(), 2);
    }
}
