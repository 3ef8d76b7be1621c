//! URLs in a process that forks. It is one test, so that no other is at work at the moment of a fork.
#![cfg(all(target_os = "linux", feature = "remote"))]
#![allow(unsafe_code)]

use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::{fs, thread};

use drawlot_blocks::{Device, Io, Offset, Opened, Pattern, Traffic};

const LEN: u64 = 8 << 20;

fn byte(offset: u64) -> u8 {
    (offset % 251) as u8
}

/// Answers the ranged requests of one connection, which stays open between them.
fn serve(mut socket: &TcpStream) -> io::Result<()> {
    let mut range = (0, 0);
    for line in BufReader::new(socket).lines() {
        let line = line?;
        if let Some((first, last)) =
            line.strip_prefix("range: bytes=").and_then(|range| range.split_once('-'))
        {
            range = (first.parse().unwrap(), last.parse().unwrap());
        } else if line.is_empty() {
            let (first, last): (u64, u64) = range;
            let len = last + 1 - first;
            let head = format!(
                "HTTP/1.1 206 Partial Content\r\nETag: \"1\"\r\nContent-Length: {len}\r\n\
                 Content-Range: bytes {first}-{last}/{LEN}\r\n\r\n"
            );
            socket.write_all(&head.bytes().chain((first..=last).map(byte)).collect::<Vec<_>>())?;
        }
    }
    Ok(())
}

fn in_child(run: impl FnOnce()) {
    // SAFETY: the child relies on no lock but the allocator's, which `fork` leaves usable, and ends
    // in `_exit` without returning into the test harness.
    let status = unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            libc::_exit(catch_unwind(AssertUnwindSafe(run)).is_err().into());
        }
        let mut status = -1;
        libc::waitpid(child, &mut status, 0);
        status
    };
    assert_eq!(status, 0);
}

fn check(device: &Device, chunks: std::ops::Range<u64>) {
    let mut buf = vec![0; 256 << 10];
    for start in chunks.map(|chunk| chunk << 18) {
        device.read_at(Offset(start), &mut buf).unwrap();
        assert!(buf.iter().copied().eq((start..).map(byte).take(buf.len())));
    }
}

#[test]
fn threads_start_with_the_first_url_and_again_in_a_forked_child() {
    // SAFETY: this is the only test, and no other thread reads the environment yet.
    unsafe { std::env::set_var("NO_PROXY", "127.0.0.1") };
    let threads = || fs::read_dir("/proc/self/task").unwrap().count();
    let (before, io) = (threads(), Io::default());
    io.open(&std::env::current_exe().unwrap(), Traffic::Data).unwrap();
    assert_eq!(threads(), before);

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/file", listener.local_addr().unwrap());
    thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            thread::spawn(move || serve(&socket));
        }
    });
    let open = |io: &Io| match io.open(Path::new(&url), Traffic::Data).unwrap() {
        Opened::Device(device) => device,
        Opened::Stream(_) => panic!("the server honours ranges"),
    };
    let device = open(&io);
    device.advise(Pattern::Sequential);
    // Read-ahead is under way at the fork.
    check(&device, 0..4);
    in_child(|| {
        check(&device, 4..16);
        in_child(|| check(&device, 16..32));
        check(&open(&Io::default()), 0..2);
    });
    check(&device, 4..32);
    assert_eq!(io.counts().bytes_read, LEN);
}
