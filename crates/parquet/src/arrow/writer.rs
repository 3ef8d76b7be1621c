//! Collects rows in batches, and writes those as a file or a stream of Arrow.
//!
//! A file may have only one dictionary for a column. So that grows from batch to batch, and is written last,
//! which the format allows: readers find it through the footer.

use std::io::Write;
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions, make_array};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::{ArrowError, DataType, Field, Schema};
use drawlot_core::codec::Compression;
use drawlot_core::records::{Record, RecordSlice};
use drawlot_core::runtime::{Allowance, RowGroupSizes, Run};
use drawlot_core::source::{RecordWriter, Verbatim, WriteOptions};
use drawlot_core::{Error, Format, Result};

use super::builder::{Builder, null_bytes};
use super::types::map_leaves;
use crate::table::{Cursor, Table};

enum Ipc {
    File(FileWriter<Vec<u8>>),
    Stream(StreamWriter<Vec<u8>>),
}

pub(crate) struct ArrowWriter {
    table: Arc<Table>,
    schema: Schema,
    /// For each leaf, the PLAIN byte arrays that its dictionary must start with.
    categories: Vec<Option<Vec<u8>>>,
    is_stream_form: bool,
    options: IpcWriteOptions,
    sizes: RowGroupSizes,
    for_dictionaries: Allowance,
    /// `None` until a file has been begun.
    ipc: Option<Ipc>,
    /// The rows of the next batch, and how many they are. There are no builders until the first.
    builders: Vec<Builder>,
    rows: usize,
}

fn failure(cause: ArrowError) -> Error {
    Error::data(format!("the rows cannot be written as Arrow ({cause}); write Parquet"))
}

impl ArrowWriter {
    pub(crate) fn new(
        run: &Run,
        options: &WriteOptions,
        table: Arc<Table>,
        schema: Schema,
        categories: Vec<Option<Vec<u8>>>,
    ) -> Result<Self> {
        let codec = match options.compression {
            None | Some(Compression::None) => None,
            Some(Compression::Zstd) => Some(CompressionType::ZSTD),
            Some(other) => {
                return Err(Error::usage(format!(
                    "Arrow has no codec {other}; --compress takes zstd for it"
                )));
            }
        };
        for field in &schema.fields {
            run.budget.for_row().check(null_bytes(field.data_type()), "a row")?;
        }
        Ok(Self {
            table,
            schema,
            categories,
            is_stream_form: options.is_stream_form,
            options: IpcWriteOptions::default().try_with_compression(codec).map_err(failure)?,
            sizes: run.budget.row_groups(options)?.0,
            for_dictionaries: run.budget.for_row(),
            ipc: None,
            builders: Vec::new(),
            rows: 0,
        })
    }

    fn make_builders(&mut self) -> Result<()> {
        self.builders =
            self.schema.fields.iter().map(|own| Builder::new(own.data_type())).collect();
        let builders = self.builders.iter_mut().flat_map(Builder::leaves);
        for ((builder, leaf), categories) in builders.zip(&self.table.leaves).zip(&self.categories)
        {
            for value in crate::categories::each(categories.as_deref().unwrap_or_default()) {
                builder.index_of(leaf, value)?;
            }
        }
        Ok(())
    }

    /// Passes on what has been encoded.
    fn flush(&mut self, out: &mut dyn Write) -> Result<&mut Ipc> {
        let (schema, options) = (&self.schema, self.options.clone());
        let ipc = match (&mut self.ipc, self.is_stream_form) {
            (Some(ipc), _) => ipc,
            (none, true) => none.insert(Ipc::Stream(
                StreamWriter::try_new_with_options(Vec::new(), schema, options).map_err(failure)?,
            )),
            (none, false) => none.insert(Ipc::File(
                FileWriter::try_new_with_options(Vec::new(), schema, options).map_err(failure)?,
            )),
        };
        let encoded = match ipc {
            Ipc::File(writer) => writer.get_mut(),
            Ipc::Stream(writer) => writer.get_mut(),
        };
        out.write_all(&std::mem::take(encoded))?;
        Ok(ipc)
    }

