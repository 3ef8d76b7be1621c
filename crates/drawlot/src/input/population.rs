//! Several inputs as one sequence of records.

use drawlot_blocks::{Offset, Spool};

use super::{Input, Part, expand, header};
use crate::compress::Codec;
use crate::detect::Header;
use crate::extract::{Extra, scan};
use crate::records::Dialect;
use crate::run::Run;
use crate::{Access, Error, Result, index};

/// Inputs beyond this many are opened again when they are read, to spare descriptors.
const HELD_OPEN: usize = 16;

/// Below this size a second scan costs less than an index.
const WORTH_INDEXING: u64 = 1 << 20;

pub(crate) struct Population {
    pub(crate) parts: Vec<Part>,
    /// The header that is written, once.
    pub(crate) header: Vec<u8>,
    /// The dialect of the file that the header comes from.
    pub(crate) dialect: Dialect,
    /// How many records of the files make one of the population: 2 if they are interleaved.
    pub(crate) stride: u64,
}

impl Population {
    pub(crate) fn open(run: &Run, inputs: impl IntoIterator<Item = Input>) -> Result<Self> {
        let (mut parts, mut lead) = (Vec::<Part>::new(), None);
        for input in expand(run, inputs)? {
            let mut part = Part::open(run, input, parts.len() < HELD_OPEN)?;
            if run.options.access == Access::Index && !part.is_addressable() && !part.is_blank {
                let way_out =
                    part.why_not_seek(run).map(|why| format!(" that leads to records: {why}"));
                let way_out = way_out.as_deref().unwrap_or("; build one with `drawlot index`");
                let message = format!("--access index needs an index{way_out}");
                return Err(Error::index(message).at(&part.name));
            }
            match lead {
                _ if part.is_blank => {}
                None => lead = Some(parts.len()),
                Some(lead) => {
                    header::check_alike(&parts[lead], &part)?;
                    part.header = Vec::new();
                }
            }
            parts.push(part);
        }
        let lead = &mut parts[lead.unwrap_or(0)];
        let titles = header::title_lines(lead);
        if titles > 0 && !matches!(run.options.hints.header, Header::Lines(_)) {
            run.note(&format!(
                "{}: {titles} line(s) above the column names travel with the header; \
                 --header-lines overrides that",
                lead.name
            ));
        }
        let (header, dialect) = (header::terminated(lead), lead.dialect);
        lead.header = Vec::new();
        Ok(Self { parts, header, dialect, stride: if run.options.interleaved { 2 } else { 1 } })
    }

    /// What messages call it.
    pub(crate) fn name(&self) -> String {
        match &self.parts[..] {
            [part] => part.name.clone(),
            parts => format!("{} and {} more", parts[0].name, parts.len() - 1),
        }
    }

    /// n, if every part has been counted.
    pub(crate) fn records(&self) -> Result<Option<u64>> {
        let total: Option<u64> = self.parts.iter().map(|part| part.records).sum();
        match total {
            Some(total) if total % self.stride != 0 => Err(Error::data(format!(
                "{}: --interleaved needs pairs, but the number of records is odd ({total})",
                self.name()
            ))),
            _ => Ok(total.map(|total| total / self.stride)),
        }
    }

    /// How many records are known to be there.
    pub(crate) fn records_at_least(&self) -> u64 {
        self.parts.iter().filter_map(|part| part.records).sum::<u64>() / self.stride
    }

    /// n, or a guess at it from the sizes. `None` for a stream.
    pub(crate) fn estimated_records(&self) -> Option<u64> {
        let guess = |part: &Part| {
            part.estimated_bytes().map(|b| (b as f64 / part.record_length()).round() as u64)
        };
        let records = self.parts.iter().map(|part| part.records.or_else(|| guess(part)));
        records.sum::<Option<u64>>().map(|records| records / self.stride)
    }

    /// The mean bytes in a record, or a guess at it.
    pub(crate) fn record_length(&self) -> f64 {
        let bytes: Option<u64> = self.parts.iter().map(Part::estimated_bytes).sum();
        match (bytes, self.estimated_records()) {
            (Some(bytes), Some(records @ 1..)) => bytes as f64 / records as f64,
            _ => {
                self.stride as f64 * self.parts.iter().map(Part::record_length).fold(1.0, f64::max)
            }
        }
    }

    /// The bytes that the stores of one request may hold between them.
    pub(crate) fn memory(&self, run: &Run) -> usize {
        run.budget.stores(self.parts.iter().filter_map(Part::codec).any(Codec::has_large_window))
    }

    /// Counts the records, which uses up a stream.
    pub(crate) fn count(&mut self, run: &Run) -> Result<u64> {
        for part in &mut self.parts {
            if part.records.is_none() {
                scan(run, part, part.first_record(), Extra::None, |_| Ok(()))?;
            } else if let Some(access) =
                part.index.as_ref().map(|_| Access::Index).or(part.address())
            {
                run.tally(access, 0.0);
            }
        }
        Ok(self.records()?.unwrap_or(0))
    }

    /// Makes a second pass possible.
    pub(crate) fn spool_streams(&mut self, run: &Run) -> Result<()> {
        self.parts.iter_mut().filter(|part| part.is_stream()).try_for_each(|part| part.spool(run))
    }

    /// Counts the records so that they can still be read. The scan leaves an index for the rest of
    /// the run, so the second pass reads only what it needs.
    pub(crate) fn count_and_keep(&mut self, run: &Run) -> Result<u64> {
        self.spool_streams(run)?;
        let mut indexes = Spool::new(&run.io, self.memory(run) / 8);
        let mut built = Vec::new();
        for part in &mut self.parts {
            if part.records.is_none()
                && part.estimated_bytes() >= Some(WORTH_INDEXING)
                && part.codec().is_none_or(Codec::has_spans)
            {
                let start = Offset(indexes.len());
                built.push((
                    index::build(run, part, &mut indexes)?,
                    start..Offset(indexes.len()),
                    part,
                ));
            }
        }
        let indexes = indexes.into_device("the temporary index")?;
        for (index, place, part) in built {
            part.set_index(run, index.temporary(indexes.slice(place)));
        }
        self.count(run)
    }
}
