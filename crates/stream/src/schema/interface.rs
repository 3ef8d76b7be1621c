//! The text schema as the engine sees it.

use std::any::Any;
use std::sync::Arc;

use drawlot_core::infer::JsonRows;
use drawlot_core::runtime::Run;
use drawlot_core::source::{
    Chosen, Column, Inspector, Joining, Partitions, Projection, Reads, RecordWriter, Schema, Step,
    WriteOptions, unlike_kinds,
};
use drawlot_core::{Format, Layout, Message, Result};

use super::TextSchema;
use crate::fields::{fixed_names, holds_reads, into_operand};
use crate::inspect::TextInspector;
use crate::write::{JsonArrayWriter, json_rows};

impl Schema for TextSchema {
    fn format(&self) -> Format {
        self.dialect.format
    }

    fn layout(&self) -> Layout {
        self.to_layout()
    }

    fn header(&self) -> &[u8] {
        &self.header
    }

    fn describe(&self) -> String {
        let codec = self.codec.map_or(String::new(), |codec| format!(" in {codec}"));
        format!("{}{codec}", self.dialect.format)
    }

    fn note(&self) -> Option<String> {
        let titles = self.title_lines();
        (titles > 0 && !self.is_header_given).then(|| {
            format!(
                "{titles} line(s) above the column names travel with the header; --header-lines \
                 overrides that"
            )
        })
    }

    fn admit(&mut self, other: &dyn Schema, joining: Joining<'_>) -> Result<()> {
        let Some(other) = (other as &dyn Any).downcast_ref::<Self>() else {
            return Err(unlike_kinds(self, other, joining.lead));
        };
        self.join(other, joining.lead).or_else(|refusal| {
            match self.format().is_table() && other.format().is_table() {
                true => self.join_by_name(other, joining, refusal),
                false => Err(refusal),
            }
        })
    }

    fn arrange(&mut self, _: &str, _: &Partitions) -> Result<()> {
        self.widen_header()
    }

    fn check_agreement(&self) -> Result<()> {
        self.by_name.mismatches.check(&[""; 0])
    }

    fn rewrites_records(&self) -> bool {
        self.by_name.is_used()
    }

    fn project(&self, chosen: &[Chosen]) -> Result<Projection> {
        self.projection(chosen)
    }

    fn column(&self, name: &str) -> Result<Column> {
        let column = self.find_column(name)?;
        if let Some(at) = column.index.filter(|_| self.by_name.is_used()) {
            self.by_name
                .mismatches
                .check(self.cell_names().0.get(at..=at).unwrap_or(&[String::new()]))?;
        }
        Ok(column)
    }

    fn operand(&self, path: &[Step]) -> Result<Column> {
        Ok(into_operand(self.column(&Step::spell(path))?, self.dialect.format, path))
    }

    fn column_names(&self) -> Vec<String> {
        match self.dialect.format {
            Format::Csv | Format::Tsv => self.decoded_names().collect(),
            format => fixed_names(format).collect(),
        }
    }

    fn between_records(&self) -> Vec<u8> {
        match self.dialect.format {
            Format::Json => JsonArrayWriter::between_elements(self.dialect.encoding),
            _ => Vec::new(),
        }
    }

    fn reads(&self) -> Option<&dyn Reads> {
        holds_reads(self.dialect.format).then_some(self)
    }

    fn inspector(&self) -> Option<Box<dyn Inspector>> {
        Some(Box::new(TextInspector::new(&self.dialect, &self.header)?))
    }

    /// The shared dialect finds the same rows in every file, but perhaps not the same values.
    fn for_conversion(&self) -> Result<Option<Arc<dyn Schema>>> {
        self.has_mixed_quoting.then(|| Ok(Arc::new(self.requoted()?) as _)).transpose()
    }

    fn json_rows(&self, _: &Run, nests: bool) -> Result<Option<JsonRows>> {
        let names = self.decoded_names().filter(|_| self.dialect.format.is_table());
        let names = names.chain(self.listed_fields.iter().cloned());
        Ok(json_rows(&self.dialect, names, self.code_page, nests))
    }

    fn writer(&self, run: &Run, write_options: WriteOptions) -> Result<Box<dyn RecordWriter>> {
        if write_options.escapes_formulas {
            let format = self.dialect.format;
            let text = format!(
                "records of {format} are copied as they are, so --escape-formulas changes \
                 nothing"
            );
            run.reporter.note(Message::new("flag-without-effect", text));
        }
        self.choose_writer(write_options)
    }
}
