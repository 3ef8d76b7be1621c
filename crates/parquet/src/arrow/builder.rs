//! Makes an array of Arrow from the cells of rows.

use std::collections::HashMap;

use arrow_buffer::{BooleanBufferBuilder, Buffer, NullBufferBuilder};
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType, Field};
use drawlot_core::{Error, Result};

use super::types::{children, number_form, width_of, with_children};
use crate::table::{Cursor, Leaf, Node, NumberForm, Shape};

/// What a dictionary takes for each value, beside two copies of that.
const DICTIONARY_ENTRY: usize = 64;

pub(super) struct Builder {
    data_type: DataType,
    validity: NullBufferBuilder,
    /// Its offsets or its views, if it has such.
    offsets: Vec<u8>,
    /// Its values, or the indices of a dictionary. A boolean takes a byte until the end.
    values: Vec<u8>,
    /// The values of a dictionary are its one child.
    children: Vec<Self>,
    indices: HashMap<Vec<u8>, u64>,
}

/// The most that one null takes, at any depth. Where a size is fixed, it takes as much as a value.
pub(super) fn null_bytes(data_type: &DataType) -> u64 {
    let inner = children(data_type).iter().map(|own| null_bytes(own.data_type()));
    let count = if let DataType::FixedSizeList(_, size) = *data_type { size as u64 } else { 1 };
    let own =
        width_of(data_type).map_or(u64::from(children(data_type).is_empty()), |width| width as u64);
    inner.fold(own, u64::saturating_add).saturating_mul(count)
}

impl Builder {
    pub(super) fn new(data_type: &DataType) -> Self {
        let children = match data_type {
            DataType::Dictionary(_, values) => vec![Self::new(values)],
            _ => children(data_type).iter().map(|own| Self::new(own.data_type())).collect(),
        };
        let (validity, offsets, values, indices) =
            (NullBufferBuilder::new(0), Vec::new(), Vec::new(), HashMap::new());
        let mut own =
            Self { data_type: data_type.clone(), validity, offsets, values, children, indices };
        own.put_offset();
        own
    }

    /// The memory for its rows, and that for its dictionaries.
    pub(super) fn held_bytes(&self) -> [usize; 2] {
        let own = [self.offsets.len() + self.values.len() + self.validity.len() / 8, 0];
        self.children.iter().map(Self::held_bytes).fold(own, |[rows, kept], [more, more_kept]| {
            match self.data_type {
                DataType::Dictionary(..) => {
                    [rows, 2 * more + DICTIONARY_ENTRY * self.indices.len()]
                }
                _ => [rows + more, kept + more_kept],
            }
        })
    }

    /// Each builder of a leaf within it, in order.
    pub(super) fn leaves(&mut self) -> Vec<&mut Self> {
        match children(&self.data_type) {
            [] => vec![self],
            _ => self.children.iter_mut().flat_map(Self::leaves).collect(),
        }
    }

    /// Ends a value, if its type has offsets.
    fn put_offset(&mut self) {
        use DataType::*;
        let end = self.children.first().map_or(self.values.len(), |items| items.validity.len());
        match self.data_type {
            Binary | Utf8 | List(_) | Map(..) => self.offsets.extend((end as u32).to_le_bytes()),
            LargeBinary | LargeUtf8 | LargeList(_) => {
                self.offsets.extend((end as u64).to_le_bytes())
            }
            _ => {}
        }
    }

    /// Appends the next value of `node` in a `row`.
    pub(super) fn append(
        &mut self,
        node: &Node,
        leaves: &[Leaf],
        row: &mut Cursor<'_>,
    ) -> Result<()> {
        match &node.shape {
            Shape::Scalar => match row.next_value(node)? {
                Some(value) => return self.append_value(&leaves[node.leaves.start], value),
                None => {
                    self.append_null();
                    return Ok(());
                }
            },
            _ if row.pass_below(node, node.defined_at)? => {
                self.append_null();
                return Ok(());
            }
            Shape::Struct(fields) => {
                self.children
                    .iter_mut()
                    .zip(fields)
                    .try_for_each(|(own, node)| own.append(node, leaves, row))?;
            }
            Shape::List { repetition, item, .. } => {
                let (mut has_more, mut count) = (!row.pass_below(node, node.defined_at + 1)?, 0);
                while has_more {
                    self.children[0].append(item, leaves, row)?;
                    (has_more, count) = (row.continues(node, *repetition), count + 1);
                }
                if matches!(self.data_type, DataType::FixedSizeList(_, size) if size != count) {
                    return Err(self.unfit(&leaves[node.leaves.start]));
                }
            }
        }
        self.validity.append_non_null();
        self.put_offset();
        Ok(())
    }

