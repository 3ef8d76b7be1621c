//! Where a file has lines that are no records. Parallel files must have them in the same places.

/// The hash of a gap before record r is this to the power of r. Any odd number with mixed bits will do.
const BASE: u64 = 0x9e37_79b9_7f4a_7c15;

/// A summary, of constant size, of the lines that were passed over before some record. Those after
/// the last record shift nothing, and are left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gaps {
    pub lines: u64,
    /// The record that follows the first of them.
    pub first: u64,
    /// The sum of the hashes of all of them.
    pub hash: u64,
}

impl Gaps {
    /// This many lines, directly before the record with this number.
    pub fn before(record: u64, lines: u64) -> Self {
        Self::default().followed_by(Self { lines, first: 0, hash: lines }, record)
    }

    /// Adds the gaps of a later part, whose records are numbered from `base` on.
    pub fn followed_by(self, later: Self, base: u64) -> Self {
        if later.lines == 0 {
            return self;
        }
        Self {
            lines: self.lines.saturating_add(later.lines),
            first: if self.lines > 0 { self.first } else { base.saturating_add(later.first) },
            hash: self.hash.wrapping_add(later.hash.wrapping_mul(power(base))),
        }
    }
}

/// [`BASE`] to the power of `exponent`, modulo 2^64.
fn power(exponent: u64) -> u64 {
    let (high, low) = ((exponent >> 32) as u32, exponent as u32);
    let base_to_2_to_32 = const { BASE.wrapping_pow(1 << 16).wrapping_pow(1 << 16) };
    base_to_2_to_32.wrapping_pow(high).wrapping_mul(BASE.wrapping_pow(low))
}
