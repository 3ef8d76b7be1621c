//! Reads the picks of a stretch of files, with lanes that work ahead of each file's turn.

use std::collections::VecDeque;
use std::sync::Mutex;

use drawlot_core::records::{Every, Picks, Queued};
use drawlot_core::runtime::{Flow, LaneMemory, LaneWork, Lanes, More, Placement, Run, lock};
use drawlot_core::source::{Base, Consumer, ReadSpec};
use drawlot_positions::Rank;

use super::file_read::{Cursor, FileRead, HELD_RECORD_BYTES, Prefetch};
use super::hold::HeldFile;
use crate::{Error, Result};

/// Beside a preloaded file, its records get at least this much.
const LEAST_ROOM: usize = 64 << 10;

pub(super) struct LaneReader<'a, 'p> {
    lanes: LaneMemory,
    spec: ReadSpec<'a>,
    picks_every: bool,
    /// Files get their picks from it in order. One that needs it again in its turn holds the later
    /// ones up until then.
    cursor: Mutex<&'a mut Cursor<'p>>,
    consumer: &'a dyn Consumer,
}

/// A counted file's place in the population, and its picks.
pub(super) struct Assignment {
    base: Base,
    /// They are not listed if every record is picked.
    picks: Vec<Rank>,
    /// It has too many picks for a lane, and the rest of them are still with the cursor.
    is_crowded: bool,
}

#[derive(Default)]
pub(super) struct LaneState<'a> {
    buffer: Vec<u8>,
    /// How much of the buffer the file fills, if it has been preloaded.
    preloaded: Option<usize>,
    /// Why the file could not be opened for that.
    failure: Option<Error>,
    /// Whether the lane is to process the file's records, and what it holds once it has.
    should_process: bool,
    held: Option<HeldFile<'a>>,
}

impl<'a, 'p> LaneReader<'a, 'p> {
    pub(super) fn new(
        lanes: LaneMemory,
        spec: ReadSpec<'a>,
        cursor: &'a mut Cursor<'p>,
        consumer: &'a dyn Consumer,
    ) -> Self {
        Self {
            lanes,
            spec,
            picks_every: cursor.picks.is_every(),
            cursor: Mutex::new(cursor),
            consumer,
        }
    }

    /// Reads files that are all counted. They get their picks at once, so one that has none gets no
    /// lane, and a crowded one gets all the threads.
    pub(super) fn read_counted(
        &self,
        run: &Run,
        files: impl Iterator<Item = FileRead<'a>> + Send,
    ) -> Result<()> {
        let assigned = files.map(|file| {
            let Some(own) = self.assign(run, &file)?.filter(|own| self.has_picks(own)) else {
                run.reporter.job.advance(file.facts.bytes.unwrap_or(0) as f64, 1);
                return Ok(None);
            };
            let placement = if own.is_crowded { Placement::Alone } else { file.in_lane() };
            Ok(Some(((file, Some(own)), placement)))
        });
        Lanes::new(run, self.lanes).run_in_stages(assigned.filter_map(Result::transpose), self)
    }

    /// Reads files of which some must first be preloaded and counted. They get their picks after that.
    pub(super) fn read_preloading(
        &self,
        run: &Run,
        files: impl Iterator<Item = FileRead<'a>> + Send,
    ) -> Result<()> {
        let placed = files.map(|file| {
            let placement =
                if file.prefetch == Prefetch::Nothing { Placement::Alone } else { file.in_lane() };
            Ok(((file, None), placement))
        });
        Lanes::new(run, self.lanes).run_in_stages(placed, self)
    }

    /// Takes the file's picks from the cursor, and moves that past it. `None` if it is not counted.
    fn assign(&self, run: &Run, file: &FileRead<'_>) -> Result<Option<Assignment>> {
        let Some(records) = file.member.facts().records else { return Ok(None) };
        file.note_access(run);
        let cursor = &mut **lock(&self.cursor);
        let (base, mut picks) = (cursor.base, Vec::new());
        let most = self.lanes.result / (file.facts.record_bytes as usize + HELD_RECORD_BYTES);
        match self.picks_every {
            true => cursor.picks.skip_before(base.records + records)?,
            false => cursor.picks.list_before(base.records + records, most + 1, &mut picks)?,
        }
        cursor.pass(file.facts, Some(records));
        Ok(Some(Assignment { base, is_crowded: picks.len() > most, picks }))
    }

