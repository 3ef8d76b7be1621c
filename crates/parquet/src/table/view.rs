//! The columns of a data set: those of its files, then its partitions, and those that are written.

use std::collections::HashMap;
use std::sync::Arc;

use drawlot_core::source::{Chosen, PartitionType, Partitions};
use drawlot_core::{Error, Result};

use super::column::{Column, Kind, Scalar};
use super::leaf::{Leaf, LogicalType};
use super::mapping::CellOrigin;
use super::names::find_path;
use super::row::put_value;
use super::tree::{Node, Table};
use crate::metadata::{Elements, Field};

/// A top-level column of an output.
pub(crate) struct Projected {
    pub(crate) name: String,
    pub(crate) origin: Origin,
    /// How many columns of the same name come before it in the files.
    pub(crate) earlier_namesakes: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The files' metadata describes it under its name.
    Stored,
    Partition(PartitionType),
    /// It has another type than the first file gave it. The Arrow schema may have been joined already.
    Widened {
        keeps_hints: bool,
    },
    /// It is computed, or taken out of a struct.
    Made,
}

pub(crate) type Projection = [Projected];

pub(crate) struct View {
    /// The files' own columns, and then the partitions.
    pub(crate) whole: Arc<Table>,
    /// How many of its leaves are the files' own.
    pub(crate) stored_leaves: usize,
    partitions: Partitions,
    /// The columns of an output.
    pub(crate) written: Arc<Table>,
    /// For each of those, the places of the fields of `whole` that lead to it. A computed one has none.
    pub(crate) paths: Vec<Vec<usize>>,
    /// The number in `whole` of each of their leaves, unless it is computed.
    pub(crate) written_leaves: Vec<Option<usize>>,
    /// `None` if an output has just the files' own columns.
    pub(crate) projection: Option<Vec<Projected>>,
}

pub(crate) fn partition_column(name: &str, kind: PartitionType) -> Column {
    let logical = match kind {
        PartitionType::Int32 => LogicalType::Integer { bits: 32, is_signed: true },
        PartitionType::Int64 => Scalar::INT64,
        PartitionType::Text => LogicalType::Text,
    };
    Column::nullable(name, Kind::of(logical))
}

/// Appends the cell that has this text, in a column that [`partition_column`] has made.
pub(crate) fn partition_cell(out: &mut Vec<u8>, leaf: &Leaf, text: Option<&[u8]>) {
    let number = |text| Some(str::from_utf8(text).ok()?.parse::<i64>().ok()?.to_le_bytes());
    let number = leaf.width.and(text).and_then(number);
    let value = leaf.width.map_or(text, |width| number.as_ref().map(|bytes| &bytes[..width]));
    out.push(value.is_some().into());
    value.and_then(|value| {
        put_value(out, leaf, |out| {
            out.extend(value);
            Some(())
        })
    });
}

impl Table {
    /// For each top-level column, how many of the same name come before it.
    pub(crate) fn earlier_namesakes(&self) -> Vec<usize> {
        let mut seen = HashMap::new();
        self.fields
            .iter()
            .map(|own| *seen.entry(&own.name).and_modify(|count| *count += 1).or_insert(0))
            .collect()
    }
}

