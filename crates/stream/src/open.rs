//! Opens a file of any of these formats, and finds its dialect in its index or in its first bytes.

use std::io::{Read, Write};

use drawlot_blocks::{Device, DeviceReader, Offset, Pattern, Traffic};
use drawlot_core::codec::{Codec, Decoder, Start};
use drawlot_core::records::RecordNo;
use drawlot_core::runtime::{Reporter, Run, STREAM_FRONT};
use drawlot_core::settings::{Header, Hints};
use drawlot_core::source::{InputFile, OpenMode, Opened, index_file, spot_hash_of};
use drawlot_core::{Access, Error, Format, Message, Result};

use super::binary::BinaryHeader;
use super::compressed::{Compressed, Replay, check_name, detect_within, sniff};
use super::detect::{Detected, HEAD_BYTES, detect};
use super::doubts::{DoubtLog, Doubts};
use super::file::TextFile;
use super::index::{self, Index, Location};
use super::indexing::confirm;
use super::inspect::{Problem, TextInspector};
use super::live::{self, Guess};
use super::read::count_head;
use super::records::{Dialect, Scanner, Word, words_for};
use super::schema::{TextSchema, terminated};
use super::{first_read, first_record, footer};

/// How much of a file's front the length of its records is guessed from.
const GUESS_BYTES: usize = 128 << 10;
/// How much of the front of a [late](OpenMode::Late) file is inspected. Inspecting takes several times
/// as long as a scan, and the files before it have shown what the data is like.
const GLANCE_BYTES: usize = 8 << 10;

/// What the front of a file, or its index, has shown.
pub(super) struct Examined {
    pub(super) detected: Detected,
    pub(super) compressed: Option<Compressed>,
    pub(super) index: Option<Index>,
    /// The size of the file as it is stored, unless it is a stream.
    pub(super) len: Option<u64>,
    /// The dialect is a [`Guess`].
    pub(super) is_guess: bool,
}

/// Opens a file or a stream, and finds its dialect and its index.
pub fn open(run: &Run, mut input: InputFile, open_mode: OpenMode) -> Result<Opened> {
    let hints = run.settings.hints.for_name(input.name());
    let examined = match input.is_stream() {
        true => examine_stream(run, &hints, &mut input)?,
        false => examine_device(run, &hints, &mut input, open_mode)?,
    };
    assemble(run, &run.reporter, (input, &hints), examined, open_mode)
}

