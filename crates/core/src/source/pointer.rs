//! The small files that Git keeps in the place of large ones, until those are fetched.

use crate::{Error, Result};

/// No pointer is longer.
pub const LONGEST_POINTER: u64 = 1024;

/// Fails if these first bytes of a file are the whole of a pointer.
pub fn refuse_pointer(front: &[u8]) -> Result<()> {
    let text = str::from_utf8(front).ok().filter(|_| front.len() as u64 <= LONGEST_POINTER);
    let lines: Vec<_> = text.unwrap_or_default().trim_start_matches('\u{feff}').lines().collect();
    let has = |start: &str| lines.iter().any(|line| line.starts_with(start));
    let (tool, command) = match lines[..] {
        [first, ..]
            if first.starts_with("version https://") && has("oid sha256:") && has("size ") =>
        {
            ("Git LFS", "git lfs pull")
        }
        [only] if only.starts_with("/annex/objects/") => ("git-annex", "git annex get"),
        _ => return Ok(()),
    };
    Err(Error::data(format!(
        "this is a pointer of {tool}, which stands in the place of the data; `{command}` fetches that"
    )))
}
