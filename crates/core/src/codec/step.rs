//! What one call of a streaming decoder returns.

use super::kinds::Unsupported;

pub(super) struct Step {
    pub(super) read: usize,
    pub(super) written: usize,
    /// The frame has ended, and its checksum holds.
    pub(super) is_end: bool,
}

pub(super) enum Fault {
    /// The data is invalid: how many bytes into the input that was noticed, and why.
    Damage(usize, &'static str),
    /// The frame needs a window of this many bytes, which is more than the memory budget allows.
    Window(u64),
    /// The frame may well be sound, but no setting lets this program decode it.
    Unsupported(Unsupported),
}