/// Makes a container and a schema of what has been found out, and gives the warnings about it.
pub(super) fn assemble(
    run: &Run,
    reporter: &Reporter,
    (input, hints): (InputFile, &Hints),
    Examined { detected, compressed, mut index, len, is_guess }: Examined,
    open_mode: OpenMode,
) -> Result<Opened> {
    let dialect = detected.dialect;
    // With an index, nothing may have looked at the file's front.
    if index.is_some() && compressed.is_none() {
        check_name(reporter, input.name(), &[])?;
    }
    // A catalog has its entries confirmed before they come here.
    let unconfirmed = index.take_if(|index| {
        index.summary.is_unconfirmed() && matches!(index.location, Location::File(_))
    });
    let (header, records) = detected.head.split_at(dialect.header_bytes as usize);
    let parsed =
        BinaryHeader::parse(dialect.format, header).map_err(|error| error.in_file(input.name()))?;
    let (binary, _) = parsed.ok_or_else(|| input.changed("its header was modified"))?;
    let mut doubts = Doubts::default();
    let mut log = DoubtLog { doubts: &mut doubts, reporter, name: input.name() };
    detected.advice.iter().for_each(|&advice| log.advise(advice, &dialect));
    let inspector = TextInspector::new(&dialect, header);
    // The footer may start in these bytes even if they are not the whole file.
    let records = &records[..footer::start_in(records, &dialect).unwrap_or(0)];
    let is_glance = open_mode == OpenMode::Late && records.len() > GLANCE_BYTES;
    let records = if is_glance { &records[..GLANCE_BYTES] } else { records };
    let is_all = detected.is_whole && !is_glance;
    for found in inspector.iter().flat_map(|own| own.irregular(records, is_all)) {
        let (record, start) = (RecordNo(found.number), header.len() + found.bytes.start);
        match found.problem {
            Problem::SwallowedRows => log.swallowed_rows(record, Offset(start as u64)),
            problem => log.irregular(problem, record),
        }
    }
    if let Some(index) = &index {
        log.recall(&index.details().doubts, index.summary.dialect_under(hints).as_ref());
    }

    let records = &records[..records.len().min(GUESS_BYTES)];
    let mut words = vec![Word::default(); words_for(records.len())];
    let mut scanner = Scanner::new(&dialect);
    let count = scanner.mark(records, &mut words).records;
    let mean_length =
        (records.len() as u64 + scanner.skip(0..=u64::MAX)) as f64 / count.max(1) as f64;
    let end = match &index {
        Some(index) => Some(index.end()),
        None if len.is_none() || compressed.is_some() => None,
        None => Some(footer::end_of_records(&input.device(&run.io)?, &dialect)?),
    };
    let is_blank = is_all && count == 0 && records.len() < GUESS_BYTES && !detected.has_header();

    let stored = index.as_ref().map(Index::details).unwrap_or_default();
    let mut file = TextFile {
        input,
        budget: run.budget,
        hints: hints.fingerprint(),
        dialect,
        guess: is_guess.then(|| Guess::new(dialect, *hints, header).into()),
        header_crc: crc32fast::hash(header),
        compressed: compressed.map(|compressed| Compressed { len, ..compressed }),
        records: index.as_ref().map(Index::records),
        promised: binary.records(),
        end,
        inspector,
        doubts,
        is_partial: false,
        index,
        pending_index: None,
        is_trimmed: dialect.footer_lines > 0,
        guessed_length: mean_length.max(dialect.record_size as f64),
        is_blank,
        first_read: first_read::parse(records, &dialect).or(stored.first_read),
        stream_front: len
            .is_none()
            .then(|| first_record::front_of(&detected.head[header.len()..], &dialect)),
        watched_gaps: None,
        gaps: stored.gaps,
    };
    if file.is_arithmetic() {
        file.records = Some(count_fixed_records(&file)?);
    } else if file.data_bytes() == Some(0) && Scanner::new(&dialect).ending().is_allowed() {
        file.records = Some(0);
    } else if open_mode != OpenMode::Alone && detected.is_whole && len.is_some() {
        // A scan has more to check in BGZF than decoding shows.
        if file.records.is_none() && file.codec() != Some(Codec::Bgzf) {
            count_head(run, &mut file, &detected.head);
        }
    }
    if let Some(index) = unconfirmed {
        confirm(run, &mut file, index)
            .or_else(|error| index_file::pass_over(run, file.name(), error))?;
    }
    if run.settings.access == Access::Index && file.lookup().is_none() && !is_blank {
        let way_out = file.why_not_seek().map(|why| format!(" that leads to records: {why}"));
        let way_out = way_out
            .as_deref()
            .unwrap_or("; build one with `drawlot index`, with --catalog for a folder");
        return Err(
            Error::index(format!("--access index needs an index{way_out}")).in_file(file.name())
        );
    }
    let schema = TextSchema {
        code_page: run.settings.code_page()?,
        codec: file.codec(),
        is_blank,
        is_header_given: matches!(hints.header, Header::Lines(_)),
        binary,
        ..TextSchema::plain(dialect, terminated(header, &dialect))
    };
    if let Some(doubt) = schema.doubt_about_titles() {
        reporter.warn(Message::new("doubtful-header", doubt).in_file(file.name()));
    }
    Ok(Opened { container: Box::new(file), schema: Box::new(schema) })
}

/// Detects a stream's dialect, and puts the bytes that this has used up back in front of it.
fn examine_stream(run: &Run, hints: &Hints, input: &mut InputFile) -> Result<Examined> {
    if let Some(examined) = live::examine(run, hints, input)? {
        return Ok(examined);
    }
    let name = &input.name().to_owned();
    let (codec, mut stream) = sniff(input.take_stream()?)?;
    if let Some(codec) = codec {
        let mut replay = Replay::new(stream, run.stream_spool(STREAM_FRONT));
        let (detected, compressed) = detect_within(run, (codec, name), hints, &mut replay)?;
        input.set_stream(replay.rewind(name)?);
        return Ok(Examined {
            detected,
            compressed: Some(compressed),
            index: None,
            len: None,
            is_guess: false,
        });
    }
    check_name(&run.reporter, name, stream.get_ref().0.get_ref())?;
    let detected = detect(run.budget.header(), name, hints, &mut stream, 0)?;
    let records = &detected.head[detected.dialect.header_bytes as usize..];
    let mut kept = run.stream_spool(records.len());
    kept.write_all(records)?;
    let kept = kept.into_device(name)?.reader(Offset(0)..Offset(records.len() as u64));
    input.set_stream(kept.chain(stream));
    Ok(Examined { detected, compressed: None, index: None, len: None, is_guess: false })
}

