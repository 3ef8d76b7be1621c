//! The columns of a file, by which the engine asks for fields.

use std::fmt;

/// A column that the [schema](super::Schema::column) has found.
#[derive(Clone)]
pub struct Column {
    /// What the user called it.
    pub name: String,
    /// Its place among the stored columns, from 0. `None` for a field that each record finds by its name.
    pub index: Option<usize>,
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", if self.index.is_some() { "column" } else { "field" }, self.name)
    }
}

/// The names of a file's columns, for an error.
pub fn list_names(names: impl Iterator<Item = String>) -> String {
    const MOST_LISTED: usize = 100;
    let mut names = names.map(|name| format!("{:?}", format!("{name:.80}")));
    let mut listed: Vec<_> = names.by_ref().take(MOST_LISTED).collect();
    listed.extend(
        Some(names.count()).filter(|&more| more > 0).map(|more| format!("and {more} more")),
    );
    listed.join(", ")
}
