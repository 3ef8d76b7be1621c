//! The files of a good Delta table and of a good Iceberg table are patched at will. Reading either must not
//! panic, hang or allocate wildly, and a run that succeeds writes as many rows as it has counted.
#![no_main]

use std::fs;
use std::sync::LazyLock;

use drawlot::{Dataset, Format, Input, Options, Output, Request};
use serde_json::{Value, json};

/// A deletion vector of the rows 1 and 2, without its length and its checksum.
const BITMAP: &[u8] = b"\xd1\xd3\x39\x64\x01\0\0\0\0\0\0\0\0\0\0\0\x3a\x30\0\0\x01\0\0\0\0\0\x01\0\x10\0\0\0\x01\0\x02\0";
const DELTA: &str = "delta";
const ICEBERG: &str = "iceberg/metadata/v1.metadata.json";

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
static FILES: LazyLock<Vec<(&str, Vec<u8>)>> = LazyLock::new(|| {
    let rows = parquet(&Vec::from_iter((0..9).map(|id| json!({"id": id}))));
    let [length, checksum] = [BITMAP.len() as u32, crc32fast::hash(BITMAP)].map(u32::to_be_bytes);
    let vector = [&[1][..], &length, BITMAP, &checksum].concat();
    let mut files = vec![("delta/v", vector.clone()), ("iceberg/v", vector)];
    files.extend(["delta/a", "delta/b", "iceberg/a"].map(|name| (name, rows.clone())));
    files.extend(delta_log().into_iter().chain(iceberg_log()));
    write(&files);
    assert_eq!([DELTA, ICEBERG].map(|table| draw(table).unwrap()), [16, 7]);
    files
});

fn lines(values: &[Value]) -> Vec<u8> {
    values.iter().flat_map(|value| format!("{value}\n").into_bytes()).collect()
}

fn parquet(rows: &[Value]) -> Vec<u8> {
    let (mut bytes, input) = (Vec::new(), Input::bytes(lines(rows), "rows.jsonl"));
    let output = Output::writer(&mut bytes).to(Format::Parquet);
    Dataset::open(input, &Options::new()).unwrap().sample(&Request::all(), output).unwrap();
    bytes
}

fn delta_log() -> [(&'static str, Vec<u8>); 2] {
    let fields =
        [("id", "long"), ("part", "date")].map(|(name, kind)| json!({"name": name, "type": kind}));
    let schema = json!({"type": "struct", "fields": fields}).to_string();
    let stats =
        json!({"numRecords": 9, "minValues": {"id": 0}, "maxValues": {"id": 8}}).to_string();
    let add = |path| json!({"add": {"path": path, "size": 9, "partitionValues": {"part": "2020-01-02"}, "stats": stats}});
    let checkpoint = [
        json!({"protocol": {"minReaderVersion": 3, "readerFeatures": ["deletionVectors"]}}),
        json!({"metaData": {"format": {"provider": "parquet"}, "schemaString": schema, "partitionColumns": ["part"]}}),
        add("a"),
        add("b"),
    ];
    let mut again = add("a");
    again["add"]["deletionVector"] = json!({"storageType": "p", "pathOrInlineDv": "v", "offset": 1, "sizeInBytes": BITMAP.len(), "cardinality": 2});
    [
        ("delta/_delta_log/00000000000000000000.checkpoint.parquet", parquet(&checkpoint)),
        (
            "delta/_delta_log/00000000000000000001.json",
            lines(&[json!({"remove": {"path": "a"}}), again]),
        ),
    ]
}

/// A file of these `records`, which all have the fields of the first.
fn avro(records: &[Value]) -> Vec<u8> {
    fn type_of(name: &str, value: &Value) -> Value {
        let Value::Object(fields) = value else {
            return if value.is_string() { "string" } else { "long" }.into();
        };
        let fields =
            fields.iter().map(|(name, value)| json!({"name": name, "type": type_of(name, value)}));
        json!({"type": "record", "name": name, "fields": Vec::from_iter(fields)})
    }
    let schema = apache_avro::Schema::parse(type_of("entry", &records[0])).unwrap();
    let mut writer = apache_avro::Writer::new(&schema, Vec::new()).unwrap();
    for record in records {
        let value = apache_avro::types::Value::try_from(record.clone()).unwrap();
        writer.append_value(value.resolve(&schema).unwrap()).unwrap();
    }
    writer.into_inner().unwrap()
}

fn iceberg_log() -> [(&'static str, Vec<u8>); 3] {
    let entry = |content, path, format, rows| {
        json!({"status": 1, "data_file": {
            "content": content, "file_path": path, "file_format": format, "partition": {"part": 1}, "record_count": rows,
            "file_size_in_bytes": 9, "referenced_data_file": "t/a", "content_offset": 1, "content_size_in_bytes": BITMAP.len() + 8,
        }})
    };
    let fields = [(1, "id"), (2, "part")]
        .map(|(id, name)| json!({"id": id, "name": name, "type": "long", "required": false}));
    let metadata = json!({
        "format-version": 3, "location": "t", "last-updated-ms": 1, "schemas": [{"fields": fields}],
        "partition-specs": [{"spec-id": 0, "fields": [{"source-id": 2, "transform": "identity"}]}],
        "properties": {"schema.name-mapping.default": r#"[{"field-id": 1, "names": ["id"]}]"#},
        "current-snapshot-id": 1, "snapshots": [{"snapshot-id": 1, "manifest-list": "t/list"}],
    });
    [
        (ICEBERG, lines(&[metadata])),
        ("iceberg/list", avro(&[json!({"manifest_path": "t/manifest", "partition_spec_id": 0})])),
        ("iceberg/manifest", avro(&[entry(0, "t/a", "PARQUET", 9), entry(1, "t/v", "PUFFIN", 2)])),
    ]
}

fn write(files: &[(&str, Vec<u8>)]) {
    for (name, bytes) in files {
        let path = FOLDER.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, bytes)).unwrap();
    }
}

/// Returns the number of rows. The product is built without `remote`, so no path in a log can reach a network.
fn draw(table: &str) -> drawlot::Result<u64> {
    let mut dataset =
        Dataset::open(FOLDER.path().join(table), &Options::new().threads(1).memory(4 << 20))?;
    let mut draw = |request: Request| {
        dataset.sample(&request.seed(1), Output::writer(Vec::new()).to(Format::Jsonl))
    };
    let stats = draw(Request::num(20))?;
    assert_eq!(stats.sampled, stats.records.unwrap().min(20));
    draw(Request::num(3).filter("id > 4"))?;
    Ok(stats.sampled)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&which, patches)) = input.split_first() else { return };
    let good = &FILES[usize::from(which) % FILES.len()];
    let (name, mut bytes) = good.clone();
    for &[high, low, byte] in patches.as_chunks().0 {
        let at = usize::from(u16::from_be_bytes([high & 0x7f, low])) % bytes.len();
        if high & 0x80 == 0 { bytes[at] = byte } else { bytes.insert(at, byte) }
    }
    write(&[(name, bytes)]);
    let _ = draw(if name.starts_with(DELTA) { DELTA } else { ICEBERG });
    write(std::slice::from_ref(good));
});
