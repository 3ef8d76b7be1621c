//! Synthetic data sets, for trying things out and for benchmarks.

use std::fmt;
use std::io::Write;
use std::str::FromStr;
use std::time::Instant;

use drawlot_core::records::Record;
use drawlot_core::runtime::Run;
use drawlot_core::settings::{Separator, choose};
use drawlot_core::source::{PartitionType, Verbatim};
use drawlot_positions::Keys;

use crate::{
    Error, Format, Fraction, Options, Output, Phase, Result, Seed, Stats, formats, output,
};

/// No record is longer than this, whatever the distribution.
const LONGEST: u64 = 1 << 20;

const PARQUET_COLUMNS: [(&str, PartitionType); 4] = [
    ("id", PartitionType::Int64),
    ("group", PartitionType::Text),
    ("weight", PartitionType::Int32),
    ("text", PartitionType::Text),
];

/// How the lengths of generated records vary about their mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distribution {
    /// Not at all.
    Fixed,
    /// Evenly, from half the mean to one and a half times it.
    #[default]
    Uniform,
    /// Exponentially.
    Exponential,
    /// With a heavy tail: Pareto, of shape 1.5.
    Pareto,
}

impl Distribution {
    /// Every choice.
    pub const ALL: &'static [Self] = &[Self::Fixed, Self::Uniform, Self::Exponential, Self::Pareto];

    /// The name that its flag takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fixed => "fixed",
            Self::Uniform => "uniform",
            Self::Exponential => "exponential",
            Self::Pareto => "pareto",
        }
    }
}

impl fmt::Display for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Distribution {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("distribution", Self::ALL, name)
    }
}

/// A data set that follows from a seed. Every record starts with its own number. Tables and JSON Lines
/// have the columns `id`, `group`, `weight` and `text`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Synthetic {
    records: u64,
    format: Format,
    seed: Seed,
    length: u64,
    lengths: Distribution,
    groups: u64,
    quoted: Fraction,
    multiline: bool,
}

impl Synthetic {
    /// Records of about 100 bytes in 100 groups, from seed 0, with no quotes.
    pub fn new(records: u64, format: Format) -> Self {
        let (seed, lengths, quoted) = (Seed::from(0), Distribution::Uniform, Fraction::ZERO);
        Self { records, format, seed, length: 100, lengths, groups: 100, quoted, multiline: false }
    }

    /// Another data set of the same shape.
    pub fn seed(mut self, seed: impl Into<Seed>) -> Self {
        self.seed = seed.into();
        self
    }

    /// The mean bytes in a record, up to 1 MiB. A record is never too short for its number and columns.
    pub fn record_size(mut self, mean: u64) -> Self {
        self.length = mean;
        self
    }

    /// How the lengths vary. Fixed-width records ignore this.
    pub fn distribution(mut self, lengths: Distribution) -> Self {
        self.lengths = lengths;
        self
    }

    /// How many values the `group` column takes.
    pub fn groups(mut self, groups: u64) -> Self {
        self.groups = groups;
        self
    }

    /// The share of a table's rows whose text is quoted, and holds a delimiter and a quote.
    pub fn quoted(mut self, share: Fraction) -> Self {
        self.quoted = share;
        self
    }

    /// The quoted rows have every field quoted, and a newline in their text.
    pub fn multiline(mut self, yes: bool) -> Self {
        self.multiline = yes;
        self
    }

    /// Writes the data set. Paragraphs end with the separator that a reader of `output` would expect
    /// under the same options.
    pub fn write(&self, output: Output<'_>, options: &Options) -> Result<Stats> {
        if !(1..=LONGEST).contains(&self.length) || self.groups == 0 || self.quoted.exceeds_one() {
            return Err(Error::usage(
                "--record-size must be 1 to 1MiB, --groups at least 1, and --quoted at most 1",
            ));
        }
        if self.format.is_framed() {
            return Err(Error::usage(format!(
                "generate makes text and Parquet, but not {}",
                self.format
            )));
        }
        let (started, mut run) = (Instant::now(), Run::new(&options.settings)?);
        let separator =
            options.settings.hints.for_name(&output.name()).separator.unwrap_or(Separator::EMPTY);
        let writer = match self.format {
            Format::Parquet => formats::parquet_from_lines(&run, &PARQUET_COLUMNS)?,
            _ => Box::new(Verbatim::new(self.header().as_bytes())),
        };
        let mut outputs = output::open(&run, &[], vec![(output, writer)])?;
        outputs[0].begin()?;
        let mut maker = RecordMaker {
            set: self,
            paragraph_end: &format!("\n{}\n", String::from_utf8_lossy(separator.as_bytes())),
            keys: Keys::new(self.seed.bits),
            drawn: 0,
            record: Vec::new(),
        };
        for id in 0..self.records {
            maker.make(id)?;
            outputs[0].put(Record::Bytes(&maker.record))?;
            if id.is_multiple_of(1 << 10) {
                run.reporter.progress(Phase::Generating, "", id, Some(self.records))?;
            }
        }
        output::commit(&run, &[], outputs)?;
        run.ledger.add_read(crate::Access::Arithmetic, 0.0);
        let (seed, sampled) = (Some(self.seed), self.records);
        Ok(Stats { seed, records: Some(sampled), sampled, ..Stats::of_call(&mut run, started) })
    }

