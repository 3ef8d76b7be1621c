//! The narrowest type that holds all the values that have been seen.

use std::collections::HashMap;

use super::json::Json;
use super::number;
use crate::Result;

/// What lies deeper than this is kept as JSON.
const DEEPEST: usize = 32;
/// Objects within a row that have more names than this between them are a map, and are kept as JSON.
const MOST_INNER_FIELDS: usize = 1024;

#[derive(Clone, Default)]
pub enum DataType {
    /// There has been no value but null.
    #[default]
    Null,
    Boolean,
    /// Of 64 bits, with a sign.
    Integer {
        fits_float: bool,
    },
    Float,
    Text,
    /// No other type holds them all, so each value is kept as the JSON that it is.
    Json,
    Struct(Fields),
    List(Box<DataType>),
}

/// Names with their types, in the order in which they were first seen.
#[derive(Clone, Default)]
pub struct Fields {
    pub list: Vec<(String, DataType)>,
    places: HashMap<String, usize>,
}

impl Fields {
    /// The place of a field. Most objects have theirs in one order, so the `likely` one is tried first.
    fn find(&self, name: &str, likely: usize) -> Option<usize> {
        match self.list.get(likely) {
            Some((own, _)) if own == name => Some(likely),
            _ => self.places.get(name).copied(),
        }
    }

    /// As [`find`](Self::find), and it adds a field that is new.
    pub(super) fn place_of(&mut self, name: &str, likely: usize) -> usize {
        self.find(name, likely).unwrap_or_else(|| {
            self.places.insert(name.into(), self.list.len());
            self.list.push((name.into(), DataType::Null));
            self.list.len() - 1
        })
    }

    /// The value of each field in an `object` that they have been inferred from. A null is `None`.
    pub fn values<'a>(&self, object: Json<'a>) -> Result<Vec<Option<Json<'a>>>> {
        let (mut values, mut next) = (vec![None; self.list.len()], 0);
        for (name, value) in object.members()? {
            let place = name.text().and_then(|name| self.find(&name, next)).expect("it was seen");
            (values[place], next) = (Some(value).filter(|value| !value.is_null()), place + 1);
        }
        Ok(values)
    }

    /// Returns false if the object is no struct, since it has a name twice or one that is no text.
    fn add(&mut self, object: Json<'_>, depth: usize, is_untyped: bool) -> Result<bool> {
        let members = object.members()?;
        let mut places = Vec::with_capacity(members.len());
        for (name, value) in members {
            let Some(name) = name.text() else { return Ok(false) };
            let place = self.place_of(&name, places.last().map_or(0, |last| last + 1));
            self.list[place].1.add(value, depth + 1, is_untyped)?;
            places.push(place);
        }
        places.sort_unstable();
        Ok(places.array_windows().all(|[one, next]| one != next))
    }

    fn is_map(&self, depth: usize) -> bool {
        depth > 0 && self.list.len() > MOST_INNER_FIELDS
    }
}

impl DataType {
    /// Widens it to hold a `value` that lies within this many others.
    pub(super) fn add(&mut self, value: Json<'_>, depth: usize, is_untyped: bool) -> Result<()> {
        let first = value.0.as_bytes()[0];
        if let Self::Null = self {
            match first {
                b'{' => *self = Self::Struct(Fields::default()),
                b'[' => *self = Self::List(Box::default()),
                _ => {}
            }
        }
        let own = match (&mut *self, first) {
            (Self::Struct(fields), b'{') if depth < DEEPEST => {
                if fields.add(value, depth, is_untyped)? && !fields.is_map(depth) {
                    return Ok(());
                }
                Self::Json
            }
            (Self::List(item), b'[') if depth < DEEPEST => {
                return value.items()?.try_for_each(|value| item.add(value, depth + 1, is_untyped));
            }
            (_, b'{') if depth == 0 => value.check().map(|()| Self::Json)?,
            (_, b'{' | b'[') => Self::Json,
            (Self::Text, b'"') if is_untyped => return Ok(()),
            (_, b'"') => match value.text() {
                Some(text) if is_untyped => Self::of_cell(&text),
                Some(_) => Self::Text,
                None => Self::Json,
            },
            (_, b'n') => return Ok(()),
            (_, b't' | b'f') => Self::Boolean,
            _ => number::type_of(value.0).unwrap_or(Self::Json),
        };
        self.absorb(own, depth, is_untyped);
        Ok(())
    }

    /// Some writers quote every cell, so an empty one may be a null in a column of any type.
    fn of_cell(text: &str) -> Self {
        match text {
            "" => Self::Null,
            "true" | "True" | "TRUE" | "false" | "False" | "FALSE" => Self::Boolean,
            _ => number::type_of(text).unwrap_or(Self::Text),
        }
    }

    /// Widens it to hold the values of a `later` type too.
    pub(super) fn absorb(&mut self, later: Self, depth: usize, is_untyped: bool) {
        match (&mut *self, later) {
            (_, Self::Null)
            | (Self::Boolean, Self::Boolean)
            | (Self::Text, Self::Text)
            | (Self::Float, Self::Float | Self::Integer { fits_float: true }) => {}
            (Self::Null, later) | (Self::Integer { fits_float: true }, later @ Self::Float) => {
                *self = later
            }
            (Self::Integer { fits_float }, Self::Integer { fits_float: later }) => {
                *fits_float &= later
            }
            (Self::List(item), Self::List(later)) => item.absorb(*later, depth + 1, is_untyped),
            (Self::Struct(fields), Self::Struct(later)) => {
                for (likely, (name, kind)) in later.list.into_iter().enumerate() {
                    let place = fields.place_of(&name, likely);
                    fields.list[place].1.absorb(kind, depth + 1, is_untyped);
                }
                if fields.is_map(depth) {
                    *self = Self::Json;
                }
            }
            _ => *self = if is_untyped { Self::Text } else { Self::Json },
        }
    }

    /// How many types of single values within it lie in a list.
    pub(super) fn listed_leaves(&self, is_in_list: bool) -> usize {
        match self {
            Self::List(item) => item.listed_leaves(true),
            Self::Struct(fields) => {
                fields.list.iter().map(|(_, kind)| kind.listed_leaves(is_in_list)).sum()
            }
            _ => is_in_list.into(),
        }
    }

    /// Shows `visit` each type of single values within it, with the names that lead there.
    pub(super) fn for_each_leaf(
        &self,
        path: &mut Vec<String>,
        visit: &mut impl FnMut(&[String], &Self),
    ) {
        match self {
            Self::List(item) => item.for_each_leaf(path, visit),
            Self::Struct(fields) if !fields.list.is_empty() => {
                for (name, kind) in &fields.list {
                    path.push(name.clone());
                    kind.for_each_leaf(path, visit);
                    path.pop();
                }
            }
            leaf => visit(path, leaf),
        }
    }
}
