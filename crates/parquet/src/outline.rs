//! The few numbers that stand for a file while its footer is not at hand.

use super::metadata::Footer;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Outline {
    pub(super) footer_hash: u64,
    pub(super) rows: u64,
    pub(super) groups: u64,
    pub(super) chunks: u64,
    /// The size of all the pages as they are stored, and once they are decompressed.
    pub(super) stored: u64,
    pub(super) decoded: u64,
}

impl Outline {
    pub(super) fn of(footer: &Footer) -> Self {
        let chunks = || footer.groups.iter().flat_map(|group| &group.chunks);
        // The sizes of many files are added up, so a damaged one must not be near the limit.
        let sum = |sum: u64, more: u64| sum.saturating_add(more).min(1 << 46);
        Self {
            footer_hash: footer.hash,
            rows: footer.rows(),
            groups: footer.groups.len() as u64,
            chunks: chunks().count() as u64,
            stored: chunks().map(|chunk| chunk.len()).fold(0, sum),
            decoded: chunks().map(|chunk| chunk.decoded).fold(0, sum),
        }
    }
}
