//! Counts and adds up the records of each group, however many groups there are.
//!
//! Each worker has a small table. In file order those are merged into a larger one, which is emptied
//! into a sorter whenever it is full. A group is known by the start of its row of the output.

use std::collections::HashMap;
use std::io::Write;
use std::sync::Mutex;

use drawlot_blocks::Sorter;
use drawlot_core::records::Every;
use drawlot_core::runtime::{Run, lock};
use drawlot_core::source::{Batch, Column, Consumer, Route, Worker};
use drawlot_core::value::{self, Amount, Value};
use drawlot_expr::{Scalar, number_of};
use xxhash_rust::xxh3::{Xxh3DefaultBuilder, xxh3_128};

use crate::compute::{Evaluator, Program};
use crate::consume::no_record_has;
use crate::population::{PassInput, Population};
use crate::{Error, Message, Result};

/// The longest text of one column of a group.
const LONGEST: usize = 4096;
/// The memory charged for a group in a table, besides its text.
const GROUP_BYTES: usize = 4 * size_of::<(Box<[u8]>, Totals)>();
const BILLION: i128 = 1_000_000_000;

#[derive(Clone, Copy, Default)]
struct Totals {
    count: u64,
    /// In billionths, so that it is the same in whatever order it is added up.
    sum: Option<i128>,
}

impl Totals {
    #[inline]
    fn add(&mut self, other: Self) -> Result<()> {
        self.count += other.count;
        if let Some(more) = other.sum {
            self.sum = Some(self.sum.unwrap_or(0).checked_add(more).ok_or_else(too_large)?);
        }
        Ok(())
    }

    /// The count, and then the sum if there is one.
    fn to_words(self) -> [u64; 4] {
        let sum = self.sum.unwrap_or(0);
        [self.count, self.sum.is_some().into(), (sum >> 64) as u64, sum as u64]
    }

    fn from_words([count, has_sum, high, low]: [u64; 4]) -> Self {
        Self { count, sum: (has_sum == 1).then_some(i128::from(high) << 64 | i128::from(low)) }
    }
}

fn too_large() -> Error {
    Error::limit("the sum is beyond 10^28, so it cannot be kept exact")
}

#[derive(Default)]
struct Table {
    groups: HashMap<Box<[u8]>, Totals, Xxh3DefaultBuilder>,
    bytes: usize,
    /// For each column, whether any record has had it.
    is_seen: Vec<bool>,
}

impl Table {
    #[inline]
    fn add(&mut self, label: &[u8], totals: Totals) -> Result<()> {
        if let Some(known) = self.groups.get_mut(label) {
            return known.add(totals);
        }
        self.groups.insert(label.into(), totals);
        self.bytes += GROUP_BYTES + label.len();
        Ok(())
    }
}

/// The groups of a whole pass.
pub(crate) struct Tallied {
    pub(crate) header: Vec<u8>,
    has_groups: bool,
    has_sum: bool,
    table: Table,
    room: usize,
    /// An entry is the first 32 bytes of a group's [`sort_key`], its hash and its totals. The payload is the label.
    sorter: Sorter<10>,
}

impl Tallied {
    fn empty_table(&mut self) -> Result<()> {
        self.table.bytes = 0;
        for (label, totals) in self.table.groups.drain() {
            let (mut front, hash) = ([[0; 8]; 4], xxh3_128(&label));
            front
                .as_flattened_mut()
                .iter_mut()
                .zip(sort_key(&label))
                .for_each(|(to, byte)| *to = byte);
            let ([a, b, c, d], [e, f, g, h]) = (front.map(u64::from_be_bytes), totals.to_words());
            self.sorter.push([a, b, c, d, (hash >> 64) as u64, hash as u64, e, f, g, h], &label)?;
        }
        Ok(())
    }

