//! Takes the picks that lie in one file: whole rows, or only their weights, groups and keys.

use std::any::Any;
use std::io;

use drawlot_core::records::{Every, Picks, Record};
use drawlot_core::runtime::Run;
use drawlot_core::source::{Checked, Receive, RecordWriter, Route, Take, Taken, Values};
use drawlot_core::{Access, Error, Result};
use drawlot_positions::Rank;

use super::file::ParquetFile;
use super::page::Depth;
use super::read::{Wanted, read_rows};
use super::render::{TextWriter, ValueReader};
use super::schema::ParquetSchema;
use super::table::{View, partition_cell};

pub(super) fn take(
    run: &Run,
    file: &mut ParquetFile,
    Take { route, picks, base, columns, schema, .. }: Take<'_, '_>,
    receive: &mut Receive<'_>,
) -> Result<()> {
    let schema = (schema as &dyn Any).downcast_ref::<ParquetSchema>();
    let view = schema.ok_or_else(|| file.input.changed("it was replaced"))?.view()?;
    file.seek_index(run)?;
    let (file, name, base) = (&*file, file.input.name(), base.records);
    let mut reader = columns.map(|columns| ValueReader::new(columns, &view.whole.leaves));
    let mut leaves = reader.as_ref().map(ValueReader::wanted).unwrap_or_default();
    if columns.is_none_or(|columns| columns.needs_record) {
        leaves.extend(&view.written_leaves);
    }
    let wanted = wanted_cells(view, &leaves, name);
    if route == Route::Scan {
        let share = leaves.len() as f64 / view.stored_leaves.max(leaves.len()) as f64;
        run.ledger.add_read(Access::Scan, share * (file.outline.stored / file.block_size) as f64);
    }
    let mut hand_over = |rank: Rank, row: &[u8]| {
        let place = |error: Error| error.in_record(rank.position - base).in_file(name);
        let (values, row) = match &mut reader {
            Some(reader) => reader.read(row).map_err(place)?,
            None => (Values::default(), row),
        };
        receive(Taken { rank, record: Record::Bytes(row), first_byte: 0, values })
    };
    file.read(run, view.stored(), |source| {
        let (source, cells) = ((source, file.index.as_ref()), (&wanted[..], Depth::Checksums));
        if run.settings.access != Access::Scan {
            return read_rows(source, cells, (picks, base), &mut hand_over);
        }
        // Whoever asks for a scan wants to know what reading every row costs.
        read_rows(source, cells, (&mut Every::default(), 0), &mut |every, row| {
            picks
                .next_before(base + every.position + 1)?
                .map_or(Ok(()), |rank| hand_over(rank, row))
        })
    })
}

/// Where the cells of these leaves come from, in the file with this name.
fn wanted_cells(view: &View, leaves: &[usize], name: &str) -> Vec<Wanted> {
    let wanted = |&leaf: &usize| {
        let Some(partition) = leaf.checked_sub(view.stored_leaves) else {
            return Wanted::Stored(leaf);
        };
        let (text, mut cell) = (view.partitions.value(partition, name), Vec::new());
        partition_cell(&mut cell, &view.whole.leaves[leaf], text.as_deref());
        Wanted::Constant(cell)
    };
    leaves.iter().map(wanted).collect()
}

/// Decodes every page to its end, and every value.
pub(super) fn check(run: &Run, file: &ParquetFile, checked: &mut Checked) -> Result<()> {
    let (schema, name) = (file.own_schema(run)?, file.input.name());
    let view = schema.view()?;
    let wanted = wanted_cells(view, &view.written_leaves, name);
    let mut text = TextWriter::new(run.budget, view.written.clone(), None, name.to_owned());
    run.ledger.add_read(Access::Scan, (file.outline.stored / file.block_size) as f64);
    file.read(run, view.stored(), |source| {
        let (columns, groups) = (view.whole.fields.len(), source.footer.groups.len());
        checked.details.push(format!("{columns} columns in {groups} row groups"));
        let writer = Some(&source.footer.writer).filter(|writer| !writer.is_empty());
        checked.details.extend(writer.map(|writer| format!("written by {writer:?}")));
        let every = &mut Every::default();
        read_rows((source, None), (&wanted, Depth::Whole), (every, 0), &mut |_, row| {
            text.put(Record::Bytes(row), &mut io::sink())
        })
    })
}
