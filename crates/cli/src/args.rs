//! The flags, as they are typed. Their comments are the help text.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use drawlot::{
    Access, Algorithm, Backend, Compression, Distribution, Format, Fraction, Measure, Seed, Share,
};

use crate::log::LogFormat;
use crate::values::{self, CharOrNone};

/// Examples come before the flags.
const TEMPLATE: &str = "{about}\n{before-help}{usage-heading} {usage}\n{all-args}{after-help}";

#[derive(Parser)]
#[command(name = "drawlot", bin_name = "drawlot", version, max_term_width = 100, help_template = TEMPLATE)]
#[command(about = "Draw exactly uniform random samples from files far larger than memory")]
#[command(before_help = "Examples:
  drawlot sample -n 1000 events.csv       1,000 rows and the header, in file order
  drawlot index events.csv                later samples skip the scan
  zcat big.gz | drawlot sample -n 10k -s 7
  drawlot split corpus/ --into train.jsonl=98% --into test.jsonl=2% -s 1")]
#[command(
    after_help = "Record numbers start at 0 and leave the header out. `drawlot COMMAND --help` has more."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

// Only the flags of the command that is run are set up.
#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Draw records at random
    #[command(disable_help_flag = true)]
    #[command(help_template = "\
Examples: drawlot sample -n 1000 -s 7 events.csv; drawlot sample -n 50 --by country --where 'age > 17' people/
Usage: drawlot sample [OPTIONS] [INPUT]...   Files, folders and URLs, as one; - or none is stdin
{all-args}
-h shows the common flags, and --help shows all.")]
    Sample(Box<Sample>),
    /// Build an index, so that samples read only what they draw
    #[command(help_template = TEMPLATE, before_help = "Examples:
  drawlot index events.csv
  drawlot index --append today.log                   after lines were added
  drawlot index --index-dir ~/indexes /data/shards   for data that is read-only")]
    Index(Box<Index>),
    /// Print the number of records, in all or for each group
    #[command(help_template = TEMPLATE, before_help = "Examples:
  drawlot count events.csv
  drawlot count events.csv --where \"status >= 500\" --by host --sum bytes")]
    Count(Box<Count>),
    /// Read every record, and report those that do not fit the way the input is read
    #[command(help_template = TEMPLATE, before_help = "Example:\n  drawlot check export.csv    the status is 1 if any record is irregular")]
    Check(Box<Check>),
    /// Print records by their numbers
    #[command(help_template = TEMPLATE, before_help = "Example:\n  drawlot get events.csv --records 5,10-19")]
    Get(Box<Get>),
    /// Print the record numbers that `sample` takes from N records
    #[command(help_template = TEMPLATE, before_help = "Example:\n  drawlot positions --of 1e12 -n 10 -s 7")]
    Positions(Box<Positions>),
    /// Write every record, in random order
    #[command(help_template = TEMPLATE, before_help = "Example:\n  drawlot shuffle corpus.jsonl -o shuffled.jsonl")]
    Shuffle(Box<Shuffle>),
    /// Deal the records into disjoint random parts of exact size
    #[command(help_template = TEMPLATE, before_help = "Example:
  drawlot split rows.csv --into test.csv=10k --into dev.csv=1% --into train.csv=rest")]
    Split(Box<Split>),
    /// Draw again from exactly the files of a receipt
    #[command(help_template = TEMPLATE, before_help = "Examples:
  drawlot replay run.json -o again.csv               the same bytes, or an error
  drawlot replay run.json --check                    only compare the hashes
  drawlot replay plan.json --shard 3/16 -o 3.csv     after `explain --receipt plan.json`")]
    Replay(Box<Replay>),
    /// Show the passes and each access path's cost, without sampling
    #[command(help_template = TEMPLATE, before_help = "Example:\n  drawlot explain events.csv -n 1000")]
    Explain(Box<Explain>),
    /// Write a synthetic data set
    #[command(help_template = TEMPLATE, before_help = "Example:
  drawlot generate --records 40M --format csv --quoted 10% -o big.csv")]
    Generate(Box<Generate>),
    /// Measure the algorithms against their bounds; write tables, plots and a report
    #[command(help_template = TEMPLATE, before_help = "Examples:\n  drawlot bounds --quick -s 1 -o bounds\n  drawlot bounds --of 365 -n 23 --algorithm sort")]
    Bounds(Box<crate::bounds::Flags>),
    /// Measure a device, and write a model of it for --device
    #[command(help_template = TEMPLATE, before_help = "Example:\n  drawlot calibrate . -o disk.json")]
    Calibrate(Box<crate::calibrate::Flags>),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Man,
}