    fn unfit(&self, leaf: &Leaf) -> Error {
        let (column, data_type) = (&leaf.path, &self.data_type);
        Error::data(format!(
            "a value of the column {column:?} does not fit in Arrow's {data_type}; write Parquet"
        ))
    }

    fn append_null(&mut self) {
        let width = match &self.data_type {
            DataType::Boolean => 1,
            DataType::Dictionary(index, _) => width_of(index).unwrap_or(0),
            other => width_of(other).unwrap_or(0),
        };
        self.values.resize(self.values.len() + width, 0);
        match self.data_type {
            DataType::Struct(_) => self.children.iter_mut().for_each(Self::append_null),
            DataType::FixedSizeList(_, size) => {
                (0..size).for_each(|_| self.children[0].append_null())
            }
            DataType::BinaryView | DataType::Utf8View => self.offsets.extend([0; 16]),
            _ => self.put_offset(),
        }
        self.validity.append_null();
    }

    /// The index of a `value` in its dictionary, to which a new one is added.
    pub(super) fn index_of(&mut self, leaf: &Leaf, value: &[u8]) -> Result<u64> {
        if let Some(&index) = self.indices.get(value) {
            return Ok(index);
        }
        let index = self.indices.len() as u64;
        self.children.iter_mut().try_for_each(|values| values.append_value(leaf, value))?;
        self.indices.insert(value.into(), index);
        Ok(index)
    }

    fn append_value(&mut self, leaf: &Leaf, value: &[u8]) -> Result<()> {
        let written = match &self.data_type {
            DataType::Dictionary(index, _) => {
                let (form, index) = (number_form(index), self.index_of(leaf, value)?);
                form.and_then(|form| {
                    NumberForm::new(8, false, 0).convert(
                        &index.to_le_bytes(),
                        form,
                        &mut self.values,
                    )
                })
            }
            DataType::BinaryView | DataType::Utf8View => {
                let mut view = [0; 16];
                view[..4].copy_from_slice(&(value.len() as u32).to_le_bytes());
                if let Some(inline) = view[4..].get_mut(..value.len()) {
                    inline.copy_from_slice(value);
                } else {
                    view[4..8].copy_from_slice(&value[..4]);
                    view[12..].copy_from_slice(&(self.values.len() as u32).to_le_bytes());
                    self.values.extend_from_slice(value);
                }
                self.offsets.extend(view);
                Some(())
            }
            other => match NumberForm::of(leaf).zip(number_form(other)) {
                Some((from, to)) => from.convert(value, to, &mut self.values),
                None => {
                    self.values.extend_from_slice(value);
                    Some(())
                }
            },
        };
        written.ok_or_else(|| self.unfit(leaf))?;
        self.validity.append_non_null();
        self.put_offset();
        Ok(())
    }

    /// Takes its values away as an array. If it `keeps_dictionaries`, those stay for the next, and the array
    /// has their indices as plain integers.
    pub(super) fn finish(&mut self, keeps_dictionaries: bool) -> Result<ArrayData, ArrowError> {
        use DataType::*;
        let (len, nulls) = (self.validity.len(), self.validity.finish());
        let [offsets, values] =
            [&mut self.offsets, &mut self.values].map(|own| Buffer::from_vec(std::mem::take(own)));
        let (mut data_type, mut inner) = (self.data_type.clone(), Vec::new());
        match &self.data_type {
            Dictionary(index, _) if keeps_dictionaries => data_type = DataType::clone(index),
            _ => {
                inner = self
                    .children
                    .iter_mut()
                    .map(|own| own.finish(keeps_dictionaries))
                    .collect::<Result<_, _>>()?;
                let field = |(field, own): (&std::sync::Arc<Field>, &ArrayData)| {
                    Field::clone(field).with_data_type(own.data_type().clone())
                };
                data_type = with_children(
                    &data_type,
                    children(&data_type).iter().zip(&inner).map(field).collect(),
                );
                self.indices.clear();
            }
        }
        self.put_offset();
        let buffers = match data_type {
            Null => return Ok(ArrayData::new_null(&Null, len)),
            Struct(_) | FixedSizeList(..) => vec![],
            List(_) | LargeList(_) | Map(..) => vec![offsets],
            Binary | Utf8 | LargeBinary | LargeUtf8 | BinaryView | Utf8View => {
                vec![offsets, values]
            }
            Boolean => {
                let mut bits = BooleanBufferBuilder::new(len);
                values.iter().for_each(|&byte| bits.append(byte != 0));
                vec![bits.finish().into_inner()]
            }
            _ => vec![values],
        };
        ArrayData::builder(data_type)
            .len(len)
            .nulls(nulls)
            .buffers(buffers)
            .child_data(inner)
            .align_buffers(true)
            .build()
    }
}
