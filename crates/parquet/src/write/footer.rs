//! Collects what must be said of each row group, and writes the offset indexes and the footer.
//! The numbers of the fields are those of the format's Thrift definition.

use std::io::{self, Read, Write};

use byteorder::{LE, ReadBytesExt};
use drawlot_blocks::{Io, Offset, Spool};
use drawlot_core::{Error, Result};

use super::group::EncodedGroup;
use crate::metadata::{KeyValue, Kind, MAGIC, Writer};
use crate::table::{Leaf, Table};

/// The end of a file that is being written.
pub(super) struct PendingFooter {
    offset_indexes: Spool,
    /// For each row group, its rows and its size. Then for each of its chunks, where it starts, the
    /// lengths of its offset index and of its metadata, and that metadata.
    groups: Spool,
    group_count: usize,
    rows: u64,
}

/// About the most that one row group adds to the footer.
pub(super) fn bytes_of_group(table: &Table) -> u64 {
    // Each bound of a byte array is cut to 64 bytes.
    let of_leaf = |leaf: &Leaf| 80 + leaf.path.len() + 2 * leaf.width.unwrap_or(64).min(64);
    table.leaves.iter().map(of_leaf).sum::<usize>() as u64
}

fn put_words<const N: usize>(out: &mut Spool, words: [u64; N]) -> io::Result<()> {
    out.write_all(words.map(u64::to_le_bytes).as_flattened())
}

fn take_words<const N: usize>(input: &mut impl Read) -> io::Result<[u64; N]> {
    let mut words = [0; N];
    input.read_u64_into::<LE>(&mut words).map(|()| words)
}

impl PendingFooter {
    /// Each of its two lists may keep up to `memory` bytes in memory.
    pub(super) fn new(io: &Io, memory: usize) -> Self {
        let (offset_indexes, groups) = (Spool::new(io, memory), Spool::new(io, memory));
        Self { offset_indexes, groups, group_count: 0, rows: 0 }
    }

    /// Notes a row group that has been written at `base`.
    pub(super) fn add(&mut self, group: &EncodedGroup, base: u64) -> Result<()> {
        put_words(
            &mut self.groups,
            [group.rows, group.chunks.iter().map(|chunk| chunk.decoded).sum()],
        )?;
        for chunk in &group.chunks {
            let (index, metadata) = (chunk.offset_index(base), chunk.metadata(base));
            put_words(
                &mut self.groups,
                [chunk.start(base), index.len() as u64, metadata.len() as u64],
            )?;
            self.groups.write_all(&metadata)?;
            self.offset_indexes.write_all(&index)?;
        }
        (self.group_count, self.rows) = (self.group_count + 1, self.rows + group.rows);
        Ok(())
    }

    /// Ends a file that has `written` bytes so far.
    pub(super) fn finish(
        &self,
        (table, key_values): (&Table, &[KeyValue]),
        written: u64,
        out: &mut dyn Write,
    ) -> Result<()> {
        let all = |spool: &Spool| Offset(0)..Offset(spool.len());
        io::copy(&mut self.offset_indexes.reader(all(&self.offset_indexes)), out)?;
        let (mut footer, mut len, mut index_at) = (Writer::default(), 0, written);
        footer.i32(1, 1);
        table.elements.write(&mut footer);
        footer.i64(3, self.rows);
        footer.list(4, Kind::STRUCT, self.group_count);
        let groups = &mut self.groups.reader(all(&self.groups));
        for _ in 0..self.group_count {
            footer.bytes.extend(row_group(groups, table.leaves.len(), &mut index_at)?);
            out.write_all(&footer.bytes)?;
            len += footer.bytes.drain(..).len();
        }
        KeyValue::write_all(key_values, &mut footer);
        footer.binary(6, concat!("drawlot version ", env!("CARGO_PKG_VERSION")).as_bytes());
        // Each column's statistics are in the order that its type defines.
        footer.list(7, Kind::STRUCT, table.leaves.len());
        table.leaves.iter().for_each(|_| footer.bare_structure(|order| order.structure(1, |_| {})));
        footer.bytes.push(0);
        let len = i32::try_from(len + footer.bytes.len()).map_err(|_| {
            Error::limit("the output has too many row groups for one footer; more --memory makes larger ones")
        })?;
        Ok(out.write_all(&[&footer.bytes[..], &len.to_le_bytes(), MAGIC].concat())?)
    }
}

/// The next row group of the log, whose first offset index is at `index_at`.
fn row_group(log: &mut impl Read, leaves: usize, index_at: &mut u64) -> Result<Vec<u8>> {
    let ([rows, size], mut out) = (take_words(log)?, Writer::default());
    out.list(1, Kind::STRUCT, leaves);
    for _ in 0..leaves {
        let [start, index_len, metadata_len] = take_words(log)?;
        let mut metadata = vec![0; metadata_len as usize];
        log.read_exact(&mut metadata)?;
        out.bare_structure(|chunk| {
            chunk.i64(2, start);
            chunk.field(3, Kind::STRUCT);
            chunk.bytes.extend(metadata);
            chunk.i64(4, *index_at);
            chunk.i32(5, index_len as u32);
        });
        *index_at += index_len;
    }
    out.i64(2, size);
    out.i64(3, rows);
    out.bytes.push(0);
    Ok(out.bytes)
}