/// A parser that lists its choices in the help and in completions.
fn one_of<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err: std::error::Error + Send + Sync + 'static>
        + Copy
        + Send
        + Sync
        + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|name| name.parse::<T>())
}

#[derive(Args)]
pub(crate) struct Inputs {
    /// Files, folders and URLs, as one population; - or none is stdin
    #[arg(value_name = "INPUT", help_heading = "Input")]
    pub(crate) paths: Vec<PathBuf>,
    /// Take more inputs from FILE, one a line; - is standard input
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub(crate) files_from: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) flags: InputFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputFlags {
    /// Below a folder or prefix, take only matching files, as in .gitignore
    #[arg(long, value_name = "GLOB")]
    pub(crate) include: Vec<String>,
    /// Below a folder or prefix, leave out matching files
    #[arg(long, value_name = "GLOB")]
    pub(crate) exclude: Vec<String>,
    /// What a record is: lines, csv, jsonl, fastq, bam, npy, tar and more
    #[arg(short, long, hide_possible_values = true, value_parser = one_of(Format::ALL, Format::name))]
    pub(crate) format: Option<Format>,
    /// Write only these columns, such as id,a.b or '*,_file,_row'
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub(crate) columns: Vec<String>,
    /// Join tables whose columns differ, with nulls in the gaps
    #[arg(long)]
    pub(crate) union: bool,
    /// Read this version of a Delta Lake table, or this snapshot of an Iceberg one
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub(crate) table_version: Option<i64>,
    /// The first line is a header [default for csv and tsv]
    #[arg(long, conflicts_with_all = ["no_header", "header_lines"])]
    pub(crate) header: bool,
    /// There is no header
    #[arg(long, conflicts_with = "header_lines")]
    pub(crate) no_header: bool,
    /// The header is N lines
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub(crate) header_lines: Option<u64>,
    /// The last N lines are a footer, and no records
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub(crate) footer_lines: Option<u64>,
    /// Rows of only delimiters and spaces are no records
    #[arg(long)]
    pub(crate) skip_empty_rows: bool,
    /// A record has several lines, and ends with this one
    #[arg(long, value_name = "LINE", allow_hyphen_values = true)]
    pub(crate) separator: Option<String>,
    /// A record runs from one matching line to the next
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    pub(crate) record_start: Option<String>,
    /// A table's delimiter [default: detected]
    #[arg(short, long, value_name = "CHAR", value_parser = values::character)]
    pub(crate) delimiter: Option<u8>,
    /// A table's quote, or `none` [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = values::maybe_character)]
    pub(crate) quote: Option<CharOrNone>,
    /// A table's escape, or `none` [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = values::maybe_character)]
    pub(crate) escape: Option<CharOrNone>,
    /// The code page of column names and keys, if not Unicode
    #[arg(long, value_name = "NAME")]
    pub(crate) encoding: Option<String>,
    /// Lines end with NUL
    #[arg(short, long)]
    pub(crate) zero_terminated: bool,
    /// Records are this wide
    #[arg(long, value_name = "BYTES", value_parser = values::size)]
    pub(crate) record_size: Option<u64>,
    /// Fixed-width records follow a header this long
    #[arg(long, value_name = "BYTES", value_parser = values::size)]
    pub(crate) header_bytes: Option<u64>,
    /// Two consecutive records count as one
    #[arg(long)]
    pub(crate) interleaved: bool,
    /// Refuse a longer record [default: 1GiB]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    pub(crate) max_record_size: Option<u64>,
    #[command(flatten)]
    pub(crate) lookup: Lookup,
}

