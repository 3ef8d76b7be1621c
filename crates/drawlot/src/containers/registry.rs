//! Decides which container opens a file.

use std::path::Path;

use drawlot_blocks::{Offset, Traffic};

use super::text;
use crate::base::reporter::Reporter;
use crate::base::run::Run;
use crate::compress::{self, Codec};
use crate::container::{Company, InputFile, Kept, Opened};
use crate::{Input, Options, Result};

/// The extension of the index files that lie beside data, and are no data themselves.
pub(crate) const INDEX_EXTENSION: &str = text::INDEX_EXTENSION;

/// Opens one file or stream. Text takes whatever no other container claims.
pub(crate) fn open(run: &Run, input: Input, company: Company) -> Result<Opened> {
    let file = InputFile::open(&run.io, input)?;
    run.other_files.outputs.iter().try_for_each(|output| file.refuse_as_output(output))?;
    text::open(run, file, company)
}

/// Asks at once for all that opening a listed object of this size will read.
pub(crate) fn prefetch(run: &Run, url: &Path, size: u64) {
    text::prefetch(&run.io, &run.options, url, size);
}

/// The number of records that a catalog's `summary` gives for the file with this name. `None` if
/// the summary is of no use under these options.
pub(crate) fn summarised_records(options: &Options, name: &str, summary: &[u8]) -> Option<u64> {
    text::summarised_records(options, name, summary)
}

/// Opens a file from what a catalog keeps of it, without reading it. `reporter` gets the warnings
/// that indexing it gave.
pub(crate) fn restore(
    run: &Run,
    reporter: &Reporter,
    file: InputFile,
    kept: Kept<'_>,
) -> Result<Opened> {
    text::restore(run, reporter, file, kept)
}

/// What [`Facts::is_serial`](crate::container::Facts::is_serial) will probably be, going by a
/// file's first bytes.
pub(crate) fn looks_serial(run: &Run, path: &Path) -> bool {
    let mut front = [0; 64];
    let Ok(drawlot_blocks::Opened::Device(device)) = run.io.open(path, Traffic::Check) else {
        return false;
    };
    device.read_at(Offset(0), &mut front).is_ok()
        && Codec::sniff(&front).is_some_and(|codec| compress::is_serial(codec, &front))
}
