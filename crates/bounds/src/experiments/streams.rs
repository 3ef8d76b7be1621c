//! The engine on a stream whose length it is not told.

use std::io::Cursor;

use drawlot::Algorithm::{self, Heap, Reservoir, ReservoirSkip};
use drawlot::{Dataset, Input, Options, Output, Request, Result};

use super::section::Section;
use crate::check::Check;
use crate::check::Prediction::Exactly;
use crate::claim::UNKNOWN_LENGTH;
use crate::harness::{Harness, RECORD};
use crate::numbers::setting;
use crate::table::Table;

const M: u64 = 1000;

struct Row {
    algorithm: Algorithm,
    n: u64,
    bytes_read: u64,
    spilled: u64,
    /// How many of the records are those that the algorithm draws if it is told n.
    as_if_known: u64,
}

pub(super) fn run(harness: &mut Harness) -> Result<Section> {
    let sizes = [M + 1, harness.quick_or_full(1_000_003, 10_000_019)];
    let settings =
        [Heap, Reservoir, ReservoirSkip].into_iter().flat_map(|one| sizes.map(|n| (one, n)));
    let rows = settings
        .map(|(algorithm, n)| measure(harness, algorithm, n))
        .collect::<Result<Vec<_>>>()?;
    let checks = judge(&rows);
    Ok(Section {
        title: "A stream of unknown length",
        about: "The engine samples a stream of 8-byte records that can be read only once, as a pipe \
                can. It has 4 MiB of memory, which is less than the longer stream.",
        remark: None,
        table: Table::of_checks("streams", &checks),
        plots: Vec::new(),
        checks,
    })
}

fn measure(harness: &mut Harness, algorithm: Algorithm, n: u64) -> Result<Row> {
    let options = Options::new().record_size(RECORD).memory(4 << 20).temp_dir(harness.temp_dir());
    let request = Request::num(M).algorithm(algorithm).seed(harness.next_seed()?);
    let stream = Cursor::new(Vec::from_iter((0..n).flat_map(u64::to_le_bytes)));
    let mut drawn = Vec::new();
    let mut dataset = Dataset::open(Input::reader(stream, "stream"), &options)?;
    let counts = dataset.sample(&request, Output::writer(&mut drawn))?.counts;
    let known = drawlot::positions(n, &request, &options)?.collect::<Result<Vec<_>>>()?;
    let pairs = drawn.chunks(RECORD as usize).zip(known);
    let as_if_known =
        pairs.filter(|(record, position)| *record == position.to_le_bytes()).count() as u64;
    Ok(Row {
        algorithm,
        n,
        bytes_read: counts.bytes_read,
        spilled: counts.spill_blocks_written,
        as_if_known,
    })
}

fn judge(rows: &[Row]) -> Vec<Check> {
    let check = |quantity, rule, predicted_and_measured: fn(&Row) -> [u64; 2]| {
        let case = |row: &Row| {
            let [predicted, measured] = predicted_and_measured(row).map(|count| count as f64);
            Exactly(predicted)
                .against(measured, format!("{}, {}", row.algorithm, setting(row.n, M)))
        };
        Check::new(UNKNOWN_LENGTH, quantity, rule, rows.iter().map(case))
    };
    vec![
        check("Bytes read", "exactly 8n", |row| [row.n * RECORD, row.bytes_read]),
        check("Blocks spilled", "none", |row| [0, row.spilled]),
        check("Records drawn as if n were known", "all m", |row| [M, row.as_if_known]),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::failing;

    #[test]
    fn an_algorithm_that_needs_n_fails_and_so_does_another_sample() {
        let row = |algorithm| measure(&mut Harness::for_tests(), algorithm, 1_000_003).unwrap();
        assert!(failing(&judge(&[row(Reservoir)])).is_empty());
        assert_eq!(failing(&judge(&[row(Algorithm::Selection)])), ["Bytes read", "Blocks spilled"]);
        assert_eq!(failing(&judge(&[Row { as_if_known: M - 1, ..row(Heap) }])).len(), 1);
    }
}
