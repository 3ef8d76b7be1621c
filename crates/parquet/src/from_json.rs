//! Makes rows of JSON into the rows of a typed table, once their types have been inferred.

use std::any::Any;
use std::sync::Arc;

use drawlot_core::infer::{DataType, Fields, InferredTable, Json, Row, RowEncoder, RowSource};
use drawlot_core::runtime::{Allowance, Run};
use drawlot_core::source::{Schema, clash};
use drawlot_core::{Error, Result};

use super::render::put_parsed;
use super::schema::TypedSchema;
use super::table::{
    Column, END_OF_CELL, Kind, LogicalType, Node, Scalar, Shape, Table, put_levels,
};

/// The memory for the two levels of an entry, in all the buffers that they pass through.
const ENTRY_BYTES: u64 = 8;

/// The schema of a table with the `inferred` columns, and what makes its rows. A column that the `typed`
/// files have keeps their type. Messages call the files that any other has its type from `inferred_from`.
pub fn schema_of_json(
    run: &Run,
    inferred: Arc<InferredTable>,
    typed: Option<&dyn Schema>,
    inferred_from: &str,
) -> Result<(Box<dyn Schema>, RowEncoder)> {
    let none = TypedSchema::default();
    let typed = typed.and_then(|own| (own as &dyn Any).downcast_ref()).unwrap_or(&none);
    let given = Column::all(&typed.view()?.written);
    let (columns, forms): (Vec<_>, Vec<_>) =
        inferred.columns().map(|(name, kind)| column(name, kind, &given)).unzip();
    let owner =
        |own: &Column| if find(&given, &own.name).is_some() { &typed.name } else { inferred_from };
    let owners = Vec::from_iter(columns.iter().map(|own| owner(own).to_owned()));
    let (schema, longest) = (typed.with_columns(&columns)?, run.budget.for_pages());
    let table = schema.view()?.written.clone();
    let encode = move |Row { json, source }: Row<'_>, out: &mut Vec<u8>| {
        let mut cells = Cells {
            table: &table,
            out,
            nested: Vec::new(),
            first_nested: 0,
            entries: 0,
            longest,
            is_untyped: source == RowSource::Table,
            is_typed: source == RowSource::Columnar,
            owner: "",
        };
        inferred.for_each_value(json, |at, value| {
            cells.owner = &owners[at];
            cells.put_column(&table.fields[at], &forms[at], value)
        })
    };
    Ok((Box::new(schema), Arc::new(encode)))
}

fn find<'a>(given: &'a [Column], name: &str) -> Option<&'a Kind> {
    given.iter().find(|own| own.name == name).map(|own| &own.kind).filter(|own| !own.is_null())
}

/// The column for values of this `kind`, or of the type that it has among the `given` ones. With it comes its
/// *form*: a type that has the same structs and lists, and says which values are kept as JSON.
fn column(name: &str, kind: &DataType, given: &[Column]) -> (Column, DataType) {
    let like = |own: &Column, kind| column(&own.name, kind, std::slice::from_ref(own));
    let of_fields = |(columns, forms): (Vec<Column>, Vec<DataType>), annotation| {
        let fields = columns.iter().map(|own| own.name.clone()).zip(forms).collect();
        (Kind::Struct(columns, annotation), DataType::Struct(fields))
    };
    let inner = if let DataType::Struct(fields) = kind { &fields.list[..] } else { &[] };
    let item = if let DataType::List(item) = kind { item } else { &DataType::Null };
    let (kind, form) = match (find(given, name), kind) {
        (Some(Kind::Struct(fields, annotation)), _) => {
            let kind_of =
                |name| inner.iter().find(|own| own.0 == name).map_or(&DataType::Null, |own| &own.1);
            let own = fields.iter().map(|own| like(own, kind_of(own.name.as_str())));
            let others =
                inner.iter().filter(|(name, _)| fields.iter().all(|own| own.name != *name));
            of_fields(
                own.chain(others.map(|(name, kind)| column(name, kind, &[]))).unzip(),
                annotation.clone(),
            )
        }
        (Some(Kind::List { item, is_map: true }), _) if let Kind::Struct(pair, _) = &item.kind => {
            let (value, form) = like(&pair[1], &DataType::Null);
            (Kind::map(pair[0].clone(), value), DataType::List(form.into()))
        }
        (Some(Kind::List { item: own, .. }), _) => {
            let (item, form) = like(own, item);
            (Kind::list(item), DataType::List(form.into()))
        }
        // Text gives no width to its whole numbers.
        (
            Some(Kind::Scalar(Scalar { logical: LogicalType::Integer { bits: ..64, .. }, .. })),
            DataType::Integer { .. },
        ) => (Kind::of(Scalar::INT64), DataType::Text),
        (Some(own), _) => (own.clone(), DataType::Text),
        (None, DataType::Struct(_)) if !inner.is_empty() => {
            of_fields(inner.iter().map(|(name, kind)| column(name, kind, &[])).unzip(), None)
        }
        (None, DataType::List(_)) => {
            let (item, form) = column("", item, &[]);
            (Kind::list(item), DataType::List(form.into()))
        }
        (None, DataType::Boolean) => (Kind::of(LogicalType::Boolean), DataType::Text),
        (None, DataType::Integer { .. }) => (Kind::of(Scalar::INT64), DataType::Text),
        (None, DataType::Float) => (Kind::of(LogicalType::Float), DataType::Text),
        // Parquet has no struct without fields.
        (None, DataType::Json | DataType::Struct(_)) => {
            (Kind::of(LogicalType::Text), DataType::Json)
        }
        (None, _) => (Kind::of(LogicalType::Text), DataType::Text),
    };
    (Column::nullable(name, kind), form)
}

