//! AVX2 and AVX-512. The lane types are private, and named only by functions that require their features.

use std::arch::x86_64::*;

use super::lanes::{Kernel, Lanes};

#[target_feature(enable = "avx2,bmi1,popcnt,pclmulqdq")]
pub(super) fn run_avx2<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx2>()
}

#[target_feature(enable = "avx512bw,avx2,bmi1,popcnt,pclmulqdq")]
pub(super) fn run_avx512<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx512>()
}

/// A carry-less multiplication by all ones XORs each bit into every higher bit.
#[inline(always)]
fn carryless_prefix_xor(bits: u64) -> u64 {
    // SAFETY: reached only from the two functions above, which both require `pclmulqdq`.
    unsafe {
        let product = _mm_clmulepi64_si128(_mm_cvtsi64_si128(bits as i64), _mm_set1_epi8(-1), 0);
        _mm_cvtsi128_si64(product) as u64
    }
}

#[derive(Clone, Copy)]
struct Avx2(__m256i, __m256i);

impl Lanes for Avx2 {
    #[inline(always)]
    fn load(bytes: &[u8; 64]) -> Self {
        let at = bytes.as_ptr().cast::<__m256i>();
        // SAFETY: both loads lie within the 64 bytes, and `run_avx2` requires `avx2`.
        unsafe { Self(_mm256_loadu_si256(at), _mm256_loadu_si256(at.add(1))) }
    }

    #[inline(always)]
    fn eq(self, byte: u8) -> u64 {
        // SAFETY: `run_avx2` requires `avx2`.
        unsafe {
            let wanted = _mm256_set1_epi8(byte as i8);
            let low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(self.0, wanted)) as u32;
            let high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(self.1, wanted)) as u32;
            u64::from(low) | u64::from(high) << 32
        }
    }

    #[inline(always)]
    fn prefix_xor(bits: u64) -> u64 {
        carryless_prefix_xor(bits)
    }
}

#[derive(Clone, Copy)]
struct Avx512(__m512i);

impl Lanes for Avx512 {
    #[inline(always)]
    fn load(bytes: &[u8; 64]) -> Self {
        // SAFETY: the load covers exactly the 64 bytes, and `run_avx512` requires `avx512bw`.
        unsafe { Self(_mm512_loadu_si512(bytes.as_ptr().cast())) }
    }

    #[inline(always)]
    fn eq(self, byte: u8) -> u64 {
        // SAFETY: `run_avx512` requires `avx512bw`.
        unsafe { _mm512_cmpeq_epi8_mask(self.0, _mm512_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn prefix_xor(bits: u64) -> u64 {
        carryless_prefix_xor(bits)
    }
}
