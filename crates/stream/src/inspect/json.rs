//! Whether a line holds one whole JSON value.
//!
//! This follows strings and brackets, which is what shows a line that is cut short, or that holds a
//! part of a longer value or several values. It does not validate what stands between them.

#[derive(Default)]
pub(super) struct JsonShape {
    depth: u64,
    is_in_string: bool,
    is_escaped: bool,
    /// The front of a value that is neither a string nor in brackets.
    bare: Vec<u8>,
    /// The outermost value is over, so only white space may follow.
    has_ended: bool,
    is_broken: bool,
}

impl JsonShape {
    /// Takes in the next bytes of the line.
    pub(super) fn feed(&mut self, mut bytes: &[u8]) {
        while let Some((&byte, rest)) = bytes.split_first() {
            bytes = rest;
            if self.is_in_string {
                bytes = self.string_byte(byte, rest);
            } else if self.depth > 0 {
                self.structure_byte(byte);
            } else {
                self.outer_byte(byte);
            }
        }
    }

    /// Returns what is left of `rest` after leaping over plain text.
    #[inline]
    fn string_byte<'a>(&mut self, byte: u8, rest: &'a [u8]) -> &'a [u8] {
        match byte {
            _ if std::mem::take(&mut self.is_escaped) => {}
            b'\\' => self.is_escaped = true,
            b'"' => (self.is_in_string, self.has_ended) = (false, self.depth == 0),
            _ => return &rest[memchr::memchr2(b'"', b'\\', rest).unwrap_or(rest.len())..],
        }
        rest
    }

    #[inline]
    fn structure_byte(&mut self, byte: u8) {
        match byte {
            b'"' => self.is_in_string = true,
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => (self.depth, self.has_ended) = (self.depth - 1, self.depth == 1),
            _ => {}
        }
    }

    fn outer_byte(&mut self, byte: u8) {
        match byte {
            // NUL ends a line under `-z`, and RS starts one in a JSON text sequence.
            b' ' | b'\t' | b'\r' | b'\n' | 0 | 0x1e => self.has_ended |= !self.bare.is_empty(),
            _ if self.has_ended => self.is_broken = true,
            b'"' | b'{' | b'[' if self.bare.is_empty() => self.structure_byte(byte),
            _ => self.bare.extend((self.bare.len() < 64).then_some(byte)),
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        let is_bare_value = self.bare.is_empty() || crate::detect::is_literal(&self.bare);
        !self.is_broken && !self.is_in_string && self.depth == 0 && is_bare_value
    }
}