    fn has_picks(&self, assignment: &Assignment) -> bool {
        self.picks_every || !assignment.picks.is_empty()
    }

    fn read_assigned(
        &self,
        run: &Run,
        file: &mut FileRead<'_>,
        &Assignment { base, ref picks, is_crowded }: &Assignment,
        preloaded: Option<&[u8]>,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let mut cursor = is_crowded.then(|| lock(&self.cursor));
        let others: &mut dyn Picks = match &mut cursor {
            Some(cursor) => &mut cursor.picks,
            None if self.picks_every => &mut Every(base.records..u64::MAX),
            None => &mut VecDeque::new(),
        };
        let spec = ReadSpec { base, preloaded, ..self.spec };
        file.read(run, spec, &mut Queued::after(picks.clone(), others), consumer)
    }
}

impl<'a> LaneWork for LaneReader<'a, '_> {
    type File = (FileRead<'a>, Option<Assignment>);
    type State = LaneState<'a>;

    fn load(&self, run: &Run, (file, _): &mut Self::File, state: &mut LaneState<'a>) {
        state.preloaded = None;
        if file.prefetch == Prefetch::Bytes {
            let limit = self.lanes.result;
            let preload = |file: &mut FileRead<'_>| {
                file.member.read(run, |own| Ok(own.preload(run, &mut state.buffer, limit)))
            };
            match file.go_through(run, preload) {
                Ok(preloaded) => state.preloaded = preloaded,
                Err(error) => state.failure = Some(error),
            }
        }
    }

    fn number(
        &self,
        run: &Run,
        (file, assignment): &mut Self::File,
        state: &mut LaneState<'a>,
    ) -> Result<Flow> {
        if assignment.is_none() && state.failure.is_none() {
            *assignment = self.assign(run, file)?;
        }
        let whole = assignment.as_ref().filter(|own| !own.is_crowded);
        state.should_process = whole.is_some_and(|own| self.has_picks(own));
        Ok(if whole.is_some() { Flow::Continue } else { Flow::Pause })
    }

    fn processes(state: &LaneState<'a>) -> bool {
        state.should_process
    }

    fn process(&self, run: &Run, (file, assignment): &mut Self::File, state: &mut LaneState<'a>) {
        let Some(assignment) = assignment else { return };
        let room = self.lanes.result.saturating_sub(state.buffer.len()).max(LEAST_ROOM);
        let preloaded = state.preloaded.map(|len| &state.buffer[..len]);
        state.held = HeldFile::read(self.consumer, room, |holder| {
            self.read_assigned(run, file, assignment, preloaded, holder)
        });
    }

    fn commit(
        &self,
        run: &Run,
        (mut file, assignment): Self::File,
        state: Option<&mut LaneState<'a>>,
    ) -> Result<More> {
        let mut unused = LaneState::default();
        let LaneState { buffer, preloaded, failure, held, .. } = state.unwrap_or(&mut unused);
        failure.take().map_or(Ok(()), Err)?;
        let preloaded = preloaded.map(|len| &buffer[..len]);
        match (held.take(), assignment) {
            (Some(held), _) => held.commit()?,
            (None, Some(own)) => {
                self.read_assigned(run, &mut file, &own, preloaded, self.consumer)?
            }
            (None, None) => {
                let cursor = &mut **lock(&self.cursor);
                file.note_access(run);
                let spec = ReadSpec { base: cursor.base, ..self.spec };
                file.read(run, spec, &mut cursor.picks, self.consumer)?;
                cursor.pass(file.facts, file.member.facts().records);
                return Ok(!cursor.has_ended);
            }
        }
        Ok(true)
    }
}
