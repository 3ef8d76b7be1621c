//! Writes generated rows, which come as lines of fields with tabs between them, as Parquet.

use std::io::Write;
use std::sync::Arc;

use drawlot_core::records::Record;
use drawlot_core::runtime::{RowGroupSizes, Run};
use drawlot_core::source::{PartitionType, RecordWriter, Schema, WriteOptions};
use drawlot_core::{Format, Result};

use super::schema::TypedSchema;
use super::table::{Table, partition_cell, partition_column};

struct FromLines {
    table: Arc<Table>,
    writer: Box<dyn RecordWriter>,
    row: Vec<u8>,
}

/// A writer of these columns, in the format that the `options` give.
pub fn writer_of_lines(
    run: &Run,
    columns: &[(&str, PartitionType)],
    options: WriteOptions,
) -> Result<Box<dyn RecordWriter>> {
    let columns = Vec::from_iter(columns.iter().map(|&(name, kind)| partition_column(name, kind)));
    let schema = TypedSchema::default().with_columns(&columns)?;
    let (writer, table) = (schema.writer(run, options)?, schema.view()?.written.clone());
    Ok(Box::new(FromLines { table, writer, row: Vec::new() }))
}

impl RecordWriter for FromLines {
    fn begin(&mut self, out: &mut dyn Write) -> Result<()> {
        self.writer.begin(out)
    }

    fn put(&mut self, line: Record<'_>, out: &mut dyn Write) -> Result<()> {
        self.row.clear();
        for (leaf, text) in
            self.table.leaves.iter().zip(line.whole()?.split(|byte| b"\t\n".contains(byte)))
        {
            partition_cell(&mut self.row, leaf, Some(text));
        }
        self.writer.put(Record::Bytes(&self.row), out)
    }

    fn compression(&self) -> Option<drawlot_core::Compression> {
        self.writer.compression()
    }

    fn row_groups(&self) -> Option<RowGroupSizes> {
        self.writer.row_groups()
    }

    fn binary_format(&self) -> Option<Format> {
        self.writer.binary_format()
    }

    fn finish(&mut self, out: &mut dyn Write) -> Result<()> {
        self.writer.finish(out)
    }
}
