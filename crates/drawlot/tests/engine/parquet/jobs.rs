//! Every job gives the rows that it gives from the same table in JSON Lines.

use ::parquet::basic::{Compression as Codec, Encoding};
use ::parquet::file::properties::WriterVersion;
use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::schema::types::ColumnPath;

use crate::support::common::*;
use crate::support::parquet_files::{Made, as_lines, sample_to};
use crate::support::parts::{assert_same_jobs, every_job};

fn jobs_on_json(made: &Made) -> Vec<Bytes> {
    let lines = made.lines(made.ids.clone());
    every_job(|| open(memory(&lines, "t.jsonl"), &Options::new()))
}

#[test]
fn with_and_without_either_index_on_any_threads_and_in_any_memory() {
    let (dir, made) = (Dir::new(), Made::new(0..3000));
    let (expected, walked) = (jobs_on_json(&made), made.clone().without_offset_index().bytes());
    let paths = [
        dir.file("listed.parquet", made.bytes()),
        dir.file("no extension", &walked),
        dir.indexed("indexed.parquet", &walked, &Options::new()),
    ];
    let options =
        [Options::new().threads(1), least_memory().threads(3), Options::new().access(Access::Scan)];
    for (path, options) in paths.iter().flat_map(|path| options.iter().map(move |own| (path, own)))
    {
        assert_same_jobs(
            &every_job(|| open(path, options)),
            &expected,
            &format!("{path:?} {options:?}"),
        );
    }
    assert_same_jobs(&every_job(|| open(pipe(&walked, "-"), &Options::new())), &expected, "a pipe");
}

#[test]
fn every_codec_with_both_page_versions_and_the_output_keeps_the_codec() {
    let request = Request::num(90).seed(2);
    for codec in [
        Codec::UNCOMPRESSED,
        Codec::SNAPPY,
        Codec::GZIP(Default::default()),
        Codec::BROTLI(Default::default()),
        Codec::LZ4,
        Codec::LZ4_RAW,
        Codec::ZSTD(Default::default()),
    ] {
        for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
            let made = Made::new(0..900)
                .with(|usual| usual.set_compression(codec).set_writer_version(version));
            let (dir, expected) = (Dir::new(), made.lines(numbers(900, &request)));
            let mut dataset =
                open(memory(made.without_offset_index().bytes(), "t"), &Options::new());
            dataset.sample(&request, dir.output("out.parquet")).unwrap();
            assert!(sample(dir.join("out.parquet"), &Request::all(), &Options::new()) == expected);
            let theirs = SerializedFileReader::try_from(dir.join("out.parquet").as_path()).unwrap();
            assert_eq!(theirs.get_row_iter(None).unwrap().filter(|row| row.is_ok()).count(), 90);
            let chunks = theirs.metadata().row_group(0).columns();
            assert!(
                chunks
                    .iter()
                    .all(|chunk| chunk.compression() == codec
                        && chunk.offset_index_offset().is_some())
            );
        }
    }
}

#[test]
fn every_encoding() {
    for (numbers, texts) in [
        (Encoding::PLAIN, Encoding::PLAIN),
        (Encoding::DELTA_BINARY_PACKED, Encoding::DELTA_BYTE_ARRAY),
        (Encoding::BYTE_STREAM_SPLIT, Encoding::DELTA_LENGTH_BYTE_ARRAY),
    ] {
        let made = Made::new(0..900).with(|usual| {
            let is_text = |usual: ::parquet::file::properties::WriterPropertiesBuilder,
                           path: &str| {
                usual.set_column_encoding(
                    ColumnPath::new(path.split('.').map(Into::into).collect()),
                    texts,
                )
            };
            let usual = usual.set_dictionary_enabled(false).set_encoding(numbers);
            ["group", "text", "meta.lang"].into_iter().fold(usual, is_text)
        });
        let file = made.bytes();
        assert_same_jobs(
            &every_job(|| open(memory(&file, "t"), &Options::new())),
            &jobs_on_json(&made),
            &format!("{texts}"),
        );
    }
}

/// Under the least memory, a page's cells and its dictionary go to disk, and the picks take many windows.
#[test]
fn pages_and_dictionaries_that_are_larger_than_the_memory() {
    let dictionary = |made: Made| {
        made.with(|usual| {
            usual.set_dictionary_enabled(true).set_dictionary_page_size_limit(1 << 30)
        })
    };
    let narrow = Made { text_len: 8, ..Made::documents(90_000, 1 << 30) };
    for made in [Made::documents(3000, 1 << 30), dictionary(Made::documents(3000, 1 << 30)), narrow]
    {
        let (mut dataset, mut file) =
            (open(memory(made.bytes(), "t"), &least_memory().threads(2)), Vec::new());
        let request = Request::fraction(share("90%")).seed(1);
        let stats =
            dataset.sample(&request, Output::writer(&mut file).to(Format::Parquet)).unwrap();
        assert!(as_lines(&file) == made.lines(numbers(made.ids.end, &request)));
        assert!(stats.counts.spill_blocks_read > 0 || made.text_len == 8);
    }
}

