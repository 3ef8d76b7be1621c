//! The algorithms' names.

use std::{fmt, str::FromStr};

/// A way to draw m of n positions. docs/algorithms.md compares them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Lazy random keys: O(m) time, constant space, and samples that nest.
    #[default]
    Keys,
    /// Partial Fisher-Yates on an array of all n positions, spilled if it does not fit.
    Swap,
    /// Draws until a hash set holds m.
    Hash,
    /// Draws until a search tree holds m.
    Tree,
    /// Draws as many as are missing, sorts, drops repeats, and goes again.
    Sort,
    /// `Sort` with m buckets in place of comparison sorting.
    Bucket,
    /// `Sort` on an external sort. It and the four before it give one sample for one seed.
    External,
    /// Floyd's algorithm: exactly m draws.
    Floyd,
    /// Floyd's algorithm with every ordering equally likely.
    FloydShuffled,
    /// `Swap` with a map of the moved slots in place of the array.
    SparseSwap,
    /// Takes each record with probability (still wanted) / (still left).
    Selection,
    /// Vitter's Algorithm D: skips drawn by rejection.
    Vitter,
    /// Ting's method: beta-binomial skips.
    BetaBinomial,
    /// Shekelyan and Cormode's hidden shuffle.
    HiddenShuffle,
    /// A key for every record, and a heap of the m largest.
    Heap,
    /// Algorithm R: a draw for every record after the first m.
    Reservoir,
    /// Li's Algorithm L: a reservoir with geometric skips.
    ReservoirSkip,
}

impl Algorithm {
    /// Every algorithm, the default first.
    pub const ALL: &'static [Algorithm] = &[
        Algorithm::Keys,
        Algorithm::Swap,
        Algorithm::Hash,
        Algorithm::Tree,
        Algorithm::Sort,
        Algorithm::Bucket,
        Algorithm::External,
        Algorithm::Floyd,
        Algorithm::FloydShuffled,
        Algorithm::SparseSwap,
        Algorithm::Selection,
        Algorithm::Vitter,
        Algorithm::BetaBinomial,
        Algorithm::HiddenShuffle,
        Algorithm::Heap,
        Algorithm::Reservoir,
        Algorithm::ReservoirSkip,
    ];

    /// The name that `--algorithm` takes.
    pub const fn name(self) -> &'static str {
        match self {
            Algorithm::Keys => "keys",
            Algorithm::Swap => "swap",
            Algorithm::Hash => "hash",
            Algorithm::Tree => "tree",
            Algorithm::Sort => "sort",
            Algorithm::Bucket => "bucket",
            Algorithm::External => "external",
            Algorithm::Floyd => "floyd",
            Algorithm::FloydShuffled => "floyd-shuffled",
            Algorithm::SparseSwap => "sparse-swap",
            Algorithm::Selection => "selection",
            Algorithm::Vitter => "vitter",
            Algorithm::BetaBinomial => "beta-binomial",
            Algorithm::HiddenShuffle => "hidden-shuffle",
            Algorithm::Heap => "heap",
            Algorithm::Reservoir => "reservoir",
            Algorithm::ReservoirSkip => "reservoir-skip",
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Algorithm {
    type Err = ParseAlgorithmError;

    fn from_str(text: &str) -> Result<Algorithm, ParseAlgorithmError> {
        let found = Algorithm::ALL.iter().copied().find(|algorithm| algorithm.name() == text);
        found.ok_or_else(|| ParseAlgorithmError { text: text.to_owned() })
    }
}

/// Text that names no [`Algorithm`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseAlgorithmError {
    text: String,
}

impl fmt::Display for ParseAlgorithmError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = Algorithm::ALL.iter().map(|algorithm| algorithm.name()).collect();
        let names = names.join(", ");
        write!(f, "{:?} is not an algorithm: choose from {names}", self.text)
    }
}

impl std::error::Error for ParseAlgorithmError {}