    /// Hands `put` each row of the table, and returns how many records they count.
    pub(crate) fn rows(mut self, mut put: impl FnMut(&[u8]) -> Result<()>) -> Result<u64> {
        if !self.has_groups {
            self.table.add(b"", Totals::default())?;
        }
        self.empty_table()?;
        let (mut sorted, mut counted) = (self.sorter.finish()?, 0);
        let mut entry = sorted.next_key()?;
        while let Some(first) = entry {
            let out = &mut Vec::new();
            sorted.copy_payload(out)?;
            let mut totals = Totals::default();
            while let Some([.., e, f, g, h]) = entry.filter(|entry| entry[..6] == first[..6]) {
                totals.add(Totals::from_words([e, f, g, h]))?;
                entry = sorted.next_key()?;
            }
            write!(out, "{}{}", totals.count, if self.has_sum { "," } else { "" })?;
            if let Some(sum) = totals.sum {
                write!(
                    out,
                    "{}{}",
                    if sum < 0 { "-" } else { "" },
                    Amount::from_billionths(sum.unsigned_abs())
                )?;
            }
            writeln!(out)?;
            put(out)?;
            counted += totals.count;
        }
        Ok(counted)
    }
}

/// The cells of a label without their quotes, each followed by a zero.
fn sort_key(label: &[u8]) -> impl Iterator<Item = u8> {
    let mut is_quoted = false;
    label.iter().filter_map(move |&byte| {
        is_quoted ^= byte == b'"';
        (byte != b'"').then_some(if byte == b',' && !is_quoted { 0 } else { byte })
    })
}

/// Appends a cell of CSV, and the comma after it.
fn write_cell(out: &mut Vec<u8>, text: &[u8]) {
    value::write_cell(out, text, b',');
    out.push(b',');
}

struct Tallying<'a> {
    program: &'a Program,
    groups: &'a [Column],
    summed: Option<&'a Column>,
    stride: u64,
    tallied: Mutex<Tallied>,
}

/// Reads every record. The `program` gives the columns of the `groups`, and then any that is `summed`.
pub(crate) fn tally(
    run: &Run,
    population: &mut Population,
    routes: &[Route],
    program: &Program,
    groups: &[Column],
    summed: Option<&Column>,
) -> Result<Tallied> {
    let (mut header, memory) = (Vec::new(), population.spill_memory(run).for_two_passes().bytes());
    groups.iter().for_each(|column| write_cell(&mut header, column.name.as_bytes()));
    header.extend(if summed.is_some() { &b"count,sum\n"[..] } else { b"count\n" });
    let (has_groups, has_sum, sorter) =
        (!groups.is_empty(), summed.is_some(), run.workers.sorter(&run.io, memory));
    let tallied = Mutex::new(Tallied {
        header,
        has_groups,
        has_sum,
        table: Table::default(),
        room: memory,
        sorter,
    });
    let tallying = Tallying { program, groups, summed, stride: population.stride, tallied };
    population.read(
        run,
        PassInput::new(routes, &mut Every::default(), 1.0),
        program.wanted(false),
        &tallying,
    )?;
    let tallied = tallying.tallied.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner);
    match groups.iter().chain(summed).zip(&tallied.table.is_seen).find(|(_, is_seen)| !**is_seen) {
        Some((column, _)) if !program.filters() => Err(no_record_has(population, column)),
        Some((column, _)) => {
            run.reporter.warn(population.about(Message::new(
                "missing-field",
                format!("{column} is missing from every record that matches"),
            )));
            Ok(tallied)
        }
        None => Ok(tallied),
    }
}

impl Consumer for Tallying<'_> {
    fn worker(&self, room: usize) -> Result<Box<dyn Worker + '_>> {
        let (evaluator, table) = (Evaluator::new(self.program), Table::default());
        Ok(Box::new(TallyWorker { pass: self, room, evaluator, table, failure: None }))
    }
}

