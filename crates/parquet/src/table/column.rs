//! A column's type as a value that can be compared, changed, and made into a field of a schema again.

use std::sync::Arc;

use drawlot_core::source::ComputedType;
use parquet::basic::{
    ConvertedType, LogicalType as Annotation, Repetition, TimeUnit, Type as Physical,
};
use parquet::errors::Result;
use parquet::schema::types::{Type, TypePtr};

use super::leaf::LogicalType;
use super::tree::{Node, Shape, Table};

/// The most digits in a decimal whose values can be converted.
pub(crate) const MOST_DIGITS: i32 = 76;

#[derive(Clone, PartialEq)]
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) is_nullable: bool,
    pub(crate) kind: Kind,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Kind {
    Scalar(Scalar),
    Struct(Vec<Column>, Option<Annotation>),
    /// The item of a map is a struct of `key` and `value`.
    List {
        item: Box<Column>,
        is_map: bool,
    },
}

/// What single values stand for, and how they are stored.
#[derive(Clone, PartialEq)]
pub(crate) struct Scalar {
    pub(crate) logical: LogicalType,
    pub(crate) physical: Physical,
    /// That of a fixed number of bytes.
    pub(crate) length: Option<i32>,
    pub(crate) annotation: Option<Annotation>,
}

impl Scalar {
    pub(crate) const INT64: LogicalType = LogicalType::Integer { bits: 64, is_signed: true };

    /// Values of this type, stored in the usual way. A float is a double.
    pub(crate) fn new(logical: LogicalType) -> Self {
        use LogicalType::*;
        use Physical::{BOOLEAN, BYTE_ARRAY, DOUBLE, INT32, INT64, INT96};
        let unit = |digits| match digits {
            3 => TimeUnit::MILLIS,
            6 => TimeUnit::MICROS,
            _ => TimeUnit::NANOS,
        };
        let (physical, annotation) = match logical {
            Boolean => (BOOLEAN, None),
            Integer { bits: 32, is_signed: true } => (INT32, None),
            Self::INT64 => (INT64, None),
            Integer { bits, is_signed } => {
                let physical = if bits == 64 { INT64 } else { INT32 };
                (physical, Some(Annotation::integer(bits as i8, is_signed)))
            }
            Float => (DOUBLE, None),
            Decimal { precision, scale } => {
                let annotation = Some(Annotation::decimal(scale, precision));
                match precision {
                    ..=9 => (INT32, annotation),
                    10..=18 => (INT64, annotation),
                    _ => {
                        return Self::fixed(
                            logical,
                            if precision > 38 { 32 } else { 16 },
                            annotation,
                        );
                    }
                }
            }
            Text => (BYTE_ARRAY, Some(Annotation::String)),
            Bytes => (BYTE_ARRAY, None),
            Uuid => return Self::fixed(logical, 16, Some(Annotation::Uuid)),
            Date => (INT32, Some(Annotation::Date)),
            Time { digits, is_utc } => {
                let physical = if digits == 3 { INT32 } else { INT64 };
                (physical, Some(Annotation::time(is_utc, unit(digits))))
            }
            Timestamp { digits, is_utc } => {
                (INT64, Some(Annotation::timestamp(is_utc, unit(digits))))
            }
            Int96 => (INT96, None),
            Interval => return Self::fixed(logical, 12, None),
            Null => (INT32, Some(Annotation::Unknown)),
        };
        Self { logical, physical, length: None, annotation }
    }

    pub(crate) fn fixed(logical: LogicalType, length: i32, annotation: Option<Annotation>) -> Self {
        Self { logical, physical: Physical::FIXED_LEN_BYTE_ARRAY, length: Some(length), annotation }
    }

    /// A float of this many bits.
    pub(crate) fn float(bits: u8) -> Self {
        match bits {
            16 => Self::fixed(LogicalType::Float, 2, Some(Annotation::Float16)),
            32 => Self { physical: Physical::FLOAT, ..Self::new(LogicalType::Float) },
            _ => Self::new(LogicalType::Float),
        }
    }

    pub(crate) fn float_bits(&self) -> u8 {
        match self.physical {
            Physical::DOUBLE => 64,
            Physical::FLOAT => 32,
            _ => 16,
        }
    }

    /// Whether both store the same things alike. Old and new writers annotate those differently.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        (self.logical, self.physical, self.length) == (other.logical, other.physical, other.length)
    }
}

impl Kind {
    pub(crate) fn of(logical: LogicalType) -> Self {
        Self::Scalar(Scalar::new(logical))
    }

    pub(crate) fn computed(kind: ComputedType) -> Self {
        Self::of(match kind {
            ComputedType::Text => LogicalType::Text,
            ComputedType::Boolean => LogicalType::Boolean,
            ComputedType::Integer => Scalar::INT64,
            ComputedType::Float => LogicalType::Float,
            ComputedType::Date => LogicalType::Date,
            ComputedType::Timestamp => LogicalType::Timestamp { digits: 6, is_utc: false },
            ComputedType::Time => LogicalType::Time { digits: 6, is_utc: false },
        })
    }

