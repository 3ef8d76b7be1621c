//! Whether the records of two text files can be joined under one header.

use std::iter;

use drawlot_core::{Error, Format, Result};

use super::TextSchema;
use super::bam::HeaderLines;
use super::difference::first_difference;
use super::provenance::is_provenance;
use super::shared_dialect::{Clash, shared_dialect};
use crate::binary::BinaryHeader;
use crate::detect::is_row_of_names;
use crate::records::{Dialect, to_utf8};

/// What another file differs in, its value there, and its value here.
type Difference = (String, String, String);

impl TextSchema {
    /// Fails unless the records of `other` can follow those of the files so far. A table's dialect
    /// is narrowed to one that reads them all.
    pub(super) fn join(&mut self, other: &Self, own_name: &str) -> Result<()> {
        let refuse = |what: &str, theirs: String, own: String, way_out: &str| {
            Error::data(format!(
                "its {what} is {theirs}, but {own_name} has {own}; sample them apart, or {way_out}"
            ))
        };
        let differ =
            |(what, theirs, own): Difference| refuse(&what, theirs, own, "make them alike");
        let [own, theirs] = [self.dialect.format, other.dialect.format];
        if own != theirs && !(own.is_table() && theirs.is_table()) {
            let way_out = "make them alike; --format overrules what was detected";
            return Err(refuse("format", theirs.to_string(), own.to_string(), way_out));
        }
        self.difference_in_kind(other).map(differ).map_or(Ok(()), Err)?;
        self.is_joined = true;
        if self.dialect.format.is_framed() {
            return self.join_framed(other, own_name);
        }
        let (own, theirs) = (&self.dialect, &other.dialect);
        let shared = shared_dialect(own, theirs);
        // Names match if they do as each file was read, or as both will be read.
        let is_twin = self.header == other.header
            && *own == Dialect { other_readings: own.other_readings, ..*theirs };
        let alone = if is_twin { None } else { self.difference_in_header(*own, other, *theirs) };
        let together = |shared: Dialect| {
            let theirs = Dialect { names_at: theirs.names_at, ..shared };
            self.difference_in_header(shared, other, theirs)
        };
        let difference =
            alone.filter(|_| shared.ok().is_none_or(|shared| together(shared).is_some()));
        difference.map(differ).map_or(Ok(()), Err)?;
        let marks = |dialect: &Dialect| (dialect.quote, dialect.escape, dialect.skips_spaces);
        self.has_mixed_quoting |= shared.is_ok() && marks(own) != marks(theirs);
        self.dialect = shared.map_err(|Clash { what, show, way_out }| {
            refuse(what, show(theirs), show(own), way_out)
        })?;
        self.dialect.has_lone_returns |= other.dialect.has_lone_returns;
        self.dialect.is_log |= other.dialect.is_log;
        Ok(())
    }

    fn join_framed(&mut self, other: &Self, own_name: &str) -> Result<()> {
        let [own, theirs] = match (&mut self.binary, &other.binary) {
            (BinaryHeader::Bam(own), BinaryHeader::Bam(theirs)) => {
                return self
                    .header_lines
                    .get_or_insert_with(|| HeaderLines::of(own))
                    .join(own, theirs, own_name);
            }
            (BinaryHeader::Array(own), BinaryHeader::Array(theirs))
                if !own.has_rows_like(theirs) =>
            {
                [own.describe_rows(), theirs.describe_rows()]
            }
            _ if self.dialect.record_size == other.dialect.record_size => return Ok(()),
            _ => [&self.dialect, &other.dialect]
                .map(|dialect| format!("vectors of {} bytes", dialect.record_size)),
        };
        Err(Error::data(format!("it has {theirs}, but {own_name} has {own}; sample them apart")))
    }

    /// The items that must be the same in every file: a table's column names, or else the header's
    /// lines. Each comes with its place, from 0.
    fn shared_items(&self, dialect: Dialect) -> Box<dyn Iterator<Item = (usize, Vec<u8>)> + '_> {
        match self.dialect.format {
            Format::Fixed => Box::new(iter::once((0, self.header.to_vec()))),
            Format::Fasta => Box::new(iter::empty()),
            format if format.is_table() => Box::new(self.names_in(dialect).enumerate()),
            format => {
                let text = to_utf8(&self.header, self.dialect.encoding);
                let mut at = if text.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
                let lines = iter::from_fn(move || {
                    let line = text.get(at..)?.split(|byte| b"\r\n".contains(byte)).next()?;
                    at += line.len() + 1;
                    Some(line.to_vec())
                });
                let comment = format.comment_mark();
                let lines = lines.filter(|line| !line.is_empty()).enumerate();
                Box::new(lines.filter(move |(_, line)| match format {
                    Format::Bed | Format::Gff => is_row_of_names(line),
                    _ => Some(line[0]) != comment && !is_provenance(format, line),
                }))
            }
        }
    }

    /// The first detail outside the format, the header and the quoting in which `other` differs.
    fn difference_in_kind(&self, other: &Self) -> Option<Difference> {
        let (own, theirs) = (&self.dialect, &other.dialect);
        let differ = |what: &str, show: &dyn Fn(&Dialect) -> String| {
            Some((what.to_owned(), show(theirs), show(own)))
        };
        if own.separator != theirs.separator {
            return differ("separator", &|dialect| format!("{:?}", dialect.separator));
        }
        if own.encoding != theirs.encoding {
            return differ("encoding", &|dialect| dialect.encoding.name().into());
        }
        if !own.format.is_table() && own.newline.last() != theirs.newline.last() {
            return differ("line end", &|dialect| {
                dialect.newline.ascii().escape_ascii().to_string()
            });
        }
        if own.delimiter != theirs.delimiter && own.columns > 1 && theirs.columns > 1 {
            return differ("delimiter", &|dialect| format!("{:?}", char::from(dialect.delimiter)));
        }
        None
    }

    /// The first item in which the headers differ, when each is read in the given dialect.
    fn difference_in_header(
        &self,
        own: Dialect,
        other: &Self,
        theirs: Dialect,
    ) -> Option<Difference> {
        let (own, theirs) = (self.shared_items(own), other.shared_items(theirs));
        let (_, (own, theirs)) = first_difference(own, theirs, |own, theirs| own.1 == theirs.1)?;
        // Intervals need no row of names, so only two such rows can disagree.
        if matches!(self.dialect.format, Format::Bed | Format::Gff) {
            own.as_ref().and(theirs.as_ref())?;
        }
        let at = theirs.as_ref().or(own.as_ref())?.0;
        let show = |item: Option<(usize, Vec<u8>)>| match item {
            Some((_, item)) => {
                format!("{:?}", String::from_utf8_lossy(&item[..item.len().min(200)]))
            }
            None => "missing".into(),
        };
        let item = if self.dialect.format.is_table() { "column" } else { "line" };
        Some((format!("header's {item} {}", at + 1), show(theirs), show(own)))
    }
}
