//! Finds the column that the user means by a name or a number.

use drawlot_core::source::list_names;
use drawlot_core::{Error, Result};

use super::tree::{Node, Shape, Table};

/// Adds the nodes that `path` leads to. `a.b` is the field `b` of the struct `a`, or a field whose
/// name has the dot in it.
fn search<'a>(
    fields: &'a [Node],
    path: &str,
    spell: fn(&str) -> String,
    found: &mut Vec<&'a Node>,
) {
    for field in fields {
        match (path.strip_prefix(&spell(&field.name)), &field.shape) {
            (Some(""), _) => found.push(field),
            (Some(rest), Shape::Struct(inner)) if rest.starts_with('.') => {
                search(inner, &rest[1..], spell, found);
            }
            _ => {}
        }
    }
}

/// Finds a field by its exact name, then ignoring case and surrounding spaces, then as the number of
/// one of these, from 1.
pub(super) fn find_field<'a>(fields: &'a [Node], name: &str) -> Result<&'a Node> {
    let mut found = Vec::new();
    for spell in [str::to_owned as fn(&str) -> String, |name| name.trim().to_lowercase()] {
        if found.is_empty() {
            search(fields, &spell(name), spell, &mut found);
        }
    }
    let numbered = name.parse().ok().and_then(|number: usize| fields.get(number.checked_sub(1)?));
    match (&found[..], numbered) {
        (&[field], _) | (&[], Some(field)) => Ok(field),
        ([], None) => {
            let listed = list_names(fields.iter().map(|field| field.name.clone()));
            Err(Error::usage(format!("there is no column {name:?}; the columns are {listed}")))
        }
        _ => Err(Error::usage(format!("several columns are called {name:?}; give the number"))),
    }
}

/// Each field on the way to the one that [`find_field`] finds, with its place among its siblings.
pub(crate) fn find_path<'a>(table: &'a Table, name: &str) -> Result<Vec<(usize, &'a Node)>> {
    fn descend<'a>(fields: &'a [Node], wanted: &Node) -> Option<Vec<(usize, &'a Node)>> {
        fields.iter().enumerate().find_map(|(at, field)| {
            let inner = if std::ptr::eq(field, wanted) {
                Vec::new()
            } else {
                descend(field.fields(), wanted)?
            };
            Some([vec![(at, field)], inner].concat())
        })
    }
    Ok(descend(&table.fields, find_field(&table.fields, name)?).expect("it lies among the fields"))
}

/// The number of the leaf that has one value for each row under this name.
pub(crate) fn find_leaf(table: &Table, name: &str) -> Result<usize> {
    let field = find_field(&table.fields, name)?;
    let kind = match &field.shape {
        Shape::Scalar => return Ok(field.leaves.start),
        Shape::Struct(fields) => {
            let paths = fields.iter().map(|inner| format!("{name}.{}", inner.name));
            format!("a struct; name one of its fields: {}", list_names(paths))
        }
        Shape::List { is_map: true, .. } => "a map, and a single value is needed".into(),
        Shape::List { is_map: false, .. } => "a list, and a single value is needed".into(),
    };
    Err(Error::usage(format!("the column {name:?} is {kind}")))
}