impl View {
    /// With no `chosen` columns, all are written.
    pub(crate) fn new(
        elements: &Elements,
        partitions: &Partitions,
        chosen: &[Chosen],
    ) -> Result<Self> {
        // Some writers keep a partition's column in the files as well.
        let mut partitions = partitions.clone();
        partitions.columns.retain(|(name, _)| elements.fields.iter().all(|own| own.name != *name));
        let added = Vec::from_iter(
            partitions.columns.iter().map(|(name, kind)| partition_column(name, *kind)),
        );
        let all =
            elements.with_fields([elements.fields.clone(), Field::of_columns(&added)?].concat());
        let whole = Arc::new(Table::new(all)?);
        let (mut fields, mut projected, mut paths, mut written_leaves) =
            (vec![], vec![], vec![], vec![]);
        let namesakes = whole.earlier_namesakes();
        for (path, computed) in select(&whole, chosen)? {
            let (mut names, mut node) = (Vec::new(), None);
            for &at in &path {
                node = Some(&node.map_or(&whole.fields[..], Node::fields)[at]);
                names.extend(node.map(|node| &node.name[..]));
            }
            let (field, origin) = match (node, &path[..]) {
                (_, &[at]) => {
                    let partition = at.checked_sub(elements.fields.len());
                    let origin = partition.map(|at| Origin::Partition(partitions.columns[at].1));
                    (whole.elements.fields[at].clone(), origin.unwrap_or(Origin::Stored))
                }
                (inner, _) => {
                    let inner = inner.map(|node| {
                        Column::nullable(&names.join("."), Column::of(&whole, node, 0).kind)
                    });
                    (Field::of_columns(inner.or(computed).as_slice())?.remove(0), Origin::Made)
                }
            };
            match node {
                Some(node) => written_leaves.extend(node.leaves.clone().map(Some)),
                None => written_leaves.push(None),
            }
            let earlier_namesakes = path.first().map_or(0, |&at| namesakes[at]);
            projected.push(Projected { name: field.name.clone(), origin, earlier_namesakes });
            fields.push(field);
            paths.push(path);
        }
        let is_made = projected.iter().any(|own| own.origin == Origin::Made);
        let projection = (is_made || fields != elements.fields).then_some(projected);
        let written = match chosen.is_empty() {
            true => whole.clone(),
            false => Arc::new(Table::new(elements.with_fields(fields))?),
        };
        let stored_leaves = whole.leaves.len() - partitions.columns.len();
        Ok(Self { whole, stored_leaves, partitions, written, paths, written_leaves, projection })
    }

    /// The leaves that the files store.
    pub(crate) fn stored(&self) -> &[Leaf] {
        &self.whole.leaves[..self.stored_leaves]
    }

    /// Whether the files' own columns are just these.
    pub(crate) fn has_just(&self, elements: &Elements) -> bool {
        let all = &self.whole.elements.fields;
        all[..all.len() - self.partitions.columns.len()] == elements.fields
    }

    /// Where the cells come from of these leaves of `whole`, and then of the written ones if `records` are
    /// wanted, when a file with this `name` and these columns is read.
    pub(crate) fn origins(
        &self,
        leaves: &[usize],
        records: bool,
        name: &str,
        file: &Table,
    ) -> Vec<CellOrigin> {
        let place = |table: &Table, leaf| Node::holding(&table.fields, leaf);
        let origin = |number: usize, wanted: (&Table, usize), path: &[usize]| {
            let Some(partition) = number.checked_sub(self.stored_leaves) else {
                return CellOrigin::find(wanted, (&self.whole, path), file);
            };
            let (text, mut cell) = (self.partitions.value(partition, name), Vec::new());
            partition_cell(&mut cell, &self.whole.leaves[number], text.as_deref());
            CellOrigin::Constant(cell)
        };
        let of_fields = leaves
            .iter()
            .map(|&leaf| origin(leaf, (&self.whole, leaf), &[place(&self.whole, leaf)]));
        let written = self.written_leaves.iter().enumerate().filter(|_| records);
        let of_record = written.filter_map(|(leaf, number)| {
            Some(origin((*number)?, (&self.written, leaf), &self.paths[place(&self.written, leaf)]))
        });
        of_fields.chain(of_record).collect()
    }
}

/// The columns of an output: for each, its path, or else what is computed.
fn select(table: &Table, chosen: &[Chosen]) -> Result<Vec<(Vec<usize>, Option<Column>)>> {
    let mut selected = Vec::new();
    for own in chosen.iter().filter(|own| !own.is_all()) {
        let item = match own.computed {
            Some(kind) => (Vec::new(), Some(Column::nullable(&own.name, Kind::computed(kind)))),
            None => (find_path(table, &own.name)?.iter().map(|step| step.0).collect(), None),
        };
        if selected.contains(&item) {
            return Err(Error::usage(format!("--columns names {:?} twice", own.name)));
        }
        selected.push(item);
    }
    if let Some(place) = chosen.iter().position(Chosen::is_all).or(chosen.is_empty().then_some(0)) {
        let is_named = |at: usize| {
            let is_replaced = |own: &Column| own.name == table.fields[at].name;
            selected
                .iter()
                .any(|(path, computed)| *path == [at] || computed.as_ref().is_some_and(is_replaced))
        };
        let others = Vec::from_iter((0..table.fields.len()).filter(|&at| !is_named(at)));
        selected.splice(place..place, others.into_iter().map(|at| (vec![at], None)));
    }
    Ok(selected)
}
