//! The columns of a data set: those of its files, then its partitions, and those that are written.

use std::sync::Arc;

use drawlot_core::source::{PartitionType, Partitions};
use drawlot_core::{Error, Result};
use parquet::basic::Type as Physical;

use super::leaf::Leaf;
use super::names::find_field;
use super::row::put_single;
use super::tree::Table;
use crate::metadata::{Elements, Field};

/// A top-level column of an output.
pub(crate) struct Projected {
    pub(crate) name: String,
    /// Its number among the files' columns and the partitions.
    pub(crate) place: usize,
    /// Its type, if it is a partition.
    pub(crate) partition: Option<PartitionType>,
}

pub(crate) type Projection = [Projected];

pub(crate) struct View {
    /// The files' own columns, and then the partitions.
    pub(crate) whole: Arc<Table>,
    /// How many of its leaves are the files' own.
    pub(crate) stored_leaves: usize,
    pub(crate) partitions: Partitions,
    /// The columns of an output, and the number in `whole` of each of its leaves.
    pub(crate) written: Arc<Table>,
    pub(crate) written_leaves: Vec<usize>,
    /// `None` if an output has just the files' own columns.
    pub(crate) projection: Option<Vec<Projected>>,
}

pub(crate) fn partition_field(name: &str, kind: PartitionType) -> Field {
    Field::optional(
        name,
        match kind {
            PartitionType::Int32 => Physical::INT32,
            PartitionType::Int64 => Physical::INT64,
            PartitionType::Text => Physical::BYTE_ARRAY,
        },
    )
}

/// Appends the cell that has this text, in a column that [`partition_field`] has made.
pub(crate) fn partition_cell(out: &mut Vec<u8>, leaf: &Leaf, text: Option<&[u8]>) {
    let number = |text| Some(str::from_utf8(text).ok()?.parse::<i64>().ok()?.to_le_bytes());
    match leaf.width {
        Some(width) => {
            put_single(out, leaf, text.and_then(number).as_ref().map(|bytes| &bytes[..width]))
        }
        None => put_single(out, leaf, text),
    }
}

impl View {
    /// With no `chosen` columns, all are written.
    pub(crate) fn new(
        elements: &Elements,
        partitions: &Partitions,
        chosen: &[String],
    ) -> Result<Self> {
        // Some writers keep a partition's column in the files as well.
        let mut partitions = partitions.clone();
        partitions.columns.retain(|(name, _)| elements.fields.iter().all(|own| own.name != *name));
        let added = partitions.columns.iter().map(|(name, kind)| partition_field(name, *kind));
        let all = elements.with_fields(elements.fields.iter().cloned().chain(added).collect());
        let whole = Arc::new(Table::new(all)?);
        let places = if chosen.is_empty() {
            (0..whole.fields.len()).collect()
        } else {
            places_of(&whole, chosen)?
        };
        let written = match chosen.is_empty() {
            true => whole.clone(),
            false => {
                let fields = places.iter().map(|&at| whole.elements.fields[at].clone());
                Arc::new(Table::new(elements.with_fields(fields.collect()))?)
            }
        };
        let projected = |&at: &usize| Projected {
            name: whole.fields[at].name.clone(),
            place: at,
            partition: at.checked_sub(elements.fields.len()).map(|at| partitions.columns[at].1),
        };
        let is_changed = written.elements.fields != elements.fields;
        Ok(Self {
            stored_leaves: whole.leaves.len() - partitions.columns.len(),
            written_leaves: places.iter().flat_map(|&at| whole.fields[at].leaves.clone()).collect(),
            projection: is_changed.then(|| places.iter().map(projected).collect()),
            partitions,
            written,
            whole,
        })
    }

    /// The leaves that the files store.
    pub(crate) fn stored(&self) -> &[Leaf] {
        &self.whole.leaves[..self.stored_leaves]
    }
}

/// The places of the `chosen` columns among the top-level ones.
fn places_of(table: &Table, chosen: &[String]) -> Result<Vec<usize>> {
    let mut places = Vec::new();
    for name in chosen {
        let field = find_field(&table.fields, name)?;
        let refusal = match table.fields.iter().position(|top| std::ptr::eq(top, field)) {
            Some(place) if places.contains(&place) => format!("--columns names {name:?} twice"),
            Some(place) => {
                places.push(place);
                continue;
            }
            None => format!("--columns takes whole columns, and {name:?} is a part of one"),
        };
        return Err(Error::usage(refusal));
    }
    Ok(places)
}
