//! The narrowest type that holds all the values that have been seen.

use std::collections::{HashMap, HashSet};

use super::json::{Json, Opening, Plain};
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
    /// What comes before the value of each in a compact object that has them all in order.
    openings: Vec<Opening>,
}

/// The truth that a cell of a table stands for, if any.
pub fn truth_of(text: &str) -> Option<bool> {
    match text {
        "true" | "True" | "TRUE" => Some(true),
        "false" | "False" | "FALSE" => Some(false),
        _ => None,
    }
}

impl FromIterator<(String, DataType)> for Fields {
    fn from_iter<I: IntoIterator<Item = (String, DataType)>>(fields: I) -> Self {
        let mut own = Self::default();
        fields.into_iter().for_each(|(name, kind)| own.push(name, kind));
        own
    }
}

impl Fields {
    fn push(&mut self, name: String, kind: DataType) {
        self.openings.push(Opening::new(&name, self.list.is_empty()));
        self.places.insert(name.clone(), self.list.len());
        self.list.push((name, kind));
    }

    /// The place of a field. Most objects have theirs in one order, so the `likely` one is tried first.
    #[inline]
    fn find(&self, name: &str, likely: usize) -> Option<usize> {
        match self.list.get(likely) {
            Some((own, _)) if own == name => Some(likely),
            _ => self.places.get(name).copied(),
        }
    }

    /// As [`find`](Self::find), and it adds a field that is new.
    pub(super) fn place_of(&mut self, name: &str, likely: usize) -> usize {
        self.find(name, likely).unwrap_or_else(|| {
            self.push(name.into(), DataType::Null);
            self.list.len() - 1
        })
    }

    /// Lists the value of each field in an `object`, where a null is `None`. Returns false if the object has
    /// another name too, or one name twice.
    #[inline]
    pub fn list_values<'a>(
        &self,
        object: Json<'a>,
        values: &mut [Option<Json<'a>>],
    ) -> Result<bool> {
        let is_expected = object.for_each_expected(&self.openings, |place, value| {
            values[place] = Some(value).filter(|value| !value.is_null());
            Ok(())
        })?;
        if is_expected {
            return Ok(true);
        }
        values.fill(None);
        let (mut next, mut fits) = (0, true);
        object.for_each_part(|name, value| {
            match name.and_then(Json::text).and_then(|name| self.find(&name, next)) {
                Some(place) if values[place].is_none() => {
                    (values[place], next) =
                        (Some(value).filter(|value| !value.is_null()), place + 1);
                }
                _ => fits = false,
            }
            Ok(())
        })?;
        Ok(fits)
    }

    /// Returns false if the object is no struct, since it has a name twice or one that is no text.
    fn add(&mut self, object: Json<'_>, depth: usize, is_untyped: bool) -> Result<bool> {
        let (Self { list, openings, .. }, mut done) = (&mut *self, 0);
        let add = |place: usize, value| {
            done += 1;
            list[place].1.add(value, depth + 1, is_untyped)
        };
        if object.for_each_expected(openings, add)? {
            return Ok(true);
        }
        let (mut next, mut is_in_order, mut has_names) = (done, true, true);
        object.for_each_part(|name, value| {
            if done > 0 {
                done -= 1;
                return Ok(());
            }
            let Some(name) = name.and_then(Json::text) else {
                has_names = false;
                return Ok(());
            };
            let place = self.place_of(&name, next);
            (is_in_order, next) = (is_in_order && place >= next, place + 1);
            self.list[place].1.add(value, depth + 1, is_untyped)
        })?;
        let mut names = HashSet::new();
        if !is_in_order {
            object.for_each_part(|name, _| {
                has_names &= names.insert(name.and_then(Json::text));
                Ok(())
            })?;
        }
        Ok(has_names)
    }

    fn is_map(&self, depth: usize) -> bool {
        depth > 0 && self.list.len() > MOST_INNER_FIELDS
    }
}

impl DataType {
    /// Widens it to hold a `value` that lies within this many others.
    #[inline(always)]
    pub(super) fn add(&mut self, value: Json<'_>, depth: usize, is_untyped: bool) -> Result<()> {
        let holds_it = match (&*self, value.1) {
            (Self::Text, Plain::String) => true,
            (Self::Integer { .. }, Plain::Digits) => value.0.len() <= number::SURE_DIGITS,
            _ => false,
        };
        if holds_it { Ok(()) } else { self.widen(value, depth, is_untyped) }
    }

    fn widen(&mut self, value: Json<'_>, depth: usize, is_untyped: bool) -> Result<()> {
        // What lies within a cell is JSON, which has types of its own.
        let (first, is_untyped) = (value.0.as_bytes()[0], is_untyped && depth <= 1);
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
                return value.for_each_part(|_, value| item.add(value, depth + 1, is_untyped));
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
            _ if truth_of(text).is_some() => Self::Boolean,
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
            _ => *self = if is_untyped && depth <= 1 { Self::Text } else { Self::Json },
        }
    }

    /// Widens the type of a column of JSON for the `cells` of tables, as far as it can and stay what it is.
    pub(super) fn admit_cells(&mut self, cells: Self) {
        let mut both = self.clone();
        both.absorb(cells, 1, false);
        if !matches!(both, Self::Json) {
            *self = both;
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
