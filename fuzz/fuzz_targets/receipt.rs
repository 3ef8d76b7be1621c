//! Any bytes are replayed as a receipt. So is a good one in which some members have been given other
//! values and the checksum has been made right again, so that the damage reaches the code behind it.
//! Nothing may panic, hang or allocate wildly.
#![no_main]

use std::fs;
use std::sync::LazyLock;

use drawlot::{Dataset, Format, Options, Output, Replay, Request, Synthetic};
use serde_json::Value;
use sha2::{Digest, Sha256};

/// The members that may be replaced or added.
const MEMBERS: &str = "request/num request/fraction request/probability request/total request/measure \
    request/shares request/all request/rest request/shard request/by request/key request/weight request/seed \
    request/algorithm request/where request/shuffle reading/format reading/delimiter reading/quote \
    reading/separator reading/record_size reading/header_lines reading/max_record_size reading/include \
    population/datasets population/inputs outputs outputs/0/name outputs/0/to outputs/0/compress \
    outputs/0/records_per_file outputs/0/bytes_per_file outputs/0/row_group_bytes outputs/0/longest_footer \
    files/0 files/0/name files/0/folder files/0/input files/1/dataset files/1/input files/1/size \
    files/1/reading written/0 written/0/output";

static CASE: LazyLock<(tempfile::TempDir, Value)> = LazyLock::new(|| {
    let (dir, options) = (tempfile::tempdir().unwrap(), Options::new().threads(1));
    let path = |name: &str| dir.path().join(name);
    fs::create_dir(path("data")).unwrap();
    for name in ["data/a.parquet", "data/b.parquet"] {
        Synthetic::new(20, Format::Parquet).write(Output::path(path(name)), &options).unwrap();
    }
    let request = Request::num(3).seed(1).receipt(path("receipt"));
    let mut dataset = Dataset::open(path("data"), &options).unwrap();
    dataset.sample(&request, Output::path(path("out.parquet"))).unwrap();
    let receipt: Value = serde_json::from_slice(&fs::read(path("receipt")).unwrap()).unwrap();
    assert!(sealed(receipt.clone()) == receipt, "the checksum is no longer what this target makes");
    (dir, receipt)
});

fn sealed(mut receipt: Value) -> Value {
    receipt.sort_all_objects();
    let mut head = receipt.as_object().unwrap().clone();
    let [files, written, _] = ["files", "written", "checksum"].map(|key| head.remove(key).unwrap());
    let mut head = Value::from(head);
    head.sort_all_objects();
    let entries =
        files.as_array().unwrap().iter().chain(written.as_array().unwrap()).chain([&head]);
    let hash = Sha256::digest(entries.map(|entry| entry.to_string() + "\n").collect::<String>());
    receipt["checksum"] = hash
        .iter()
        .flat_map(|byte| format!("{byte:02x}").into_bytes())
        .map(char::from)
        .collect::<String>()
        .into();
    receipt
}

/// Each line of `patches` is a byte that chooses a member, and then its new value as JSON or as text.
fn patched(mut receipt: Value, patches: &[u8]) -> Value {
    let members: Vec<_> = MEMBERS.split_whitespace().collect();
    for (choice, value) in patches.split(|&byte| byte == b'\n').filter_map(<[u8]>::split_first) {
        let value =
            serde_json::from_slice(value).unwrap_or_else(|_| String::from_utf8_lossy(value).into());
        let pointer = format!("/{}", members[usize::from(*choice) % members.len()]);
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        match receipt.pointer_mut(parent) {
            Some(Value::Object(object)) => _ = object.insert(key.into(), value),
            Some(Value::Array(list)) => list[0] = value,
            _ => {}
        }
    }
    sealed(receipt)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (dir, good) = &*CASE;
    let path = dir.path().join("receipt");
    for text in [bytes, patched(good.clone(), bytes).to_string().as_bytes()] {
        fs::write(&path, text).unwrap();
        // The input is named, so that no path that the fuzzer makes up is opened.
        let replay = Replay::new(&path).inputs(dir.path().join("data")).check(true);
        _ = drawlot::replay(replay, &Options::new().threads(1).index_dir(dir.path()));
    }
});
