//! Following an algorithm step by step, and running it at sizes of one's own.

use drawlot::Algorithm;

use crate::common::Shell;

#[test]
fn a_trace_shows_every_draw_and_leaves_the_sample_as_it_is() {
    let shell = Shell::new();
    for algorithm in Algorithm::ALL {
        let command = format!("drawlot positions --of 12 -n 5 -s 2 --algorithm {algorithm}");
        assert_eq!(shell.out(&format!("{command} --trace 2> trace")), shell.out(&command));
        let trace = shell.out("cat trace");
        assert!(trace.lines().filter(|line| line.starts_with("  ")).count() >= 1, "{algorithm}");
        let draws = trace.lines().filter(|line| line.starts_with("draw ")).count();
        let counted = &shell.stats(&command)["random_draws"];
        assert!(*algorithm == Algorithm::Keys || *counted == draws, "{algorithm}: {trace}");
    }
    shell.fails("drawlot positions --of 12 -p 0.5 --trace", 2, &["--trace", "-p"]);
    let long = "drawlot positions --of 1M -n 5 --algorithm reservoir --trace 2>&1 > /dev/null";
    assert!(shell.out(long).ends_with("The trace stops here, after 100000 lines.\n"));
}

#[test]
fn the_statistics_count_the_rounds_and_the_collisions_that_a_trace_shows() {
    let shell = Shell::new();
    let mut collisions = Vec::new();
    for algorithm in ["hash", "tree", "sort", "bucket"] {
        let command = format!("drawlot positions --of 100 -n 50 -s 2 --algorithm {algorithm}");
        let (stats, trace) = (shell.stats(&command), shell.out(&format!("{command} --trace 2>&1")));
        assert_eq!(stats["rounds"], trace.matches("end round").count());
        assert_eq!(stats["collisions"], trace.matches("reject").count());
        assert_eq!(stats["comparisons"] == 0, algorithm == "hash");
        collisions.push(stats["collisions"].as_u64().unwrap());
        assert_eq!(stats["random_draws"], 50 + collisions[0]);
    }
    assert!(collisions[0] > 0 && collisions == [collisions[0]; 4]);
}

#[test]
fn the_birthday_problem_is_one_command() {
    let table =
        Shell::new().out("drawlot bounds --of 365 -n 23 --algorithm sort --trials 20k -s 1");
    let row = table.lines().find(|line| line.contains("with a collision")).unwrap();
    let numbers: Vec<f64> = row.split_whitespace().flat_map(str::parse).collect();
    assert!(numbers[0] == 0.507 && (numbers[2] - 0.507).abs() < 0.02, "{table}");
}

#[test]
fn memory_may_be_a_few_records() {
    let shell = Shell::new();
    let table =
        shell.out("drawlot bounds --of 1000 -n 100 --block 2 --memory-records 6 --trials 50 -s 1");
    // 17 runs of 6 take 5 passes of two-way merging, and each pass moves 50 blocks out and in.
    let row = table.lines().find(|line| line.contains("merge sort")).unwrap();
    assert!(row.split_whitespace().filter(|word| *word == "500").count() >= 2, "{table}");
    assert!(table.contains("I/Os on the array") && !table.contains("FAILS"), "{table}");
    shell.fails("drawlot bounds --of 1000 -n 100 --block 4 --memory-records 6", 2, &["3 blocks"]);
    shell.fails("drawlot bounds --of 10 -n 10", 2, &["-n"]);
    shell.fails("drawlot bounds --of 1e15 -n 10", 2, &["--algorithm"]);
}
