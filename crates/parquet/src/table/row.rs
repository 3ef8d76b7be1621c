//! The bytes of a row, which are what the engine calls its record. A receipt stores a hash of them,
//! so they must stay as they are.
//!
//! A row is one *cell* for each leaf column. The cell of a leaf outside any list is a definition
//! level, and a value unless it is null. The cell of a repeated leaf is one such entry or more, each
//! after its repetition level, and then [`END_OF_CELL`]. A level takes a byte. A value is as in the
//! PLAIN encoding, except that a boolean takes a byte too.

use super::leaf::Leaf;

/// No repetition level is this high.
pub(crate) const END_OF_CELL: u8 = u8::MAX;

/// A value or a null, with its levels.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    pub(crate) repetition: u8,
    pub(crate) definition: u8,
    /// A byte array is given without its length.
    pub(crate) value: Option<&'a [u8]>,
}

/// The entries of the cell at the start of some bytes, which this program has made.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    leaf: &'a Leaf,
    rest: &'a [u8],
    has_ended: bool,
}

impl<'a> Cell<'a> {
    #[inline]
    pub(crate) fn new(leaf: &'a Leaf, bytes: &'a [u8]) -> Self {
        Self { leaf, rest: bytes, has_ended: false }
    }

    /// The value in a whole cell of a leaf that lies in no list, unless it is null.
    #[inline(always)]
    pub(crate) fn single_value<'c>(leaf: &Leaf, cell: &'c [u8]) -> Option<&'c [u8]> {
        let (&definition, value) = cell.split_first()?;
        value
            .get(if leaf.width.is_some() { 0 } else { 4 }..)
            .filter(|_| definition >= leaf.max_definition)
    }

    pub(crate) fn peek(mut self) -> Option<Entry<'a>> {
        self.next()
    }

    /// The bytes that follow the cell.
    #[inline]
    pub(crate) fn after(mut self) -> &'a [u8] {
        while self.next().is_some() {}
        self.rest
    }
}

impl<'a> Iterator for Cell<'a> {
    type Item = Entry<'a>;

    #[inline]
    fn next(&mut self) -> Option<Entry<'a>> {
        if self.has_ended {
            return None;
        }
        let repetition = if self.leaf.is_repeated() { *self.rest.split_off_first()? } else { 0 };
        self.has_ended = !self.leaf.is_repeated() || repetition == END_OF_CELL;
        if repetition == END_OF_CELL {
            return None;
        }
        let definition = *self.rest.split_off_first()?;
        if definition < self.leaf.max_definition {
            return Some(Entry { repetition, definition, value: None });
        }
        let len = match self.leaf.width {
            Some(width) => width,
            None => u32::from_le_bytes(self.rest.split_off(..4)?.try_into().ok()?) as usize,
        };
        Some(Entry { repetition, definition, value: Some(self.rest.split_off(..len)?) })
    }
}

/// Appends the levels that start an entry.
#[inline]
pub(crate) fn put_levels(out: &mut Vec<u8>, leaf: &Leaf, repetition: u8, definition: u8) {
    if leaf.is_repeated() {
        out.push(repetition);
    }
    out.push(definition);
}

/// Appends the value that `write` writes, after its length if it needs one. `None` if that fails, or if the
/// value has not the leaf's width.
#[inline(always)]
pub(crate) fn put_value(
    out: &mut Vec<u8>,
    leaf: &Leaf,
    write: impl FnOnce(&mut Vec<u8>) -> Option<()>,
) -> Option<()> {
    let start = out.len();
    if let Some(width) = leaf.width {
        return write(out).filter(|()| out.len() - start == width);
    }
    out.extend_from_slice(&[0; 4]);
    write(out)?;
    let len = u32::try_from(out.len() - start - 4).ok()?;
    out[start..start + 4].copy_from_slice(&len.to_le_bytes());
    Some(())
}
