//! The trailer that ends an index file: what was indexed, how, and where the directory starts.

use std::io::{self, Cursor};

use byteorder::{ByteOrder, LE, ReadBytesExt};
use drawlot_blocks::{Device, Offset};
use drawlot_core::codec::Codec;
use drawlot_core::runtime::Budget;
use drawlot_core::settings::{Hints, Separator};
use drawlot_core::{Error, Format, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::pages::{PAGE, damaged};
use super::tree::{MAX_HEIGHT, Root};
use super::{Details, SpanTable};
use crate::detect::Advice;
use crate::records::{Dialect, Encoding, Newline};

pub(crate) const TRAILER: usize = 256;
/// Where the trailer's checksum is. The last 20 bytes are the checksum, the version and the magic,
/// in every version.
const CHECKSUM_AT: usize = TRAILER - 20;
const MAGIC: &[u8; 8] = b"DLXindex";
/// Version 2 adds the [`Details`] in bytes that version 1 leaves zero.
const VERSION: u32 = 2;
const DETAILS_AT: usize = 181;
const SENSELESS: &str = "its trailer makes no sense";

/// The data file as it was when indexed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FileState {
    pub(crate) size: u64,
    pub(crate) modified: i128,
    /// See [`spot_hash`](drawlot_core::source::spot_hash).
    pub(crate) spot_hash: u64,
}

/// What a scan found. Two scans of the same records find the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Content {
    pub(crate) records: u64,
    /// Where the last record ends.
    pub(crate) end: Offset,
    /// The CRC-32 of the first `crc_len` bytes, once decompressed.
    pub(crate) crc: u32,
    pub(crate) crc_len: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Summary {
    pub(crate) file_state: FileState,
    pub(crate) content: Content,
    /// The fingerprint of the hints that led to the dialect.
    pub(crate) hints: u64,
    /// Without its separator or its pattern, of which `details` has a hash.
    pub(crate) dialect: Dialect,
    /// `None` in an index of version 1.
    pub(crate) details: Option<Details>,
    pub(crate) block_size: u64,
    pub(crate) salt: u64,
    pub(crate) pages: u64,
    pub(crate) root: Root,
    /// `None` unless the data is compressed.
    pub(crate) table: Option<SpanTable>,
}

