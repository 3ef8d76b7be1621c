//! Predictions, measurements, and the verdict that follows from them.

use std::fmt;

use crate::claim::Claim;
use crate::numbers::readable;
use crate::table::Table;

/// What the measurements say of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Every measurement is within its prediction.
    Holds,
    /// Every measurement that was made is within its prediction, but this system cannot make them
    /// all.
    HoldsWhereMeasured,
    /// At least one measurement is outside its prediction.
    Fails,
    /// This system cannot make any of the measurements.
    NotMeasured,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Holds => "holds",
            Self::HoldsWhereMeasured => "holds where measured",
            Self::Fails => "FAILS",
            Self::NotMeasured => "not measured",
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Prediction {
    Exactly(f64),
    AtMost(f64),
    Between(f64, f64),
    /// A mean and a margin.
    Near(f64, f64),
}

/// How far a random count may stray: six standard deviations, and six more for counts too small to
/// be nearly normal.
pub(crate) fn margin(variance: f64) -> f64 {
    6.0 * variance.max(0.0).sqrt() + 6.0
}

/// How often something of this `chance` happens in independent `trials`.
pub(crate) fn binomial(trials: u64, chance: f64) -> Prediction {
    let mean = trials as f64 * chance;
    Prediction::Near(mean, margin(mean * (1.0 - chance)))
}

/// Pearson's test of counts against their chances. Neighbours are pooled until each cell expects 20.
pub(crate) fn chi_squared(counts: &[u64], chances: &[f64], setting: String) -> Case {
    const LEAST_EXPECTED: f64 = 20.0;
    let trials = counts.iter().sum::<u64>() as f64;
    let (mut cells, mut left) = (vec![(0.0, 0.0)], trials);
    for (&count, chance) in counts.iter().zip(chances) {
        if cells[cells.len() - 1].1 >= LEAST_EXPECTED && left >= LEAST_EXPECTED {
            cells.push((0.0, 0.0));
        }
        let last = cells.len() - 1;
        cells[last] = (cells[last].0 + count as f64, cells[last].1 + trials * chance);
        left -= trials * chance;
    }
    let statistic =
        cells.iter().map(|(found, expected)| (found - expected).powi(2) / expected).sum();
    let freedom = (cells.len() - 1) as f64;
    Prediction::AtMost(freedom + margin(2.0 * freedom)).against(statistic, setting)
}

impl Prediction {
    pub(crate) fn against(self, measured: f64, setting: String) -> Case {
        Case { setting, prediction: self, measured }
    }

    /// The least and the greatest value that agree with the prediction. No measurement is negative.
    fn limits(self) -> (f64, f64) {
        match self {
            Self::Exactly(value) => (value, value),
            Self::AtMost(most) => (0.0, most),
            Self::Between(least, most) => (least, most),
            Self::Near(mean, margin) => (mean - margin, mean + margin),
        }
    }
}

impl fmt::Display for Prediction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Exactly(value) => write!(f, "= {}", readable(value)),
            Self::AtMost(most) => write!(f, "≤ {}", readable(most)),
            Self::Between(least, most) => write!(f, "{} to {}", readable(least), readable(most)),
            Self::Near(mean, margin) => write!(f, "{} ± {}", readable(mean), readable(margin)),
        }
    }
}

/// One measurement beside its prediction.
pub(crate) struct Case {
    pub(crate) setting: String,
    pub(crate) prediction: Prediction,
    pub(crate) measured: f64,
}

impl Case {
    pub(crate) fn verdict(&self) -> Verdict {
        let (least, most) = self.prediction.limits();
        if (least..=most).contains(&self.measured) { Verdict::Holds } else { Verdict::Fails }
    }

    /// How near the measurement is to failing: 1 at the limit, and infinite beyond it.
    fn share_of_tolerance(&self) -> f64 {
        match self.prediction {
            _ if self.verdict() == Verdict::Fails => f64::INFINITY,
            Prediction::Exactly(_) => 0.0,
            Prediction::AtMost(most) | Prediction::Between(_, most) => self.measured / most,
            Prediction::Near(mean, margin) => (self.measured - mean).abs() / margin,
        }
    }
}

/// The measurements of one quantity that a claim predicts, in every setting that was tried.
pub(crate) struct Check {
    pub(crate) claim: &'static Claim,
    pub(crate) quantity: &'static str,
    pub(crate) rule: &'static str,
    pub(crate) cases: Vec<Case>,
    /// If this system cannot make the measurements, the reason.
    pub(crate) omission: Option<String>,
}

