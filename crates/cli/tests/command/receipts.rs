//! Receipts, replays and job arrays, and the catalogs that serve them.

use serde_json::Value;

use crate::common::*;

fn json(shell: &Shell, name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(shell.path(name)).unwrap()).unwrap()
}

/// A shell with four days of 3,000 rows in `logs`, and a fifth in `later`.
fn days(extension: &str) -> Shell {
    let shell = Shell::new();
    shell.out(&format!(
        "mkdir logs later; for day in 1 2 3 4 5; do drawlot generate --records 3k --groups 4 -s $day -o logs/$day.{extension}; done
         mv logs/5.* later; drawlot index -q --catalog logs"
    ));
    shell
}

/// Changes a receipt as `change` does, and gives it the checksum that the manual specifies.
fn reseal(shell: &Shell, name: &str, change: impl FnOnce(&mut Value)) {
    let mut receipt = json(shell, name);
    change(&mut receipt);
    receipt.sort_all_objects();
    let mut head = receipt.as_object().unwrap().clone();
    let [files, written, _] =
        ["files", "written", "checksum"].map(|key| head.shift_remove(key).unwrap());
    let entries = [files, written].into_iter().flat_map(|list| list.as_array().unwrap().clone());
    let lines: String = entries.chain([head.into()]).map(|entry| format!("{entry}\n")).collect();
    std::fs::write(shell.path("lines"), lines).unwrap();
    receipt["checksum"] = sha256(shell, "cat lines").into();
    std::fs::write(shell.path(name), format!("{receipt:#}")).unwrap();
}

fn sha256(shell: &Shell, command: &str) -> String {
    shell.out(&format!("{command} | $(type -P sha256sum || echo shasum -a 256)"))[..64].into()
}

fn extensions() -> Vec<&'static str> {
    ["csv", "csv.gz", "jsonl.zst"]
        .into_iter()
        .chain(cfg!(feature = "parquet").then_some("parquet"))
        .collect()
}

#[test]
fn shards_of_a_plan_fit_together_although_a_day_is_added_between_them() {
    for extension in extensions() {
        let shell = days(extension);
        shell.out("drawlot explain -n 1k --strict --access index logs --receipt plan.json");
        let seed = json(&shell, "plan.json")["request"]["seed"].clone();
        shell.out(&format!("drawlot sample -n 1k -s {seed} logs > whole"));
        shell.out("for i in 0 1; do drawlot replay plan.json --shard $i/4; done > joined; mv later/* logs");
        let ran = shell
            .run("drawlot replay plan.json --shard 2/4 >> joined; drawlot index -q --catalog logs");
        assert!(
            ran.err.contains(&format!("logs/5.{extension}: it is not in the receipt"))
                && !ran.err.contains("warning"),
            "{ran:?}"
        );
        shell.out("drawlot replay plan.json --shard 3/4 --receipt 3.json >> joined; cmp whole joined; drawlot replay 3.json --check");
        assert_eq!(json(&shell, "3.json")["population"], json(&shell, "plan.json")["population"]);
    }
}

#[test]
fn a_replay_names_the_day_that_was_rotated_out_or_changed() {
    for extension in extensions() {
        let shell = days(extension);
        shell.out("drawlot sample -n 1k logs --receipt r.json > first; drawlot replay r.json | cmp - first");
        shell.out("mv logs/1.* .; cp later/* logs");
        shell.fails("drawlot replay r.json -o again", 1, &[&format!("logs/1.{extension}"), "gone"]);
        shell.out(&format!("mv 1.* logs; cp -p logs/2.* kept; cp later/* logs/2.{extension}"));
        shell.fails(
            "drawlot replay r.json -o again",
            1,
            &[&format!("logs/2.{extension}: it is not the file"), "bytes"],
        );
        shell.out(&format!("test ! -e again; cp kept logs/2.{extension}"));
        shell.fails("drawlot replay r.json --check", 1, &["its time was", "--trust-index"]);
        shell.out("drawlot replay r.json --trust-index | cmp - first");
    }
}

#[test]
fn a_change_that_no_size_or_time_shows_is_caught_by_the_hash() {
    let shell = Shell::new();
    shell.out(
        "seq 100000 199999 > n; drawlot shuffle n -o out --receipt r.json; touch -r n then
               sed s/^110000/110001/ n > new; cat new > n; touch -r then n",
    );
    shell.fails("drawlot replay r.json -o again", 1, &["out is not drawn again", "records differ"]);
    shell.out("test ! -e again");
}

