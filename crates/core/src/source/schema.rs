//! What the files of one dataset have in common.

use std::any::Any;
use std::borrow::Cow;

use super::partitions::Partitions;
use super::{Column, Inspector, Reads, RecordWriter, Step, StoredColumns, ValueType, WriteOptions};
use crate::infer::JsonRows;
use crate::runtime::Run;
use crate::{Error, Format, Layout, Result};

/// The format, the header and the columns of a file. A dataset keeps the schema of its first file
/// that is not blank, and holds the other files to it.
pub trait Schema: Any + Send + Sync {
    fn format(&self) -> Format;

    fn layout(&self) -> Layout {
        Layout::PLAIN
    }

    /// The bytes that are written before the records.
    fn header(&self) -> &[u8] {
        &[]
    }

    /// What a catalog or a worker of a cluster keeps of it, to know it without reading a file.
    fn stored(&self) -> Cow<'_, [u8]> {
        self.header().into()
    }

    /// What `explain` calls this kind of file.
    fn describe(&self) -> String {
        self.format().to_string()
    }

    /// What the user should know about how the file was understood, if anything.
    fn note(&self) -> Option<String> {
        None
    }

    /// What may be wrong with an output that joins the records of all the admitted files, if anything.
    fn warning(&self) -> Option<String> {
        None
    }

    /// Fails unless the records of `other` can follow this schema's records in one output.
    /// `own_name` is the name of this schema's file, for the message.
    fn admit(&mut self, other: &dyn Schema, own_name: &str) -> Result<()>;

    /// Makes it the schema of the dataset called `name`, once all the files have been admitted. The
    /// partitions become columns if its records can take them. Only the `chosen` columns are written,
    /// if any are.
    fn arrange(&mut self, name: &str, _partitions: &Partitions, chosen: &[String]) -> Result<()> {
        if chosen.is_empty() {
            return Ok(());
        }
        let format = self.format();
        Err(Error::usage(format!("--columns is for Parquet; records of {format} are copied whole"))
            .in_file(name))
    }

    /// Finds the column that the user calls `name`.
    fn column(&self, name: &str) -> Result<Column>;

    /// Finds what a `path` in an expression leads to.
    fn operand(&self, path: &[Step]) -> Result<Column> {
        Ok(self.column(&Step::spell(path))?.into_operand(path, ValueType::Untyped))
    }

    /// The names of the columns, as far as they are known before any record is read.
    fn column_names(&self) -> Vec<String> {
        Vec::new()
    }

    /// What must be read for these `fields`, and for the records if they are wanted. `None` if a
    /// file is read whole in any case.
    fn stored_columns(&self, _fields: &[Column], _wants_records: bool) -> Option<StoredColumns> {
        None
    }

    /// What must stand between two records that are handed on as one.
    fn between_records(&self) -> Vec<u8> {
        Vec::new()
    }

    /// The records as sequencing reads, if they are such.
    fn reads(&self) -> Option<&dyn Reads> {
        None
    }

    /// What checks single records, if the format has rules that reading them does not enforce.
    fn inspector(&self) -> Option<Box<dyn Inspector>> {
        None
    }

    /// How its records become JSON, if they are rows of text that can be converted.
    fn json_rows(&self) -> Result<Option<JsonRows>> {
        Ok(None)
    }

    fn writer(&self, run: &Run, write_options: WriteOptions) -> Result<Box<dyn RecordWriter>>;
}

/// The error for a file that is of another kind than the one called `own_name`.
pub fn unlike_kinds(own: &dyn Schema, other: &dyn Schema, own_name: &str) -> Error {
    let (theirs, own) = (other.describe(), own.describe());
    Error::data(format!("it is {theirs}, but {own_name} is {own}; sample them apart"))
}

impl dyn Schema {
    /// Whether a catalog would keep the same of both.
    pub fn is_same_as(&self, other: &dyn Schema) -> bool {
        (self.stored(), self.layout()) == (other.stored(), other.layout())
    }
}
