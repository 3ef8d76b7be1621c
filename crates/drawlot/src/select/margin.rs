//! Drawing an exact share in one pass, before it is known what it is a share of.
//!
//! If the keys are uniform, the drawn ones almost surely lie below a bound that is a little higher
//! than the share. Only those units are kept. In the rare case that they turn out to be too few, the
//! caller starts again without a bound, so the sample is exact.

use super::keys::key_threshold;

/// The bound lets this many times the share through, and then this many more units. Whatever the size
/// of the sample, that is over six standard deviations more than it needs.
const MARGIN: f64 = 1.25;
const EXTRA_UNITS: f64 = 64.0;

/// The bound for this `share` of at least `seen` units.
pub(super) fn share_bound(share: f64, seen: u64) -> u64 {
    key_threshold(MARGIN * share + EXTRA_UNITS / seen as f64).key
}
