//! Cuts the picked records out of marked bytes. Every access path ends here.

use std::io::Write;

use drawlot_blocks::{Offset, Spool};
use drawlot_positions::Rank;

use super::watch::too_long;
use crate::Result;
use crate::compress::Found;
use crate::fields::{Fields, Scratch, Value};
use crate::input::Part;
use crate::records::{Cursor, Dialect, Ending, Marks, Record, RecordNo, counting_bits};
use crate::run::Run;
use crate::select::Picks;

/// A stretch of one file, with its boundaries.
pub(crate) struct Piece<'a> {
    pub(crate) offset: Offset,
    pub(crate) bytes: &'a [u8],
    pub(crate) marks: Marks<'a>,
    /// The first record that starts here, and how many do.
    pub(crate) first: RecordNo,
    pub(crate) records: u64,
    /// The fields that a worker has already read: of which record, and those that follow it.
    pub(crate) values: (RecordNo, &'a [Value]),
    pub(crate) checksum: Option<&'a crc32fast::Hasher>,
    /// The spans of a compressed file that have been found since the last piece.
    pub(crate) spans: &'a [Found],
}

/// A picked record.
#[derive(Clone, Copy)]
pub(crate) struct Taken<'a> {
    pub(crate) rank: Rank,
    pub(crate) record: Record<'a>,
    /// Where it starts among the bytes of the whole population, headers left out.
    pub(crate) place: u64,
    /// Its fields, if the pass asked for any.
    pub(crate) value: Value,
}

pub(crate) type Take<'a> = dyn FnMut(Taken<'_>) -> Result<()> + Send + 'a;

/// How much of the population comes before a part.
#[derive(Clone, Copy, Default)]
pub(super) struct Base {
    pub(super) records: u64,
    pub(super) bytes: u64,
}

pub(super) struct Cutter<'a, 't> {
    name: String,
    dialect: Dialect,
    max_record_size: u64,
    pub(super) base: Base,
    fields: Option<&'a Fields>,
    scratch: Scratch,
    take: &'a mut Take<'t>,
    /// A picked record whose end has not been seen, and its bytes so far.
    open: Option<(Rank, Offset)>,
    carried: Spool,
}

impl<'a, 't> Cutter<'a, 't> {
    pub(super) fn new(
        run: &Run,
        part: &Part,
        base: Base,
        fields: Option<&'a Fields>,
        take: &'a mut Take<'t>,
    ) -> Self {
        Self {
            name: part.name.clone(),
            dialect: part.dialect,
            max_record_size: run.options.max_record_size,
            base,
            fields,
            scratch: Scratch::default(),
            take,
            open: None,
            carried: run.small_spool(),
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Takes the picks among the records that start in `piece`. If one is open, the piece must follow
    /// on from the last.
    pub(super) fn feed(
        &mut self,
        piece: &Piece<'_>,
        picks: &mut (impl Picks + ?Sized),
    ) -> Result<()> {
        if self.is_open() {
            let end = piece.marks.next_cut(0);
            self.carry(&piece.bytes[..end.unwrap_or(piece.bytes.len())])?;
            if end.is_some() {
                self.close(Ending::Complete)?;
            }
        }
        counting_bits(
            #[inline(always)]
            || self.cut(piece, picks),
        )
    }

    #[inline(always)]
    fn cut(&mut self, piece: &Piece<'_>, picks: &mut (impl Picks + ?Sized)) -> Result<()> {
        let mut starts = Cursor::new(piece.marks);
        let mut next = self.base.records + piece.first.0;
        let end = next + piece.records;
        while let Some(rank) = picks.next_before(end)? {
            let start = starts
                .nth(rank.position - next)
                .expect("picks ascend, and the count is the marks'");
            next = rank.position + 1;
            let offset = piece.offset + start as u64;
            match piece.marks.next_cut(start + 1) {
                Some(cut) => {
                    let read = (rank.position - self.base.records).checked_sub(piece.values.0.0);
                    let value = read.and_then(|index| piece.values.1.get(index as usize)).copied();
                    self.hand_over(rank, offset, Some(&piece.bytes[start..cut]), value)?;
                }
                None => {
                    self.open = Some((rank, offset));
                    self.carried.clear();
                    self.carry(&piece.bytes[start..])?;
                }
            }
        }
        Ok(())
    }

    fn carry(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some((_, start)) = self.open
            && self.carried.len() + bytes.len() as u64 > self.max_record_size
        {
            return Err(too_long(start, self.max_record_size).at(&self.name));
        }
        Ok(self.carried.write_all(bytes)?)
    }

    /// The open record, if there is one, is no record after all. Returns its pick.
    pub(super) fn abandon(&mut self) -> Option<Rank> {
        self.open.take().map(|(rank, _)| rank)
    }

    /// The open record, if there is one, ends where the last piece did.
    pub(super) fn close(&mut self, ending: Ending) -> Result<()> {
        let Some((rank, offset)) = self.open.take() else { return Ok(()) };
        if ending == Ending::Unterminated {
            self.carried.write_all(&self.dialect.terminator())?;
        }
        self.hand_over(rank, offset, None, None)
    }

    /// `bytes` are `None` for the carried record.
    #[inline(always)]
    fn hand_over(
        &mut self,
        rank: Rank,
        start: Offset,
        bytes: Option<&[u8]>,
        value: Option<Value>,
    ) -> Result<()> {
        if bytes.is_some_and(|bytes| bytes.len() as u64 > self.max_record_size) {
            return Err(too_long(start, self.max_record_size).at(&self.name));
        }
        let record = bytes.map_or_else(|| Record::of(&self.carried), Record::Bytes);
        let value = match (value, self.fields) {
            (None, Some(fields)) => {
                fields.read(&self.dialect, record, &mut self.scratch).map_err(|error| {
                    let record = RecordNo(rank.position - self.base.records);
                    error.at(format_args!("{}: {record}, at byte {start}", self.name))
                })?
            }
            (value, _) => value.unwrap_or_default(),
        };
        let place = self.base.bytes + start.0 - self.dialect.header_bytes;
        (self.take)(Taken { rank, record, place, value })
    }
}
