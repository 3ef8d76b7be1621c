//! One suite, run on every backend.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use drawlot_blocks::*;

use crate::support::*;

/// Ends in the middle of a block.
const LEN: usize = (6 << 20) + 1235;

fn content() -> Vec<u8> {
    (0..).flat_map(u64::to_le_bytes).take(LEN).collect()
}

fn file_backends() -> impl Iterator<Item = Backend> {
    Backend::ALL.iter().copied().filter(|one| has_linux_calls() || *one != Backend::Direct)
}

fn on_every_file_backend(test: impl Fn(&Io, &Device, &Path)) {
    let (dir, bytes) = (scratch(), content());
    for backend in file_backends() {
        println!("backend {backend}");
        let (io, path) = (Io::builder().backend(backend).build(), dir.path().join("data"));
        fs::write(&path, &bytes).unwrap();
        test(&io, &open_device(&io, &path), &path);
    }
}

/// `test` is also given a function that empties the cache.
fn on_every_backend(test: impl Fn(&Io, &Device, &dyn Fn())) {
    on_every_file_backend(|io, device, path| test(io, device, &|| evict(path)));
    let others: [Arc<dyn Storage>; 2] =
        [Arc::new(Memory::new(content())), Arc::new(Virtual::new(LEN as u64))];
    for storage in others {
        let io = Io::default();
        test(&io, &io.device(storage, "data", Traffic::Data), &|| ());
    }
}

fn read_ranges(device: &Device, ranges: &[(usize, usize)]) -> io::Result<Vec<Buffer>> {
    let mut buffers: Vec<Buffer> = ranges.iter().map(|_| Buffer::default()).collect();
    let mut requests = Vec::new();
    for (buffer, &(start, len)) in buffers.iter_mut().zip(ranges) {
        buffer.resize(len);
        buffer.fill(0xee);
        requests.push(Request { offset: Offset(start as u64), buf: buffer });
    }
    device.read_many(&mut requests)?;
    assert!(requests.iter().zip(ranges).all(|(request, range)| request.offset.0 == range.0 as u64));
    Ok(buffers)
}

fn check_random_batch(device: &Device, expected: &[u8], seed: u64, count: usize) {
    let mut noise = Noise(seed << 32);
    let range = |i| {
        let (start, len) = match i % 100 {
            7 => (noise.below(LEN), 1_500_000),
            8 => (LEN / 4096 * 4096 - 8192, LEN),
            9 => (noise.below(LEN), 0),
            i if i % 2 == 0 => (noise.below(LEN / 4096) * 4096, 4096 * (1 + noise.below(3))),
            _ => (noise.below(LEN), noise.below(9000)),
        };
        (start, len.min(LEN - start))
    };
    let ranges: Vec<_> = (0..count).map(range).collect();
    for (buffer, &(start, len)) in read_ranges(device, &ranges).unwrap().iter().zip(&ranges) {
        assert!(buffer[..] == expected[start..start + len], "{len} bytes at {start}");
    }
}

#[test]
fn batches_give_the_files_bytes_warm_or_cold() {
    let expected = content();
    on_every_backend(|_, device, evict| {
        for (pattern, count) in [0, 1, 2, 600].map(|count| (Pattern::Sparse, count)) {
            device.advise(pattern);
            check_random_batch(device, &expected, 1, count);
            evict();
            check_random_batch(device, &expected, 2, count);
        }
        device.advise(Pattern::Sequential);
        evict();
        check_random_batch(device, &expected, 3, 300);
    });
}

#[test]
fn several_threads_read_one_device_at_once() {
    let expected = &content();
    on_every_backend(|io, device, evict| {
        device.advise(Pattern::Sparse);
        evict();
        std::thread::scope(|scope| {
            for seed in 0..7 {
                scope.spawn(move || check_random_batch(device, expected, seed, 100));
            }
        });
        assert_eq!(io.counts().read_requests, 7 * 99, "one request in each batch is empty");
    });
}

#[test]
fn a_buffer_at_any_address_is_filled() {
    let expected = content();
    on_every_backend(|_, device, _| {
        let mut buffer = Buffer::default();
        buffer.resize(8193);
        device.read_at(Offset(4096), &mut buffer[1..]).unwrap();
        assert_eq!(buffer[1..], expected[4096..12288]);
    });
}

#[test]
fn a_request_counts_the_blocks_it_overlaps() {
    on_every_backend(|io, device, _| {
        read_ranges(device, &[(0, 4096), (4095, 2), (8192, 0), (8193, 8192)]).unwrap();
        let before = io.counts();
        // Direct I/O reads the whole of each page.
        let bytes = if io.backend() == Backend::Direct { 6 * 4096 } else { 12290 };
        assert_eq!(
            (before.data_blocks_read, before.read_requests, before.bytes_read),
            (6, 3, bytes)
        );

        read_ranges(&device.counted_as(Traffic::Index), &[(1, 4096)]).unwrap();
        read_ranges(&device.counted_as(Traffic::Check), &[(1, 1)]).unwrap();
        let since = io.counts() - before;
        assert_eq!(
            (since.data_blocks_read, since.index_blocks_read, since.check_blocks_read),
            (0, 2, 1)
        );
        assert_eq!(before + since, io.counts());
    });
}

#[test]
fn reading_past_the_end_is_an_error_that_names_the_place() {
    on_every_backend(|_, device, _| {
        assert_eq!(device.len(), LEN as u64);
        for offset in [LEN as u64 - 9, u64::MAX - 3] {
            let error = device.read_at(Offset(offset), &mut [0; 10]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::UnexpectedEof);
            assert_mentions(&error, &["data: cannot read 10 bytes", &offset.to_string()]);
        }
    });
}

