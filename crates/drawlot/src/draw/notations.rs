//! Judges a column of weights or measures as a whole: whether `12.000` is twelve, and how many are missing.

use drawlot_core::runtime::Reporter;
use drawlot_core::source::{Column, Notation};

use crate::population::Population;
use crate::{Error, Result};

/// The notations that the weights of one pass have. Records arrive in order, so the verdict does
/// not depend on the threads.
#[derive(Default)]
pub(super) struct Notations {
    /// For each notation, the position and the weight of the first record that has it.
    first: [Option<(u64, f64)>; Notation::COUNT],
    missing: u64,
}

/// What the numbers of a column are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Weight,
    Measure,
}

/// A character that may be the decimal mark, and the notations that have it.
#[derive(Clone, Copy)]
struct Mark {
    sign: &'static str,
    name: &'static str,
    sure: Notation,
    doubtful: Notation,
}

const POINT: Mark =
    Mark { sign: ".", name: "point", sure: Notation::Point, doubtful: Notation::PointOrThousands };
const COMMA: Mark =
    Mark { sign: ",", name: "comma", sure: Notation::Comma, doubtful: Notation::CommaOrThousands };

impl Notations {
    #[inline]
    pub(super) fn note(&mut self, position: u64, notation: Notation, number: impl FnOnce() -> f64) {
        self.first[notation as usize].get_or_insert_with(|| (position, number()));
        self.missing += u64::from(notation == Notation::Missing);
    }

    fn first(&self, notation: Notation) -> Option<(u64, f64)> {
        self.first[notation as usize]
    }

    /// Says what the user must know of `column` in `population`. It fails if the weights that
    /// were read are more likely wrong than right.
    pub(super) fn report(
        &self,
        reporter: &Reporter,
        population: &Population,
        (role, column): (Role, &Column),
    ) -> Result<()> {
        let name = population.name();
        let word = if role == Role::Weight { "weight" } else { "measure" };
        for (own, other) in [(POINT, COMMA), (COMMA, POINT)] {
            let Some((record, weight)) = self.first(own.doubtful) else { continue };
            let text = format!("{weight:.3}");
            let readings = format!(
                "the --{word} {} in {column} is {weight} if the {} is a \
                 decimal one, and {} if it sets off thousands",
                text.replace('.', own.sign),
                own.name,
                text.replace('.', "")
            );
            let way_out =
                format!("write {word}s with one kind of decimal mark, and none for thousands");
            let rival = self.first(other.sure).or(self.first(other.doubtful));
            match (self.first(own.sure), rival) {
                (None, Some((rival, _))) => {
                    let evidence = format!("the {word} of record {rival} has a {}", other.name);
                    let error = Error::data(format!("{readings}, and {evidence}; {way_out}"));
                    return Err(population.placed(error.in_record(record)));
                }
                (Some(_), None) => continue,
                // If every weight is read a thousand times too small, the sample is still right.
                (None, None) if self.first(Notation::Whole).is_none() && role == Role::Weight => {
                    continue;
                }
                _ => reporter.warn(format!(
                    "{name}: record {record}: {readings}; it is read as {weight}; {way_out}"
                )),
            }
        }
        if let Some((record, _)) = self.first(Notation::Missing) {
            reporter.warn(format!(
                "{name}: --skip-missing passes over {} record(s) with no weight in {column}; the \
                 first is record {record}",
                self.missing
            ));
        }
        Ok(())
    }
}
