//! Compares 64 bytes at a time, with the widest instructions that the CPU has.
#![allow(unsafe_code)]

mod dispatch;
mod lanes;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(super) use dispatch::Simd;
pub(crate) use dispatch::with_popcount;
pub(super) use lanes::{Lanes, Rule, last, valid};
