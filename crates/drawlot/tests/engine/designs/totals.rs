//! Samples to a total of bytes, bases or a column.

use crate::support::common::*;
use crate::support::laws::*;

fn column(name: &str) -> Measure {
    Measure::Column(name.into())
}

/// The shortest start of `order` whose measures add up to `amount`.
fn start(order: &[u64], measure: impl Fn(u64) -> u64, amount: u64) -> Vec<u64> {
    let mut sum = 0;
    let is_needed = |&id: &u64| {
        sum += measure(id);
        sum - measure(id) < amount
    };
    order.iter().copied().take_while(is_needed).collect()
}

#[test]
fn a_total_is_the_shortest_start_of_a_uniform_or_a_weighted_order() {
    let (sizes, mut table) = ([5, 1, 0, 2], table_of("size,w", &["5,1", "1,1", "0,2", "2,2"]));
    let law_of = |weights: &[f64]| {
        mapped(successive(weights, 4), |order| start(order, |id| sizes[id as usize], 3))
    };
    let (law, request) = (law_of(&[1.0; 4]), Request::total(3, column("size")).shuffle(true));
    assert!(draws_by(&law, &mut table, &request));
    assert!(draws_by(&law_of(&[1.0, 1.0, 2.0, 2.0]), &mut table, &request.clone().weight("w")));
    assert!(!draws_by(&law, &mut table, &request.weight("w")));
    // This one goes on until the total is exceeded.
    assert!(!draws_by(&law, &mut table, &Request::total(4, column("size")).shuffle(true)));
}

#[test]
fn a_key_counts_all_its_records() {
    let (keys, mut table) = ([0, 1, 0, 2], table_of("k,size", &["a,1", "b,1", "a,1", "c,1"]));
    let law = mapped(successive(&[1.0; 3], 3), |order| {
        records_of(&keys, &start(order, |key| [2, 1, 1][key as usize], 2))
    });
    assert!(draws_by(&law, &mut table, &Request::total(2, column("size")).key("k")));
    assert!(!draws_by(&law, &mut table, &Request::num(2).key("k")));
}

#[test]
fn each_group_reaches_the_total_in_the_order_that_a_number_ranks_it() {
    let mut table = table_of("g,size", &["a,2", "a,1", "a,1", "b,0.1", "b,0.2"]);
    let of_a = unordered(mapped(successive(&[1.0; 3], 3), |order| {
        start(order, |id| [2, 1, 1][id as usize], 2)
    }));
    let (law, request) =
        (product(&of_a, &Law::from([(vec![3, 4], 1.0)])), Request::total(2, column("size")));
    assert!(draws_by(&law, &mut table, &request.clone().by("g")));
    assert!(!draws_by(&law, &mut table, &request));
    assert_warns(
        &records(&mut table, &request.by("g")).1,
        &["1 of 2 groups", "the 2 size", "has 0.3)"],
    );
    let mut tenths = table_of("g,size", &["a,0.1"; 30]);
    assert_eq!(
        ids(&mut tenths, &Request::total(1, column("size")).by("g").seed(5)),
        ids(&mut tenths, &Request::num(10).by("g").seed(5))
    );
}

#[test]
fn every_way_of_reading_gives_the_start_of_the_shuffle() {
    let (dir, data) = (Dir::new(), uneven_csv(90_000));
    let (path, mut table) = (
        dir.indexed("t.csv", &data, &Options::new()),
        open(memory(&data, "t.csv"), &Options::new()),
    );
    let all = records(&mut table, &Request::all()).0;
    for (at, rows) in all.chunks(9000).enumerate() {
        dir.file(&format!("many/{at}.csv"), [table.header(), &rows.concat()].concat());
    }
    let order = ids(&mut table, &Request::all().shuffle(true).seed(6));
    let size = |id: u64| all[id as usize].len() as u64;
    for (measure, of, amounts) in [
        (Measure::Bytes, &size as &dyn Fn(u64) -> u64, [0, 1, 50_000, 4_000_000]),
        (column("id"), &|id| id, [1, 900_000, 2_000_000_000, u64::MAX]),
    ] {
        for amount in amounts {
            let request = Request::total(amount, measure.clone()).seed(6).shuffle(true);
            for input in [Input::path(&path), pipe(&data, "t.csv"), Input::path(dir.join("many"))] {
                let (drawn, stats) = records(&mut open(input, &least_memory()), &request);
                assert!(
                    drawn.iter().map(|row| id(row)).eq(start(&order, of, amount)),
                    "{request:?}"
                );
                assert_eq!(stats.warnings.len(), usize::from(amount == u64::MAX));
            }
        }
    }
    let strict = Request::total(1 << 40, Measure::Bytes).strict(true);
    assert_fails(
        try_sample(&path, &strict, &Options::new()),
        ErrorKind::TooFew,
        &["bytes were asked for"],
    );
}

