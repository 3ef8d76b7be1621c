//! Decompresses Snappy data 64 KiB at a time. The `snap` crate can only do all of it at once.
//!
//! The data is a length, and then *elements*: literals, and copies of earlier output. The usual
//! compressors start afresh every 64 KiB, so a copy never reaches further back than that.

use std::hint::select_unpredictable;
use std::io::Read;

use drawlot_core::Result;

use crate::damage::damaged;

/// The output of one step.
pub(crate) const FRAGMENT: usize = 64 << 10;

// One buffer holds the last step's output, this step's, and the input. A literal is then a copy
// within that buffer too, and the inner loop needs no branch on the kind of an element.
pub(super) const OUTPUT: usize = FRAGMENT;
const INPUT: usize = OUTPUT + FRAGMENT + 256;
const END: usize = 256 << 10;
/// The inner loop copies in blocks, which may run this far past an element's end.
const SLACK: usize = 128;
type Buffer = [u8; END + SLACK];

/// For each first byte of an element: its length, the high bits of its distance, and a mask for the
/// low bits, which follow. The length is [`u8::MAX`] if the inner loop leaves the element alone.
const ELEMENTS: [(u8, u16, u16); 256] = {
    let (mut table, mut tag) = ([(u8::MAX, 0, 0); 256], 0);
    while tag < 256 {
        let upper = (tag >> 2) as u8;
        match tag & 3 {
            0 if upper < 60 => table[tag] = (upper + 1, 0, 0),
            1 => table[tag] = ((upper & 7) + 4, (upper as u16 >> 3) << 8, 0xff),
            2 => table[tag] = (upper + 1, 0, 0xffff),
            _ => {}
        }
        tag += 1;
    }
    table
};

/// What one step has made.
pub(super) struct Step {
    /// The length of the output, which starts at [`OUTPUT`] in the buffer.
    pub(super) len: usize,
    /// It can be decompressed without the steps before it, and the next starts with an element.
    pub(super) stands_alone: bool,
}

#[derive(Default)]
pub(super) struct Decompressor {
    /// The output of the earlier steps, and of the last one alone.
    pub(super) done: u64,
    last_len: usize,
    /// The unread input is `input..input_end` in the buffer. It has been reported up to `reported`.
    input: usize,
    input_end: usize,
    reported: usize,
    /// What is still to be copied of a long literal.
    literal: u64,
}

fn invalid() -> drawlot_core::Error {
    damaged("a page is no valid Snappy data")
}

impl Decompressor {
    /// Decompresses about [`FRAGMENT`] of the `left` bytes that remain. `source` must start at an
    /// element, and `report` sees the input as it is used. `None` if a copy reaches too far back.
    pub(super) fn step(
        &mut self,
        buffer: &mut Vec<u8>,
        (source, left): (&mut dyn Read, u64),
        report: &mut dyn FnMut(&[u8]),
    ) -> Result<Option<Step>> {
        if self.done == 0 {
            buffer.resize(END + SLACK, 0);
            (self.input, self.input_end, self.reported) = (INPUT, INPUT, INPUT);
        }
        let buffer: &mut Buffer = (&mut buffer[..]).try_into().expect("the first step sizes it");
        buffer.copy_within(self.last_len..self.last_len + FRAGMENT, 0);
        let (mut at, goal) = (OUTPUT, OUTPUT + left.min(FRAGMENT as u64) as usize);
        let mut stands_alone = true;
        while at < goal {
            if self.input_end - self.input < 2 * SLACK {
                self.top_up(buffer, source, report)?;
            }
            if self.literal > 0 {
                let room = (goal - at).min(self.input_end - self.input);
                let len = Some(self.literal.min(room as u64) as usize).filter(|&len| len > 0);
                let len = len.ok_or_else(invalid)?;
                buffer.copy_within(self.input..self.input + len, at);
                (self.input, at, self.literal) =
                    (self.input + len, at + len, self.literal - len as u64);
                continue;
            }
            (self.input, at) = usual_elements(buffer, (self.input, self.input_end), (at, goal));
            if at < goal
                && let Some((distance, len)) = self.next_element(buffer)?
            {
                if distance == 0 || distance as u64 > self.done + (at - OUTPUT) as u64 {
                    return Err(invalid());
                } else if distance > at {
                    return Ok(None);
                }
                stands_alone &= distance <= at - OUTPUT;
                // The copy may overlap its own output.
                (at..at + len).for_each(|to| buffer[to] = buffer[to - distance]);
                at += len;
            }
        }
        report(&buffer[self.reported..self.input]);
        (self.reported, self.last_len) = (self.input, at - OUTPUT);
        self.done += self.last_len as u64;
        stands_alone &= at == goal && self.literal == 0;
        Ok(Some(Step { len: self.last_len, stands_alone }))
    }

