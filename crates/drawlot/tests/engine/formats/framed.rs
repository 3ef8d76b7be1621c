//! What holds for BAM, arrays, tar files and JSON arrays alike, and what is special to the last three.

use crate::support::common::*;
use crate::support::framed_files::*;
use crate::support::packers::gzip;

fn count(input: impl Into<Input>) -> Result<Stats> {
    Dataset::open([input], &Options::new())?.count()
}

#[test]
fn every_route_gives_the_records_at_the_seeds_positions() {
    let request = Request::num(17).seed(5).no_key(true);
    for file in each_format(60) {
        let expected: Vec<_> =
            numbers(60, &request).iter().map(|&at| file.records[at as usize].clone()).collect();
        let output = sample(memory(&file.bytes, file.name), &request, &Options::new());
        assert_eq!(read_back(&output, file.name), expected, "{}", file.name);
        for (bytes, block) in [file.bytes.clone(), file.packed(), gzip(&file.bytes)]
            .iter()
            .flat_map(|bytes| [16, 256, 4096].map(|block| (bytes, block)))
        {
            let (dir, options) = (Dir::new(), Options::new().block_size(block).threads(2));
            let path = dir.indexed(file.name, bytes, &options);
            maintain(&path, IndexAction::Verify, &options).unwrap();
            for (input, access) in [
                (pipe(bytes, file.name), Access::Auto),
                (Input::path(&path), Access::Scan),
                (Input::path(&path), Access::Index),
            ] {
                let (found, stats) =
                    try_sample(input, &request, &options.clone().access(access)).unwrap();
                assert!(
                    found == output && stats.warnings.is_empty(),
                    "{} {block} {access}: {:?}",
                    file.name,
                    stats.warnings
                );
            }
        }
    }
}

#[test]
fn catalogs_pairs_shards_and_numbered_files_make_whole_files() {
    for Framed { name, bytes, records } in each_format(10) {
        let (dir, options) = (Dir::new(), Options::new());
        let inputs = ["a", "b"].map(|part| dir.file(&format!("in/{part}{name}"), &bytes));
        catalog(dir.join("in"), IndexAction::Build, &options).unwrap();
        let all = sample(dir.join("in"), &Request::all(), &options.clone().access(Access::Index));
        assert_eq!(read_back(&all, name), [&records[..], &records].concat(), "{name}");

        let shard = |index| {
            read_back(
                &sample(dir.join("in"), &Request::all().seed(1).shard(index, 2), &options),
                name,
            )
        };
        assert_eq!([shard(0), shard(1)], [records.clone(), records.clone()]);

        let mut dataset = open(&inputs[0], &options);
        dataset
            .sample(&Request::all(), dir.output(&format!("{{}}{name}")).records_per_file(4))
            .unwrap();
        let part = |number| {
            read_back(&std::fs::read(dir.join(format!("0000{number}{name}"))).unwrap(), name)
        };
        assert!((0..3).map(part).eq(records.chunks(4)));
        assert!(
            read_back(&sample(memory(&bytes, name), &Request::num(0), &options), name).is_empty()
        );
        if name != "t.bam" {
            assert_eq!(
                read_back(
                    &sample(memory(&bytes, name), &Request::all(), &options.interleaved(true)),
                    name
                ),
                records
            );
        }
    }
}

#[test]
fn no_numbered_file_exceeds_its_size_with_its_end() {
    for (file, sizes) in [(json(12), 60..100), (tar(6, 0), 7167..7169)] {
        for size in sizes {
            let dir = Dir::new();
            open(memory(&file.bytes, file.name), &Options::new())
                .sample(&Request::all(), dir.output("{}").bytes_per_file(size))
                .unwrap();
            assert!(
                dir.names().iter().all(|name| dir.join(name).metadata().unwrap().len() <= size)
            );
        }
    }
}

#[test]
fn every_cut_is_an_error_and_leaves_no_output() {
    let dir = Dir::new();
    for file in each_format(4) {
        let bytes = if file.name == "t.bam" { file.packed() } else { file.bytes };
        // Nothing shows that vectors with no header were cut between two of them.
        let shows = |len: &usize| {
            (file.name != "t.ivecs" || !len.is_multiple_of(12))
                && (file.name != "t.json" || *len > 1)
        };
        let step = if file.name == "t.tar" { 128 } else { 1 };
        for len in (0..bytes.len()).step_by(step).filter(shows) {
            for input in [memory(&bytes[..len], file.name), pipe(&bytes[..len], file.name)] {
                let outcome = Dataset::open([input], &Options::new())
                    .and_then(|mut dataset| dataset.sample(&Request::num(1), dir.output("out")));
                assert!(
                    outcome.is_err_and(|error| error.kind() == ErrorKind::Data),
                    "{} cut at {len}",
                    file.name
                );
            }
        }
    }
    assert_eq!(dir.names(), [""; 0]);
}

