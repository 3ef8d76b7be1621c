//! A note or a warning, with what a program needs to tell it from others.

use std::fmt::Display;

use crate::Error;

#[derive(Clone, Debug)]
pub struct Message {
    /// It is the same in every release, whatever the words are. `docs/logs.md` lists them all.
    pub code: &'static str,
    pub text: String,
    /// These two are as [`Error::path`] and [`Error::record`].
    pub file: Option<String>,
    pub record: Option<u64>,
}

impl Message {
    pub fn new(code: &'static str, text: impl Into<String>) -> Self {
        Self { code, text: text.into(), file: None, record: None }
    }

    /// Tells of an error that the run has got over. `outcome` follows the error's own words.
    pub fn of_error(code: &'static str, error: &Error, outcome: &str) -> Self {
        let file = error.path().map(|path| path.display().to_string());
        Self { code, text: format!("{error}{outcome}"), file, record: error.record() }
    }

    /// Puts a place in front of the text.
    pub fn at(self, place: impl Display) -> Self {
        Self { text: format!("{place}: {}", self.text), ..self }
    }

    /// Puts the name of a file in front of the text.
    pub fn in_file(self, name: impl Display) -> Self {
        Self { file: Some(name.to_string()), ..self.at(name) }
    }

    /// Notes the record that the text names.
    pub fn with_record(self, number: u64) -> Self {
        Self { record: Some(number), ..self }
    }
}
