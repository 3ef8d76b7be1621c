//! The compression formats, and how each is recognised by its signature or by a file's name.

use std::fmt;

use drawlot_blocks::Offset;

use crate::runtime::Budget;
use crate::{Error, Settings};

/// An index stores a codec as its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Gzip = 1,
    /// Gzip whose first member is a BGZF block, which states its own length. After the first, both
    /// this and `Gzip` may hold members of either kind.
    Bgzf,
    Zstd,
    Bzip2,
    Xz,
}

/// What a frame needs that no setting can give it.
#[derive(Clone, Copy)]
pub(super) enum Unsupported {
    /// The dictionary with this number.
    Dictionary(u32),
    /// A window of this many bytes.
    Window(u64),
}

const SIGNATURES: [(Codec, &[u8]); 5] = [
    (Codec::Gzip, b"\x1f\x8b\x08"),
    (Codec::Zstd, b"\x28\xb5\x2f\xfd"),
    // Ordinary text may start with "BZh", so the magic number of a block or of the stream's end
    // must follow. `?` stands for the digit that gives the block size.
    (Codec::Bzip2, b"BZh?1AY&SY"),
    (Codec::Bzip2, b"BZh?\x17\x72\x45\x38\x50\x90"),
    (Codec::Xz, b"\xfd7zXZ\0"),
];

pub(super) const LONGEST_SIGNATURE: usize = 10;

/// How many bytes of `front` differ from the signature, over the length that both have.
fn differences(signature: &[u8], front: &[u8]) -> usize {
    let differs = |&(&wanted, byte): &(&u8, &u8)| match wanted {
        b'?' => !(b'1'..=b'9').contains(byte),
        _ => wanted != *byte,
    };
    signature.iter().zip(front).filter(differs).count()
}

