//! A run that is ended from outside leaves nothing behind, and runs at once do each other no harm.
#![cfg(target_os = "linux")]

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use crate::common::*;

const SIGNALS: [i32; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGKILL];

fn start(shell: &Shell, args: &str) -> Child {
    // A test runner that was started in the background ignores SIGINT, and its children would too.
    let mut command = Command::new("env");
    command.args(["--default-signal", DRAWLOT]).args(args.split(' ')).current_dir(shell.path(""));
    command.stdin(Stdio::piped()).spawn().unwrap()
}

/// Waits until the run holds a file below `dir` that has no name, and returns its descriptor's path.
fn unnamed_file(shell: &Shell, child: &mut Child, dir: &str) -> PathBuf {
    let (dir, descriptors) =
        (shell.path(dir).canonicalize().unwrap(), format!("/proc/{}/fd", child.id()));
    loop {
        assert_eq!(child.try_wait().unwrap(), None, "the run ended first");
        for entry in fs::read_dir(&descriptors).unwrap().flatten() {
            let target = fs::read_link(entry.path()).unwrap_or_default();
            if target.starts_with(&dir) && target.to_string_lossy().ends_with("(deleted)") {
                return entry.path();
            }
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}

fn end(shell: &Shell, mut child: Child, signal: i32) {
    shell.out(&format!("kill -{signal} {}", child.id()));
    // Waiting closes the pipe, as an interrupt does to a whole pipeline. That is no end of input.
    assert_eq!(child.wait().unwrap().signal(), Some(signal));
}

#[test]
fn a_signal_during_a_sample_or_a_spill_leaves_the_old_output_and_no_other_file() {
    let shell = Shell::new();
    shell.out("mkdir spill; echo old > out");
    for signal in SIGNALS {
        for command in ["sample -p 1 --rest rest", "shuffle", "sample --fraction 1%"] {
            let flags = "-q -o out --stats stats --memory 4MiB --temp-dir spill";
            let mut child = start(&shell, &format!("{command} {flags}"));
            let lines = format!("{}\n", "x".repeat(999)).repeat(12_000);
            child.stdin.as_mut().unwrap().write_all(lines.as_bytes()).unwrap();
            if !command.contains("-p") {
                let spill = unnamed_file(&shell, &mut child, "spill");
                assert_eq!(spill.metadata().unwrap().permissions().mode() & 0o077, 0);
            }
            end(&shell, child, signal);
            assert_eq!(shell.out("cat out; find . -type f"), "old\n./out\n", "{command}");
        }
    }
}

#[test]
fn a_signal_ends_a_run_that_waits_for_input() {
    let shell = Shell::new();
    let mut child = start(&shell, "sample -n 1 --stats stats");
    let _held_open = child.stdin.take();
    unnamed_file(&shell, &mut child, "");
    end(&shell, child, libc::SIGTERM);
    assert_eq!(shell.out("ls -A"), "");
}

#[test]
fn a_signal_during_indexing_leaves_the_old_index() {
    let shell = Shell::new();
    // A hole reads as a terabyte of empty records, and takes no room.
    shell.out("printf 'a\\0' > t; drawlot index -qz t; cp t.dlx kept; truncate -s 1T t");
    for signal in SIGNALS {
        let mut child = start(&shell, "index -qz -j 1 t");
        unnamed_file(&shell, &mut child, "");
        end(&shell, child, signal);
        assert_eq!(shell.out("cmp t.dlx kept; ls -A"), "kept\nt\nt.dlx\n");
    }
}

#[test]
fn several_index_runs_at_once_leave_one_good_index() {
    let shell = Shell::new();
    let left = shell.out(
        "drawlot generate --records 50k -o t.csv
        for size in 64 512 4096 64 512 4096; do drawlot index -q --block-size $size t.csv & runs+=($!); done
        for run in ${runs[@]}; do wait $run; done
        drawlot index -q --verify t.csv; drawlot count --access index t.csv; ls -A",
    );
    assert_eq!(left, "50000\nt.csv\nt.csv.dlx\n");
}

#[test]
fn numbered_files_beyond_the_open_ones_appear_together_or_not_at_all() {
    let shell = Shell::new();
    let write = "ulimit -n 64; drawlot sample -q -p 1 --records-per-file 3 -o 'p{}'";
    assert_eq!(
        shell.out(&format!("seq 300 | ({write}); cat p* | cmp - <(seq 300); ls -A | wc -l")),
        "100\n"
    );
    shell.fails(
        &format!("(seq 900; head -c 2M /dev/zero) | ({write} -f lines --max-record-size 1M)"),
        1,
        &["--max-record-size"],
    );
    assert_eq!(shell.out("cat p* | cmp - <(seq 300); ls -A | wc -l"), "100\n");
}

#[test]
fn a_signal_leaves_no_numbered_file_of_a_run_that_waits_for_input() {
    let shell = Shell::new();
    for signal in SIGNALS {
        let mut child = start(&shell, "sample -q -p 1 --records-per-file 5 -o p{}");
        let mut held_open = child.stdin.take().unwrap();
        held_open.write_all(format!("{}\n", "x".repeat(1999)).repeat(3000).as_bytes()).unwrap();
        end(&shell, child, signal);
        assert_eq!(shell.out("ls -A"), "");
    }
}

/// The signal is sent once the first file has its name. It may come too late to stop the run.
#[test]
fn a_signal_while_numbered_files_get_their_names_leaves_all_or_none() {
    let shell = Shell::new();
    shell.out("seq 600 > n; mkdir out");
    let mut child = start(&shell, "sample -q -p 1 --records-per-file 1 n -o out/p{}");
    while !shell.path("out/p00000").exists() && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    shell.out(&format!("kill -TERM {} || true", child.id()));
    child.wait().unwrap();
    let left = shell.out("ls -A out | wc -l");
    assert!(left == "0\n" || left == "600\n", "{left}");
}
