//! Walks the cells of a row as nested values.

use drawlot_core::{Error, Result};

use super::leaf::Leaf;
use super::row::{Cell, Entry};
use super::tree::Node;
use crate::damage::damaged;

/// What is left of each cell of one row.
pub(crate) struct Cursor<'a>(Vec<Cell<'a>>);

fn disagreement() -> Error {
    damaged("the columns of a nested value disagree on its shape")
}

impl<'a> Cursor<'a> {
    /// The row at the start of `bytes`, which then hold what follows it.
    pub(crate) fn take<'b: 'a>(leaves: &'a [Leaf], bytes: &mut &'b [u8]) -> Self {
        let cell = |leaf| {
            let cell = Cell::new(leaf, bytes);
            *bytes = &bytes[bytes.len() - cell.after().len()..];
            cell
        };
        Self(leaves.iter().map(cell).collect())
    }

    /// Fails unless all of it has been passed.
    pub(crate) fn finish(&self) -> Result<()> {
        self.0.iter().all(|cell| cell.peek().is_none()).then_some(()).ok_or_else(disagreement)
    }

    /// The next value of a scalar, unless it is null.
    #[inline]
    pub(crate) fn next_value(&mut self, node: &Node) -> Result<Option<&'a [u8]>> {
        Ok(self.0[node.leaves.start].next().ok_or_else(disagreement)?.value)
    }

    /// The next entry of the first leaf of `node`. A struct with no fields has none.
    fn peek(&self, node: &Node) -> Option<Entry<'a>> {
        self.0[node.leaves.clone()].first()?.peek()
    }

    /// Whether a list, whose later items have this `repetition` level, has another.
    pub(crate) fn continues(&self, list: &Node, repetition: u8) -> bool {
        self.peek(list).is_some_and(|next| next.repetition == repetition)
    }

    /// If the next value of `node` is defined only below `level`, it is null or empty, and has one
    /// entry in each leaf. This passes those entries, and returns whether it has.
    pub(crate) fn pass_below(&mut self, node: &Node, level: u8) -> Result<bool> {
        let Some(first) = self.peek(node).filter(|first| first.definition < level) else {
            return Ok(node.leaves.is_empty());
        };
        let agrees =
            |cell: &mut Cell<'_>| cell.next().is_some_and(|own| own.definition == first.definition);
        self.0[node.leaves.clone()].iter_mut().all(agrees).then_some(true).ok_or_else(disagreement)
    }
}
