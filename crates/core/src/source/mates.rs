//! Sequencing reads, and whether two of them are mates.

use xxhash_rust::xxh3::xxh3_64;

use crate::records::Record;
use crate::{Error, Result};

/// What the engine asks of a [schema](super::Schema) whose records are sequences or alignments.
pub trait Reads {
    /// The length of the sequences in one record, or in the two of a pair.
    fn bases(&self, record: Record<'_>) -> Result<u64>;

    /// The column that `--key` names unless the user says otherwise.
    fn default_key(&self) -> Option<&'static str>;

    /// Whether records have names that show which of them are mates.
    fn names_mates(&self) -> bool;

    /// The name by which a record's mates can be recognised. It is empty if records have none.
    fn mate_name(&self, record: Record<'_>) -> Result<Vec<u8>>;

    /// Whether the records are alignments, whose mates lie elsewhere in the same file.
    fn has_alignments(&self) -> bool;

    /// Reads a record into `alignment`, if the records [are such](Self::has_alignments).
    fn read_alignment(&self, record: Record<'_>, alignment: &mut Alignment) -> Result<()>;
}

/// A name without the last digit that may say which mate it is, and that digit.
fn split_read_number(name: &[u8]) -> (&[u8], Option<u8>) {
    match name {
        // `SRR1.1` and `SRR1.2` are two reads, but `SRR1.7.1` and `SRR1.7.2` are mates.
        [stem @ .., b'.', _] if !stem.contains(&b'.') => (name, None),
        [.., b'/' | b'.' | b'_', number @ b'1'..=b'4'] => (&name[..name.len() - 1], Some(*number)),
        _ => (name, None),
    }
}

/// What a read's name has in common with its mates', as an aligner would write it. A final `_1` is
/// kept, since `read_1` and `read_2` are as often two reads.
pub fn template_name(name: &[u8]) -> &[u8] {
    match split_read_number(name) {
        ([stem @ .., b'/' | b'.'], Some(_)) => stem,
        _ => name,
    }
}

/// Mates' names are equal, or differ in a last digit that says which mate it is, as `/1` and `/2` do.
pub fn check_mates(first: &[u8], other: &[u8]) -> Result<()> {
    let [(stem, number), (same, other_number)] = [first, other].map(split_read_number);
    if stem == same && number.is_some() == other_number.is_some() {
        return Ok(());
    }
    let [first, other] = [first, other].map(String::from_utf8_lossy);
    Err(Error::data(format!(
        "the reads {first:?} and {other:?} are not mates; pair the input up first"
    )))
}

/// What an alignment says of its read. Unlike reads, alignments keep both mates in one file, in any
/// order.
#[derive(Default)]
pub struct Alignment {
    pub name: Vec<u8>,
    pub has_mate: bool,
    /// Which of a pair's reads it is, if it says.
    pub is_first: Option<bool>,
}

impl Alignment {
    /// How to get a file in which each two records are a pair.
    pub const HOW_TO_INTERLEAVE: &str =
        "`samtools collate -Ou FILE | samtools view -h -f 1 -F 0x900` puts mates side by side";

    /// Whether its name ends in the number of the read that it is, as the second read's `SRR1.7.2` does.
    pub fn has_own_number_in_name(&self) -> bool {
        let own = self.is_first.map(|is_first| if is_first { b'1' } else { b'2' });
        own.is_some() && split_read_number(&self.name).1 == own
    }

    pub fn check_mate(&self, other: &Self) -> Result<()> {
        let [own, theirs] = [self, other].map(|read| String::from_utf8_lossy(&read.name));
        let cause = if check_mates(&self.name, &other.name).is_err() {
            format!("the reads {own:?} and {theirs:?} are not mates")
        } else if self.is_first.is_some() && self.is_first == other.is_first {
            format!("both align the same read of {own:?}, so they are not mates")
        } else {
            return Ok(());
        };
        Err(Error::data(format!("{cause}; {}, for --interleaved", Self::HOW_TO_INTERLEAVE)))
    }
}

/// What a file's first read shows of whether another file holds its mates. It has a fixed size, so
/// that an index can store it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FirstRead {
    /// A hash of its name without any read number.
    pub stem: u64,
    /// Hashes of its whole name, and of its first bases.
    pub name: u32,
    pub bases: u32,
    /// The read number that follows the name, as in Illumina's `1:N:0:ACGT`.
    pub number: Option<u8>,
    /// The name is only digits.
    pub is_bare_number: bool,
    /// Its last digit may just count the reads: `read_1` and `read_2` are two reads, whereas
    /// `read7_1` and `read7_2` are mates.
    pub may_be_serial: bool,
    /// The name comes from a sequencer or an archive, so only a mate or a copy shares it.
    pub is_unique: bool,
}

impl FirstRead {
    pub fn new(name: &[u8], number: Option<u8>, bases: &[u8]) -> Self {
        let (stem, _) = split_read_number(name);
        Self {
            stem: xxh3_64(stem),
            name: xxh3_64(name) as u32,
            bases: xxh3_64(bases) as u32,
            number,
            is_bare_number: name.iter().all(u8::is_ascii_digit),
            may_be_serial: stem.ends_with(b"_") && !stem.iter().any(u8::is_ascii_digit),
            is_unique: stem == name && name.iter().any(|byte| b".:".contains(byte)),
        }
    }
}
