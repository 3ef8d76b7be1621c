//! The columns of a file, by which the engine asks for fields.

use std::fmt;

/// A column that the [schema](super::Schema::column) has found.
#[derive(Clone)]
pub struct Column {
    /// What the user called it.
    pub name: String,
    /// Its place among the stored columns, from 0. `None` for a field that each record finds by its name.
    pub index: Option<usize>,
    pub usage: Usage,
}

/// What a column is read for, which decides the form of its values.
#[derive(Clone, PartialEq)]
pub enum Usage {
    /// For a weight, a measure, a group or a key. Those go by a value's text.
    Design,
    /// For an expression. An empty cell and JSON's `null` are null, and text is whole however long it is.
    Operand { path: Vec<Step>, stored: ValueType },
    /// It is no column of the file, but the text of the whole record without its terminator.
    Record,
}

/// One step on the way to a value that may lie within others.
#[derive(Clone, PartialEq, Eq)]
pub enum Step {
    Name(String),
    /// The item of a list with this number, from 1.
    Item(u64),
}

/// What the values of an operand stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueType {
    /// Text from a file that has no types.
    Untyped,
    Text,
    /// Binary, which expressions treat as text.
    Bytes,
    /// The integer 0 or 1.
    Boolean,
    /// It is text if neither an integer nor a float can hold it.
    Number {
        is_whole: bool,
    },
    /// The days since 1970 began.
    Date,
    /// The time since then, in a unit that has this many digits after the seconds.
    Timestamp {
        digits: u32,
    },
    /// The time since midnight, likewise.
    Time {
        digits: u32,
    },
}

impl Column {
    pub fn new(name: &str, index: Option<usize>) -> Self {
        Self { name: name.to_owned(), index, usage: Usage::Design }
    }

    /// The same column as an operand, which this `path` has led to.
    pub fn into_operand(self, path: &[Step], stored: ValueType) -> Self {
        Self {
            name: Step::spell(path),
            usage: Usage::Operand { path: path.to_vec(), stored },
            ..self
        }
    }
}

impl Step {
    /// A path as it is written, such as `a.b[1]`.
    pub fn spell(path: &[Self]) -> String {
        let spell = |(at, step): (usize, &Self)| match step {
            Self::Name(name) if at == 0 => name.clone(),
            Self::Name(name) => format!(".{name}"),
            Self::Item(number) => format!("[{number}]"),
        };
        path.iter().enumerate().map(spell).collect()
    }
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
