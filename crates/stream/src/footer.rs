//! `--footer-lines`: finds where the last lines of a file start.

use drawlot_blocks::{Buffer, Device, Offset, Traffic};
use drawlot_core::{Error, Result};

use super::records::{Dialect, narrow};

/// The longest footer. A stream's last bytes must be held back until it ends, so there is a limit.
const LONGEST: usize = 1 << 20;

fn too_long() -> Error {
    Error::limit("the lines that --footer-lines leaves out are longer than 1MiB; check that number")
}

/// Where the footer starts in `bytes`, if they end the file and hold the line end before it.
pub(super) fn start_in(bytes: &[u8], dialect: &Dialect) -> Option<usize> {
    let Some(further) = dialect.footer_lines.checked_sub(1) else { return Some(bytes.len()) };
    let (text, end) = (narrow(bytes, dialect.encoding), dialect.newline.last());
    let text = text.strip_suffix(&[end]).unwrap_or(&text);
    let before = memchr::memrchr_iter(end, text).nth(usize::try_from(further).ok()?)?;
    Some((before + 1) * dialect.encoding.width())
}

/// Where the records of an uncompressed file end. A footer never reaches into the header.
pub(super) fn end_of_records(device: &Device, dialect: &Dialect) -> Result<Offset> {
    let (first, len) = (dialect.header_bytes, device.len());
    if dialect.footer_lines == 0 {
        return Ok(Offset(len));
    }
    for size in [4096, LONGEST as u64 + 2] {
        let from = len.saturating_sub(size).next_multiple_of(dialect.encoding.width() as u64);
        let from = from.max(first).min(len);
        let mut bytes = vec![0; (len - from) as usize];
        device.counted_as(Traffic::Check).read_at(Offset(from), &mut bytes)?;
        if let Some(start) = start_in(&bytes, dialect).or((from == first).then_some(0)) {
            return Ok(Offset(from + start as u64));
        }
    }
    Err(too_long().in_file(device.name()))
}

/// Holds back the last lines of bytes that come in order, and whose end is not known beforehand.
pub(super) struct Holdback {
    dialect: Dialect,
    held: Vec<u8>,
    /// Some of the lines that `held` should have were too long to keep.
    has_overflowed: bool,
}

impl Holdback {
    /// `None` if the dialect has no footer.
    pub(super) fn new(dialect: &Dialect) -> Option<Self> {
        let holdback = Self { dialect: *dialect, held: Vec::new(), has_overflowed: false };
        (dialect.footer_lines > 0).then_some(holdback)
    }

    /// Exchanges the next bytes for those that are now sure not to be part of the footer.
    pub(super) fn pass(&mut self, next: &mut Buffer) {
        self.held.extend_from_slice(next);
        let start = start_in(&self.held, &self.dialect);
        let least = self.held.len().saturating_sub(LONGEST) / 2 * 2;
        self.has_overflowed = start.map_or(self.has_overflowed || least > 0, |start| start < least);
        let released = start.unwrap_or(0).max(least);
        next.resize(released);
        next.copy_from_slice(&self.held[..released]);
        self.held.drain(..released);
    }

    /// The footer, once all bytes have been passed.
    pub(super) fn finish(&mut self) -> Result<Vec<u8>> {
        if self.has_overflowed { Err(too_long()) } else { Ok(std::mem::take(&mut self.held)) }
    }
}
