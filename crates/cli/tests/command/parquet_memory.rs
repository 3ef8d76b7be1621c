//! The memory of Parquet's writer, by codec, width, size of rows, parts and threads.

use std::fs::File;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::common::*;

/// Writes `t.parquet` with this many columns of one type, which all have these `values`.
fn write_table<T: DataType>(shell: &Shell, codec: Compression, columns: usize, values: &[T::T]) {
    let kind = T::get_physical_type();
    let fields: String = (0..columns).map(|at| format!("required {kind} c{at};")).collect();
    let schema = parse_message_type(&format!("message t {{ {fields} }}")).unwrap();
    let properties = WriterProperties::builder().set_compression(codec).set_write_batch_size(1);
    let properties =
        if values.len() > 100 { properties.set_write_batch_size(1024) } else { properties };
    let file = File::create(shell.path("t.parquet")).unwrap();
    let mut file =
        SerializedFileWriter::new(file, Arc::new(schema), Arc::new(properties.build())).unwrap();
    let mut group = file.next_row_group().unwrap();
    while let Some(mut column) = group.next_column().unwrap() {
        column.typed::<T>().write_batch(values, None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    file.close().unwrap();
}

fn codecs() -> [Compression; 6] {
    use Compression::*;
    [
        GZIP(Default::default()),
        ZSTD(Default::default()),
        BROTLI(Default::default()),
        SNAPPY,
        LZ4_RAW,
        UNCOMPRESSED,
    ]
}

fn scattered(rows: i64) -> Vec<i64> {
    (0..rows).map(|row| row * 2_654_435_761 % 1_000_003).collect()
}

/// The output must have the input's rows, and be readable in the same memory.
#[track_caller]
fn assert_copies(shell: &Shell, mebibytes: u64, threads: usize, rows: u64) {
    assert_within(
        shell,
        mebibytes,
        &format!("drawlot sample -p 1 -j {threads} t.parquet -o copy.parquet"),
        rows,
    );
    assert_within(shell, mebibytes, "drawlot sample -n 50 -s 1 copy.parquet", 50);
    let [input, copy] =
        ["t", "copy"].map(|name| shell.out(&format!("drawlot sample -n 50 -s 1 {name}.parquet")));
    assert!(input == copy);
}

#[test]
fn each_codec_writes_a_thousand_columns_within_memory() {
    let shell = Shell::new();
    for codec in codecs() {
        write_table::<Int64Type>(&shell, codec, 1000, &scattered(1000));
        assert_copies(&shell, 16, 2, 1000);
    }
    write_table::<Int64Type>(&shell, codecs()[0], 3000, &scattered(1000));
    assert_copies(&shell, 256, 2, 1000);
}

#[test]
fn each_codec_writes_on_any_number_of_threads_within_memory() {
    let shell = Shell::new();
    for codec in codecs() {
        write_table::<Int64Type>(&shell, codec, 2, &scattered(1_000_000));
        for (mebibytes, threads) in [(4, 1), (4, 64), (32, 64)] {
            assert_copies(&shell, mebibytes, threads, 1_000_000);
        }
    }
}

#[test]
fn many_parts_of_long_or_wide_rows_stay_within_memory() {
    let shell = Shell::new();
    let long = |row: u8| ByteArray::from(vec![row; 1_000_000]);
    for codec in &codecs()[..2] {
        for (is_wide, parts, rows) in [(false, 20, 100), (false, 100, 100), (true, 100, 20_000)] {
            match is_wide {
                true => write_table::<Int64Type>(&shell, *codec, 200, &scattered(20_000)),
                false => write_table::<ByteArrayType>(
                    &shell,
                    *codec,
                    1,
                    &Vec::from_iter((0..100).map(long)),
                ),
            }
            let into: String =
                (0..parts).map(|at| format!(" --into {at}.parquet={}", rows / parts)).collect();
            assert_within(&shell, 4, &format!("drawlot split -s 1 -j 7 t.parquet{into}"), rows);
        }
    }
}

#[test]
fn a_wide_table_gets_a_short_footer_in_little_memory() {
    let shell = Shell::new();
    write_table::<Int64Type>(
        &shell,
        Compression::SNAPPY,
        500,
        &Vec::from_iter((0..60_000).map(|row| row / 5000)),
    );
    assert_copies(&shell, 4, 2, 60_000);
    let size = shell.path("copy.parquet").metadata().unwrap().len();
    assert!(size < 3 << 20, "{size} bytes");
}

#[test]
fn forty_million_cells_that_wait_for_the_last_column_stay_within_memory() {
    let shell = Shell::new();
    write_table::<Int64Type>(&shell, Compression::SNAPPY, 2000, &[7; 20_000]);
    assert_within(&shell, 4, "drawlot sample -p 1 -j 2 t.parquet -o copy.csv.zst", 20_000);
}
