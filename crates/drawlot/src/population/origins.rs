//! Where the files of a population come from, which gives the built-in columns their values.

use std::ops::Range;

use drawlot_core::runtime::Run;
use drawlot_core::source::{Container, Partitions};

use super::Population;
use crate::Result;

/// The columns that every format has, unless it has a real one of such a name.
pub(crate) const BUILT_IN: [&str; 6] =
    ["_record", "_file", "_row", "_position", "_input", "_weight"];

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
    /// Each input as it was given, with the positions of its records if the files have been counted.
    pub(crate) fn positions_of_inputs(&self) -> Vec<(&str, Range<u64>)> {
        let (inputs, mut end) = (&self.origins.inputs, 0);
        let file_ends = inputs.iter().skip(1).map(|own| own.0).chain([self.files.len()]);
        let positions = |((first, _), last): (&'_ (usize, String), usize)| {
            let start = end;
            end += self.files[*first..last]
                .iter()
                .filter_map(|file| file.facts().records)
                .sum::<u64>();
            // A pair belongs to the input of its first record.
            start.div_ceil(self.stride)..end.div_ceil(self.stride)
        };
        inputs
            .iter()
            .map(|own| &own.1[..])
            .zip(inputs.iter().zip(file_ends).map(positions))
            .collect()
    }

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