#[derive(Args)]
pub(crate) struct Lookup {
    /// Keep indexes here, not beside the data
    #[arg(long, value_name = "DIR")]
    pub(crate) index_dir: Option<PathBuf>,
    /// Accept an index whose file has another modification time
    #[arg(long)]
    pub(crate) trust_index: bool,
    /// Let a table's log name files on another host
    #[arg(long)]
    pub(crate) allow_other_locations: bool,
    /// auto, index, scan or probe; auto probes only without a seed
    #[arg(long, value_name = "HOW", hide_possible_values = true, value_parser = one_of(Access::ALL, Access::name))]
    pub(crate) access: Option<Access>,
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub(crate) struct Resources {
    /// Hold at most this, plus 32MiB [default: 256MiB]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    pub(crate) memory: Option<u64>,
    /// Threads [default: one a core]
    #[arg(short = 'j', long, value_name = "N")]
    pub(crate) threads: Option<usize>,
    /// Spill here [default: TMPDIR, or a directory on disk]
    #[arg(long, value_name = "DIR")]
    pub(crate) temp_dir: Option<PathBuf>,
    /// How to read files
    #[arg(long, value_name = "HOW", value_parser = one_of(Backend::ALL, Backend::name))]
    pub(crate) io: Option<Backend>,
    /// The unit of reading and counting [default: 4KiB]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    pub(crate) block_size: Option<u64>,
    /// Plan for nvme, ssd, hdd, object-store or a FILE of calibrate
    #[arg(long, value_name = "KIND", value_parser = values::device)]
    pub(crate) device: Option<drawlot::CostModel>,
    /// Log every read, for fio --read_iolog
    #[arg(long, value_name = "PATH")]
    pub(crate) trace_reads: Option<PathBuf>,
    /// Write the seed and the costs as JSON; - is standard error
    #[arg(long, value_name = "PATH")]
    pub(crate) stats: Option<PathBuf>,
    /// Messages as text, or as json with one on each line
    #[arg(long, value_name = "HOW", hide_possible_values = true)]
    pub(crate) log_format: Option<LogFormat>,
    /// Report progress in a line this often, terminal or not
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    pub(crate) progress: Option<Duration>,
    /// No progress, notes or tips; warnings still show
    #[arg(short, long)]
    pub(crate) quiet: bool,
}

#[derive(Args)]
pub(crate) struct Seeded {
    /// The same seed gives the same result [default: from the system]
    #[arg(short, long, value_name = "S")]
    pub(crate) seed: Option<Seed>,
}

#[derive(Args)]
#[command(next_help_heading = "What to draw")]
pub(crate) struct Size {
    /// Exactly M records: 1000, 10k, 2.5M, 1e6
    #[arg(short, long, value_name = "M", value_parser = values::count, allow_negative_numbers = true)]
    #[arg(conflicts_with_all = ["fraction", "probability"])]
    pub(crate) num: Option<u64>,
    /// Exactly this share of the records: 0.01 or 1%
    #[arg(long, value_name = "F", conflicts_with = "probability", allow_negative_numbers = true)]
    pub(crate) fraction: Option<Fraction>,
    /// Each record independently, with probability P
    #[arg(short, long, value_name = "P", value_parser = values::probability, allow_negative_numbers = true)]
    pub(crate) probability: Option<f64>,
    #[command(flatten)]
    pub(crate) seeded: Seeded,
    /// With replacement: M may exceed the population
    #[arg(short, long)]
    pub(crate) replace: bool,
    /// Every k-th record from a random start; with --weight, in exact proportion
    #[arg(long)]
    pub(crate) systematic: bool,
    /// Leave out the seed's first K draws, to top up an earlier sample
    #[arg(long, value_name = "K", value_parser = values::count)]
    pub(crate) skip: Option<u64>,
    /// Fail, rather than warn, on too few records or input that may be cut
    #[arg(long)]
    pub(crate) strict: bool,
    /// How positions are chosen, for study [default: keys]
    #[arg(long, value_name = "NAME", hide_possible_values = true)]
    #[arg(value_parser = one_of(Algorithm::ALL, Algorithm::name))]
    pub(crate) algorithm: Option<Algorithm>,
    /// Only part I (from 0) of K, for job arrays
    #[arg(long, value_name = "I/K", value_parser = values::shard)]
    pub(crate) shard: Option<(u64, u64)>,
}

#[derive(Args)]
#[command(next_help_heading = "What to draw")]
pub(crate) struct Design {
    #[command(flatten)]
    pub(crate) size: Size,
    #[command(flatten)]
    pub(crate) total: Total,
    /// Random order instead of input order
    #[arg(long)]
    pub(crate) shuffle: bool,
    /// Successive draws in proportion to COL: a name, a number from 1, or a.b
    #[arg(long, value_name = "COL")]
    pub(crate) weight: Option<String>,
    #[command(flatten)]
    pub(crate) labels: Labels,
    /// Share the amount among the groups: proportional, equal or a=60%,b=40%
    ///
    /// Or power:0.3, for their sizes to that power, or @FILE, for a table of shares.
    #[arg(long, value_name = "HOW", allow_hyphen_values = true)]
    pub(crate) allocate: Option<String>,
    /// Raise a group whose share is below N to N
    #[arg(long, value_name = "N", value_parser = values::amount)]
    pub(crate) min_per_group: Option<u64>,
    /// Use a group that is short of its share up to K times
    #[arg(long, value_name = "K", value_parser = values::count)]
    pub(crate) max_repeats: Option<u64>,
    #[command(flatten)]
    pub(crate) expressions: Expressions,
}

#[derive(Args)]
pub(crate) struct Expressions {
    /// Only the records that meet this SQL condition
    #[arg(long = "where", value_name = "EXPR", allow_hyphen_values = true)]
    pub(crate) conditions: Vec<String>,
    /// Name a computed column, for any flag that takes a column
    #[arg(long = "let", value_name = "NAME=EXPR", value_parser = values::definition)]
    pub(crate) computed: Vec<(String, String)>,
}

#[derive(Args)]
pub(crate) struct Total {
    /// Records at random, until their --measure adds up to AMOUNT
    #[arg(long, value_name = "AMOUNT", requires = "measure")]
    #[arg(conflicts_with_all = ["num", "fraction", "probability", "coverage"])]
    pub(crate) total: Option<String>,
    /// What --total adds up: bytes, bases or a column
    #[arg(long, value_name = "WHAT", requires = "total", conflicts_with_all = ["num", "fraction", "probability", "coverage"])]
    pub(crate) measure: Option<Measure>,
    /// Reads that cover the genome X times
    #[arg(long, value_name = "X", value_parser = values::coverage, requires = "genome_size")]
    #[arg(conflicts_with_all = ["num", "fraction", "probability"])]
    pub(crate) coverage: Option<Fraction>,
    /// The genome's bases: 4.6M or 4.6mb
    #[arg(long, value_name = "N", value_parser = values::bases, requires = "coverage", conflicts_with_all = ["num", "fraction", "probability", "total"])]
    pub(crate) genome_size: Option<u64>,
}

#[derive(Args)]
pub(crate) struct Labels {
    /// From each group on its own; repeat it for several columns
    #[arg(long, value_name = "COL")]
    pub(crate) by: Vec<String>,
    /// Count values of COL, and keep each one's records together
    #[arg(long, value_name = "COL")]
    pub(crate) key: Vec<String>,
    /// Single alignments of BAM, without their mates
    #[arg(long)]
    pub(crate) no_key: bool,
    /// Pass over records that lack a weight, measure, group or key
    #[arg(long)]
    pub(crate) skip_missing: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Outputs {
    /// Write here, whole or not at all [default: standard output]
    #[arg(short, long, value_name = "PATH")]
    pub(crate) output: Vec<PathBuf>,
    /// The same records from each of parallel inputs, with one -o each
    #[arg(long)]
    pub(crate) paired: bool,
    #[command(flatten)]
    pub(crate) style: OutputStyle,
}

// The flags that apply to every output of a sample or a split.
#[derive(Args)]
pub(crate) struct OutputStyle {
    #[command(flatten)]
    pub(crate) conversion: Conversion,
    #[command(flatten)]
    pub(crate) compress: Compress,
    /// Write numbered files of N records; the name needs {}
    #[arg(long, value_name = "N", value_parser = values::count, help_heading = "Output")]
    pub(crate) records_per_file: Option<u64>,
    /// The same, of up to SIZE before compression
    #[arg(long, value_name = "SIZE", value_parser = values::size, help_heading = "Output", conflicts_with = "records_per_file")]
    pub(crate) bytes_per_file: Option<u64>,
    /// Record what was read and written, as JSON, for `drawlot replay`
    #[arg(long, value_name = "PATH", value_parser = values::receipt(), help_heading = "Output")]
    pub(crate) receipt: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Conversion {
    /// Convert to csv, tsv, jsonl, json, parquet or arrow [default: by name]
    #[arg(long, value_name = "FORMAT", help_heading = "Output", hide_possible_values = true)]
    #[arg(value_parser = one_of(Format::ALL, Format::name))]
    pub(crate) to: Option<Format>,
    /// When converting to CSV, put ' before text such as =1+1
    #[arg(long, help_heading = "Output")]
    pub(crate) escape_formulas: bool,
}

#[derive(Args)]
pub(crate) struct Compress {
    /// gzip, zstd or none; Parquet takes snappy too [default: by name]
    #[arg(long, value_name = "HOW", help_heading = "Output", hide_possible_values = true)]
    #[arg(value_parser = one_of(Compression::ALL, Compression::name))]
    pub(crate) compress: Option<Compression>,
}

#[derive(Args)]
pub(crate) struct OneOutput {
    /// Write here, whole or not at all [default: standard output]
    #[arg(short, long, value_name = "PATH", help_heading = "Output")]
    pub(crate) output: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) compress: Compress,
}

/// Declares a command that reads inputs: its own flags come first in the help, then the shared ones.
macro_rules! reading {
    ($(#[$setting:meta])? $name:ident { $($field:tt)* }) => {
        #[derive(Args)]
        #[command(mut_args(in_short_help))]
        $(#[$setting])?
        pub(crate) struct $name {
            $($field)*
            #[command(flatten, next_help_heading = None)]
            pub(crate) inputs: Inputs,
            #[command(flatten)]
            pub(crate) resources: Resources,
        }
    };
}

/// The flags that `-h` shows, so that it fits a screen, by the names of their fields.
const COMMON_FLAGS: &str = "num fraction probability total measure seed replace shuffle weight by allocate key conditions \
    paths output to rest format columns into stable sum verify append catalog records records_from json of check trace";

fn in_short_help(flag: clap::Arg) -> clap::Arg {
    let is_common = COMMON_FLAGS.split(' ').any(|name| flag.get_id() == name);
    flag.hide_short_help(!is_common)
}

reading!(#[command(mut_arg("paths", |inputs| inputs.hide(true)))] Sample {
    #[command(flatten)]
    pub(crate) design: Design,
    #[command(flatten)]
    pub(crate) outputs: Outputs,
    /// Also write the records not drawn
    #[arg(long, value_name = "PATH", help_heading = "Output")]
    pub(crate) rest: Vec<PathBuf>,
    // The help is long already, and whoever reads it has found this flag.
    /// Print help
    #[arg(short, long, action = clap::ArgAction::Help, hide = true)]
    pub(crate) help: Option<bool>,
});

reading!(Index {
    /// Check the index against every byte; if it holds, it takes on the file's modification time
    #[arg(long, conflicts_with = "append")]
    pub(crate) verify: bool,
    /// Read only what was added since the index was built
    #[arg(long)]
    pub(crate) append: bool,
    /// Keep one catalog for a whole directory or prefix, in _drawlot/; a second run reads only new and changed files
    #[arg(long)]
    pub(crate) catalog: bool,
});

reading!(Count {
    #[command(flatten)]
    pub(crate) expressions: Expressions,
    /// Write a table with a row for each group; repeat it for several columns
    #[arg(long, value_name = "COL")]
    pub(crate) by: Vec<String>,
    /// Write a table, and add up COL too
    #[arg(long, value_name = "COL")]
    pub(crate) sum: Option<String>,
});

reading!(Check {});

reading!(Get {
    /// Numbers and inclusive ranges, in the order wanted: 5,10-19
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::range)]
    #[arg(required_unless_present = "records_from", conflicts_with = "records_from")]
    pub(crate) records: Vec<RangeInclusive<u64>>,
    /// Take the numbers from FILE, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    pub(crate) records_from: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) conversion: Conversion,
    #[command(flatten)]
    pub(crate) output: OneOutput,
});

reading!(Shuffle {
    #[command(flatten)]
    pub(crate) seeded: Seeded,
    /// Only part I (from 0) of K, for job arrays
    #[arg(long, value_name = "I/K", value_parser = values::shard)]
    pub(crate) shard: Option<(u64, u64)>,
    #[command(flatten)]
    pub(crate) expressions: Expressions,
    #[command(flatten)]
    pub(crate) outputs: Outputs,
});

reading!(Split {
    /// A part: SHARE is a count, a percentage, a fraction such as 1/3, or `rest`
    #[arg(long, value_name = "PATH=SHARE", required = true, value_parser = values::part)]
    pub(crate) into: Vec<(PathBuf, Share)>,
    #[command(flatten)]
    pub(crate) seeded: Seeded,
    /// With the same --seed, each --key stays in its part as the data changes
    #[arg(long)]
    pub(crate) stable: bool,
    /// Random order within each part
    #[arg(long)]
    pub(crate) shuffle: bool,
    #[command(flatten)]
    pub(crate) labels: Labels,
    #[command(flatten)]
    pub(crate) expressions: Expressions,
    /// The inputs are parallel files, and each part has a path for each: --into a1.fq,a2.fq=80%
    #[arg(long)]
    pub(crate) paired: bool,
    #[command(flatten)]
    pub(crate) style: OutputStyle,
});

reading!(Explain {
    /// Print the plan and its predictions as JSON
    #[arg(long)]
    pub(crate) json: bool,
    /// Pin the files and the seed, so that `drawlot replay PATH --shard I/K` draws from just these
    #[arg(long, value_name = "PATH", value_parser = values::receipt(), conflicts_with = "records")]
    pub(crate) receipt: Option<PathBuf>,
    /// In place of inputs, imagine an indexed file of N records, each of --record-size
    #[arg(long, value_name = "N", value_parser = values::count, requires = "record_size")]
    #[arg(conflicts_with_all = ["paths", "files_from"])]
    pub(crate) records: Option<u64>,
    #[command(flatten)]
    pub(crate) design: Design,
});

#[derive(Args)]
#[command(mut_arg("trust_index", |flag| flag.help("Accept files that have another time or ETag, as copies do")))]
#[command(mut_args(in_short_help))]
pub(crate) struct Replay {
    /// What --receipt has written
    #[arg(value_name = "RECEIPT")]
    pub(crate) of: PathBuf,
    /// Where the data is now, one for each input of the run [default: where it was]
    #[arg(value_name = "INPUT")]
    pub(crate) paths: Vec<PathBuf>,
    /// Take more inputs from FILE, one a line
    #[arg(long, value_name = "FILE")]
    pub(crate) files_from: Option<PathBuf>,
    /// Only part I (from 0) of K, for job arrays
    #[arg(long, value_name = "I/K", value_parser = values::shard)]
    pub(crate) shard: Option<(u64, u64)>,
    /// Write nothing, and only compare the hashes
    #[arg(long, conflicts_with_all = [
        "output", "to", "compress", "escape_formulas", "records_per_file", "bytes_per_file",
    ])]
    pub(crate) check: bool,
    #[command(flatten)]
    pub(crate) lookup: Lookup,
    /// Write here, once for each recorded output [default: standard output]
    #[arg(short, long, value_name = "PATH", help_heading = "Output")]
    pub(crate) output: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) style: OutputStyle,
    #[command(flatten)]
    pub(crate) resources: Resources,
}

