//! What is read of each row of one file: some fields, and then the cells of its record, if that is wanted.

use drawlot_core::Result;
use drawlot_core::source::{Base, Column, ReadSpec, Usage};

use crate::table::{CellMap, CellOrigin, Leaf, Operand, Table, View};

pub(crate) struct RowLayout<'a> {
    /// Each is a leaf, and for an expression also the way to its value.
    pub(crate) fields: Vec<(&'a Leaf, Option<Operand>)>,
    /// One for each field, and then one for each cell of the record.
    pub(crate) cells: Vec<CellOrigin>,
    pub(crate) base: Base,
}

impl<'a> RowLayout<'a> {
    /// For the file with this `name`, which stores the columns of `file`.
    pub(crate) fn new(
        view: &'a View,
        spec: ReadSpec<'_>,
        name: &str,
        file: &Table,
    ) -> Result<Self> {
        let leaves: Vec<_> = spec.fields.iter().filter_map(|column| column.index).collect();
        let field = |(column, &leaf): (&Column, &usize)| {
            let operand = match &column.usage {
                Usage::Operand { path, .. } => Some(Operand::find(&view.whole, path)?),
                _ => None,
            };
            Ok((&view.whole.leaves[leaf], operand))
        };
        let fields = spec.fields.iter().zip(&leaves).map(field).collect::<Result<_>>()?;
        Ok(Self {
            fields,
            cells: view.origins(&leaves, spec.wants_records, name, file),
            base: spec.base,
        })
    }

    /// The file's leaves that are read, each with what must be done to its cells.
    pub(crate) fn stored(&self) -> impl Iterator<Item = (usize, Option<&CellMap>)> {
        self.cells.iter().filter_map(|cell| match cell {
            CellOrigin::Stored(leaf, map) => Some((*leaf, map.as_deref())),
            CellOrigin::Constant(_) => None,
        })
    }
}
