//! Memory and descriptors.

use crate::common::*;

/// The input is several times the limit, so a design that held it would fail.
#[cfg(target_os = "linux")]
#[test]
fn every_design_stays_within_the_least_memory_plus_32_mib() {
    let shell = Shell::new();
    shell.out(
        "drawlot generate --records 2M --record-size 60 --groups 1G -o t.csv; drawlot index t.csv",
    );
    shell.out("head -c 9000000 /dev/zero | tr '\\0' '\\n' > empty.txt; drawlot index empty.txt");
    shell.out(
        "(echo '>a'; head -c 100000000 /dev/zero | tr '\\0' A; printf '\\n>b\\nA\\n') > long.fa",
    );
    for (command, sampled) in [
        ("drawlot sample -n 1.5M t.csv", 1_500_000),
        ("cat t.csv | drawlot sample -n 900k -f csv --shuffle", 900_000),
        ("drawlot sample -n 900k --weight weight t.csv", 900_000),
        ("drawlot sample -n 9 --by group t.csv", 2_000_000),
        ("drawlot sample -n 1.5M --key id t.csv", 1_500_000),
        (
            "drawlot sample -n 3M --let g=id%100 --by g --allocate equal --max-repeats 2 --shuffle t.csv",
            3_000_000,
        ),
        (
            "drawlot sample -n 900k --systematic --weight weight --columns '*,_weight' t.csv",
            900_000,
        ),
        ("drawlot sample -p 1 empty.txt", 9_000_000),
        ("cat long.fa | drawlot shuffle", 2),
    ] {
        let stats = shell.stats(&format!("{command} --memory 4MiB -j 7"));
        assert!(
            stats["sampled"] == sampled
                && stats["peak_memory_bytes"].as_u64().unwrap() <= shell.allowance(4),
            "{command}: {stats}"
        );
    }
}

/// The input is larger than the default memory.
#[cfg(target_os = "linux")]
#[test]
fn large_outputs_stay_within_memory_on_64_threads() {
    let shell = Shell::new();
    shell.out("drawlot generate --records 3M -o t.csv");
    let mut commands = vec![
        ("drawlot shuffle t.csv", 3_000_000),
        ("drawlot shuffle t.csv --compress zstd", 3_000_000),
        ("drawlot shuffle t.csv --block-size 1MiB", 3_000_000),
        ("drawlot split t.csv --into /dev/null=90% --into rest.csv=rest", 3_000_000),
        ("cat t.csv | drawlot sample -n 1M -f csv", 1_000_000),
        ("drawlot sample --fraction 50% t.csv --compress zstd", 1_500_000),
        ("drawlot sample -n 1M t.csv -o 'part-{}.csv.zst' --records-per-file 5000", 1_000_000),
    ];
    if cfg!(feature = "parquet") {
        shell.out("drawlot generate --records 250k --record-size 1000 -o t.parquet");
        commands.extend([
            ("drawlot sample -n 240k t.parquet --to parquet", 240_000),
            (
                "drawlot sample -n 240k t.parquet -o 'part-{}.parquet' --records-per-file 5000",
                240_000,
            ),
        ]);
    }
    for (command, sampled) in commands {
        for mib in [4, 256] {
            assert_within(&shell, mib, &format!("{command} -j 64"), sampled);
        }
    }
}

#[test]
fn a_shuffle_of_many_times_the_memory_spills_as_predicted_with_few_descriptors() {
    let shell = Shell::new();
    // Beside a zstd decoder the shuffle has a quarter of the memory, so the second takes two levels.
    for (records, name, levels) in [("420k", "t.csv", 1), ("1M", "t.csv.zst", 2)] {
        shell.out(&format!(
            "drawlot generate --records {records} -o {name}; drawlot index -q {name}"
        ));
        let stats =
            shell.stats(&format!("ulimit -n 64; drawlot shuffle {name} --memory 4MiB -s 1"));
        let figure = |key: &str| stats[key].as_f64().unwrap();
        let (read, written) = (figure("spill_blocks_read"), figure("spill_blocks_written"));
        let passes = written * 4096.0 / (figure("records") * 116.0);
        assert!((passes / f64::from(levels) - 1.0).abs() < 0.1 && read == written, "{stats}");
        assert!(((read + written) / figure("predicted_spill_blocks") - 1.0).abs() < 0.1, "{stats}");
    }
}

