//! Flags, output, messages and exit statuses.

use crate::common::*;

fn shell() -> Shell {
    let shell = Shell::new();
    shell.out("drawlot generate --records 2k --quoted 10% -o t.csv; seq 0 999 > n.txt");
    shell
}

#[test]
fn positions_get_and_sample_agree_from_files_and_pipes() {
    let shell = shell();
    let sample = shell.out("drawlot sample -n 20 -s 0 t.csv");
    assert_eq!(sample.lines().count(), 21);
    for script in [
        "cat t.csv | drawlot sample -n 2e1 -s 0 -f csv",
        "drawlot sample --fraction 1% -s 0 -f csv - < t.csv",
        "drawlot sample -n 20 -s 0 -f csv <(cat t.csv) -o copy; cat copy",
        "drawlot positions --of 2k -n 20 -s 0 | drawlot get t.csv --records-from -",
        "echo t.csv | drawlot sample -n 20 -s 0 --files-from -",
        "drawlot index t.csv; drawlot sample -n 20 -s 0 --access index t.csv*",
    ] {
        assert_eq!(shell.out(script), sample, "{script}");
    }
    assert_eq!(shell.out("drawlot get n.txt --records 5,10-12,0"), "5\n10\n11\n12\n0\n");
    assert_eq!(shell.out("drawlot count t.csv t.csv"), "4000\n");
}

#[test]
fn shuffle_split_and_rest_lose_nothing() {
    let shell = shell();
    let all = shell.out("cat n.txt");
    assert_ne!(shell.out("drawlot shuffle n.txt"), all);
    assert_eq!(shell.out("drawlot shuffle n.txt | sort -n"), all);
    assert_eq!(shell.out("drawlot sample -p 30% n.txt -o a --rest b; sort -n a b"), all);
    assert_eq!(
        shell.out("drawlot split n.txt --into a=12.5% --into b=rest --into c=0.1k; sort -n a b c"),
        all
    );
    assert_eq!(shell.out("for part in a b c; do drawlot count $part; done"), "125\n775\n100\n");
    shell.out("drawlot sample -n 9 --paired n.txt <(cat n.txt) -o a -o b; cmp a b");
}

#[test]
fn stats_have_every_key_and_a_seed_that_replays_the_run() {
    let shell = shell();
    let stats = shell.stats("drawlot index t.csv; drawlot sample -n 5 t.csv");
    let keys = "seed records sampled access algorithm block_bytes records_per_block predicted_blocks \
        predicted_spill_blocks predicted_seconds \
        data_blocks_read index_blocks_read check_blocks_read spill_blocks_read spill_blocks_written \
        read_requests bytes_read random_draws rounds comparisons collisions peak_memory_bytes seconds";
    assert_eq!(
        stats.as_object().unwrap().keys().collect::<Vec<_>>(),
        keys.split(' ').collect::<Vec<_>>()
    );
    assert!(
        stats["records"] == 2000 && stats["sampled"] == 5 && stats["access"] == "index",
        "{stats}"
    );
    shell.out(&format!("drawlot sample -n 5 -s {} t.csv | cmp - out", stats["seed"]));
    assert!(shell.out("drawlot sample -n 1 n.txt --stats /dev/stdout | cat").contains("sampled"));
    assert!(shell.run("drawlot count n.txt --stats -").err.contains("\"records\":1000"));
}

#[test]
fn wrong_usage_exits_with_2_and_says_what_to_type() {
    let shell = shell();
    for (script, words) in [
        ("drawlot sample 100 t.csv", &["-n 100"][..]),
        ("drawlot sample t.csv", &["-n 1000", "--fraction"]),
        ("drawlot sample -n 1 --shufle t.csv", &["--shuffle"]),
        ("drawlot sample -n 0.5 t.csv", &["--fraction"]),
        ("drawlot sample -n -1 t.csv", &["whole number"]),
        ("drawlot sample -n 1 -p 0.5 t.csv", &["--num", "--probability"]),
        ("drawlot sample -n 1 --memory 1MiB t.csv", &["4MiB"]),
        ("drawlot sample -n 1 --algorithm best t.csv", &["floyd"]),
        ("drawlot sample -n 1 --paired t.csv n.txt -o a", &["2 of -o"]),
        ("drawlot sample -n 1 t.csv -o a -o b", &["--paired"]),
        ("drawlot split t.csv --into a=60% --into b=50%", &["100%"]),
        ("cat t.csv | drawlot index", &["only a file"]),
    ] {
        shell.fails(script, 2, words);
    }
}

