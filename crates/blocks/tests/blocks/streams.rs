use std::fs;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixListener;
use std::path::Path;

use drawlot_blocks::*;

use crate::support::*;

fn read_all(mut stream: Stream) -> Vec<u8> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).unwrap();
    bytes
}

#[test]
fn a_fifo_is_a_stream_counted_by_the_bytes_consumed() {
    let (dir, io, bytes) = (scratch(), Io::default(), Noise(0).bytes(100_000));
    let path = dir.path().join("fifo");
    make_fifo(&path);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut fifo = fs::File::create(&path).unwrap();
            bytes.chunks(777).for_each(|chunk| fifo.write_all(chunk).unwrap());
        });
        assert_eq!(read_all(open_stream(&io, &path)), bytes);
    });
    assert_eq!((io.counts().data_blocks_read, io.counts().bytes_read), (25, 100_000));
}

#[test]
fn sockets_and_character_devices_are_streams() {
    let (dir, io) = (tempfile::tempdir().unwrap(), Io::default());
    assert_eq!(read_all(open_stream(&io, Path::new("/dev/null"))), b"");

    let path = dir.path().join("socket");
    let listener = UnixListener::bind(&path).unwrap();
    let stream = open_stream(&io, &path);
    listener.accept().unwrap().0.write_all(b"hello").unwrap();
    assert_eq!(read_all(stream), b"hello");
}

#[test]
#[cfg(target_os = "linux")]
fn files_with_false_sizes_are_streams() {
    for path in ["/proc/version", "/sys/devices/system/cpu/online"].map(Path::new) {
        let expected = fs::read(path).unwrap();
        assert_ne!(fs::metadata(path).unwrap().len(), expected.len() as u64);
        assert_eq!(read_all(open_stream(&Io::default(), path)), expected);
    }
}

#[test]
fn a_missing_file_and_a_directory_are_refused_by_name() {
    let dir = scratch();
    let missing = dir.path().join("missing");
    for (path, kind) in [(&*missing, ErrorKind::NotFound), (dir.path(), ErrorKind::IsADirectory)] {
        let error = Io::default().open(path, Traffic::Data).unwrap_err();
        assert_eq!(error.kind(), kind);
        assert_mentions(&error, &[path.to_str().unwrap()]);
    }
}

#[test]
fn a_closed_pipe_keeps_its_kind() {
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    // More than a pipe holds, in case a child of another test has the other end for a moment.
    let error = Io::default().writer(writer, "pipe").write_all(&vec![0; 1 << 20]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::BrokenPipe);
    assert_mentions(&error, &["pipe: cannot write 1048576 bytes at offset 0"]);
}