/// The rows take 130 MB.
#[cfg(all(target_os = "linux", feature = "parquet"))]
#[test]
fn parquet_stays_within_the_least_memory_plus_32_mib() {
    let shell = Shell::new();
    shell.out("drawlot generate --records 130k --record-size 1000 -o t.parquet");
    for (command, sampled) in [
        ("drawlot sample --fraction 30% t.parquet -o out.parquet", 39_000),
        ("cat t.parquet | drawlot shuffle --to parquet", 130_000),
        ("drawlot sample -n 50k --weight weight t.parquet", 50_000),
    ] {
        assert_within(&shell, 4, &format!("{command} -j 7"), sampled);
    }
}

#[cfg(all(target_os = "linux", feature = "parquet"))]
#[test]
fn arrow_and_conversion_stay_within_the_least_memory_plus_32_mib() {
    let shell = Shell::new();
    shell.out("drawlot generate --records 130k --record-size 1000 -o t.jsonl");
    for (command, sampled) in [
        ("drawlot sample -p 1 t.jsonl -o t.arrow", 130_000),
        ("drawlot sample --fraction 30% t.arrow -o out.arrow --compress zstd", 39_000),
        ("cat t.arrow | drawlot shuffle --to parquet", 130_000),
        ("drawlot sample -n 50k --weight weight out.arrow t.jsonl --to csv", 50_000),
    ] {
        assert_within(&shell, 4, &format!("{command} -j 7"), sampled);
    }
}

