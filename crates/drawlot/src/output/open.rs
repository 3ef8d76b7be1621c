//! Opens the outputs of a run.

use std::collections::VecDeque;
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use drawlot_core::codec::Codec;
use drawlot_core::runtime::{Budget, Run, WriteTarget};
use drawlot_core::source::{RecordWriter, Verbatim, list_names};

use super::commit::{Claims, commit};
use super::destination::Target;
use super::encoders::Encoders;
use super::numbered::Numbered;
use super::sink::{Receiver, SinkMaker};
use super::{Output, RecordOutput};
use crate::formats::check_output_name;
use crate::population::Population;
use crate::{Compression, Error, Message, Options, Result};

/// Opens each output with its writer, unless one of them is among `inputs` or is another of them.
pub(crate) fn open<'a>(
    run: &Run,
    inputs: &[&Population],
    outputs: Vec<(Output<'a>, Box<dyn RecordWriter>)>,
) -> Result<Vec<RecordOutput<'a>>> {
    open_claiming(run, 0, &mut Claims::new(run, inputs), outputs)
}

/// The same, beside any other places that the run `claims`. The outputs share the `spare_memory` equally.
pub(crate) fn open_claiming<'a>(
    run: &Run,
    spare_memory: usize,
    claims: &mut Claims<'_>,
    outputs: Vec<(Output<'a>, Box<dyn RecordWriter>)>,
) -> Result<Vec<RecordOutput<'a>>> {
    let mut named = outputs.iter().filter(|(output, _)| output.style.format.is_none());
    named.try_for_each(|(output, writer)| check_output_name(&output.name(), &**writer))?;
    let (count, mut encoders) = (outputs.len(), None);
    let capacity = Budget::output_buffer(count);
    let compressed = outputs.iter().filter(|(output, writer)| {
        compression(output, &**writer).is_ok_and(|own| own != Compression::None)
    });
    let most_encoders = run.budget.encoders(spare_memory / count.max(1) * compressed.count());
    let open_one = |(output, writer): (Output<'a>, Box<dyn RecordWriter>)| {
        let (compression, name) = (compression(&output, &*writer)?, output.name());
        check_destination(&output, compression, &*writer)?;
        let new = || Encoders::new(run.workers.background(), most_encoders, count);
        let encoders =
            (compression != Compression::None).then(|| encoders.get_or_insert_with(new).clone());
        let sinks = SinkMaker {
            io: run.io.clone(),
            capacity,
            compression,
            encoders,
            needs_plain_gzip: writer.needs_plain_gzip(),
            rewrites_header: writer.counting_header().is_some(),
            makes_digests: output.makes_digests,
            has_row_groups: writer.row_groups().is_some(),
        };
        let of_files = |mut numbered: Box<Numbered>, writer, staged| {
            Ok(RecordOutput {
                writer,
                sink: numbered.start(0)?,
                numbered: Some(numbered),
                ending: VecDeque::new(),
                staged,
                records: 0,
            })
        };
        let receiver = match (output.target, output.style.per_file) {
            (Target::Path(pattern), Some(limit)) => {
                let numbered = Numbered::new(&pattern, limit, sinks, count)?;
                claims.add_path(&numbered.path(0))?;
                return of_files(numbered.into(), writer, output.staged);
            }
            (Target::Nowhere, Some(limit)) => {
                let mut numbered = Numbered::new("{}".as_ref(), limit, sinks, count)?;
                numbered.is_discarded = true;
                return of_files(numbered.into(), writer, output.staged);
            }
            (_, Some(limit)) => return Err(limit.needs_pattern(&name)),
            (Target::Path(path), None) => {
                if name.contains("{}") {
                    let text = "the {} stays in its name; --records-per-file or --bytes-per-file puts a number there";
                    run.reporter.warn(Message::new("doubtful-output", text).in_file(&name));
                }
                Receiver::file(claims.create(&path)?)
            }
            (Target::Stdout, None) => {
                claims.add(WriteTarget::stdout(&run.io)?)?;
                Receiver::stream(run.io.stdout()?)
            }
            (Target::Writer(to), None) => Receiver::stream(run.io.writer(to, "the output")),
            (Target::Nowhere, None) => Receiver::stream(io::sink()),
            (Target::Each(_), None) if output.makes_digests => {
                return Err(Error::usage(
                    "a receipt holds the hashes of files, so the records cannot go to a function",
                ));
            }
            (Target::Each(callback), None) => Receiver::Each(callback),
        };
        Ok(RecordOutput {
            writer,
            sink: sinks.sink(receiver),
            numbered: None,
            ending: VecDeque::new(),
            staged: output.staged,
            records: 0,
        })
    };
    outputs.into_iter().map(open_one).collect()
}

