//! Notices two files of one population that hold each other's mates, as `R1.fq` and `R2.fq` do.

use std::collections::{HashMap, VecDeque};

use drawlot_core::runtime::Run;
use drawlot_core::source::{Container, FirstRead};
use drawlot_positions::Rank;

use super::{Population, Wanted};
use crate::{Message, Result};

/// A file is compared with up to this many earlier ones whose first reads have a like name.
const MOST_ALIKE: usize = 16;

/// Later files are still compared with the first ones, but are not remembered.
const MOST_REMEMBERED: usize = 16 << 10;

#[derive(Default)]
pub(super) struct FirstReads {
    /// The files so far and their first reads, by the read's name without its read number.
    by_stem: HashMap<u64, Vec<(String, FirstRead)>>,
    /// The first two files that hold each other's mates.
    pub(super) parted: Option<[String; 2]>,
}

impl FirstReads {
    /// Compares the first read of `file` with those of the earlier files.
    pub(super) fn note(&mut self, file: &dyn Container) {
        let Some(read) = file.first_read().filter(|_| self.parted.is_none()) else { return };
        let name = file.file().name();
        if self.by_stem.len() >= MOST_REMEMBERED && !self.by_stem.contains_key(&read.stem) {
            return;
        }
        let alike = self.by_stem.entry(read.stem).or_default();
        if let Some((other, _)) =
            alike.iter().find(|(other, theirs)| are_mates((other, theirs), (name, &read)))
        {
            self.parted = Some([other.clone(), name.to_owned()]);
        } else if alike.len() < MOST_ALIKE {
            alike.push((name.to_owned(), read));
        }
    }
}

impl Population {
    /// Warns if two files hold each other's mates, unless the `key` keeps those together.
    pub(crate) fn warn_of_parted_pairs(&mut self, run: &Run, key: &[String]) -> Result<()> {
        let Some([one, other]) = self.parted_pairs.clone() else { return Ok(()) };
        if let [key] = key
            && !self.has_numbered_mates(run, key)?
        {
            return Ok(());
        }
        run.reporter.warn(Message::new(
            "separated-mates",
            format!(
                "{one} and {other}: their first reads are mates, but they are read as one \
             population, which parts the pairs; `sample --paired` keeps them together"
            ),
        ));
        Ok(())
    }

    /// Whether the first read's `name` ends in a `_1` or a `_2`, which is a part of its key.
    fn has_numbered_mates(&mut self, run: &Run, name: &str) -> Result<bool> {
        if self.files.iter().any(|file| file.is_stream()) {
            return Ok(false);
        }
        // The key may be a column that no file stores.
        let Ok(column) = self.table.column(name) else { return Ok(false) };
        let wanted = Wanted { fields: &[column], wants_records: false, condition: None };
        let (first, mut name) = (&mut VecDeque::from([Rank::MIN]), String::new());
        self.peek(run, (first, 1), wanted, |batch| {
            name = batch.fields[0][0].excerpt();
            Ok(())
        })?;
        Ok(name.ends_with("_1") || name.ends_with("_2"))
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