#[test]
fn a_changed_byte_is_an_error_or_leaves_a_readable_file() {
    for file in each_format(2) {
        for at in (0..file.bytes.len()).step_by(if file.name == "t.tar" { 13 } else { 1 }) {
            let mut bytes = file.bytes.clone();
            bytes[at] ^= 0x80 >> (at % 2);
            match try_sample(memory(bytes, file.name), &Request::all(), &Options::new()) {
                Ok((output, stats)) => {
                    assert_eq!(read_back(&output, file.name).len() as u64, stats.sampled)
                }
                Err(error) => {
                    assert!(matches!(error.kind(), ErrorKind::Data | ErrorKind::Limit), "{error}")
                }
            }
        }
    }
}

#[test]
fn arrays_without_rows_that_can_be_copied_are_refused_with_the_reason() {
    for (descr, order, shape, reason) in [
        ("'<f4'", "True", "(0, 2)", "Fortran"),
        ("'|O'", "False", "(2,)", "Python objects"),
        ("[('a', [('b', '|O')], (2,))]", "False", "(2,)", "Python objects"),
        ("'<f4'", "False", "()", "no axis"),
        ("'<f4'", "False", "(3, 0)", "no bytes"),
        ("'<f4'", "False", "(3,)", "promises 3"),
        ("'<f8'", "False", "(1, 4611686018427387904)", "dtype"),
        (&"[".repeat(9000), "False", "(1,)", "damaged"),
    ] {
        let header = npy_header(&format!(
            "{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}}}"
        ));
        assert_fails(count(memory(header, "t")), ErrorKind::Data, &[reason]);
    }
}

#[test]
fn vectors_must_agree_in_their_dimension() {
    let mixed = [2, 0, 0, 1, 0, 3, 0, 0, 0].map(u32::to_le_bytes).concat();
    for input in [memory(&mixed, "t.fvecs"), pipe(&mixed, "t.fvecs")] {
        assert_fails(
            try_sample(input, &Request::all(), &Options::new()),
            ErrorKind::Data,
            &["dimension"],
        );
    }
    for (name, one, other) in
        [("t.ivecs", vec![1, 0], vec![2, 0, 0]), ("t.fbin", vec![1, 1, 0], vec![1, 2, 0, 0])]
    {
        let inputs = [one, other].map(|words| {
            memory(words.into_iter().flat_map(u32::to_le_bytes).collect::<Bytes>(), name)
        });
        assert_fails(
            Dataset::open(inputs, &Options::new()),
            ErrorKind::Data,
            &["vectors of", "apart"],
        );
    }
}

#[test]
fn the_bodies_of_a_tar_file_are_read_only_if_they_are_drawn() {
    let (dir, file) = (Dir::new(), tar(40, 100_000));
    let (path, request) = (dir.file("t.tar", &file.bytes), Request::probability(0.1).seed(1));
    let share =
        |stats: &Stats| (stats.counts.data_blocks_read * 4096) as f64 / file.bytes.len() as f64;
    assert!(share(&count(&path).unwrap()) < 0.2);
    let (scanned, stats) = records(&mut open(&path, &Options::new()), &request);
    assert!(!scanned.is_empty() && share(&stats) < 0.5, "{stats:?}");
    assert!(share(&maintain(&path, IndexAction::Build, &Options::new()).unwrap().stats) < 0.2);
    let (fetched, stats) =
        records(&mut open(&path, &Options::new().access(Access::Index)), &request);
    assert!(fetched == scanned && fetched.iter().all(|sample| file.records.contains(sample)));
    assert!(stats.counts.data_blocks_read * 4096 < 2 * fetched.concat().len() as u64);
    assert_fails(count(memory(&file.bytes[..2_000_000], "t.tar")), ErrorKind::Data, &["cut short"]);
}

#[test]
fn joined_archives_are_read_whole_and_repeated_keys_earn_a_warning() {
    let twice = tar(1, 0).bytes.repeat(2);
    let (_, stats) = try_sample(memory(twice, "t"), &Request::all(), &Options::new()).unwrap();
    assert_eq!(stats.sampled, 2);
    assert_warns(&stats, &["same key"]);
    let huge =
        [member("n", b'L', &vec![b'a'; 1 << 20]), member("a", b'0', b""), vec![0; 1024]].concat();
    assert_fails(count(pipe(huge, "t")), ErrorKind::Data, &["more than 1MiB"]);
}

