//! The header of BAM: the lines of a SAM header, and then the references' names and lengths.

use byteorder::{LE, ReadBytesExt};
use drawlot_core::records::take_counted;
use drawlot_core::{Error, Result};

use crate::records::until_nul;

pub(crate) struct BamHeader {
    /// Whole lines.
    pub(crate) text: Vec<u8>,
    /// The number of references and their list, as they are stored.
    references: Vec<u8>,
}

fn reference<'a>(rest: &mut &'a [u8]) -> Option<(&'a [u8], u32)> {
    let name = take_counted(rest)?;
    Some((name.strip_suffix(b"\0").unwrap_or(name), rest.read_u32::<LE>().ok()?))
}

impl BamHeader {
    pub(crate) const SIGNATURE: &[u8] = b"BAM\x01";

    pub(super) fn parse(front: &[u8]) -> Result<Option<(Self, usize)>> {
        if !Self::SIGNATURE.iter().zip(front).all(|(due, byte)| due == byte) {
            return Err(Error::data(
                "it lacks the signature of BAM, so it is damaged or of another format",
            ));
        }
        Ok(Self::parse_fields(front))
    }

    fn parse_fields(front: &[u8]) -> Option<(Self, usize)> {
        let mut rest = front.get(Self::SIGNATURE.len()..)?;
        let text = take_counted(&mut rest)?;
        let references = rest;
        for _ in 0..rest.read_u32::<LE>().ok()? {
            reference(&mut rest)?;
        }
        // The text may be padded with NULs.
        let mut text = until_nul(text).to_vec();
        text.extend(text.last().is_some_and(|&last| last != b'\n').then_some(b'\n'));
        let references = references[..references.len() - rest.len()].to_vec();
        Some((Self { text, references }, front.len() - rest.len()))
    }

    /// The name and the length of each reference.
    pub(crate) fn references(&self) -> impl Iterator<Item = (&[u8], u32)> {
        let mut rest = &self.references[4..];
        std::iter::from_fn(move || reference(&mut rest))
    }

    /// The header as it is stored, with `text` in place of its own.
    pub(crate) fn encode_with(&self, text: &[u8]) -> Vec<u8> {
        [Self::SIGNATURE, &(text.len() as u32).to_le_bytes(), text, &self.references].concat()
    }
}
