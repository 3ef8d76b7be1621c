//! Records that a worker has prepared for their outputs, so that they can be handed on all at once.

use std::ops::Range;

use drawlot_core::records::{Record, RecordBuffer};
use drawlot_core::source::{Inspector, RecordWriter};
use drawlot_positions::Rank;

use super::units::Kept;
use crate::picks::REST;

/// The records of each output, as that output's writer for workers has written them. They are also
/// one sequence, in the order in which they came, and a record's *place* is its number in that.
pub(crate) struct Written {
    parts: Vec<Part>,
    /// A record goes to the first part whose cut it ranks below. The rest goes to the last part.
    cuts: Vec<Rank>,
    /// For each place, its part and its number there. It is left empty if there is one part.
    places: Vec<(u32, u32)>,
    /// How many of the records are of the rest.
    undrawn: usize,
    held_bytes: usize,
    inspector: Option<Box<dyn Inspector>>,
    /// The places of the records that look irregular to the inspector.
    suspects: Vec<usize>,
    /// Every writer just copies its records.
    is_verbatim: bool,
}

struct Part {
    writer: Box<dyn RecordWriter>,
    records: RecordBuffer,
    /// Which of the present batch's kept rows go here.
    rows: Vec<u32>,
}

impl Written {
    pub(crate) fn new(
        writers: Vec<Box<dyn RecordWriter>>,
        cuts: Vec<Rank>,
        inspector: Option<Box<dyn Inspector>>,
    ) -> Self {
        let is_verbatim = writers.iter().all(|writer| writer.is_verbatim());
        let part = |writer| Part { writer, records: RecordBuffer::default(), rows: Vec::new() };
        let (parts, (places, suspects)) =
            (writers.into_iter().map(part).collect(), Default::default());
        Self { parts, cuts, places, undrawn: 0, held_bytes: 0, inspector, suspects, is_verbatim }
    }

    pub(crate) fn is_verbatim(&self) -> bool {
        self.is_verbatim
    }

    pub(crate) fn len(&self) -> usize {
        if let [only] = &self.parts[..] { only.records.len() } else { self.places.len() }
    }

    /// How many of the records have been drawn.
    pub(crate) fn drawn(&self) -> u64 {
        (self.len() - self.undrawn) as u64
    }

    pub(super) fn held_bytes(&self) -> usize {
        self.held_bytes + size_of_val(&self.places[..]) + size_of_val(&self.suspects[..])
    }

    pub(crate) fn get(&self, place: usize) -> (Rank, Record<'_>) {
        let (part, number) =
            self.places.get(place).map_or((0, place), |&(part, at)| (part as usize, at as usize));
        let (rank, bytes) = self.parts[part].records.records().get(number);
        (rank, Record::Bytes(bytes))
    }

    pub(crate) fn suspects(&self) -> &[usize] {
        &self.suspects
    }

    /// The records of each output. The caller may exchange a buffer for another.
    pub(crate) fn parts(&mut self) -> impl Iterator<Item = &mut RecordBuffer> {
        self.parts.iter_mut().map(|part| &mut part.records)
    }

    #[inline]
    fn part_of(&self, rank: Rank) -> usize {
        if rank.key == REST {
            self.parts.len() - 1
        } else {
            self.cuts.partition_point(|cut| *cut <= rank)
        }
    }

    /// Adds a record, unless its writer fails.
    #[inline]
    pub(super) fn push(&mut self, rank: Rank, record: Record<'_>) -> bool {
        let (at, has_parts) = (self.part_of(rank), self.parts.len() > 1);
        let Part { writer, records, .. } = &mut self.parts[at];
        let (number, before) = (records.len(), records.held_bytes());
        if records.push(rank, |out| writer.put(record, out)).is_err() {
            return false;
        }
        self.held_bytes += records.held_bytes() - before;
        self.places.extend(has_parts.then_some((at as u32, number as u32)));
        self.undrawn += usize::from(rank.key == REST);
        if self.inspector.as_ref().is_some_and(|inspector| inspector.looks_irregular(record)) {
            self.suspects.push(self.len() - 1);
        }
        true
    }

    /// Adds the `kept` rows of a batch, which are these `ranges` of `bytes`. It must be verbatim.
    /// `single_lines` says that none has a newline before its end.
    pub(crate) fn copy_rows(
        &mut self,
        kept: &[Kept],
        (bytes, ranges): (&[u8], &[Range<usize>]),
        single_lines: bool,
    ) {
        let (first, is_whole) = (self.len(), self.parts.len() == 1);
        if !is_whole {
            for (at, &Kept { rank, .. }) in kept.iter().enumerate() {
                let number = self.part_of(rank);
                let part = &mut self.parts[number];
                self.places.push((number as u32, (part.records.len() + part.rows.len()) as u32));
                self.undrawn += usize::from(rank.key == REST);
                part.rows.push(at as u32);
            }
        }
        let record = |kept: &Kept| (kept.rank, ranges[kept.row].clone());
        let mut has_suspects = false;
        for Part { records, rows, .. } in
            self.parts.iter_mut().filter(|part| is_whole || !part.rows.is_empty())
        {
            let (earlier, before) = (records.len(), records.held_bytes());
            match is_whole {
                true => records.extend(bytes, kept.iter().map(record)),
                false => records.extend(bytes, rows.drain(..).map(|at| record(&kept[at as usize]))),
            }
            self.held_bytes += records.held_bytes() - before;
            let mut added = records.records();
            added.split_front(earlier);
            has_suspects |= self
                .inspector
                .as_ref()
                .is_some_and(|own| own.any_may_look_irregular(added, single_lines));
        }
        if let Some(inspector) = self.inspector.as_ref().filter(|_| has_suspects) {
            let is_suspect =
                |kept: &Kept| inspector.looks_irregular(Record::Bytes(&bytes[record(kept).1]));
            let places = (first..).zip(kept).filter(|(_, kept)| is_suspect(kept));
            self.suspects.extend(places.map(|(place, _)| place));
        }
    }

    /// Empties it. Each part may have been the largest at some time, so it keeps their memory only if
    /// that is no more than twice `room`.
    pub(crate) fn clear(&mut self, room: usize) {
        let is_swollen = self.parts.len() > 1
            && self.parts().map(|part| part.capacity()).sum::<usize>() > 2 * room;
        self.parts().for_each(|part| {
            if is_swollen { *part = RecordBuffer::default() } else { part.clear() }
        });
        self.places.clear();
        self.suspects.clear();
        (self.undrawn, self.held_bytes) = (0, 0);
    }
}
