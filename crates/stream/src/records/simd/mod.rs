//! Compares 64 bytes at a time, with the widest instructions that the CPU has.
#![allow(unsafe_code)]

mod dispatch;
mod lanes;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use dispatch::{Simd, with_popcount};
pub(crate) use lanes::{Kernel, Lanes, valid};
pub(super) use lanes::{Rule, last, prefix_xor_by_shifts};
