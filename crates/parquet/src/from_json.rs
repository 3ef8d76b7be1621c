//! Makes rows of JSON into the rows of a Parquet table, once their types have been inferred.

use std::sync::Arc;

use drawlot_core::Result;
use drawlot_core::infer::{DataType, InferredTable, Json, RowEncoder, Scalar};
use drawlot_core::runtime::{Allowance, Run};
use drawlot_core::source::{RecordWriter, WriteOptions};
use parquet::basic::Type as Physical;

use super::metadata::Field;
use super::table::{END_OF_CELL, Node, Shape, Table};
use super::write::ParquetWriter;

/// The memory for the two levels of an entry, in all the buffers that they pass through.
const ENTRY_BYTES: u64 = 8;

/// The writer of a file with these columns, and what makes the rows that it takes.
pub fn writer_of_json(
    run: &Run,
    inferred: Arc<InferredTable>,
    options: WriteOptions,
) -> Result<(Box<dyn RecordWriter>, RowEncoder)> {
    let fields = inferred.columns().map(|(name, kind)| field(name, kind)).collect();
    let (writer, table) = ParquetWriter::of_fields(run, &options, fields)?;
    let longest = run.budget.for_pages();
    let encode = move |row: Json<'_>, out: &mut Vec<u8>| {
        let mut cells =
            Cells { table: &table, out, nested: Vec::new(), first_nested: 0, entries: 0, longest };
        let columns = table.fields.iter().zip(inferred.columns());
        columns
            .zip(inferred.values(row)?)
            .try_for_each(|((node, (_, kind)), value)| cells.put_column(node, kind, value))
    };
    Ok((Box::new(writer), Arc::new(encode)))
}

fn field(name: &str, kind: &DataType) -> Field {
    match kind {
        DataType::Boolean => Field::optional(name, Physical::BOOLEAN),
        DataType::Integer { .. } => Field::optional(name, Physical::INT64),
        DataType::Float => Field::optional(name, Physical::DOUBLE),
        DataType::List(item) => Field::list_of(name, field("element", item)),
        // Parquet has no struct without fields.
        DataType::Struct(fields) if !fields.list.is_empty() => Field::of_fields(
            name,
            &Vec::from_iter(fields.list.iter().map(|(name, kind)| field(name, kind))),
        ),
        _ => Field::optional(name, Physical::BYTE_ARRAY),
    }
}

/// Writes the cells of one row.
struct Cells<'a> {
    table: &'a Table,
    out: &'a mut Vec<u8>,
    /// The items of a list add to several cells by turns. So those of a column that has more than one
    /// leaf are put together here, from the leaf with the number `first_nested` on.
    nested: Vec<Vec<u8>>,
    first_nested: usize,
    /// Short items of a wide list make a row far longer than its JSON, so its entries are counted.
    entries: u64,
    longest: Allowance,
}

impl Cells<'_> {
    fn put_column(&mut self, node: &Node, kind: &DataType, value: Option<Json<'_>>) -> Result<()> {
        self.first_nested = node.leaves.start + 1;
        self.nested.resize(node.leaves.len() - 1, Vec::new());
        self.put(node, kind, value, 0)?;
        // The first cell has gone straight to the row.
        let cells = [Vec::new()].into_iter().chain(self.nested.drain(..));
        for (leaf, cell) in self.table.leaves[node.leaves.clone()].iter().zip(cells) {
            self.out.extend(cell);
            self.out.extend(leaf.is_repeated().then_some(END_OF_CELL));
        }
        Ok(())
    }

    fn put(
        &mut self,
        node: &Node,
        kind: &DataType,
        value: Option<Json<'_>>,
        repetition: u8,
    ) -> Result<()> {
        let (present, null) = (node.defined_at, node.defined_at - 1);
        let Some(value) = value.filter(|value| !value.is_null()) else {
            self.put_levels(node, repetition, null);
            return Ok(());
        };
        match (&node.shape, kind) {
            (Shape::Struct(nodes), DataType::Struct(fields)) => {
                for ((node, (_, kind)), value) in
                    nodes.iter().zip(&fields.list).zip(fields.values(value)?)
                {
                    self.put(node, kind, value, repetition)?;
                }
            }
            (Shape::List { repetition: further, item, .. }, DataType::List(kind)) => {
                let items = value.items()?;
                if items.len() == 0 {
                    self.put_levels(node, repetition, present);
                }
                for (at, value) in items.enumerate() {
                    self.put(item, kind, Some(value), if at == 0 { repetition } else { *further })?;
                    self.longest.check(ENTRY_BYTES * self.entries, "converting a record")?;
                }
            }
            _ => {
                let scalar = kind.scalar(value);
                self.put_levels(
                    node,
                    repetition,
                    if let Scalar::Null = scalar { null } else { present },
                );
                let cell = self.cell(node.leaves.start);
                match scalar {
                    Scalar::Null => {}
                    Scalar::Boolean(truth) => cell.push(truth.into()),
                    Scalar::Integer(number, _) => cell.extend(number.to_le_bytes()),
                    Scalar::Float(number, _) => cell.extend(number.to_le_bytes()),
                    Scalar::Text(text) => {
                        cell.extend((text.len() as u32).to_le_bytes());
                        cell.extend(text.as_bytes());
                    }
                }
            }
        }
        Ok(())
    }

    /// Starts an entry in each leaf of a `node`.
    fn put_levels(&mut self, node: &Node, repetition: u8, definition: u8) {
        self.entries += node.leaves.len() as u64;
        for leaf in node.leaves.clone() {
            let repetition = self.table.leaves[leaf].is_repeated().then_some(repetition);
            self.cell(leaf).extend(repetition.into_iter().chain([definition]));
        }
    }

    fn cell(&mut self, leaf: usize) -> &mut Vec<u8> {
        match leaf.checked_sub(self.first_nested) {
            Some(at) => &mut self.nested[at],
            None => self.out,
        }
    }
}
