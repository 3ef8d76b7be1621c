//! The footer, which gives a file's schema, its row groups, and the place of each column chunk.

use std::ops::Range;

use drawlot_blocks::{Device, Offset, Traffic};
use drawlot_core::runtime::Run;
use drawlot_core::{Error, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::description::{Description, Elements, KeyValue};
use super::statistics::Statistics;
use super::thrift_reader::{Kind, Malformed, Parsed, Reader};
use super::thrift_writer::Writer;
use crate::damage::{damaged, placed};
use crate::page::PageMemory;

/// What a file starts and ends with.
pub(crate) const MAGIC: &[u8; 4] = b"PAR1";
const ENCRYPTED_MAGIC: &[u8; 4] = b"PARE";
/// How much of an object's end is asked for at first, in the hope that the footer lies in it.
pub(crate) const TAIL_OF_OBJECT: u64 = 64 << 10;
const TAIL_OF_FILE: u64 = 4 << 10;
/// About how much memory it takes to read and write one column, apart from its values.
const COLUMN_BYTES: u64 = 2 << 10;

/// Longer statistics are not kept. They are those of long texts, by which nobody filters.
const LONGEST_STATISTICS: usize = 256;

/// No file has more rows. Sums over many files then cannot overflow.
const MOST_ROWS: u64 = 1 << 44;

/// The pages of one leaf column in one row group.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chunk {
    /// They start with the dictionary, if there is one.
    pub(crate) bytes: Range<u64>,
    pub(crate) decoded: u64,
    /// The number of values, nulls included.
    pub(crate) values: u64,
    /// The size of the dictionary, and the number of data pages, or 0 if the footer does not say.
    pub(crate) dictionary_len: u32,
    pub(crate) pages: u32,
    offset_index_at: u64,
    offset_index_len: u32,
    column_index_at: u64,
    column_index_len: u32,
    /// Where its statistics are among those that the footer keeps.
    statistics: Range<u32>,
    pub(crate) codec: u8,
}

pub(crate) struct RowGroup {
    /// The numbers of its rows in the file. There is at least one.
    pub(crate) rows: Range<u64>,
    pub(crate) chunks: Vec<Chunk>,
}

#[derive(Default)]
pub(crate) struct Footer {
    pub(crate) description: Description,
    pub(crate) groups: Vec<RowGroup>,
    /// The program that wrote the file.
    pub(crate) writer: String,
    /// The hash of its bytes, which changes with nearly any change to the file.
    pub(crate) hash: u64,
    /// The number of rows that it gives, if its row groups add up to another.
    pub(crate) stale_total: Option<u64>,
    /// The statistics of the chunks, as they are stored.
    statistics: Vec<u8>,
    /// For each leaf, whether its statistics are known to go by the order of its type.
    pub(crate) has_usual_order: Vec<bool>,
}

