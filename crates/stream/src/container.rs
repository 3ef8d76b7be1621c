//! Implements `Container` for text files, by passing each call to the module that does the work.

use std::io::Write;
use std::ops::Range;

use drawlot_blocks::{Device, Spool};
use drawlot_core::codec::Codec;
use drawlot_core::runtime::{FETCHING_LANE, Run, SCANNING_LANE, Workers};
use drawlot_core::source::{
    CatalogEntry, Checked, Consumer, Container, Divisible, Facts, FirstRead, Gaps, IndexAction,
    InputFile, Lookup, PassPicks, Probeable, ReadSpec, Route, SecondPass, StoredColumns,
    StoredIndex, Work,
};
use drawlot_core::{Access, Cost, Format, Message, Result};

use super::cost::{FetchCost, scan_cost};
use super::file::TextFile;
use super::index::{Index, Location};
use super::read::{self, Purpose};
use super::records::Dialect;
use super::{first_record, indexing, preload, spool};

/// Below this size, a second scan costs less than a temporary index.
const WORTH_INDEXING: u64 = 1 << 20;

impl TextFile {
    fn is_divisible(&self) -> bool {
        self.compressed.is_none()
            && !self.dialect.format.is_framed()
            && self.dialect.record_start.is_none()
    }

    fn is_worth_indexing(&self) -> bool {
        self.records.is_none()
            && self.estimated_bytes() >= Some(WORTH_INDEXING)
            && self.codec().is_none_or(Codec::has_spans)
    }
}

impl Container for TextFile {
    fn file(&self) -> &InputFile {
        &self.input
    }

    fn facts(&self) -> Facts {
        let lookup = match self.lookup() {
            Some(access) => Lookup::Ready(access),
            None if self.is_worth_indexing() => Lookup::AfterCount,
            None => Lookup::Impossible,
        };
        let second_pass = match self.codec() {
            _ if self.input.is_stream() => SecondPass::NeedsSpool,
            Some(_) if self.records.is_none() => SecondPass::Costly,
            _ => SecondPass::Cheap,
        };
        Facts {
            records: self.records,
            is_count_on_trust: self.index.is_some(),
            bytes: self.estimated_bytes(),
            is_size_guessed: self.end.is_none(),
            record_bytes: self.record_length(),
            is_blank: self.is_blank,
            lookup,
            second_pass,
            needs_large_decoder: self.codec().is_some_and(Codec::has_large_window),
            scans_only_if_asked: false,
            is_serial: self.compressed.is_some_and(|compressed| compressed.is_serial),
            is_remote: self.input.is_remote(),
        }
    }

    fn reading(&self) -> Vec<(&'static str, String)> {
        let Dialect { format, delimiter, quote, escape, header_bytes, .. } = self.dialect;
        let mark = |byte: Option<u8>| {
            byte.filter(|_| format.is_table()).map(|byte| char::from(byte).to_string())
        };
        let all = [
            ("format", Some(format.to_string())),
            ("compression", self.codec().map(|codec| codec.to_string())),
            ("delimiter", mark(Some(delimiter))),
            ("quote", mark(quote)),
            ("escape", mark(escape)),
            ("header_bytes", Some(header_bytes.to_string())),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }

    fn cost(&self, work: Work, _: Option<&StoredColumns>, workers: &Workers) -> Option<Cost> {
        match work {
            Work::Scan => scan_cost(self),
            Work::Fetch(..) if self.input.is_stream() || self.why_not_seek().is_some() => None,
            Work::Fetch(picks, part) => Some(FetchCost::new(self, picks, part, workers).cost),
        }
    }

    fn count(&mut self, run: &Run, indexes: Option<&mut Spool>) -> Result<()> {
        if self.records.is_some() {
            let access = self.index.as_ref().map(|_| Access::Index).or(self.lookup());
            access.into_iter().for_each(|access| run.ledger.add_access(access));
        } else if let Some(indexes) = indexes.filter(|_| self.is_worth_indexing()) {
            self.pending_index = Some(Box::new(indexing::write_temporary(run, self, indexes)?));
        } else {
            read::scan(run, self, self.first_record(), Purpose::Records, |_| Ok(true))?;
        }
        Ok(())
    }

    fn read(
        &mut self,
        run: &Run,
        spec: ReadSpec<'_>,
        picks: &mut PassPicks<'_>,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        read::take(run, self, spec, picks, consumer)
    }

    fn check(&mut self, run: &Run, checked: &mut Checked) -> Result<()> {
        read::check(run, self, checked)
    }

    fn lane_bytes(&self, route: Route) -> usize {
        match (route, self.index.as_ref().and_then(Index::span_table)) {
            (Route::Fetch, Some(table)) => self.budget.span_job(table.largest_span()),
            (Route::Fetch, None) => FETCHING_LANE,
            _ => SCANNING_LANE + self.codec().map_or(0, Codec::state_bytes),
        }
    }

    fn preload(&mut self, run: &Run, buffer: &mut Vec<u8>, limit: usize) -> Option<usize> {
        let len = preload::preload(run, self, buffer, limit)?;
        read::count_preloaded(run, self, &buffer[..len]).ok().map(|()| len)
    }

    fn adopt_index(&mut self, index: Device) {
        let location = Location::Open(index);
        self.index = self.pending_index.take().map(|summary| Index { location, summary });
    }

    fn spool(&mut self, run: &Run) -> Result<()> {
        spool::spool(run, self)
    }

    fn why_no_lookup(&self) -> String {
        match self.why_not_seek() {
            Some(why) => format!("{}: {why}", self.name()),
            None if self.input.is_stream() => format!("{} is a stream", self.name()),
            None => format!("{} has no index yet; `drawlot index` builds one", self.name()),
        }
    }

    fn maintain_index(&mut self, run: &Run, action: IndexAction) -> Result<Option<StoredIndex>> {
        if self.is_arithmetic() {
            run.reporter.note(
                Message::new("index-not-needed", "fixed-width records need no index")
                    .in_file(self.name()),
            );
            return Ok(None);
        }
        indexing::maintain(run, self, action).map(Some)
    }

    fn write_index(
        &mut self,
        run: &Run,
        earlier: Option<(IndexAction, CatalogEntry<'_>)>,
        pages: &mut (dyn Write + Send),
    ) -> Result<Vec<u8>> {
        indexing::write_for_catalog(run, self, earlier, pages)
    }

    fn starts_with_field(&self, run: &Run, name: &str) -> Result<bool> {
        first_record::starts_with_field(run, self, name)
    }

    fn first_read(&self) -> Option<FirstRead> {
        self.first_read
    }

    fn watch_gaps(&mut self) {
        self.watched_gaps = Some(Default::default());
    }

    fn gaps(&self) -> Option<Gaps> {
        // A file in which every line is a record has none, so it need not be scanned for them.
        let has_none = matches!(self.dialect.format, Format::Lines | Format::Fixed)
            || self.dialect.format.is_framed();
        self.gaps.or(has_none.then(Gaps::default))
    }

    fn probeable(&self) -> Result<&dyn Probeable, String> {
        read::why_not_probe(self).map_or(Ok(self), Err)
    }

    fn divisible(&mut self) -> Option<&mut dyn Divisible> {
        self.is_divisible().then_some(self)
    }

    fn divisible_bytes(&self) -> Option<Range<u64>> {
        let end = self.end.filter(|_| self.is_divisible())?;
        Some(self.dialect.header_bytes..end.0)
    }
}
