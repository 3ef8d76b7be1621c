//! Holds files to one schema, a file at a time and in order. A table may be in several *families* of formats,
//! whose schemas are joined apart until the end.

use std::sync::Arc;

use drawlot_core::runtime::Run;
use drawlot_core::source::{Joining, Partitions, Schema};

use super::mixed::{MixedSchema, Part};
use crate::{Error, Format, Message, Result};

/// The files so far whose formats are read alike.
pub(crate) struct Family {
    pub(crate) schema: Box<dyn Schema>,
    /// The name of the file that the others are held to.
    pub(crate) lead: String,
    /// None of them has a record, and perhaps not even a header.
    pub(crate) is_empty: bool,
    pub(crate) is_blank: bool,
}

#[derive(Default)]
pub(crate) struct Families {
    all: Vec<Family>,
    /// The place of each file's own among them.
    places: Vec<u8>,
}

impl Family {
    fn kind(&self) -> Option<Format> {
        self.schema.format().family()
    }

    /// Whether the same header is written for both.
    fn has_columns_of(&self, other: &Self) -> bool {
        let (own, theirs) = (&self.schema, &other.schema);
        self.kind() == other.kind()
            && if own.format().is_table() {
                own.column_names() == theirs.column_names()
            } else {
                own.is_same_as(&**theirs)
            }
    }
}

impl Families {
    /// Adds the family of one more file.
    pub(crate) fn admit(&mut self, run: &Run, own: Family) -> Result<()> {
        let are_tables = self.all.iter().chain([&own]).all(|own| own.kind().is_some());
        let (number, place) = (self.places.len(), self.places.push_mut(0));
        // A table with no rows has no say in the columns, since its writer may not have known them.
        match &mut self.all[..] {
            [] => self.all.push(own),
            _ if own.is_blank => {}
            [lead] if lead.is_blank => *lead = own,
            _ if are_tables && own.is_empty => {}
            [lead] if are_tables && lead.is_empty && !lead.has_columns_of(&own) => *lead = own,
            all => match all.iter().position(|lead| !are_tables || lead.kind() == own.kind()) {
                Some(at) => {
                    let Family { schema, lead, is_empty, .. } = &mut all[at];
                    (*is_empty, *place) = (*is_empty && own.is_empty, at as u8);
                    let joining =
                        Joining { lead, file: &own.lead, number, is_union: run.settings.is_union };
                    schema.admit(&*own.schema, joining)?;
                }
                None => {
                    *place = all.len() as u8;
                    self.all.push(own);
                }
            },
        }
        Ok(())
    }

    /// Gives the notes and the warnings about how the files are read.
    pub(super) fn report(&self, run: &Run, name: &str) {
        for Family { schema, lead, .. } in &self.all {
            if let Some(note) = schema.note() {
                run.reporter.note(Message::new("reading", note).in_file(lead));
            }
            if let Some(warning) = schema.warning() {
                run.reporter.warn(Message::new("doubtful-output", warning).in_file(lead));
            }
        }
        if self.all.len() > 1 {
            let formats = Vec::from_iter(self.all.iter().map(|own| own.schema.format().name()));
            let text =
                format!("the files are {}, and are read as one table", formats.join(" and "));
            run.reporter.note(Message::new("reading", text).at(name));
        }
    }

    /// The schema of all the files, which have these `names`. It becomes that of a whole dataset if it is given
    /// the name and the partitions of one.
    pub(crate) fn finish(
        mut self,
        run: &Run,
        names: impl Iterator<Item = Box<str>>,
        dataset: Option<(&str, &Partitions)>,
    ) -> Result<Arc<dyn Schema>> {
        if self.all.len() <= 1 {
            let mut only =
                self.all.pop().ok_or_else(|| Error::usage("no input files were given"))?.schema;
            dataset.map_or(Ok(()), |(name, partitions)| only.arrange(name, partitions))?;
            return Ok(only.into());
        }
        // Only some of the rows would get the partitions.
        let part = |mut own: Family| {
            own.schema.arrange(&own.lead, &Partitions::default())?;
            Ok(Part {
                schema: own.schema.for_conversion()?.unwrap_or(own.schema.into()),
                name: own.lead,
            })
        };
        let parts = self.all.into_iter().map(part).collect::<Result<_>>()?;
        Ok(Arc::new(MixedSchema::new(run, parts, self.places.into_iter().zip(names).collect())?))
    }
}