    fn write_batch(&mut self, keeps_dictionaries: bool, out: &mut dyn Write) -> Result<()> {
        let arrays =
            self.builders.iter_mut().map(|own| own.finish(keeps_dictionaries).map(make_array));
        let arrays = arrays.collect::<Result<Vec<_>, _>>().map_err(failure)?;
        let fields = self.schema.fields.iter().zip(&arrays);
        let fields =
            fields.map(|(field, own)| Field::clone(field).with_data_type(own.data_type().clone()));
        let options =
            RecordBatchOptions::new().with_row_count(Some(std::mem::take(&mut self.rows)));
        let batch = RecordBatch::try_new_with_options(
            Schema::new(Vec::from_iter(fields)).into(),
            arrays,
            &options,
        );
        match self.flush(out)? {
            Ipc::File(writer) => batch.and_then(|batch| writer.write(&batch)),
            Ipc::Stream(writer) => batch.and_then(|batch| writer.write(&batch)),
        }
        .map_err(failure)?;
        if !keeps_dictionaries {
            self.builders.clear();
        }
        self.flush(out).map(drop)
    }
}

impl RecordWriter for ArrowWriter {
    fn begin(&mut self, _: &mut dyn Write) -> Result<()> {
        Ok(())
    }

    fn put(&mut self, record: Record<'_>, out: &mut dyn Write) -> Result<()> {
        if self.builders.is_empty() {
            self.make_builders()?;
        }
        let bytes = record.whole()?;
        // A record is two rows if it is an interleaved pair.
        let (mut rows, Table { fields, leaves, .. }) = (&bytes[..], &*self.table);
        while !rows.is_empty() {
            let row = &mut Cursor::take(leaves, &mut rows);
            self.builders
                .iter_mut()
                .zip(fields)
                .try_for_each(|(own, node)| own.append(node, leaves, row))?;
            row.finish()?;
            self.rows += 1;
        }
        let add = |[rows, kept]: [usize; 2], [more, more_kept]: [usize; 2]| {
            [rows + more, kept + more_kept]
        };
        let [rows, dictionaries] =
            self.builders.iter().map(Builder::held_bytes).fold([self.rows, 0], add);
        if self.is_stream_form && rows + dictionaries >= self.sizes.bytes {
            return self.write_batch(false, out);
        }
        self.for_dictionaries.check(dictionaries as u64, "the categories of an output")?;
        if rows >= self.sizes.bytes { self.write_batch(true, out) } else { Ok(()) }
    }

    fn for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        Some(Box::new(Verbatim::default()))
    }

    fn put_written<'b>(
        &mut self,
        written: RecordSlice<'b>,
        out: &mut dyn Write,
    ) -> Result<&'b [u8]> {
        written.iter().try_for_each(|(_, row)| self.put(Record::Bytes(row), out)).map(|()| &[][..])
    }

    fn restart(&mut self) {
        (self.ipc, self.builders, self.rows) = (None, Vec::new(), 0);
    }

    fn compression(&self) -> Option<Compression> {
        Some(Compression::None)
    }

    fn row_groups(&self) -> Option<RowGroupSizes> {
        Some(self.sizes)
    }

    fn binary_format(&self) -> Option<Format> {
        Some(Format::Arrow)
    }

    fn finish(&mut self, out: &mut dyn Write) -> Result<()> {
        let mut has_dictionaries = false;
        map_leaves(&self.schema.fields, &mut |field| {
            has_dictionaries |= matches!(field.data_type(), DataType::Dictionary(..));
            field.clone()
        });
        if self.builders.is_empty() {
            self.make_builders()?;
        }
        // The dictionaries of a file go with its last batch, even if that is empty.
        if self.rows > 0 || has_dictionaries && !self.is_stream_form {
            self.write_batch(false, out)?;
        }
        match self.flush(out)? {
            Ipc::File(writer) => writer.finish(),
            Ipc::Stream(writer) => writer.finish(),
        }
        .map_err(failure)?;
        self.flush(out).map(drop)
    }
}
