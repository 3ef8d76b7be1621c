//! The files of a table that has a log. The log says which columns there are, and a file's own names and
//! types only say where to find them.

mod columns;
mod matching;

use std::any::Any;
use std::sync::Arc;

use drawlot_blocks::Device;
use drawlot_core::runtime::{Run, Workers};
use drawlot_core::source::{
    Container, Facts, InputFile, ReadSpec, Schema, StoredColumns, Usage, Work,
};
use drawlot_core::value::Value;
use drawlot_core::{Cost, Error, Result};
use serde::{Deserialize, Serialize};

pub use self::columns::{Constant, LoggedColumn, LoggedType};
pub(crate) use self::matching::Matched;
pub use self::matching::differ_only_in_case;
use crate::container::columnar_facts;
use crate::file::ParquetFile;
use crate::metadata::{Description, Footer, Statistics};
use crate::open::{device_of, read_footer};
use crate::outline::Outline;
use crate::prune::bounds_of;
use crate::schema::TypedSchema;
use crate::table::{Node, Shape, Table};

/// About how much a row group holds, and by how much its pages grow when they are decoded.
const USUAL_GROUP_BYTES: u64 = 128 << 20;
const USUAL_EXPANSION: u64 = 2;

/// What a log says of the values that one file has in one column.
#[derive(Debug, Default)]
pub struct LoggedBounds {
    /// No value is less than this.
    pub least: Option<Constant>,
    /// No value is greater than this.
    pub most: Option<Constant>,
    /// Whether no value is null, or all are. It is `None` if some are, or that is not known.
    pub are_all_null: Option<bool>,
}

/// The kind of a table's log, which decides how its columns are found in a file.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Log {
    /// A column that the table is partitioned by is never looked for.
    Delta {
        /// If not, it goes by names, in any case.
        goes_by_ids: bool,
    },
    /// It goes by IDs, and by names where a file has none.
    Iceberg,
}

/// The columns of a table.
pub struct LoggedSchema {
    log: Log,
    columns: Vec<LoggedColumn>,
    table: Arc<Table>,
    schema: TypedSchema,
}

impl std::fmt::Debug for LoggedSchema {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.columns.fmt(f)
    }
}

impl LoggedSchema {
    /// That of the table with this `name`.
    pub fn new(name: &str, log: Log, columns: Vec<LoggedColumn>) -> Result<Self> {
        let elements =
            Table::of_columns(&Vec::from_iter(columns.iter().map(LoggedColumn::column)))?.elements;
        let schema = TypedSchema::new(name, Description { elements, ..Description::default() });
        Ok(Self { log, columns, table: schema.view()?.whole.clone(), schema })
    }

    /// The kind of log that it is from.
    pub fn log(&self) -> Log {
        self.log
    }

    /// Its top-level columns.
    pub fn columns(&self) -> &[LoggedColumn] {
        &self.columns
    }

    /// The same, as the engine sees it.
    pub fn schema(&self) -> Box<dyn Schema> {
        Box::new(self.schema.clone())
    }

    /// Opens a file that the log says has this many `rows`. Where it lacks a column whose ID is in its
    /// `partition`, that has the value.
    pub fn open(
        &self,
        run: &Run,
        mut input: InputFile,
        rows: u64,
        partition: &[(i32, Constant)],
    ) -> Result<Box<dyn Container>> {
        let (device, footer) = checked_footer(run, &mut input, Some(rows))?;
        let matched = Matched::new(self, Table::of_file(&footer, &device)?, partition);
        let matched = Some(Box::new(matched.map_err(|error| error.in_file(input.name()))?));
        let file = ParquetFile::new(input, Outline::of(&footer), run.io.block_size());
        Ok(Box::new(ParquetFile { footer: Some(footer.into()), matched, ..file }))
    }

    /// How many rows a file has. It is an error if another number is `logged`.
    pub fn count(run: &Run, mut input: InputFile, logged: Option<u64>) -> Result<u64> {
        Ok(checked_footer(run, &mut input, logged)?.1.rows())
    }

    /// What is known of a file with this many `rows` before it is opened.
    pub fn facts(input: &InputFile, rows: u64) -> Facts {
        columnar_facts(input, rows, stored_bytes(input) * USUAL_EXPANSION)
    }

