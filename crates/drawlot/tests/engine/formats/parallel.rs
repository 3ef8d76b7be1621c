//! The parallel scan and the index against an independent parser, with the chunk boundary moved over
//! every byte of the data.

use crate::support::common::*;

/// With 16-byte blocks a chunk is this long.
const CHUNK: usize = 1024;

/// The rows that `csv-core` finds, each with its terminator.
fn rows(text: &[u8]) -> Vec<Bytes> {
    let (mut reader, mut rows, mut rest) = (csv_core::Reader::new(), Vec::new(), text);
    let (mut cells, mut ends) = (vec![0; text.len()], vec![0; text.len()]);
    loop {
        rest = &rest[rest.iter().take_while(|byte| b"\r\n".contains(byte)).count()..];
        if rest.is_empty() {
            return rows;
        }
        let len = reader.read_record(rest, &mut cells, &mut ends).1;
        let len = len + usize::from(rest[len - 1..].starts_with(b"\r\n"));
        rows.push(rest[..len].to_vec());
        rest = &rest[len..];
    }
}

/// Scans, indexes and fetches `padding(k) + body` for every k in a chunk.
fn check_every_split(
    name: &str,
    options: Options,
    padding: impl Fn(usize) -> Bytes,
    body: &[u8],
    expected: &[Bytes],
) {
    let dir = Dir::new();
    for shift in 0..CHUNK {
        let options = options.clone().block_size(16).threads(2 + shift % 2);
        let first = padding(shift);
        let (text, expected) = ([&first, body].concat(), [&[first], expected].concat());
        let input = if shift % 3 == 0 { pipe(&text, name) } else { memory(&text, name) };
        assert!(
            records(&mut open(input, &options), &Request::all()).0 == expected,
            "{name} shifted by {shift}"
        );
        if shift % 61 == 0 {
            let mut indexed = open(dir.indexed(name, &text, &options), &options);
            for request in [Request::all(), Request::probability(0.3).seed(shift as u64)] {
                let wanted = numbers(expected.len() as u64, &request)
                    .into_iter()
                    .map(|at| expected[at as usize].clone());
                let (drawn, stats) = records(&mut indexed, &request);
                assert!(
                    drawn == wanted.collect::<Vec<_>>() && stats.access == Access::Index,
                    "{name} {shift}"
                );
            }
        }
    }
}

#[test]
fn csv_with_stray_quotes_mixed_line_ends_and_fields_that_mislead_a_guess() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut body = Vec::new();
    for letters in
        [&b"aaaa,,\"\"\r\n"[..], b"aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa,,,,\r\n\n\""]
    {
        body.extend((0..2500).map(|_| letters[rng.random_range(0..letters.len())]));
    }
    body.extend(
        format!("x\",y\r\n\"{}\",z\r\n\r\nlast\r\n", "looks,like\r\nrows\n".repeat(130)).bytes(),
    );
    let options = Options::new().header(false).delimiter(b',').escape(None);
    check_every_split(
        "t.csv",
        options,
        |k| format!("{}\n", "p".repeat(k + 1)).into(),
        &body,
        &rows(&body),
    );
}

#[test]
fn lines_and_json_lines() {
    let lines: Vec<Bytes> =
        (0..150).map(|i| format!("{{\"a\":\"{}\"}}\r\n", "x".repeat(i * i % 47)).into()).collect();
    let padding = |k| format!("{{\"p\":\"{}\"}}\n", "p".repeat(k)).into();
    check_every_split("t.txt", Options::new(), padding, &lines.concat(), &lines);
    check_every_split("t.jsonl", Options::new(), padding, &lines.join(&b"\r\n\n"[..]), &lines);
}

#[test]
fn fastq_whose_qualities_look_like_reads() {
    let read = |i: usize| match i % 3 {
        0 => format!("@r{i}\n{}\n+\n@{}\n", "A".repeat(i + 1), "I".repeat(i)),
        1 => format!("@r{i}\nACGT\nACGT\nAC\n+\n@r\nAC\n+\nII\n@II\n"),
        _ => format!("@r{i}\r\n\r\n+\r\n\r\n"),
    };
    let reads: Vec<Bytes> = (0..90).map(|i| read(i).into()).collect();
    check_every_split(
        "t.fq",
        Options::new(),
        |k| format!("@{}\nA\n+\nI\n", "p".repeat(k)).into(),
        &reads.concat(),
        &reads,
    );
}

#[test]
fn fasta_with_records_longer_than_a_chunk() {
    let entries: Vec<Bytes> = (0..12)
        .map(|i| format!(">s{i} >x\n{}\n", "ACGT>ACG\n".repeat(i * i * i / 9)).into())
        .collect();
    check_every_split(
        "t.fa",
        Options::new(),
        |k| format!(">{}\nA\n", "p".repeat(k)).into(),
        &entries.concat(),
        &entries,
    );
}

#[test]
fn utf16_whose_characters_hold_newline_and_quote_bytes() {
    let encode = |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Bytes>();
    let rows: Vec<_> = (0..90)
        .map(|i| encode(format!("{i},\u{a0a}\u{220a},\"\u{2222}\n{}\"\r\n", "x".repeat(i % 9))))
        .collect();
    let options = Options::new().header(false);
    check_every_split(
        "t.csv",
        options,
        |k| encode(format!("p,p,{}\n", "p".repeat(k))),
        &rows.concat(),
        &rows,
    );
}
