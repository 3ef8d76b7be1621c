//! Writes Thrift's compact protocol.

use super::thrift_reader::Kind;

pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Writes the fields of a structure. Their numbers must ascend, by at most 15 at a time.
#[derive(Clone, Default)]
pub(crate) struct Writer {
    pub(crate) bytes: Vec<u8>,
    last_id: u8,
}

impl Writer {
    /// The bytes of the structure whose fields `write` writes.
    pub(crate) fn whole(write: impl FnOnce(&mut Self)) -> Vec<u8> {
        let mut out = Self::default();
        out.bare_structure(write);
        out.bytes
    }

    /// Starts a field, whose value must follow.
    pub(crate) fn field(&mut self, id: u8, kind: Kind) {
        let step = id - std::mem::replace(&mut self.last_id, id);
        debug_assert!((1..=15).contains(&step));
        self.bytes.push(step << 4 | kind.0);
    }

    /// Writes an integer that is an element of a list, or the value of a field that has been started.
    pub(crate) fn bare_natural(&mut self, value: u64) {
        put_varint(&mut self.bytes, value << 1);
    }

    pub(crate) fn bare_binary(&mut self, bytes: &[u8]) {
        put_varint(&mut self.bytes, bytes.len() as u64);
        self.bytes.extend(bytes);
    }

    pub(crate) fn bare_structure(&mut self, write: impl FnOnce(&mut Self)) {
        let outer = std::mem::take(&mut self.last_id);
        write(self);
        self.bytes.push(0);
        self.last_id = outer;
    }

    pub(crate) fn i32(&mut self, id: u8, value: u32) {
        self.field(id, Kind::I32);
        self.bare_natural(value.into());
    }

    pub(crate) fn i64(&mut self, id: u8, value: u64) {
        self.field(id, Kind::I64);
        self.bare_natural(value);
    }

    pub(crate) fn boolean(&mut self, id: u8, value: bool) {
        self.field(id, if value { Kind::TRUE } else { Kind::FALSE });
    }

    pub(crate) fn binary(&mut self, id: u8, bytes: &[u8]) {
        self.field(id, Kind::BINARY);
        self.bare_binary(bytes);
    }

    pub(crate) fn structure(&mut self, id: u8, write: impl FnOnce(&mut Self)) {
        self.field(id, Kind::STRUCT);
        self.bare_structure(write);
    }

    /// Starts a list, whose `len` elements must follow.
    pub(crate) fn list(&mut self, id: u8, element: Kind, len: usize) {
        self.field(id, Kind::LIST);
        self.bytes.push((len.min(15) as u8) << 4 | element.0);
        if len >= 15 {
            put_varint(&mut self.bytes, len as u64);
        }
    }
}
