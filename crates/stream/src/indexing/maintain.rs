//! Building, verifying and extending the index that is kept with a file.

use std::io::{self, Write};
use std::path::Path;

use drawlot_core::runtime::Run;
use drawlot_core::source::{CatalogEntry, IndexAction, StoredIndex, index_file, spot_hash};
use drawlot_core::{Error, Message, Result};

use super::build::{Built, Digest, Scope, write};
use crate::detect::Advice;
use crate::doubts::DoubtLog;
use crate::file::TextFile;
use crate::index::{Index, Location, Summary, find};
use crate::inspect::Problem;
use crate::read::checksum_of_spans;

/// Does what `action` says with the index of `file`, which must have a path.
pub(crate) fn maintain(run: &Run, file: &mut TextFile, action: IndexAction) -> Result<StoredIndex> {
    let data = file.input.path().unwrap_or(Path::new(""));
    let earlier = match action {
        IndexAction::Build => None,
        _ => find(&run.io, &run.settings, data)
            .map_err(|error| index_file::with_way_out(file.name(), error))?,
    };
    // An index is rewritten where it was found, and keeps its block size.
    let path = match earlier.as_ref().map(|earlier| &earlier.location) {
        Some(Location::File(path)) => path.clone(),
        _ => index_file::possible_paths(&run.settings, data).swap_remove(0),
    };
    let mut write_index = || {
        // An index that is up to date is not written, so it can be verified where it is read-only.
        let modified = file.input.stamp().map(|stamp| stamp.modified);
        let mut out = match (action, &earlier) {
            (IndexAction::Verify, None) => return Err(Error::index("it has no index to verify")),
            (IndexAction::Verify, Some(earlier))
                if modified == Some(earlier.summary.file_state.modified) =>
            {
                return verify(run, file, earlier, &mut io::sink());
            }
            _ => index_file::create_for(run, &file.input, &path)?,
        };
        let summary =
            renew(run, file, earlier.as_ref().map(|earlier| (action, earlier)), &mut out)?;
        out.write_all(&summary.encode())?;
        out.commit()?;
        Ok(summary)
    };
    let summary = write_index().map_err(|error| index_file::with_way_out(file.name(), error))?;
    warn_if_unseekable(run, file, &summary);
    let bytes = Index::new(Location::File(path.clone()), summary).bytes();
    Ok(StoredIndex { path, bytes })
}

