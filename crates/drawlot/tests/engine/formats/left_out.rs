//! `--footer-lines` and `--skip-empty-rows`: a file gives the sample of its twin without those lines.

use crate::support::common::*;
use crate::support::packers::*;

fn utf16(text: &str) -> Bytes {
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}

/// `text` under `options` reads as `twin` does without them, on every path and with no warning.
#[track_caller]
fn assert_like(twin: &[u8], text: &[u8], options: &Options) {
    let dir = Dir::new();
    let requests = [Request::fraction(share("30%")), Request::all(), Request::num(9).weight("n")];
    for options in [options.clone(), options.clone().block_size(16).threads(3)] {
        let packed = [bgzf(text, 333), gzip(text)];
        let indexed = [("a.csv", text), ("b.csv.gz", &packed[0]), ("c.csv.gz", &packed[1])]
            .map(|(name, bytes)| dir.indexed(name, bytes, &options));
        for request in requests.clone().map(|request| request.seed(2)) {
            let (expected, clean) =
                try_sample(memory(twin, "t.csv"), &request, &Options::new()).unwrap();
            let scanned = [text, &packed[0]]
                .into_iter()
                .flat_map(|bytes| [memory(bytes, "t.csv"), pipe(bytes, "t.csv")]);
            for input in scanned.chain(indexed.iter().map(Input::path)) {
                let name = format!("{input:?}");
                let (bytes, stats) = try_sample(input, &request, &options).unwrap();
                assert!(bytes == expected, "{name}: {request:?}");
                assert_eq!(
                    (stats.records, &stats.warnings),
                    (clean.records, &clean.warnings),
                    "{name}"
                );
            }
        }
        for path in &indexed {
            maintain(path, IndexAction::Verify, &options).unwrap();
            assert_eq!(check(path, &options).unwrap()[0].irregular, 0);
            assert_warns(
                &open(path, &Options::new()).count().unwrap(),
                &["another format or dialect"],
            );
        }
    }
}

#[test]
fn a_footer_is_neither_counted_nor_drawn() {
    let rows: String = (0..700).map(|id| format!("{id},\"a\nb\",{}\n", id % 7 + 1)).collect();
    let twin = format!("id,t,n\n{rows}");
    let long = format!("{}\n", "long ".repeat(2000));
    for (footer, lines) in
        [("Total,,9\n", 1), ("\n(700 rows affected)", 2), ("a\nb\n\n", 3), (&long, 1)]
    {
        let (text, options) = (format!("{twin}{footer}"), Options::new().footer_lines(lines));
        assert_like(twin.as_bytes(), text.as_bytes(), &options);
    }
    let text = format!("{twin}Total,,9\n").replace('\n', "\r\n");
    assert_like(
        &utf16(&twin.replace('\n', "\r\n")),
        &utf16(&text),
        &Options::new().footer_lines(1),
    );
}

#[test]
fn a_footer_takes_no_more_than_the_records_and_has_a_limit() {
    let text = "id\n1\n2\n";
    for input in [memory(text, "t.csv"), pipe(text, "t.csv")] {
        assert_eq!(sample(input, &Request::all(), &Options::new().footer_lines(9)), b"id\n");
    }
    let (long, options) = ("x".repeat(3 << 20), Options::new().footer_lines(1));
    for input in [memory, pipe] {
        let counted = |text: String| Dataset::open(input(text, "t"), &options)?.count();
        assert_eq!(counted(format!("a\n{long}\nend\n")).unwrap().records, Some(2));
        assert_fails(counted(format!("a\n{long}\n")), ErrorKind::Limit, &["--footer-lines"]);
    }
}

#[test]
fn an_index_with_a_footer_can_be_extended() {
    let (dir, options) = (Dir::new(), Options::new().footer_lines(1));
    for pack in [<[u8]>::to_vec, gzip] {
        let path = dir.indexed("t", pack(b"a\nb\nc\n"), &options);
        append(&path, &pack(b"d\ne\n"));
        maintain(&path, IndexAction::Append, &options).unwrap();
        maintain(&path, IndexAction::Verify, &options).unwrap();
        let indexed = options.clone().access(Access::Index);
        assert_eq!(sample(&path, &Request::all(), &indexed), b"a\nb\nc\nd\n");
    }
}

#[test]
fn empty_rows_are_neither_counted_nor_drawn() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (mut twin, mut text) = ("id,t,n\n".to_owned(), "id,t,n\n".to_owned());
    for id in 0..700 {
        // A row that starts like an empty one keeps the question open across blocks and chunks.
        let pad = " ".repeat(rng.random_range(0..40));
        let row = match id % 3 {
            0 => format!("{pad},,{}\n", id + 1),
            1 => format!("{id},\"\n,,\n\",1\r\n"),
            _ => format!("{id},a,2\n"),
        };
        twin += &row;
        text += &row;
        for _ in 0..rng.random_range(0..3) {
            text +=
                &[format!(",{pad},\n"), ",,\r\n".into(), " \t\n".into()][rng.random_range(0..3)];
        }
    }
    let (text, options) = (text + ", ,", Options::new().skip_empty_rows(true));
    assert_like(twin.as_bytes(), text.as_bytes(), &options);
    assert_like(&utf16(&twin), &utf16(&text), &options);
}

#[test]
fn empty_lines_can_be_left_out_too_but_not_by_probing() {
    let options = Options::new().skip_empty_rows(true);
    let lines = || memory("a\n\n \r\n,\n b\n", "t.txt");
    assert_eq!(sample(lines(), &Request::all(), &options), b"a\n,\n b\n");
    let probed = try_sample(lines(), &Request::num(1), &options.access(Access::Probe));
    assert_fails(probed, ErrorKind::Usage, &["--skip-empty-rows"]);
}
