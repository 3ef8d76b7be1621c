//! Device models, predictions as JSON, and the log of reads.

use serde_json::Value;

use crate::common::Shell;

fn indexed() -> Shell {
    let shell = Shell::new();
    shell.out("drawlot generate --records 100k -o t.csv -q; drawlot index -q t.csv");
    shell
}

fn explain(shell: &Shell, flags: &str) -> Value {
    serde_json::from_str(&shell.out(&format!("drawlot explain --json {flags}"))).unwrap()
}

#[test]
fn a_device_changes_the_prediction_and_not_the_sample() {
    let (shell, mut seconds) = (indexed(), Vec::new());
    let sample = shell.out("drawlot sample -n 300 -s 1 t.csv");
    for device in ["nvme", "ssd", "object-store", "hdd"] {
        let flags = format!("-n 300 -s 1 t.csv --device {device}");
        let (plan, stats) =
            (explain(&shell, &flags), shell.stats(&format!("drawlot sample {flags}")));
        for key in ["access", "predicted_blocks", "predicted_spill_blocks", "predicted_seconds"] {
            assert_eq!(plan[key], stats[key], "{key}");
        }
        assert_eq!(shell.out(&format!("drawlot sample {flags}")), sample);
        seconds.push(plan["predicted_seconds"].as_f64().unwrap());
    }
    assert!(seconds.is_sorted_by(|a, b| a < b), "{seconds:?}");
}

#[test]
fn a_model_is_read_from_the_file_that_calibrate_writes() {
    let shell = Shell::new();
    assert_eq!(shell.out("mkdir d; drawlot calibrate d -o model.json 2> /dev/null; ls -A d"), "");
    let imagined = "-n 1 --records 1G --record-size 4096 -f fixed --device model.json";
    assert!(explain(&shell, imagined)["predicted_seconds"].as_f64().unwrap() > 0.0);

    let write = |version, depth| {
        let model = format!(
            r#"{{"drawlot_device_model":{version},"latency_seconds":8,"bandwidth_bytes_per_second":4096,"queue_depth":{depth}}}"#
        );
        std::fs::write(shell.path("model.json"), model).unwrap();
    };
    write(1, 4);
    // One request takes a quarter of the latency, and its block a second.
    let seconds = explain(&shell, imagined)["predicted_seconds"].as_f64().unwrap();
    assert!((seconds - 3.0).abs() < 1e-3, "{seconds}");
    for (version, depth, cause) in [(2, 4, "version 2"), (1, 0, "queue_depth")] {
        write(version, depth);
        shell.fails(&format!("drawlot explain {imagined}"), 2, &[cause]);
    }
    shell.fails("drawlot count --device floppy", 2, &["nvme", "calibrate"]);
    shell.fails("drawlot calibrate absent", 1, &["absent"]);
}

#[test]
fn an_imagined_file_costs_what_a_real_one_does() {
    let shell = Shell::new();
    shell.out("seq 100000000 100999999 > t.txt; drawlot index -q t.txt");
    let [real, imagined] = ["t.txt", "--records 1M --record-size 10"]
        .map(|input| explain(&shell, &format!("-n 500 {input}")));
    let ratio =
        imagined["predicted_blocks"].as_f64().unwrap() / real["predicted_blocks"].as_f64().unwrap();
    assert!(imagined["access"] == "index" && (ratio - 1.0).abs() < 0.01, "{real} {imagined}");
    shell.fails("drawlot explain -n 5 --records 5", 2, &["--record-size"]);
    shell.fails("drawlot explain -n 5 --records 1e18 --record-size 1MiB", 2, &["4EiB"]);
    shell.fails("drawlot explain -n 5 --records 5 --record-size 9 -f bam", 2, &["not bam"]);
}

#[test]
fn the_log_of_reads_adds_up_to_the_bytes_read() {
    let shell = indexed();
    shell.out("gzip -k t.csv; cp t.csv u.csv; mkdir d; cp t.csv d; drawlot index -q --catalog d");
    let mut inputs =
        vec!["t.csv", "d", "t.csv.gz u.csv", "-f csv < t.csv", "u.csv -f lines --access probe"];
    if shell.run("drawlot count --io direct t.csv").status == Some(0) {
        inputs.extend([
            "t.csv --io direct --block-size 512",
            "u.csv -f lines --access probe --io direct",
        ]);
    }
    for input in inputs {
        let stats = shell.stats(&format!("drawlot sample -n 3 -s 1 --trace-reads log {input}"));
        let log = shell.out("cat log");
        let (mut open, mut bytes) = (Vec::new(), 0);
        assert_eq!(log.lines().next(), Some("fio version 2 iolog"));
        for line in log.lines().skip(1) {
            match line.split(' ').collect::<Vec<_>>()[..] {
                [path, "add"] => assert!(path.starts_with('/') && !shell.path(path).is_dir()),
                [path, "open"] => open.push(path),
                [path, "close"] => open.retain(|own| *own != path),
                [path, "read", offset, len] if open.contains(&path) => {
                    let [offset, len] = [offset, len].map(|number| number.parse::<u64>().unwrap());
                    // fio fails on a read that reaches past the end of its file.
                    let size = if path == "/dev/stdin" {
                        u64::MAX
                    } else {
                        shell.path(path).metadata().unwrap().len()
                    };
                    assert!(offset + len <= size, "{line}");
                    let is_aligned =
                        offset % 4096 == 0 && (len % 4096 == 0 || offset + len == size);
                    assert!(!input.contains("direct") || is_aligned, "{line}");
                    bytes += len;
                }
                _ => panic!("{line}"),
            }
        }
        assert!(open.is_empty() && stats["bytes_read"] == bytes, "{input}: {bytes} in {stats}");
    }
    shell.fails("drawlot count t.csv --trace-reads t.csv", 2, &["t.csv"]);
    shell.fails("cp u.csv 'a b.csv'; drawlot count 'a b.csv' --trace-reads log", 1, &["spaces"]);
}