impl Check {
    pub(crate) fn new(
        claim: &'static Claim,
        quantity: &'static str,
        rule: &'static str,
        cases: impl IntoIterator<Item = Case>,
    ) -> Self {
        Self { claim, quantity, rule, cases: cases.into_iter().collect(), omission: None }
    }

    pub(crate) fn verdict(&self) -> Verdict {
        self.tightest().map_or(Verdict::NotMeasured, Case::verdict)
    }

    /// A case that fails, or else the one that comes nearest to failing.
    pub(crate) fn tightest(&self) -> Option<&Case> {
        self.cases.iter().max_by(|a, b| a.share_of_tolerance().total_cmp(&b.share_of_tolerance()))
    }
}

impl Claim {
    pub(crate) fn checks<'a>(&'a self, all: &'a [Check]) -> impl Iterator<Item = &'a Check> {
        all.iter().filter(move |check| check.claim == self)
    }

    pub(crate) fn verdict(&self, all: &[Check]) -> Verdict {
        let any = |verdict| self.checks(all).any(|check| check.verdict() == verdict);
        match (any(Verdict::Fails), any(Verdict::Holds), any(Verdict::NotMeasured)) {
            (true, ..) => Verdict::Fails,
            (_, true, false) => Verdict::Holds,
            (_, true, true) => Verdict::HoldsWhereMeasured,
            (_, false, _) => Verdict::NotMeasured,
        }
    }
}

impl Table {
    /// Every case of these checks, claim by claim.
    pub(crate) fn of_checks(name: &'static str, checks: &[Check]) -> Table {
        let mut table = Table::new(name, "claim,quantity,rule,setting,least,most,measured,verdict");
        for check in Claim::ALL.into_iter().flat_map(|claim| claim.checks(checks)) {
            let Check { claim: Claim { name, .. }, quantity, rule, .. } = check;
            if let Some(reason) = &check.omission {
                table.push(&[name, quantity, rule, reason, &"", &"", &"", &check.verdict()]);
            }
            for case @ Case { setting, prediction, measured } in &check.cases {
                let (least, most) = prediction.limits();
                table.push(&[
                    name,
                    quantity,
                    rule,
                    setting,
                    &least,
                    &most,
                    measured,
                    &case.verdict(),
                ]);
            }
        }
        table
    }
}

#[cfg(test)]
pub(crate) fn failing(checks: &[Check]) -> Vec<&'static str> {
    let failed = checks.iter().filter(|check| check.verdict() != Verdict::Holds);
    failed.map(|check| check.quantity).collect()
}

#[cfg(test)]
mod tests {
    use super::Prediction::*;
    use super::*;
    use crate::claim::{HASH, SORT};

    #[test]
    fn a_claim_holds_only_if_every_check_was_made_and_passed() {
        let check = |measured| Check::new(HASH, "", "", [AtMost(2.0).against(measured, "".into())]);
        let omitted = || Check::new(HASH, "", "", []);
        assert_eq!(HASH.verdict(&[check(1.0), check(2.0)]), Verdict::Holds);
        assert_eq!(HASH.verdict(&[check(1.0), omitted(), check(2.1)]), Verdict::Fails);
        assert_eq!(HASH.verdict(&[check(1.0), omitted()]), Verdict::HoldsWhereMeasured);
        assert_eq!(HASH.verdict(&[omitted()]), Verdict::NotMeasured);
        assert_eq!(SORT.verdict(&[check(1.0)]), Verdict::NotMeasured);
    }

    #[test]
    fn a_measurement_outside_its_prediction_fails_wherever_it_stands() {
        let trials = [
            (Exactly(5.0), 5.0, [4.0, 6.0]),
            (AtMost(5.0), 5.0, [5.01, f64::NAN]),
            (Between(3.0, 5.0), 3.0, [2.9, 5.1]),
            (Near(5.0, 1.0), 6.0, [3.9, 6.1]),
        ];
        for (prediction, right, wrongs) in trials {
            let verdict = |values: [f64; 3]| {
                let cases = values.map(|value| prediction.against(value, String::new()));
                Check::new(HASH, "", "", cases).verdict()
            };
            assert_eq!(verdict([right; 3]), Verdict::Holds);
            for wrong in wrongs {
                assert_eq!(verdict([right, wrong, right]), Verdict::Fails, "{prediction}: {wrong}");
            }
        }
    }
}
