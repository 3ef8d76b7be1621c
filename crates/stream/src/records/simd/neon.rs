//! NEON, which every ARM64 processor has. Most also have a carry-less product, under the feature `aes`.

use std::arch::aarch64::*;

use super::lanes::{Kernel, Lanes, prefix_xor_by_shifts};

pub(super) fn run_neon<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Neon<false>>()
}

#[target_feature(enable = "aes")]
pub(super) fn run_with_carryless_product<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Neon<true>>()
}

/// The bytes are dealt out among four registers: lane i of register r holds byte 4i + r.
#[derive(Clone, Copy)]
struct Neon<const HAS_CARRYLESS_PRODUCT: bool>(uint8x16x4_t);

impl<const HAS_CARRYLESS_PRODUCT: bool> Neon<HAS_CARRYLESS_PRODUCT> {
    /// All ones in each lane that equals `byte`.
    #[inline(always)]
    fn compare(self, byte: u8) -> [uint8x16_t; 4] {
        let uint8x16x4_t(a, b, c, d) = self.0;
        // SAFETY: NEON is part of ARM64.
        unsafe {
            let wanted = vdupq_n_u8(byte);
            [vceqq_u8(a, wanted), vceqq_u8(b, wanted), vceqq_u8(c, wanted), vceqq_u8(d, wanted)]
        }
    }
}

/// Turns comparisons into one bit for each byte, in the order of the bytes.
#[inline(always)]
fn to_bits([a, b, c, d]: [uint8x16_t; 4]) -> u64 {
    // SAFETY: NEON is part of ARM64.
    unsafe {
        // Each step keeps the top bits of its first operand, and shifts the second in below them. A lane
        // ends up with the four results of its bytes in each of its halves.
        let quad = vsriq_n_u8::<2>(vsriq_n_u8::<1>(d, c), vsriq_n_u8::<1>(b, a));
        let twice = vsriq_n_u8::<4>(quad, quad);
        // The middle eight bits of two neighbouring lanes are then those of eight bytes.
        let narrowed = vshrn_n_u16::<4>(vreinterpretq_u16_u8(twice));
        vget_lane_u64::<0>(vreinterpret_u64_u8(narrowed))
    }
}

impl<const HAS_CARRYLESS_PRODUCT: bool> Lanes for Neon<HAS_CARRYLESS_PRODUCT> {
    #[inline(always)]
    fn load(bytes: &[u8; 64]) -> Self {
        // SAFETY: the load covers exactly the 64 bytes, and NEON is part of ARM64.
        unsafe { Self(vld4q_u8(bytes.as_ptr())) }
    }

    #[inline(always)]
    fn eq(self, byte: u8) -> u64 {
        to_bits(self.compare(byte))
    }

    #[inline(always)]
    fn has_either(self, one: u8, other: u8) -> bool {
        let ([a, b, c, d], [e, f, g, h]) = (self.compare(one), self.compare(other));
        // SAFETY: NEON is part of ARM64.
        unsafe {
            let ones = vorrq_u8(vorrq_u8(a, b), vorrq_u8(c, d));
            let others = vorrq_u8(vorrq_u8(e, f), vorrq_u8(g, h));
            vmaxvq_u32(vreinterpretq_u32_u8(vorrq_u8(ones, others))) != 0
        }
    }

    #[inline(always)]
    fn prefix_xor(bits: u64) -> u64 {
        if !HAS_CARRYLESS_PRODUCT {
            return prefix_xor_by_shifts(bits);
        }
        // SAFETY: only `run_with_carryless_product` names this type, and it requires `aes`.
        unsafe { carryless_prefix_xor(bits) }
    }
}

/// A carry-less multiplication by all ones XORs each bit into every higher bit.
#[inline]
#[target_feature(enable = "aes")]
fn carryless_prefix_xor(bits: u64) -> u64 {
    vmull_p64(bits, u64::MAX) as u64
}
