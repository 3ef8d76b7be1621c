use std::io::{BufRead, ErrorKind, Read, Write};

use drawlot_blocks::*;

use crate::support::*;

#[test]
fn any_range_reads_back_at_any_time_under_any_limit() {
    let bytes = Noise(0).bytes(900_000);
    for memory in [0, 1, 100, 4096, 70_000, 500_000, 900_000, usize::MAX] {
        let (mut spool, mut noise) = (Spool::new(&Io::default(), memory), Noise(1 << 32));
        for _round in 0..2 {
            let mut len = 0;
            while len < bytes.len() {
                let most = [3, 200, 9000, 9000, 300_000][noise.below(5)];
                let end = bytes.len().min(len + noise.below(most));
                spool.write_all(&bytes[len..end]).unwrap();
                len = end;
                assert_eq!(spool.len(), len as u64);
                assert!(spool.as_slice() == (len <= memory).then_some(&bytes[..len]));

                let start = noise.below(len + 1);
                let end = [len, start + noise.below(len - start + 1)][noise.below(2)];
                let mut found = vec![0; end - start];
                spool.read_at(Offset(start as u64), &mut found).unwrap();
                assert!(found == bytes[start..end]);
                found.clear();
                let range = Offset(start as u64)..Offset(end as u64);
                spool.reader(range).read_to_end(&mut found).unwrap();
                assert!(found == bytes[start..end]);
            }
            spool.clear();
            assert!(spool.is_empty());
        }
    }
}

#[test]
fn what_fits_does_no_io_and_is_not_copied() {
    let faults = Faults::at(0, Fault::Error, Persistence::Forever);
    let io = Io::builder().faults(faults.clone()).build();
    let mut spool = Spool::new(&io, 10);
    spool.write_all(b"0123456789").unwrap();
    let seen = spool.reader(Offset(2)..Offset(5)).fill_buf().unwrap().as_ptr_range();
    assert_eq!(seen, spool.as_slice().unwrap()[2..5].as_ptr_range());

    let mut last = [0];
    let device = spool.into_device("held").unwrap().counted_as(Traffic::Data);
    device.read_at(Offset(9), &mut last).unwrap();
    assert_eq!((last, io.counts(), faults.calls()), (*b"9", Counts::default(), 0));
}

#[test]
fn small_writes_are_buffered_and_each_block_is_counted_once() {
    let (io, bytes) = (Io::default(), Noise(0).bytes(4096 * 250));
    let mut spool = Spool::new(&io, 64 << 10);
    bytes.chunks(64).for_each(|chunk| spool.write_all(chunk).unwrap());
    let device = spool.into_device("spooled").unwrap().counted_as(Traffic::Data);
    let mut found = vec![0; device.len() as usize];
    device.read_at(Offset(0), &mut found).unwrap();
    assert!(found == bytes);
    let counts = io.counts();
    assert_eq!((counts.spill_blocks_written, counts.spill_blocks_read), (250, 250));
    assert_eq!(counts.data_blocks_read, 0);
}

#[test]
fn reading_past_the_end_is_an_error() {
    for memory in [0, 100] {
        let mut spool = Spool::new(&Io::default(), memory);
        spool.write_all(b"abc").unwrap();
        let direct = spool.read_at(Offset(1), &mut [0; 3]).unwrap_err();
        let buffered = spool.reader(Offset(1)..Offset(4)).read_to_end(&mut vec![]).unwrap_err();
        assert_eq!([direct.kind(), buffered.kind()], [ErrorKind::UnexpectedEof; 2]);
    }
}

#[test]
fn a_missing_directory_is_named_with_the_way_out() {
    let io = Io::builder().temp_dir(scratch().path().join("nowhere")).build();
    let error = Spool::new(&io, 0).write_all(b"x").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotFound);
    assert_mentions(&error, &["nowhere", "--temp-dir"]);
}
