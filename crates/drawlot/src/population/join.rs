//! Puts a population together, a file at a time and in order.

use std::sync::Arc;

use drawlot_core::runtime::Run;
use drawlot_core::source::{Container, Opened, Partitions, Schema};

use super::families::{Families, Family};
use super::files::name_of;
use super::first_reads::FirstReads;
use super::listing::ListingSummary;
use super::mixed::MixedSchema;
use super::{Member, Population};
use crate::Result;

/// Files beyond this many are closed, and opened again when they are read, to spare descriptors.
pub(super) const HELD_OPEN: usize = 16;
/// About how much memory an open container takes, if it has an index.
const CONTAINER_BYTES: usize = 3 << 9;

pub(super) struct Joiner {
    pub(super) files: Vec<Member>,
    families: Families,
    first_reads: FirstReads,
    pub(super) summary: ListingSummary,
    pub(super) list_bytes: usize,
}

impl Joiner {
    pub(super) fn new(summary: ListingSummary) -> Self {
        let (files, first_reads) = (Vec::with_capacity(summary.files), FirstReads::default());
        Self { files, families: Families::default(), first_reads, summary, list_bytes: 0 }
    }

    pub(super) fn add(&mut self, run: &Run, Opened { container, schema }: Opened) -> Result<()> {
        self.admit(run, &*container, schema)?;
        self.files.push(Member::Open(container));
        self.list_bytes += CONTAINER_BYTES;
        Ok(())
    }

    pub(super) fn admit(
        &mut self,
        run: &Run,
        file: &dyn Container,
        schema: Box<dyn Schema>,
    ) -> Result<()> {
        let (name, facts) = (file.file().name(), file.facts());
        self.first_reads.note(file);
        let own = Family {
            schema,
            lead: name.into(),
            is_empty: facts.records == Some(0),
            is_blank: facts.is_blank,
        };
        self.families.admit(run, own).map_err(|error| error.in_file(name))
    }

    /// With `partitions`, it becomes a whole dataset.
    pub(super) fn finish(self, run: &Run, partitions: Option<&Partitions>) -> Result<Population> {
        let Self { files, families, first_reads, summary, list_bytes } = self;
        let (name, names) = (&name_of(&files), files.iter().map(|file| file.name().into()));
        families.report(run, name);
        let table = families.finish(run, names, partitions.map(|own| (&name[..], own)))?;
        MixedSchema::of(&*table).map_or(Ok(()), |mixed| mixed.look_into_json(run, &files))?;
        let list_bytes =
            if files.len() > HELD_OPEN { list_bytes + size_of_val(&files[..]) } else { 0 };
        let has_catalog = files.iter().any(|file| file.place_in_catalog().is_some());
        Ok(Population {
            files,
            schema: table.clone(),
            opened_table: table.clone(),
            table,
            projector: None,
            stride: if run.settings.interleaved { 2 } else { 1 },
            left_behind: Vec::new(),
            origins: Arc::default(),
            roots: Vec::new(),
            parted_pairs: first_reads.parted,
            has_catalog,
            is_pinned: false,
            staleness: Default::default(),
            summary,
            list_bytes,
        })
    }
}