    /// Whether all the input that was read has been used.
    pub(super) fn is_spent(&self) -> bool {
        self.input == self.input_end && self.literal == 0
    }

    fn top_up(
        &mut self,
        buffer: &mut Buffer,
        source: &mut dyn Read,
        report: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        report(&buffer[self.reported..self.input]);
        buffer.copy_within(self.input..self.input_end, INPUT);
        self.input_end = INPUT + (self.input_end - self.input);
        (self.input, self.reported) = (INPUT, INPUT);
        while self.input_end - INPUT < 2 * SLACK
            && let len @ 1.. = source.read(&mut buffer[self.input_end..END])?
        {
            self.input_end += len;
        }
        Ok(())
    }

    /// Reads any element. It returns the distance and the length of a copy, and notes a literal.
    fn next_element(&mut self, buffer: &Buffer) -> Result<Option<(usize, usize)>> {
        let (&tag, rest) = buffer[self.input..self.input_end].split_first().ok_or_else(invalid)?;
        let (kind, upper) = (usize::from(tag & 3), usize::from(tag >> 2));
        let extra = rest.get(..[upper.saturating_sub(59), 1, 2, 4][kind]).ok_or_else(invalid)?;
        let number = extra.iter().rfold(0, |number, &byte| number << 8 | usize::from(byte));
        self.input += 1 + extra.len();
        Ok(match kind {
            0 => {
                self.literal = if upper < 60 { upper } else { number } as u64 + 1;
                None
            }
            1 => Some(((upper >> 3) << 8 | number, (upper & 7) + 4)),
            _ => Some((number, upper + 1)),
        })
    }
}

/// Decodes short literals, and copies that stay within this step and clear of their own output. It
/// stops at any other element, or near the end of the input, and returns the new places.
fn usual_elements(
    buffer: &mut Buffer,
    (mut input, input_end): (usize, usize),
    (mut at, goal): (usize, usize),
) -> (usize, usize) {
    // The places keep to these limits anyway. Saying so lets the compiler drop its checks.
    let (last_input, goal) = (input_end.min(END).saturating_sub(SLACK), goal.min(INPUT));
    let copy_block = |buffer: &mut Buffer, from: usize, to: usize| {
        buffer.copy_within(from..from + 16, to);
    };
    let mut tag = usize::from(buffer[input]);
    while at < goal && input <= last_input {
        let front: &[u8; 72] = buffer[input..].first_chunk().expect("the slack follows");
        let pair = |at: usize| u16::from_le_bytes([front[at], front[at + 1]]);
        let (len, upper_bits, mask) = ELEMENTS[tag];
        let (len, distance) = (usize::from(len), usize::from(pair(1) & mask | upper_bits));
        let is_literal = tag & 3 == 0;
        if (len > 64) | (!is_literal & ((distance < len) | (distance > at - OUTPUT))) {
            break;
        }
        let from = select_unpredictable(is_literal, input + 1, at.wrapping_sub(distance)) % END;
        // Each element waits for the one before it, so the next is read from both places where it may be, before the
        // choice is made. The two reads differ in width, or else the compiler would make one of them again.
        let (literal_end, copy_end) = ((tag >> 2) + 2, (tag & 3) + 1);
        let (after_literal, after_copy) =
            (front[literal_end].into(), (pair(copy_end - 1) >> 8).into());
        tag = select_unpredictable(is_literal, after_literal, after_copy);
        input += select_unpredictable(is_literal, literal_end, copy_end);
        copy_block(buffer, from, at);
        if len > 16 {
            [16, 32, 48].into_iter().for_each(|done| copy_block(buffer, from + done, at + done));
        }
        at += len;
    }
    (input, at)
}
