//! The headers of one member of a tar file: ustar, GNU, PAX or the format before those.

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use super::lengths::until_nul;

pub(crate) const BLOCK: usize = 512;
/// The most bytes that the headers of one member may take, long names and attributes included.
pub(crate) const LONGEST_HEADERS: usize = 1 << 20;

pub(super) const DAMAGED: &str = "this is no tar header, so the archive is damaged";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It belongs to the sample whose key has this hash.
    Part(u128),
    /// It is a file that WebDataset passes over, as it does `LICENSE`, `._0.jpg` and `__meta__/a.json`.
    OtherFile,
    /// It is a hard link that would belong to a sample if it were a file. tar makes those unasked.
    Link,
    /// It is a directory, another link, a device or a label.
    NoFile,
    /// It is a block of zeros, with which an archive ends.
    End,
}

pub(crate) struct Member {
    /// Its headers, its body and its padding.
    pub(crate) size: u64,
    pub(crate) role: Role,
    /// A hash of its whole path.
    pub(crate) path: u64,
}

impl Member {
    /// The member that `bytes` start with, or `None` if they end before its headers do.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Option<Self>, &'static str> {
        let (mut at, mut extended) = (0, Extended::default());
        let block_at = |at: usize| match at < LONGEST_HEADERS {
            true => Ok(bytes.get(at..).and_then(<[u8]>::first_chunk::<BLOCK>)),
            false => Err("the member's names and attributes take more than 1MiB"),
        };
        loop {
            let Some(header) = block_at(at)? else { return Ok(None) };
            if *header == [0; BLOCK] {
                let end = Self { size: (at + BLOCK) as u64, role: Role::End, path: 0 };
                return if extended.describes_a_member { Err(DAMAGED) } else { Ok(Some(end)) };
            }
            let size =
                number(&header[124..136]).filter(|_| has_right_checksum(header)).ok_or(DAMAGED)?;
            let kind = header[156];
            at += BLOCK;
            if b"LKxXg".contains(&kind) {
                let end = at + size.min(LONGEST_HEADERS as u64) as usize;
                if block_at(end.next_multiple_of(BLOCK))?.is_none() {
                    return Ok(None);
                }
                extended.add(kind, &bytes[at..end]).ok_or(DAMAGED)?;
                at = end.next_multiple_of(BLOCK);
                continue;
            } else if kind == b'M' {
                return Err("the member goes on from another volume; join the volumes first");
            }
            // The map of a GNU sparse file may go on in further blocks.
            let mut has_more = kind == b'S' && header[482] != 0;
            while has_more {
                let Some(map) = block_at(at)? else { return Ok(None) };
                (has_more, at) = (map[504] != 0, at + BLOCK);
            }
            let path = extended
                .sparse_path
                .or(extended.path)
                .map_or_else(|| path_in(header), <[u8]>::to_vec);
            let role = match key_of(&path) {
                Some(_) if kind == b'1' => Role::Link,
                _ if b"123456DV".contains(&kind) || path.ends_with(b"/") => Role::NoFile,
                Some(key) => Role::Part(xxh3_128(key)),
                None => Role::OtherFile,
            };
            // Links, devices and directories have no body, whatever size they claim.
            let body = if b"123456".contains(&kind) { 0 } else { extended.size.unwrap_or(size) };
            return Ok(Some(Self {
                size: at as u64 + body.next_multiple_of(BLOCK as u64),
                role,
                path: xxh3_64(&path),
            }));
        }
    }
}

/// Whether `bytes` start with what is meant to be a header, even if it is damaged or cut short.
pub(crate) fn has_signature(bytes: &[u8]) -> bool {
    bytes.get(257..262) == Some(b"ustar")
}

/// A path up to the first dot of its base name. There is none for a base name that has no dot or starts
/// with one, nor below a name at the top such as `__meta__`.
fn key_of(path: &[u8]) -> Option<&[u8]> {
    let base = memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1);
    let dot = memchr::memchr(b'.', &path[base..]).filter(|&dot| dot > 0)?;
    let top = path.split(|&byte| byte == b'/').next()?;
    (!matches!(top, [b'_', b'_', .., b'_', b'_'])).then_some(&path[..base + dot])
}

fn path_in(header: &[u8; BLOCK]) -> Vec<u8> {
    let (name, prefix) = (until_nul(&header[..100]), until_nul(&header[345..500]));
    // GNU tar has another signature, and other fields in the place of the prefix.
    let has_prefix = header[257..263] == *b"ustar\0" && !prefix.is_empty();
    if has_prefix { [prefix, b"/", name].concat() } else { name.to_vec() }
}

/// A number is in octal digits, or big-endian after a first byte of 0x80.
fn number(field: &[u8]) -> Option<u64> {
    match field {
        [0x80, bytes @ ..] => digits(bytes.iter().map(|&byte| Some(byte.into())), 256),
        _ => digits(
            until_nul(field).trim_ascii().iter().map(|&byte| char::from(byte).to_digit(8)),
            8,
        ),
    }
}

fn decimal(text: &[u8]) -> Option<u64> {
    digits(text.iter().map(|&byte| char::from(byte).to_digit(10)), 10)
}

/// `None` unless the number is small enough to be added to any offset.
fn digits(mut digits: impl Iterator<Item = Option<u32>>, base: u64) -> Option<u64> {
    let append =
        |number: u64, digit: Option<u32>| number.checked_mul(base)?.checked_add(digit?.into());
    digits.try_fold(0, append).filter(|&number| number < 1 << 62)
}

/// The checksum's own field counts as spaces. Some old programs took the bytes to be signed.
fn has_right_checksum(header: &[u8; BLOCK]) -> bool {
    let field = &header[148..156];
    let matches = |value: fn(u8) -> i32| {
        let sum = |bytes: &[u8]| bytes.iter().map(|&byte| value(byte)).sum::<i32>();
        number(field) == Some((sum(header) - sum(field) + sum(&[b' '; 8])) as u64)
    };
    matches(i32::from) || matches(|byte| (byte as i8).into())
}

/// What the headers before a member's own have said of it.
#[derive(Default)]
struct Extended<'a> {
    describes_a_member: bool,
    path: Option<&'a [u8]>,
    sparse_path: Option<&'a [u8]>,
    size: Option<u64>,
}

impl<'a> Extended<'a> {
    /// Takes in the body of a header of this kind. `None` if it is damaged.
    fn add(&mut self, kind: u8, mut body: &'a [u8]) -> Option<()> {
        self.describes_a_member |= kind != b'g';
        if kind == b'L' {
            self.path = Some(until_nul(body));
        }
        // Each attribute of PAX is "LENGTH KEY=VALUE\n".
        while b"xX".contains(&kind) && body.first().is_some_and(|&byte| byte != 0) {
            let space = memchr::memchr(b' ', body)?;
            let len = decimal(&body[..space])? as usize;
            let pair = body.split_off(..len)?.get(space + 1..)?.strip_suffix(b"\n")?;
            let equals = memchr::memchr(b'=', pair)?;
            match (&pair[..equals], &pair[equals + 1..]) {
                (_, []) => {}
                (b"path", value) => self.path = Some(value),
                (b"GNU.sparse.name", value) => self.sparse_path = Some(value),
                (b"size", value) => self.size = Some(decimal(value)?),
                _ => {}
            }
        }
        Some(())
    }
}
