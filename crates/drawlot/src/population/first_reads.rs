//! Notices two files of one population that hold each other's mates, as `R1.fq` and `R2.fq` do.

use std::collections::HashMap;

use drawlot_core::runtime::Reporter;
use drawlot_core::source::{Container, FirstRead};

/// A file is compared with up to this many earlier ones whose first reads have a like name.
const MOST_ALIKE: usize = 16;

/// Later files are still compared with the first ones, but are not remembered.
const MOST_REMEMBERED: usize = 16 << 10;

#[derive(Default)]
pub(super) struct FirstReads {
    /// The files so far and their first reads, by the read's name without its read number.
    by_stem: HashMap<u64, Vec<(String, FirstRead)>>,
    has_warned: bool,
}

impl FirstReads {
    /// Warns, once, if the first read of `file` is the mate of an earlier file's.
    pub(super) fn note(&mut self, reporter: &Reporter, file: &dyn Container) {
        let Some(read) = file.first_read().filter(|_| !self.has_warned) else { return };
        let name = file.file().name();
        if self.by_stem.len() >= MOST_REMEMBERED && !self.by_stem.contains_key(&read.stem) {
            return;
        }
        let alike = self.by_stem.entry(read.stem).or_default();
        if let Some((other, _)) =
            alike.iter().find(|(other, theirs)| are_mates((other, theirs), (name, &read)))
        {
            self.has_warned = true;
            reporter.warn(format!(
                "{other} and {name}: their first reads are mates, but they are read as one \
                 population, which parts the pairs; `sample --paired` keeps them together"
            ));
        } else if alike.len() < MOST_ALIKE {
            alike.push((name.to_owned(), read));
        }
    }
}

/// Whether the first reads of two files, whose names could be mates' names, are more than alike by
/// chance. Unrelated files often number their reads from the same start.
fn are_mates((file, read): (&str, &FirstRead), (other_file, other): (&str, &FirstRead)) -> bool {
    let files_say_so = match mark_before_read_number(file, other_file) {
        Some(b'R') => true,
        // Parts of one file may be called `part_1` and `part_2` too.
        Some(b'_' | b'.') => !read.is_bare_number,
        _ => false,
    };
    if files_say_so {
        true
    } else if read.name != other.name {
        !read.may_be_serial
    } else if let Some((own, theirs)) = read.number.zip(other.number) {
        own != theirs
    } else {
        read.is_unique && read.bases != other.bases
    }
}

/// If two files' names first differ in a read number, the character before it, in upper case.
fn mark_before_read_number(one: &str, other: &str) -> Option<u8> {
    let [one, other] = [one, other].map(|path| path.rsplit('/').next().unwrap_or(path).as_bytes());
    let at = one.iter().zip(other).position(|(own, theirs)| own != theirs)?;
    // The files may be compressed in different ways, so what follows the number is not compared.
    let is_read_number = |name: &[u8]| {
        matches!(name[at], b'1' | b'2') && !name.get(at + 1).is_some_and(u8::is_ascii_digit)
    };
    match one[..at] {
        _ if !is_read_number(one) || !is_read_number(other) => None,
        // As in `chr1`.
        [.., letter, b'r'] if letter.is_ascii_alphabetic() => None,
        _ => one[..at].last().map(u8::to_ascii_uppercase),
    }
}