    fn header(&self) -> &'static str {
        match self.format {
            Format::Csv => "id,group,weight,text\n",
            Format::Tsv => "id\tgroup\tweight\ttext\n",
            Format::Vcf => "##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n",
            Format::Sam => "@HD\tVN:1.6\tSO:unsorted\n",
            Format::Bed => "track name=synthetic\n",
            Format::Gff => "##gff-version 3\n",
            Format::Arff => {
                "@relation synthetic\n@attribute id numeric\n@attribute group string\n\
                 @attribute weight numeric\n@attribute text string\n@data\n"
            }
            _ => "",
        }
    }
}

/// Sixteen characters each, so that four bits choose one.
const WORDS: &[u8; 16] = b"etaoinshrdlucm  ";
const BASES: &[u8; 16] = b"ACGTACGTACGTACGT";
const QUALITIES: &[u8; 16] = b"IIIIIIIIHHGFD@+#";

struct RecordMaker<'a> {
    set: &'a Synthetic,
    /// The end of a paragraph's last line, and its separator line.
    paragraph_end: &'a str,
    keys: Keys,
    drawn: u64,
    record: Vec<u8>,
}

impl RecordMaker<'_> {
    fn word(&mut self) -> u64 {
        self.drawn += 1;
        self.keys.hash(self.drawn)
    }

    fn length(&mut self) -> usize {
        let uniform = ((self.word() >> 11) as f64 + 0.5) / (1u64 << 53) as f64;
        let factor = match self.set.lengths {
            _ if self.set.format == Format::Fixed => 1.0,
            Distribution::Fixed => 1.0,
            Distribution::Uniform => 0.5 + uniform,
            Distribution::Exponential => -libm::log(uniform),
            Distribution::Pareto => libm::pow(uniform, -1.0 / 1.5) / 3.0,
        };
        ((self.set.length as f64 * factor).round() as u64).min(LONGEST) as usize
    }

    fn letters(&mut self, alphabet: &[u8; 16], count: usize) {
        let end = self.record.len() + count;
        while self.record.len() < end {
            let word = self.word();
            self.record.extend(std::array::from_fn::<_, 16, _>(|i| {
                alphabet[(word >> (4 * i)) as usize % 16]
            }));
        }
        self.record.truncate(end);
    }

    /// Letters, then `end`, to bring the record to `length`.
    fn fill(&mut self, alphabet: &[u8; 16], length: usize, end: &str) {
        self.letters(alphabet, length.saturating_sub(self.record.len() + end.len()).max(1));
        self.record.extend(end.bytes());
    }

    fn make(&mut self, id: u64) -> Result<()> {
        let (set, length) = (self.set, self.length());
        let (group, weight) = (self.word() % set.groups, 1 + self.word() % 999);
        let is_quoted = self.word() >> 1 < set.quoted.of(1 << 63);
        let (d, record) = (if set.format == Format::Tsv { '\t' } else { ',' }, &mut self.record);
        record.clear();
        let (alphabet, end) = match set.format {
            Format::Csv | Format::Tsv if is_quoted && set.multiline => {
                writeln!(record, "\"{id}\"{d}\"g{group}\"{d}\"{weight}\"{d}\"a{d} b")
                    .map(|()| (WORDS, "\"\n"))
            }
            Format::Csv | Format::Tsv if is_quoted => {
                write!(record, "{id}{d}g{group}{d}{weight}{d}\"a{d} \"\"b")
                    .map(|()| (WORDS, "\"\n"))
            }
            Format::Csv | Format::Tsv => {
                write!(record, "{id}{d}g{group}{d}{weight}{d}").map(|()| (WORDS, "\n"))
            }
            Format::Parquet => write!(record, "{id}\tg{group}\t{weight}\t").map(|()| (WORDS, "\n")),
            Format::Jsonl => {
                write!(record, r#"{{"id":{id},"group":"g{group}","weight":{weight},"text":""#)
                    .map(|()| (WORDS, "\"}\n"))
            }
            Format::Fasta => writeln!(record, ">{id}").map(|()| (BASES, "\n")),
            Format::Vcf => {
                write!(record, "1\t{}\t{id}\tA\t", id + 1).map(|()| (BASES, "\t.\t.\t.\n"))
            }
            Format::Sam => {
                write!(record, "{id}\t4\t*\t0\t0\t*\t*\t0\t0\t").map(|()| (BASES, "\t*\n"))
            }
            Format::Fastq => writeln!(record, "@{id}").map(|()| (BASES, "\n+\n")),
            Format::Paragraphs => write!(record, "{id} g{group}\n{weight} ").map(|()| (WORDS, "")),
            Format::Bed => write!(record, "chr\t{id}\t{}\t", id + 1).map(|()| (BASES, "\n")),
            Format::Gff => {
                let end = id + weight;
                write!(record, "s{id}\t.\tregion\t{}\t{end}\t.\t+\t.\tNote=", id + 1)
                    .map(|()| (BASES, "\n"))
            }
            Format::Arff => write!(record, "{id},g{group},{weight},'").map(|()| (WORDS, "'\n")),
            _ => write!(record, "{id} ").map(|()| (WORDS, "\n")),
        }?;
        if set.format == Format::Fastq {
            let bases = length.saturating_sub(self.record.len() + 4).div_ceil(2).max(1);
            self.letters(alphabet, bases);
            self.record.extend(end.bytes());
            self.letters(QUALITIES, bases);
            self.record.push(b'\n');
        } else if set.format == Format::Paragraphs {
            self.fill(alphabet, length, self.paragraph_end);
        } else {
            self.fill(alphabet, length, end);
        }
        if set.format == Format::Fixed {
            self.record.truncate(length);
        }
        Ok(())
    }
}
