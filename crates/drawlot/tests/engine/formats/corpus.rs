//! Public files, with the counts that independent readers found in them. They are not part of the
//! project: `DRAWLOT_CORPUS` names a directory with a `MANIFEST.tsv` of path, flags and count.

use std::io::Write;
use std::path::PathBuf;

use crate::support::common::*;

#[test]
fn every_file_gives_its_count_with_and_without_an_index_or_is_refused() {
    let beside = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared/corpus");
    let corpus = std::env::var_os("DRAWLOT_CORPUS").map_or(beside, PathBuf::from);
    let Ok(manifest) = std::fs::read_to_string(corpus.join("MANIFEST.tsv")) else {
        return writeln!(std::io::stderr(), "skipped: no corpus; set DRAWLOT_CORPUS").unwrap();
    };
    let dir = Dir::new();
    for row in manifest.lines().skip(1).map(|row| row.split('\t').collect::<Vec<_>>()) {
        let (path, name) = (corpus.join(row[0]), row[0]);
        let format = row[1].strip_prefix("-f ").map(|name| name.parse().unwrap());
        let options = format.into_iter().fold(Options::new().index_dir(&*dir), Options::format);
        let request = Request::fraction(share("50%")).seed(1);
        let scanned = try_sample(&path, &request, &options);
        let built = maintain(&path, IndexAction::Build, &options);
        let Ok(count) = row[2].parse::<u64>() else {
            assert_fails(scanned, ErrorKind::Data, &[name, "record "]);
            assert_fails(built, ErrorKind::Data, &[name, "record "]);
            continue;
        };
        // The manifest leaves blank lines out of every count, but among plain lines they are records.
        let blank = row[5].split("; ").find_map(|note| note.strip_suffix(" blank lines"));
        let blank = blank.filter(|_| open(&path, &options).format() == Format::Lines);
        let count = count + blank.map_or(0, |lines| lines.parse().unwrap());
        let (bytes, stats) = scanned.unwrap();
        // The only irregular file that can be read is the one with a row of bare delimiters.
        let is_irregular = row[5].contains("all-empty rows");
        let expected = (Some(count), usize::from(is_irregular));
        assert_eq!((stats.records, stats.warnings.len()), expected, "{name}: {stats:?}");
        assert!(stats.warnings.iter().all(|warning| warning.contains("--skip-empty-rows")));
        assert_eq!(check(&path, &options).unwrap()[0].irregular, u64::from(is_irregular), "{name}");
        assert_eq!(built.unwrap().stats.records, Some(count), "{name}");
        let indexed = try_sample(&path, &request, &options.clone().access(Access::Index)).unwrap();
        assert!(indexed.0 == bytes && indexed.1.records == Some(count), "{name}");
        assert!(
            sample(pipe(std::fs::read(&path).unwrap(), name), &request, &options) == bytes,
            "{name}"
        );
    }
    assert!(dir.names().len() > 20);
}