impl Tallying<'_> {
    /// Adds to `table` the rows of a batch that lie before the position `end`.
    fn add(&self, batch: &Batch<'_>, end: u64, table: &mut Table) -> Result<()> {
        table.is_seen.resize(batch.fields.len(), false);
        for (is_seen, values) in table.is_seen.iter_mut().zip(batch.fields) {
            *is_seen = *is_seen || values.iter().any(Value::shows_field);
        }
        let (mut label, mut scratch) = (Vec::new(), Vec::new());
        let rows = batch.ranks.iter().take_while(|rank| rank.position < end).enumerate();
        for (row, _) in rows.filter(|(_, rank)| self.stride == 1 || rank.position.is_multiple_of(2))
        {
            label.clear();
            let mut add_row = || {
                for (column, values) in self.groups.iter().zip(batch.fields) {
                    let text = usable(&values[row])?
                        .text(&mut scratch)
                        .filter(|text| text.len() <= LONGEST);
                    write_cell(
                        &mut label,
                        text.ok_or_else(|| {
                            Error::limit(format!(
                                "{column} is longer than 4KiB, which is too long to name a group"
                            ))
                        })?,
                    );
                }
                let sum = self
                    .summed
                    .map(|column| billionths(column, &batch.fields[self.groups.len()][row], batch));
                table.add(&label, Totals { count: 1, sum: sum.transpose()?.flatten() })
            };
            add_row().map_err(|error| batch.placed(row, error))?;
        }
        Ok(())
    }
}

fn usable<'v>(value: &'v Value<'v>) -> Result<&'v Value<'v>> {
    if let Value::Unreadable(error) | Value::Unusable(error) = value {
        Err(error.duplicate())
    } else {
        Ok(value)
    }
}

/// The nearest billionth to a value, unless it is missing.
fn billionths(column: &Column, value: &Value<'_>, batch: &Batch<'_>) -> Result<Option<i128>> {
    let number = match number_of(usable(value)?, batch.text_style.decimals) {
        Some(Scalar::Integer(whole)) => {
            return whole.checked_mul(BILLION).map(Some).ok_or_else(too_large);
        }
        Some(Scalar::Float(number)) => number,
        Some(_) => return Ok(None),
        None => {
            let advice =
                value.number_advice().map_or(String::new(), |advice| format!("; {advice}"));
            return Err(Error::data(format!(
                "--sum needs a number in {column}, not {:?}{advice}",
                value.excerpt()
            )));
        }
    };
    // The digits count as they were written. A double may hold fewer of them, and holds others in their place.
    let written =
        if let Value::Text(text) = value { str::from_utf8(text).unwrap_or("") } else { "" };
    let written = written.trim().replace(',', ".");
    let is_plain = !written.contains(['e', 'E']) && written.parse() == Ok(number);
    let digits = if is_plain { written } else { number.to_string() };
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let tenths: i128 = format!("{whole}{fraction:0<10.10}").parse().map_err(|_| too_large())?;
    Ok(Some(tenths / 10 + tenths % 10 / 5))
}

struct TallyWorker<'a> {
    pass: &'a Tallying<'a>,
    room: usize,
    evaluator: Evaluator<'a>,
    table: Table,
    /// The first failure since its last turn.
    failure: Option<Error>,
}

impl TallyWorker<'_> {
    fn add(&mut self, batch: &Batch<'_>) {
        let outcome = self.evaluator.apply(batch, |matches, failures| {
            let first = failures.into_iter().next();
            let end = first.as_ref().map_or(u64::MAX, |first| batch.ranks[first.row].position);
            matches.map_or(Ok(()), |batch| self.pass.add(batch, end, &mut self.table))?;
            first.map_or(Ok(()), |first| Err(first.error))
        });
        self.failure = self.failure.take().or(outcome.err());
    }
}

impl Worker for TallyWorker<'_> {
    fn process(&mut self, batch: &Batch<'_>) -> bool {
        let has_room = self.table.bytes < self.room;
        if has_room {
            self.add(batch);
        }
        has_room
    }

    fn commit(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)?;
        let (all, Table { groups, bytes, is_seen }) =
            (&mut *lock(&self.pass.tallied), &mut self.table);
        *bytes = 0;
        all.table.is_seen.resize(all.table.is_seen.len().max(is_seen.len()), false);
        all.table.is_seen.iter_mut().zip(is_seen).for_each(|(all, own)| *all |= *own);
        groups.drain().try_for_each(|(label, totals)| all.table.add(&label, totals))?;
        if all.table.bytes > all.room { all.empty_table() } else { Ok(()) }
    }

    fn process_in_turn(&mut self, batch: &Batch<'_>) -> Result<()> {
        self.add(batch);
        self.commit()
    }
}
