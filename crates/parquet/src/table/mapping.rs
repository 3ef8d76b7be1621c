//! Makes the cells of one file into those of the dataset's table, whose columns may be in another order,
//! wider, nullable, or missing from the file.

use arrow_buffer::i256;
use byteorder::{ByteOrder, LE};
use drawlot_core::{Error, Result};

use super::leaf::{Leaf, LogicalType};
use super::numbers::{NumberForm, SECONDS_IN_DAY};
use super::row::{Cell, END_OF_CELL, put_levels, put_value};
use super::tree::{Node, Shape, Table};

/// Where one cell of each row comes from.
pub(crate) enum CellOrigin {
    /// The file's leaf with this number, and what must be done to its cells, if anything.
    Stored(usize, Option<Box<CellMap>>),
    /// It is the same in every row of the file.
    Constant(Vec<u8>),
}

pub(crate) struct CellMap {
    from: Leaf,
    to: Leaf,
    /// What each definition level becomes. Any higher one becomes the last of these.
    definitions: Vec<u8>,
    /// How many lists both leaves lie in. It is all of them, unless the file lacks the wanted leaf and
    /// `from` only shows where its nulls stand.
    lists: u8,
    /// What stands in place of those nulls wherever the wanted leaf's parent is present, as `to` stores it.
    filler: Option<Vec<u8>>,
}

/// The one of the `others` that goes with the field at this place among its `siblings`.
fn counterpart<'a>(siblings: &[Node], at: usize, others: &'a [Node]) -> Option<&'a Node> {
    let is_namesake = |node: &&Node| node.name == siblings[at].name;
    if std::ptr::eq(siblings, others) {
        return others.get(at);
    }
    others.iter().filter(is_namesake).nth(siblings[..at].iter().filter(is_namesake).count())
}

impl CellOrigin {
    /// That of the leaf with this number in the `wanted` table. The `path` through the structs of the `whole`
    /// table leads to the leaf's top-level column, and `file` is the table that is read.
    pub(crate) fn find(
        (wanted, leaf): (&Table, usize),
        (whole, path): (&Table, &[usize]),
        file: &Table,
    ) -> Self {
        let to = &wanted.leaves[leaf];
        let Some((source, map)) = CellMap::find((wanted, leaf), (whole, path), file) else {
            let mut null = Vec::new();
            put_levels(&mut null, to, 0, 0);
            null.extend(to.is_repeated().then_some(END_OF_CELL));
            return Self::Constant(null);
        };
        let is_same = map.definitions.iter().copied().eq(0..=to.max_definition)
            && map.from.max_definition == to.max_definition
            && map.from.is_stored_like(to);
        Self::Stored(source, (!is_same).then(|| map.into()))
    }

    /// That of a leaf of the `whole` table which the `file` lacks, and which has a `value` there. It is written
    /// as the leaf `to`, which may have been taken out of its structs. `None` if the value does not fit.
    pub(crate) fn filled(
        (whole, leaf): (&Table, usize),
        to: &Leaf,
        file: &Table,
        (from, value): (&Leaf, &[u8]),
    ) -> Option<Self> {
        let mut filler = Vec::new();
        put_value(&mut filler, to, |out| cast(from, value, to, out))?;
        let column = [Node::holding(&whole.fields, leaf)];
        let Some((source, mut map)) = CellMap::find((whole, leaf), (whole, &column), file) else {
            return Some(Self::Constant([&[to.max_definition], &filler[..]].concat()));
        };
        // A leaf that is taken out of its structs loses their levels.
        let lost = map.to.max_definition.saturating_sub(to.max_definition);
        map.definitions.iter_mut().for_each(|level| *level = level.saturating_sub(lost));
        *map.definitions.last_mut()? = to.max_definition;
        Some(Self::Stored(
            source,
            Some(CellMap { to: to.clone(), filler: Some(filler), ..map }.into()),
        ))
    }
}

