//! Every scanner, on every instruction set and at every split, against an independent parser.

use std::ops::Range;

use drawlot_core::Format;
use drawlot_core::settings::Separator;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;

type Spans = Vec<Range<usize>>;

/// Scans `pieces` one after another.
fn scan<'a>(mut scanner: Scanner, pieces: impl IntoIterator<Item = &'a [u8]>) -> (Spans, Ending) {
    let (mut starts, mut cuts, mut base) = (Vec::new(), Vec::new(), 0);
    for piece in pieces {
        let mut words = vec![Word { starts: !0, cuts: !0 }; words_for(piece.len())];
        let findings = scanner.mark(piece, &mut words);
        if let Some((_, why)) = findings.flaw {
            return (Vec::new(), Ending::Broken(why));
        }
        assert_eq!(findings.records, Marks(&words).count(0..piece.len()));
        for at in 0..words.len() * 64 {
            let word = words[at / 64];
            starts.extend((word.starts >> (at % 64) & 1 == 1).then_some(base + at));
            cuts.extend((word.cuts >> (at % 64) & 1 == 1).then_some(base + at));
        }
        base += piece.len();
    }
    let end = |start| cuts.iter().copied().find(|&cut| cut > start).unwrap_or(base);
    (starts.into_iter().map(|start| start..end(start)).collect(), scanner.ending())
}

/// Holds the scanner to `expected` in bytes and in both kinds of UTF-16.
fn check(dialect: Dialect, text: &[u8], expected: &Spans) {
    for encoding in Encoding::ALL {
        let (width, bytes) = (encoding.width(), encoding.encode(text));
        let expected: Spans = expected.iter().map(|r| r.start * width..r.end * width).collect();
        for scanner in Scanner::new(&Dialect { encoding, ..dialect }).on_every_instruction_set() {
            let whole = scan(scanner, [&bytes[..]]);
            assert_eq!(whole.0, expected, "{scanner:?} on {}", text.escape_ascii());
            assert_eq!(scan(scanner, bytes.chunks(width)), whole);
            for split in (0..bytes.len()).step_by(if width == 1 { 1 } else { 14 }) {
                let (front, back) = bytes.split_at(split);
                assert_eq!(scan(scanner, [front, back]), whole, "{} @{split}", text.escape_ascii());
            }
        }
    }
}

fn texts(seed: u64, alphabet: &'static [u8]) -> impl Iterator<Item = Vec<u8>> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..120).map(move |_| {
        let len = rng.random_range(0..200);
        (0..len).map(|_| alphabet[rng.random_range(0..alphabet.len())]).collect()
    })
}

fn lines_of(text: &[u8], end: u8) -> Spans {
    let mut at = 0;
    let lines = text.split_inclusive(|&byte| byte == end);
    lines
        .map(|line| {
            std::mem::replace(&mut at, line.as_ptr_range().end.addr() - text.as_ptr().addr())..at
        })
        .collect()
}

/// The rows that `csv-core` finds, fed a byte at a time so that it says where each ends.
fn rows_of(text: &[u8], dialect: &Dialect) -> Spans {
    let mut reader = csv_core::ReaderBuilder::new()
        .delimiter(dialect.delimiter)
        .quoting(dialect.quote.is_some())
        .build();
    let (mut rows, mut start) = (Spans::new(), None);
    for (at, &byte) in text.iter().enumerate() {
        if start.is_none() && !b"\r\n".contains(&byte) {
            start = Some(at);
        }
        let (result, ..) = reader.read_field(&[byte], &mut [0; 4]);
        if result == (csv_core::ReadFieldResult::Field { record_end: true }) {
            let end = at + 1 + usize::from(text[at..].starts_with(b"\r\n"));
            rows.push(start.take().unwrap()..end);
        }
    }
    rows.extend(start.map(|start| start..text.len()));
    rows
}

#[test]
fn lines_end_at_their_terminator_alone() {
    for newline in [Newline::Lf, Newline::Cr, Newline::Nul] {
        for text in texts(1, b"aaaa\n\r\0\"") {
            let dialect = Dialect { newline, ..Dialect::plain(Format::Lines) };
            check(dialect, &text, &lines_of(&text, newline.last()));
        }
    }
}

