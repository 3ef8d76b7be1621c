//! A sound zstd frame that cannot be decoded as it is gets its real cause named.

use crate::support::common::*;
use crate::support::packers::{zstd, zstd_streamed};

#[test]
fn a_frame_that_needs_a_dictionary_is_not_called_damaged() {
    // The header names the dictionary 0x0102, and one raw block follows.
    let frame = b"\x28\xb5\x2f\xfd\x02\x00\x02\x01\x11\x00\x00a\n".to_vec();
    // Behind the first MiB, the frame is cut out whole and decoded by a worker.
    let far = [zstd(&b"line\n".repeat(20_000)).repeat(30), frame.clone()].concat();
    for packed in [frame, far] {
        for input in [memory(&packed, "t.zst"), pipe(&packed, "t.zst")] {
            let error = try_sample(input, &Request::num(1), &Options::new()).unwrap_err();
            assert!(!error.to_string().contains("damaged"), "{error}");
            assert_fails(
                Err::<(), _>(error),
                ErrorKind::Data,
                &["dictionary", "258", "zstd -dc -D"],
            );
        }
    }
}

#[test]
fn a_frame_that_hides_its_dictionary_gets_both_causes_named() {
    let text = generate(&Synthetic::new(100, Format::Lines));
    let mut packed = Vec::with_capacity(text.len());
    // The library ignores a dictionary that shares its memory with the input.
    let dictionary = text.clone();
    zstd_safe::CCtx::create().compress_using_dict(&mut packed, &text, &dictionary, 3).unwrap();
    let outcome = try_sample(memory(packed, "t.zst"), &Request::num(1), &Options::new());
    assert_fails(outcome, ErrorKind::Data, &["damaged", "dictionary"]);
}

#[test]
fn a_window_that_no_memory_allows_is_not_blamed_on_memory() {
    let frame = b"\x28\xb5\x2f\xfd\x00\xb0\x11\x00\x00a\n";
    let outcome = try_sample(memory(frame, "t.zst"), &Request::num(1), &Options::new());
    assert_fails(outcome, ErrorKind::Data, &["4096MiB", "none above 2048MiB"]);
}

#[test]
fn the_command_that_recompresses_a_long_window_has_the_memory_for_it() {
    let mut packed = zstd_streamed(&b"line\n".repeat(1 << 20), 20);
    // This is the window of `zstd --long=31`, which would take 2 GiB to compress with.
    packed[5] = (31 - 10) << 3;
    let (dir, options) = (Dir::new(), Options::new().memory(4 << 30));
    let path = dir.indexed("t.zst", packed, &options);
    let outcome = Dataset::open(&path, &options.access(Access::Index));
    assert_fails(outcome, ErrorKind::Index, &["t.gz --memory 4096MiB` recompresses"]);
}