/// See [`Container::write_index`](drawlot_core::source::Container::write_index).
pub(crate) fn write_for_catalog(
    run: &Run,
    file: &mut TextFile,
    earlier: Option<(IndexAction, CatalogEntry<'_>)>,
    pages: &mut (dyn Write + Send),
) -> Result<Vec<u8>> {
    let earlier = earlier.map(|(action, entry)| Index::entry(&entry).map(|index| (action, index)));
    let earlier = earlier.transpose()?;
    let summary =
        renew(run, file, earlier.as_ref().map(|(action, index)| (*action, index)), pages)?;
    if file.input.stamp().is_some_and(|stamp| stamp.len != summary.file_state.size) {
        return Err(file.input.changed("its last record grew"));
    }
    warn_if_unseekable(run, file, &summary);
    Ok(summary.encode())
}

/// Says so if the index that has been written will not spare samples a scan.
fn warn_if_unseekable(run: &Run, file: &TextFile, summary: &Summary) {
    if let Some(why) = file.why_not_seek_with(summary.table) {
        let name = file.name();
        run.reporter.warn(
            Message::new(
                "no-random-access",
                format!("the index serves counts, but samples still read everything: {why}"),
            )
            .in_file(name),
        );
    }
}

/// Writes the pages of a new index. With an `earlier` one, it verifies that or extends it.
fn renew(
    run: &Run,
    file: &mut TextFile,
    earlier: Option<(IndexAction, &Index)>,
    out: &mut (dyn Write + Send),
) -> Result<Summary> {
    match earlier {
        Some((IndexAction::Verify, earlier)) => verify(run, file, earlier, out),
        Some((_, earlier)) => append(run, file, earlier, out),
        None => Ok(write(run, file, Scope::Whole, run.io.block_size(), out)?.summary),
    }
}

fn append(
    run: &Run,
    file: &mut TextFile,
    earlier: &Index,
    out: &mut (dyn Write + Send),
) -> Result<Summary> {
    let (data, then) = (file.input.device(&run.io)?, earlier.summary.file_state);
    let now = data.stamp();
    let is_edited =
        now.len == then.size && now.modified != then.modified && !run.settings.trust_index;
    let covered =
        if earlier.span_table().is_some() { then.size } else { earlier.summary.content.crc_len };
    if now.len < covered
        || earlier.span_table().map(|table| table.codec) != file.codec()
        || is_edited
        || spot_hash(&data, then.size)? != then.spot_hash
    {
        return Err(earlier.error_about("is stale (the file has changed, not just grown)"));
    }
    if !earlier.fits(&file.dialect) {
        run.reporter.note(
            Message::new(
                "index-rebuilt",
                "its dialect reads differently now, so all of it is indexed; if flags such as \
             --footer-lines made the old index, give them again",
            )
            .in_file(file.name()),
        );
        return Ok(write(run, file, Scope::Whole, earlier.block_size(), out)?.summary);
    }
    if earlier.summary.is_unconfirmed() {
        return Ok(write(run, file, Scope::Whole, earlier.block_size(), out)?.summary);
    }
    // What was found near the old end of the file may no longer hold, and the scan looks there again.
    let name = file.name().to_owned();
    let mut log = DoubtLog { doubts: &mut file.doubts, reporter: &run.reporter, name: &name };
    for &(problem, record) in earlier.details().doubts.records.iter().flatten() {
        if record.0 + 1 < earlier.records() && problem != Problem::Footer {
            log.irregular(problem, record);
        }
    }
    for advice in [Advice::FirstLineUnmatched, Advice::UnsortedTar, Advice::TarLinks] {
        if earlier.details().doubts.has(advice) {
            log.advise(advice, &file.dialect);
        }
    }
    Ok(write(run, file, Scope::After(earlier), earlier.block_size(), out)?.summary)
}

fn digest_of(run: &Run, index: &Index) -> Result<u64> {
    let mut digest = Digest::default();
    for segment in index.reader(&run.io).map_err(|error| index.name_in(error))?.segments() {
        let segment = segment.map_err(|error| index.name_in(error))?;
        digest.add(segment.start, segment.records);
    }
    Ok(digest.value())
}

/// Gives `file` an [unconfirmed](Summary::is_unconfirmed) index, if a scan finds the same records.
pub(crate) fn confirm(run: &Run, file: &mut TextFile, index: Index) -> Result<()> {
    let built = write(run, file, Scope::Temporary, index.block_size(), io::sink())?;
    if built.digest != digest_of(run, &index)? {
        return Err(
            index.error_about("was built by an earlier release, which read this file wrongly")
        );
    }
    run.reporter.note(
        Message::new(
            "old-index",
            "its index is from an earlier release, and had to be checked by a scan; after `drawlot \
         index` that is not needed",
        )
        .in_file(file.name()),
    );
    file.index = Some(index);
    Ok(())
}

fn verify(
    run: &Run,
    file: &mut TextFile,
    earlier: &Index,
    out: &mut (dyn Write + Send),
) -> Result<Summary> {
    let (now, then) = (file.input.device(&run.io)?.stamp(), &earlier.summary);
    if now.len != then.file_state.size {
        return Err(earlier.error_about("is stale (the file has another size)"));
    }
    if !earlier.fits(&file.dialect) {
        return Err(earlier.error_about("was made for another dialect, or the file has changed"));
    }
    let digest = digest_of(run, earlier)?;
    let built = write(run, file, Scope::Whole, then.block_size, out)?;
    if built.summary.content != then.content || built.digest != digest {
        return Err(earlier.error_about("does not match the file's content"));
    }
    verify_spans(run, file, earlier, &built).map_err(|error| earlier.name_in(error))?;
    Ok(built.summary)
}

/// Checks the index's spans. Unless they are the ones that have just been `built`, that takes decoding
/// them, because a writer may put checkpoints wherever it likes.
fn verify_spans(run: &Run, file: &TextFile, index: &Index, built: &Built) -> Result<()> {
    if index.span_table().map(|table| table.codec) != file.codec() {
        return Err(Error::index("was made for another compression"));
    }
    let (Some(mut spans), data) = (index.reader(&run.io)?.spans(), file.input.device(&run.io)?)
    else {
        return Ok(());
    };
    if index.span_table() == built.summary.table
        && index.reader(&run.io)?.content()? == Some(built.content)
    {
        return Ok(());
    }
    if run.budget.span_jobs(spans.table.largest_span(), 0) == 0 {
        let windows = spans.windows.clone();
        return spans.all().try_for_each(|span| {
            let span = span?;
            windows.checkpoint(&span).and_then(|_| span.check_compressed(&data))
        });
    }
    match checksum_of_spans(run, &data, spans)? == index.summary.content.crc {
        true => Ok(()),
        false => Err(Error::index("has spans that do not match the file's content")),
    }
}
