//! Allocations, seeds and splits, as the command takes and reports them.

use crate::common::*;

fn shell() -> Shell {
    let shell = Shell::new();
    shell.out("mkdir web wiki; (echo n; seq 100) > web/a.csv; (echo n; seq 201 204) > wiki/a.csv");
    shell
}

#[test]
fn a_mixture_says_what_each_input_gave_and_is_replayed() {
    let shell = shell();
    let ran = shell.run(
        "drawlot sample web wiki -n 20 --by _input --allocate web=50%,wiki=50% --max-repeats 3 --shuffle -s 1 \
         -o mix.csv --receipt mix.json",
    );
    let table = ["_input  records  rounds", "web          10       1", "wiki         10       3"];
    assert_eq!(ran.err, String::from_iter(table.map(|line| format!("drawlot: note: {line}\n"))));
    shell.out("drawlot replay -q mix.json | cmp - mix.csv");
}

#[test]
fn shares_come_from_a_table_with_or_without_a_header() {
    let shell = shell();
    let draw = |shares: &str| {
        shell.out(&format!("drawlot sample web wiki -q -s 1 -n 4 --let odd=n%2 --by _input --by odd --allocate {shares}"))
    };
    shell.out("printf 'input,odd,share\\nweb,1,75%%\\nwiki,0,25%%\\n' > a.csv; printf 'web\\t1\\t3\\nwiki\\t0\\t1\\n' > b.tsv");
    shell.out(r#"echo '{"i":"web","o":1,"s":0.75}'$'\n''{"i":"wiki","o":0,"s":0.25}' > c.jsonl"#);
    let drawn = draw("@a.csv");
    let kinds = drawn.lines().skip(1).map(|n| n.parse::<u64>().unwrap()).map(|n| (n > 200, n % 2));
    assert_eq!(Vec::from_iter(kinds), [(false, 1), (false, 1), (false, 1), (true, 0)]);
    assert_eq!([draw("@b.tsv"), draw("@c.jsonl")], [drawn.clone(), drawn]);
    shell.fails("drawlot sample web -n 1 --by n --allocate @none.csv", 2, &["@none.csv"]);
    shell.out("printf '1,6O\\n2,40\\n' > typo.csv");
    shell.fails("drawlot sample web -n 1 --by n --allocate @typo.csv", 2, &["@typo.csv"]);
}

#[test]
fn groups_that_are_not_named_are_noted_once_on_every_route() {
    let shell = shell();
    shell.out("drawlot index web wiki");
    for flags in [
        "--by _input --allocate web=1",
        "--by _input --allocate web=1 --columns n,_weight",
        "--let 'low=n<204' --by low --allocate true=1 --access index",
        "--let 'low=n<204' --by low --allocate true=1 --access scan",
    ] {
        let ran = shell.run(&format!("drawlot sample web wiki -s 1 -n 1 {flags}"));
        assert_eq!(ran.err.matches("does not name").count(), 1, "{flags}: {}", ran.err);
    }
    let plan = shell.out("drawlot explain web wiki -n 1 --by _input --allocate web=1");
    assert!(!plan.contains("reads every record"), "{plan}");
}

#[test]
fn weights_that_would_mislead_an_estimate_are_warned_of() {
    let shell = shell();
    shell.out("drawlot sample web -n 50 --columns n,_weight -o first.csv");
    for (flags, warning) in [
        ("web wiki -n 1 --skip 4 --by _input", "leave them out: \"wiki\""),
        (
            "web wiki -n 1 --let 'w=floor(n/200)' --systematic --weight w --by _input",
            "leave them out: \"web\"",
        ),
        ("first.csv -n 2", "its own column _weight"),
    ] {
        let ran = shell.run(&format!("drawlot sample {flags} -s 1 --columns n,_weight"));
        assert!(ran.status == Some(0) && ran.err.contains(warning), "{flags}: {}", ran.err);
    }
}

#[test]
fn any_columns_can_be_chosen_of_a_table_with_no_bytes() {
    assert_eq!(
        shell().out(": > t.tsv; drawlot sample -q -n 1 --columns a,b,_weight --to jsonl t.tsv"),
        ""
    );
}

#[test]
fn an_unseeded_run_says_the_seed_that_tops_it_up() {
    let shell = shell();
    let ran = shell.run("drawlot sample web -n 60");
    let seed = ran.err.trim().rsplit_once("--seed ").unwrap().1;
    let more = shell.out(&format!("drawlot sample web -n 40 --skip 60 -s {seed}"));
    let all = std::collections::BTreeSet::from_iter(ran.out.lines().chain(more.lines()));
    assert_eq!(all.len(), 101);
    shell.fails("drawlot sample web -n 40 --skip 60", 2, &["--seed"]);
}

#[test]
fn a_split_says_what_each_part_got() {
    let ran =
        shell().run("drawlot split web -s 1 --into a.csv=1/3 --into b.jsonl=2/3 --into c.csv=rest");
    let said = [
        "note: a.csv: 33 record(s)",
        "note: b.jsonl: 67 record(s)",
        "warning: c.csv: this part has no records",
    ];
    assert_eq!(ran.err, String::from_iter(said.map(|line| format!("drawlot: {line}\n"))));
    let ran = shell().run("drawlot split web -s 1 --interleaved --into a.csv=rest");
    assert_eq!(ran.err, "drawlot: note: a.csv: 50 pair(s)\n");
}