#[derive(Args)]
#[command(mut_args(in_short_help))]
#[command(mut_arg("algorithm", |flag| flag.hide_short_help(false)))]
pub(crate) struct Positions {
    /// The size of the population
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub(crate) of: u64,
    #[command(flatten)]
    pub(crate) size: Size,
    /// Show each draw, rejection, swap and jump of a small run on standard error
    #[arg(long)]
    pub(crate) trace: bool,
    #[command(flatten)]
    pub(crate) output: OneOutput,
    #[command(flatten)]
    pub(crate) resources: Resources,
}

#[derive(Args)]
#[command(mut_args(in_short_help))]
#[command(mut_arg("record_size", |flag| flag.hide_short_help(false)))]
pub(crate) struct Generate {
    /// How many records
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub(crate) records: u64,
    /// A format of text, or parquet [default: from the output's name, or lines]
    #[arg(short, long, hide_possible_values = true, value_parser = one_of(Format::ALL, Format::name))]
    pub(crate) format: Option<Format>,
    /// The same seed gives the same data
    #[arg(short, long, value_name = "S", default_value = "0")]
    pub(crate) seed: Seed,
    /// The mean length of a record
    #[arg(long,  value_name = "BYTES", default_value = "100", value_parser = values::size)]
    pub(crate) record_size: u64,
    /// How lengths vary
    #[arg(long, value_name = "LAW", default_value = "uniform")]
    #[arg(value_parser = one_of(Distribution::ALL, Distribution::name))]
    pub(crate) distribution: Distribution,
    /// How many values the `group` column takes
    #[arg(long, value_name = "N", default_value = "100", value_parser = values::count)]
    pub(crate) groups: u64,
    /// The share of a table's rows that have quotes
    #[arg(long, value_name = "F", default_value = "0")]
    pub(crate) quoted: Fraction,
    /// Those rows have every field quoted, and a newline in their text
    #[arg(long)]
    pub(crate) multiline: bool,
    #[command(flatten)]
    pub(crate) output: OneOutput,
    #[command(flatten)]
    pub(crate) resources: Resources,
}
