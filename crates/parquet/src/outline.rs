//! The few numbers that stand for a file while its footer is not at hand, and what they predict.

use drawlot_blocks::CostModel;
use drawlot_core::Cost;

use super::metadata::Footer;
use super::page::FRAGMENT;

/// The size that writers aim at for a page, before it is compressed.
const USUAL_PAGE: f64 = 1048576.0;

/// How many bytes one thread decodes in a second.
const DECODING_SPEED: f64 = 8e8;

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

    /// How many leaf columns the file has.
    fn columns(&self) -> f64 {
        (self.chunks as f64 / self.groups.max(1) as f64).max(1.0)
    }

    /// A guess at the share of the bytes that lies in this many columns.
    pub(super) fn share_of(&self, columns: usize) -> f64 {
        (columns as f64 / self.columns()).min(1.0)
    }

    /// The cost of this many random rows, if an index has entry points for `entered` of the stored
    /// bytes. The sizes of pages are a guess.
    pub(super) fn cost(
        &self,
        (picks, entered): (u64, u64),
        (model, block): (CostModel, u64),
        threads: usize,
    ) -> Cost {
        let (stored, decoded) = (self.stored.max(1) as f64, self.decoded as f64);
        let columns = self.columns();
        // The share of some bytes that is read, if each row needs one `unit` of each column.
        let share_read = |share: f64, unit: f64| {
            let units = (share * decoded / unit / columns).max(self.groups as f64).max(1.0);
            share * (1.0 - (1.0 - 1.0 / units).powf(picks as f64))
        };
        let entered = (entered as f64 / stored).min(1.0);
        let share = match picks >= self.rows {
            true => 1.0,
            false => share_read(entered, FRAGMENT as f64) + share_read(1.0 - entered, USUAL_PAGE),
        };
        let pages = (decoded / USUAL_PAGE).max(self.chunks as f64);
        let (requests, bytes) = (pages.min(picks as f64 * columns), share * stored);
        let decoding = share * decoded / DECODING_SPEED / threads as f64;
        Cost::new(
            (bytes / block as f64).max(requests.min(1.0)),
            model.seconds(requests, bytes) + decoding,
        )
    }
}
