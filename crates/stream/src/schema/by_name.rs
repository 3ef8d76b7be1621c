//! Tables whose rows cannot be joined as they are. Their columns are matched by name, and their rows are
//! rewritten in the dialect of the first as they are read.

use drawlot_core::source::{Joining, Mismatches, match_names};
use drawlot_core::{Error, Result};

use super::TextSchema;
use crate::records::{Dialect, Quoting};
use crate::write::{RowRewriter, Source};

/// The most columns whose names are held, to match or to choose among them.
pub(super) const MOST_COLUMNS: usize = 64 << 10;

#[derive(Clone, Default)]
pub(crate) struct ByName {
    /// The names of all the columns, and the same as they are to be written. The first are the lead's.
    names: Vec<String>,
    written: Vec<Vec<u8>>,
    lead_columns: usize,
    /// The different lists of names that those files have.
    headers: Vec<Vec<String>>,
    /// The number of each such file, and that of its list.
    files: Vec<(u32, u32)>,
    /// The rows of every other file are rewritten too.
    rewrites_all: bool,
    pub(super) mismatches: Mismatches,
}

impl ByName {
    pub(super) fn is_used(&self) -> bool {
        self.rewrites_all || !self.files.is_empty()
    }
}

fn places(wanted: &[String], there: &[String]) -> Vec<Option<usize>> {
    match_names(wanted.iter().map(String::as_str), there.iter().map(String::as_str))
}

impl TextSchema {
    /// The name of each cell of a row, as text and as a [`RowRewriter`] takes it. Row names have the empty one.
    pub(super) fn cell_names(&self) -> (Vec<String>, Vec<Vec<u8>>) {
        let named = self.decoded_names().zip(self.names());
        let named = named.map(|(name, bytes)| {
            (name.clone(), if self.code_page.is_some() { name.into() } else { bytes })
        });
        self.dialect.has_row_names.then(Default::default).into_iter().chain(named).unzip()
    }

    /// Its columns, before any file has joined by name.
    fn own_columns(&self) -> ByName {
        let (names, written) = self.cell_names();
        ByName { lead_columns: names.len(), names, written, ..ByName::default() }
    }

    /// The same table, with each file read in its own dialect and rewritten with the usual quotes.
    pub(super) fn requoted(&self) -> Result<Self> {
        let by_name =
            if self.by_name.is_used() { self.by_name.clone() } else { self.own_columns() };
        let Self { codec, code_page, is_header_given, .. } = *self;
        let usual = Self::plain(Quoting::ALL[0].applied_to(&self.dialect), self.header.clone());
        let mut usual = Self { codec, code_page, is_header_given, ..usual };
        if !by_name.written.is_empty() {
            usual = usual.with_names(&by_name.written)?;
        }
        Ok(Self { by_name: ByName { rewrites_all: true, ..by_name }, ..usual })
    }

    /// Admits a table that cannot be copied, as the `refusal` says. That stands if the two have nothing in common.
    pub(super) fn join_by_name(
        &mut self,
        other: &Self,
        joining: Joining<'_>,
        refusal: Error,
    ) -> Result<()> {
        if self.dialect.columns.max(other.dialect.columns) as usize > MOST_COLUMNS {
            return Err(refusal);
        } else if !self.by_name.is_used() {
            self.by_name = self.own_columns();
        }
        let ((theirs, their_bytes), ByName { names, written, headers, files, mismatches, .. }) =
            (other.cell_names(), &mut self.by_name);
        let known = headers.iter().rposition(|own| *own == theirs);
        if known.is_none() {
            // A file that lacks its header would lose a row, and add that row's cells as columns.
            let is_unrelated = !names.is_empty()
                && places(names, &theirs).iter().all(Option::is_none)
                && !joining.is_union;
            if is_unrelated || names.is_empty() != theirs.is_empty() {
                return Err(refusal);
            }
            for at in mismatches.add_gaps(names, &theirs, joining) {
                names.push(theirs[at].clone());
                written.push(their_bytes[at].clone());
            }
            if names.len() > MOST_COLUMNS {
                return Err(Error::limit(format!(
                    "the files have over {MOST_COLUMNS} columns between them; if they have no headers, give --no-header"
                )));
            }
            headers.push(theirs);
        }
        files.push((joining.number as u32, known.unwrap_or(headers.len() - 1) as u32));
        Ok(())
    }

    /// Gives the header the columns that only later files have.
    pub(super) fn widen_header(&mut self) -> Result<()> {
        let ByName { written, lead_columns, .. } = &self.by_name;
        if written.len() > *lead_columns {
            *self = Self { by_name: self.by_name.clone(), ..self.with_names(written)? };
        }
        Ok(())
    }

    /// The schema of a table in the same dialect, and with the same lines above its header, that has these columns.
    pub(super) fn with_names(&self, names: &[Vec<u8>]) -> Result<Self> {
        let dialect = Dialect { has_row_names: false, columns: names.len() as u32, ..self.dialect };
        let header = match dialect.names_at {
            Some(at) => {
                [&self.header[..at as usize], &RowRewriter::header(dialect, self.code_page, names)?]
                    .concat()
                    .into()
            }
            None => self.header.clone(),
        };
        let Self { codec, code_page, is_header_given, has_mixed_quoting, .. } = *self;
        Ok(Self {
            codec,
            code_page,
            is_header_given,
            has_mixed_quoting,
            ..Self::plain(dialect, header)
        })
    }

    /// What rewrites the rows of the file with this `number`, which has the dialect `from`, unless they fit.
    pub(crate) fn rewriter_for(&self, number: usize, from: Dialect) -> Option<RowRewriter> {
        let ByName { names, lead_columns, headers, files, rewrites_all, .. } = &self.by_name;
        let own = match files.binary_search_by_key(&number, |own| own.0 as usize) {
            Ok(at) => &headers[files[at].1 as usize][..],
            Err(_) => Some(&names[..*lead_columns])
                .filter(|own| *rewrites_all || own.len() < names.len())?,
        };
        let sources =
            places(names, own).into_iter().map(|place| place.map_or(Source::Null, Source::Cell));
        let (to, code_page) = (self.dialect, self.code_page);
        Some(RowRewriter {
            from,
            to,
            code_page,
            sources: sources.collect(),
            unnamed_from: Some(own.len()),
        })
    }
}
