//! What the Parquet and Arrow files of one data set have in common: a table with typed columns.

mod admit;
mod stored;
mod writers;

use std::any::Any;
use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use drawlot_core::infer::JsonRows;
use drawlot_core::runtime::Run;
use drawlot_core::source::{
    Chosen, Column, Joining, Mismatches, Partitions, Projection, RecordWriter, Schema, Step,
    StoredColumns, WriteOptions, list_names, unlike_kinds,
};
use drawlot_core::{Format, Result};

use super::categories::Categories;
use super::damage::placed;
use super::key_values::{Meanings, named_range_index, rewrite};
use super::metadata::Description;
use super::render::TextWriter;
use super::table::{self, Operand, Origin, Projected, View, find_leaf, find_path, value_type};

#[derive(Clone, Default)]
pub(crate) struct TypedSchema {
    /// What messages call the data.
    pub(crate) name: String,
    description: Description,
    pub(crate) categories: Categories,
    partitions: Partitions,
    /// The first file is Arrow.
    is_arrow: bool,
    /// Other files follow it.
    is_joined: bool,
    mismatches: Mismatches,
    /// The top-level columns whose types have been widened, or that only later files have.
    retyped: BTreeSet<String>,
    /// Those that have lost an Arrow type, on which the files disagree.
    plain_columns: BTreeSet<String>,
    /// A column that the files store in different calendars.
    mixed_calendars: Option<String>,
    /// Those of all the files so far, once two of them differ in their metadata.
    meanings: Meanings,
    /// The name of a pandas index that some file keeps as a range.
    range_index: Option<String>,
    /// What `--columns` names.
    chosen: Vec<Chosen>,
    /// Most files are only compared with the first, byte for byte, and need none.
    view: OnceLock<Arc<View>>,
}

impl TypedSchema {
    pub(crate) fn new(name: &str, description: Description) -> Self {
        let range_index = named_range_index(&description.key_values);
        Self { name: name.to_owned(), description, range_index, ..Self::default() }
    }

    pub(crate) fn of_arrow(self) -> Self {
        Self { is_arrow: true, ..self }
    }

    pub(crate) fn view(&self) -> Result<&View> {
        if let Some(view) = self.view.get() {
            return Ok(view);
        }
        let view = View::new(&self.description.elements, &self.partitions, &self.chosen);
        view.map(|view| &**self.view.get_or_init(|| view.into()))
            .map_err(|error| placed(error, |error| error.in_file(&self.name)))
    }

    /// A schema with these `columns`. Those that it writes under the same names keep their metadata.
    pub(crate) fn with_columns(&self, columns: &[table::Column]) -> Result<Self> {
        let view = self.view()?;
        let earlier = table::Column::all(&view.written);
        let (elements, key_values) = (view.written.elements.clone(), self.written_metadata(view));
        let mut own =
            Self::new(&self.name, Description { elements, key_values, ..self.description.clone() });
        own.is_joined = true;
        own.set_columns(&earlier, columns)?;
        // Text may have values that are not among the ordered categories.
        let ordered =
            table::Column::leaf_paths(&earlier).into_iter().zip(self.written_categories(view));
        own.retyped
            .extend(ordered.filter(|own| own.1.is_some()).map(|(path, _)| path[0].to_owned()));
        own.forget_retyped(false).map(|()| own)
    }

    /// Takes what is said of the retyped columns out of the metadata. Unless it `keeps_hints`, that goes
    /// for the Arrow schema too.
    fn forget_retyped(&mut self, keeps_hints: bool) -> Result<()> {
        if self.retyped.is_empty() {
            return Ok(());
        }
        let (table, all) = (self.view()?.whole.clone(), &self.description.key_values);
        let projected = |(node, earlier_namesakes): (&table::Node, _)| Projected {
            earlier_namesakes,
            name: node.name.clone(),
            origin: if self.retyped.contains(&node.name) {
                Origin::Widened { keeps_hints }
            } else {
                Origin::Stored
            },
        };
        let columns =
            Vec::from_iter(table.fields.iter().zip(table.earlier_namesakes()).map(projected));
        self.description.key_values = rewrite(all, Some((&table, &columns)));
        Ok(())
    }

