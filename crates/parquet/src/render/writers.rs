//! The writer of JSON Lines, CSV and TSV.

use std::io::Write;
use std::sync::Arc;

use drawlot_core::Result;
use drawlot_core::records::Record;
use drawlot_core::runtime::{Allowance, Budget};
use drawlot_core::source::RecordWriter;
use drawlot_core::value::{Formulas, header_row, write_present_cell};

use super::json::Row;
use crate::damage::placed;
use crate::table::{LogicalType, Shape, Table};

pub(crate) struct TextWriter {
    table: Arc<Table>,
    /// `None` for JSON Lines.
    delimiter: Option<u8>,
    /// What messages call the input.
    name: String,
    line: Vec<u8>,
    field: Vec<u8>,
    scratch: Vec<u8>,
    longest: Allowance,
    formulas: Formulas,
}

impl TextWriter {
    pub(crate) fn new(
        budget: Budget,
        table: Arc<Table>,
        delimiter: Option<u8>,
        name: String,
        escapes_formulas: bool,
    ) -> Self {
        let [line, field, scratch] = Default::default();
        Self {
            table,
            delimiter,
            name,
            line,
            field,
            scratch,
            longest: budget.for_pages(),
            formulas: Formulas::new(escapes_formulas),
        }
    }

    /// A record is two rows if it is an interleaved pair.
    fn for_each_line(
        &mut self,
        record: Record<'_>,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let bytes = record.whole()?;
        let mut rows = &bytes[..];
        while !rows.is_empty() {
            self.make_line(&mut rows)
                .map_err(|error| placed(error, |error| error.in_file(&self.name)))?;
            visit(&self.line)?;
        }
        Ok(())
    }

    /// Makes the line of the first row of `rows`, which then hold the others.
    fn make_line(&mut self, rows: &mut &[u8]) -> Result<()> {
        let Self { table, delimiter, line, field, scratch, longest, formulas, .. } = self;
        let mut rest = *rows;
        let mut row = Row::take(&table.leaves, &mut rest, (scratch, *longest));
        *rows = &rows[rows.len() - rest.len()..];
        line.clear();
        match *delimiter {
            None => row.object(&table.fields, line)?,
            Some(delimiter) => {
                for (at, node) in table.fields.iter().enumerate() {
                    line.extend((at > 0).then_some(delimiter));
                    field.clear();
                    // An empty line is no row, so a lone null is written like an empty string.
                    if row.plain(node, field)? || table.fields.len() == 1 {
                        if matches!(node.shape, Shape::Scalar)
                            && matches!(
                                table.leaves[node.leaves.start].logical_type,
                                LogicalType::Text | LogicalType::Bytes
                            )
                        {
                            formulas.guard(field);
                        }
                        write_present_cell(line, field, delimiter);
                    }
                }
            }
        }
        line.push(b'\n');
        row.finish(line)
    }
}

impl RecordWriter for TextWriter {
    fn begin(&mut self, out: &mut dyn Write) -> Result<()> {
        let Some(delimiter) = self.delimiter else { return Ok(()) };
        let names = self.table.fields.iter().map(|field| &field.name[..]);
        Ok(out.write_all(&header_row(names, delimiter, &self.formulas))?)
    }

    fn for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        let [line, field, scratch] = Default::default();
        let (table, name) = (self.table.clone(), self.name.clone());
        Some(Box::new(Self {
            table,
            name,
            line,
            field,
            scratch,
            longest: Allowance::WORKERS_LINE,
            formulas: self.formulas.clone(),
            ..*self
        }))
    }

    fn warning(&self) -> Option<&'static str> {
        self.formulas.warning()
    }

    fn size_of(&mut self, record: Record<'_>) -> Result<u64> {
        let mut size = 0;
        self.for_each_line(record, |line| {
            size += line.len() as u64;
            Ok(())
        })
        .map(|()| size)
    }

    fn put(&mut self, record: Record<'_>, out: &mut dyn Write) -> Result<()> {
        self.for_each_line(record, |line| Ok(out.write_all(line)?))
    }
}
