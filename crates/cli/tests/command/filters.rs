//! `--where`, `--let`, and the tables of `count`.

use crate::common::*;

fn with_table() -> Shell {
    let shell = Shell::new();
    shell.out(r"printf 'id,city,n\n0,Oslo,5\n1,Lima,-2\n2,Oslo,7\n' > t.csv");
    shell
}

#[test]
fn every_command_that_draws_takes_them() {
    let shell = with_table();
    let flags = r#"t.csv --let "twice=2 * n" --where "twice > 0" --where "-n < -6""#;
    for command in ["sample -n 1", "shuffle", "split --into /dev/stdout=rest"] {
        assert_eq!(shell.out(&format!("drawlot {command} {flags}")), "id,city,n\n2,Oslo,7\n");
    }
    assert_eq!(shell.out(&format!("drawlot count {flags}")), "1\n");
    assert!(shell.out(&format!("drawlot explain --fraction 1% {flags}")).contains("match: "));
    assert_eq!(
        shell.out("drawlot count --by city --sum n < t.csv -f csv"),
        "city,count,sum\nLima,1,-2\nOslo,2,12\n"
    );
}

#[test]
fn mistakes_are_wrong_usage_and_name_their_mend() {
    let shell = with_table();
    for (flags, words) in [
        ("--filter 'n > 1'", &["--where"][..]),
        ("--stratify city", &["--by"]),
        ("--let twice", &["NAME=EXPR"]),
        ("--where 'city = Oslo'", &["'Oslo'"]),
    ] {
        shell.fails(&format!("drawlot sample -n 1 t.csv -o out.csv {flags}"), 2, words);
    }
    assert!(!shell.path("out.csv").exists());
}

#[test]
fn filters_and_counts_of_many_groups_keep_to_the_memory() {
    let shell = Shell::new();
    shell.out("drawlot generate --records 2M --record-size 30 -o t.csv");
    assert_within(&shell, 4, "drawlot count t.csv --by id --sum weight", 2_000_000);
    assert_within(
        &shell,
        4,
        "drawlot sample t.csv --fraction 50% --where 'id % 2 = 0' -j 64",
        500_000,
    );
}