impl Chunk {
    pub(crate) fn len(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    pub(crate) fn offset_index(&self) -> Option<Range<u64>> {
        let (start, len) = (self.offset_index_at, u64::from(self.offset_index_len));
        (start > 0 && len > 0).then_some(start..start + len)
    }

    pub(crate) fn column_index(&self) -> Option<Range<u64>> {
        let (start, len) = (self.column_index_at, u64::from(self.column_index_len));
        (start > 0 && len > 0).then_some(start..start + len)
    }

    /// Adds to the `statistics`, and sets `is_elsewhere` if the pages are in another file.
    fn parse(
        input: &mut Reader<'_>,
        kind: Kind,
        statistics: &mut Vec<u8>,
        is_elsewhere: &mut bool,
    ) -> Parsed<Self> {
        let (mut chunk, mut len, mut data, mut dictionary) = (Self::default(), None::<u64>, 0, 0);
        input.structure(kind, |input, id, kind| match id {
            1 => input.binary(kind).map(|path| *is_elsewhere |= !path.is_empty()),
            3 => input.structure(kind, |input, id, kind| match id {
                4 => input.natural(kind).map(|codec| chunk.codec = codec),
                5 => input.natural(kind).map(|values| chunk.values = values),
                6 => input.integer(kind).map(|bytes| chunk.decoded = bytes.max(0) as u64),
                7 => input.natural(kind).map(|bytes| len = Some(bytes)),
                9 => input.integer(kind).map(|at| data = at),
                11 => input.integer(kind).map(|at| dictionary = at),
                12 => {
                    let (before, start) = (input.rest, statistics.len() as u32);
                    input.skip(kind)?;
                    let own = &before[..before.len() - input.rest.len()];
                    statistics.extend(if own.len() <= LONGEST_STATISTICS { own } else { &[] });
                    chunk.statistics = start..statistics.len() as u32;
                    Ok(())
                }
                13 => {
                    // It serves only predictions, so a list that makes no sense is no fault.
                    chunk.pages = count_data_pages(&mut input.clone(), kind).unwrap_or(0);
                    input.skip(kind)
                }
                _ => input.skip(kind),
            }),
            4 => input.integer(kind).map(|at| chunk.offset_index_at = at.max(0) as u64),
            5 => input.integer(kind).map(|len| chunk.offset_index_len = len.max(0) as u32),
            6 => input.integer(kind).map(|at| chunk.column_index_at = at.max(0) as u64),
            7 => input.integer(kind).map(|len| chunk.column_index_len = len.max(0) as u32),
            _ => input.skip(kind),
        })?;
        // Some writers give 0 as the place of a page that does not exist.
        let start = [data, dictionary].into_iter().filter(|&at| at > 0).min().unwrap_or(0) as u64;
        chunk.dictionary_len = (data.max(0) as u64).saturating_sub(start).try_into().unwrap_or(0);
        Ok(Self { bytes: start..start + len.ok_or(Malformed::Invalid)?, ..chunk })
    }
}

/// Reads a chunk's list of how many pages it has of each type and encoding.
fn count_data_pages(input: &mut Reader<'_>, kind: Kind) -> Parsed<u32> {
    const DICTIONARY_PAGE: i64 = 2;
    let mut total = 0u32;
    input.list(kind, |input, kind| {
        let (mut page_type, mut count) = (0, 0);
        input.structure(kind, |input, id, kind| match id {
            1 => input.integer(kind).map(|own| page_type = own),
            3 => input.integer(kind).map(|own| count = own),
            _ => input.skip(kind),
        })?;
        if page_type != DICTIONARY_PAGE {
            total = total.saturating_add(count.try_into().unwrap_or(0));
        }
        Ok(())
    })?;
    Ok(total)
}

/// Reads the list of the columns' orders.
fn parse_orders(input: &mut Reader<'_>, kind: Kind) -> Parsed<Vec<bool>> {
    const ORDER_OF_TYPE: i64 = 1;
    let mut orders = Vec::new();
    input.list(kind, |input, kind| {
        let is_usual = orders.push_mut(false);
        input.structure(kind, |input, id, kind| {
            input.skip(kind).map(|()| *is_usual = id == ORDER_OF_TYPE)
        })
    })?;
    Ok(orders)
}

fn encrypted() -> Error {
    Error::data("this Parquet file is encrypted; write a decrypted copy with its keys")
}

impl Footer {
    /// About how much memory it takes.
    pub(crate) fn held_bytes(&self) -> u64 {
        let Description { elements, key_values, .. } = &self.description;
        let described = Writer::whole(|out| {
            elements.write(out);
            KeyValue::write_all(key_values, out);
        });
        let groups =
            self.groups.iter().map(|group| size_of_val(group) + size_of_val(&group.chunks[..]));
        (2 * described.len() + self.statistics.len() + groups.sum::<usize>()) as u64
    }

    pub(crate) fn rows(&self) -> u64 {
        self.groups.last().map_or(0, |group| group.rows.end)
    }

    pub(crate) fn statistics(&self, chunk: &Chunk) -> Statistics<'_> {
        let Range { start, end } = chunk.statistics;
        Statistics::parse(&self.statistics[start as usize..end as usize], chunk.values)
    }

    pub(crate) fn read(run: &Run, device: &Device, is_remote: bool) -> Result<Self> {
        let tail = if is_remote { TAIL_OF_OBJECT } else { TAIL_OF_FILE };
        Self::read_from_tail(run, &device.counted_as(Traffic::Check), tail.min(device.len()))
            .map_err(|error| placed(error, |error| error.in_file(device.name())))
    }

