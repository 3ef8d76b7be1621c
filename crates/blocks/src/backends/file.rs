//! What all the backends for local files share.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileTypeExt;
use std::sync::OnceLock;

use crate::Offset;
use crate::{CostModel, Pattern, Stamp};

#[derive(Debug)]
pub(super) struct LocalFile {
    pub(super) file: File,
    cost: OnceLock<CostModel>,
}

impl LocalFile {
    pub(super) fn new(file: File) -> LocalFile {
        LocalFile { file, cost: OnceLock::new() }
    }

    pub(super) fn stamp(&self) -> io::Result<Stamp> {
        stamp_of(&self.file, &self.file.metadata()?)
    }

    #[cfg(target_os = "linux")]
    pub(super) fn advise(&self, pattern: Pattern) {
        use rustix::fs::{Advice, fadvise};
        let advice = match pattern {
            Pattern::Sparse => Advice::Random,
            Pattern::Sequential => Advice::Sequential,
        };
        // If the kernel refuses the advice, reads are only slower.
        let _ = fadvise(&self.file, 0, None, advice);
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) fn advise(&self, _: Pattern) {}

    #[cfg(target_os = "linux")]
    pub(super) fn will_read(&self, range: Range<Offset>) {
        use rustix::fs::{Advice, fadvise};
        if let Some(len) = std::num::NonZero::new(range.end - range.start) {
            let _ = fadvise(&self.file, range.start.0, Some(len), Advice::WillNeed);
        }
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) fn will_read(&self, _: Range<Offset>) {}

    pub(super) fn cost(&self) -> CostModel {
        *self.cost.get_or_init(|| match is_rotating_disk(&self.file) {
            Some(true) => CostModel::SPINNING_DISK,
            _ => CostModel::SSD,
        })
    }
}

/// The stamp of an open file. A block device gets its real size, which `stat` reports as 0.
pub(crate) fn stamp_of(mut file: &File, metadata: &Metadata) -> io::Result<Stamp> {
    let mut stamp = Stamp::from(metadata);
    if metadata.file_type().is_block_device() {
        stamp.len = file.seek(SeekFrom::End(0))?;
    }
    Ok(stamp)
}

/// Whether the file is on a real rotating disk. Virtual disks claim to rotate, whatever they are.
#[cfg(target_os = "linux")]
fn is_rotating_disk(file: &File) -> Option<bool> {
    use std::cell::Cell;
    use std::os::unix::fs::MetadataExt;

    thread_local! {
        /// The answer for the latest disk. Thousands of files may lie on it.
        static LATEST: Cell<Option<(u64, Option<bool>)>> = const { Cell::new(None) };
    }
    let metadata = file.metadata().ok()?;
    let id = if metadata.file_type().is_block_device() { metadata.rdev() } else { metadata.dev() };
    let known = LATEST.get().filter(|(disk, _)| *disk == id);
    let (_, rotates) = known.unwrap_or_else(|| (id, disk_rotates(id)));
    LATEST.set(Some((id, rotates)));
    rotates
}

#[cfg(target_os = "linux")]
fn disk_rotates(id: u64) -> Option<bool> {
    use std::fs;
    const VIRTUAL_BUSES: [&str; 5] = ["virtual", "virtio", "vbd-", "xen", "vmbus"];
    const VIRTUAL_VENDORS: [&str; 6] = ["qemu", "vmware", "vbox", "msft", "google", "virtual"];
    let names_any = |text: &str, words: &[&str]| {
        let text = text.to_ascii_lowercase();
        words.iter().any(|word| text.contains(word))
    };

    let node = format!("/sys/dev/block/{}:{}", rustix::fs::major(id), rustix::fs::minor(id));
    if names_any(fs::read_link(&node).ok()?.to_str()?, &VIRTUAL_BUSES) {
        return Some(false);
    }
    // A partition has these attributes one level up.
    let attribute = |name: &str| {
        let read = |path: String| fs::read_to_string(path).ok();
        read(format!("{node}/{name}")).or_else(|| read(format!("{node}/../{name}")))
    };
    let emulated = |name| attribute(name).is_some_and(|text| names_any(&text, &VIRTUAL_VENDORS));
    let rotates = attribute("queue/rotational")?.trim() == "1";
    Some(rotates && !emulated("device/vendor") && !emulated("device/model"))
}

#[cfg(not(target_os = "linux"))]
fn is_rotating_disk(_: &File) -> Option<bool> {
    None
}
