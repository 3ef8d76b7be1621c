//! Reads the picks that lie in one file: whole rows, some of their fields, or both.

use std::any::Any;
use std::io;

use drawlot_core::records::Every;
use drawlot_core::runtime::Run;
use drawlot_core::source::{
    Base, Batch, Checked, Column, Consumer, PassPicks, ReadSpec, RecordWriter, Route, Sequential,
    Usage,
};
use drawlot_core::{Access, Result};

use super::file::ParquetFile;
use super::page::Depth;
use super::prune::{Pruned, possible_rows};
use super::read::{CellOrigin, RowLayout, RowPicks, read_rows};
use super::render::TextWriter;
use super::schema::ParquetSchema;
use super::table::{Operand, View, partition_cell};

pub(super) fn take(
    run: &Run,
    file: &mut ParquetFile,
    spec: ReadSpec<'_>,
    picks: &mut PassPicks<'_>,
    consumer: &dyn Consumer,
) -> Result<()> {
    let schema = (spec.schema as &dyn Any).downcast_ref::<ParquetSchema>();
    let view = schema.ok_or_else(|| file.input.changed("it was replaced"))?.view()?;
    file.seek_index(run)?;
    let mut leaves: Vec<_> = spec.fields.iter().filter_map(|column| column.index).collect();
    let field = |(column, &leaf): (&Column, &usize)| {
        let operand = match &column.usage {
            Usage::Operand { path, .. } => Some(Operand::find(&view.whole, path)?),
            _ => None,
        };
        Ok((&view.whole.leaves[leaf], operand))
    };
    let fields = spec.fields.iter().zip(&leaves).map(field).collect::<Result<_>>()?;
    if spec.wants_records {
        leaves.extend(&view.written_leaves);
    }
    let cells = cell_origins(view, &leaves, file.input.name());
    let layout = RowLayout { fields, cells, base: spec.base };
    if spec.route == Route::Scan {
        run.ledger.add_access(Access::Scan);
    }
    file.read(run, view.stored(), |source| {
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
    })
}

/// Where the cells of these leaves come from, in the file with this name.
fn cell_origins(view: &View, leaves: &[usize], name: &str) -> Vec<CellOrigin> {
    let origin = |&leaf: &usize| {
        let Some(partition) = leaf.checked_sub(view.stored_leaves) else {
            return CellOrigin::Stored(leaf);
        };
        let (text, mut cell) = (view.partitions.value(partition, name), Vec::new());
        partition_cell(&mut cell, &view.whole.leaves[leaf], text.as_deref());
        CellOrigin::Constant(cell)
    };
    leaves.iter().map(origin).collect()
}

/// Decodes every page to its end, and every value.
pub(super) fn check(run: &Run, file: &ParquetFile, checked: &mut Checked) -> Result<()> {
    let (schema, name) = (file.own_schema(run)?, file.input.name());
    let view = schema.view()?;
    let cells = cell_origins(view, &view.written_leaves, name);
    let layout = RowLayout { fields: Vec::new(), cells, base: Base::default() };
    let mut text = TextWriter::new(run.budget, view.written.clone(), None, name.to_owned(), false);
    run.ledger.add_scan(file.outline.stored / file.block_size);
    file.read(run, view.stored(), |source| {
        let (columns, groups) = (view.whole.fields.len(), source.footer.groups.len());
        checked.details.push(format!("{columns} columns in {groups} row groups"));
        let writer = Some(&source.footer.writer).filter(|writer| !writer.is_empty());
        checked.details.extend(writer.map(|writer| format!("written by {writer:?}")));
        let consumer = Sequential::new(|batch: &Batch<'_>| {
            (0..batch.ranks.len())
                .try_for_each(|row| text.put(batch.records.get(row), &mut io::sink()))
        });
        read_rows(
            source,
            None,
            &layout,
            Depth::Whole,
            RowPicks::Some(&mut Every::default()),
            &consumer,
        )
    })
}
