//! Finds the schema, the batches and the dictionaries of a file or a stream.

use std::ops::Range;

use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::{Endianness, Message, root_as_footer, root_as_message};
use arrow_schema::{DataType, FieldRef, Schema};
use byteorder::{ByteOrder, LE};
use drawlot_blocks::{Device, Offset};
use drawlot_core::runtime::Run;
use drawlot_core::{Error, Result};

use super::damaged;
use crate::page::Prefetched;

/// What the file form starts and ends with.
const MAGIC: &[u8] = b"ARROW1";
/// This stands before the length of a message, except in old files.
const CONTINUATION: [u8; 4] = [0xff; 4];
/// A message of a stream is first taken to be no longer than this.
const USUAL_MESSAGE: u64 = 2 << 10;
/// The messages of a file are read this many at a time.
const AT_ONCE: usize = 256;

/// Where a batch is, or some values of a dictionary.
#[derive(Clone)]
pub(super) struct Block {
    /// Its message ends where its body starts.
    pub(super) start: u64,
    pub(super) body: Range<u64>,
    /// The numbers of its rows in the file, or of its values in their dictionary.
    pub(super) rows: Range<u64>,
}

#[derive(Default)]
pub(super) struct Contents {
    pub(super) schema: Option<Schema>,
    /// That of each dictionary among the fields, in their order.
    pub(super) dictionary_ids: Vec<i64>,
    /// Those that have rows.
    pub(super) batches: Vec<Block>,
    dictionaries: Vec<(i64, Block)>,
    /// In a stream, a dictionary holds only for the batches that follow it.
    is_stream_form: bool,
}

pub(super) fn read_bytes(run: &Run, device: &Device, range: Range<u64>) -> Result<Vec<u8>> {
    if range.start > range.end || range.end > device.len() {
        return Err(damaged("it is cut short"));
    }
    run.budget.for_pages().check(range.end - range.start, "its metadata")?;
    let mut bytes = vec![0; (range.end - range.start) as usize];
    Ok(device.read_at(Offset(range.start), &mut bytes).map(|()| bytes)?)
}

/// Where a message lies in the bytes that start with its length. It is empty at the end of a stream.
fn framed(bytes: &[u8]) -> Result<Range<usize>> {
    let start = if bytes.starts_with(&CONTINUATION) { 8 } else { 4 };
    let len = bytes.get(start - 4..start).ok_or_else(|| damaged("it is cut short"))?;
    Ok(start..start + LE::read_u32(len) as usize)
}

pub(super) fn message_in(bytes: &[u8]) -> Result<Message<'_>> {
    let message = bytes.get(framed(bytes)?).and_then(|own| root_as_message(own).ok());
    message.ok_or_else(|| damaged("a message makes no sense"))
}

impl Contents {
    pub(super) fn read(run: &Run, device: &Device) -> Result<Self> {
        let front = read_bytes(run, device, 0..device.len().min(8))?;
        let mut own = Self { is_stream_form: !front.starts_with(MAGIC), ..Self::default() };
        if front.starts_with(b"FEA1") {
            return Err(Error::data(
                "this is Feather of version 1, which is not Arrow; write it again as version 2",
            ));
        } else if !own.is_stream_form {
            own.read_file(run, device)?;
        } else if front.starts_with(&CONTINUATION) || front.get(3) == Some(&0) {
            own.read_stream(run, device)?;
        } else {
            return Err(Error::data("it does not start as Arrow does; name the right --format"));
        }
        Ok(own)
    }

    fn read_stream(&mut self, run: &Run, device: &Device) -> Result<()> {
        let mut start = 0;
        while start < device.len() {
            let mut bytes =
                read_bytes(run, device, start..device.len().min(start + USUAL_MESSAGE))?;
            let place = framed(&bytes)?;
            let end = start + place.end as u64;
            if place.is_empty() {
                return (end == device.len())
                    .then_some(())
                    .ok_or_else(|| damaged("bytes follow its end"));
            } else if place.end > bytes.len() {
                bytes = read_bytes(run, device, start..end)?;
            }
            start = self.add(run, device, start..end, &bytes)?;
        }
        Ok(())
    }

    fn read_file(&mut self, run: &Run, device: &Device) -> Result<()> {
        let end = device.len().saturating_sub(4 + MAGIC.len() as u64);
        let tail = read_bytes(run, device, end..device.len())?;
        let len = tail.strip_suffix(MAGIC).filter(|len| len.len() == 4).map(LE::read_u32);
        let start = len
            .and_then(|len| end.checked_sub(len.into()))
            .ok_or_else(|| damaged("it is cut short"))?;
        let bytes = read_bytes(run, device, start..end)?;
        let footer = root_as_footer(&bytes).map_err(|_| damaged("its footer makes no sense"))?;
        footer.schema().map_or(Ok(()), |schema| self.set_schema(schema))?;
        let place = |block: &arrow_ipc::Block| {
            let (start, len) = (block.offset() as u64, block.metaDataLength() as u64);
            let end = start.checked_add(len).filter(|&end| end <= device.len() && len > 0);
            end.map(|end| start..end).ok_or_else(|| damaged("a batch lies outside it"))
        };
        let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten();
        let mut read = Prefetched::default();
        for places in blocks.map(place).collect::<Result<Vec<_>>>()?.chunks(AT_ONCE) {
            run.budget
                .for_pages()
                .check(places.iter().map(|own| own.end - own.start).sum(), "its metadata")?;
            read.read(device, places.to_vec())?;
            places
                .iter()
                .try_for_each(|own| self.add(run, device, own.clone(), read.get(own)).map(drop))?;
        }
        Ok(())
    }