/// Writes the cells of one row.
struct Cells<'a> {
    table: &'a Table,
    out: &'a mut Vec<u8>,
    /// The items of a list add to several cells by turns. So those of a column that has more than one
    /// leaf are put together here, from the leaf with the number `first_nested` on.
    nested: Vec<Vec<u8>>,
    first_nested: usize,
    /// Short items of a wide list make a row far longer than its JSON, so its entries are counted.
    entries: u64,
    longest: Allowance,
    /// The present value is a cell of a table, whose text may stand for any type.
    is_untyped: bool,
    /// The row is from Parquet or Arrow. Only there is a string known to be the Base64 of some bytes.
    is_typed: bool,
    /// What messages call the files that the present column has its type from.
    owner: &'a str,
}

impl Cells<'_> {
    #[inline(always)]
    fn put_column(&mut self, node: &Node, form: &DataType, value: Option<Json<'_>>) -> Result<()> {
        self.first_nested = node.leaves.start + 1;
        if let Shape::Scalar = node.shape {
            return self.put_scalar(node, form, value, 0);
        }
        self.put_nested_column(node, form, value)
    }

    fn put_nested_column(
        &mut self,
        node: &Node,
        form: &DataType,
        value: Option<Json<'_>>,
    ) -> Result<()> {
        self.nested.resize(node.leaves.len() - 1, Vec::new());
        let is_untyped = std::mem::take(&mut self.is_untyped);
        self.put(node, form, value.filter(|own| !is_untyped || own.0 != "\"\""), 0)?;
        self.is_untyped = is_untyped;
        // The first cell has gone straight to the row.
        let cells = [Vec::new()].into_iter().chain(self.nested.drain(..));
        for (leaf, cell) in self.table.leaves[node.leaves.clone()].iter().zip(cells) {
            self.out.extend(cell);
            self.out.extend(leaf.is_repeated().then_some(END_OF_CELL));
        }
        Ok(())
    }

    fn put(
        &mut self,
        node: &Node,
        form: &DataType,
        value: Option<Json<'_>>,
        repetition: u8,
    ) -> Result<()> {
        let Some(value) = value.filter(|value| !value.is_null()) else {
            self.put_levels(node, repetition, node.defined_at - 1);
            return Ok(());
        };
        match (&node.shape, form, value.0.as_bytes()[0]) {
            (Shape::Scalar, ..) => self.put_scalar(node, form, Some(value), repetition),
            (Shape::Struct(nodes), DataType::Struct(fields), b'{') => {
                self.put_fields(node, nodes, fields, value, repetition)
            }
            (Shape::List { repetition: further, item, is_map }, DataType::List(form), first)
                if first == if *is_map { b'{' } else { b'[' } =>
            {
                let mut next = repetition;
                value.for_each_part(|name, value| {
                    match (name, item.fields()) {
                        (Some(name), [key, item]) => {
                            self.is_untyped = true;
                            self.put_scalar(key, &DataType::Text, Some(name), next)?;
                            self.is_untyped = false;
                            self.put(item, form, Some(value), next)?;
                        }
                        _ => self.put(item, form, Some(value), next)?,
                    }
                    next = *further;
                    self.longest.check(ENTRY_BYTES * self.entries, "converting a record")
                })?;
                if next != *further {
                    self.put_levels(node, repetition, node.defined_at);
                }
                Ok(())
            }
            _ => Err(self.misfit(node, form, value)),
        }
    }

    fn put_fields(
        &mut self,
        node: &Node,
        nodes: &[Node],
        fields: &Fields,
        value: Json<'_>,
        repetition: u8,
    ) -> Result<()> {
        let mut values = vec![None; fields.list.len()];
        if !fields.list_values(value, &mut values)? {
            return Err(self.misfit(node, &DataType::Null, value));
        }
        let mut all = nodes.iter().zip(&fields.list).zip(values);
        all.try_for_each(|((node, (_, form)), value)| self.put(node, form, value, repetition))
    }

    #[inline(always)]
    fn put_scalar(
        &mut self,
        node: &Node,
        form: &DataType,
        value: Option<Json<'_>>,
        repetition: u8,
    ) -> Result<()> {
        let (leaf, is_json) =
            (&self.table.leaves[node.leaves.start], matches!(form, DataType::Json));
        let string = value.filter(|_| !is_json).and_then(Json::text);
        // Some writers quote every cell, so an empty one may be a null in a column of any type.
        let may_be_empty = matches!(leaf.logical_type, LogicalType::Text | LogicalType::Bytes);
        let is_empty = self.is_untyped
            && !may_be_empty
            && string.as_deref() == Some("")
            && leaf.max_repetition == 0;
        let Some(value) = value.filter(|_| !is_empty) else {
            self.put_levels(node, repetition, node.defined_at - 1);
            return Ok(());
        };
        let is_bare = match leaf.logical_type {
            LogicalType::Boolean | LogicalType::Integer { .. } => true,
            // JSON has only finite numbers, and many writers put a decimal in a string.
            LogicalType::Float => {
                string.as_ref().is_none_or(|own| own.bytes().any(|byte| byte.is_ascii_digit()))
            }
            LogicalType::Decimal { .. } => string.is_none(),
            _ => is_json,
        };
        let suits = match leaf.logical_type {
            LogicalType::Bytes => self.is_typed,
            _ if self.is_untyped => !is_json,
            _ => is_bare == string.is_none(),
        };
        self.entries += 1;
        let cell = self.cell(node.leaves.start);
        put_levels(cell, leaf, repetition, node.defined_at);
        let written = suits.then(|| put_parsed(cell, leaf, string.as_deref().unwrap_or(value.0)));
        written.flatten().ok_or_else(|| self.misfit(node, form, value))
    }

    #[cold]
    fn misfit(&self, node: &Node, form: &DataType, value: Json<'_>) -> Error {
        let is_top = self.table.fields.iter().any(|own| std::ptr::eq(own, node));
        let name = if is_top { &node.name } else { &self.table.leaves[node.leaves.start].path };
        let kind = match form {
            DataType::Json => "of several types".into(),
            _ => Column::of(self.table, node, 0).kind.describe(),
        };
        Error::data(clash(name, &format!("has {:.60}, but is {kind} in {}", value.0, self.owner)))
    }

    /// Starts an entry in each leaf of a `node`.
    fn put_levels(&mut self, node: &Node, repetition: u8, definition: u8) {
        self.entries += node.leaves.len() as u64;
        for (at, leaf) in node.leaves.clone().zip(&self.table.leaves[node.leaves.clone()]) {
            put_levels(self.cell(at), leaf, repetition, definition);
        }
    }

    #[inline]
    fn cell(&mut self, leaf: usize) -> &mut Vec<u8> {
        match leaf.checked_sub(self.first_nested) {
            Some(at) => &mut self.nested[at],
            None => self.out,
        }
    }
}
