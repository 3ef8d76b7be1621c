//! What the files of one dataset have in common.

use std::any::Any;
use std::borrow::Cow;

use super::partitions::Partitions;
use super::{Alignment, Column, Inspector, RecordWriter, WriteOptions};
use crate::records::Record;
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

    /// The column that `--key` names unless the user says otherwise.
    fn default_key(&self) -> Option<&'static str> {
        None
    }

    /// What must stand between two records that are handed on as one.
    fn between_records(&self) -> Vec<u8> {
        Vec::new()
    }

    /// Whether the records are sequences, whose [`bases`](Self::bases) can be counted.
    fn has_bases(&self) -> bool {
        false
    }

    /// The length of the sequences in one record, or in the two of a pair.
    fn bases(&self, _record: Record<'_>) -> Result<u64> {
        Ok(0)
    }

    /// Whether records have names that show which of them are mates.
    fn names_mates(&self) -> bool {
        false
    }

    /// The name by which a record's mates can be recognised. It is empty if records have none.
    fn mate_name(&self, _record: Record<'_>) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    /// What checks single records, if the format has rules that reading them does not enforce.
    fn inspector(&self) -> Option<Box<dyn Inspector>> {
        None
    }

    /// Whether the records are alignments, whose mates lie elsewhere in the same file.
    fn has_alignments(&self) -> bool {
        false
    }

    /// Reads a record into `alignment`, if the records [are such](Self::has_alignments).
    fn read_alignment(&self, _record: Record<'_>, _alignment: &mut Alignment) -> Result<()> {
        Ok(())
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
