//! The records that `generate` makes up, in each format.

use std::io::Write;

use drawlot_core::runtime::Run;
use drawlot_core::settings::Separator;
use drawlot_core::source::{PartitionType, RecordWriter, Verbatim, WriteOptions};
use drawlot_positions::Keys;

use super::parquet;
use crate::{Distribution, Error, Format, Result, Synthetic};

/// No record is longer than this, whatever the distribution.
pub(crate) const LONGEST_SYNTHETIC: u64 = 1 << 20;

const PARQUET_COLUMNS: [(&str, PartitionType); 4] = [
    ("id", PartitionType::Int64),
    ("group", PartitionType::Text),
    ("weight", PartitionType::Int32),
    ("text", PartitionType::Text),
];

/// The writer for what a [`RecordMaker`] makes.
pub(crate) fn synthetic_writer(
    run: &Run,
    format: Format,
    options: WriteOptions,
) -> Result<Box<dyn RecordWriter>> {
    match format {
        _ if format.is_framed() => {
            Err(Error::usage(format!("generate makes text, Parquet and Arrow, but not {format}")))
        }
        Format::Parquet | Format::Arrow => parquet::writer_of_lines(
            run,
            &PARQUET_COLUMNS,
            WriteOptions { given: Some(format), ..options },
        ),
        _ => Ok(Box::new(Verbatim::new(header(format).as_bytes()))),
    }
}

fn header(format: Format) -> &'static str {
    match format {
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

/// Sixteen characters each, so that four bits choose one.
const WORDS: &[u8; 16] = b"etaoinshrdlucm  ";
const BASES: &[u8; 16] = b"ACGTACGTACGTACGT";
const QUALITIES: &[u8; 16] = b"IIIIIIIIHHGFD@+#";

pub(crate) struct RecordMaker<'a> {
    set: &'a Synthetic,
    /// The end of a paragraph's last line, and its separator line.
    paragraph_end: String,
    keys: Keys,
    drawn: u64,
    record: Vec<u8>,
}

impl<'a> RecordMaker<'a> {
    pub(crate) fn new(set: &'a Synthetic, separator: &Separator) -> Self {
        let paragraph_end = format!("\n{}\n", String::from_utf8_lossy(separator.as_bytes()));
        Self { set, paragraph_end, keys: Keys::new(set.seed.bits), drawn: 0, record: Vec::new() }
    }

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
        ((self.set.length as f64 * factor).round() as u64).min(LONGEST_SYNTHETIC) as usize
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

    pub(crate) fn make(&mut self, id: u64) -> Result<&[u8]> {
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
            Format::Parquet | Format::Arrow => {
                write!(record, "{id}\tg{group}\t{weight}\t").map(|()| (WORDS, "\n"))
            }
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
            let end = self.paragraph_end.clone();
            self.fill(alphabet, length, &end);
        } else {
            self.fill(alphabet, length, end);
        }
        if set.format == Format::Fixed {
            self.record.truncate(length);
        }
        Ok(&self.record)
    }
}