    pub(crate) fn list(item: Column) -> Self {
        Self::List { item: Box::new(Column { name: "element".into(), ..item }), is_map: false }
    }

    pub(crate) fn map(key: Column, value: Column) -> Self {
        let pair =
            vec![Column { name: "key".into(), ..key }, Column { name: "value".into(), ..value }];
        let item =
            Column { name: "key_value".into(), is_nullable: false, kind: Self::Struct(pair, None) };
        Self::List { item: Box::new(item), is_map: true }
    }

    /// Whether it has no type, since it holds only nulls.
    pub(crate) fn is_null(&self) -> bool {
        matches!(self, Self::Scalar(Scalar { logical: LogicalType::Null, .. }))
    }

    /// What a message calls it.
    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Scalar(own) if own.logical == LogicalType::Float => {
                format!("float{}", own.float_bits())
            }
            Self::Scalar(own) => own.logical.to_string(),
            Self::Struct(..) => "a struct".into(),
            Self::List { is_map, .. } => if *is_map { "a map" } else { "a list" }.into(),
        }
    }
}

impl Column {
    pub(crate) fn nullable(name: &str, kind: Kind) -> Self {
        Self { name: name.to_owned(), is_nullable: true, kind }
    }

    /// The top-level columns of a table.
    pub(crate) fn all(table: &Table) -> Vec<Self> {
        table.fields.iter().map(|node| Self::of(table, node, 0)).collect()
    }

    /// A `node` whose parent is present from this definition level on.
    pub(crate) fn of(table: &Table, node: &Node, parent: u8) -> Self {
        let level = node.defined_at;
        let kind = match &node.shape {
            Shape::Scalar => {
                let (leaf, column) =
                    (&table.leaves[node.leaves.start], table.descriptor.column(node.leaves.start));
                let usual = Scalar::new(leaf.logical_type).annotation;
                Kind::Scalar(Scalar {
                    logical: leaf.logical_type,
                    physical: leaf.physical,
                    length: (leaf.physical == Physical::FIXED_LEN_BYTE_ARRAY)
                        .then(|| column.type_length()),
                    annotation: column.logical_type_ref().cloned().or(usual),
                })
            }
            Shape::Struct(fields) => {
                let fields = fields.iter().map(|field| Self::of(table, field, level));
                Kind::Struct(fields.collect(), node.annotation.clone())
            }
            Shape::List { item, is_map, .. } => match Self::of(table, item, level + 1) {
                Self { kind: Kind::Struct(pair, _), .. } if *is_map => {
                    Kind::map(pair[0].clone(), pair[1].clone())
                }
                item => Kind::list(item),
            },
        };
        Self { name: node.name.clone(), is_nullable: level > parent, kind }
    }

    /// The names that lead to each leaf of some `columns`.
    pub(crate) fn leaf_paths(columns: &[Self]) -> Vec<Vec<&str>> {
        let mut all = Vec::new();
        for column in columns {
            let inner = match &column.kind {
                Kind::Scalar(_) => vec![Vec::new()],
                Kind::Struct(fields, _) => Self::leaf_paths(fields),
                Kind::List { item, .. } => Self::leaf_paths(std::slice::from_ref(item)),
            };
            all.extend(inner.into_iter().map(|path| [vec![&column.name[..]], path].concat()));
        }
        all
    }

    pub(crate) fn to_type(&self) -> Result<TypePtr> {
        let repetition = if self.is_nullable { Repetition::OPTIONAL } else { Repetition::REQUIRED };
        let types = |fields: &[Self]| fields.iter().map(Self::to_type).collect::<Result<Vec<_>>>();
        let (annotation, fields) = match &self.kind {
            Kind::Scalar(Scalar { logical, physical, length, annotation }) => {
                let leaf = Type::primitive_type_builder(&self.name, *physical)
                    .with_repetition(repetition)
                    .with_logical_type(annotation.clone())
                    .with_length(length.unwrap_or(-1));
                let leaf = match *logical {
                    LogicalType::Decimal { precision, scale } => {
                        leaf.with_precision(precision).with_scale(scale)
                    }
                    LogicalType::Interval => leaf.with_converted_type(ConvertedType::INTERVAL),
                    _ => leaf,
                };
                return leaf.build().map(Arc::new);
            }
            Kind::Struct(fields, annotation) => (annotation.clone(), types(fields)?),
            Kind::List { item, is_map } => {
                let (annotation, name, fields) = match &item.kind {
                    Kind::Struct(pair, _) if *is_map => {
                        (Annotation::Map, "key_value", types(pair)?)
                    }
                    _ => (Annotation::List, "list", vec![item.to_type()?]),
                };
                let items = Type::group_type_builder(name).with_repetition(Repetition::REPEATED);
                (Some(annotation), vec![Arc::new(items.with_fields(fields).build()?)])
            }
        };
        let group = Type::group_type_builder(&self.name).with_repetition(repetition);
        group.with_logical_type(annotation).with_fields(fields).build().map(Arc::new)
    }
}
