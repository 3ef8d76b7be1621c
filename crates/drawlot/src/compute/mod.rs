//! Filters, and the columns that no file stores: computed ones, built-in ones and partitions.
//!
//! `names` finds what each name of a request stands for, and makes a [`Program`] of that. On any thread,
//! `apply` then turns a batch as it was read into one that has only the matching records, and just the
//! columns that the design names. Nothing after that knows of expressions.

mod apply;
mod names;
mod projector;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use drawlot_core::runtime::{Reporter, lock};
use drawlot_core::source::{Bounds, Column, Condition, Usage};
use drawlot_core::value::{DecimalStyle, Value};
use drawlot_expr::{Expr, Row};

pub(crate) use self::apply::{Evaluator, Failure};
pub(crate) use self::projector::Projector;
use crate::design::{Design, Sightings};
use crate::population::{Origins, Population, Wanted};
use crate::{Error, Message, Result};

/// Where the values of an expression's input come from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    /// The field that is read in this place.
    Read(usize),
    Row,
    Position,
    /// Only the output has it. See [`Projector::set_weight`].
    Weight,
    /// These are the same for all the records of a file.
    File,
    Input,
    Partition(usize),
}

/// What a design gets for a column that it names.
enum Output {
    /// The field that is read in this place, as it is.
    Read(usize),
    Computed(Expr),
}

/// What a pass reads of each record, and what it makes of that.
#[derive(Default)]
pub(crate) struct Program {
    /// The fields to ask a container for.
    pub(crate) read: Vec<Column>,
    /// The inputs of the expressions, by their numbers.
    sources: Vec<Source>,
    conditions: Vec<Expr>,
    outputs: Vec<Output>,
    /// How many records make one unit. The first of them decides whether it matches.
    stride: u64,
    origins: Arc<Origins>,
    sightings: Arc<Sightings>,
    /// The `_weight` of every drawn record, if all have the same.
    weight: Mutex<Option<f64>>,
}

impl Program {
    pub(crate) fn wanted(&self, wants_records: bool) -> Wanted<'_> {
        let condition = self.filters().then_some(self as &dyn Condition);
        Wanted { fields: &self.read, wants_records, condition }
    }

    pub(crate) fn filters(&self) -> bool {
        !self.conditions.is_empty()
    }

    /// Whether the column in this place is `_input`.
    pub(crate) fn is_input(&self, output: usize) -> bool {
        let Output::Computed(expr) = &self.outputs[output] else { return false };
        expr.as_input().is_some_and(|input| self.sources[input] == Source::Input)
    }

    /// Whether a batch is already what the design needs.
    fn changes_nothing(&self) -> bool {
        !self.filters() && self.outputs.iter().all(|own| matches!(own, Output::Read(_)))
    }

    /// The value of an input that is the same in all of the file with this number and name.
    fn constant<'a>(
        &'a self,
        source: Source,
        (number, name): (usize, &'a str),
    ) -> Option<Value<'a>> {
        Some(match source {
            Source::Read(_) | Source::Row | Source::Position | Source::Weight => return None,
            Source::File => Value::Text(name.as_bytes().into()),
            Source::Input => Value::Text(self.origins.input_of(number).as_bytes().into()),
            Source::Partition(column) => self
                .origins
                .partitions
                .value(column, name)
                .map_or(Value::Null, |own| Value::Text(own.into())),
        })
    }
}

impl Condition for Program {
    fn fields(&self) -> Vec<usize> {
        let field = |(number, source): (usize, &Source)| {
            let is_used =
                !self.conditions.iter().all(|own| own.uses_only(&|input| input != number));
            if let Source::Read(field) = *source
                && is_used
            {
                Some(field)
            } else {
                None
            }
        };
        self.sources.iter().enumerate().filter_map(field).collect()
    }

    fn may_hold(&self, file: (usize, &str), bounds: &[Option<Bounds>]) -> bool {
        // A pair's second record is needed whatever it holds.
        if self.stride > 1 {
            return true;
        }
        let constants: Vec<_> =
            self.sources.iter().map(|&source| self.constant(source, file)).collect();
        let inputs: Vec<_> = constants.iter().map(Option::as_slice).collect();
        let bounds = |input: usize| match self.sources[input] {
            Source::Read(field) => bounds.get(field)?.as_ref(),
            _ => None,
        };
        let constants = Row { inputs: &inputs, row: 0, style: DecimalStyle::Point };
        self.conditions.iter().all(|condition| condition.may_hold(constants, &bounds))
    }
}

/// Whether each record may or may not have this field, and an expression uses it.
fn may_be_misspelt(column: &Column) -> bool {
    column.index.is_none() && matches!(column.usage, Usage::Operand { .. })
}

/// Fails if no record has one of the fields that the expressions use, and warns if none that was read has.
pub(crate) fn check_sightings(
    reporter: &Reporter,
    population: &Population,
    design: &Design,
) -> Result<()> {
    let Sightings { fields, records } = &*design.sightings;
    let (fields, records) = (lock(fields), records.load(Relaxed));
    let unseen = fields.iter().filter(|(_, is_seen)| !**is_seen && records > 0);
    let unseen: Vec<_> = unseen.map(|(name, _)| Column::new(name, None).to_string()).collect();
    if !unseen.is_empty() {
        let verb = if unseen.len() > 1 { "are" } else { "is" };
        let missing = format!("{} {verb} missing from every record", unseen.join(" and "));
        let way_out = "check the spelling, and write any text in single quotes";
        if population.records()?.is_some_and(|n| records >= n * population.stride) {
            return Err(population.placed(Error::data(format!("{missing}; {way_out}"))));
        }
        reporter.warn(
            population.about(Message::new(
                "missing-field",
                format!("{missing} that was read; {way_out}"),
            )),
        );
    }
    Ok(())
}
