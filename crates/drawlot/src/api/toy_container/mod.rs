//! A container that only this test knows. It shows that the engine needs nothing but the traits.

mod format;

use std::time::Duration;

use drawlot_core::runtime::Run;

use crate::population::Population;
use crate::{Dataset, Input, Options, Output, Request, Share, Split};

/// Record number `id` has the group `id % 3`, the size `id % 20`, and then the number in digits.
fn toy_file(ids: impl IntoIterator<Item = u64>) -> Vec<u8> {
    let record = |id: u64| {
        let digits = id.to_string();
        [&[2 + digits.len() as u8, (id % 3) as u8, (id % 20) as u8], digits.as_bytes()].concat()
    };
    format::MAGIC.iter().copied().chain(ids.into_iter().flat_map(record)).collect()
}

/// The records 0 to 299, in two files.
fn toys() -> Dataset {
    let run = Run::new(&Options::new().settings).unwrap();
    let open = |ids| format::open(&run.io, Input::bytes(toy_file(ids), "some.toy")).unwrap();
    let population = Population::join(&run, [open(0..100), open(100..300)]).unwrap();
    Dataset::new(run, population, Duration::ZERO)
}

/// The same records as a table, whose samples the other tests vouch for.
fn table() -> Dataset {
    let rows: String = (0..300).map(|id| format!("{id},{},{}\n", id % 3, id % 20)).collect();
    let input = Input::bytes(format!("id,group,size\n{rows}").as_bytes(), "same.csv");
    Dataset::open(input, &Options::new()).unwrap()
}

fn ids_in(table: &[u8]) -> Vec<u64> {
    let rows = str::from_utf8(table).unwrap().lines().skip(1);
    rows.map(|row| row.split(',').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn it_is_sampled_shuffled_weighted_grouped_and_keyed_as_a_table_is() {
    for (request, size) in [
        (Request::num(20), 20),
        (Request::fraction("10%".parse().unwrap()), 30),
        (Request::num(400).replace(true), 400),
        (Request::all().shuffle(true), 300),
        (Request::num(4).by("group"), 12),
        (Request::fraction("5%".parse().unwrap()).by("group").shuffle(true), 15),
        (Request::num(25).weight("size"), 25),
        (Request::num(4).weight("size").by("group").replace(true), 12),
        (Request::num(2).key("size"), 30),
        (Request::num(7).key_columns(["group", "size"]).shuffle(true), 35),
    ] {
        let [from_toys, from_table] = [toys(), table()].map(|mut dataset| {
            let mut bytes = Vec::new();
            dataset.sample(&request.clone().seed(5), Output::writer(&mut bytes)).unwrap();
            bytes
        });
        assert_eq!(ids_in(&from_table).len(), size);
        assert_eq!(from_toys, toy_file(ids_in(&from_table)), "{request:?}");
    }
}

#[test]
fn it_is_split_as_a_table_is() {
    let [from_toys, from_table] = [toys(), table()].map(|mut dataset| {
        let (mut test, mut train) = (Vec::new(), Vec::new());
        let split = Split::new().part(Output::writer(&mut test), Share::Num(70));
        dataset.split(split.part(Output::writer(&mut train), Share::Rest).seed(5)).unwrap();
        [test, train]
    });
    assert_eq!(from_table.each_ref().map(|part| ids_in(part).len()), [70, 230]);
    assert_eq!(from_toys, from_table.map(|part| toy_file(ids_in(&part))));
}

#[test]
fn its_plan_is_explained() {
    let request = Request::fraction("10%".parse().unwrap()).seed(1);
    let text = toys().explain(&request).unwrap().to_string();
    for expected in ["and 1 more: toy records", "1. count", "2. take", "scans 2 files; 2 blocks"] {
        assert!(text.contains(expected), "{text}");
    }
}
