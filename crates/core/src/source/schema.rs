//! What the files of one dataset have in common.

use std::any::Any;
use std::borrow::Cow;
use std::sync::Arc;

use super::partitions::Partitions;
use super::{
    Chosen, Column, Inspector, Joining, Projection, Reads, RecordWriter, Step, StoredColumns,
    ValueType, WriteOptions,
};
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

    /// Widens it so that the records of `other` can follow its own in one output, or fails.
    fn admit(&mut self, other: &dyn Schema, joining: Joining<'_>) -> Result<()>;

    /// Makes it the schema of the dataset called `name`, once all the files have been admitted. The
    /// partitions become columns if its records can take them.
    fn arrange(&mut self, _name: &str, _partitions: &Partitions) -> Result<()> {
        Ok(())
    }

    /// Fails if the files disagree on any column, so that whole records cannot be written.
    fn check_agreement(&self) -> Result<()> {
        Ok(())
    }

    /// Whether the records of some files are rewritten as they are read, which takes this very schema.
    fn rewrites_records(&self) -> bool {
        false
    }

    /// Its records with only the `chosen` columns, unless the files disagree on one of those.
    fn project(&self, _chosen: &[Chosen]) -> Result<Projection> {
        Err(Error::usage(format!("it is read as {}, which has no columns", self.format())))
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

    /// The schema to read the files with if their records are converted, where that is another.
    fn for_conversion(&self) -> Result<Option<Arc<dyn Schema>>> {
        Ok(None)
    }

    /// How its records become JSON, if they are rows that can be converted.
    /// If it `nests`, a cell of a table that holds an object or an array becomes that.
    fn json_rows(&self, _run: &Run, _nests: bool) -> Result<Option<JsonRows>> {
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
