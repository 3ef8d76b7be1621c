//! Widens a schema, and its metadata, until it holds the rows of one more file.

use arrow_schema::Schema as ArrowSchema;
use drawlot_core::Result;
use drawlot_core::source::Joining;

use super::TypedSchema;
use crate::arrow::{HintJoiner, fields_for};
use crate::key_values::{ARROW, arrow_schema, calendars_differ, join_geometries, set_arrow_schema};
use crate::metadata::{Field, KeyValue};
use crate::table::{Column, Merger};

impl TypedSchema {
    pub(super) fn join(&mut self, other: &Self, joining: Joining<'_>) -> Result<()> {
        self.is_joined = true;
        self.range_index = self.range_index.take().or_else(|| other.range_index.clone());
        if self.description.codecs.is_empty() {
            self.description.codecs.clone_from(&other.description.codecs);
        }
        let (ours, theirs) = (&self.description, &other.description);
        let is_same_table = ours.elements.fields == theirs.elements.fields;
        if is_same_table
            && ours.key_values == theirs.key_values
            && self.categories == other.categories
        {
            return Ok(());
        }
        let own_table = self.view()?.whole.clone();
        let their_table = if is_same_table { &own_table } else { &other.view()?.whole };
        let (ours, theirs) = (&mut self.description.key_values, &theirs.key_values);
        if self.mixed_calendars.is_none() {
            let mixed = own_table.leaves.iter().find(|leaf| calendars_differ(ours, theirs, leaf));
            self.mixed_calendars = mixed.map(|leaf| leaf.path.clone());
        }
        if self.meanings.is_empty() {
            self.meanings.add(joining.lead, &own_table, ours, &mut self.mismatches);
        }
        self.meanings.add(joining.file, their_table, theirs, &mut self.mismatches);
        for column in join_geometries(ours, theirs) {
            let what =
                format!("has another coordinate system or encoding than in {}", joining.lead);
            self.mismatches.add_clash(&[column], joining.file, &what);
        }
        let hints = |all: &[KeyValue]| arrow_schema(all).map(|schema| schema.fields);
        let (own_hints, their_hints) = (hints(ours), hints(theirs));
        if is_same_table && own_hints == their_hints && self.categories == other.categories {
            return Ok(());
        }

        let (own_columns, their_columns) = (Column::all(&own_table), Column::all(their_table));
        let mut columns = own_columns.clone();
        Merger { joining, mismatches: &mut self.mismatches, path: Vec::new() }
            .fields(&mut columns, their_columns.clone());
        self.set_columns(&own_columns, &columns)?;
        let reordered = self.join_categories([&columns, &own_columns, &their_columns], other);
        if own_hints.is_some() || their_hints.is_some() {
            let own = fields_for(&own_columns, &own_hints.unwrap_or_default());
            let theirs = fields_for(&their_columns, &their_hints.unwrap_or_default());
            let (mismatches, plain_columns) = (&mut self.mismatches, &mut self.plain_columns);
            let hints =
                HintJoiner { joining, mismatches, plain_columns }.fields(&[], &own, &theirs);
            let hints =
                hints.iter().filter(|own| !reordered.contains(own.name())).cloned().collect();
            let key_values = &mut self.description.key_values;
            let metadata = arrow_schema(key_values).map(|own| own.metadata).unwrap_or_default();
            set_arrow_schema(
                key_values,
                &ArrowSchema { fields: fields_for(&columns, &hints), metadata },
            );
            self.plain_columns.extend(reordered);
        } else {
            self.description.key_values.retain(|pair| pair.key != ARROW);
        }
        Ok(())
    }

    /// Puts the `columns` in the place of the `earlier` ones. Those that are the same keep their stored form.
    pub(super) fn set_columns(&mut self, earlier: &[Column], columns: &[Column]) -> Result<()> {
        if earlier == columns {
            return Ok(());
        }
        let elements = &mut self.description.elements;
        let mut fields = Field::of_columns(columns)?;
        for (at, column) in columns.iter().enumerate() {
            match earlier.get(at) {
                Some(own) if own == column => fields[at] = elements.fields[at].clone(),
                Some(own) if own.name == column.name && own.kind == column.kind => {}
                _ if earlier
                    .iter()
                    .any(|own| own.name == column.name && own.kind == column.kind) => {}
                _ => _ = self.retyped.insert(column.name.clone()),
            }
        }
        (*elements, self.view) = (elements.with_fields(fields), Default::default());
        Ok(())
    }

    /// Numbers the ordered categories of both by the leaves of the joined columns. Returns the top-level
    /// columns in which they differ.
    fn join_categories(
        &mut self,
        [joined, own, theirs]: [&[Column]; 3],
        other: &Self,
    ) -> Vec<String> {
        let (earlier, mut differing) = (std::mem::take(&mut self.categories), Vec::new());
        if earlier.is_empty() && other.categories.is_empty() {
            return differing;
        }
        let all = Column::leaf_paths(joined);
        for (columns, categories) in [(own, &earlier), (theirs, &other.categories)] {
            let paths = Column::leaf_paths(columns);
            for (&leaf, values) in categories {
                if let Some(leaf) = all.iter().position(|path| Some(path) == paths.get(leaf))
                    && self.categories.entry(leaf).or_insert_with(|| values.clone()) != values
                {
                    differing.push(all[leaf][0].to_owned());
                }
            }
        }
        differing
    }
}
