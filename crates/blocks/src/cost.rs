//! How many blocks a sample will read, and how long that takes.

/// What reads cost on some kind of storage.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CostModel {
    /// Seconds that one more request adds while the queue is full.
    pub latency: f64,
    /// Bytes a second.
    pub bandwidth: f64,
}

/// A uniform sample to be fetched from a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Workload {
    /// The number of records in the file, n.
    pub records: u64,
    /// The number of them to fetch, m.
    pub chosen: u64,
    /// The size of all n together.
    pub bytes: u64,
    /// The size of a block.
    pub block: u64,
    /// The most unwanted blocks that are read through between two wanted ones.
    pub gap: u64,
}

/// The expected cost of a [`Workload`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// Blocks that hold a chosen byte.
    pub touched_blocks: f64,
    /// Those, and the gaps read through.
    pub blocks: f64,
    /// Runs of consecutive blocks among those. Each is one request, however long it is.
    pub requests: f64,
    /// The time they take.
    pub seconds: f64,
}

impl CostModel {
    /// Flash storage on a fast bus, with many requests in flight.
    pub const NVME: CostModel = CostModel::new(2e-6, 5e9);
    /// Flash storage and virtual disks: the default for files.
    pub const SSD: CostModel = CostModel::new(6e-6, 2e9);
    /// A disk that seeks.
    pub const SPINNING_DISK: CostModel = CostModel::new(5e-3, 150e6);
    /// An object store: 30 ms a request, with 32 in flight.
    pub const OBJECT_STORE: CostModel = CostModel::new(30e-3 / 32.0, 500e6);

    /// A model with `latency` in seconds and `bandwidth` in bytes a second.
    pub const fn new(latency: f64, bandwidth: f64) -> CostModel {
        CostModel { latency, bandwidth }
    }

    /// The most unwanted blocks that take no longer to read than a new request does.
    pub fn gap(&self, block: u64) -> u64 {
        (self.latency * self.bandwidth / block.max(1) as f64) as u64
    }

    /// The time that `requests` requests for `bytes` bytes in all take.
    pub fn seconds(&self, requests: f64, bytes: f64) -> f64 {
        requests * self.latency + bytes / self.bandwidth
    }

    /// The expected cost of `workload`, in O(log gap) time.
    ///
    /// A range that B records overlap holds a chosen byte with probability
    /// 1 - C(n-B, m) / C(n, m), and every figure is a sum of such terms. They are exact for
    /// records of one width that divides the block; otherwise they rest on the mean width. Where
    /// widths vary widely around the size of a block, the blocks still come out right, but the
    /// requests of a dense sample are only a rough guide.
    pub fn predict(&self, workload: Workload) -> Prediction {
        let Workload { records, chosen, bytes, block, gap } = workload;
        if records == 0 || chosen == 0 || bytes == 0 {
            return Prediction::default();
        }
        let block = block.max(1);
        let file = Population::new(records, chosen.min(records), bytes, block);
        let hit_chance = |blocks: u64| file.hit_chance(blocks as f64 * block as f64);
        let total = bytes.div_ceil(block);
        let gap = gap.min(total - 1);

        let last = file.hit_chance((bytes - (total - 1) * block) as f64);
        let touched_blocks = (total - 1) as f64 * hit_chance(1) + last;

        // A request starts at each wanted block that has none among the gap + 1 before it.
        let near = hit_chance(gap + 1);
        let requests = near + (total - gap - 1) as f64 * (hit_chance(gap.saturating_add(2)) - near);

        // To count the gaps that are read through, extend each wanted block by the `gap` blocks
        // after it. That covers every block that is read, and `gap` more after each request. A
        // block is covered if it or one of the `gap` blocks before it is wanted.
        let covered = (total - gap) as f64 * near + 2.0 * sum_up_to(gap, hit_chance);
        let gaps = covered - gap as f64 * requests - total as f64 * hit_chance(1);
        let blocks = (touched_blocks + gaps.max(0.0)).min(total as f64);

        let requests = requests.max(1.0);
        let seconds = self.seconds(requests, (blocks * block as f64).min(bytes as f64));
        Prediction { touched_blocks, blocks, requests, seconds }
    }
}

impl Default for CostModel {
    fn default() -> CostModel {
        CostModel::SSD
    }
}

/// A file of records of the mean width, of which `chosen` are drawn uniformly.
struct Population {
    records: u64,
    chosen: u64,
    bytes: f64,
    width: f64,
    /// Records and blocks both start at multiples of this.
    alignment: f64,
}

impl Population {
    fn new(records: u64, chosen: u64, bytes: u64, block: u64) -> Population {
        let alignment = if bytes.is_multiple_of(records) { gcd(bytes / records, block) } else { 1 };
        let width = bytes as f64 / records as f64;
        Population { records, chosen, bytes: bytes as f64, width, alignment: alignment as f64 }
    }

    /// The chance that `len` bytes from the start of a block hold a chosen byte.
    fn hit_chance(&self, len: f64) -> f64 {
        if len >= self.bytes {
            return 1.0;
        }
        // The mean is fractional, but each range overlaps a whole number of records.
        let overlap = 1.0 + (len - self.alignment).max(0.0) / self.width;
        let (fewer, share) = (overlap as u64, overlap.fract());
        let (low, high) =
            (self.any_chosen_chance(fewer), self.any_chosen_chance(fewer.saturating_add(1)));
        low + share * (high - low)
    }

    /// The chance that at least one of `count` given records is chosen.
    fn any_chosen_chance(&self, count: u64) -> f64 {
        if count > self.records - self.chosen {
            return 1.0;
        }
        // C(n-B, m) / C(n, m) is symmetric in B and m: a product with as many terms as the lesser.
        let (terms, other) = (count.min(self.chosen), count.max(self.chosen) as f64);
        let term = |i: f64| (-(other / (self.records as f64 - i)).min(1.0)).ln_1p();
        let log_none: f64 = if terms <= 16 {
            (0..terms).map(|i| term(i as f64)).sum()
        } else {
            // Two-point Gaussian quadrature. The terms are nearly equal unless the product is
            // nearly 0, and no two large numbers are subtracted, as they are with log-gamma.
            let terms = terms as f64;
            let (middle, spread) = ((terms - 1.0) / 2.0, ((terms * terms - 1.0) / 12.0).sqrt());
            terms / 2.0 * (term(middle - spread) + term(middle + spread))
        };
        -log_none.exp_m1()
    }
}

/// Approximates f(1) + ... + f(last) for a smooth f: term by term at first, then by the trapezoid
/// rule in strides that grow.
fn sum_up_to(last: u64, f: impl Fn(u64) -> f64) -> f64 {
    let (mut sum, mut at, mut value) = (0.0, 0, 0.0);
    while at < last {
        let stride = (at / 64).clamp(1, last - at);
        let next = f(at + stride);
        sum += stride as f64 * (value + next) / 2.0 + (next - value) / 2.0;
        (at, value) = (at + stride, next);
    }
    sum
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