impl CellMap {
    /// The file's leaf that [`CellOrigin::find`] is to read, and its map. `None` if the file lacks the column.
    fn find(
        (wanted, leaf): (&Table, usize),
        (whole, path): (&Table, &[usize]),
        file: &Table,
    ) -> Option<(usize, Self)> {
        let to = &wanted.leaves[leaf];
        let (mut siblings, mut others, mut found) = (&whole.fields[..], &file.fields[..], None);
        for &at in path {
            found = counterpart(siblings, at, others);
            (siblings, others) = (siblings[at].fields(), found.map_or(&[][..], Node::fields));
        }
        let is_null = |node: &Node| {
            node.leaves.is_empty()
                || matches!(node.shape, Shape::Scalar)
                    && file.leaves[node.leaves.start].logical_type == LogicalType::Null
                    && to.logical_type != LogicalType::Null
        };
        let mut source = found.filter(|node| !is_null(node))?;
        let (mut target, mut definitions, mut lists) =
            (&wanted.fields[Node::holding(&wanted.fields, leaf)], Vec::new(), 0);
        let mut set = |from: u8, to: u8| {
            definitions.resize(from.into(), 0);
            definitions.push(to);
        };
        loop {
            set(source.defined_at, target.defined_at);
            let next = match (&source.shape, &target.shape) {
                (Shape::Struct(others), Shape::Struct(fields)) => {
                    let at = Node::holding(fields, leaf);
                    // Writers disagree on the names within a map.
                    let other = if target.is_pair {
                        others.get(at)
                    } else {
                        counterpart(fields, at, others)
                    };
                    other.zip(fields.get(at))
                }
                (Shape::List { item: other, .. }, Shape::List { item, .. }) => {
                    set(source.defined_at + 1, target.defined_at + 1);
                    lists += 1;
                    Some((&**other, &**item))
                }
                _ => None,
            };
            let Some(next) = next.filter(|(other, _)| !is_null(other)) else { break };
            (source, target) = next;
        }
        let (from, to) = (file.leaves[source.leaves.start].clone(), to.clone());
        Some((source.leaves.start, Self { from, to, definitions, lists, filler: None }))
    }

    /// Appends what a `cell` becomes.
    pub(crate) fn apply(&self, cell: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let Self { from, to, definitions, lists, filler } = self;
        for entry in Cell::new(from, cell).filter(|entry| entry.repetition <= *lists) {
            let definition = definitions[usize::from(entry.definition).min(definitions.len() - 1)];
            put_levels(out, to, entry.repetition, definition);
            if definition == to.max_definition
                && let Some(filler) = filler
            {
                out.extend(filler);
            } else if definition == to.max_definition {
                let cast = |out: &mut Vec<u8>| cast(from, entry.value?, to, out);
                put_value(out, to, cast).ok_or_else(|| {
                    let (column, kind) = (&to.path, to.logical_type);
                    Error::data(match entry.value {
                        None => format!("its column {column:?} has a null, which its table's log does not allow"),
                        Some(_) => format!(
                            "a value of its column {column:?} does not fit in {kind}, which that column has in the \
                             dataset as a whole; sample this file apart, or leave the column out with --columns"
                        ),
                    })
                })?;
            }
        }
        out.extend(to.is_repeated().then_some(END_OF_CELL));
        Ok(())
    }
}

/// Appends a `value` of one leaf as another stores it, without its length. `None` if it does not fit.
pub(crate) fn cast(from: &Leaf, value: &[u8], to: &Leaf, out: &mut Vec<u8>) -> Option<()> {
    let widened = |value: &[u8]| match value.len() {
        2 => half::f16::from_bits(LE::read_u16(value)).to_f32(),
        _ => LE::read_f32(value),
    };
    match (to.logical_type, to.width) {
        _ if from.is_stored_like(to) => out.extend(value),
        (LogicalType::Bytes | LogicalType::Text | LogicalType::Uuid, _) => out.extend(value),
        (LogicalType::Timestamp { .. }, _) if from.logical_type == LogicalType::Date => {
            let seconds = i128::from(LE::read_i32(value)) * SECONDS_IN_DAY;
            NumberForm::of(to)?.write(i256::from_i128(seconds), 0, out)?;
        }
        (LogicalType::Float, _)
            if let LogicalType::Integer { is_signed, .. } = from.logical_type =>
        {
            let number =
                if is_signed { f64::from(LE::read_i32(value)) } else { LE::read_u32(value).into() };
            out.extend(number.to_le_bytes());
        }
        (LogicalType::Float, Some(4)) => out.extend(widened(value).to_le_bytes()),
        (LogicalType::Float, _) => out.extend(f64::from(widened(value)).to_le_bytes()),
        // Its leaf is wider than it is.
        (LogicalType::Integer { bits: bits @ ..32, is_signed }, _) => {
            let own = NumberForm::of(from)?;
            own.convert(
                value,
                NumberForm::new(usize::from(bits / 8), is_signed, 0),
                &mut Vec::new(),
            )?;
            own.convert(value, NumberForm::of(to)?, out)?;
        }
        _ => NumberForm::of(from)?.convert(value, NumberForm::of(to)?, out)?,
    }
    Some(())
}
