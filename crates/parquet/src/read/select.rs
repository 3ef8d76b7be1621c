//! Goes through the levels and the values of a page, and copies the cells of the picked rows.

use std::ops::Range;

use drawlot_core::Result;
use drawlot_core::runtime::Allowance;

use super::cells::CellWriter;
use crate::damage::damaged;
use crate::page::{Hybrid, Levels, Values};
use crate::table::{END_OF_CELL, Leaf};

/// A place in a page.
pub(super) struct Selector<'a> {
    leaf: &'a Leaf,
    repetitions: Hybrid<&'a [u8]>,
    definitions: Hybrid<&'a [u8]>,
    values: &'a mut dyn Values,
    /// How many values are still to come, nulls included.
    left: u64,
    longest: Allowance,
}

impl<'a> Selector<'a> {
    pub(super) fn new(
        (leaf, levels): (&'a Leaf, &'a Levels),
        values: &'a mut dyn Values,
        longest: Allowance,
    ) -> Self {
        let (repetitions, definitions) = (levels.repetitions(leaf), levels.definitions(leaf));
        Self { leaf, repetitions, definitions, values, left: levels.count, longest }
    }

    /// Copies these runs of rows, which are numbered from the first that starts in the page. Returns
    /// whether the last cell has been left open, because it reaches the end of the page.
    pub(super) fn copy_rows(
        &mut self,
        runs: impl Iterator<Item = Range<u64>>,
        out: &mut CellWriter<'_>,
    ) -> Result<bool> {
        let (mut next, mut is_open) = (0, false);
        for rows in runs {
            if rows.start > next || next == 0 {
                self.skip_rows(rows.start - next)?;
            }
            next = rows.end;
            if !self.leaf.is_repeated() {
                self.copy_single_values(rows.end - rows.start, out)?;
                continue;
            }
            for _ in rows {
                out.begin_cell();
                self.copy_repeated(out)?;
                is_open = self.continue_cell(out)?;
            }
        }
        Ok(is_open)
    }

    /// Copies this many rows of a leaf that lies in no list. A run of values takes one call.
    #[inline]
    fn copy_single_values(&mut self, mut rows: u64, out: &mut CellWriter<'_>) -> Result<()> {
        self.left -= rows;
        while rows > 0 {
            let (found, repeats) = self.definitions.peek()?;
            let definition = level(found, self.leaf.max_definition)?;
            let copied = if definition == self.leaf.max_definition {
                out.add_values(self.values, repeats.min(rows), definition)?
            } else {
                out.begin_cell();
                out.bytes.push(definition);
                out.end_cell().map(|()| 1)?
            };
            self.definitions.advance(copied);
            rows -= copied;
        }
        Ok(())
    }

    /// Adds to the open cell up to the start of the next row, and closes it unless the page ends
    /// first. Returns whether it is still open.
    pub(super) fn continue_cell(&mut self, out: &mut CellWriter<'_>) -> Result<bool> {
        // A cell that is too long is still measured to its end, so that the error can say what it needs.
        while self.left > 0 && self.repetitions.peek()?.0 != 0 {
            self.copy_repeated(out)?;
            if out.cell_len() as u64 > self.longest.bytes() {
                out.drop_cell();
                Allowance::check_is_possible(out.dropped, "a row")?;
            }
        }
        if self.left == 0 { Ok(true) } else { close_cell(out, self.longest).map(|()| false) }
    }

    /// Moves past this many rows, and past what is left of an earlier one.
    fn skip_rows(&mut self, mut rows: u64) -> Result<()> {
        let before = self.left;
        while self.left > 0 {
            let (level, repeats) = self.repetitions.peek()?;
            let mut count = repeats.min(self.left);
            if level == 0 && rows == 0 {
                break;
            } else if level == 0 {
                count = count.min(rows);
                rows -= count;
            }
            self.repetitions.advance(count);
            self.left -= count;
        }
        self.values.skip(self.definitions.count(before - self.left, self.leaf.max_definition)?)
    }

    fn copy_repeated(&mut self, out: &mut CellWriter<'_>) -> Result<()> {
        out.bytes.push(level(self.repetitions.read()?, self.leaf.max_repetition)?);
        let out = &mut out.bytes;
        let definition = level(self.definitions.read()?, self.leaf.max_definition)?;
        self.left -= 1;
        out.push(definition);
        if definition == self.leaf.max_definition { self.values.copy(out) } else { Ok(()) }
    }
}

/// Ends the cell of a repeated column.
pub(super) fn close_cell(out: &mut CellWriter<'_>, longest: Allowance) -> Result<()> {
    out.bytes.push(END_OF_CELL);
    longest.check(out.dropped + out.cell_len() as u64, "a row")?;
    out.end_cell()
}

#[inline]
fn level(found: u32, most: u8) -> Result<u8> {
    if found <= most.into() { Ok(found as u8) } else { Err(damaged("a level is too high")) }
}