impl Summary {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let Self { file_state, content, dialect, .. } = self;
        let mut bytes = b"DLXt".to_vec();
        bytes.extend(file_state.modified.to_le_bytes());
        let wide = [
            file_state.size,
            file_state.spot_hash,
            content.records,
            content.end.0,
            content.crc_len,
            self.hints,
            dialect.record_size,
            dialect.header_bytes,
            dialect.names_at.unwrap_or(u64::MAX),
            self.block_size,
            self.salt,
            self.pages,
            self.root.page,
        ];
        bytes.extend(wide.map(u64::to_le_bytes).as_flattened());
        bytes.extend([content.crc, dialect.columns].map(u32::to_le_bytes).as_flattened());
        bytes.extend([
            self.root.height,
            dialect.format.code(),
            dialect.encoding as u8,
            dialect.newline as u8,
            dialect.delimiter,
            dialect.quote.unwrap_or(u8::MAX),
            dialect.escape.unwrap_or(u8::MAX),
        ]);
        if let Some(table) = self.table {
            bytes.extend([table.codec as u8, table.root.height]);
            let wide = [table.root.page, table.spans, table.tree_pages, table.window_pages];
            bytes.extend(wide.map(u64::to_le_bytes).as_flattened());
            bytes.extend(
                [table.most_decoded, table.most_compressed].map(u32::to_le_bytes).as_flattened(),
            );
        }
        bytes.resize(DETAILS_AT, 0);
        self.details.unwrap_or_default().encode(dialect, &mut bytes);
        bytes.resize(CHECKSUM_AT, 0);
        bytes.extend(xxh3_64(&bytes).to_le_bytes());
        bytes.extend(VERSION.to_le_bytes());
        bytes.extend(MAGIC);
        bytes
    }

    pub(crate) fn read(file: &Device) -> Result<Self> {
        let at =
            file.len().checked_sub(TRAILER as u64).ok_or_else(|| damaged("it is cut short"))?;
        let mut bytes = [0; TRAILER];
        file.read_at(Offset(at), &mut bytes)?;
        let summary = Self::parse(&bytes)?;
        if summary.pages_len() == at { Ok(summary) } else { Err(damaged(SENSELESS)) }
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        if bytes.len() != TRAILER || !bytes.ends_with(MAGIC) {
            return Err(damaged("it is cut short, or is no index"));
        }
        let version = LE::read_u32(&bytes[CHECKSUM_AT + 8..]);
        match version {
            1..=VERSION => {}
            0 => return Err(damaged("it has no version")),
            later => return Err(Error::index(format!("is of a later version ({later})"))),
        }
        if LE::read_u64(&bytes[CHECKSUM_AT..]) != xxh3_64(&bytes[..CHECKSUM_AT]) {
            return Err(damaged("its trailer fails its checksum"));
        }
        let summary = Self::decode(Cursor::new(&bytes[4..]))?.and_then(|mut summary| {
            if version > 1 {
                summary.details =
                    Some(Details::decode(&bytes[DETAILS_AT..], &mut summary.dialect)?);
            }
            summary.is_sound().then_some(summary)
        });
        summary.ok_or_else(|| damaged(SENSELESS))
    }

    /// The size of all the pages.
    pub(crate) fn pages_len(&self) -> u64 {
        self.pages * PAGE as u64
    }

    /// The stored dialect, if detection under these hints would find just that. An index of version
    /// 1 never says so, because its writer detected some dialects wrongly.
    pub(crate) fn dialect_under(&self, hints: &Hints) -> Option<Dialect> {
        let separator = hints.separator.unwrap_or(Separator::EMPTY);
        let dialect = Dialect { separator, record_start: hints.record_start, ..self.dialect };
        (self.details?.has_paragraphs_of(&dialect) && self.hints == hints.fingerprint())
            .then_some(dialect)
    }

    /// Whether release e649adf read some files like this one wrongly: tar files, lines with NUL bytes, as
    /// an Arrow stream has them, and files that are as small as a pointer of Git LFS.
    pub(crate) fn may_be_misread(&self) -> bool {
        let may_be_pointer =
            (126..=150).contains(&self.file_state.size) && (2..=3).contains(&self.content.records);
        let may_be_arrow = self.details.is_some_and(|details| details.doubts.has(Advice::NulBytes));
        self.dialect.format == Format::Tar || may_be_arrow || may_be_pointer
    }

    /// Whether the file must be read to learn if this index is right.
    pub(crate) fn is_unconfirmed(&self) -> bool {
        self.may_be_misread() && self.details.is_some_and(|details| !details.is_confirmed)
    }

    fn decode(mut bytes: Cursor<&[u8]>) -> io::Result<Option<Self>> {
        let modified = bytes.read_i128::<LE>()?;
        let (mut wide, mut narrow, mut small) = ([0; 13], [0; 2], [0; 7]);
        bytes.read_u64_into::<LE>(&mut wide)?;
        bytes.read_u32_into::<LE>(&mut narrow)?;
        io::Read::read_exact(&mut bytes, &mut small)?;
        let [size, spot_hash, records, end, crc_len, hints, rest @ ..] = wide;
        let [record_size, header_bytes, names_at, block_size, salt, pages, page] = rest;
        let [crc, columns] = narrow;
        let [height, format, encoding, newline, delimiter, quote, escape] = small;
        let (Some(format), Some(&encoding), Some(&newline)) = (
            Format::from_code(format),
            Encoding::ALL.get(usize::from(encoding)),
            Newline::ALL.get(usize::from(newline)),
        ) else {
            return Ok(None);
        };
        let table = match bytes.read_u8()? {
            0 => None,
            code => match Codec::from_code(code) {
                Some(codec) => Some(Self::decode_table(codec, bytes)?),
                None => return Ok(None),
            },
        };
        let dialect = Dialect {
            format,
            encoding,
            newline,
            delimiter,
            quote: (quote != u8::MAX).then_some(quote),
            escape: (escape != u8::MAX).then_some(escape),
            record_size,
            header_bytes,
            names_at: (names_at != u64::MAX).then_some(names_at),
            columns,
            ..Dialect::plain(format)
        };
        Ok(Some(Self {
            file_state: FileState { size, modified, spot_hash },
            content: Content { records, end: Offset(end), crc, crc_len },
            hints,
            dialect,
            details: None,
            block_size,
            salt,
            pages,
            root: Root { page, height },
            table,
        }))
    }

    fn decode_table(codec: Codec, mut bytes: Cursor<&[u8]>) -> io::Result<SpanTable> {
        Ok(SpanTable {
            codec,
            root: Root { height: bytes.read_u8()?, page: bytes.read_u64::<LE>()? },
            spans: bytes.read_u64::<LE>()?,
            tree_pages: bytes.read_u64::<LE>()?,
            window_pages: bytes.read_u64::<LE>()?,
            most_decoded: bytes.read_u32::<LE>()?,
            most_compressed: bytes.read_u32::<LE>()?,
        })
    }

    /// Whether the fields are in range and agree with each other. No field may size an allocation
    /// or a loop before this check has passed.
    fn is_sound(&self) -> bool {
        let Self { content, dialect, root, .. } = self;
        let is_sound = |table: SpanTable| {
            table.root.height <= MAX_HEIGHT
                && (table.root.height == 0) == (table.spans == 0)
                && (table.spans == 0 || table.codec.has_spans())
                && table.spans <= content.crc_len
                && table.tree_pages.saturating_add(table.window_pages) <= self.pages
        };
        let footer = self.file_state.size.checked_sub(content.end.0);
        self.pages < 1 << 50
            && Budget::is_block_size(self.block_size)
            && root.height <= MAX_HEIGHT
            && (root.height == 0) == (content.records == 0)
            && self
                .table
                .map_or(footer == Some(0) || footer.is_some() && dialect.footer_lines > 0, is_sound)
            && content.end.0 <= content.crc_len
            && content.crc_len < 1 << 63
            && content
                .end
                .0
                .checked_sub(dialect.header_bytes)
                .is_some_and(|data| content.records <= data)
            && dialect.names_at.is_none_or(|at| at < dialect.header_bytes)
            && dialect.format.is_fixed_width() == (dialect.record_size > 0)
    }
}