#[test]
fn json_lines_leave_out_empty_lines() {
    for text in texts(2, b"a{\n\n\r\r") {
        check(Dialect::plain(Format::Jsonl), &text, &filled_lines_of(&text).collect());
    }
}

#[test]
fn csv_agrees_with_csv_core_on_stray_quotes_and_every_line_end() {
    let csv = Dialect::plain(Format::Csv);
    for dialect in [csv, Dialect::plain(Format::Tsv), Dialect { quote: None, ..csv }] {
        let dense = texts(3, b"aa,,\t\"\"\"\n\r").chain(texts(4, b"aaaaaaaaaaaa,,\t\"\n\r"));
        // About half of these words have neither a quote nor a CR, and so take the short way.
        let sparse = [b"a,,\t\n".repeat(36), b"\"\r".into()].concat().leak();
        for text in dense.chain(texts(10, sparse)) {
            check(dialect, &text, &rows_of(&text, &dialect));
        }
    }
}

#[test]
fn csv_is_marked_alike_within_and_across_groups_of_words() {
    let (csv, mut rng) = (Dialect::plain(Format::Csv), ChaCha8Rng::seed_from_u64(11));
    let regular =
        ["a,", "abc\n", "\"a,b\",", "\"\"\"\"\r\n", "\"\n\r\n\"\n", "\n", &"a".repeat(99)];
    for round in 0..60 {
        let mut text = Vec::new();
        while text.len() < 14_000 {
            let field_start = text.last().is_none_or(|last| b",\n".contains(last));
            text.extend(match rng.random_range(0..[3000, 300, 10][round % 3]) {
                0 => "5\" ".bytes(),
                _ if field_start => regular[rng.random_range(0..regular.len())].bytes(),
                _ => ",".bytes(),
            });
        }
        let (expected, piece) = (rows_of(&text, &csv), rng.random_range(1..9000));
        for scanner in Scanner::new(&csv).on_every_instruction_set() {
            assert_eq!(scan(scanner, [&text[..]]).0, expected, "{scanner:?} in round {round}");
            assert_eq!(scan(scanner, text.chunks(piece)).0, expected, "round {round}");
        }
    }
}

#[test]
fn an_escaped_byte_is_plain_text() {
    let dialect = Dialect { escape: Some(b'\\'), ..Dialect::plain(Format::Csv) };
    for text in texts(5, b"aa,\"\"\\\\\n\r") {
        let (mut plain, mut escaped) = (text.clone(), false);
        for byte in &mut plain {
            let escapes = !escaped && *byte == b'\\';
            if escaped {
                *byte = b'a';
            }
            escaped = escapes;
        }
        check(dialect, &text, &rows_of(&plain, &dialect));
    }
}

#[test]
fn a_quote_may_open_after_spaces_where_the_dialect_skips_them() {
    for escape in [None, Some(b'\\')] {
        let dialect = Dialect { skips_spaces: true, escape, ..Dialect::plain(Format::Csv) };
        for text in
            texts(8, b"a,,   \"\"\\\n\r").take(40).chain(texts(9, b"          ,\"\n").take(40))
        {
            let (mut cells, mut rows, mut start) = (Cells::new(&dialect), Spans::new(), None);
            for (at, &byte) in text.iter().enumerate() {
                if cells.step(byte) == Step::RowEnd {
                    let end = at + 1 + usize::from(text[at..].starts_with(b"\r\n"));
                    rows.extend(start.take().map(|start| start..end));
                } else {
                    start.get_or_insert(at);
                }
            }
            rows.extend(start.map(|start| start..text.len()));
            check(dialect, &text, &rows);
        }
    }
}

