//! Takes the picks that lie in one file, by the route that the plan has chosen.

use drawlot_core::runtime::Run;
use drawlot_core::source::{Receive, Route, Take};
use drawlot_core::{Error, ErrorKind, Result};

use super::cutter::Cutter;
use super::fetch::fetch;
use super::locate::Locator;
use super::scan::{Outcome, ScanInput, scan_source};
use super::scan_job::Purpose;
use crate::fields::FieldReader;
use crate::file::TextFile;
use crate::index::Location;

pub(crate) fn take(
    run: &Run,
    file: &mut TextFile,
    take: Take<'_, '_>,
    receive: &mut Receive<'_>,
) -> Result<()> {
    let code_page = run.settings.code_page()?;
    let fields =
        take.columns.map(|columns| FieldReader::new(&run.io, columns, file.dialect, code_page));
    let (fields, limit) = (fields.as_ref(), run.settings.max_record_size);
    let locator = match take.route {
        Route::Fetch => open_locator(run, file).map_err(|error| give_up_index(file, error))?,
        _ => None,
    };
    let cutter = &mut Cutter::new(&run.io, limit, file, take.base, fields, receive);
    let outcome = match locator {
        Some(locator) => fetch(run, file, locator, take.picks, take.expected, cutter),
        None => take_by_scan(run, file, take, fields, cutter),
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

fn take_by_scan(
    run: &Run,
    file: &mut TextFile,
    Take { picks, base, until, preloaded, .. }: Take<'_, '_>,
    fields: Option<&FieldReader<'_>>,
    cutter: &mut Cutter<'_, '_>,
) -> Result<()> {
    let plain = if until.is_some() { Purpose::FirstRecords } else { Purpose::Records };
    let purpose = fields.map_or(plain, Purpose::Values);
    let source = preloaded.map_or(ScanInput::File, ScanInput::Preloaded);
    let scanned = scan_source(run, file, source, file.first_record(), purpose, |marked| {
        cutter.feed(marked, picks)?;
        let next = base.records + marked.first.0 + marked.records;
        Ok(cutter.is_open() || until.is_none_or(|until| next < until))
    })?;
    match scanned.outcome {
        Outcome::Finished(ending) => cutter.close(ending)?,
        // The unfinished record is not counted, so its position now belongs to the next file's
        // first record, which gets the pick.
        Outcome::Trimmed => cutter.abandon().into_iter().for_each(|pick| picks.put_back(pick)),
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