/// Whether these bytes start a zstd frame that holds no data, such as a seek table.
pub(super) fn is_skippable(front: &[u8]) -> bool {
    matches!(front, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

/// The length of the gzip member that starts here, if it is a BGZF block.
pub(super) fn bgzf_len(front: &[u8]) -> Option<usize> {
    let &[0x1f, 0x8b, 8, flags, _, _, _, _, _, _, low, high, ref rest @ ..] = front else {
        return None;
    };
    let len = if flags & 4 == 0 { 0 } else { usize::from(u16::from_le_bytes([low, high])) };
    let mut extra = &rest[..len.min(rest.len())];
    loop {
        match *extra {
            [b'B', b'C', 2, 0, low, high, ..] => {
                return Some(usize::from(u16::from_le_bytes([low, high])) + 1);
            }
            [_, _, low, high, ref rest @ ..] => {
                extra = rest.get(usize::from(u16::from_le_bytes([low, high]))..)?;
            }
            _ => return None,
        }
    }
}

impl Codec {
    pub fn from_code(code: u8) -> Option<Self> {
        let all = [Self::Gzip, Self::Bgzf, Self::Zstd, Self::Bzip2, Self::Xz];
        all.into_iter().find(|codec| *codec as u8 == code)
    }

    /// The codec of an input that starts with these bytes.
    pub fn sniff(front: &[u8]) -> Option<Self> {
        let matches =
            |row: &&(_, &[u8])| front.len() >= row.1.len() && differences(row.1, front) == 0;
        match SIGNATURES.iter().find(matches) {
            _ if is_skippable(front) => Some(Self::Zstd),
            Some((Self::Gzip, _)) if bgzf_len(front).is_some() => Some(Self::Bgzf),
            row => row.map(|row| row.0),
        }
    }

    /// The codec that a file's name promises.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::from_suffix(name.rsplit_once('.')?.1)
    }

    /// The same, given what follows the name's last dot.
    pub(crate) fn from_suffix(suffix: &str) -> Option<Self> {
        match &*suffix.to_ascii_lowercase() {
            "gz" | "gzip" | "bgz" | "bgzf" => Some(Self::Gzip),
            "zst" | "zstd" => Some(Self::Zstd),
            "bz2" => Some(Self::Bzip2),
            "xz" => Some(Self::Xz),
            _ => None,
        }
    }

    /// The codec with BGZF counted as gzip.
    pub(super) fn family(self) -> Self {
        if self == Self::Bgzf { Self::Gzip } else { self }
    }

    fn signatures(self) -> impl Iterator<Item = &'static [u8]> {
        SIGNATURES.iter().filter(move |row| row.0 == self.family()).map(|row| row.1)
    }

    /// Whether a frame could start with these bytes, which may be fewer than a whole signature.
    pub(super) fn may_start(self, front: &[u8]) -> bool {
        self.signatures().any(|signature| differences(signature, front) == 0)
            || self == Self::Zstd && is_skippable(front)
    }

    /// Whether `front` is this codec's signature, cut short or with one byte wrong.
    pub fn nearly_starts(self, front: &[u8]) -> bool {
        let is_near = |signature: &[u8]| {
            differences(signature, front) <= usize::from(front.len() >= signature.len())
        };
        !front.is_empty() && self.signatures().any(is_near)
    }

    /// Whether the decoder's memory depends on a window size that the file states.
    pub fn has_large_window(self) -> bool {
        matches!(self, Self::Zstd | Self::Xz)
    }

    /// The memory that a decoder needs, besides its buffers and any large window.
    pub fn state_bytes(self) -> usize {
        if self == Self::Bzip2 { 4 << 20 } else { 256 << 10 }
    }

    /// Whether a file can be divided into spans, which random access needs.
    pub fn has_spans(self) -> bool {
        !matches!(self, Self::Bzip2 | Self::Xz)
    }

    /// Roughly how many decoded bytes one core produces in a second.
    pub fn speed(self) -> f64 {
        match self {
            Self::Gzip => 700e6,
            Self::Bgzf => 750e6,
            Self::Zstd => 900e6,
            Self::Bzip2 => 30e6,
            Self::Xz => 80e6,
        }
    }

    pub(super) fn damaged(self, name: &str, at: u64, why: &str) -> Error {
        // A frame need not say that it has a dictionary, and then fails just as a damaged one does.
        let or_else = match self {
            Self::Zstd => {
                ", or if it was compressed with a dictionary or --patch-from, pipe it through \
                 `zstd -dc -D DICTIONARY`"
            }
            _ => "",
        };
        Error::data(format!(
            "the {self} data is damaged near compressed byte {at} ({why}); get a good \
             copy{or_else}"
        ))
        .with_offset(Offset(at))
        .in_file(name)
    }

    pub(super) fn unsupported(self, name: &str, at: u64, need: Unsupported) -> Error {
        let cause = match need {
            Unsupported::Dictionary(number) => format!(
                "needs the dictionary that it was compressed with (ID {number}); pipe it through \
                 `zstd -dc -D DICTIONARY`"
            ),
            Unsupported::Window(bytes) => format!(
                "states a window of {}MiB, but {self} decodes none above 2048MiB; get a good copy",
                bytes.div_ceil(1 << 20)
            ),
        };
        Error::data(format!("the {self} data at compressed byte {at} {cause}"))
            .with_offset(Offset(at))
            .in_file(name)
    }

    /// What a suggested command must add, with a space in front, so that it can decode every window
    /// that a run with this budget can.
    pub fn memory_flag(self, budget: Budget) -> String {
        let mib = Budget::mib_for_window(budget.window());
        match self.has_large_window() && mib > Settings::default().memory >> 20 {
            true => format!(" --memory {mib}MiB"),
            false => String::new(),
        }
    }

    pub(super) fn cut_short(self, name: &str, at: u64) -> Error {
        Error::data(format!(
            "the {self} data is cut short at compressed byte {at}; get a whole copy"
        ))
        .with_offset(Offset(at))
        .in_file(name)
    }
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gzip => "gzip",
            Self::Bgzf => "BGZF",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        })
    }
}
