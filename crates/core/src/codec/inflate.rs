//! The two deflate decoders. zlib-rs streams, and can stop and resume between blocks; libdeflate is
//! faster, but takes only whole members. Both are called through their C interfaces, because their
//! safe wrappers can neither resume nor report the length of a member.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_int};
use std::ptr::NonNull;

use libdeflate_sys as whole;
use libz_rs_sys as z;

use super::WINDOW;
use super::step::{Fault, Step};

// Values of zlib's `windowBits`: a 32 KiB window, with or without gzip's header and trailer.
const GZIP: c_int = 16 + 15;
const RAW: c_int = -15;

pub(super) struct Inflate(Box<z::z_stream>);

// SAFETY: the stream owns its state, and its buffer pointers are followed only within `step`.
unsafe impl Send for Inflate {}

impl Inflate {
    /// A decoder that expects the start of a gzip member.
    pub(super) fn new() -> Self {
        let mut stream = Box::new(z::z_stream::default());
        let size = size_of::<z::z_stream>() as c_int;
        // SAFETY: the stream is a default one, and the box keeps it at one address.
        let code = unsafe { z::inflateInit2_(&mut *stream, GZIP, z::zlibVersion(), size) };
        assert_eq!(code, z::Z_OK, "out of memory");
        Self(stream)
    }

    pub(super) fn start_member(&mut self) {
        // SAFETY: the stream is initialised.
        unsafe { z::inflateReset2(&mut *self.0, GZIP) };
    }

    /// Prepares to decode from a deflate block that starts with the low `count` bits of `bits`. The
    /// caller must then skip the member's trailer itself.
    pub(super) fn resume(&mut self, count: u8, bits: u8, window: &[u8]) {
        // SAFETY: the stream is initialised, and `window` is valid for the length given.
        unsafe {
            z::inflateReset2(&mut *self.0, RAW);
            z::inflatePrime(&mut *self.0, count.into(), bits.into());
            z::inflateSetDictionary(&mut *self.0, window.as_ptr(), window.len() as _);
        }
    }

    /// Decodes some of `input` into `out`. With `by_block`, it also returns at the end of each
    /// deflate block.
    pub(super) fn step(
        &mut self,
        input: &[u8],
        out: &mut [u8],
        by_block: bool,
    ) -> Result<Step, Fault> {
        let (given, room) = (input.len().min(1 << 30), out.len().min(1 << 30));
        let stream = &mut *self.0;
        (stream.next_in, stream.avail_in) = (input.as_ptr(), given as _);
        (stream.next_out, stream.avail_out) = (out.as_mut_ptr(), room as _);
        // SAFETY: the stream is initialised, and points at buffers of at least the lengths given.
        let code = unsafe { z::inflate(stream, if by_block { z::Z_BLOCK } else { z::Z_NO_FLUSH }) };
        let (read, written) = (given - stream.avail_in as usize, room - stream.avail_out as usize);
        match code {
            z::Z_OK | z::Z_BUF_ERROR | z::Z_STREAM_END => {
                Ok(Step { read, written, is_end: code == z::Z_STREAM_END })
            }
            _ if stream.msg.is_null() => Err(Fault::Damage(read, "it cannot be decoded")),
            _ => {
                // SAFETY: a message is a static string that ends with NUL.
                let why = unsafe { CStr::from_ptr(stream.msg) }.to_str().unwrap_or_default();
                let is_checksum = why == "incorrect data check";
                Err(Fault::Damage(read, if is_checksum { "it fails its checksum" } else { why }))
            }
        }
    }

    /// If the last step ended between two blocks, how many bits of the last byte read belong to the
    /// next block.
    pub(super) fn spare_bits(&self) -> Option<u8> {
        // In `data_type`, 128 means that a block has ended, 64 that it was the member's last, and
        // the low bits count the unused bits.
        matches!(self.0.data_type, 128..136).then_some(self.0.data_type as u8 & 7)
    }

    /// The bytes that later blocks may refer to.
    pub(super) fn window(&mut self) -> Vec<u8> {
        let (mut window, mut len) = (vec![0; WINDOW], 0);
        // SAFETY: the stream is initialised, and its window is never longer than the buffer.
        unsafe { z::inflateGetDictionary(&*self.0, window.as_mut_ptr(), &mut len) };
        window.truncate(len as usize);
        window
    }
}

impl Drop for Inflate {
    fn drop(&mut self) {
        // SAFETY: the stream is initialised, and is not used again.
        unsafe { z::inflateEnd(&mut *self.0) };
    }
}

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
