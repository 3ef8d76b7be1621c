//! Judges a column of weights or measures as a whole: whether `12.000` is twelve.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use drawlot_core::runtime::Reporter;
use drawlot_core::source::Column;
use drawlot_core::value::Notation;

use super::columns::{Columns, MeasureOf};
use crate::population::Population;
use crate::{Error, Message, Result};

/// What the numbers of a column are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Weight,
    Measure,
}

impl Role {
    pub(super) fn name(self) -> &'static str {
        if self == Self::Weight { "weight" } else { "measure" }
    }
}

/// The notations that the numbers of one pass have. They are added in file order, so the verdict does
/// not depend on the threads.
#[derive(Default)]
pub(super) struct Notations {
    /// For each role and notation, the position and the number of the first record that has it.
    first: [[Option<(u64, f64)>; Notation::COUNT]; 2],
}

/// The notations that have been added so far, and that workers need not report again.
#[derive(Default)]
pub(super) struct SeenNotations([AtomicU8; 2]);

#[derive(Clone, Copy)]
pub(super) struct NotationSet(u8);

impl NotationSet {
    #[inline]
    pub(super) fn has(self, notation: Notation) -> bool {
        self.0 >> notation as u8 & 1 == 1
    }
}

impl SeenNotations {
    pub(super) fn get(&self, role: Role) -> NotationSet {
        NotationSet(self.0[role as usize].load(Relaxed) | 1 << Notation::Neutral as u8)
    }

    pub(super) fn add(&self, role: Role, notation: Notation) {
        self.0[role as usize].fetch_or(1 << notation as u8, Relaxed);
    }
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
    pub(super) fn add(&mut self, role: Role, notation: Notation, position: u64, number: f64) {
        self.first[role as usize][notation as usize].get_or_insert((position, number));
    }

    /// Says what the user must know of the weights and the measures.
    pub(super) fn report(
        &self,
        reporter: &Reporter,
        population: &Population,
        columns: &Columns,
    ) -> Result<()> {
        if let Some(column) = columns.weight.map(|field| &columns.fields[field]) {
            self.judge(reporter, population, Role::Weight, column)?;
        }
        let MeasureOf::Field(field) = columns.measure else { return Ok(()) };
        self.judge(reporter, population, Role::Measure, &columns.fields[field])
    }

    /// Warns if the numbers in `column` may have been misread, and fails if they more likely have.
    fn judge(
        &self,
        reporter: &Reporter,
        population: &Population,
        role: Role,
        column: &Column,
    ) -> Result<()> {
        let word = role.name();
        let first = |notation: Notation| self.first[role as usize][notation as usize];
        for (own, other) in [(POINT, COMMA), (COMMA, POINT)] {
            let Some((record, weight)) = first(own.doubtful) else { continue };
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
            let rival = first(other.sure).or(first(other.doubtful));
            match (first(own.sure), rival) {
                (None, Some((rival, _))) => {
                    let evidence = format!("the {word} of record {rival} has a {}", other.name);
                    let error = Error::data(format!("{readings}, and {evidence}; {way_out}"));
                    return Err(population.placed(error.in_record(record)));
                }
                (Some(_), None) => continue,
                // If every weight is read a thousand times too small, the sample is still right.
                (None, None) if first(Notation::Whole).is_none() && role == Role::Weight => {
                    continue;
                }
                _ => reporter.warn(
                    population.about(
                        Message::new(
                            "ambiguous-number",
                            format!(
                                "record {record}: {readings}; it is read as {weight}; {way_out}"
                            ),
                        )
                        .with_record(record),
                    ),
                ),
            }
        }
        Ok(())
    }
}
