//! Parsers that share no code with drawlot's, for the targets to compare it with.

use std::ops::Range;

use drawlot::Format;
use drawlot::fuzzing::Rules;

type Spans = Vec<Range<usize>>;

/// The dialect that two bytes of the fuzzer's input choose.
pub fn rules(kind: u8, details: u8) -> Rules {
    let formats: Vec<_> = Format::ALL
        .iter()
        .copied()
        .filter(|format| !matches!(format, Format::Parquet | Format::Arrow))
        .collect();
    Rules {
        format: formats[usize::from(kind) % formats.len()],
        terminator: b"\n\n\r\0"[usize::from(details & 3)],
        delimiter: b",\t;|"[usize::from(details >> 2 & 3)],
        quote: [Some(b'"'), Some(b'"'), Some(b'\''), None][usize::from(details >> 4 & 3)],
        escape: (details >> 6 == 3).then_some(b'\\'),
        record_size: u64::from(details) + 1,
        separator: [&b""[..], b"$$$$", b"%", b"aab"][usize::from(details >> 2 & 3)],
    }
}

/// Where the records of `text` lie, or `None` if it breaks its format's rules.
pub fn records(rules: Rules, text: &[u8]) -> Option<Spans> {
    let lines = lines(text, rules.terminator);
    let is_text = |&at: &usize| text[at] != b'\r' && text[at] != rules.terminator;
    let filled = || lines.iter().filter_map(|line| Some(line.clone().find(is_text)?..line.end));
    match rules.format {
        Format::Lines => Some(lines),
        Format::Jsonl | Format::Vcf | Format::Sam => Some(filled().collect()),
        Format::Bed => Some(filled().filter(|line| text[line.start] != b'#').collect()),
        Format::Arff => Some(filled().filter(|line| text[line.start] != b'%').collect()),
        Format::Gff => features(text, filled(), rules.terminator),
        Format::Paragraphs => Some(paragraphs(rules, text, lines)),
        Format::Csv | Format::Tsv => rows(rules, text),
        Format::Fastq => reads(text, lines, rules.terminator),
        Format::Fasta => {
            let titles = lines.iter().map(|line| line.start).filter(|&at| text[at] == b'>');
            let starts: Vec<_> = titles.chain([text.len()]).collect();
            Some(starts.windows(2).map(|pair| pair[0]..pair[1]).collect())
        }
        Format::Fixed | Format::Npy | Format::Fbin | Format::U8bin | Format::I8bin => {
            let size = rules.record_size as usize;
            let records = (0..text.len()).step_by(size).map(|at| at..at + size);
            text.len().is_multiple_of(size).then(|| records.collect())
        }
        other => panic!("{other} has no independent parser"),
    }
}

/// For tar, gives each block that is not all zeros a right checksum, which a fuzzer would not find.
pub fn with_tar_checksums(format: Format, text: &[u8]) -> Vec<u8> {
    let mut text = text.to_vec();
    let blocks = text.as_chunks_mut::<512>().0.iter_mut();
    for block in blocks.filter(|block| format == Format::Tar && **block != [0; 512]) {
        block[148..156].fill(b' ');
        let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
        block[148..154].copy_from_slice(format!("{sum:06o}").as_bytes());
    }
    text
}

fn lines(text: &[u8], terminator: u8) -> Spans {
    let mut at = 0;
    let lines = text.split_inclusive(|&byte| byte == terminator).map(|line| {
        at += line.len();
        at - line.len()..at
    });
    lines.collect()
}

fn paragraphs(rules: Rules, text: &[u8], lines: Spans) -> Spans {
    let is_text = |&at: &usize| text[at] != b'\r' && text[at] != rules.terminator;
    let is_separator = |line: &Range<usize>| {
        let end = line.clone().rfind(is_text).map_or(line.start, |at| at + 1);
        text[line.start..end] == *rules.separator
    };
    let records = lines.split_inclusive(is_separator).filter_map(|lines| {
        let all = lines[0].start..lines[lines.len() - 1].end;
        let first_text = all.clone().find(is_text)?;
        let is_padding = |at: usize| text[at].is_ascii_whitespace() || !is_text(&at);
        if all.clone().all(is_padding) && !rules.separator.trim_ascii().is_empty() {
            return None;
        }
        Some(if rules.separator.is_empty() { first_text..all.end } else { all })
    });
    records.collect()
}

