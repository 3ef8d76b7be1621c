//! Whatever follows a gzip header, drawlot's decoder gives the bytes that zlib-rs gives, or both refuse.
#![no_main]

use std::io::{Cursor, Read, Write};

use drawlot::{Dataset, Input, Options, Output, Request};
use flate2::write::DeflateEncoder;
use flate2::{Compression, Crc};

const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3];

/// Random bytes are seldom a sound stream. So most inputs are compressed, and then have a bit changed.
fn stream(level: u8, bit: usize, bytes: &[u8]) -> Vec<u8> {
    if level > 9 {
        return bytes.to_vec();
    }
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::new(level.into()));
    encoder.write_all(bytes).unwrap();
    let mut stream = encoder.finish().unwrap();
    // Half of the numbers lie past the end, and change nothing.
    let bit = bit % (16 * stream.len());
    stream.get_mut(bit / 8).into_iter().for_each(|byte| *byte ^= 1 << (bit % 8));
    stream
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [level, high, low, bytes @ ..] = input else { return };
    let stream = stream(level % 16, u16::from_be_bytes([*high, *low]).into(), bytes);
    let (mut reference, mut expected) =
        (flate2::bufread::DeflateDecoder::new(&stream[..]), Vec::new());
    let is_sound = reference.read_to_end(&mut expected).is_ok();
    // The trailer fits what was decoded, so that the checksum cannot hide a difference.
    let mut checksum = Crc::new();
    checksum.update(&expected);
    let trailer = [checksum.sum(), checksum.amount()].map(u32::to_le_bytes);
    let used = if is_sound { reference.total_in() as usize } else { stream.len() };
    let member = [&HEADER, &stream[..used], trailer.as_flattened()].concat();
    let mut whole = flate2::read::MultiGzDecoder::new(&member[..]);
    expected.clear();
    let expected = whole.read_to_end(&mut expected).is_ok().then_some(expected);

    let (mut found, options) = (Vec::new(), Options::new().threads(1).record_size(1));
    let outcome = Dataset::open([Input::reader(Cursor::new(member.clone()), "t.gz")], &options)
        .and_then(|mut dataset| {
            dataset.sample(&Request::all().seed(0), Output::writer(&mut found))
        });
    match outcome {
        Err(error) if error.to_string().contains("compressed twice") => {}
        outcome => assert_eq!(outcome.is_ok().then_some(found), expected),
    }
});
