//! How much a filter reads.

use super::tallied;
use crate::support::common::*;
use crate::support::parquet_files::Made;

fn read(path: &std::path::Path, request: &Request) -> (Vec<u64>, u64) {
    let (drawn, stats) = records(&mut open(path, &Options::new()), &request.clone().seed(1));
    (drawn.iter().map(|record| id(record)).collect(), stats.counts.data_blocks_read)
}

#[test]
fn an_index_finds_matches_without_a_scan_and_gives_up_early_if_there_are_none() {
    let dir = Dir::new();
    let text = generate(&Synthetic::new(600_000, Format::Csv));
    let (path, all) = (dir.indexed("t.csv", &text, &Options::new()), text.len() as u64 / 4096);
    // About 200 candidates hold 20 matches. Each lies in one block or two.
    let (drawn, blocks) = read(&path, &Request::num(20).filter("id % 10 = 3"));
    assert!(drawn.len() == 20 && blocks < 1000, "{blocks} of {all}");
    let (drawn, blocks) = read(&path, &Request::num(20).filter("id < 0"));
    assert!(drawn.is_empty() && (all..all * 11 / 10).contains(&blocks), "{blocks} of {all}");
}

#[test]
fn parquet_reads_the_other_columns_only_for_drawn_rows() {
    let (dir, bytes) = (Dir::new(), Made::documents(4000, 16 << 10).bytes());
    let (drawn, blocks) =
        read(&dir.file("t.parquet", &bytes), &Request::num(5).filter("weight < 2"));
    assert!(drawn.len() == 5 && blocks * 4096 < bytes.len() as u64 / 15, "{blocks} blocks");
}

#[test]
fn statistics_and_column_indexes_rule_out_what_cannot_match() {
    let (dir, request) = (Dir::new(), Request::num(5).filter("id BETWEEN 150000 AND 150009"));
    let blocks = |group_rows, has_statistics: bool| {
        let made = Made { group_rows, ..Made::new(0..200_000) }
            .with(|usual| usual.set_dictionary_enabled(false).set_data_page_row_count_limit(1000));
        let made = if has_statistics { made } else { made.without_offset_index() };
        read(&dir.file("t.parquet", made.bytes()), &request)
    };
    for group_rows in [10_000, 200_000] {
        let ((pruned, few), (unpruned, many)) =
            (blocks(group_rows, true), blocks(group_rows, false));
        assert!(pruned == unpruned && pruned.len() == 5 && few * 4 < many, "{few} and {many}");
    }
}

#[test]
fn files_and_partitions_decide_without_a_record_being_read() {
    let dir = Dir::new();
    for day in 0..4 {
        let ids = day * 50_000..(day + 1) * 50_000;
        dir.file(
            &format!("parquet/day={day}/0.parquet"),
            Made { group_rows: 50_000, ..Made::new(ids.clone()) }.bytes(),
        );
        dir.indexed(
            &format!("jsonl/day={day}/0.jsonl"),
            Made::new(0..0).lines(ids),
            &Options::new(),
        );
    }
    for folder in ["parquet", "jsonl"].map(|name| dir.join(name)) {
        let requests = [
            Request::num(4).filter("day = 2"),
            Request::num(4).filter("_file LIKE '%=3/%'"),
            Request::num(1).by("_file"),
            Request::num(1).by("day"),
        ];
        for request in requests {
            let (drawn, blocks) = read(&folder, &request);
            let fetched =
                open(&folder, &Options::new()).get(drawn.clone(), Output::each(|_| Ok(())));
            // In JSON, the first record shows whether there is a real field of that name.
            let most = fetched.unwrap().counts.data_blocks_read + 4;
            assert!(
                drawn.len() == 4 && blocks <= most,
                "{folder:?}: {blocks} over {most} for {request:?}"
            );
        }
        let dataset = &mut open(&folder, &Options::new());
        assert_eq!(
            tallied(dataset, &Tally::new().filter("day > 1").by_columns(["day"])),
            "2,50000 3,50000"
        );
        let (_, stats) = super::try_tally(dataset, &Tally::new().by_columns(["_input"])).unwrap();
        assert!(stats.counts.data_blocks_read <= 8, "{stats:?}");
    }
}