#[test]
fn no_output_may_take_the_place_of_an_input() {
    let shell = shell();
    shell.out("cp n.txt kept; echo n.txt > list; mkdir dir; cp n.txt dir");
    for script in [
        "drawlot sample -n 1 n.txt -o ./n.txt",
        "drawlot sample -n 1 -o n.txt < n.txt",
        "drawlot sample -n 1 n.txt >> n.txt",
        "drawlot sample -n 1 n.txt --stats n.txt",
        "drawlot sample -n 1 dir --stats dir/n.txt",
        "echo > dir/_meta; drawlot count dir --stats dir/_meta",
        "drawlot sample -n 1 n.txt -o a --stats a",
        "drawlot sample -n 1 --files-from list -o list",
        "drawlot split n.txt --into n.txt=rest",
    ] {
        assert_eq!(shell.run(script).status, Some(2), "{script}");
    }
    assert_eq!(shell.out("cmp n.txt kept; cmp dir/n.txt kept; cat list"), "n.txt\n");
}

#[test]
fn a_failure_exits_with_1_and_leaves_the_old_output() {
    let shell = shell();
    shell.out("echo old > out");
    shell.fails("drawlot sample -n 1 missing.csv -o out", 1, &["missing.csv", "No such file"]);
    shell.fails("drawlot sample -n 1001 --strict n.txt -o out", 1, &["1001", "1000"]);
    shell.fails("ulimit -f 8; drawlot shuffle t.csv -o out", 1, &["out", "too large"]);
    shell.fails("echo x | drawlot get n.txt --records-from - -o out", 1, &["line 1", "\"x\""]);
    assert_eq!(shell.out("cat out; ls -A"), "old\nn.txt\nout\nt.csv\n");
}

#[test]
fn an_unreadable_file_is_named() {
    // Root reads anything, unless it gives that up.
    let as_user =
        "$([ $(id -u) = 0 ] && echo setpriv --bounding-set=-dac_override,-dac_read_search)";
    shell().fails(
        &format!("chmod 0 n.txt; {as_user} drawlot count n.txt"),
        1,
        &["n.txt", "Permission denied"],
    );
    // Iceberg keeps its log in a folder of this name, but so may anyone else keep anything.
    let (shell, count) = (shell(), format!("{as_user} drawlot count d"));
    shell.out("mkdir -p d/metadata; seq 3 > d/a.txt; chmod 0 d/metadata");
    shell.fails(&count, 1, &["d/metadata", "Permission denied"]);
    assert_eq!(shell.out(&format!("{count} --exclude metadata; rmdir d/metadata")), "3\n");
}

#[test]
fn quiet_hides_notes_but_not_warnings() {
    let shell = shell();
    shell.out("printf 'My title\\na,b\\n1,2\\n' > titled.csv");
    let said = |flag: &str| shell.run(&format!("drawlot sample -n 5 {flag} titled.csv")).err;
    assert!(
        said("").contains("note:")
            && !said("-q").contains("note:")
            && said("-q").contains("warning:")
    );
}

#[test]
fn a_closed_pipe_ends_the_run_quietly_unless_that_loses_another_output() {
    let shell = shell();
    for command in
        ["sample -n 1e9 -r n.txt", "positions --of 1e12 -p 0.1", "generate --records 1e12"]
    {
        let ran = shell.run(&format!("drawlot {command} -s 1 | head -1"));
        assert!(
            ran.status == Some(0) && ran.err.is_empty() && ran.out.lines().count() == 1,
            "{ran:?}"
        );
    }
    shell.fails("drawlot sample -n 1e7 -r n.txt --rest rest | head -c 0", 1, &["closed early"]);
    shell.fails(
        "drawlot sample -n 1e7 -r n.txt --trace-reads log | head -c 0",
        1,
        &["closed early"],
    );
}

#[test]
fn the_manual_and_completions_come_from_the_flags() {
    let shell = shell();
    assert!(shell.out("drawlot man").contains("\\-\\-trust\\-index"));
    assert!(
        shell
            .out("drawlot completions bash > script; bash -n script; cat script")
            .contains("--trust-index")
    );
    assert!(shell.out("drawlot sample --help").contains("--trust-index"));
    assert!(shell.out("drawlot man").contains("\\-\\-max\\-repeats"));
}

#[test]
fn the_short_help_of_every_command_fits_a_screen() {
    let shell = Shell::new();
    let all = shell.out("drawlot -h");
    let listed = all.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = Vec::from_iter(listed.map_while(|line| line.split_whitespace().next()));
    assert!(commands.len() > 10 && all.lines().count() <= 32, "{all}");
    for command in commands.iter().filter(|&&own| own != "help") {
        let help = shell.out(&format!("drawlot {command} -h"));
        assert!(help.find("Example") < help.find("Usage:") && help.lines().count() < 30, "{help}");
    }
}

#[test]
fn flags_that_would_do_nothing_are_refused() {
    let shell = Shell::new();
    shell.out("seq 9 > n");
    shell.fails("drawlot sample -p 0.5 --strict n", 2, &["-p", "--strict"]);
    shell.fails("drawlot index --access probe n", 2, &["--access"]);
    shell.fails("drawlot count --access probe n", 2, &["probing"]);
    shell.fails("drawlot count --encoding bogus n", 2, &["--encoding", "bogus"]);
    assert!(shell.stats("drawlot count n")["algorithm"].is_null());
}