#[test]
fn ten_thousand_files_need_few_descriptors() {
    let shell = Shell::new();
    std::fs::create_dir(shell.path("parts")).unwrap();
    for part in 0..10_000 {
        std::fs::write(
            shell.path(&format!("parts/{part:05}.csv")),
            format!("id\n{}\n{}\n", 2 * part, 2 * part + 1),
        )
        .unwrap();
    }
    for size in ["-n 3000", "--fraction 15%"] {
        let drawn = shell.out(&format!(
            "ulimit -n 256; drawlot index -q parts/0??00.csv; drawlot sample {size} -s 1 parts"
        ));
        assert_eq!(drawn, shell.out("echo id; drawlot positions --of 20k -n 3000 -s 1"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_largest_blocks_of_the_smallest_records_stay_within_memory() {
    let shell = Shell::new();
    shell.out(
        "(echo a; yes 1 || true) | head -c 17000002 > t.csv || true; head -c 4000000 /dev/zero > t",
    );
    assert_within(&shell, 64, "drawlot sample -n 1 --by a t.csv --block-size 16MiB", 1);
    shell.out("drawlot sample -p 1 -z t -o t.gz");
    for flags in ["--record-size 1 t", "-z t", "-z t.gz"] {
        let flags = format!("{flags} --block-size 1MiB -j 64");
        let command = format!("drawlot index -q {flags}; drawlot sample -p 1 {flags}");
        assert_within(&shell, 4, &command, 4_000_000);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn many_pipes_stay_within_memory() {
    let shell = Shell::new();
    shell.out("drawlot generate --records 1100 --record-size 1000 -o t; head -n 450 t > short");
    let pipes = |file: &str, count| format!("<(cat {file}) ").repeat(count);
    assert_within(&shell, 4, &format!("drawlot sample -n 5 {}", pipes("t", 50)), 5);
    assert_within(&shell, 4, &format!("drawlot sample -rn 5 {}", pipes("short", 90)), 5);
    shell.out("head -c 1500000 /dev/urandom | base64 | gzip -1 > packed");
    assert_within(&shell, 4, &format!("drawlot sample -n 5 {}", pipes("packed", 40)), 5);
    let outputs = "-o /dev/null ".repeat(40);
    assert_within(
        &shell,
        4,
        &format!("drawlot sample -n 5 --paired {} {outputs}", pipes("t", 40)),
        5,
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_million_columns_stay_within_memory() {
    let shell = Shell::new();
    std::fs::write(shell.path("t.csv"), format!("{}a\n", ",".repeat(1_000_000)).repeat(3)).unwrap();
    assert_within(&shell, 4, "drawlot sample -n 1 --by a t.csv t.csv", 1);
}

#[cfg(target_os = "linux")]
#[test]
fn ten_thousand_files_stay_within_memory() {
    let shell = Shell::new();
    shell.out("seq 20000 > n; mkdir parts; split -a 4 -l 2 n parts/");
    assert_within(&shell, 4, "drawlot sample --fraction 50% --shuffle parts", 10_000);
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_without_an_index_takes_under_one_and_a_half_kib_of_memory() {
    let shell = Shell::new();
    shell.out("for n in 2000 12000; do mkdir $n; seq $n | split -a 4 -l 1 - $n/; done");
    let [few, many] = [2000, 12_000].map(|files| {
        let stats = shell.stats(&format!("drawlot count -j 1 --memory 4MiB {files}"));
        assert_eq!(stats["records"], files);
        stats["peak_memory_bytes"].as_u64().unwrap()
    });
    assert!(many <= few + 10_000 * 1536, "{few} bytes, and {many} with 10,000 more files");
}

#[cfg(target_os = "linux")]
#[test]
fn a_hundred_thousand_catalogued_files_stay_within_memory_and_256_descriptors() {
    let shell = Shell::new();
    shell.out("seq 200000 > n; mkdir parts; split -a 4 -l 2 n parts/");
    assert_within(&shell, 4, "ulimit -n 256; drawlot index --catalog parts -j 64", 0);
    assert_within(&shell, 4, "ulimit -n 256; drawlot sample -n 1000 -s 1 parts -j 64", 1000);
    assert_within(
        &shell,
        256,
        "ulimit -n 40; drawlot sample -n 1000 --access scan parts -j 64",
        1000,
    );
    shell.out("cmp <(drawlot sample -n 1000 -s 1 parts) <(drawlot sample -n 1000 -s 1 n)");
}

#[cfg(target_os = "linux")]
#[test]
fn many_compressed_files_on_many_threads_stay_within_memory() {
    let shell = Shell::new();
    shell.out(
        "drawlot generate --records 30k -o t.csv; mkdir parts; gzip -1 -k t.csv; zstd -q -19 t.csv",
    );
    shell.out(
        "for n in $(seq 12); do ln t.csv.gz parts/$n.csv.gz; ln t.csv.zst parts/$n.csv.zst; done",
    );
    for (request, sampled) in
        [("-n 100", 100), ("--fraction 50%", 360_000), ("-n 1 --by group", 100)]
    {
        assert_within(&shell, 4, &format!("drawlot sample {request} parts -j 64"), sampled);
    }
    assert_within(&shell, 4, "drawlot index --catalog parts -j 64", 0);
    assert_within(&shell, 4, "drawlot sample -n 5000 parts -j 64", 5000);
}

#[cfg(target_os = "linux")]
#[test]
fn ten_times_the_input_takes_no_more_memory() {
    let shell = Shell::new();
    shell.out("drawlot generate --records 100k --groups 1G -o small.csv");
    shell.out("drawlot generate --records 1M --groups 1G -o large.csv");
    for request in ["-n 100", "--fraction 90% --shuffle", "-n 1 --by group"] {
        let [small, large] = ["small.csv", "large.csv"].map(|name| {
            let command =
                format!("cat {name} | drawlot sample {request} -f csv -q -j 2 --memory 4MiB");
            shell.stats(&command)["peak_memory_bytes"].as_u64().unwrap()
        });
        assert!(large <= small + (4 << 20), "{request}: {small}, then {large}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn input_without_end_is_refused_under_the_systems_caps_on_memory_and_time() {
    let (shell, caps) = (Shell::new(), "ulimit -v 500000 -t 20");
    let sample = "drawlot sample -n 1 -j 2 --memory 4MiB --max-record-size 64MiB";
    for source in ["yes | tr -d '\\n'", "yes | tr -d '\\n' | gzip -1"] {
        shell.fails(&format!("{caps}; {sample} <({source})"), 1, &["--max-record-size"]);
    }
    let nested = r#"(printf '{"a":'; yes [ | tr -d '\n' | head -c 9000000; echo)"#;
    shell.fails(&format!("{caps}; {sample} -f jsonl --by b <{nested}"), 1, &["128"]);
}
