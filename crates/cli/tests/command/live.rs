//! Pipes that pause. The tests wait for output while the input is still open, and time nothing.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use crate::common::*;

/// Only a run that holds its output back ever takes this long.
const GIVE_UP: Duration = Duration::from_secs(60);

struct Live {
    child: Child,
    output: Receiver<u8>,
}

impl Live {
    fn start(flags: &str) -> Self {
        let mut command = Command::new(DRAWLOT);
        command.args(["sample", "-q", "-s", "1"]).args(flags.split(' '));
        let pipes = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let (mut child, (sender, output)) = (pipes.spawn().unwrap(), channel());
        let stdout = std::io::BufReader::new(child.stdout.take().unwrap());
        std::thread::spawn(move || stdout.bytes().try_for_each(|byte| sender.send(byte.unwrap())));
        Self { child, output }
    }

    /// Writes `input`, and waits for `expected`.
    #[track_caller]
    fn exchange(&mut self, input: impl AsRef<[u8]>, expected: impl AsRef<[u8]>) {
        self.child.stdin.as_ref().unwrap().write_all(input.as_ref()).unwrap();
        let next = |_| self.output.recv_timeout(GIVE_UP).expect("the output is held back");
        let output: Vec<u8> = expected.as_ref().iter().map(next).collect();
        assert!(output == expected.as_ref(), "{}", output.escape_ascii());
    }

    /// Ends the input. Returns the status, the rest of the output, and the messages.
    fn end(self) -> (Option<i32>, String, String) {
        let ended = self.child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (ended.status.code(), text(self.output.iter().collect()), text(ended.stderr))
    }
}

#[test]
fn whole_records_are_passed_on_while_the_pipe_is_open() {
    for flags in
        ["-p 1 -j 1", "-p 1 -j 4", "-p 1 -f csv", "-p 1 -f csv --key 1 -j 4", "-p 1 -o /dev/stdout"]
    {
        let mut live = Live::start(flags);
        live.exchange("a\n1\n2", "a\n1\n");
        live.exchange("2\n3\n", "22\n3\n");
        live.exchange("4", "");
        assert_eq!(live.end(), (Some(0), "4\n".into(), String::new()), "{flags}");
    }
}

#[test]
fn a_paused_pipe_gives_the_sample_of_a_file() {
    let shell = Shell::new();
    let (mut live, mut known, mut last) = (Live::start("-p 0.01"), 0, 0);
    // The second pause comes after the first MiB.
    for end in [3000, 300_000, 300_900] {
        let sample = shell.out(&format!("seq {end} > n; drawlot sample -p 0.01 -s 1 n"));
        let lines: String = (last + 1..=end).map(|number| format!("{number}\n")).collect();
        live.exchange(lines, &sample[known..]);
        (known, last) = (sample.len(), end);
    }
    assert_eq!(live.end(), (Some(0), String::new(), String::new()));
}

#[test]
fn compressed_pipes_and_utf16_are_passed_on_too() {
    let shell = Shell::new();
    for packer in ["gzip", "zstd -q", "drawlot sample -p 1 --compress gzip"] {
        let mut live = Live::start("-p 1");
        for line in ["the first line\n", "the second line\n"] {
            shell.out(&format!("printf '{line}' | {packer} > packed"));
            live.exchange(std::fs::read(shell.path("packed")).unwrap(), line);
        }
        assert_eq!(live.end().0, Some(0), "{packer}");
    }
    let mut live = Live::start("-p 1");
    live.exchange(b"\xff\xfea\0\n\0", b"\xff\xfea\0\n\0");
    live.exchange(b"b\0\n\0", b"b\0\n\0");
    assert_eq!(live.end().0, Some(0));
}

#[test]
fn a_guess_that_proves_wrong_fails_and_names_the_flag() {
    for (flags, first, later, flag) in [
        ("-p 1", "@r\nAC\n", "+\nII\n", "-f fastq"),
        ("-p 1 -f csv", "a\n1\n", &"x;y;z\n".repeat(50), "--delimiter ';'"),
    ] {
        let mut live = Live::start(flags);
        live.exchange(first, first);
        live.exchange(later, "");
        let (status, _, messages) = live.end();
        assert!(status == Some(1) && messages.contains(flag), "{messages}");
    }
}

#[test]
fn other_requests_wait_for_the_first_mib() {
    let paused = r"(printf '@r\nAC\n'; sleep 1; printf '+\nII\n')";
    for request in ["-n 1", "-p 1 --shuffle", "-p 1 -o out; cat out"] {
        assert_eq!(
            Shell::new().out(&format!("{paused} | drawlot sample {request}")),
            "@r\nAC\n+\nII\n"
        );
    }
}

#[test]
fn a_key_that_no_record_has_is_warned_of_at_the_first_pause() {
    let mut live = Live::start("-p 1 -f jsonl --key usr");
    live.exchange("{\"user\":1}\n", "{\"user\":1}\n");
    live.exchange("{\"usr\":2}\n", "{\"usr\":2}\n");
    let (status, _, messages) = live.end();
    assert!(
        status == Some(0) && messages.contains("missing from every record so far"),
        "{messages}"
    );
}
