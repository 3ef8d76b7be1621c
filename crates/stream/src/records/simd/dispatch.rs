//! Chooses the widest instructions that the CPU has.

use super::lanes::{Kernel, Marking, Portable, Rule};
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
use super::neon;
#[cfg(target_arch = "x86_64")]
use super::x86;
use crate::records::findings::Findings;
use crate::records::marks::Word;

/// An instruction set that this CPU supports. The field is private so that no other can be made,
/// which the `unsafe` calls rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Simd(InstructionSet);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InstructionSet {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    NeonWithCarrylessProduct,
}

impl Simd {
    const PORTABLE: Self = Self(InstructionSet::Portable);

    /// What this CPU can run, widest first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let wide = {
            let avx2 = is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("popcnt")
                && is_x86_feature_detected!("pclmulqdq");
            let avx512 = avx2 && is_x86_feature_detected!("avx512bw");
            [
                avx512.then_some(Self(InstructionSet::Avx512)),
                avx2.then_some(Self(InstructionSet::Avx2)),
            ]
        };
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        let wide = [
            std::arch::is_aarch64_feature_detected!("aes")
                .then_some(Self(InstructionSet::NeonWithCarrylessProduct)),
            Some(Self(InstructionSet::Neon)),
        ];
        #[cfg(not(any(
            target_arch = "x86_64",
            all(target_arch = "aarch64", target_endian = "little")
        )))]
        let wide = [None];
        wide.into_iter().flatten().chain([Self::PORTABLE])
    }

    pub(crate) fn best() -> Self {
        Self::available().next().unwrap_or(Self::PORTABLE)
    }

    pub(crate) fn mark<R: Rule>(self, rule: &mut R, bytes: &[u8], words: &mut [Word]) -> Findings {
        self.run(Marking { rule, bytes, words })
    }

    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            InstructionSet::Portable => kernel.run::<Portable>(),
            // SAFETY: `available` makes this value only after it has detected the CPU's features.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => unsafe { x86::run_avx2(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => unsafe { x86::run_avx512(kernel) },
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            InstructionSet::Neon => neon::run_neon(kernel),
            // SAFETY: `available` makes this value only after it has detected the CPU's feature.
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            InstructionSet::NeonWithCarrylessProduct => unsafe {
                neon::run_with_carryless_product(kernel)
            },
        }
    }
}

/// Runs `work` with the CPU's instructions for counting bits, which a baseline x86-64 build does
/// not use. Only code that is inlined into `work` gets them.
#[inline(always)]
pub(crate) fn with_popcount<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("popcnt") && is_x86_feature_detected!("bmi1") {
        #[target_feature(enable = "popcnt,bmi1")]
        fn run<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: both features have just been seen.
        return unsafe { run(work) };
    }
    work()
}
