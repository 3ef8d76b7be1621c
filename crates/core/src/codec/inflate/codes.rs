//! The two codes of a compressed block, and how a block's header describes them.

use super::bits::{BitReader, Halt};
use super::table::{CodeLengthTable, DistanceTable, Entry, LiteralTable, PairTable};

/// The order in which a header gives the lengths of the code for code lengths.
const CODE_LENGTH_ORDER: [u8; 19] =
    [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const INVALID_CODE: Halt = Halt::Damage("a block has an invalid Huffman code");

pub(super) struct Codes {
    pub(super) literals: LiteralTable,
    pub(super) pairs: PairTable,
    pub(super) distances: DistanceTable,
    are_fixed: bool,
    /// What has been read of a header that describes its own codes.
    counts: Option<Counts>,
    code_lengths: CodeLengthTable,
    has_code_lengths: bool,
    lengths: Vec<u8>,
}

/// How many symbols each of a header's three codes has.
#[derive(Clone, Copy)]
struct Counts {
    literals: usize,
    distances: usize,
    code_lengths: usize,
}

impl Codes {
    pub(super) fn new() -> Self {
        let (literals, distances, code_lengths) =
            (LiteralTable::new(), DistanceTable::new(), CodeLengthTable::new());
        Self {
            literals,
            pairs: PairTable::new(),
            distances,
            are_fixed: false,
            counts: None,
            code_lengths,
            has_code_lengths: false,
            lengths: Vec::new(),
        }
    }

    pub(super) fn use_fixed(&mut self) {
        if !std::mem::replace(&mut self.are_fixed, true) {
            let lengths = [&[8; 144][..], &[9; 112], &[7; 24], &[8; 8]].concat();
            self.literals.build(&lengths, Entry::of_literal_or_length);
            self.distances.build(&[5; 32], Entry::of_distance);
            self.pairs.build(&self.literals);
        }
    }

    pub(super) fn start_header(&mut self) {
        (self.are_fixed, self.counts, self.has_code_lengths) = (false, None, false);
        self.lengths.clear();
    }

    /// Reads the rest of a header. If that needs more input, it can be called again.
    pub(super) fn read_header(&mut self, reader: &mut BitReader<'_>) -> Result<(), Halt> {
        let counts = match self.counts {
            Some(counts) => counts,
            None => *self.counts.insert(read_counts(reader)?),
        };
        if !self.has_code_lengths {
            while self.lengths.len() < counts.code_lengths {
                self.lengths.push(reader.take(3)? as u8);
            }
            let mut lengths = [0; CODE_LENGTH_ORDER.len()];
            CODE_LENGTH_ORDER
                .iter()
                .zip(self.lengths.drain(..))
                .for_each(|(&at, len)| lengths[usize::from(at)] = len);
            self.has_code_lengths =
                self.code_lengths.build(&lengths, |symbol| Entry::new(0, symbol, 0));
            self.has_code_lengths.then_some(()).ok_or(INVALID_CODE)?;
        }
        let all = counts.literals + counts.distances;
        while self.lengths.len() < all {
            self.read_lengths(reader)?;
        }
        let (of_literals, of_distances) = self.lengths.split_at(counts.literals);
        let can_end = of_literals[256] > 0;
        let is_valid = self.lengths.len() == all
            && can_end
            && self.literals.build(of_literals, Entry::of_literal_or_length)
            && self.distances.build(of_distances, Entry::of_distance);
        is_valid.then(|| self.pairs.build(&self.literals)).ok_or(INVALID_CODE)
    }

    /// Reads one length, or a run of equal ones.
    fn read_lengths(&mut self, reader: &mut BitReader<'_>) -> Result<(), Halt> {
        let word = reader.peek();
        let entry = self.code_lengths.get(word);
        let (len, least, extra_bits) = match entry.value() as u8 {
            _ if entry.is(Entry::INVALID) => (None, 0, 0),
            16 => (self.lengths.last().copied(), 3, 2),
            17 => (Some(0), 3, 3),
            18 => (Some(0), 11, 7),
            len => (Some(len), 1, 0),
        };
        let count = least + (reader.take(entry.bits() + extra_bits)? >> entry.bits()) as usize;
        self.lengths.extend(std::iter::repeat_n(len.ok_or(INVALID_CODE)?, count));
        Ok(())
    }
}

fn read_counts(reader: &mut BitReader<'_>) -> Result<Counts, Halt> {
    let fields = reader.take(14)? as usize;
    let counts = Counts {
        literals: 257 + fields % 32,
        distances: 1 + (fields >> 5) % 32,
        code_lengths: 4 + (fields >> 10),
    };
    (counts.literals <= 286 && counts.distances <= 30).then_some(counts).ok_or(INVALID_CODE)
}
