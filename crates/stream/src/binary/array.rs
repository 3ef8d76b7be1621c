//! The headers that count a file's rows: that of `.npy`, and that of `.fbin` and its kin.

use byteorder::{ByteOrder, LE};
use drawlot_core::{Error, Format, Result};

use super::dtype::{axes, size_of_array};
use super::literal::{self, Literal};

const LONGEST_DICTIONARY: usize = 1 << 20;
/// NumPy leaves room for this many digits in the number of rows, and aligns the data so.
const ROW_DIGITS: usize = 21;
const ALIGNMENT: usize = 64;

#[derive(Clone)]
pub(crate) struct ArrayHeader {
    pub(super) rows: u64,
    pub(crate) row_bytes: u64,
    /// The lengths of the axes after the first.
    row_shape: Vec<u64>,
    npy: Option<Npy>,
}

#[derive(Clone)]
struct Npy {
    version: u8,
    dtype: Literal,
    /// The dtype as it is written.
    descr: Vec<u8>,
}

impl ArrayHeader {
    pub(crate) const NPY_SIGNATURE: &[u8] = b"\x93NUMPY";

    fn new(rows: u64, row_bytes: u64, row_shape: Vec<u64>, npy: Option<Npy>) -> Result<Self> {
        if row_bytes == 0 {
            return Err(Error::data("its rows have no bytes, so there is nothing to draw"));
        }
        Ok(Self { rows, row_bytes, row_shape, npy })
    }

    pub(super) fn parse_bin(format: Format, front: &[u8]) -> Result<Option<(Self, usize)>> {
        let Some(header) = front.get(..8) else { return Ok(None) };
        let [rows, dimension] = [0, 4].map(|at| u64::from(LE::read_u32(&header[at..])));
        let row_bytes = dimension * format.element_bytes().unwrap_or(0);
        Ok(Some((Self::new(rows, row_bytes, vec![dimension], None)?, header.len())))
    }

    pub(super) fn parse_npy(front: &[u8]) -> Result<Option<(Self, usize)>> {
        let Some(fixed) = front.get(..12) else { return Ok(None) };
        let (version, start, len) = match fixed.strip_prefix(Self::NPY_SIGNATURE) {
            Some([1, 0, len @ ..]) => (1, 10, LE::read_u16(len).into()),
            Some([version @ (2 | 3), 0, len @ ..]) => (*version, 12, LE::read_u32(len) as usize),
            Some(_) => return Err(Error::data("only versions 1 to 3 of .npy are known")),
            None => {
                return Err(Error::data(
                    "it lacks the signature of .npy, so it is damaged or of another format",
                ));
            }
        };
        if len > LONGEST_DICTIONARY {
            return Err(Error::limit("the array's header is longer than 1MiB"));
        }
        let Some(text) = front.get(start..start + len) else { return Ok(None) };
        Ok(Some((Self::of_dictionary(version, text)?, start + len)))
    }

    fn of_dictionary(version: u8, text: &[u8]) -> Result<Self> {
        let damaged = || Error::data("the array's header is damaged");
        let entries = literal::dictionary(text).ok_or_else(damaged)?;
        let entry = |key: &str| {
            entries.iter().rfind(|entry| entry.0 == Literal::Text(key.into())).ok_or_else(damaged)
        };
        let (_, dtype, descr) = entry("descr")?;
        let shape = axes(&entry("shape")?.1).ok_or_else(damaged)?;
        let Some((&rows, row_shape)) = shape.split_first() else {
            return Err(Error::data("the array has no axis, so it is one value, and has no rows"));
        };
        let row_bytes = size_of_array(dtype, row_shape)?;
        // With just one axis that is not of length 1, both orders give the same bytes.
        let has_one_order = shape.iter().filter(|&&axis| axis != 1).count() < 2;
        if entry("fortran_order")?.1 != Literal::Flag(false) && !has_one_order {
            return Err(Error::data(
                "the array is in Fortran order, so its rows are scattered; save numpy.ascontiguousarray of it",
            ));
        }
        Self::new(
            rows,
            row_bytes,
            row_shape.to_vec(),
            Some(Npy { version, dtype: dtype.clone(), descr: descr.to_vec() }),
        )
    }

    /// Whether the rows of both can stand in one array.
    pub(crate) fn has_rows_like(&self, other: &Self) -> bool {
        let [own, theirs] =
            [self, other].map(|array| (&array.row_shape, array.npy.as_ref().map(|npy| &npy.dtype)));
        own == theirs
    }

    /// What each row holds, for a message.
    pub(crate) fn describe_rows(&self) -> String {
        match &self.npy {
            Some(npy) => format!(
                "rows of {:.200} in the shape {:?}",
                String::from_utf8_lossy(&npy.descr),
                self.row_shape
            ),
            None => format!("vectors of dimension {}", self.row_shape[0]),
        }
    }

    /// The most rows that such a header can count.
    pub(crate) fn most_rows(&self) -> u64 {
        if self.npy.is_some() { i64::MAX as u64 } else { u32::MAX.into() }
    }

    /// The header for this many rows. Its length does not depend on them.
    pub(crate) fn encode(&self, rows: u64) -> Vec<u8> {
        let Some(Npy { version, descr, .. }) = &self.npy else {
            return [rows, self.row_shape[0]].map(|number| (number as u32).to_le_bytes()).concat();
        };
        let later: String = self.row_shape.iter().map(|axis| format!(", {axis}")).collect();
        let (later, room) =
            (if later.is_empty() { "," } else { &later }, ROW_DIGITS - rows.to_string().len());
        let rest = format!(", 'fortran_order': False, 'shape': ({rows}{later}), }}{:room$}", "");
        let text = [b"{'descr': ", &descr[..], rest.as_bytes()].concat();
        // Version 1 has only two bytes for the length.
        let version =
            if text.len() + ALIGNMENT < u16::MAX.into() { *version } else { 2.max(*version) };
        let start = if version == 1 { 10 } else { 12 };
        let end = (start + text.len() + 2).next_multiple_of(ALIGNMENT);
        let len = ((end - start) as u32).to_le_bytes();
        let mut header = [Self::NPY_SIGNATURE, &[version, 0], &len[..start - 8], &text].concat();
        header.resize(end - 1, b' ');
        header.push(b'\n');
        header
    }
}
