//! Finds the columns of a table among those of one of its files.

use drawlot_core::source::ReadSpec;
use drawlot_core::{Error, Result};

use super::columns::VARIANT_PARTS;
use super::{Constant, Log, LoggedColumn, LoggedSchema, LoggedType};
use crate::table::{CellOrigin, Leaf, LogicalType, Node, Shape, Table, View};

/// What stands for the name of a column that has been dropped from the table.
const DROPPED: &str = "\0";

/// One file's columns, under the names that the table has for them now.
pub(crate) struct Matched {
    pub(crate) table: Table,
    /// The table's leaves that the file lacks and that are not null, each with the names that lead to it, and its value.
    fillers: Vec<(Vec<String>, Leaf, Vec<u8>)>,
}

struct Matcher<'a> {
    wanted: &'a [Leaf],
    stored: &'a [Leaf],
    partition: &'a [(i32, Constant)],
    log: Log,
    /// Each is after the number of its leaf.
    fillers: Vec<(usize, Vec<u8>)>,
}

impl Matched {
    pub(super) fn new(
        schema: &LoggedSchema,
        mut table: Table,
        partition: &[(i32, Constant)],
    ) -> Result<Self> {
        let has_ids = table.fields.iter().any(|node| node.id.is_some());
        let has_names = match schema.log {
            Log::Delta { goes_by_ids } => !goes_by_ids,
            Log::Iceberg => schema.columns.iter().any(|own| !own.stored_names.is_empty()),
        };
        if !has_ids && !has_names {
            return Err(Error::data(
                "its columns have no IDs, and its table knows them only by those",
            ));
        }
        let (wanted, stored) = (&schema.table.leaves[..], &table.leaves[..]);
        let mut matcher =
            Matcher { wanted, stored, partition, log: schema.log, fillers: Vec::new() };
        matcher.fields(&schema.columns, &schema.table.fields, &mut table.fields)?;
        let named = |(leaf, value): (usize, _)| {
            (names_of(&schema.table, leaf), wanted[leaf].clone(), value)
        };
        Ok(Self { fillers: matcher.fillers.into_iter().map(named).collect(), table })
    }

    /// Puts in the values of the columns that the file lacks. The `cells` are those of a read by `spec`.
    pub(crate) fn fill(
        &self,
        view: &View,
        spec: ReadSpec<'_>,
        cells: &mut [CellOrigin],
    ) -> Result<()> {
        let fields = spec.fields.iter().filter_map(|column| column.index);
        let fields = fields.map(|number| (number, &view.whole.leaves[number]));
        let written = view.written_leaves.iter().zip(&view.written.leaves);
        let written = written.filter_map(|(number, leaf)| Some(((*number)?, leaf)));
        for (cell, (number, leaf)) in cells.iter_mut().zip(fields.chain(written)) {
            let path = &view.whole.leaves[number].path;
            let mut alike = self.fillers.iter().filter(|own| own.1.path == *path);
            if let Some((_, from, value)) = alike.find(|own| own.0 == names_of(&view.whole, number))
            {
                *cell = CellOrigin::filled((&view.whole, number), leaf, &self.table, (from, value))
                    .ok_or_else(|| unfit_value(path))?;
            }
        }
        Ok(())
    }
}

/// The names that lead to a leaf. Its path may not tell it from others, since a name may have a dot.
fn names_of(table: &Table, leaf: usize) -> Vec<String> {
    table.descriptor.column(leaf).path().parts().to_vec()
}

fn unfit_value(column: &str) -> Error {
    Error::data(format!(
        "it lacks the column {column:?}, and the table's log has no value for that which drawlot can use"
    ))
}

/// Delta Lake takes two such names for the same.
pub fn differ_only_in_case(one: &str, other: &str) -> bool {
    one.chars().flat_map(char::to_lowercase).eq(other.chars().flat_map(char::to_lowercase))
}

