//! Where the lecture is wrong or loose. Each point is measured as printed, and as corrected.

use drawlot::Algorithm::{self, Bucket, Heap, Reservoir, Sort};
use drawlot::Result;

use super::section::Section;
use crate::check::Prediction::{self, Between, Exactly};
use crate::check::{Check, binomial};
use crate::claim::{self, Claim};
use crate::harness::Harness;
use crate::numbers::readable;
use crate::table::Table;
use crate::theory::mean_rounds_bound;

pub(crate) const TITLE: &str = "Errata";

/// The claims that are checked in a corrected form.
pub(crate) const CORRECTED: [&Claim; 5] =
    [claim::SORT, claim::BUCKET, claim::HEAP, claim::RESERVOIR, claim::UNIFORMITY];

const TRIALS: u64 = 2000;

struct Erratum {
    claim: &'static Claim,
    printed: &'static str,
    corrected: &'static str,
    quantity: &'static str,
    setting: &'static str,
    /// What the lecture's formula gives, or its algorithm if that is run as printed.
    as_printed: f64,
    prediction: Prediction,
    measured: f64,
}

pub(super) fn run(harness: &mut Harness) -> Result<Section> {
    let columns = "claim,the lecture has,it should be,what is measured,as printed,corrected prediction,measured";
    let (mut table, mut checks) = (Table::new("errata", columns), Vec::new());
    for erratum in measure(harness)? {
        let Erratum { claim, printed, corrected, quantity, setting, prediction, measured, .. } =
            erratum;
        let (what, as_printed) = (format!("{quantity}; {setting}"), readable(erratum.as_printed));
        table.push(&[
            &claim.name,
            &printed,
            &corrected,
            &what,
            &as_printed,
            &prediction,
            &readable(measured),
        ]);
        checks.push(Check::new(
            claim,
            quantity,
            corrected,
            [prediction.against(measured, setting.into())],
        ));
    }
    Ok(Section {
        title: TITLE,
        about: "The lecture is wrong or loose in these places, so a claim that holds as corrected \
                does not hold as it is printed. The column `as printed` has what the lecture's own \
                formula or algorithm gives.",
        remark: None,
        table,
        plots: Vec::new(),
        checks,
    })
}

fn measure(harness: &mut Harness) -> Result<Vec<Erratum>> {
    let (n, m) = (1000, 100);
    let (setting, repeated) = ("n = 1,000, m = 100", "n = 1,000, m = 100, 2,000 trials");
    let one_in_ten = binomial(TRIALS, m as f64 / n as f64);
    let positions = harness.positions(Bucket, n, m)?;
    let outside =
        |bucket: &dyn Fn(u64) -> u64| positions.iter().filter(|&&j| bucket(j) >= m).count() as f64;
    Ok(vec![
        Erratum {
            claim: claim::UNIFORMITY,
            printed: "Each item is sampled with probability 1/n.",
            corrected: "The probability is m/n.",
            quantity: "Samples that hold the first record",
            setting: repeated,
            as_printed: TRIALS as f64 / n as f64,
            prediction: one_in_ten,
            measured: count_samples(|| Ok(harness.positions(Algorithm::Hash, n, m)?[0] == 0))?,
        },
        Erratum {
            claim: claim::RESERVOIR,
            printed: "Algorithm 10 replaces a record if j ≤ m, where j is the new record's number.",
            corrected: "It replaces one if h ≤ m, where h is the slot that was drawn.",
            quantity: "Samples that hold the last record",
            setting: repeated,
            as_printed: count_samples(|| Ok(printed_reservoir(harness, n, m)?.contains(&n)))?,
            prediction: one_in_ten,
            measured: count_samples(|| Ok(harness.positions(Reservoir, n, m)?.contains(&(n - 1))))?,
        },
        Erratum {
            claim: claim::HEAP,
            printed: "Algorithm 9 inserts a record whose key beats the minimum, and removes none.",
            corrected: "It removes the minimum too.",
            quantity: "Records in the heap at the end",
            setting,
            as_printed: printed_heap(harness, n, m)?.len() as f64,
            prediction: Exactly(m as f64),
            measured: harness.positions(Heap, n, m)?.len() as f64,
        },
        Erratum {
            claim: claim::BUCKET,
            printed: "Position j goes to bucket ⌊jn/m⌋.",
            corrected: "It goes to bucket ⌊jm/n⌋.",
            quantity: "Positions whose bucket does not exist",
            setting,
            as_printed: outside(&|j| j * n / m),
            prediction: Exactly(0.0),
            measured: outside(&|j| j * m / n),
        },
        Erratum {
            claim: claim::SORT,
            printed: "A constant number of sorts is enough.",
            corrected: "That is so only where m ≤ n^c for a fixed c < 1. At m = n/2 the number grows as log n.",
            quantity: "Rounds added as n grows 1,024 times",
            setting: "m = n/2, from n = 2⁷ to n = 2¹⁷, mean of 40 trials",
            as_printed: 0.0,
            // Each round halves what is missing, so ten doublings add about ten rounds.
            prediction: Between(5.0, mean_rounds_bound(1 << 17, 1 << 16)),
            measured: mean_rounds(harness, 1 << 17)? - mean_rounds(harness, 1 << 7)?,
        },
        Erratum {
            claim: claim::RESERVOIR,
            printed: "The reservoir takes n random numbers.",
            corrected: "It takes n − m, since the first m records need none.",
            quantity: "Random numbers taken",
            setting,
            as_printed: n as f64,
            prediction: Exactly((n - m) as f64),
            measured: harness.work(Reservoir, n, m)?.draws as f64,
        },
    ])
}

fn count_samples(mut is_counted: impl FnMut() -> Result<bool>) -> Result<f64> {
    (0..TRIALS).map(|_| is_counted().map(f64::from)).sum()
}

fn mean_rounds(harness: &mut Harness, n: u64) -> Result<f64> {
    (0..40).map(|_| Ok(harness.work(Sort, n, n / 2)?.rounds as f64 / 40.0)).sum()
}

/// A reservoir with the lecture's test. Records and slots count from 1, as they do there.
fn printed_reservoir(harness: &mut Harness, n: u64, m: u64) -> Result<Vec<u64>> {
    let mut slots: Vec<_> = (1..=m).collect();
    for j in m + 1..=n {
        let h = 1 + harness.next_seed()? % j;
        if j <= m {
            slots[h as usize - 1] = j;
        }
    }
    Ok(slots)
}

/// The keys in a heap from which nothing is removed, so that its minimum never changes.
fn printed_heap(harness: &mut Harness, n: u64, m: u64) -> Result<Vec<u64>> {
    let mut keys = (0..n).map(|_| harness.next_seed()).collect::<Result<Vec<_>>>()?;
    let minimum = keys[..m as usize].iter().min().copied().unwrap_or(0);
    keys.retain(|&key| key >= minimum);
    Ok(keys)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Verdict::{Fails, Holds};

    #[test]
    fn each_point_fails_as_printed_and_holds_as_corrected() {
        for erratum in measure(&mut Harness::for_tests()).unwrap() {
            let verdict = |value| erratum.prediction.against(value, String::new()).verdict();
            assert_eq!(
                [verdict(erratum.as_printed), verdict(erratum.measured)],
                [Fails, Holds],
                "{}",
                erratum.printed
            );
            assert!(CORRECTED.contains(&erratum.claim));
        }
    }
}