    /// Fails if the files disagree on the column or the field with this name.
    fn check(&self, name: &str) -> Result<()> {
        let path = find_path(&self.view()?.whole, name)?;
        self.mismatches.check(&Vec::from_iter(path.iter().map(|(_, node)| &node.name)))
    }
}

impl Schema for TypedSchema {
    fn format(&self) -> Format {
        if self.is_arrow { Format::Arrow } else { Format::Parquet }
    }

    fn stored(&self) -> Cow<'_, [u8]> {
        self.to_bytes().into()
    }

    fn note(&self) -> Option<String> {
        let columns = list_names(self.plain_columns.iter().cloned());
        (!columns.is_empty()).then(|| format!("the files' Arrow schemas differ in {columns}, so the output has only the Parquet types of those"))
    }

    fn warning(&self) -> Option<String> {
        Some(format!(
            "only some of the files store the column {:?} in Spark's old calendar, so its values before 1900 may \
             shift by days in an output; if it has any, sample those files apart",
            self.mixed_calendars.as_ref()?
        ))
    }

    fn admit(&mut self, other: &dyn Schema, joining: Joining<'_>) -> Result<()> {
        match (other as &dyn Any).downcast_ref::<Self>() {
            Some(other) => self.join(other, joining),
            None => Err(unlike_kinds(self, other, joining.lead)),
        }
    }

    fn arrange(&mut self, name: &str, partitions: &Partitions) -> Result<()> {
        self.forget_retyped(true)?;
        (self.partitions, self.view) = (partitions.clone(), OnceLock::new());
        self.view().map(drop).map(|()| self.name = name.to_owned())
    }

    fn check_agreement(&self) -> Result<()> {
        self.mismatches.check(&[""; 0])
    }

    fn project(&self, chosen: &[Chosen]) -> Result<Projection> {
        let own = Self { chosen: chosen.to_vec(), view: OnceLock::new(), ..self.clone() };
        let view = own.view()?;
        for path in view.paths.iter().filter(|path| !path.is_empty()) {
            let mut fields = &view.whole.fields[..];
            let mut names = Vec::new();
            for &at in path {
                names.push(&fields[at].name);
                fields = fields[at].fields();
            }
            self.mismatches.check(&names)?;
        }
        let rewriter = view.written_leaves.contains(&None).then(|| writers::computed_cells(view));
        Ok(Projection::new(own, rewriter, chosen))
    }

    fn column(&self, name: &str) -> Result<Column> {
        self.check(name)?;
        Ok(Column::new(name, Some(find_leaf(&self.view()?.whole, name)?)))
    }

    fn operand(&self, path: &[Step]) -> Result<Column> {
        let (name, table) = (Step::spell(&path[..1]), &self.view()?.whole);
        let Operand { leaf, .. } = Operand::find(table, path)?;
        let names = path.iter().take_while(|step| matches!(step, Step::Name(_))).count();
        self.check(&Step::spell(&path[..names])).or_else(|_| self.check(&name))?;
        Ok(Column::new(&name, Some(leaf)).into_operand(path, value_type(&table.leaves[leaf])))
    }

    fn column_names(&self) -> Vec<String> {
        self.view()
            .iter()
            .flat_map(|view| &view.whole.fields)
            .map(|field| field.name.clone())
            .collect()
    }

    fn stored_columns(&self, fields: &[Column], wants_records: bool) -> Option<StoredColumns> {
        let view = self.view().ok()?;
        let of_records = view.written_leaves.iter().flatten().copied().filter(|_| wants_records);
        let leaves = fields.iter().filter_map(|column| column.index).chain(of_records);
        let total = view.stored_leaves;
        Some(StoredColumns { numbers: leaves.filter(|&leaf| leaf < total).collect(), total })
    }

    fn json_rows(&self, run: &Run, _: bool) -> Result<Option<JsonRows>> {
        let table = self.view()?.written.clone();
        let names = table.fields.iter().map(|field| field.name.clone()).collect();
        let writer = Box::new(TextWriter::new(run.budget, table, None, self.name.clone(), false));
        Ok(Some(JsonRows { writer, names, is_untyped: false }))
    }

    fn writer(&self, run: &Run, write_options: WriteOptions) -> Result<Box<dyn RecordWriter>> {
        self.choose_writer(run, write_options)
    }
}
