//! The lengths of Vitter's jumps against their exact law, and the draws that they take.

use drawlot::{Algorithm, Result};

use super::section::Section;
use crate::check::Prediction::Between;
use crate::check::{Check, chi_squared};
use crate::claim::JUMPS;
use crate::harness::{Harness, TRILLION};
use crate::numbers::{count, setting};
use crate::plot::{Plot, Style};
use crate::scale::Axis::Linear;
use crate::table::Table;
use crate::theory::jump_chances;

/// Values of V and v. `vitter` searches for its jump in the first, and draws it by rejection in the
/// others.
const SETTINGS: [(u64, u64); 3] = [(40, 8), (60, 3), (300, 20)];

/// How often the first jump has each length.
struct Lengths {
    left: u64,
    wanted: u64,
    counts: Vec<u64>,
}

pub(super) fn run(harness: &mut Harness) -> Result<Section> {
    let trials = harness.quick_or_full(20_000, 500_000);
    let lengths = measure_lengths(trials, |left, wanted| {
        Ok(harness.positions(Algorithm::Vitter, left, wanted)?[0])
    })?;
    let draws = measure_draws(harness, Algorithm::Vitter, TRILLION)?;

    let mut table = Table::new("jumps", "V,v,g,jumps,expected");
    let axes = [Linear("g, records jumped over"), Linear("share of jumps")];
    let mut plot = Plot::new(
        "jumps",
        "Lengths of Vitter's jumps",
        format!("{} jumps of each kind", count(trials)),
        axes,
    );
    for (colour, Lengths { left, wanted, counts }) in lengths.iter().enumerate() {
        let chances = jump_chances(*left, *wanted);
        for (g, (count, chance)) in counts.iter().zip(&chances).enumerate() {
            table.push(&[left, wanted, &g, count, &(chance * trials as f64)]);
        }
        let shown = || (0..30).map(f64::from);
        let shares = counts.iter().map(|&count| count as f64 / trials as f64);
        plot.add(format!("V = {left}, v = {wanted}"), Style::Measured, colour, shown().zip(shares));
        plot.add("", Style::Expected, colour, shown().zip(chances));
    }
    Ok(Section {
        title: "Jumps",
        about: "Every jump of `vitter` is drawn in the same way from the V records that are left, so \
                the first jump of many samples shows the law. The lines are the exact chances.",
        remark: None,
        table,
        plots: vec![plot],
        checks: vec![judge(&lengths), draws],
    })
}

fn measure_lengths(
    trials: u64,
    mut jump: impl FnMut(u64, u64) -> Result<u64>,
) -> Result<Vec<Lengths>> {
    let measure = |(left, wanted)| {
        let mut counts = vec![0; (left - wanted + 1) as usize];
        for _ in 0..trials {
            counts[jump(left, wanted)? as usize] += 1;
        }
        Ok(Lengths { left, wanted, counts })
    };
    SETTINGS.into_iter().map(measure).collect()
}

fn judge(lengths: &[Lengths]) -> Check {
    let case = |Lengths { left, wanted, counts }: &Lengths| {
        chi_squared(counts, &jump_chances(*left, *wanted), format!("V = {left}, v = {wanted}"))
    };
    let rule = "near its degrees of freedom, or below, against C(V−g−1, v−1) / C(V, v)";
    Check::new(JUMPS, "χ² of the lengths", rule, lengths.iter().map(case))
}

fn measure_draws(harness: &mut Harness, algorithm: Algorithm, largest_n: u64) -> Result<Check> {
    let mut cases = Vec::new();
    for (n, m) in [1000, 30_000].into_iter().flat_map(|m| [(2 * m, m), (20 * m, m), (largest_n, m)])
    {
        let draws = harness.work(algorithm, n, m)?.draws;
        // A proposal takes two draws, or three if it is very long, and few are rejected.
        cases.push(Between(0.5, 4.0).against(draws as f64 / m as f64, setting(n, m)));
    }
    Ok(Check::new(JUMPS, "Draws a position", "1/2 to 4, whatever m and n", cases))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Verdict::{Fails, Holds};

    #[test]
    fn jumps_as_with_replacement_and_a_draw_for_each_record_fail() {
        let harness = &mut Harness::for_tests();
        let right = measure_lengths(20_000, |left, wanted| {
            Ok(harness.positions(Algorithm::Selection, left, wanted)?[0])
        });
        assert_eq!(judge(&right.unwrap()).verdict(), Holds);
        let wrong = measure_lengths(20_000, |left, wanted| {
            let least = (0..wanted).map(|_| harness.next_seed().unwrap() % left).min().unwrap();
            Ok(least.min(left - wanted))
        });
        assert_eq!(judge(&wrong.unwrap()).verdict(), Fails);
        let mut draws = |algorithm| measure_draws(harness, algorithm, 1 << 20).unwrap().verdict();
        assert_eq!([draws(Algorithm::Vitter), draws(Algorithm::Selection)], [Holds, Fails]);
    }
}
