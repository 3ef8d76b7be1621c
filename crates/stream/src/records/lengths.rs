//! What the binary formats share in going by the lengths of their fields.

/// Moves from `at` past the bytes that are `due`, but not beyond `end`. Returns the new place.
#[inline]
pub(super) fn pass_due(due: &mut u64, at: usize, end: usize) -> usize {
    let passed = (*due).min((end - at) as u64);
    *due -= passed;
    at + passed as usize
}

/// The text of a field that may be padded with NULs.
#[inline]
pub(crate) fn until_nul(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}
