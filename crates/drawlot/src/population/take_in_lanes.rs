//! Takes picks from a stretch of files, with lanes working ahead in one of the [`Way`]s.

use std::collections::VecDeque;
use std::sync::Mutex;

use drawlot_core::records::{Chain, Every, Peekable, Picks};
use drawlot_core::runtime::{LaneMemory, Lanes, Placement, Run, lock};
use drawlot_core::source::{Base, Receive, Taken};
use drawlot_positions::Rank;

use super::held::{HELD_RECORD_BYTES, HeldRecords};
use super::turn::{Cursor, Terms, Turn, Way};
use crate::Result;

/// Lanes preload the files that are marked so. The picks are placed in each file's turn.
pub(super) fn take_preloaded<'a>(
    run: &Run,
    lanes: LaneMemory,
    files: impl Iterator<Item = Turn<'a>> + Send,
    terms: Terms<'_>,
    cursor: &mut Cursor<'_, '_>,
    receive: &mut Receive<'_>,
) -> Result<()> {
    let placed = files.map(|turn| {
        let placement = match turn.way {
            Way::Preload => Placement::Lane(turn.member.lane_bytes(turn.route)),
            Way::InTurn => Placement::Lane(0),
            _ => Placement::Alone,
        };
        Ok((turn, placement))
    });
    Lanes::new(run, lanes).run(
        placed,
        |lane, turn, buffer: &mut Vec<u8>| {
            let member = (turn.way == Way::Preload).then_some(&*turn.member)?;
            member.inspect(lane, |file| file.preload(lane, buffer, lanes.result)).ok()?
        },
        |run, mut turn, loaded| {
            let preloaded = loaded.and_then(|(len, buffer)| Some(&buffer[..len?]));
            turn.predict(run, terms);
            turn.take(run, terms, (cursor.picks, cursor.base), preloaded, receive)?;
            cursor.pass(turn.facts, turn.member.facts().records);
            Ok(!cursor.has_ended)
        },
    )
}

/// A file whose records a lane will take.
struct Claimed<'a> {
    turn: Turn<'a>,
    /// How much comes before it. If every record is picked, that is known only in its turn.
    base: Option<Base>,
    /// The first of its picks, by their positions in the population.
    picks: Vec<Rank>,
    /// It has too many picks for a lane, and the rest of them are still to be drawn.
    is_crowded: bool,
}

/// Lanes take the records of the files, and hold them until each file's turn.
pub(super) fn take_held<'a>(
    run: &Run,
    lanes: LaneMemory,
    mut files: impl Iterator<Item = Turn<'a>> + Send,
    terms: Terms<'_>,
    cursor: &mut Cursor<'_, '_>,
    receive: &mut Receive<'_>,
) -> Result<()> {
    // If every record is picked, only delivery moves the cursor. Otherwise claims do, and a crowded file
    // stops them until it has been delivered.
    let cursor = Mutex::new(cursor);
    let claim = |turn: Turn<'a>| -> Result<Option<Claimed<'a>>> {
        let Some(records) = turn.facts.records.filter(|_| !terms.picks_every) else {
            return Ok(Some(Claimed { turn, base: None, picks: Vec::new(), is_crowded: false }));
        };
        turn.predict(run, terms);
        let cursor = &mut **lock(&cursor);
        let (base, mut picks) = (cursor.base, Vec::new());
        let most = lanes.result
            / (turn.facts.record_bytes as usize + HELD_RECORD_BYTES + size_of::<Rank>());
        while picks.len() <= most
            && let Some(pick) = cursor.picks.next_before(base.records + records)?
        {
            picks.push(pick);
        }
        cursor.pass(turn.facts, Some(records));
        let is_crowded = picks.len() > most;
        Ok((!picks.is_empty()).then_some(Claimed { turn, base: Some(base), picks, is_crowded }))
    };
    let claims = std::iter::from_fn(|| files.find_map(|turn| claim(turn).transpose()));
    let placed = claims.map(|file| {
        file.map(|file| {
            let bytes = file.turn.member.lane_bytes(file.turn.route);
            let placement = if file.is_crowded { Placement::Alone } else { Placement::Lane(bytes) };
            (file, placement)
        })
    });
    Lanes::new(run, lanes).run(
        placed,
        |lane, Claimed { turn, base, picks, .. }, held: &mut HeldRecords| {
            held.clear(lanes.result);
            let first = base.map_or(0, |base| base.records);
            let within = |pick: &Rank| Rank { position: pick.position - first, ..*pick };
            let (mut listed, mut every) =
                (picks.iter().map(within).collect::<VecDeque<_>>(), Every::default());
            let picks: &mut dyn Picks = if base.is_some() { &mut listed } else { &mut every };
            let terms =
                Terms { until: terms.until.map(|until| until.saturating_sub(first)), ..terms };
            let hold = &mut |taken: Taken<'_>| held.push(taken, lanes.result);
            turn.take(lane, terms, (&mut Peekable::new(picks), Base::default()), None, hold)
        },
        |run, Claimed { mut turn, base, picks, is_crowded }, loaded| {
            let start = base.unwrap_or_else(|| lock(&cursor).base);
            match loaded.filter(|(_, held)| !held.has_overflowed) {
                Some((outcome, held)) => {
                    held.hand_over(start, receive)?;
                    outcome?;
                }
                None if base.is_none() => {
                    turn.take(run, terms, (lock(&cursor).picks, start), None, receive)?;
                }
                None => {
                    let (mut cursor, mut none) =
                        (is_crowded.then(|| lock(&cursor)), VecDeque::new());
                    let rest: &mut dyn Picks = match &mut cursor {
                        Some(cursor) => cursor.picks,
                        None => &mut none,
                    };
                    let mut picks = Chain(VecDeque::from(picks), rest);
                    turn.take(run, terms, (&mut Peekable::new(&mut picks), start), None, receive)?;
                }
            }
            if base.is_none() {
                let cursor = &mut **lock(&cursor);
                cursor.pass(turn.facts, turn.member.facts().records);
                // The files that follow may take their picks from the cursor.
                while cursor.picks.next_before(cursor.base.records)?.is_some() {}
            }
            Ok(true)
        },
    )
}
