//! Puts the cells of a row together again as nested values, and writes those as JSON.

use std::io;

use drawlot_core::Result;
use drawlot_core::runtime::Allowance;

use super::scalar::{Text, text};
use crate::table::{Cursor, Leaf, Node, Shape};

/// What has not been written yet of one row.
pub(super) struct Row<'a> {
    leaves: &'a [Leaf],
    cells: Cursor<'a>,
    scratch: &'a mut Vec<u8>,
    /// What its text may take. Each item of a list repeats the names of its fields, so the row is no guide.
    longest: Allowance,
    /// How much text has been dropped. One that is too long is still measured to its end, so that the
    /// error can say what it needs.
    dropped: u64,
}

/// What a refusal calls the text. A table holds it twice, so twice its length counts.
const TEXT: &str = "the text of a row";

fn string(out: &mut Vec<u8>, text: &str) -> Result<()> {
    Ok(serde_json::to_writer(out, text).map_err(io::Error::from)?)
}

impl<'a> Row<'a> {
    /// The row at the start of `bytes`, which then hold what follows it.
    pub(super) fn take(
        leaves: &'a [Leaf],
        bytes: &mut &'a [u8],
        (scratch, longest): (&'a mut Vec<u8>, Allowance),
    ) -> Self {
        Self { leaves, cells: Cursor::take(leaves, bytes), scratch, longest, dropped: 0 }
    }

    /// Fails unless all of it has been written, as `line`.
    pub(super) fn finish(self, line: &[u8]) -> Result<()> {
        if self.dropped > 0 {
            self.longest.check(2 * (self.dropped + line.len() as u64), TEXT)?;
        }
        self.cells.finish()
    }

    pub(super) fn object(&mut self, fields: &[Node], out: &mut Vec<u8>) -> Result<()> {
        out.push(b'{');
        for (at, field) in fields.iter().enumerate() {
            out.extend((at > 0).then_some(b','));
            string(out, &field.name)?;
            out.push(b':');
            self.value(field, out)?;
        }
        out.push(b'}');
        Ok(())
    }

    /// Writes the next value of `node` as a table's field has it: a scalar without quotes, and
    /// anything else as JSON. Returns false, and writes nothing, if it is null.
    pub(super) fn plain(&mut self, node: &Node, out: &mut Vec<u8>) -> Result<bool> {
        match node.shape {
            Shape::Scalar => Ok(self.scalar(node)?.map(|text| out.extend(text.bytes())).is_some()),
            _ if self.cells.pass_below(node, node.defined_at)? => Ok(false),
            _ => self.value(node, out).map(|()| true),
        }
    }

    fn value(&mut self, node: &Node, out: &mut Vec<u8>) -> Result<()> {
        match &node.shape {
            Shape::Scalar => match self.scalar(node)? {
                Some(Text::String(text)) => string(out, text)?,
                Some(Text::Bare(text)) => out.extend(text),
                None => out.extend(b"null"),
            },
            _ if self.cells.pass_below(node, node.defined_at)? => out.extend(b"null"),
            Shape::Struct(fields) => self.object(fields, out)?,
            Shape::List { repetition, item, is_map } => {
                out.push(if *is_map { b'{' } else { b'[' });
                let mut has_more = !self.cells.pass_below(node, node.defined_at + 1)?;
                while has_more {
                    match &item.shape {
                        Shape::Struct(pair) if *is_map => self.member(&pair[0], &pair[1], out)?,
                        _ => self.value(item, out)?,
                    }
                    has_more = self.cells.continues(node, *repetition);
                    out.extend(has_more.then_some(b','));
                    if 2 * out.len() as u64 > self.longest.bytes() {
                        self.dropped += out.drain(..).len() as u64;
                        Allowance::check_is_possible(2 * self.dropped, TEXT)?;
                    }
                }
                out.push(if *is_map { b'}' } else { b']' });
            }
        }
        Ok(())
    }

    fn member(&mut self, key: &Node, value: &Node, out: &mut Vec<u8>) -> Result<()> {
        let mut name = Vec::new();
        let is_present = self.plain(key, &mut name)?;
        string(out, &String::from_utf8_lossy(if is_present { &name } else { b"null" }))?;
        out.push(b':');
        self.value(value, out)
    }

    fn scalar(&mut self, node: &Node) -> Result<Option<Text<'_>>> {
        let value = self.cells.next_value(node)?;
        value.map(|value| text(&self.leaves[node.leaves.start], value, self.scratch)).transpose()
    }
}