/// For the calls that copy records to their outputs.
pub(crate) fn warn_of_partitions(run: &Run, population: &Population) {
    if !population.left_behind.is_empty() && run.settings.columns.is_empty() {
        let columns = list_names(population.left_behind.iter().cloned());
        let text = format!(
            "the columns that only the folders' names hold are left behind: {columns}; --columns can add them"
        );
        run.reporter.warn(population.about(Message::new("partitions-left-behind", text)));
    }
}

/// How an output is to be compressed, unless it cannot be.
fn compression(output: &Output<'_>, writer: &dyn RecordWriter) -> Result<Compression> {
    let name = output.styling_name();
    let suffix =
        name.rsplit_once('.').map_or(String::new(), |(_, suffix)| suffix.to_ascii_lowercase());
    // The writer of Parquet or Arrow has taken what was given as its codec.
    let given = output.style.compression.filter(|_| writer.row_groups().is_none());
    let compression = match (given, Codec::from_name(&name)) {
        (Some(Compression::Snappy), _) => {
            return Err(Error::usage(
                "snappy is a codec of Parquet; other outputs take gzip or zstd",
            )
            .in_file(&name));
        }
        (Some(compression), _) => compression,
        (_, Some(Codec::Gzip)) => Compression::Gzip,
        _ if suffix == "tgz" => Compression::Gzip,
        _ if suffix == "tzst" => Compression::Zstd,
        (_, Some(Codec::Zstd)) => Compression::Zstd,
        _ if ["bz2", "tbz2", "xz", "txz", "lz4", "lzma", "br", "zip", "7z"].contains(&&*suffix) => {
            return Err(Error::usage(format!(
                "drawlot does not write .{suffix}; name it .gz or .zst, or pipe standard \
                 output through the compressor"
            ))
            .in_file(&name));
        }
        _ => Compression::None,
    };
    match writer.compression().zip(writer.binary_format()) {
        Some((own, format)) if ![own, Compression::None].contains(&compression) => {
            Err(Error::usage(format!(
                "{format} is compressed inside, and nothing could read it if it were compressed as a whole"
            )).in_file(&name))
        }
        own => Ok(own.map_or(compression, |(own, _)| own)),
    }
}

/// Fails if bytes that are compressed, or of a binary format, cannot go where `output` says.
fn check_destination(
    output: &Output<'_>,
    compression: Compression,
    writer: &dyn RecordWriter,
) -> Result<()> {
    let binary = writer.binary_format();
    let (kind, way_out) = match binary {
        None if compression == Compression::None => return Ok(()),
        None => ("compressed data".into(), "redirect it, name a file with -o, or drop --compress"),
        // A writer that converts its records has a choice of formats.
        Some(format) if !writer.is_verbatim() => {
            (format.to_string(), "redirect it, name a file with -o, or drop --to")
        }
        Some(format) => (format.to_string(), "redirect it, or name a file with -o"),
    };
    let is_terminal = |path: &Path| {
        let open = || std::fs::File::options().write(true).open(path);
        path.metadata().is_ok_and(|metadata| metadata.file_type().is_char_device())
            && open().is_ok_and(|device| device.is_terminal())
    };
    let on_terminal = || format!("{kind} is not written to a terminal; {way_out}");
    let refusal = match &output.target {
        Target::Stdout if io::stdout().is_terminal() => on_terminal(),
        Target::Path(path) if is_terminal(path) => on_terminal(),
        Target::Each(_) if binary.is_some() => {
            format!("records that go to a function cannot be {kind}")
        }
        Target::Each(_) => "records that go to a function cannot be compressed".into(),
        _ => return Ok(()),
    };
    Err(Error::usage(refusal).in_file(output.name()))
}

impl Output<'_> {
    /// For the command: writes what `write` writes as a sample would be, compressed and whole.
    #[doc(hidden)]
    pub fn write_with(
        self,
        options: &Options,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let run = Run::new(&options.settings)?;
        let mut outputs = open(&run, &[], vec![(self, Box::new(Verbatim::default()))])?;
        write(&mut outputs[0].sink)?;
        outputs[0].sink.end_record()?;
        commit(&run, &[], outputs)
    }
}
