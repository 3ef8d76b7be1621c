//! Finds the columns that a design names, and what each is for.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use drawlot_core::source::Column;

use crate::compute::Program;
use crate::design::{Design, Outcome};
use crate::population::Population;
use crate::{Error, Measure, Result};

/// The fields that a pass reads, and what each is for.
#[derive(Default)]
pub(crate) struct Columns {
    /// What is read, and how that gives the `fields`.
    pub(crate) program: Program,
    /// The members below refer to these by their places.
    pub(crate) fields: Vec<Column>,
    pub(super) weight: Option<usize>,
    /// A record that lacks one of the fields is passed over.
    pub(super) skips_missing: bool,
    pub(super) measure: MeasureOf,
    /// The fields that together name a record's group, and its key.
    pub(super) group: Range<usize>,
    pub(super) key: Range<usize>,
    /// Where the census of the groups goes, if one is to be taken.
    pub(super) outcome: Option<Arc<Mutex<Outcome>>>,
}

/// What a record counts for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum MeasureOf {
    /// There is no total, so each counts as one.
    #[default]
    Nothing,
    Field(usize),
    Bases,
    /// Its size in an output.
    Bytes,
}

impl Columns {
    pub(crate) fn of(design: &Design, population: &Population) -> Result<Self> {
        let named = [design.weight.as_slice(), &design.group_columns, &design.key];
        Self::new(design, population, named, true)
    }

    /// Only what a total needs.
    pub(crate) fn of_measure(design: &Design, population: &Population) -> Result<Self> {
        // The computed columns are those of the first dataset, and another need not have what they use.
        let is_computed =
            |(name, _): &(String, _)| design.measure == Some(Measure::Column(name.clone()));
        let mut design = design.clone();
        if !design.expressions.computed.iter().any(is_computed) {
            design.expressions.computed.clear();
        }
        Self::new(&design, population, [&[]; 3], false)
    }

    /// None, but only the records that match the design's filter get through.
    pub(crate) fn of_filter(design: &Design, population: &Population) -> Result<Self> {
        Ok(Self {
            program: Program::new(design, population, &[], true)?.0,
            skips_missing: design.skips_missing,
            ..Self::default()
        })
    }

    fn new(
        design: &Design,
        population: &Population,
        [weight, group, key]: [&[String]; 3],
        filters: bool,
    ) -> Result<Self> {
        let (measure, name) = match &design.measure {
            None => (MeasureOf::Nothing, None),
            Some(Measure::Column(name)) => (MeasureOf::Field(0), Some(&name[..])),
            Some(Measure::Bases) if population.schema.reads().is_some() => (MeasureOf::Bases, None),
            Some(Measure::Bases) if Program::new(design, population, &["bases"], false).is_ok() => {
                (MeasureOf::Field(0), Some("bases"))
            }
            Some(Measure::Bases) if population.table.reads().is_some() => {
                return Err(Error::usage(
                    "--measure bases needs whole reads, so it does not go with --columns; give --measure length",
                ));
            }
            Some(Measure::Bases) => {
                let format = population.schema.format();
                return Err(population.placed(Error::usage(format!(
                    "it is read as {format}, and only fastq, fasta and sam have bases"
                ))));
            }
            Some(_) => (MeasureOf::Bytes, None),
        };
        let mut names = Vec::from_iter(name);
        let [weight, group, key] = [weight, group, key].map(|own| {
            names.extend(own.iter().map(String::as_str));
            names.len() - own.len()..names.len()
        });
        let (program, fields) = Program::new(design, population, &names, filters)?;
        Ok(Self {
            program,
            fields,
            weight: weight.min(),
            skips_missing: design.skips_missing,
            measure,
            outcome: design
                .outcome
                .clone()
                .filter(|_| !group.is_empty() && design.reads_every_record()),
            group,
            key,
        })
    }

    /// Whether the groups are the inputs, as they were given.
    pub(crate) fn groups_by_input(&self) -> bool {
        self.group.len() == 1 && self.program.is_input(self.group.start)
    }

    /// How many fields they are.
    pub(crate) fn len(&self) -> usize {
        self.fields.len()
    }

    /// The places of the fields for whose lack `--skip-missing` leaves a record out altogether. One
    /// that lacks only a weight still counts towards the size of its group.
    pub(super) fn skippable_fields(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&field| Some(field) != self.weight)
    }

    /// Whether a record's measure is found from its bytes.
    pub(crate) fn measures_records(&self) -> bool {
        matches!(self.measure, MeasureOf::Bases | MeasureOf::Bytes)
    }
}