impl<'a> Matcher<'a> {
    /// The value that the file's partition gives to a `column`.
    fn constant(&self, column: &LoggedColumn) -> Option<&'a Constant> {
        self.partition.iter().find(|own| own.0 == column.id).map(|own| &own.1)
    }

    /// Whether the partition gives a value to the `column`, or to a field within it.
    fn has_value(&self, column: &LoggedColumn) -> bool {
        match &column.kind {
            LoggedType::Struct(fields) => fields.iter().any(|own| self.has_value(own)),
            _ => self.constant(column).is_some_and(|own| *own != Constant::Null),
        }
    }

    /// Renames the `stored` fields of a struct. `wanted` has the node of each of its `columns`.
    fn fields(
        &mut self,
        columns: &[LoggedColumn],
        wanted: &[Node],
        stored: &mut [Node],
    ) -> Result<()> {
        let names = Vec::from_iter(
            stored.iter_mut().map(|node| std::mem::replace(&mut node.name, DROPPED.into())),
        );
        let is_wanted = |name: &String| columns.iter().any(|own| own.stored_names.contains(name));
        // Where IDs count, a field that has one is found by nothing else.
        let goes_by_ids = self.log != Log::Delta { goes_by_ids: false };
        let ids = Vec::from_iter(stored.iter().map(|node| node.id.filter(|_| goes_by_ids)));
        for (column, wanted) in columns.iter().zip(wanted) {
            let constant = self.constant(column);
            let is_named = |name: &String| {
                column.stored_names.iter().any(|own| {
                    own == name
                        || self.log != Log::Iceberg
                            && differ_only_in_case(own, name)
                            && !names.contains(own)
                            && !is_wanted(name)
                })
            };
            let by_name =
                || ids.iter().zip(&names).position(|(id, name)| id.is_none() && is_named(name));
            let by_id = ids.iter().position(|&id| id == Some(column.id));
            let found = match (constant, self.log) {
                _ if matches!(column.kind, LoggedType::Null) => None,
                (Some(_), Log::Delta { .. }) => None,
                (Some(_), Log::Iceberg) => by_id,
                (None, _) => by_id.or_else(by_name),
            };
            match found.map(|at| &mut stored[at]) {
                Some(node) if node.name != DROPPED => {
                    return Err(Error::data(format!(
                        "its table's log finds both {:?} and {:?} in one of its columns",
                        node.name, column.name
                    )));
                }
                Some(node) => {
                    node.name.clone_from(&column.name);
                    self.column(column, wanted, node)?;
                }
                None => self.absent(column, wanted, constant.unwrap_or(&column.default))?,
            }
        }
        Ok(())
    }

    fn absent(&mut self, column: &LoggedColumn, wanted: &Node, value: &Constant) -> Result<()> {
        if *value == Constant::Null && column.is_nullable && !self.has_value(column) {
            return Ok(());
        }
        let leaf =
            self.wanted.get(wanted.leaves.start).filter(|_| matches!(wanted.shape, Shape::Scalar));
        let filler = leaf.and_then(|leaf| Some((wanted.leaves.start, value.value_in(leaf)?)));
        let fault = || match value {
            Constant::Text(text) => Error::data(format!(
                "its table's log gives its column {:?} the value {text:?}, which cannot be read as {}",
                column.name,
                column.column().kind.describe()
            )),
            _ => unfit_value(&column.name),
        };
        self.fillers.push(filler.ok_or_else(fault)?);
        Ok(())
    }

    fn column(&mut self, column: &LoggedColumn, wanted: &Node, stored: &mut Node) -> Result<()> {
        let fits = match (&column.kind, &wanted.shape, &mut stored.shape) {
            (_, shape, Shape::Scalar) => {
                let from = &self.stored[stored.leaves.start];
                from.logical_type == LogicalType::Null && column.is_nullable
                    || matches!(shape, Shape::Scalar)
                        && can_become(from, &self.wanted[wanted.leaves.start])
            }
            (LoggedType::Struct(columns), _, Shape::Struct(fields)) => {
                return self.fields(columns, wanted.fields(), fields);
            }
            (LoggedType::Variant, _, Shape::Struct(parts)) => {
                parts.len() == 2
                    && VARIANT_PARTS.iter().all(|name| parts.iter().any(|own| own.name == *name))
            }
            (
                LoggedType::List(column),
                Shape::List { item: wanted, .. },
                Shape::List { item, is_map: false, .. },
            ) => return self.column(column, wanted, item),
            (
                LoggedType::Map(pair),
                Shape::List { item: wanted, .. },
                Shape::List { item, is_map: true, .. },
            ) => {
                let stored =
                    if let Shape::Struct(pair) = &mut item.shape { &mut pair[..] } else { &mut [] };
                let mut all = pair.iter().zip(wanted.fields()).zip(stored);
                return all.try_for_each(|((column, wanted), stored)| {
                    self.column(column, wanted, stored)
                });
            }
            _ => false,
        };
        let fault = match column.kind {
            _ if fits => return Ok(()),
            LoggedType::Variant => {
                "is a shredded variant, which drawlot does not read in a table".into()
            }
            _ => format!(
                "cannot be read as {}, which its table's log says it is",
                column.column().kind.describe()
            ),
        };
        Err(Error::data(format!("its column {:?} {fault}", column.name)))
    }
}

/// Whether the values of one leaf can be read as those of another. Each must still prove to fit.
fn can_become(from: &Leaf, to: &Leaf) -> bool {
    use LogicalType::*;
    match (from.logical_type, to.logical_type) {
        (Float, Float) => from.width <= to.width,
        (Integer { bits, .. }, Float) => bits <= 32 && to.width == Some(8),
        (Integer { bits, .. }, Decimal { precision, scale }) => {
            precision - scale >= if bits <= 32 { 10 } else { 20 }
        }
        (Decimal { precision: own, scale: own_scale }, Decimal { precision, scale }) => {
            precision - scale >= own - own_scale
        }
        (Integer { .. }, Integer { .. })
        | (Time { .. }, Time { .. })
        | (Timestamp { .. } | Int96 | Date, Timestamp { .. })
        | (Text | Bytes | Uuid, Text | Bytes | Uuid) => true,
        (from, to) => from == to,
    }
}
