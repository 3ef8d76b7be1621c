//! The columns of all the rows that are converted, and each row's values in them.

use std::borrow::Cow;

use super::json::Json;
use super::types::{DataType, Fields};
use crate::{Error, Result};

/// The most columns of single values that a converted table has.
const MOST_LEAVES: usize = 16 << 10;
/// The one column of rows that are not all objects.
const WHOLE_ROW: &str = "value";

#[derive(Clone)]
pub struct InferredTable {
    row: DataType,
    is_untyped: bool,
}

/// How many columns of single values a table has, how many of them lie in lists, and how long all their names are.
#[derive(Default)]
pub struct Width {
    pub leaves: usize,
    pub listed: usize,
    pub name_bytes: usize,
}

/// A single value, in the type of its column.
pub enum Scalar<'a> {
    Null,
    Boolean(bool),
    /// It comes with the text that it was written as.
    Integer(i64, Cow<'a, str>),
    Float(f64, Cow<'a, str>),
    Text(Cow<'a, str>),
}

impl InferredTable {
    /// A table with no rows, and with the columns that a header `names`.
    pub fn new(names: &[String], is_untyped: bool) -> Self {
        let fields = names.iter().map(|name| (name.clone(), DataType::Null)).collect();
        Self {
            row: if names.is_empty() { DataType::Null } else { DataType::Struct(fields) },
            is_untyped,
        }
    }

    /// Adds the columns of the `cells` of tables to those of JSON. Where they cannot share a type, that of
    /// JSON stays. `None` unless all the rows are objects.
    pub fn with_cells(mut self, cells: Self) -> Option<Self> {
        let fields = |row| match row {
            DataType::Null => Some(Fields::default()),
            DataType::Struct(fields) => Some(fields),
            _ => None,
        };
        let mut own = fields(self.row)?;
        for (name, kind) in fields(cells.row)?.list {
            let place = own.place_of(&name, 0);
            own.list[place].1.admit_cells(kind);
        }
        self.row = DataType::Struct(own);
        Some(self)
    }

    /// A table whose rows are only checked, and stay the JSON that they are.
    pub fn of_json() -> Self {
        Self { row: DataType::Json, is_untyped: false }
    }

    pub fn add(&mut self, row: Json<'_>) -> Result<()> {
        self.row.add(row, 0, self.is_untyped)
    }

    /// Adds the rows of a `later` table, unless that makes too many columns.
    pub fn absorb(&mut self, later: Self) -> Result<()> {
        self.row.absorb(later.row, 0, self.is_untyped);
        if self.width().leaves <= MOST_LEAVES {
            return Ok(());
        }
        Err(Error::limit(format!(
            "the drawn records have over {MOST_LEAVES} different fields, which are too many to convert; \
             write them in their own format"
        )))
    }

    pub fn width(&self) -> Width {
        let mut width = Width { listed: self.row.listed_leaves(false), ..Width::default() };
        self.row.for_each_leaf(&mut Vec::new(), &mut |path, _| {
            width.leaves += 1;
            width.name_bytes += path.last().map_or(0, String::len);
        });
        width
    }

    /// Its fields, if every row is an object.
    fn fields(&self) -> Option<&Fields> {
        match &self.row {
            DataType::Struct(fields) if !fields.list.is_empty() => Some(fields),
            _ => None,
        }
    }

    pub fn columns(&self) -> impl Iterator<Item = (&str, &DataType)> {
        let fields = self.fields().map_or(&[][..], |fields| &fields.list);
        let whole = fields.is_empty().then_some((WHOLE_ROW, &self.row));
        fields.iter().map(|(name, kind)| (&name[..], kind)).chain(whole)
    }

    /// Shows `visit` the place of each of its columns, and its value in one of its rows. A null is `None`.
    #[inline]
    pub fn for_each_value<'a>(
        &self,
        row: Json<'a>,
        mut visit: impl FnMut(usize, Option<Json<'a>>) -> Result<()>,
    ) -> Result<()> {
        let row = Some(row).filter(|row| !row.is_null());
        let Some(fields) = self.fields() else { return visit(0, row) };
        // The values of most rows need no allocation.
        let (mut few, mut many) = ([None; 16], Vec::new());
        let values = few.get_mut(..fields.list.len()).unwrap_or_else(|| {
            many.resize(fields.list.len(), None);
            &mut many
        });
        if !row.map_or(Ok(true), |row| fields.list_values(row, values))? {
            return Err(Error::data("a row has two columns of one name"));
        }
        values.iter().enumerate().try_for_each(|(at, &value)| visit(at, value))
    }

    /// The paths of the columns whose values are kept as JSON. That of a whole row is empty.
    pub fn json_columns(&self) -> Vec<String> {
        let mut paths = Vec::new();
        self.row.for_each_leaf(&mut Vec::new(), &mut |path, kind| {
            paths.extend(matches!(kind, DataType::Json).then(|| path.join(".")));
        });
        paths
    }
}

impl DataType {
    /// A `value` that it has been inferred from. One that is no single value stays JSON.
    #[inline]
    pub fn scalar<'a>(&self, value: Json<'a>) -> Scalar<'a> {
        let text = match self {
            Self::Json | Self::Struct(_) | Self::List(_) => return Scalar::Text(value.0.into()),
            _ => value.text().unwrap_or(value.0.into()),
        };
        match self {
            Self::Boolean if !text.is_empty() => Scalar::Boolean(text.starts_with(['t', 'T'])),
            Self::Integer { .. } => {
                text.parse().map_or(Scalar::Null, |number| Scalar::Integer(number, text))
            }
            Self::Float => text.parse().map_or(Scalar::Null, |number| Scalar::Float(number, text)),
            Self::Boolean => Scalar::Null,
            _ => Scalar::Text(text),
        }
    }
}
