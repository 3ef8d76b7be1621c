//! Good Parquet files are patched at will, or the input is taken as a file. Reading one must not panic,
//! hang or allocate wildly; a run that succeeds writes as many rows as were asked for; and what is
//! written as Parquet reads back as the same rows.
#![no_main]

use std::sync::LazyLock;

use drawlot::{Dataset, Format, Input, Options, Output, Request, Synthetic};

static GENERATED: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let (mut bytes, made) = (Vec::new(), Synthetic::new(40, Format::Parquet).record_size(20));
    made.write(Output::writer(&mut bytes), &Options::new()).unwrap();
    bytes
});

fn draw(file: &[u8], format: Format) -> drawlot::Result<Vec<u8>> {
    let (mut bytes, options) = (Vec::new(), Options::new().threads(1).memory(4 << 20));
    let mut dataset = Dataset::open(Input::bytes(file, "t.parquet"), &options)?;
    let stats = dataset.sample(&Request::num(12).seed(1), Output::writer(&mut bytes).to(format))?;
    assert_eq!(stats.sampled, stats.records.unwrap().min(12));
    Ok(bytes)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut file = input.to_vec();
    if !input.starts_with(b"PAR1") {
        file.clone_from(&GENERATED);
        for &[high, low, byte] in input.as_chunks().0 {
            file[usize::from(u16::from_be_bytes([high, low])) % GENERATED.len()] = byte;
        }
    }
    if let (Ok(lines), Ok(written)) = (draw(&file, Format::Jsonl), draw(&file, Format::Parquet)) {
        assert!(draw(&written, Format::Jsonl).unwrap() == lines);
    }
});