#[test]
fn a_page_that_cannot_be_streamed_is_refused_with_the_memory_that_it_needs() {
    let made = Made::documents(2000, 1 << 30).with(|usual| usual.set_compression(Codec::LZ4_RAW));
    let (file, request) = (made.bytes(), Request::num(3).seed(1));
    let error = try_sample(memory(&file, "t"), &request, &least_memory()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    let needed = id(error.to_string().split("--memory").nth(1).unwrap().as_bytes());
    assert!(
        try_sample(memory(&file, "t"), &request, &Options::new().memory((needed - 1) << 20))
            .is_err()
    );
    let drawn = sample(memory(&file, "t"), &request, &Options::new().memory(needed << 20));
    assert!(drawn == made.lines(numbers(2000, &request)));
}

#[test]
fn nested_fields_and_keys_go_by_the_same_names_and_text_as_in_json_and_csv() {
    let made = Made::new(0..900);
    let (file, lines) = (made.bytes(), made.lines(0..900));
    let csv =
        sample_to(Format::Csv, &mut open(memory(&file, "t"), &Options::new()), &Request::all());
    let drawn =
        |input, request: &Request| ids(&mut open(input, &Options::new()), &request.clone().seed(4));
    for request in [Request::num(4).by("meta.lang"), Request::probability(0.5).key("meta.lang")] {
        assert_eq!(drawn(memory(&file, "t"), &request), drawn(memory(&lines, "t.jsonl"), &request));
    }
    for request in [
        Request::probability(0.2).key("id"),
        Request::num(9).weight("3"),
        Request::num(2).by(" GROUP"),
    ] {
        assert_eq!(drawn(memory(&file, "t"), &request), drawn(memory(&csv, "t.csv"), &request));
    }
    for (request, kind, words) in [
        (Request::num(1).by("tags"), ErrorKind::Usage, "is a list"),
        (Request::num(1).by("meta"), ErrorKind::Usage, "\"meta.lang\""),
        (Request::num(1).by("nope"), ErrorKind::Usage, "the columns are \"id\", \"group\""),
        (
            Request::num(1).weight("group"),
            ErrorKind::Data,
            "record 0: the weight in column \"group\"",
        ),
    ] {
        assert_fails(try_sample(memory(&file, "t"), &request, &Options::new()), kind, &[words]);
    }
}

#[test]
fn a_table_tells_a_null_from_an_empty_text_and_has_nested_values_as_json() {
    let options = Options::new().columns(["meta", "id", "tags"]);
    let mut dataset = open(memory(Made::new(2..5).bytes(), "t"), &options);
    let expected = "meta,id,tags\n\"{\"\"lang\"\":null}\",2,\"[2,3]\"\n\"{\"\"lang\"\":\"\"en\"\"}\",3,\"[3,4,5]\"\n\
                    \"{\"\"lang\"\":\"\"fi\"\"}\",4,\n";
    assert_eq!(
        String::from_utf8(sample_to(Format::Csv, &mut dataset, &Request::all())).unwrap(),
        expected
    );
    let mut dataset = open(memory(Made::new(3..4).bytes(), "t"), &Options::new().columns(["text"]));
    assert_eq!(sample_to(Format::Tsv, &mut dataset, &Request::all()), b"text\n\"\"\n");
}

#[test]
fn each_shard_is_a_whole_file_and_pairs_stay_together() {
    let made = Made::new(0..900);
    let (file, request) = (made.bytes(), Request::num(50).seed(6));
    let shard = |at| {
        sample_to(
            Format::Parquet,
            &mut open(memory(&file, "t"), &Options::new()),
            &request.clone().shard(at, 3),
        )
    };
    assert!((0..3).flat_map(|at| as_lines(&shard(at))).eq(made.lines(numbers(900, &request))));
    let mut pairs = open(memory(&file, "t"), &Options::new().interleaved(true));
    let expected =
        made.lines(numbers(450, &request).into_iter().flat_map(|pair| [2 * pair, 2 * pair + 1]));
    assert!(as_lines(&sample_to(Format::Parquet, &mut pairs, &request)) == expected);
    assert!(sample_to(Format::Jsonl, &mut pairs, &request) == expected);
    assert_eq!(as_lines(&sample_to(Format::Parquet, &mut pairs, &Request::num(0))), b"");
}

#[test]
fn generated_rows_are_those_of_generated_json() {
    let made = |format| generate(&Synthetic::new(500, format).record_size(1).seed(3));
    assert!(as_lines(&made(Format::Parquet)) == made(Format::Jsonl));
}

#[test]
fn requests_that_do_not_suit_it() {
    let (dir, file, one) = (Dir::new(), Made::new(0..9).bytes(), Request::num(1));
    let refused = |input, options: Options, output: Output<'_>, words| {
        let outcome = Dataset::open([input], &options).and_then(|mut it| it.sample(&one, output));
        assert_fails(outcome, ErrorKind::Usage, &[words]);
    };
    let (parquet, text) = (|| memory(&file, "t"), || memory("a\n1\n", "t.csv"));
    refused(parquet(), Options::new(), dir.output("x.parquet.gz"), "compressed inside");
    refused(parquet(), Options::new(), dir.output("x.fastq"), "cannot be written as fastq");
    refused(parquet(), Options::new(), Output::each(|_| Ok(())).to(Format::Parquet), "function");
    refused(parquet(), Options::new().header(true), dir.output("x"), "header");
    refused(parquet(), Options::new().columns(["id", "ID"]), dir.output("x"), "twice");
    refused(parquet(), Options::new().access(Access::Probe), dir.output("x"), "probing");
    refused(text(), Options::new().columns(["b"]), dir.output("x"), "no column");
    refused(
        text(),
        Options::new(),
        dir.output("x").to(Format::Fasta),
        "cannot be written as fasta",
    );
    refused(
        memory("a\n", "t.txt"),
        Options::new(),
        dir.output("x").to(Format::Jsonl),
        "only tables",
    );
    assert_eq!(dir.names(), [""; 0]);
    open(parquet(), &Options::new())
        .sample(&Request::all(), dir.output("x.parquet").to(Format::Jsonl))
        .unwrap();
    assert!(std::fs::read(dir.join("x.parquet")).unwrap() == as_lines(&file));
}
