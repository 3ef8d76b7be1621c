//! Finds the columns that a design names, and lists the fields to ask a container for.

use std::ops::Range;

use drawlot_core::source::Column;

use crate::design::Design;
use crate::population::Population;
use crate::{Error, Measure, Result};

/// The fields that a pass reads, and what each is for.
#[derive(Default)]
pub(crate) struct Columns {
    /// The members below refer to these by their places.
    pub(crate) fields: Vec<Column>,
    pub(super) weight: Option<usize>,
    /// A record that lacks one of the fields is passed over.
    pub(super) skips_missing: bool,
    pub(super) measure: MeasureOf,
    /// The fields that together name a record's group, and its key.
    pub(super) group: Range<usize>,
    pub(super) key: Range<usize>,
}

pub(super) static NO_COLUMNS: Columns = Columns {
    fields: Vec::new(),
    weight: None,
    skips_missing: false,
    measure: MeasureOf::Nothing,
    group: 0..0,
    key: 0..0,
};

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
        let mut own = Self::of_measure(design, population)?;
        if let Some(weight) = &design.weight {
            own.weight = Some(own.add(population, std::slice::from_ref(weight))?.start);
        }
        own.group = own.add(population, &design.group_columns)?;
        own.key = own.add(population, &design.key)?;
        Ok(own)
    }

    /// Only what a total needs.
    pub(crate) fn of_measure(design: &Design, population: &Population) -> Result<Self> {
        let (measure, skips_missing) = (design.measure.as_ref(), design.skips_missing);
        let column = match measure {
            Some(Measure::Column(name)) => Some(find(population, name)?),
            Some(Measure::Bases) if population.schema.reads().is_none() => {
                Some(find(population, "bases").map_err(|_| {
                    let format = population.schema.format();
                    population.placed(Error::usage(format!(
                        "it is read as {format}, and only fastq, fasta and sam have bases"
                    )))
                })?)
            }
            _ => None,
        };
        let measure = match measure {
            None => MeasureOf::Nothing,
            Some(_) if column.is_some() => MeasureOf::Field(0),
            Some(Measure::Bases) => MeasureOf::Bases,
            Some(_) => MeasureOf::Bytes,
        };
        Ok(Self { fields: column.into_iter().collect(), measure, skips_missing, ..Self::default() })
    }

    fn add(&mut self, population: &Population, names: &[String]) -> Result<Range<usize>> {
        let start = self.fields.len();
        for name in names {
            self.fields.push(find(population, name)?);
        }
        Ok(start..self.fields.len())
    }

    /// How many fields they are.
    pub(crate) fn len(&self) -> usize {
        self.fields.len()
    }

    /// The fields that together name a record's group.
    pub(crate) fn group_fields(&self) -> &[Column] {
        &self.fields[self.group.clone()]
    }

    /// The places of the fields for whose lack `--skip-missing` leaves a record out altogether. One
    /// that lacks only a weight still counts towards the size of its group.
    pub(super) fn skippable_fields(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&field| Some(field) != self.weight)
    }

    /// Whether a record's measure is found from its bytes.
    pub(super) fn measures_records(&self) -> bool {
        matches!(self.measure, MeasureOf::Bases | MeasureOf::Bytes)
    }
}

fn find(population: &Population, name: &str) -> Result<Column> {
    population.schema.column(name).map_err(|error| population.placed(error))
}
