//! Good Parquet and Arrow files are patched at will, or the input is taken as a file. Reading one must not
//! panic, hang or allocate wildly; a run that succeeds writes as many rows as were asked for; and what is
//! written in either format reads back as the same rows.
#![no_main]

use std::sync::LazyLock;

use drawlot::{Dataset, Format, Input, Options, Output, Request, Synthetic};

const FORMATS: [Format; 2] = [Format::Parquet, Format::Arrow];

static GENERATED: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
    let (mut bytes, made) = (Vec::new(), Synthetic::new(40, Format::Parquet).record_size(20));
    made.write(Output::writer(&mut bytes), &Options::new()).unwrap();
    [bytes.clone(), draw(&bytes, Format::Arrow).unwrap()]
});

fn draw(file: &[u8], format: Format) -> drawlot::Result<Vec<u8>> {
    let (mut bytes, options) = (Vec::new(), Options::new().threads(1).memory(4 << 20));
    let mut dataset = Dataset::open(Input::bytes(file, "t"), &options)?;
    let stats = dataset.sample(&Request::num(12).seed(1), Output::writer(&mut bytes).to(format))?;
    assert_eq!(stats.sampled, stats.records.unwrap().min(12));
    Ok(bytes)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut file = input.to_vec();
    if !input.starts_with(b"PAR1") && !input.starts_with(b"ARROW1") {
        file.clone_from(&GENERATED[input.len() % 2]);
        let length = file.len();
        for &[high, low, byte] in input.as_chunks().0 {
            file[usize::from(u16::from_be_bytes([high, low])) % length] = byte;
        }
    }
    let Ok(lines) = draw(&file, Format::Jsonl) else { return };
    for written in FORMATS.into_iter().flat_map(|format| draw(&file, format)) {
        assert!(draw(&written, Format::Jsonl).unwrap() == lines);
    }
});
