//! Takes the picks that lie in one file, by the route that the plan has chosen.

use std::any::Any;

use drawlot_core::runtime::Run;
use drawlot_core::source::{
    Batch, Consumer, PassPicks, ReadSpec, Reshaping, Rewritten, Route, Show,
};
use drawlot_core::{Error, ErrorKind, Result};

use super::cutter::{Cutter, OrderedCutter};
use super::fetch::fetch;
use super::locate::Locator;
use super::scan::{Outcome, ScanInput, scan_source};
use super::scan_cutting::ScanCutting;
use super::scan_job::Purpose;
use crate::fields::FieldReader;
use crate::file::TextFile;
use crate::index::Location;
use crate::schema::TextSchema;

pub(crate) fn take(
    run: &Run,
    file: &mut TextFile,
    spec: ReadSpec<'_>,
    picks: &mut PassPicks<'_>,
    consumer: &dyn Consumer,
) -> Result<()> {
    let locator = match spec.route {
        Route::Fetch => open_locator(run, file).map_err(|error| give_up_index(file, error))?,
        _ => None,
    };
    let (schema, own) = ((spec.schema as &dyn Any).downcast_ref::<TextSchema>(), file.dialect);
    let references = schema.map_or(Vec::new(), |schema| schema.references_for(spec.fields));
    let rewriter = schema.and_then(|schema| schema.rewriter_for(spec.base.files, own));
    // The fields of rows that are rewritten are read afterwards.
    let (early, late) =
        if rewriter.is_some() { (&[][..], spec.fields) } else { (spec.fields, &[][..]) };
    let fields = FieldReader::new(run, early, own, references)?;
    let late =
        FieldReader::new(run, late, rewriter.as_ref().map_or(own, |own| own.to), Vec::new())?;
    let rewriting = rewriter.map(|rewriter| {
        Reshaping(consumer, move |batch: &Batch<'_>, show: Show<'_>| {
            let mut rows = Rewritten::default();
            for row in 0..batch.ranks.len() {
                rows.add((batch, row), run.budget.for_row(), |record, out| {
                    rewriter.rewrite(record, &[], out)
                })?;
            }
            let batch = rows.in_batch(batch);
            show(&Batch { fields: &late.read(batch.records, &mut Default::default())?, ..batch })
        })
    });
    let consumer = rewriting.as_ref().map_or(consumer, |own| own);
    let cutter = Cutter::new(run, file, spec.base, fields, consumer);
    let ordered = OrderedCutter::new(&cutter)?;
    let expected = (spec.density * file.records.unwrap_or(0) as f64).round() as u64;
    let outcome = match locator {
        Some(locator) => fetch(run, file, locator, picks, expected, ordered),
        None => take_by_scan(run, file, spec, picks, ordered),
    };
    outcome.map_err(|error| give_up_index(file, error))
}

/// `None` if the file must be scanned after all, because its pages have gone from its catalog.
fn open_locator(run: &Run, file: &mut TextFile) -> Result<Option<(Locator, u64)>> {
    match (Locator::new(&run.io, file), file.index.as_ref().map(|index| &index.location)) {
        (Err(error), Some(Location::Catalog(pages))) => {
            pages.pass_over(run, file.name(), error)?;
            file.index = None;
            Ok(None)
        }
        (locator, _) => locator.map(Some),
    }
}

fn take_by_scan<'a>(
    run: &Run,
    file: &mut TextFile,
    ReadSpec { base, until, preloaded, .. }: ReadSpec<'_>,
    mut picks: &'a mut PassPicks<'_>,
    mut cutter: OrderedCutter<'a>,
) -> Result<()> {
    let (input, from) =
        (preloaded.map_or(ScanInput::File, ScanInput::Counted), file.first_record());
    let purpose = if until.is_some() { Purpose::FirstRecords } else { Purpose::Records };
    // If the records that are cut decide which bytes are read next, they must be cut at once.
    let scanned = if until.is_some() || file.dialect.looks_ahead() {
        scan_source(run, file, input, from, purpose, None, |marked| {
            cutter.feed(marked, picks)?;
            let next = base.records + marked.first.0 + marked.records;
            Ok(cutter.is_open() || until.is_none_or(|until| next < until))
        })?
    } else {
        let cutting = ScanCutting::new(cutter, picks);
        let scanned = scan_source(run, file, input, from, purpose, Some(&cutting), |_| Ok(true))?;
        (cutter, picks) = cutting.into_parts();
        scanned
    };
    match scanned.outcome {
        Outcome::Finished(ending) => cutter.close(ending)?,
        // The unfinished record is not counted, so its position now belongs to the next file's
        // first record, which gets the pick.
        Outcome::Trimmed => picks.put_back(cutter.abandon().as_slice()),
        Outcome::Stopped => {}
    }
    Ok(())
}

/// If `error` is about the file's index, forgets the index and the count that came from it.
fn give_up_index(file: &mut TextFile, error: Error) -> Error {
    if error.kind() != ErrorKind::Index {
        return error;
    }
    match file.index.take() {
        // Arithmetic has found these records, and only their dimensions can have been wrong.
        None if file.dialect.format.repeats_dimension() => {
            let message =
                |text: &str| format!("the first vector's dimension {text}; all must have the same");
            error.reworded(ErrorKind::Data, message).in_file(file.name())
        }
        Some(index) => {
            file.records = None;
            index.error_about(error).in_file(file.name())
        }
        None => file.input.changed("it was modified"),
    }
}
