//! Whether a file is still the one that was opened.

use drawlot_blocks::{Device, is_url};
use xxhash_rust::xxh3::xxh3_64;

use super::Part;
use crate::run::Run;
use crate::{Error, ErrorKind, Result, index};

impl Part {
    pub(crate) fn changed(&self, how: &str) -> Error {
        Error::new(
            ErrorKind::Changed,
            format!("{}: {how} while it was being read; run again", self.name),
        )
    }

    /// Whether the file has grown since it was opened. Any other change is an error.
    pub(crate) fn has_grown(&self, device: &Device) -> Result<bool> {
        let Some(then) = self.stamp.filter(|_| self.path().is_some()) else { return Ok(false) };
        let now = device.restamp()?;
        if now.identity != then.identity {
            Err(self.changed("it was replaced"))
        } else if now.len < then.len {
            Err(self.changed("it shrank"))
        } else if now.len == then.len && now.modified != then.modified {
            Err(self.changed("it was modified"))
        } else if now.len > then.len
            && let Some(spread) = self.spread
            && spread != index::spread_hash(device, then.len)?
        {
            Err(self.changed("it was overwritten"))
        } else {
            Ok(now.len > then.len)
        }
    }

    /// A number that any process which opens the same file finds too. `None` for a stream.
    pub(crate) fn version(&self, run: &Run) -> Option<u64> {
        let (path, stamp) = self.path().zip(self.stamp)?;
        let spread = self.spread.filter(|_| !is_url(path)).unwrap_or(0);
        // Each machine may have its own copy of a local file.
        let is_excused = run.options.trust_index && !is_url(path);
        let modified = if is_excused { 0 } else { stamp.modified as u64 };
        Some(xxh3_64([stamp.len, modified, spread].map(u64::to_le_bytes).as_flattened()))
    }
}