    fn read_from_tail(run: &Run, device: &Device, tail_len: u64) -> Result<Self> {
        let mut tail = vec![0; tail_len as usize];
        device.read_at(Offset(device.len() - tail_len), &mut tail)?;
        let len = match tail.split_last_chunk::<4>() {
            Some((_, ENCRYPTED_MAGIC)) => return Err(encrypted()),
            Some((&[.., a, b, c, d], MAGIC)) => u64::from(u32::from_le_bytes([a, b, c, d])),
            _ => {
                return Err(Error::data(
                    "it does not end as a Parquet file does, so it is cut short, still being \
                     written, compressed as a whole, or of another format, which -f can name",
                ));
            }
        };
        let start = device.len().checked_sub(len + 8).filter(|&start| start >= 4);
        let start = start.ok_or_else(|| damaged("its footer is longer than the file"))?;
        let memory = PageMemory::new(run);
        memory.reserve(len, "its footer")?;
        let mut bytes = vec![0; len as usize];
        let (front, back) = bytes.split_at_mut((len + 8).saturating_sub(tail_len) as usize);
        back.copy_from_slice(&tail[tail.len() - 8 - back.len()..tail.len() - 8]);
        if !front.is_empty() {
            device.read_at(Offset(start), front)?;
        }
        let footer = Self::parse(&bytes, start)?;
        let columns = footer.description.codecs.len() as u64;
        run.budget
            .for_pages()
            .check(columns * COLUMN_BYTES, &format!("a row group of {columns} columns"))?;
        Ok(footer)
    }

    /// The file's pages must lie before `start`.
    fn parse(bytes: &[u8], start: u64) -> Result<Self> {
        let mut footer = Self { hash: xxh3_64(bytes), ..Self::default() };
        let (mut elements, mut total, mut lists_groups) = (None, None::<u64>, false);
        let (mut is_encrypted, mut is_elsewhere) = (false, false);
        let parsed = Reader::new(bytes).structure(Kind::STRUCT, |input, id, kind| match id {
            2 => Elements::parse(input, kind).map(|schema| elements = Some(schema)),
            3 => input.natural(kind).map(|rows| total = Some(rows)),
            4 => {
                lists_groups = true;
                input.list(kind, |input, kind| footer.add_group(input, kind, &mut is_elsewhere))
            }
            5 => KeyValue::parse_all(input, kind).map(|all| footer.description.key_values = all),
            6 => {
                input.binary(kind).map(|name| footer.writer = String::from_utf8_lossy(name).into())
            }
            7 => {
                // It serves only filters, so a list that makes no sense is no fault.
                footer.has_usual_order = parse_orders(&mut input.clone(), kind).unwrap_or_default();
                input.skip(kind)
            }
            8 => input.skip(kind).map(|()| is_encrypted = true),
            _ => input.skip(kind),
        });
        let (Ok(()), Some(elements), Some(total), true) = (parsed, elements, total, lists_groups)
        else {
            return Err(damaged("its footer makes no sense"));
        };
        footer.description.elements = elements;
        if is_encrypted {
            return Err(encrypted());
        } else if is_elsewhere {
            return Err(Error::data(
                "it only lists other Parquet files; name their folder instead",
            ));
        }
        // Some writers leave the total at 0.
        footer.stale_total = Some(total).filter(|&total| total != 0 && total != footer.rows());
        footer.groups.iter().try_for_each(|group| group.check(start))?;
        if let Some(first) = footer.groups.first() {
            footer.description.codecs = first.chunks.iter().map(|chunk| chunk.codec).collect();
        }
        Ok(footer)
    }

    fn add_group(
        &mut self,
        input: &mut Reader<'_>,
        kind: Kind,
        elsewhere: &mut bool,
    ) -> Parsed<()> {
        let (mut chunks, mut rows) = (Vec::new(), None::<u64>);
        input.structure(kind, |input, id, kind| match id {
            1 => input.list(kind, |input, kind| {
                Chunk::parse(input, kind, &mut self.statistics, elsewhere)
                    .map(|chunk| chunks.push(chunk))
            }),
            3 => input.natural(kind).map(|count| rows = Some(count)),
            _ => input.skip(kind),
        })?;
        let rows = self.rows()..self.rows() + rows.ok_or(Malformed::Invalid)?;
        if rows.end > MOST_ROWS || rows.is_empty() && chunks.iter().any(|chunk| chunk.values > 0) {
            return Err(Malformed::Invalid);
        } else if !rows.is_empty() {
            chunks.shrink_to_fit();
            self.groups.push(RowGroup { rows, chunks });
        }
        Ok(())
    }
}

impl RowGroup {
    pub(crate) fn len(&self) -> u64 {
        self.rows.end - self.rows.start
    }

    fn check(&self, footer_start: u64) -> Result<()> {
        self.chunks.iter().try_for_each(|chunk| {
            if chunk.bytes.start < 4 || chunk.bytes.end > footer_start {
                Err(damaged("its footer puts a column outside the file"))
            } else if chunk.values < self.len() {
                Err(damaged("a column has fewer values than its row group has rows"))
            } else {
                Ok(())
            }
        })
    }
}
