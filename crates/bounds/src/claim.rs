//! The claims that the experiments test. In their text, backticks mark an algorithm's name.
//!
//! The facts are numbered as in Paolo Ferragina's lecture notes, which docs/algorithms.md cites.

#[derive(Debug, PartialEq)]
pub(crate) struct Claim {
    pub(crate) name: &'static str,
    pub(crate) subject: &'static str,
    pub(crate) statement: &'static str,
}

pub(crate) const HASH: &Claim = &Claim {
    name: "Fact 3.1",
    subject: "draw until a hash set holds m",
    statement: "`hash`, the lecture's Algorithm 6, takes O(m) expected time and space, and under 2 \
                draws a position. With a search tree for its dictionary, as `tree`, it takes \
                O(m log m) time. Once sorted, its sample is fetched in O(min(m, n/B)) I/Os.",
};
pub(crate) const SORT: &Claim = &Claim {
    name: "Fact 3.2",
    subject: "draw, sort, drop repeats, go again",
    statement: "`sort`, the lecture's Algorithm 7, takes O(m log m) expected time, O(m) space and \
                O(log m / log(n/m)) rounds. Its first round has m(m−1)/2n colliding pairs on \
                average, and is the only one with probability at most exp(−m(m−1)/2n).",
};
pub(crate) const BUCKET: &Claim = &Claim {
    name: "Fact 3.3",
    subject: "the same with m buckets",
    statement: "`bucket` is Algorithm 7 with m buckets in place of comparison sorting. It takes O(m) \
                expected time and O(m) space.",
};
pub(crate) const SELECTION: &Claim = &Claim {
    name: "Fact 3.4",
    subject: "one pass, n known",
    statement: "`selection`, the lecture's Algorithm 8, takes up to n draws and O(m) space, and its \
                pass over the records takes n/B I/Os.",
};
pub(crate) const HEAP: &Claim = &Claim {
    name: "Fact 3.5",
    subject: "one pass, a heap of random keys",
    statement: "`heap`, the lecture's Algorithm 9, takes n draws, O(n log m) time and O(m) space, in \
                one pass of n/B I/Os.",
};
pub(crate) const RESERVOIR: &Claim = &Claim {
    name: "Fact 3.6",
    subject: "one pass, a reservoir",
    statement: "`reservoir`, the lecture's Algorithm 10, takes n − m draws, O(n) time and O(m) \
                space, in one pass of n/B I/Os.",
};
pub(crate) const SWAP: &Claim = &Claim {
    name: "Swap",
    subject: "unsorted positions cost an I/O each",
    statement: "`swap`, the lecture's Algorithm 5, takes m draws and Θ(m) I/Os, even when m is near n.",
};
pub(crate) const EXTERNAL: &Claim = &Claim {
    name: "External sort",
    subject: "samples larger than memory",
    statement: "For m > M, `external` spills O((m/B) log(m/B) / log(M/B)) blocks.",
};
pub(crate) const COUNTER: &Claim = &Claim {
    name: "Block counter",
    subject: "against the kernel, on a real file",
    statement: "The blocks that drawlot counts are the blocks that the kernel reads from storage.",
};

pub(crate) const UNIFORMITY: &Claim = &Claim {
    name: "Uniformity",
    subject: "every subset has the same chance",
    statement: "Every algorithm draws each of the C(n, m) subsets equally often, and so each \
                position with probability m/n.",
};

pub(crate) const JUMPS: &Claim = &Claim {
    name: "Vitter's jumps",
    subject: "their law, in O(m) draws",
    statement: "With v records wanted of V, `vitter` jumps over g with probability \
                C(V−g−1, v−1) / C(V, v). The whole sample takes O(m) draws.",
};

pub(crate) const UNKNOWN_LENGTH: &Claim = &Claim {
    name: "Unknown length",
    subject: "one pass over a stream",
    statement: "`heap`, `reservoir` and `reservoir-skip` read a stream once, keep no copy of it, and \
                draw the sample that they would draw if they were told n.",
};

impl Claim {
    pub(crate) const ALL: [&Claim; 12] = [
        HASH,
        SORT,
        BUCKET,
        SELECTION,
        HEAP,
        RESERVOIR,
        SWAP,
        EXTERNAL,
        COUNTER,
        UNIFORMITY,
        JUMPS,
        UNKNOWN_LENGTH,
    ];
}
