//! What the columns mean, and the bytes in which a row travels through the engine.

mod column;
mod cursor;
mod leaf;
mod mapping;
mod merge;
mod names;
mod numbers;
mod operand;
mod row;
mod tree;
mod view;

pub(super) use column::{Column, Kind, MOST_DIGITS, Scalar};
pub(super) use cursor::Cursor;
pub(super) use leaf::{Leaf, LogicalType};
pub(super) use mapping::{CellMap, CellOrigin, cast};
pub(super) use merge::Merger;
pub(super) use names::{find_leaf, find_path};
pub(super) use numbers::{NumberForm, SECONDS_IN_DAY, int96_nanoseconds};
pub(super) use operand::{Operand, value_type};
pub(super) use row::{Cell, END_OF_CELL, put_levels, put_value};
pub(super) use tree::{Node, Shape, Table};
pub(super) use view::{Origin, Projected, Projection, View, partition_cell, partition_column};
