//! Memory and descriptors.

use crate::common::*;

/// The input is several times the limit, so a design that held it would fail.
#[cfg(target_os = "linux")]
#[test]
fn every_design_stays_within_the_least_memory_plus_32_mib() {
    let shell = Shell::new();
    shell
        .out("drawlot generate --records 2M --length 60 --groups 1G -o t.csv; drawlot index t.csv");
    shell.out("head -c 9000000 /dev/zero | tr '\\0' '\\n' > empty.txt; drawlot index empty.txt");
    shell.out(
        "(echo '>a'; head -c 100000000 /dev/zero | tr '\\0' A; printf '\\n>b\\nA\\n') > long.fa",
    );
    for (command, sampled) in [
        ("drawlot sample -n 1.5M t.csv", 1_500_000),
        ("cat t.csv | drawlot sample -n 900k -f csv --shuffle", 900_000),
        ("drawlot sample -n 900k --weight weight t.csv", 900_000),
        ("drawlot sample -n 9 --by group t.csv", 2_000_000),
        ("drawlot sample -p 1 empty.txt", 9_000_000),
        ("cat long.fa | drawlot shuffle", 2),
    ] {
        let stats = shell.stats(&format!("{command} --memory 4MiB -j 7"));
        assert!(
            stats["sampled"] == sampled && stats["peak_memory_bytes"].as_u64().unwrap() <= 36 << 20,
            "{command}: {stats}"
        );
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