#[test]
fn fasta_records_start_at_lines_that_start_with_a_bracket() {
    for text in texts(6, b"ACGT>>\n\n\r") {
        let lines = lines_of(&text, b'\n').into_iter().map(|line| line.start);
        let mut starts: Vec<_> = lines.filter(|&at| text[at] == b'>').collect();
        starts.push(text.len());
        check(
            Dialect::plain(Format::Fasta),
            &text,
            &starts.windows(2).map(|w| w[0]..w[1]).collect(),
        );
    }
}

#[test]
fn fastq_reads_may_be_wrapped_empty_or_have_qualities_like_titles() {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    for round in 0..100 {
        let eol: &[u8] = if round % 2 == 0 { b"\n" } else { b"\r\n" };
        let (mut text, mut reads) = (Vec::new(), Spans::new());
        for _ in 0..rng.random_range(0..6) {
            let (start, len, wrap) = (text.len(), rng.random_range(0..25), rng.random_range(1..30));
            for (title, letters) in [(&b"@read"[..], b"ACG"), (b"+", b"@+I")] {
                let body: Vec<_> = (0..len).map(|_| letters[rng.random_range(0..3)]).collect();
                text.extend(
                    [title, eol, &body.chunks(wrap).collect::<Vec<_>>().join(eol), eol].concat(),
                );
            }
            reads.push(start..text.len());
            text.extend([&b""[..], eol, b" \t\n"][rng.random_range(0..3)]);
        }
        check(Dialect::plain(Format::Fastq), &text, &reads);
    }
}

#[test]
fn broken_fastq_is_broken_at_every_split() {
    let scanner = Scanner::new(&Dialect::plain(Format::Fastq));
    let broken =
        ["@a\nAC\n+\nI\n", "@a\nAC\n+\nIII\n", "@a\nAC\n", "@a\nA\n@b\n", "a\n", "@a\nA\n+"];
    for text in broken {
        for split in 0..text.len() {
            let (front, back) = text.as_bytes().split_at(split);
            assert!(matches!(scan(scanner, [front, back]).1, Ending::Broken(_)), "{text:?}");
        }
    }
}

/// Texts made of these pieces, so that whole words are common.
fn texts_of(seed: u64, pieces: &'static [&str]) -> impl Iterator<Item = Vec<u8>> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..120).map(move |_| {
        let len = rng.random_range(0..50);
        (0..len).flat_map(|_| pieces[rng.random_range(0..pieces.len())].bytes()).collect()
    })
}

/// The lines that are not empty, without the carriage returns in front of them.
fn filled_lines_of(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    lines_of(text, b'\n').into_iter().filter_map(|line| {
        let start = line.clone().find(|&at| !b"\r\n".contains(&text[at]))?;
        Some(start..line.end)
    })
}

#[test]
fn paragraphs_end_with_their_separator_and_a_completed_one_ends_too() {
    for separator in ["", "$$$$", "$a$"] {
        let line = Separator::new(separator.as_bytes());
        let dialect = Dialect { separator: line, ..Dialect::plain(Format::Paragraphs) };
        for text in texts_of(8, &["a", "$", "$$$$", "$a$", "\n", "\n", "\r\n", "\r", "\n$$$$\n"]) {
            let is_separator = |line: &Range<usize>| {
                let line = str::from_utf8(&text[line.clone()]).unwrap();
                line.trim_end_matches(['\r', '\n']) == separator
            };
            let lines = lines_of(&text, b'\n');
            let records = lines.split_inclusive(is_separator).filter_map(|lines| {
                let mut all = lines[0].start..lines[lines.len() - 1].end;
                if separator.is_empty() {
                    all.start = all.clone().find(|&at| !b"\r\n".contains(&text[at]))?;
                }
                Some(all)
            });
            let records: Spans = records.collect();
            check(dialect, &text, &records);

            let ending = scan(Scanner::new(&dialect), [&text[..]]).1;
            let is_blank = |last: &Range<usize>| text[last.clone()].trim_ascii().is_empty();
            assert_eq!(ending == Ending::OnlyEmptyLines, records.last().is_some_and(is_blank));
            if ending != Ending::OnlyEmptyLines {
                let completed =
                    scan(Scanner::new(&dialect), [&text[..], &dialect.completion(ending)]);
                assert_eq!((completed.0.len(), completed.1), (records.len(), Ending::Complete));
            }
        }
    }
}

