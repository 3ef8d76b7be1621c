//! Joins the headers of BAM files, and makes that of a sample.

use std::collections::hash_map::{Entry, HashMap};
use std::ops::Range;

use drawlot_core::{Error, Result};

use super::difference::first_difference;
use super::sam;
use crate::binary::BamHeader;
use crate::records::Encoding;

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.trim_ascii_end().split(|&byte| byte == b'\t')
}

/// The value that follows `tag`, such as `ID:`.
fn value<'a>(line: &'a [u8], tag: &str) -> Option<&'a [u8]> {
    fields(line).find_map(|field| field.strip_prefix(tag.as_bytes()))
}

/// The kind and the name of a line that describes a reference, a read group or a program.
fn identity(line: &[u8]) -> Option<Vec<u8>> {
    let kind = line.get(..4)?;
    let tag = match kind {
        b"@SQ\t" => "SN:",
        b"@RG\t" | b"@PG\t" => "ID:",
        _ => return None,
    };
    Some([kind, value(line, tag)?].concat())
}

/// Where the line with each [`identity`] stands in the text of a header.
pub(crate) struct HeaderLines(HashMap<Vec<u8>, Range<usize>>);

impl HeaderLines {
    pub(super) fn of(header: &BamHeader) -> Self {
        let mut end = 0;
        let place = |line: &[u8]| {
            end += line.len();
            Some((identity(line)?, end - line.len()..end))
        };
        Self(lines(&header.text).filter_map(place).collect())
    }

    /// Adds to `own`, which is the header of the file `own_name`, the read groups and programs of `other`.
    pub(super) fn join(
        &mut self,
        own: &mut BamHeader,
        other: &BamHeader,
        own_name: &str,
    ) -> Result<()> {
        compare_references(own, other, own_name)?;
        for (line, identity) in lines(&other.text).filter_map(|line| Some((line, identity(line)?)))
        {
            match self.0.entry(identity) {
                Entry::Occupied(known) => {
                    compare_lines(&own.text[known.get().clone()], line, own_name)?
                }
                Entry::Vacant(_) if line.starts_with(b"@SQ") => {}
                Entry::Vacant(place) => {
                    place.insert(own.text.len()..own.text.len() + line.len());
                    own.text.extend(line);
                }
            }
        }
        Ok(())
    }
}

/// An alignment names its reference by its place in the list, so the lists must be the same.
fn compare_references(own: &BamHeader, other: &BamHeader, own_name: &str) -> Result<()> {
    let Some((at, (own, theirs))) =
        first_difference(own.references(), other.references(), PartialEq::eq)
    else {
        return Ok(());
    };
    let [own, theirs] = [own, theirs].map(|reference| match reference {
        Some((name, bases)) => format!("{:?} of {bases} bases", String::from_utf8_lossy(name)),
        None => "missing".into(),
    });
    Err(Error::data(format!(
        "its reference {} is {theirs}, but in {own_name} it is {own}; sample them apart",
        at + 1
    )))
}

/// Fails if two lines of one identity say things that cannot both be kept. Programs may differ.
fn compare_lines(own: &[u8], theirs: &[u8], own_name: &str) -> Result<()> {
    let sorted = |line| {
        let mut fields: Vec<_> = fields(line).collect();
        fields.sort_unstable();
        fields
    };
    let checksums = value(own, "M5:").zip(value(theirs, "M5:"));
    let way_out = match &own[..3] {
        b"@SQ" if checksums.is_some_and(|(own, theirs)| !own.eq_ignore_ascii_case(theirs)) => {
            "sample them apart"
        }
        b"@RG" if sorted(own) != sorted(theirs) => {
            "`samtools merge` gives read groups distinct IDs"
        }
        _ => return Ok(()),
    };
    let [own, theirs] = [own, theirs].map(|line| String::from_utf8_lossy(line.trim_ascii_end()));
    Err(Error::data(format!(
        "it has {theirs:?}, but {own_name} or a file after it has {own:?}; {way_out}"
    )))
}

/// The header of an output, as it is stored.
pub(super) fn output_header(header: &BamHeader, is_unsorted: bool) -> Vec<u8> {
    let mut text = if is_unsorted { marked_unsorted(&header.text) } else { header.text.clone() };
    text.extend(program_line(&header.text));
    header.encode_with(&text)
}

/// The text with `SO:unsorted`, even if it named no order.
fn marked_unsorted(text: &[u8]) -> Vec<u8> {
    let text = sam::unsorted(text, Encoding::Bytes);
    let own = lines(&text).next().filter(|line| line.starts_with(b"@HD"));
    let kept = fields(own.unwrap_or(b"@HD\tVN:1.6")).filter(|field| !field.starts_with(b"SO:"));
    let first = kept.collect::<Vec<_>>().join(&b'\t');
    [&first[..], b"\tSO:unsorted\n", &text[own.map_or(0, <[u8]>::len)..]].concat()
}

/// The line that adds drawlot to the chain of programs. It holds no command line, so that a seed gives
/// the same bytes from a file and from a pipe.
fn program_line(text: &[u8]) -> Vec<u8> {
    let programs = || lines(text).filter(|line| line.starts_with(b"@PG\t"));
    let is_taken = |id: &String| programs().any(|line| value(line, "ID:") == Some(id.as_bytes()));
    let mut ids =
        std::iter::once("drawlot".into()).chain((1..).map(|number| format!("drawlot.{number}")));
    let id = ids.find(|id| !is_taken(id)).unwrap_or_default();
    let previous = programs().filter_map(|line| value(line, "ID:")).last();
    let previous = previous.map(|id| [b"\tPP:", id].concat()).unwrap_or_default();
    let own = format!("@PG\tID:{id}\tPN:drawlot\tVN:{}", env!("CARGO_PKG_VERSION"));
    [own.as_bytes(), &previous, b"\n"].concat()
}