#[test]
fn every_design_replays_to_the_same_bytes_with_other_threads_and_memory() {
    let designs = [
        "sample -n 700",
        "sample -p 0.07 --shuffle",
        "sample --fraction 1.5 -r",
        "sample -n 50 --algorithm floyd",
        "sample -n 9 --by group",
        "sample -n 90 --weight weight --shuffle",
        "sample -n 2 --key group",
        "sample -n 30 -r --by group --weight weight --skip-missing",
        "sample --total 9k --measure bytes",
        "sample --total 9k --measure weight --by group",
        "sample -n 20 --let w=weight*2 --where 'w > 900'",
        "sample -n 99 --interleaved",
        "sample -n 99 -s 3 --shard 1/3",
        "shuffle",
    ];
    for extension in extensions().into_iter().filter(|own| !own.starts_with("jsonl")) {
        let shell = days(extension);
        let replay = format!(
            "drawlot replay r.json -j 1 --memory 300MiB --block-size 1KiB -o again.{extension}"
        );
        for design in designs {
            shell.out(&format!("drawlot {design} logs -j 3 -o out.{extension} --receipt r.json; {replay}; cmp out.{extension} again.{extension}"));
        }
        shell.out(
            "drawlot split logs --by group --shuffle --into a.gz=10% --into b=rest --receipt r.json
                   drawlot replay r.json -j 1 --memory 64MiB -o c.gz -o d; cmp a.gz c.gz; cmp b d",
        );
        shell.fails("drawlot replay r.json", 2, &["2 output(s) (a.gz, b)"]);
    }
}

