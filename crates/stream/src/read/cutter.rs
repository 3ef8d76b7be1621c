//! Cuts the picked records out of marked bytes. Every access path ends here.

use std::io::Write;

use drawlot_blocks::{Io, Offset, Spool};
use drawlot_core::Result;
use drawlot_core::records::{Picks, Record};
use drawlot_core::runtime::small_spool;
use drawlot_core::source::{Base, Receive, Taken, Values};
use drawlot_positions::Rank;

use super::Marked;
use super::validation::too_long;
use crate::fields::{FieldReader, Scratch};
use crate::file::TextFile;
use crate::records::{Cursor, Dialect, Ending, with_popcount};

pub(super) struct Cutter<'a, 't> {
    name: String,
    dialect: Dialect,
    max_record_size: u64,
    pub(super) base: Base,
    fields: Option<&'a FieldReader<'a>>,
    scratch: Scratch,
    receive: &'a mut Receive<'t>,
    /// The *open* record: one that is picked, and whose end has not been seen yet. `carried` holds
    /// its bytes so far.
    open: Option<(Rank, Offset)>,
    carried: Spool,
}

impl<'a, 't> Cutter<'a, 't> {
    pub(super) fn new(
        io: &Io,
        max_record_size: u64,
        file: &TextFile,
        base: Base,
        fields: Option<&'a FieldReader<'a>>,
        receive: &'a mut Receive<'t>,
    ) -> Self {
        Self {
            name: file.name().to_owned(),
            dialect: file.dialect,
            max_record_size,
            base,
            fields,
            scratch: Scratch::default(),
            receive,
            open: None,
            carried: small_spool(io),
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Hands over the picked records that start in `marked`. If a record is open, `marked` must
    /// continue exactly where the previous bytes ended.
    pub(super) fn feed(
        &mut self,
        marked: &Marked<'_>,
        picks: &mut (impl Picks + ?Sized),
    ) -> Result<()> {
        if self.is_open() {
            let end = marked.marks.next_cut(0);
            self.carry(&marked.bytes[..end.unwrap_or(marked.bytes.len())])?;
            if end.is_some() {
                self.close(Ending::Complete)?;
            }
        }
        with_popcount(
            #[inline(always)]
            || self.cut(marked, picks),
        )?;
        marked.is_rest_wanted.set(self.is_open());
        Ok(())
    }

    #[inline(always)]
    fn cut(&mut self, marked: &Marked<'_>, picks: &mut (impl Picks + ?Sized)) -> Result<()> {
        let mut starts = Cursor::new(marked.marks);
        let mut next = self.base.records + marked.first.0;
        let end = next + marked.records;
        while let Some(rank) = picks.next_before(end)? {
            let start = starts
                .nth(rank.position - next)
                .expect("picks ascend, and the count is the marks'");
            next = rank.position + 1;
            let offset = marked.offset + start as u64;
            match marked.marks.next_cut(start + 1) {
                Some(cut) => {
                    let read = (rank.position - self.base.records).checked_sub(marked.values.0.0);
                    let values =
                        read.and_then(|index| marked.values.1.get(index as usize)).copied();
                    self.hand_over(rank, offset, Some(&marked.bytes[start..cut]), values)?;
                }
                None => {
                    self.open = Some((rank, offset));
                    self.carried.clear();
                    self.carry(&marked.bytes[start..])?;
                }
            }
        }
        Ok(())
    }

    fn carry(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some((_, start)) = self.open
            && self.carried.len() + bytes.len() as u64 > self.max_record_size
        {
            return Err(too_long(start, self.max_record_size).in_file(&self.name));
        }
        Ok(self.carried.write_all(bytes)?)
    }

    /// Discards the open record, if there is one, because it was still being written. Returns its
    /// pick.
    pub(super) fn abandon(&mut self) -> Option<Rank> {
        self.open.take().map(|(rank, _)| rank)
    }

    /// Ends the open record, if there is one, after the last bytes that were fed, and hands it
    /// over.
    pub(super) fn close(&mut self, ending: Ending) -> Result<()> {
        let Some((rank, offset)) = self.open.take() else { return Ok(()) };
        if ending != Ending::Complete {
            self.carried.write_all(&self.dialect.completion(ending))?;
        }
        self.hand_over(rank, offset, None, None)
    }

    /// Passes a record to the receiver. `bytes` is `None` for the record in `carried`.
    #[inline(always)]
    fn hand_over(
        &mut self,
        rank: Rank,
        start: Offset,
        bytes: Option<&[u8]>,
        values: Option<Values>,
    ) -> Result<()> {
        if bytes.is_some_and(|bytes| bytes.len() as u64 > self.max_record_size) {
            return Err(too_long(start, self.max_record_size).in_file(&self.name));
        }
        let record = bytes.map_or_else(|| Record::of(&self.carried), Record::Bytes);
        let values = match (values, self.fields) {
            (None, Some(fields)) => fields.read(record, &mut self.scratch).map_err(|error| {
                error.in_record_at(rank.position - self.base.records, start).in_file(&self.name)
            })?,
            (values, _) => values.unwrap_or_default(),
        };
        let first_byte = self.base.bytes + start.0 - self.dialect.header_bytes;
        (self.receive)(Taken { rank, record, first_byte, values })
    }
}
