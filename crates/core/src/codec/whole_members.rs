//! libdeflate, for gzip members that are all in memory. It is called through its C interface, because
//! its safe wrapper does not report the length of a member.
#![allow(unsafe_code)]

use std::ptr::NonNull;

use libdeflate_sys as whole;

pub(super) struct WholeMembers(NonNull<whole::libdeflate_decompressor>);

// SAFETY: the decompressor is plain memory that only this value points at.
unsafe impl Send for WholeMembers {}

impl WholeMembers {
    pub(super) fn new() -> Self {
        // SAFETY: the call has no preconditions.
        Self(
            NonNull::new(unsafe { whole::libdeflate_alloc_decompressor() }).expect("out of memory"),
        )
    }

    /// Decodes and checks the gzip member that `input` starts with. Returns the bytes read and
    /// written.
    pub(super) fn decode(&mut self, input: &[u8], out: &mut [u8]) -> Option<(usize, usize)> {
        let (mut read, mut written) = (0, 0);
        // SAFETY: the decompressor is live, and both buffers are valid for the lengths given.
        let code = unsafe {
            whole::libdeflate_gzip_decompress_ex(
                self.0.as_ptr(),
                input.as_ptr().cast(),
                input.len(),
                out.as_mut_ptr().cast(),
                out.len(),
                &mut read,
                &mut written,
            )
        };
        (code == whole::libdeflate_result_LIBDEFLATE_SUCCESS).then_some((read, written))
    }
}

impl Drop for WholeMembers {
    fn drop(&mut self) {
        // SAFETY: the decompressor is live, and is not used again.
        unsafe { whole::libdeflate_free_decompressor(self.0.as_ptr()) };
    }
}