#[test]
fn pairs_rests_numbered_files_probes_and_pipes_replay_too() {
    let shell = Shell::new();
    shell.out("seq 9000 > a; seq 2 9001 > b; mkdir 1 2
        drawlot sample -n 500 --paired a b -o '1/a{}.zst' -o '1/b{}.zst' --rest '1/c{}' --rest '1/d{}' --records-per-file 300 --receipt r.json
        drawlot replay r.json --memory 4MiB -o '2/a{}.zst' -o '2/b{}.zst' -o '2/c{}' -o '2/d{}'; diff -r 1 2
        rm -r 1 2; drawlot replay r.json --check; test ! -e 1
        drawlot sample -n 5 a --access probe --receipt r.json > first; drawlot replay r.json | cmp - first
        cat a | drawlot sample -n 5 --header --receipt r.json > first; drawlot replay r.json - < a | cmp - first");
    shell.fails("drawlot replay r.json", 2, &["standard input", "name its inputs"]);
    shell.fails("seq 8000 | drawlot replay r.json - --check", 1, &["8999 records", "7999"]);
    shell.fails("cat a | drawlot explain -n 5 --receipt plan.json", 2, &["only files"]);
}

#[test]
fn a_receipt_says_what_was_read_and_written_and_costs_no_reads() {
    let shell = days("csv");
    let command = "drawlot sample --total 9k --measure weight --by group -s 1 logs -o out.csv.gz";
    assert_eq!(
        shell.stats(&format!("{command} --receipt r.json"))["bytes_read"],
        shell.stats(command)["bytes_read"]
    );
    let receipt = json(&shell, "r.json");
    let (file, written) = (&receipt["files"][1], &receipt["written"][0]);
    assert_eq!(
        (&file["name"], &file["records"], &file["reading"]["delimiter"]),
        (&"logs/2.csv".into(), &3000.into(), &",".into())
    );
    assert_eq!(file["size"], shell.path("logs/2.csv").metadata().unwrap().len());
    assert_eq!(written["bytes"], shell.path("out.csv.gz").metadata().unwrap().len());
    assert_eq!(written["sha256"], sha256(&shell, "cat out.csv.gz"));
    assert_eq!(written["content_sha256"], sha256(&shell, "gzip -dc out.csv.gz"));
    let [sizes, draws] = ["logs", "out.csv.gz"]
        .map(|input| shell.out(&format!("drawlot count --by group --sum weight {input}")));
    assert_eq!(
        (&receipt["group_count"], receipt["groups"].as_array().unwrap().len()),
        (&4.into(), 4)
    );
    for group in receipt["groups"].as_array().unwrap() {
        let (name, total) =
            (group["values"][0].as_str().unwrap(), group["total"].as_str().unwrap());
        assert!(sizes.contains(&format!("\n{name},{},", group["records"])), "{group} {sizes}");
        assert!(
            draws.contains(&format!("\n{name},{},{total}\n", group["drawn"])),
            "{group} {draws}"
        );
    }
    for flags in ["--by group", "", "--access scan", "--weight weight", "--key id"] {
        shell.out(&format!(
            "drawlot sample --total 9k --measure weight {flags} logs -o out.csv --receipt r.json"
        ));
        let receipt = json(&shell, "r.json");
        let expected =
            format!("count,sum\n{},{}\n", receipt["drawn"], receipt["total"].as_str().unwrap());
        assert_eq!(shell.out("drawlot count --sum weight out.csv"), expected, "{flags}");
    }
    shell.out("drawlot sample -n 2 --by id logs -o out.csv --receipt r.json");
    let receipt = json(&shell, "r.json");
    assert_eq!(
        (&receipt["group_count"], receipt["groups"].as_array().unwrap().len()),
        (&3000.into(), 1000)
    );
    shell.out("drawlot sample -n 1M logs -o out.csv --receipt r.json");
    assert_eq!(json(&shell, "r.json")["warnings"][0]["code"], "too-few");
}

#[test]
fn a_receipt_appears_with_the_outputs_and_replaces_nothing_that_it_must_not() {
    let shell = Shell::new();
    shell.out("seq 9 > n");
    shell.fails("drawlot sample -n 99 --strict n -o out --receipt r.json", 1, &["--strict"]);
    shell.fails("drawlot sample -n 1 n -o out --receipt out", 2, &["one place"]);
    shell.fails("drawlot sample -n 1 n -o out --receipt n", 2, &["is the input"]);
    shell.fails(
        "drawlot sample -n 3 n -o 'p{}' --records-per-file 1 --receipt p00002",
        2,
        &["one place"],
    );
    assert_eq!(shell.out("ls; drawlot sample -n 1 n -o out --receipt r.json"), "n\n");
    shell.fails("drawlot replay r.json -o r.json", 2, &["is the input"]);
    shell.out("drawlot sample -n 1 n -o out.csv --receipt text.json");
    shell.fails(
        "drawlot replay text.json -o out.parquet",
        2,
        &["gives the bytes of out.csv again"],
    );
    shell.fails("drawlot replay r.json --compress gzip", 2, &["the receipt says"]);
    assert!(
        shell.run("drawlot replay r.json -o out.gz").err.contains("not what its name suggests")
    );
}

#[test]
fn data_that_was_copied_is_named_after_the_receipt() {
    let shell = days("csv");
    shell.out(
        "drawlot sample -n 99 logs --receipt r.json > first; cp -pr logs copy
               drawlot sample -n 9 --key _file logs --receipt by-name.json > /dev/null
               (cd later; drawlot replay ../r.json) | cmp - first
               rm -r logs; drawlot replay r.json copy/ | cmp - first",
    );
    shell.fails("drawlot replay r.json", 1, &["logs/1.csv", "3 more"]);
    shell.fails("drawlot replay r.json copy later", 2, &["1 input(s)"]);
    shell.fails("drawlot replay by-name.json copy", 2, &["_file"]);
}

#[test]
fn a_damaged_or_edited_receipt_is_refused() {
    let shell = days("csv");
    shell.out("drawlot sample -n 99 -s 7 logs --receipt r.json > first");
    let replay = |edit: &str| format!("{edit} r.json > edited.json; drawlot replay edited.json");
    shell.fails(&replay("sed s/:99/:98/"), 1, &["edited.json", "edited or damaged"]);
    shell.fails(&replay("grep -v logs/2.csv"), 1, &["edited or damaged"]);
    shell.fails(&replay("head -c 700"), 1, &["damaged", "EOF"]);
    shell.fails(&replay("sed 's/\"receipt\": 1/\"receipt\": 2/'"), 1, &["later release"]);
    shell.fails("drawlot replay first", 1, &["no receipt"]);
    reseal(&shell, "r.json", |_| {});
    shell.out("drawlot replay r.json | cmp - first");
    reseal(&shell, "r.json", |receipt| receipt["request"]["fraction"] = "0.5".into());
    shell.fails("drawlot replay r.json", 1, &["makes no sense"]);
}

#[cfg(feature = "parquet")]
#[test]
fn row_groups_are_pinned_and_another_encoding_is_told_from_other_records() {
    let shell = Shell::new();
    shell.out("drawlot generate --records 60k -o t.parquet; drawlot shuffle t.parquet -s 1 -o usual.parquet
               drawlot shuffle t.parquet -s 1 --memory 24MiB -o small.parquet --receipt r.json
               if cmp -s usual.parquet small.parquet; then exit 1; fi
               drawlot replay r.json | cmp - small.parquet");
    shell.fails("drawlot replay r.json --memory 23MiB", 1, &["--memory 24MiB"]);
    // With other row groups, this release stands in for one that encodes in another way.
    reseal(&shell, "r.json", |receipt| receipt["outputs"][0]["row_group_bytes"] = 500_000.into());
    let ran = shell.run("drawlot replay r.json --check");
    assert!(ran.status == Some(0) && ran.err.contains("the records agree"), "{ran:?}");
}

#[test]
fn a_catalog_serves_named_files_and_subfolders() {
    let shell = Shell::new();
    shell.out("for day in a b c; do mkdir -p logs/$day; for n in 1 2; do drawlot generate --records 20k -s $n -o logs/$day/$n.csv; done; done
               drawlot generate --records 5k -o other.csv; drawlot index -q --catalog logs; ls -r logs/*/*.csv > list");
    for (directory, inputs) in [
        (".", "--files-from list"),
        (".", "logs/c logs/a/"),
        (".", "logs/b/2.csv"),
        (".", "$PWD/logs/b"),
        ("logs/a", "1.csv ../b ./2.csv"),
        ("logs/a", "."),
    ] {
        let command = format!("(cd {directory}; drawlot sample -n 9 -s 1 {inputs}");
        let ran = shell.run(&format!(
            "{command} --stats - | tee /dev/null) > found; {command} --access scan) | cmp - found"
        ));
        let stats: Value =
            serde_json::from_str(&ran.err).unwrap_or_else(|_| panic!("{inputs}: {ran:?}"));
        assert!(
            ran.status == Some(0)
                && stats["access"] == "index"
                && stats["bytes_read"].as_u64() < Some(200_000),
            "{inputs}: {ran:?}"
        );
    }
    let mixed = "drawlot sample -n 99 -s 1 logs/b/1.csv other.csv logs/a logs/b/1.csv";
    shell.out(&format!("echo 1,g1,1,x >> logs/a/2.csv; {mixed} 2> said | cmp - <({mixed} --access scan); grep -q 'changed (a/2.csv)' said"));
    shell.fails("drawlot sample -n 9 -s 1 --shard 0/2 logs/a", 1, &["up to date"]);
    // The files that are left of a subfolder are all counted, and only the catalog shows the change.
    shell.out("rm logs/c/1.csv; drawlot sample -n 9 -s 1 --shard 0/2 logs/c/2.csv logs/b");
    shell.fails(
        "drawlot sample -n 9 -s 1 --shard 0/2 logs/c",
        1,
        &["removed (c/1.csv)", "up to date"],
    );
    assert_eq!(shell.stats("chmod +t logs; drawlot count logs/b")["access"], "scan");
}

#[cfg(target_os = "linux")]
#[test]
fn a_receipt_of_100_000_files_is_written_and_replayed_in_bounded_memory() {
    let shell = Shell::new();
    std::fs::create_dir(shell.path("many")).unwrap();
    (0..100_000)
        .for_each(|n| std::fs::write(shell.path(&format!("many/{n}")), format!("{n}\n")).unwrap());
    shell.out("drawlot index -q --catalog many");
    assert_within(&shell, 8, "drawlot sample -n 100 many --receipt r.json", 100);
    assert_within(&shell, 8, "drawlot replay r.json", 100);
}

#[test]
fn a_replay_finds_its_folder_and_replaces_no_file_that_was_added_to_it() {
    let shell = days("csv");
    shell.out(
        "(cd logs; drawlot sample -n 5 . -o ../a.csv --receipt ../r.json); cp later/5.csv logs",
    );
    shell.out("drawlot replay -q r.json | cmp - a.csv");
    shell.fails("drawlot replay r.json -o logs/5.csv", 2, &["lies in the input"]);
    shell.out("cmp logs/5.csv later/5.csv");
}

#[test]
fn a_plan_warns_of_a_copy_and_refuses_other_partitions() {
    let shell = Shell::new();
    shell.out(
        "mkdir day=1 day=2; for day in 1 2; do seq 9 > day=$day/a; done; touch -t 200101010000 */a
         drawlot explain -n 2 --where day=1 day=1/a day=2/a --receipt plan.json",
    );
    shell.fails("drawlot replay plan.json day=2/a day=1/a", 1, &["partitions \"day=1\""]);
    let ran = shell.run("touch day=2/a; drawlot replay plan.json --trust-index");
    assert!(
        ran.status == Some(0) && ran.err.matches("rests on --trust-index").count() == 1,
        "{ran:?}"
    );
}

#[test]
fn a_catalog_repeats_the_warning_of_zero_padding() {
    let shell = Shell::new();
    shell.run("mkdir d; (seq 9 | gzip; head -c 99 /dev/zero) > d/a.gz; drawlot index --catalog d");
    let ran = shell.run("drawlot count d --access index --log-format json");
    assert!(ran.out == "9\n" && ran.err.contains("zero-padding"), "{ran:?}");
}