fn features(text: &[u8], lines: impl Iterator<Item = Range<usize>>, end: u8) -> Option<Spans> {
    let is_plain =
        |byte: &u8| byte.is_ascii_alphabetic() || b"*-. \r".contains(byte) || *byte == end;
    let (mut features, mut latest_mark) = (Spans::new(), b'#');
    for line in lines {
        match (text[line.start], text[line.clone()].iter().all(is_plain)) {
            (mark @ (b'#' | b'>'), _) => latest_mark = mark,
            (first, true) if first == b' ' || latest_mark == b'>' => {}
            (first, false) if first != b' ' && latest_mark == b'#' => features.push(line),
            _ => return None,
        }
    }
    Some(features)
}

/// `csv-core`, set up for the dialect. It knows escapes only inside quotes, so it is given none.
pub fn csv_reader(rules: Rules) -> csv_core::Reader {
    let mut reader = csv_core::ReaderBuilder::new()
        .delimiter(rules.delimiter)
        .quote(rules.quote.unwrap_or(b'"'))
        .quoting(rules.quote.is_some())
        .nfa(true)
        .build();
    // An empty line first, so that it does not take a leading byte-order mark away.
    reader.read_field(b"\n", &mut [0]);
    reader
}

fn rows(rules: Rules, text: &[u8]) -> Option<Spans> {
    let (mut plain, mut escaped) = (text.to_vec(), false);
    for byte in &mut plain {
        let escapes = !escaped && Some(*byte) == rules.escape;
        if escaped {
            *byte = b'a';
        }
        escaped = escapes;
    }
    let (mut reader, mut rows, mut start) = (csv_reader(rules), Spans::new(), None);
    let mut ends_row = |byte: u8| {
        let (result, ..) = reader.read_field(&[byte], &mut [0; 4]);
        result == csv_core::ReadFieldResult::Field { record_end: true }
    };
    for (at, &byte) in plain.iter().enumerate() {
        if start.is_none() && !b"\r\n".contains(&byte) {
            start = Some(at);
        }
        if ends_row(byte) {
            let end = at + 1 + usize::from(plain[at..].starts_with(b"\r\n"));
            rows.push(start.take().unwrap()..end);
        }
    }
    let is_open = start.is_some() && !ends_row(b'\n');
    rows.extend(start.map(|start| start..text.len()));
    (!is_open && !escaped).then_some(rows)
}

fn reads(text: &[u8], lines: Spans, terminator: u8) -> Option<Spans> {
    let is_ended = |line: &Range<usize>| text[line.end - 1] == terminator;
    let content = |line: &Range<usize>| {
        let line = &text[line.start..line.end - usize::from(is_ended(line))];
        line.strip_suffix(b"\r").unwrap_or(line)
    };
    let (mut lines, mut reads) = (lines.into_iter(), Spans::new());
    while let Some(title) = lines.find(|line| !content(line).trim_ascii().is_empty()) {
        if text[title.start] != b'@' {
            return None;
        }
        let mut bases = 0;
        let plus = loop {
            let line = lines.next()?;
            match text[line.start] {
                b'+' => break line,
                b'@' => return None,
                _ => bases += content(&line).len(),
            }
        };
        // There is always one line of quality, which the end of the input may leave empty.
        let (mut last, mut qualities) = (plus, None);
        while qualities.is_none_or(|qualities| qualities < bases) {
            let Some(line) = lines.next() else { break };
            (qualities, last) = (Some(qualities.unwrap_or(0) + content(&line).len()), line);
        }
        if qualities.or(is_ended(&last).then_some(0)) != Some(bases) {
            return None;
        }
        reads.push(title.start..last.end);
    }
    Some(reads)
}
