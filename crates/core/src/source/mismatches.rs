//! What keeps the files of a dataset from being one table, column by column. A mismatch is an error only
//! once its column is used, so the files can still be counted, and their other columns drawn.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::{Error, Result};

/// A file that joins the earlier files of a dataset.
#[derive(Clone, Copy)]
pub struct Joining<'a> {
    /// The name of the file that it is held to.
    pub lead: &'a str,
    /// Its own name, and how many files come before it.
    pub file: &'a str,
    pub number: usize,
    /// `--union` is given.
    pub is_union: bool,
}

/// The names that lead to a column, or to a field within one.
type Path = Vec<String>;

#[derive(Clone, Default)]
pub struct Mismatches {
    /// In the order in which they were found, each with its file and its message.
    found: Vec<(Path, String, String)>,
    /// Those paths, and whether the mismatch is a gap.
    known: BTreeSet<(Path, bool)>,
    /// The files that gave columns their types, where that is not the lead.
    owners: BTreeMap<Path, String>,
}

impl Mismatches {
    /// The file that gave a column its type.
    pub fn owner<'a>(&'a self, path: &[String], joining: Joining<'a>) -> &'a str {
        (1..=path.len())
            .rev()
            .find_map(|len| self.owners.get(&path[..len]))
            .map_or(joining.lead, |own| own)
    }

    /// Notes that the joining file is the first to give a column a type.
    pub fn adopt(&mut self, path: &[String], joining: Joining<'_>) {
        self.owners.insert(path.into(), joining.file.into());
    }

    /// Notes a column that the joining file lacks.
    pub fn add_missing(&mut self, path: &[String], joining: Joining<'_>) {
        let (column, owner) = (path.join("."), self.owner(path, joining));
        self.add_gap(
            path,
            joining,
            format!("it lacks the column {column:.200?}, which {owner} has"),
        );
    }

    /// Notes a column that the joining file is the first to have.
    pub fn add_extra(&mut self, path: &[String], joining: Joining<'_>) {
        let (column, owner) = (path.join("."), self.owner(path, joining));
        self.add_gap(
            path,
            joining,
            format!("it has the column {column:.200?}, which {owner} lacks"),
        );
        self.adopt(path, joining);
    }

    /// Notes how the top-level columns of the joining file, which are `theirs`, differ from the `known` ones.
    /// Returns the places of those that are new.
    pub fn add_gaps(
        &mut self,
        known: &[String],
        theirs: &[String],
        joining: Joining<'_>,
    ) -> Vec<usize> {
        let lacking = |wanted: &[String], there: &[String]| {
            let places =
                match_names(wanted.iter().map(String::as_str), there.iter().map(String::as_str));
            Vec::from_iter((0..wanted.len()).filter(|&at| places[at].is_none()))
        };
        lacking(known, theirs)
            .into_iter()
            .for_each(|at| self.add_missing(&known[at..=at], joining));
        let new = lacking(theirs, known);
        new.iter().for_each(|&at| self.add_extra(&theirs[at..=at], joining));
        new
    }

    fn add_gap(&mut self, path: &[String], joining: Joining<'_>, what: String) {
        if !joining.is_union && self.known.insert((path.into(), true)) {
            let way_out =
                "--union fills such gaps with nulls, or --columns can name the shared ones";
            self.found.push((path.into(), joining.file.into(), format!("{what}; {way_out}")));
        }
    }

    /// Notes a column whose values in this `file` cannot go with those of another, as `what` says.
    pub fn add_clash(&mut self, path: &[String], file: &str, what: &str) {
        if self.known.insert((path.into(), false)) {
            self.found.push((path.into(), file.into(), clash(&path.join("."), what)));
        }
    }

    /// Fails if the files disagree on what `path` leads to. The empty path stands for all the columns.
    pub fn check(&self, path: &[impl AsRef<str>]) -> Result<()> {
        let overlaps = |own: &Path| own.iter().zip(path).all(|(own, name)| own == name.as_ref());
        let first = self.found.iter().find(|(own, ..)| overlaps(own));
        first.map_or(Ok(()), |(_, file, message)| Err(Error::data(message).in_file(file)))
    }
}

/// The message for a column of which `what` says how it differs from that of another file.
pub fn clash(column: &str, what: &str) -> String {
    format!(
        "its column {column:?} {what}; sample them apart, or name the other columns with --columns"
    )
}

/// For each of the `wanted` names, its place among those that are `there`. The second of a name goes
/// with the second.
pub fn match_names<'a>(
    wanted: impl Iterator<Item = &'a str>,
    there: impl DoubleEndedIterator<Item = &'a str> + ExactSizeIterator,
) -> Vec<Option<usize>> {
    let mut places = HashMap::<_, Vec<_>>::new();
    there.enumerate().rev().for_each(|(at, name)| places.entry(name).or_default().push(at));
    wanted.map(|name| places.get_mut(name)?.pop()).collect()
}
