//! The header that stands before each page.

use super::thrift_reader::{Kind, Malformed, Parsed, Reader};

/// How values or levels are stored, by its number in the format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Encoding(pub(crate) u8);

impl Encoding {
    pub(crate) const PLAIN: Self = Self(0);
    pub(crate) const PLAIN_DICTIONARY: Self = Self(2);
    pub(crate) const RLE: Self = Self(3);
    pub(crate) const BIT_PACKED: Self = Self(4);
    pub(crate) const DELTA_BINARY_PACKED: Self = Self(5);
    pub(crate) const DELTA_LENGTH_BYTE_ARRAY: Self = Self(6);
    pub(crate) const DELTA_BYTE_ARRAY: Self = Self(7);
    pub(crate) const RLE_DICTIONARY: Self = Self(8);
    pub(crate) const BYTE_STREAM_SPLIT: Self = Self(9);
    pub(crate) const ALP: Self = Self(10);

    pub(crate) fn uses_dictionary(self) -> bool {
        matches!(self, Self::PLAIN_DICTIONARY | Self::RLE_DICTIONARY)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum PageKind {
    /// A data page whose levels are compressed along with its values.
    Version1 {
        repetition: Encoding,
        definition: Encoding,
    },
    /// A data page that starts with this many bytes of each kind of level, not compressed.
    Version2 {
        repetition: u32,
        definition: u32,
        is_compressed: bool,
    },
    Dictionary,
    /// A page that readers pass over.
    #[default]
    Other,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PageHeader {
    pub(crate) kind: PageKind,
    /// The length of the header itself.
    pub(crate) len: u64,
    /// The length of the body as it is stored, and once it is decompressed.
    pub(crate) stored: u32,
    pub(crate) decoded: u32,
    /// The CRC-32 of the stored body.
    pub(crate) checksum: Option<u32>,
    /// The number of values, nulls included.
    pub(crate) values: u32,
    pub(crate) encoding: Encoding,
}

impl PageHeader {
    pub(crate) fn is_data(&self) -> bool {
        matches!(self.kind, PageKind::Version1 { .. } | PageKind::Version2 { .. })
    }

    /// The length of the header and the body together.
    pub(crate) fn page_len(&self) -> u64 {
        self.len + u64::from(self.stored)
    }

    /// Parses the header at the start of `bytes`.
    pub(crate) fn parse(bytes: &[u8]) -> Parsed<Self> {
        let (mut header, mut input) = (Self::default(), Reader::new(bytes));
        let (mut code, mut stored, mut decoded) = (None::<u32>, None, None);
        input.structure(Kind::STRUCT, |input, id, kind| match id {
            1 => input.natural(kind).map(|number| code = Some(number)),
            2 => input.natural(kind).map(|bytes| decoded = Some(bytes)),
            3 => input.natural(kind).map(|bytes| stored = Some(bytes)),
            4 => input.integer(kind).map(|crc| header.checksum = Some(crc as u32)),
            5 | 7 | 8 => header.parse_details(input, id, kind),
            _ => input.skip(kind),
        })?;
        let ((0, PageKind::Version1 { .. })
        | (2, PageKind::Dictionary)
        | (3, PageKind::Version2 { .. })
        | (1 | 4.., PageKind::Other)) = (code.ok_or(Malformed::Invalid)?, header.kind)
        else {
            return Err(Malformed::Invalid);
        };
        let (stored, decoded) = stored.zip(decoded).ok_or(Malformed::Invalid)?;
        Ok(Self { len: (bytes.len() - input.rest.len()) as u64, stored, decoded, ..header })
    }

    /// Parses the structure that is particular to a kind of page, and is this `field` of the header.
    fn parse_details(&mut self, input: &mut Reader<'_>, field: i64, kind: Kind) -> Parsed<()> {
        let (mut numbers, mut is_compressed) = ([None::<u32>; 7], true);
        let last_number = match field {
            5 => 4,
            7 => 2,
            _ => 6,
        };
        input.structure(kind, |input, id, kind| match id {
            1.. if id <= last_number => {
                input.natural(kind).map(|number| numbers[id as usize] = Some(number))
            }
            7 if field == 8 => input.boolean(kind).map(|yes| is_compressed = yes),
            _ => input.skip(kind),
        })?;
        let number = |id: usize| numbers[id].ok_or(Malformed::Invalid);
        let encoding = |id| number(id)?.try_into().map(Encoding).map_err(|_| Malformed::Invalid);
        self.values = number(1)?;
        self.encoding = encoding(if field == 8 { 4 } else { 2 })?;
        self.kind = match field {
            5 => PageKind::Version1 { definition: encoding(3)?, repetition: encoding(4)? },
            7 => PageKind::Dictionary,
            _ => {
                PageKind::Version2 { definition: number(5)?, repetition: number(6)?, is_compressed }
            }
        };
        Ok(())
    }
}