    /// A guess at the cost of `work` on such a file.
    pub fn cost(
        &self,
        (input, rows, block_size): (InputFile, u64, u64),
        work: Work,
        columns: Option<&StoredColumns>,
        workers: &Workers,
    ) -> Option<Cost> {
        let stored = stored_bytes(&input);
        let (groups, decoded) = (stored / USUAL_GROUP_BYTES + 1, stored * USUAL_EXPANSION);
        let chunks = groups * self.table.leaves.len() as u64;
        let outline = Outline { footer_hash: 0, rows, groups, chunks, stored, decoded };
        ParquetFile::new(input, outline, block_size).cost(work, columns, workers)
    }

    /// False only if no row of the file with this `name` can meet the condition of a read. `bounds` gives
    /// what the log says of a column.
    pub fn may_match(
        &self,
        spec: ReadSpec<'_>,
        name: &str,
        mut bounds: impl FnMut(&LoggedColumn) -> Result<LoggedBounds>,
    ) -> Result<bool> {
        let schema = (spec.written as &dyn Any).downcast_ref::<TypedSchema>();
        let Some((condition, schema)) = spec.condition.zip(schema) else { return Ok(true) };
        let (whole, mut all) =
            (&schema.view()?.whole, Vec::from_iter(spec.fields.iter().map(|_| None)));
        for field in condition.fields() {
            let wanted = &spec.fields[field];
            let (Some(leaf), Usage::Operand { .. }) = (wanted.index, &wanted.usage) else {
                continue;
            };
            let node = &whole.fields[Node::holding(&whole.fields, leaf)];
            // Writers disagree on how the nulls of a field within a struct are counted.
            let at = self.columns.iter().position(|own| own.name == node.name);
            let Some(at) = at.filter(|_| matches!(node.shape, Shape::Scalar)) else { continue };
            let (leaf, own) = (&whole.leaves[leaf], &self.table.fields[at]);
            // Some writers order UUIDs as numbers with a sign, and the bounds of a geometry are those of a box.
            let is_unordered =
                matches!(self.columns[at].kind, LoggedType::Uuid | LoggedType::Geometry);
            if is_unordered || !self.table.leaves[own.leaves.start].is_stored_like(leaf) {
                continue;
            }
            let LoggedBounds { least, most, are_all_null } = bounds(&self.columns[at])?;
            let [least, most] = [least, most].map(|bound| bound?.value_in(leaf));
            let statistics = Statistics {
                least: least.as_deref(),
                most: most.as_deref(),
                are_signed: false,
                nulls: (are_all_null == Some(false)).then_some(0),
                has_only_nulls: are_all_null == Some(true),
            };
            all[field] = Some(bounds_of(leaf, statistics, true)).filter(|own| {
                match (&own.least, &own.most) {
                    (Value::Integer(least), Value::Integer(most)) => least <= most,
                    // Decimals come as text too, but are not in its order.
                    (Value::Text(least), Value::Text(most)) => match self.columns[at].kind {
                        LoggedType::Decimal { .. } => {
                            let number = |text| str::from_utf8(text).ok()?.parse::<f64>().ok();
                            number(least) <= number(most)
                        }
                        _ => least <= most,
                    },
                    _ => true,
                }
            });
        }
        Ok(condition.may_hold((spec.base.files, name), &all))
    }
}

fn checked_footer(
    run: &Run,
    input: &mut InputFile,
    logged: Option<u64>,
) -> Result<(Device, Footer)> {
    let device = device_of(run, input, drawlot_core::Format::Parquet)?;
    let footer = read_footer(run, &device, input)?;
    match (footer.rows(), logged) {
        (own, Some(logged)) if own != logged => {
            Err(Error::data(format!("it has {own} rows, but its table's log says {logged}"))
                .in_file(input.name()))
        }
        _ => Ok((device, footer)),
    }
}

/// The sizes of many files are added up, so a damaged one must not be near the limit.
fn stored_bytes(input: &InputFile) -> u64 {
    input.stamp().map_or(0, |stamp| stamp.len.min(1 << 44))
}
