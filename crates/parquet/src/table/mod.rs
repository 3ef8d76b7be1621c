//! What the columns mean, and the bytes in which a row travels through the engine.

mod agreement;
mod leaf;
mod names;
mod operand;
mod row;
mod tree;
mod view;

pub(super) use agreement::difference;
pub(super) use leaf::{Leaf, LogicalType};
pub(super) use names::find_leaf;
pub(super) use operand::{Operand, value_type};
pub(super) use row::{Cell, END_OF_CELL, Entry};
pub(super) use tree::{Node, Shape, Table};
pub(super) use view::{Projected, Projection, View, partition_cell, partition_field};