#[test]
fn statistics_are_not_lost_in_silence_when_a_pipe_closes() {
    let shell = Shell::new();
    shell.fails("drawlot positions --of 1G -n 9M --stats s.json | true", 1, &["closed early"]);
    assert!(!shell.path("s.json").exists());
}

#[test]
fn check_says_how_the_input_is_read_and_fails_if_a_record_is_irregular() {
    let shell = Shell::new();
    shell.out(r"printf 'id;v\n1;2\n3;4\nTotal;6\n' > t.csv");
    let ran = shell.run("drawlot check t.csv || echo status $?");
    for words in ["3 records, 1 irregular", "delimiter ';'", "record 2: \"Total;6", "status 1"] {
        assert!(ran.out.contains(words), "{}", ran.out);
    }
    assert!(shell.out("drawlot check -f csv --footer-lines 1 < t.csv").contains("none irregular"));
}

#[test]
fn indexing_a_folder_notes_the_catalog_unless_nothing_is_left_beside_the_data() {
    let shell = Shell::new();
    shell.out("mkdir parts; seq 5 > parts/a; seq 5 > parts/b");
    for (flags, is_noted) in [("--catalog", false), ("--index-dir i", false), ("", true)] {
        let ran = shell.run(&format!("drawlot index parts {flags}"));
        assert_eq!(
            (ran.status, ran.err.contains("Spark and pyarrow")),
            (Some(0), is_noted),
            "{ran:?}"
        );
    }
    // A shell's `*` matches the catalog's folder too.
    assert_eq!(shell.out("drawlot count parts/* 2>&1"), "10\n");
    shell.fails("drawlot index --catalog parts/a", 2, &["needs a directory"]);
}

#[test]
fn a_bare_b_is_refused_unless_bytes_are_measured() {
    let shell = Shell::new();
    shell.out("(echo tokens; seq 30) > t.csv");
    for (total, measure, advice) in [("20B", "tokens", "20G"), ("1.5b", "bases", "1.5G")] {
        shell.fails(
            &format!("drawlot sample --total {total} --measure {measure} t.csv"),
            2,
            &[advice],
        );
    }
    for (total, measure) in [("1KiB", "tokens"), ("1GB", "tokens"), ("900B", "bytes")] {
        assert_eq!(
            shell.stats(&format!("drawlot sample --total {total} --measure {measure} t.csv"))["sampled"],
            30
        );
    }
}

#[test]
fn the_advice_to_recompress_leaves_one_copy() {
    let shell = Shell::new();
    let advice = shell.run("mkdir d; seq 9 | bzip2 > 'd/a b.txt.bz2'; drawlot index -q d").err;
    let commands: Vec<_> = advice.split('`').skip(1).step_by(2).collect();
    let ran = shell.run(&format!("{}; drawlot count -q d", commands.join("; ")));
    assert_eq!((&*ran.out, &*ran.err), ("9\n", ""), "{advice}");
}

#[test]
fn slips_in_a_request_or_in_json_get_their_true_cause() {
    let shell = Shell::new();
    shell.fails("echo | drawlot sample --coverage 1 --genome-size 3B", 2, &["3G"]);
    shell.fails(
        r#"printf '{\n"a":1\n}{\n"a":2\n}' > a.json; drawlot count a.json"#,
        1,
        &["`jq -c .`"],
    );
    for name in ["b.json", "b.jsonl"] {
        let told = shell
            .out(&format!(r#"printf '{{"a":1}}{{"a":2}}' > {name}; drawlot count {name} 2>&1"#));
        assert!(told.contains("several JSON values stand on one line"), "{told}");
    }
}

#[test]
fn parts_that_are_taken_for_the_two_sides_of_one_are_warned_of() {
    let shell = shell();
    let split = |parts| {
        shell.run(&format!("cp n.txt m.txt; drawlot split --paired n.txt m.txt {parts}")).err
    };
    assert!(split("--into a=50% --into b=50%").contains("make one part"));
    assert!(!split("--into a,b=50% --into c,d=rest").contains("make one part"));
}

#[test]
fn a_newcomers_slip_is_told_with_its_way_out() {
    let shell = shell();
    shell.fails("drawlot sample -n 1 n.txt -o none/out", 1, &["make its folder first"]);
    shell.fails("ln -s gone link; drawlot count link", 1, &["it is a link"]);
    shell.fails("drawlot sample -n 1 t.csv --by id,group", 2, &["repeat the flag"]);
    shell.fails("drawlot count t.csv --sum 'id*2'", 2, &["--let NAME=EXPR"]);
    shell.fails(
        "printf 'a,km/h\\n1,2\\n' > s.csv; drawlot count s.csv --by km/hr",
        2,
        &["did you mean"],
    );
    assert!(shell.run("drawlot sample -n 1 n.txt -o '{}.txt'").err.contains("--records-per-file"));
    let plan =
        |flags| shell.run(&format!("drawlot explain -n 1 t.csv {flags} --receipt plan.json")).err;
    assert!(plan("").contains("--shard") && !plan("--by id").contains("--shard"));
}