#[test]
fn slices_and_readers_see_only_their_range() {
    let expected = content();
    on_every_backend(|_, device, _| {
        let slice = device.slice(Offset(100)..Offset(20_000)).slice(Offset(11)..Offset(u64::MAX));
        assert_eq!((slice.len(), slice.restamp().unwrap()), (19_889, slice.stamp()));
        assert_eq!(read_ranges(&slice, &[(5, 50)]).unwrap()[0][..], expected[116..166]);
        assert!(slice.read_at(Offset(19_889), &mut [0]).is_err());

        let mut bytes = Vec::new();
        slice.reader(Offset(1)..Offset(slice.len())).read_to_end(&mut bytes).unwrap();
        assert_eq!(bytes, expected[112..20_000]);
    });
}

#[test]
fn a_file_cut_short_gives_an_error_and_never_zeros() {
    on_every_file_backend(|_, device, path| {
        File::options().write(true).open(path).unwrap().set_len(1_000_000).unwrap();
        assert_eq!((device.len(), device.restamp().unwrap().len), (LEN as u64, 1_000_000));
        for lost in [(999_990, 20), (999_424, 4096), (2 << 20, 4096)] {
            for place in [0, 20, 40] {
                evict(path);
                let mut ranges: Vec<_> = (0..40).map(|i| (i * 20_480, 4096)).collect();
                ranges.insert(place, lost);
                let error = read_ranges(device, &ranges).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::UnexpectedEof, "{error}");
                assert_mentions(&error, &[path.to_str().unwrap(), "at offset"]);
            }
        }
    });
}

#[test]
fn a_file_that_grows_keeps_the_length_it_was_opened_with() {
    on_every_file_backend(|io, device, path| {
        File::options().append(true).open(path).unwrap().write_all(b"more").unwrap();
        assert_eq!((device.len(), device.restamp().unwrap().len), (LEN as u64, LEN as u64 + 4));
        assert_eq!(device.stamp().identity, io.stamp(path, Traffic::Check).unwrap().identity);
        assert!(device.read_at(Offset(LEN as u64), &mut [0]).is_err());
    });
}

#[test]
fn empty_files_and_offsets_past_4_gib_work() {
    let dir = scratch();
    let (empty, sparse) = (dir.path().join("empty"), dir.path().join("sparse"));
    File::create(&empty).unwrap();
    File::create(&sparse).unwrap().write_all_at(b"far", 5 << 30).unwrap();
    for backend in file_backends() {
        let io = Io::builder().backend(backend).build();
        assert!(open_device(&io, &empty).is_empty());
        let found = read_ranges(&open_device(&io, &sparse), &[((5 << 30) - 1, 4), (0, 1)]).unwrap();
        assert_eq!(found[0][..], *b"\0far");
    }
}

#[test]
fn virtual_storage_reaches_the_last_offset() {
    let device = Io::default().device(Arc::new(Virtual::new(u64::MAX)), "all", Traffic::Data);
    let mut bytes = [0; 15];
    device.read_at(Offset(u64::MAX - 15), &mut bytes).unwrap();
    assert_eq!(bytes[..8], (u64::MAX / 8 - 1).to_le_bytes());
}

#[test]
fn the_trace_gives_offsets_in_the_whole_file() {
    let trace = Trace::new();
    let io = Io::builder().block_size(10).trace(trace.clone()).build();
    let device = io.device(Arc::new(Virtual::new(100)), "data", Traffic::Index);
    device.slice(Offset(8)..Offset(50)).read_at(Offset(1), &mut [0; 2]).unwrap();
    assert_eq!(trace.take(), [(Traffic::Index, Offset(9)..Offset(11))]);
    assert_eq!((io.counts().index_blocks_read, trace.reads().len()), (2, 0));
}

#[test]
fn storage_with_no_stamp_does_not_pass_for_empty() {
    struct Gone;
    impl Storage for Gone {
        fn stamp(&self) -> io::Result<Stamp> {
            Err(ErrorKind::NotFound.into())
        }
        fn read_many(&self, _: &mut [Request<'_>]) -> io::Result<()> {
            Ok(())
        }
    }
    let io = Io::default();
    assert!(io.try_device(Arc::new(Gone), "gone", Traffic::Data).is_err());
    let device = io.device(Arc::new(Gone), "gone", Traffic::Data);
    let error = device.reader(Offset(0)..Offset(device.len())).read(&mut [0; 9]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotFound);
}

#[test]
fn backends_are_parsed_from_their_names() {
    assert_eq!(
        Backend::ALL
            .iter()
            .map(|backend| backend.to_string().parse().unwrap())
            .collect::<Vec<Backend>>(),
        Backend::ALL
    );
    let error = "aio".parse::<Backend>().unwrap_err();
    assert_mentions(&std::io::Error::other(error), &["aio", "pread"]);
}

#[test]
fn a_buffer_is_aligned_and_keeps_its_bytes_within_its_capacity() {
    let mut buffer = Buffer::default();
    for len in [1, 5000, 1 << 20] {
        buffer.resize(len);
        assert_eq!((buffer.len(), buffer.as_ptr().addr() % 4096), (len, 0));
        buffer.fill(7);
        buffer.resize(0);
        buffer.resize(len);
        assert!(buffer.iter().all(|&byte| byte == 7));
    }
}
