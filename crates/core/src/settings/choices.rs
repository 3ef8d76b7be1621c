//! Choices that flags give by name.

use std::fmt::Display;

use crate::{Error, Result};

/// The one of `all` that displays as `name`, in any letter case.
pub fn choose<T: Copy + Display>(what: &str, all: &[T], name: &str) -> Result<T> {
    all.iter().copied().find(|choice| choice.to_string().eq_ignore_ascii_case(name)).ok_or_else(
        || {
            let known: Vec<_> = all.iter().map(T::to_string).collect();
            Error::usage(format!("no {what} is called {name:?}; choose from {}", known.join(", ")))
        },
    )
}