#[test]
fn with_an_index_a_total_reads_a_small_multiple_of_what_a_number_does() {
    let dir = Dir::new();
    let path =
        dir.indexed("t.csv", generate(&Synthetic::new(400_000, Format::Csv)), &Options::new());
    for request in
        [Request::total(30_000, Measure::Bytes), Request::total(60_000_000, column("id"))]
    {
        let (drawn, total) = try_sample(&path, &request.seed(1), &Options::new()).unwrap();
        let (same, number) =
            try_sample(&path, &Request::num(total.sampled).seed(1), &Options::new()).unwrap();
        assert!(drawn == same && total.access == Access::Index && total.sampled > 250);
        assert!(
            2 * total.counts.data_blocks_read < 5 * number.counts.data_blocks_read,
            "{total:?}"
        );
    }
}

#[test]
fn bases_are_counted_in_each_format_and_layout() {
    let long = "A".repeat(3 << 20);
    for (name, text, bases) in [
        ("t.fq", "@a\nACG\n+\n@+I\n@b\n\n+\n\n@c x\r\nAC\r\n+c x\r\n+I\r\n".into(), 5),
        ("t.fa", format!(">a b\nACGT\nAC\n\n>c\n{long}\nA"), 7 + long.len()),
        ("t.sam", "@HD\tVN:1.6\na\t4\t*\t0\t0\t*\t*\t0\t0\tACG\tIII\tXX:i:1\nb\t4\t*\t0\t0\t*\t*\t0\t0\t*\t*\n".into(), 3),
        ("t.csv", "id,bases\n1,4\n2,7\n".into(), 11),
    ] {
        let stats = try_sample(pipe(text, name), &Request::total(1 << 40, Measure::Bases), &least_memory()).unwrap().1;
        assert_warns(&stats, &[&format!("but it has {bases};")]);
    }
    let outcome =
        try_sample(memory("a\n", "t.txt"), &Request::total(1, Measure::Bases), &Options::new());
    assert_fails(outcome, ErrorKind::Usage, &["only fastq"]);
}

#[test]
fn a_pair_counts_both_its_reads() {
    let len = |id: u64, mate: u64| 1 + (id * mate * 7) % 23;
    let read =
        |id, mate| format!("@r{id}/{mate}\n{0}\n+\n{0}\n", "A".repeat(len(id, mate) as usize));
    let file = |mates: &[u64]| {
        (0..500).flat_map(|id| mates.iter().map(move |&mate| read(id, mate))).collect::<String>()
    };
    let mut interleaved = open(memory(file(&[1, 2]), "t.fq"), &Options::new().interleaved(true));
    let order = ids(&mut interleaved, &Request::all().shuffle(true).seed(2));
    let expected = start(&order, |id| len(id, 1) + len(id, 2), 2503);
    let request = Request::coverage(share("2.5"), 1001).seed(2).shuffle(true);
    assert_eq!(ids(&mut interleaved, &request), expected);

    let mut drawn = [Vec::new(), Vec::new()];
    let mut mates = [1, 2].map(|mate| open(pipe(file(&[mate]), "t.fq"), &Options::new()));
    sample_paired(&request, mates.iter_mut().zip(drawn.iter_mut().map(Output::writer))).unwrap();
    let reads =
        |mate| expected.iter().flat_map(|&id| read(id, mate).into_bytes()).collect::<Bytes>();
    assert!(drawn == [1, 2].map(reads));
}

#[test]
fn a_doubtful_or_wrong_measure_is_reported() {
    let mut table = table_of("bytes,size", &["1000,1", "1000,"]);
    assert_warns(&records(&mut table, &Request::total(1, Measure::Bytes)).1, &["column:bytes"]);
    let (drawn, stats) =
        records(&mut table, &Request::total(1000, "column:bytes".parse().unwrap()));
    assert!(drawn.len() == 1 && stats.warnings.is_empty());
    let outcome = table.sample(&Request::total(9, column("size")), Output::writer(std::io::sink()));
    assert_fails(outcome, ErrorKind::Data, &["record 1", "the measure in column \"size\""]);
    let grouped = try_sample(
        memory("id;size\n1;12.000\n", "t.csv"),
        &Request::total(1, column("size")),
        &Options::new(),
    );
    assert_warns(&grouped.unwrap().1, &["--measure 12.000", "thousands"]);
}