fn examine_device(
    run: &Run,
    hints: &Hints,
    input: &mut InputFile,
    open_mode: OpenMode,
) -> Result<Examined> {
    let device = &input.device(&run.io)?;
    let name = device.name();
    // Until the plan is made, read-ahead would turn these few reads into megabytes.
    device.advise(Pattern::Sparse);
    // Fixed-width records need an index only if they are compressed.
    let sniffed = hints.record_size.map(|_| sniff(front(device))).transpose()?;
    let wants_index =
        run.settings.wants_index() && sniffed.as_ref().is_none_or(|(codec, _)| codec.is_some());
    let mut index = if wants_index { fresh_index(run, input, device)? } else { None };
    // Detection reads all of a small file, so among many files its spots are not read again.
    let is_read_whole = open_mode != OpenMode::Alone && device.len() < HEAD_BYTES as u64;
    match &index {
        Some(index) => input.set_spot_hash(index.spot_hash()),
        None if !is_read_whole => input.read_spot_hash(device)?,
        None => {}
    }
    let lacks_spot_hash = index.is_none() && is_read_whole;

    let trusted = index.as_ref().filter(|index| !index.summary.is_unconfirmed());
    let stored = trusted.and_then(|index| Some((index, index.summary.dialect_under(hints)?)));
    let fits = |(_, dialect): &(_, Dialect)| dialect.header_bytes <= run.budget.header() as u64;
    let (detected, compressed) = match stored.filter(fits) {
        Some(stored) => read_indexed_header(run, stored, device)?,
        None => match sniffed.map_or_else(|| sniff(front(device)), Ok)? {
            (Some(codec), front) => {
                let (detected, compressed) = detect_within(run, (codec, name), hints, front)?;
                (detected, Some(compressed))
            }
            (None, mut front) => {
                check_name(&run.reporter, name, front.get_ref().0.get_ref())?;
                // A store's bytes are kept for the scan only if they are read a little at a time.
                let known_len = if input.is_remote() { 0 } else { device.len() };
                (detect(run.budget.header(), name, hints, &mut front, known_len)?, None)
            }
        },
    };
    if lacks_spot_hash && compressed.is_none() && detected.head.len() as u64 == device.len() {
        input.set_spot_hash(spot_hash_of(&detected.head));
    } else if lacks_spot_hash {
        input.read_spot_hash(device)?;
    }
    if let Some(other) = index.take_if(|index| !index.fits(&detected.dialect)) {
        let why = "was made for another format or dialect, or under other flags";
        index_file::pass_over(run, name, other.error_about(why))?;
    }
    Ok(Examined { detected, compressed, index, len: Some(device.len()), is_guess: false })
}

/// Reads the file from its start. These reads count as checks, not as data.
fn front(device: &Device) -> DeviceReader {
    device.counted_as(Traffic::Check).reader(Offset(0)..Offset(device.len()))
}

/// The file's index, if it has one that is whole and up to date.
fn fresh_index(run: &Run, input: &InputFile, device: &Device) -> Result<Option<Index>> {
    let Some(path) = input.path() else { return Ok(None) };
    let checked = index::find(&run.io, &run.settings, path).and_then(|index| {
        index.iter().try_for_each(|index| index.check_fresh(&run.settings, run.budget, device))?;
        Ok(index)
    });
    checked.or_else(|error| index_file::pass_over(run, input.name(), error).map(|()| None))
}

/// Takes the dialect from the index, so that only the header has to be read.
fn read_indexed_header(
    run: &Run,
    (index, dialect): (&Index, Dialect),
    device: &Device,
) -> Result<(Detected, Option<Compressed>)> {
    let codec = index.span_table().map(|table| table.codec);
    let mut head = vec![0; dialect.header_bytes as usize];
    match codec {
        Some(codec) => {
            let input = (codec, device.name());
            Decoder::new(run, input, front(device), &Start::default())?.read_exact(&mut head)?;
        }
        None => front(device).read_exact(&mut head)?,
    }
    Ok((
        Detected::of_header(dialect, head, index.records()),
        index.span_table().map(Compressed::of_table),
    ))
}

fn count_fixed_records(file: &TextFile) -> Result<u64> {
    let (bytes, size) = (file.data_bytes().unwrap_or(0), file.dialect.record_size);
    file.refuse_surplus(bytes)?;
    file.check_promise(bytes / size)?;
    let way_out = match file.dialect.format {
        Format::Fixed => "check --record-size and --header-bytes",
        _ => "it is cut short or damaged",
    };
    match bytes % size {
        0 => Ok(bytes / size),
        left => {
            let start = Offset(file.dialect.header_bytes + bytes - left);
            let message = format!(
                "it ends with {left} bytes of a {size}-byte record, at byte {start}; {way_out}"
            );
            Err(Error::data(message)
                .with_record(bytes / size)
                .with_offset(start)
                .in_file(file.name()))
        }
    }
}
