//! Where the files of a population come from, which gives the built-in columns their values.

use drawlot_core::runtime::Run;
use drawlot_core::source::{Container, Partitions};

use super::Population;
use crate::Result;

/// The columns that every format has, unless it has a real one of such a name.
pub(crate) const BUILT_IN: [&str; 5] = ["_record", "_file", "_row", "_position", "_input"];

#[derive(Clone, Debug, Default)]
pub(crate) struct Origins {
    /// Each input as it was given, after the number of its first file.
    pub(crate) inputs: Vec<(usize, String)>,
    pub(crate) partitions: Partitions,
    /// The position of a file's first record, if the population is only a later part of that file.
    pub(crate) file_start: Option<u64>,
}

impl Origins {
    /// The input that has led to the file with this number.
    pub(crate) fn input_of(&self, file: usize) -> &str {
        let earlier = &self.inputs[..self.inputs.partition_point(|(first, _)| *first <= file)];
        earlier.last().map_or("", |(_, name)| name)
    }
}

impl Population {
    /// The names of built-in columns and partitions that some `texts` mention, and that the first record has
    /// as fields. Only such names cause a read.
    pub(crate) fn own_fields<'t>(
        &self,
        run: &Run,
        texts: impl Iterator<Item = &'t String> + Clone,
    ) -> Result<Vec<String>> {
        let partitions = self.origins.partitions.columns.iter().map(|(name, _)| &name[..]);
        let mut own = Vec::new();
        let Some(first) = self.files.iter().find(|file| !file.facts().is_blank) else {
            return Ok(own);
        };
        for name in BUILT_IN.into_iter().chain(partitions) {
            let has_field = |file: &dyn Container| file.starts_with_field(run, name);
            if texts.clone().any(|text| text.to_lowercase().contains(&name.to_lowercase()))
                && first.inspect(run, has_field)??
            {
                own.push(name.to_owned());
            }
        }
        Ok(own)
    }
}