    fn set_schema(&mut self, schema: arrow_ipc::Schema<'_>) -> Result<()> {
        fn list_ids(field: arrow_ipc::Field<'_>, ids: &mut Vec<i64>) {
            ids.extend(field.dictionary().map(|own| own.id()));
            field.children().into_iter().flatten().for_each(|child| list_ids(child, ids));
        }
        if self.schema.is_some() {
            return Err(damaged("it has two schemas"));
        } else if schema.endianness() != Endianness::Little {
            return Err(Error::data(
                "it is Arrow from a big-endian machine, which drawlot does not read",
            ));
        }
        self.schema = Some(try_fb_to_schema(schema).map_err(damaged)?);
        schema
            .fields()
            .into_iter()
            .flatten()
            .for_each(|own| list_ids(own, &mut self.dictionary_ids));
        Ok(())
    }

    /// Notes the message at this `place`, whose `bytes` have been read. Returns where its body ends.
    fn add(&mut self, run: &Run, device: &Device, place: Range<u64>, bytes: &[u8]) -> Result<u64> {
        let message = message_in(bytes)?;
        let end =
            place.end.checked_add(message.bodyLength() as u64).filter(|&end| end <= device.len());
        let body = place.end..end.ok_or_else(|| damaged("it is cut short"))?;
        // A plan may do work for each row before it reads one, so a false count must not be believed.
        // Runs and nulls alone take no bytes for each row.
        let is_sparse = |field: &FieldRef| {
            matches!(field.data_type(), DataType::RunEndEncoded(..) | DataType::Null)
        };
        let has_only_sparse =
            self.schema.as_ref().is_some_and(|own| own.fields.iter().all(is_sparse));
        let most = (body.end - body.start)
            .saturating_mul(1 << 18)
            .max(1 << if has_only_sparse { 31 } else { 24 });
        let block = |first: u64, len: i64| {
            let end =
                first.checked_add(len as u64).filter(|&end| len as u64 <= most && end < 1 << 56);
            let rows =
                first..end.ok_or_else(|| damaged("a batch has more rows than it can hold"))?;
            Ok::<_, Error>(Block { start: place.start, body: body.clone(), rows })
        };
        if let Some(schema) = message.header_as_schema() {
            self.set_schema(schema)?;
        } else if let Some(batch) = message.header_as_record_batch() {
            self.batches.extend(
                Some(block(self.rows(), batch.length())?).filter(|own| !own.rows.is_empty()),
            );
        } else if let Some(batch) = message.header_as_dictionary_batch() {
            let earlier =
                self.dictionaries.iter().rfind(|(id, _)| batch.isDelta() && *id == batch.id());
            let (first, len) = (
                earlier.map_or(0, |own| own.1.rows.end),
                batch.data().map_or(0, |own| own.length()),
            );
            self.dictionaries.push((batch.id(), block(first, len)?));
        } else {
            return Err(Error::data("it holds tensors or other messages of Arrow, and no table"));
        }
        let listed = size_of_val(&self.batches[..]) + size_of_val(&self.dictionaries[..]);
        run.budget.for_pages().check(listed as u64, "the list of its batches")?;
        run.reporter.check_cancelled().map(|()| body.end)
    }

    pub(super) fn rows(&self) -> u64 {
        self.batches.last().map_or(0, |last| last.rows.end)
    }

    /// The blocks that make the dictionary with this `id`, as it stands for a `batch`.
    pub(super) fn dictionary(&self, id: i64, batch: &Block) -> Vec<&Block> {
        let end = self
            .dictionaries
            .partition_point(|(_, own)| !self.is_stream_form || own.start < batch.start);
        let mut blocks = Vec::new();
        for (_, block) in self.dictionaries[..end].iter().rev().filter(|own| own.0 == id) {
            blocks.push(block);
            if block.rows.start == 0 {
                break;
            }
        }
        blocks.reverse();
        blocks
    }

    /// Whether a dictionary is replaced, so that its values may be more than its indices can number.
    pub(super) fn replaces_dictionaries(&self) -> bool {
        self.dictionaries.iter().filter(|own| own.1.rows.start == 0).count()
            > self.dictionary_ids.len()
    }
}