#[test]
fn elements_of_json_become_lines_and_have_fields_in_any_encoding() {
    let text = "[{\"g\": \"a, b\",\n  \"w\": 0},\n{\"g\": \"é\",\r\n\t\"w\": 2}]";
    let utf16 = |text: &str| {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Bytes>()
    };
    for encode in [|text: &str| text.as_bytes().to_vec(), utf16] {
        let (dir, mut dataset) = (Dir::new(), open(memory(encode(text), "t"), &Options::new()));
        for (output, expected) in [
            ("a.jsonl", "{\"g\": \"é\",\"w\": 2}\n"),
            ("a.json", "[\n{\"g\": \"é\",\r\n\t\"w\": 2}\n]\n"),
        ] {
            dataset.sample(&Request::num(1).weight("w"), dir.output(output)).unwrap();
            assert_eq!(std::fs::read(dir.join(output)).unwrap(), encode(expected));
        }
        let mut lines = Vec::new();
        let mut pairs = open(memory(encode(text), "t"), &Options::new().interleaved(true));
        pairs.sample(&Request::all(), Output::writer(&mut lines).to(Format::Jsonl)).unwrap();
        assert_eq!(lines, encode("{\"g\": \"a, b\",\"w\": 0}\n{\"g\": \"é\",\"w\": 2}\n"));
    }
}

#[test]
fn what_breaks_the_grammar_of_json_is_an_error() {
    for text in [
        "[1,]",
        "[,1]",
        "[1 2]",
        "[{\"a\"}]",
        "[{1:2}]",
        "[[1}]",
        "[tru]",
        "[-]",
        "[\n\"a\nb\"]",
        "[1] 2",
        "{}",
        &"[".repeat(600),
    ] {
        let outcome = Dataset::open([pipe(text, "t")], &Options::new().format(Format::Json))
            .and_then(|mut dataset| dataset.count());
        assert!(outcome.is_err_and(|error| error.kind() == ErrorKind::Data), "{text:.20}");
    }
    assert_fails(count(pipe("[1,]", "t.json")), ErrorKind::Data, &["record 1", "comma"]);
}

#[test]
fn an_output_cannot_be_named_or_compressed_as_what_it_is_not() {
    let dir = Dir::new();
    for (file, name, words) in [
        (bam(1), "o.sam", "samtools view"),
        (bam(1), "o.cram", "name it .bam"),
        (bam(1), "o.bam.zst", "compressed inside"),
        (tar(1, 0), "o.csv", "stands for csv"),
        (json(1), "o.tar", "stands for tar"),
        (json(1), "o.fastq", "stands for fastq"),
        (tar(1, 0), "o.txz", "does not write"),
    ] {
        let outcome = open(memory(file.bytes, "t"), &Options::new())
            .sample(&Request::all(), dir.output(name));
        assert_fails(outcome, ErrorKind::Usage, &[words]);
    }
    let text = open(memory("@HD\tVN:1.6\n", "t.bam"), &Options::new());
    assert_eq!(text.format(), Format::Sam);
}

#[test]
fn one_line_is_an_array_only_if_nothing_speaks_against_it() {
    for (text, name, records) in [
        ("[1,2]\n", "t", 2),
        ("[1,2]\n", "t.txt", 1),
        ("[1,\n2,3]", "t.txt", 3),
        ("[1,2] a [3]", "t", 1),
    ] {
        assert_eq!(count(pipe(text, name)).unwrap().records, Some(records), "{text} in {name}");
    }
}

#[test]
fn a_tar_file_needs_no_name_even_if_it_is_empty_or_lacks_the_signature() {
    let mut old = member("a.txt", b'0', b"");
    // The checksum does not depend on where the bytes stand.
    old[257..400].rotate_right(50);
    for (bytes, records) in [(vec![0; 1024], 0), ([old, vec![0; 1024]].concat(), 1)] {
        let mut dataset = open(pipe(bytes, "t"), &Options::new());
        assert_eq!(
            (dataset.format(), dataset.count().unwrap().records),
            (Format::Tar, Some(records))
        );
    }
}

#[test]
fn a_cluster_and_the_generator_say_that_they_lack_these_formats() {
    for file in each_format(2) {
        let dataset = open(memory(file.bytes, file.name), &Options::new());
        let format = dataset.format();
        assert_fails(cluster::files(&dataset), ErrorKind::Usage, &["cluster", format.name()]);
        let made =
            Synthetic::new(1, format).write(Output::writer(std::io::sink()), &Options::new());
        assert_fails(made, ErrorKind::Usage, &["generate", format.name()]);
    }
}
