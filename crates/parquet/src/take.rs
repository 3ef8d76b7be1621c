//! Reads the picks that lie in one file: whole rows, some of their fields, or both.

use std::any::Any;
use std::io;
use std::sync::Arc;

use drawlot_core::records::{Every, Picks};
use drawlot_core::runtime::Run;
use drawlot_core::source::{
    Base, Batch, Checked, Consumer, InputFile, PassPicks, ReadSpec, RecordWriter, Route, Sequential,
};
use drawlot_core::{Access, Result};

use super::file::ParquetFile;
use super::page::Depth;
use super::prune::{Pruned, possible_rows};
use super::read::{RowLayout, RowPicks, read_rows};
use super::render::TextWriter;
use super::schema::TypedSchema;
use super::table::{CellOrigin, Table, View};

/// The columns of the dataset that `input` is read for.
pub(super) fn view_of<'a>(spec: ReadSpec<'a>, input: &InputFile) -> Result<&'a View> {
    let schema = (spec.written as &dyn Any).downcast_ref::<TypedSchema>();
    schema.ok_or_else(|| input.changed("it was replaced"))?.view()
}

pub(super) fn take(
    run: &Run,
    file: &mut ParquetFile,
    spec: ReadSpec<'_>,
    picks: &mut PassPicks<'_>,
    consumer: &dyn Consumer,
) -> Result<()> {
    let view = view_of(spec, &file.input)?;
    file.seek_index(run)?;
    if spec.route == Route::Scan {
        run.ledger.add_access(Access::Scan);
    }
    let (footer, device) = (file.footer(run)?, file.input.device(&run.io)?);
    let unlike = (file.matched.is_none() && !view.has_just(&footer.description.elements))
        .then(|| Table::of_file(&footer, &device))
        .transpose()?;
    let own = file.matched.as_ref().map(|matched| &matched.table).or(unlike.as_ref());
    let mut layout = RowLayout::new(view, spec, file.input.name(), own.unwrap_or(&view.whole))?;
    if let Some(matched) = &file.matched {
        matched
            .fill(view, spec, &mut layout.cells)
            .map_err(|error| error.in_file(file.input.name()))?;
    }
    file.read_with(
        run,
        (&footer, &device),
        own.map_or(view.stored(), |own| &own.leaves),
        |source| {
            let mut pruned;
            let picks = match run.settings.access {
                // Whoever asks for a scan wants to know what reading every row costs.
                Access::Scan => RowPicks::AmongAll(picks),
                _ => match possible_rows(source, spec, &layout)? {
                    None => RowPicks::Some(picks),
                    Some(ranges) => {
                        pruned =
                            Pruned { picks, ranges, end: spec.base.records + source.footer.rows() };
                        RowPicks::Some(&mut pruned)
                    }
                },
            };
            read_rows(source, file.index.as_ref(), &layout, Depth::Checksums, picks, consumer)
        },
    )
}

/// Decodes every page to its end, and every value.
pub(super) fn check(run: &Run, file: &ParquetFile, checked: &mut Checked) -> Result<()> {
    let table = file.own_schema(run)?.view()?.whole.clone();
    run.ledger.add_scan(file.outline.stored / file.block_size);
    file.read(run, &table.leaves, |source| {
        let (columns, groups) = (table.fields.len(), source.footer.groups.len());
        checked.details.push(format!("{columns} columns in {groups} row groups"));
        let writer = Some(&source.footer.writer).filter(|writer| !writer.is_empty());
        checked.details.extend(writer.map(|writer| format!("written by {writer:?}")));
        check_rows(run, &table, file.input.name(), |layout, picks, consumer| {
            read_rows(source, None, layout, Depth::Whole, RowPicks::Some(picks), consumer)
        })
    })
}

/// Has `read` read all the rows of a file with this `table` and `name`, and makes text of each value.
pub(super) fn check_rows(
    run: &Run,
    table: &Arc<Table>,
    name: &str,
    read: impl FnOnce(&RowLayout<'_>, &mut dyn Picks, &dyn Consumer) -> Result<()>,
) -> Result<()> {
    let cells = (0..table.leaves.len()).map(|leaf| CellOrigin::Stored(leaf, None)).collect();
    let mut text = TextWriter::new(run.budget, table.clone(), None, name.to_owned(), false);
    let consumer = Sequential::new(|batch: &Batch<'_>| {
        (0..batch.ranks.len()).try_for_each(|row| text.put(batch.records.get(row), &mut io::sink()))
    });
    read(
        &RowLayout { fields: Vec::new(), cells, base: Base::default() },
        &mut Every::default(),
        &consumer,
    )
}
