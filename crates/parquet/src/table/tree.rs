//! The fields of a table as users see them: structs, lists and maps above the leaf columns.

use std::ops::Range;

use drawlot_blocks::Device;
use drawlot_core::Result;
use parquet::basic::{ConvertedType, LogicalType, Repetition};
use parquet::file::metadata::ParquetMetaDataReader;
use parquet::schema::types::{SchemaDescPtr, Type};

use super::column::Column;
use super::leaf::Leaf;
use crate::damage::{guarded, placed};
use crate::metadata::{Elements, Field, Footer, Writer};

pub(crate) struct Table {
    pub(crate) elements: Elements,
    pub(crate) descriptor: SchemaDescPtr,
    pub(crate) fields: Vec<Node>,
    pub(crate) leaves: Vec<Leaf>,
}

pub(crate) struct Node {
    pub(crate) name: String,
    /// What the log of a table knows it by.
    pub(crate) id: Option<i32>,
    /// Below this definition level, it is null.
    pub(crate) defined_at: u8,
    pub(crate) leaves: Range<usize>,
    pub(crate) shape: Shape,
    /// What a struct stands for, such as a variant.
    pub(crate) annotation: Option<LogicalType>,
    /// It is the item of a map.
    pub(crate) is_pair: bool,
}

impl Node {
    /// The place of the one among some `siblings` that holds the leaf with this number.
    pub(crate) fn holding(siblings: &[Self], leaf: usize) -> usize {
        siblings.partition_point(|node| node.leaves.end <= leaf)
    }

    /// Those of a struct. Any other node has none.
    pub(crate) fn fields(&self) -> &[Self] {
        if let Shape::Struct(fields) = &self.shape { fields } else { &[] }
    }
}

pub(crate) enum Shape {
    Scalar,
    Struct(Vec<Node>),
    /// Each item after the first has this repetition level. A map is a list of pairs.
    List {
        repetition: u8,
        item: Box<Node>,
        is_map: bool,
    },
}

impl Table {
    pub(crate) fn new(elements: Elements) -> Result<Self> {
        let footer = Writer::whole(|out| elements.write(out));
        let descriptor = guarded(|| ParquetMetaDataReader::decode_schema(&footer))?;
        let leaves = descriptor.columns().iter().map(|column| Leaf::new(column)).collect();
        let mut builder = Builder { next_leaf: 0 };
        let top = descriptor.root_schema().get_fields();
        let fields = top.iter().map(|field| builder.field(field, Levels::default())).collect();
        Ok(Self { elements, descriptor, fields, leaves })
    }

    pub(crate) fn of_columns(columns: &[Column]) -> Result<Self> {
        Self::new(Elements::default().with_fields(Field::of_columns(columns)?))
    }

    /// The columns that one file stores.
    pub(crate) fn of_file(footer: &Footer, device: &Device) -> Result<Self> {
        Self::new(footer.description.elements.clone())
            .map_err(|error| placed(error, |error| error.in_file(device.name())))
    }
}

/// The levels of a value that is present.
#[derive(Clone, Copy, Default)]
struct Levels {
    definition: u8,
    repetition: u8,
}

struct Builder {
    next_leaf: usize,
}

fn repetition_of(field: &Type) -> Repetition {
    let info = field.get_basic_info();
    if info.has_repetition() { info.repetition() } else { Repetition::REQUIRED }
}

impl Builder {
    /// A field whose parent has these levels.
    fn field(&mut self, field: &Type, parent: Levels) -> Node {
        let node = match repetition_of(field) {
            Repetition::REQUIRED => self.value(field, parent),
            Repetition::OPTIONAL => {
                self.value(field, Levels { definition: parent.definition + 1, ..parent })
            }
            Repetition::REPEATED => {
                self.list(field.name(), parent, false, |this, item| this.value(field, item))
            }
        };
        let info = field.get_basic_info();
        Node { id: info.has_id().then(|| info.id()), ..node }
    }

    fn list(
        &mut self,
        name: &str,
        own: Levels,
        is_map: bool,
        item: impl FnOnce(&mut Self, Levels) -> Node,
    ) -> Node {
        let levels = Levels { definition: own.definition + 1, repetition: own.repetition + 1 };
        let item = Box::new(item(self, levels));
        let leaves = item.leaves.clone();
        let shape = Shape::List { repetition: levels.repetition, item, is_map };
        Node {
            name: name.to_owned(),
            id: None,
            defined_at: own.definition,
            leaves,
            shape,
            annotation: None,
            is_pair: false,
        }
    }

    /// One value of a field, whatever the field's own repetition.
    fn value(&mut self, field: &Type, own: Levels) -> Node {
        use ConvertedType::{LIST, MAP, MAP_KEY_VALUE};
        let children = if field.is_group() { field.get_fields() } else { &[] };
        let (LIST | MAP | MAP_KEY_VALUE, [repeated]) =
            (field.get_basic_info().converted_type(), children)
        else {
            return self.plain_value(field, own);
        };
        if repetition_of(repeated) != Repetition::REPEATED {
            return self.plain_value(field, own);
        }
        let inner = if repeated.is_group() { repeated.get_fields() } else { &[] };
        let is_list = field.get_basic_info().converted_type() == LIST;
        // Old writers have no level between a list and its items. These rules tell their lists apart.
        let is_item_itself = repeated.name() == "array"
            || repeated.name().strip_suffix("_tuple") == Some(field.name())
            || inner.iter().any(|only| repetition_of(only) == Repetition::REPEATED);
        let is_map = !is_list && inner.len() == 2;
        self.list(field.name(), own, is_map, |this, item| match inner {
            [only] if !is_item_itself => this.field(only, item),
            _ if is_map => Node { is_pair: true, ..this.plain_value(repeated, item) },
            _ => this.value(repeated, item),
        })
    }

    /// A scalar or a struct.
    fn plain_value(&mut self, field: &Type, own: Levels) -> Node {
        let first = self.next_leaf;
        let shape = if field.is_group() {
            Shape::Struct(field.get_fields().iter().map(|child| self.field(child, own)).collect())
        } else {
            self.next_leaf += 1;
            Shape::Scalar
        };
        let (name, leaves) = (field.name().to_owned(), first..self.next_leaf);
        let annotation = field.get_basic_info().logical_type_ref();
        let annotation = annotation.filter(|own| matches!(own, LogicalType::Variant(_))).cloned();
        Node {
            name,
            id: None,
            defined_at: own.definition,
            leaves,
            shape,
            annotation,
            is_pair: false,
        }
    }
}