#[test]
fn comments_are_no_records() {
    for (format, mark) in [(Format::Bed, b'#'), (Format::Arff, b'%')] {
        for text in texts(9, b"aaa#%\n\n\r") {
            let records: Spans = filled_lines_of(&text).filter(|l| text[l.start] != mark).collect();
            check(Dialect::plain(format), &text, &records);
            let is_open =
                !text.ends_with(b"\n") && records.last().is_some_and(|l| l.end == text.len());
            let ending = scan(Scanner::new(&Dialect::plain(format)), [&text[..]]).1;
            assert_eq!(ending == Ending::Unterminated, is_open);
        }
    }
}

#[test]
fn gff_leaves_out_comments_and_sequences() {
    let pieces = &["chr\t1\t>#\n", "c 1\r\n", "###\n", "\r\n", "  \n", ">s\t1\nACGT\n\nAC*\r\n#\n"];
    for mut text in texts_of(10, pieces) {
        text.extend([&b""[..], b"c\t1", b"##FASTA\n>s\nAC"][text.len() % 3]);
        let features = filled_lines_of(&text).filter(|line| text[line.start] == b'c');
        check(Dialect::plain(Format::Gff), &text, &features.collect());
    }
}

#[test]
fn broken_gff_is_broken_at_every_split() {
    let scanner = Scanner::new(&Dialect::plain(Format::Gff));
    for text in ["c\t1\nACGT\n", "c\t1\nAC", ">s\nAC\nchr\t1\n", " c\t1\n"] {
        for split in 0..text.len() {
            let (front, back) = text.as_bytes().split_at(split);
            assert!(matches!(scan(scanner, [front, back]).1, Ending::Broken(_)), "{text:?}");
        }
    }
}

#[test]
fn a_guess_finds_the_state_in_paragraphs_features_and_sequences() {
    let separator = Separator::new(b"$$$$");
    let cases = [
        (Dialect::plain(Format::Paragraphs), "a b\r\nc\r\n\r\n".repeat(30)),
        (Dialect { separator, ..Dialect::plain(Format::Paragraphs) }, "\nab\n\n$$$$\n".repeat(30)),
        (Dialect::plain(Format::Bed), "c\t1\t2\n# a\n".repeat(30)),
        (Dialect::plain(Format::Gff), "chr\t1\tID=a\n###\n".repeat(30)),
        (Dialect::plain(Format::Gff), format!(">s\n{}", "ACGTACGT\n".repeat(30))),
    ];
    for (dialect, text) in cases {
        for end in 64..text.len() {
            let (text, mut truth) = (&text.as_bytes()[..end], Scanner::new(&dialect));
            truth.mark(text, &mut vec![Word::default(); words_for(end)]);
            let guess = Scanner::new(&dialect).guess(&text[end - 64..], &mut [Word::default()]);
            assert_eq!(guess, Some(truth), "{dialect:?} @{end}");
        }
    }
}

#[test]
fn fixed_records_cross_pieces() {
    for size in [1, 3, 64, 70] {
        let scanner =
            Scanner::new(&Dialect { record_size: size as u64, ..Dialect::plain(Format::Fixed) });
        let expected: Spans = (0..4).map(|i| i * size..(i + 1) * size).collect();
        for piece in 1..=4 * size {
            let found = scan(scanner, vec![0; 4 * size].chunks(piece));
            assert_eq!(found, (expected.clone(), Ending::Complete));
        }
    }
}

#[test]
fn an_open_quote_is_placed_where_it_opened() {
    let text = format!("{}\"a\",\"b\"\"c\n{}", "x,y\n".repeat(40), "x,y\n".repeat(40));
    let mut scanner = Scanner::new(&Dialect::plain(Format::Csv));
    let findings = scanner.mark(text.as_bytes(), &mut vec![Word::default(); words_for(text.len())]);
    assert_eq!((findings.last_quote, scanner.ending()), (Some(164), Ending::OpenQuote));
}
