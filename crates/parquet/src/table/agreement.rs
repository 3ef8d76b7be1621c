//! Whether the rows of two files can go into one output.

use super::tree::{Node, Shape, Table};

/// How `own` differs from the table of the file `other_name`, if it does. The names that writers
/// give to the insides of lists and maps do not count, and neither do field IDs.
pub(crate) fn difference(own: &Table, other: &Table, other_name: &str) -> Option<String> {
    Comparison { own, other, other_name }.fields("", 0, &own.fields, &other.fields)
}

struct Comparison<'a> {
    own: &'a Table,
    other: &'a Table,
    other_name: &'a str,
}

impl Comparison<'_> {
    /// Compares the fields of two structs, which are not null from the level `parent` on.
    fn fields(&self, front: &str, parent: u8, own: &[Node], other: &[Node]) -> Option<String> {
        let there = self.other_name;
        let path = |node: &Node| format!("{front}{}", node.name);
        let first_lacking = |among: &[Node], wanted: &[Node]| {
            let is_lacking = |node: &&Node| among.iter().all(|own| own.name != node.name);
            wanted.iter().find(is_lacking).map(path)
        };
        let is_alike = own.iter().map(|node| &node.name).eq(other.iter().map(|node| &node.name));
        if is_alike {
            let mut pairs = own.iter().zip(other);
            return pairs.find_map(|(own, other)| self.nodes(&path(own), parent, own, other));
        }
        Some(if let Some(name) = first_lacking(own, other) {
            format!("it lacks the column {name:?}, which {there} has")
        } else if let Some(name) = first_lacking(other, own) {
            format!("it has the column {name:?}, which {there} lacks")
        } else {
            let moved = own.iter().zip(other).find(|(own, other)| own.name != other.name);
            let name = moved.map(|(own, _)| own).or(own.last()).map(path).unwrap_or_default();
            format!("its column {name:?} stands at another place than in {there}")
        })
    }

    fn nodes(&self, path: &str, parent: u8, own: &Node, other: &Node) -> Option<String> {
        let describe = |table: &Table, node: &Node| {
            let presence = if node.defined_at > parent { "optional" } else { "required" };
            match node.shape {
                Shape::Scalar => {
                    format!("{presence} {}", table.leaves[node.leaves.start].type_name())
                }
                Shape::Struct(_) => format!("{presence} struct"),
                Shape::List { is_map: true, .. } => format!("{presence} map"),
                Shape::List { is_map: false, .. } => format!("{presence} list"),
            }
        };
        let (here, there) = (describe(self.own, own), describe(self.other, other));
        let level = own.defined_at;
        match (&own.shape, &other.shape) {
            _ if here != there => {
                Some(format!("its column {path:?} is {here}, but {there} in {}", self.other_name))
            }
            (Shape::Struct(own), Shape::Struct(other)) => {
                self.fields(&format!("{path}."), level, own, other)
            }
            (Shape::List { item, is_map, .. }, Shape::List { item: theirs, .. }) => {
                let path = format!("{path}[]");
                match (&item.shape, &theirs.shape) {
                    (Shape::Struct(own), Shape::Struct(other)) if *is_map => {
                        (own.iter().zip(other))
                            .find_map(|(own, other)| self.nodes(&path, level + 1, own, other))
                    }
                    _ => self.nodes(&path, level + 1, item, theirs),
                }
            }
            _ => None,
        }
    }
}
