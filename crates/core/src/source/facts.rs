//! What a container tells the planner without reading anything.

use crate::Access;

/// What is known of one file so far. Reading it may add to this.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    /// The number of records, once it is known.
    pub records: Option<u64>,
    /// `records` comes from something stored earlier, which reading the file may prove wrong.
    pub is_count_on_trust: bool,
    /// The size of all the records as they are handed out. `None` for a stream that is still unread.
    pub bytes: Option<u64>,
    /// `bytes` is only a guess.
    pub is_size_guessed: bool,
    /// The mean size of a record, or a guess at it. It is at least 1.
    pub record_bytes: f64,
    /// The file holds neither records nor a header, so it agrees with any other file.
    pub is_blank: bool,
    pub lookup: Lookup,
    pub second_pass: SecondPass,
    /// Reading the file may take the budget's share for a large decoder.
    pub needs_large_decoder: bool,
    /// Unless `--access scan` is given, it reads only what holds picks, whatever its route is.
    pub scans_only_if_asked: bool,
    /// One thread does nearly all the work of a scan, however many there are.
    pub is_serial: bool,
    /// It is an object in a store, so reading it is mostly waiting.
    pub is_remote: bool,
}

impl Facts {
    /// The number of records, or a guess at it from the sizes.
    pub fn estimated_records(&self) -> Option<u64> {
        self.records.or_else(|| Some((self.bytes? as f64 / self.record_bytes).round() as u64))
    }
}

/// Whether a record can be found by its number, without reading the records before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Lookup {
    #[default]
    Impossible,
    /// It probably can after a count that keeps a temporary index.
    AfterCount,
    /// It can now, and the statistics call that this access path.
    Ready(Access),
}

impl Lookup {
    /// The access path of a lookup, if one is possible now.
    pub fn access(self) -> Option<Access> {
        if let Self::Ready(access) = self { Some(access) } else { None }
    }
}

/// What it takes to read a file for a second time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SecondPass {
    #[default]
    Cheap,
    /// More than spilling the candidates of a sample would, because the file is slow to decode.
    Costly,
    /// The file is a stream, so the first pass must copy it to disk.
    NeedsSpool,
}

/// A way of reading one file, of which its container predicts the cost.
#[derive(Clone, Copy, Debug)]
pub enum Work {
    /// Reading all of it.
    Scan,

    /// Looking up this many records, which lie at random within this part of it.
    Fetch(u64, Part),
}

/// Some consecutive records of a file or of a population. Its ends are shares of all the records.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Part {
    pub start: f64,
    pub end: f64,
}

impl Part {
    pub const WHOLE: Self = Self { start: 0.0, end: 1.0 };

    /// Its share of all the records.
    pub fn share(self) -> f64 {
        self.end - self.start
    }

    /// What lies in `outer` of it, as a part of that.
    pub fn within(self, outer: Self) -> Self {
        let place =
            |end: f64| ((end - outer.start) / outer.share().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        if self == Self::WHOLE {
            self
        } else {
            Self { start: place(self.start), end: place(self.end) }
        }
    }

    /// How many of this many equal `pieces` it overlaps.
    pub fn overlapped(self, pieces: f64) -> f64 {
        ((self.end * pieces).ceil() - (self.start * pieces).floor()).clamp(1.0, pieces.max(1.0))
    }
}

/// What a pass reads of files that store each column apart.
pub struct StoredColumns {
    /// The numbers of the columns. One that is read twice is listed twice.
    pub numbers: Vec<usize>,
    /// How many columns the files have.
    pub total: usize,
}

impl StoredColumns {
    /// A guess at the share of a file's bytes that they take.
    pub fn share(&self) -> f64 {
        self.numbers.len() as f64 / self.total.max(1) as f64
    }
}
