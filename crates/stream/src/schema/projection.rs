//! The records of text with just the columns that `--columns` names.

use std::sync::Arc;

use drawlot_core::infer::{Selector, not_text};
use drawlot_core::source::{Chosen, Projection, Rewriter};
use drawlot_core::value::Value;
use drawlot_core::{Error, Format, Result};
use encoding_rs::UTF_8;

use super::TextSchema;
use super::by_name::MOST_COLUMNS;
use crate::fields::fixed_names;
use crate::records::Dialect;
use crate::write::{RowRewriter, Source};

fn rewriting(rewriter: RowRewriter) -> Option<Rewriter> {
    Some(Arc::new(move |record: &[u8], values: &[Value<'_>], out: &mut Vec<u8>| {
        rewriter.rewrite(record, values, out)
    }))
}

/// Puts the `others` where the `chosen` have a `*`. `named` has an item for each of the rest.
fn with_others<T>(mut named: Vec<T>, chosen: &[Chosen], others: impl Iterator<Item = T>) -> Vec<T> {
    chosen.iter().position(Chosen::is_all).map(|at| named.splice(at..at, others).count());
    named
}

impl TextSchema {
    pub(super) fn projection(&self, chosen: &[Chosen]) -> Result<Projection> {
        match self.dialect.format {
            Format::Csv | Format::Tsv => self.of_table(chosen),
            Format::Jsonl | Format::Json => Ok(self.of_json(chosen)),
            _ => self.as_table(chosen),
        }
    }

    /// A table keeps its dialect, and each cell its bytes.
    fn of_table(&self, chosen: &[Chosen]) -> Result<Projection> {
        if self.dialect.columns as usize > MOST_COLUMNS {
            let text = format!("--columns cannot choose among more than {MOST_COLUMNS} columns");
            return Err(Error::limit(text));
        }
        let (names, written) = self.cell_names();
        let width = if names.is_empty() { self.dialect.columns as usize } else { names.len() };
        let stored = |at: usize| {
            self.by_name.mismatches.check(names.get(at..=at).unwrap_or_default())?;
            Ok((Source::Cell(at), written.get(at).cloned().unwrap_or_default()))
        };
        let (mut named, mut places) = (Vec::new(), Vec::new());
        for own in chosen.iter().filter(|own| !own.is_all()) {
            let place = match own.computed {
                Some(_) => names.iter().position(|name| *name == own.name),
                None => self.find_column(&own.name)?.index,
            };
            // A blank file has any column that it is asked for, all in one place.
            if own.computed.is_none() && places.contains(&place) && !self.is_blank {
                return Err(Error::usage(format!("--columns names {:?} twice", own.name)));
            }
            places.push(place);
            named.push(
                place
                    .filter(|_| own.computed.is_none())
                    .map_or(Ok((Source::Value, own.name.clone().into())), stored),
            );
        }
        let others = (0..width).filter(|&at| !places.contains(&Some(at))).map(stored);
        let (sources, names): (_, Vec<_>) =
            with_others(named, chosen, others).into_iter().collect::<Result<_>>()?;
        let unnamed_from = chosen.iter().any(Chosen::is_all).then_some(width);
        let (from, code_page) = (self.dialect, self.code_page);
        let rewriter = RowRewriter { from, to: from, code_page, sources, unnamed_from };
        Ok(Projection::new(self.with_names(&names)?, rewriting(rewriter), chosen))
    }

    /// JSON becomes UTF-8.
    fn of_json(&self, chosen: &[Chosen]) -> Projection {
        let Dialect { format, encoding, .. } = self.dialect;
        let (selector, encoding) =
            (Arc::new(Selector::new(chosen)), encoding.utf16().or(self.code_page).unwrap_or(UTF_8));
        let own = selector.clone();
        let rewrite = move |record: &[u8], values: &[Value<'_>], out: &mut Vec<u8>| {
            let text = encoding.decode_without_bom_handling_and_without_replacement(record);
            own.select(text.ok_or_else(|| not_text(record))?.as_bytes(), values, out)?;
            out.extend((format == Format::Jsonl).then_some(b'\n'));
            Ok(())
        };
        let mut schema = Self::plain(Dialect::plain(format), Arc::default());
        if !chosen.iter().any(Chosen::is_all) {
            schema.listed_fields = chosen.iter().map(|own| own.name.clone()).collect();
        }
        Projection {
            selector: Some(selector),
            ..Projection::new(schema, Some(Arc::new(rewrite)), chosen)
        }
    }

    /// A record of any other format cannot do without some of its fields, so the chosen ones become TSV.
    fn as_table(&self, chosen: &[Chosen]) -> Result<Projection> {
        let format = self.dialect.format;
        if fixed_names(format).next().is_none() && chosen.iter().any(Chosen::is_all) {
            return Err(Error::usage(format!(
                "it is read as {format}, which has no columns for * to stand for"
            )));
        }
        let named = chosen.iter().filter(|own| !own.is_all()).map(|own| own.name.clone());
        let others = fixed_names(format)
            .filter(|name| chosen.iter().all(|own| !own.name.eq_ignore_ascii_case(name)));
        let needs = with_others(named.collect(), chosen, others);
        let to = Dialect { names_at: Some(0), ..Dialect::plain(Format::Tsv) };
        let schema = Self::plain(to, Arc::default())
            .with_names(&Vec::from_iter(needs.iter().cloned().map(Into::into)))?;
        let rewriter = RowRewriter {
            from: to,
            to,
            code_page: None,
            sources: vec![Source::Value; needs.len()],
            unnamed_from: None,
        };
        let rewrite = move |_: &[u8], values: &[Value<'_>], out: &mut Vec<u8>| {
            rewriter.rewrite(&[], values, out)
        };
        Ok(Projection { needs, ..Projection::new(schema, Some(Arc::new(rewrite)), &[]) })
    }
}
