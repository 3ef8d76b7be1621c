//! Whatever the bytes, the name and the hints: no panic, a file and a pipe are read alike, the count is
//! the number of records written, and nothing but white space is lost or gained. Some formats may also
//! lose comments and sequences, or gain a last separator.
#![no_main]

use std::io::Cursor;

use drawlot::{Dataset, ErrorKind, Format, Input, Options, Output, Request};

const NAMES: [&str; 20] = [
    "t", "t.csv", "t.tsv", "t.jsonl", "t.fq", "t.fa", "t.vcf", "t.sam", "t.json", "t.conllu",
    "t.sdf", "t.bed", "t.gff", "t.arff", "t.bam", "t.npy", "t.fbin", "t.bvecs", "t.fvecs", "t.tar",
];

fn all(input: Input, options: &Options) -> Result<(Vec<u8>, u64), ErrorKind> {
    let mut bytes = Vec::new();
    let stats = Dataset::open([input], options)
        .and_then(|mut dataset| dataset.sample(&Request::all().seed(0), Output::writer(&mut bytes)))
        .map_err(|error| error.kind())?;
    assert_eq!(Some(stats.sampled), stats.records);
    Ok((bytes, stats.sampled))
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [name, choice, text @ ..] = input else { return };
    let (name, options) = (NAMES[usize::from(*name) % NAMES.len()], Options::new().threads(1));
    let options = match choice & 7 {
        0 => options.header(false),
        1 => options.header(true),
        2 => options.header_lines(2),
        3 => options.zero_terminated(true),
        4 => options.escape(Some(b'\\')),
        _ => options,
    };
    let file = all(Input::bytes(text, name), &options.clone().block_size(16));
    let pipe = all(Input::reader(Cursor::new(text.to_vec()), name), &options);
    assert_eq!(file.as_ref().ok(), pipe.as_ref().ok());
    let Ok((bytes, records)) = file else { return };

    let is_solid = |byte: &&u8| !byte.is_ascii_whitespace() && **byte != 0;
    let is_compressed = [&b"\x1f\x8b"[..], b"\x28\xb5\x2f\xfd", b"BZh", b"\xfd7zXZ"]
        .iter()
        .any(|magic| text.starts_with(magic))
        || text.get(1..4) == Some(b"\x2a\x4d\x18");
    let (mut written, read) = (bytes.iter().filter(is_solid), text.iter().filter(is_solid));
    match Dataset::open([Input::bytes(text, name)], &options).unwrap().format() {
        _ if is_compressed => {}
        // These get a new header or end, so the output must read as the same number of records.
        format @ (Format::Bam | Format::Npy | Format::Json) => {
            assert_eq!(
                all(Input::bytes(&bytes[..], name), &Options::new().format(format)).unwrap().1,
                records
            );
        }
        Format::Tar => assert!(bytes.len() <= text.len() + 1024 && bytes.len() % 512 == 0),
        Format::Bed | Format::Gff | Format::Arff => {
            let mut read = read;
            assert!(written.all(|byte| read.any(|other| other == byte)));
        }
        Format::Paragraphs => {
            assert!(written.by_ref().take(read.clone().count()).eq(read));
            assert!(written.all(|&byte| byte == b'$'));
        }
        _ => assert!(written.eq(read)),
    }

    // Comparing headers and reading columns must not panic either.
    if let Ok(mut twice) = Dataset::open([text; 2].map(|text| Input::bytes(text, name)), &options) {
        let _ = twice.sample(&Request::num(1).by("2").seed(0), Output::writer(std::io::sink()));
    }
});
