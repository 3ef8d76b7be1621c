//! Reads Thrift's compact protocol, in which Parquet stores its metadata. It allocates nothing.

/// How deeply the structures that are passed over may be nested.
const DEEPEST: u32 = 32;

/// The type of a value, as it is written before the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kind(pub(super) u8);

impl Kind {
    pub(super) const TRUE: Self = Self(1);
    pub(super) const FALSE: Self = Self(2);
    const BYTE: Self = Self(3);
    const I16: Self = Self(4);
    pub(crate) const I32: Self = Self(5);
    pub(crate) const I64: Self = Self(6);
    const DOUBLE: Self = Self(7);
    pub(crate) const BINARY: Self = Self(8);
    pub(crate) const LIST: Self = Self(9);
    const SET: Self = Self(10);
    const MAP: Self = Self(11);
    pub(crate) const STRUCT: Self = Self(12);
    const UUID: Self = Self(13);

    /// The type of a collection's elements. A boolean takes a byte there, and none in a structure.
    fn of_element(code: u8) -> Self {
        if matches!(Self(code), Self::TRUE | Self::FALSE) { Self::BYTE } else { Self(code) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Malformed {
    /// The bytes end too early.
    Short,
    Invalid,
}

pub(super) type Parsed<T> = Result<T, Malformed>;

/// The signed number that Thrift and the delta encodings store as `code`.
pub(crate) fn unzigzag(code: u64) -> i64 {
    (code >> 1) as i64 ^ -((code & 1) as i64)
}

#[derive(Clone)]
pub(crate) struct Reader<'a> {
    /// What has not been read yet.
    pub(crate) rest: &'a [u8],
}

fn require(is_true: bool) -> Parsed<()> {
    if is_true { Ok(()) } else { Err(Malformed::Invalid) }
}

impl<'a> Reader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    fn take(&mut self, len: u64) -> Parsed<&'a [u8]> {
        let len = usize::try_from(len).map_err(|_| Malformed::Invalid)?;
        self.rest.split_off(..len).ok_or(Malformed::Short)
    }

    fn byte(&mut self) -> Parsed<u8> {
        self.rest.split_off_first().copied().ok_or(Malformed::Short)
    }

    pub(crate) fn varint(&mut self) -> Parsed<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Malformed::Invalid)
    }

    pub(super) fn integer(&mut self, kind: Kind) -> Parsed<i64> {
        require(matches!(kind, Kind::I16 | Kind::I32 | Kind::I64))?;
        self.varint().map(unzigzag)
    }

    /// An integer that is not negative, and fits in `T`.
    pub(crate) fn natural<T: TryFrom<u64>>(&mut self, kind: Kind) -> Parsed<T> {
        let natural = u64::try_from(self.integer(kind)?).ok();
        natural.and_then(|natural| natural.try_into().ok()).ok_or(Malformed::Invalid)
    }

    pub(super) fn boolean(&mut self, kind: Kind) -> Parsed<bool> {
        require(matches!(kind, Kind::TRUE | Kind::FALSE)).map(|()| kind == Kind::TRUE)
    }

    pub(super) fn listed_boolean(&mut self, kind: Kind) -> Parsed<bool> {
        require(kind == Kind::BYTE)?;
        self.byte().map(|byte| Kind(byte) == Kind::TRUE)
    }

    pub(crate) fn binary(&mut self, kind: Kind) -> Parsed<&'a [u8]> {
        require(kind == Kind::BINARY)?;
        let len = self.varint()?;
        self.take(len)
    }

    pub(crate) fn text(&mut self, kind: Kind) -> Parsed<String> {
        str::from_utf8(self.binary(kind)?).map(str::to_owned).map_err(|_| Malformed::Invalid)
    }

    /// Calls `read` with the number and the type of each field. It must read the field, or skip it.
    pub(crate) fn structure(
        &mut self,
        kind: Kind,
        mut read: impl FnMut(&mut Self, i64, Kind) -> Parsed<()>,
    ) -> Parsed<()> {
        require(kind == Kind::STRUCT)?;
        let mut id = 0i64;
        loop {
            let header = self.byte()?;
            id = match header >> 4 {
                _ if header == 0 => return Ok(()),
                0 => self.integer(Kind::I16)?,
                step => id.saturating_add(step.into()),
            };
            read(self, id, Kind(header & 15))?;
        }
    }

    /// Calls `read` for each element.
    pub(crate) fn list(
        &mut self,
        kind: Kind,
        mut read: impl FnMut(&mut Self, Kind) -> Parsed<()>,
    ) -> Parsed<()> {
        require(matches!(kind, Kind::LIST | Kind::SET))?;
        let header = self.byte()?;
        let len = if header >> 4 == 15 { self.varint()? } else { u64::from(header >> 4) };
        (0..len).try_for_each(|_| read(self, Kind::of_element(header & 15)))
    }

    pub(crate) fn skip(&mut self, kind: Kind) -> Parsed<()> {
        self.skip_within(kind, DEEPEST)
    }

    fn skip_within(&mut self, kind: Kind, depth: u32) -> Parsed<()> {
        let depth = depth.checked_sub(1).ok_or(Malformed::Invalid)?;
        match kind {
            Kind::TRUE | Kind::FALSE => Ok(()),
            Kind::BYTE => self.take(1).map(drop),
            Kind::I16 | Kind::I32 | Kind::I64 => self.varint().map(drop),
            Kind::DOUBLE => self.take(8).map(drop),
            Kind::UUID => self.take(16).map(drop),
            Kind::BINARY => self.binary(kind).map(drop),
            Kind::LIST | Kind::SET => self.list(kind, |this, kind| this.skip_within(kind, depth)),
            Kind::STRUCT => self.structure(kind, |this, _, kind| this.skip_within(kind, depth)),
            Kind::MAP => {
                let len = self.varint()?;
                let kinds = if len > 0 { self.byte()? } else { 0 };
                (0..len).try_for_each(|_| {
                    self.skip_within(Kind::of_element(kinds >> 4), depth)?;
                    self.skip_within(Kind::of_element(kinds & 15), depth)
                })
            }
            _ => Err(Malformed::Invalid),
        }
    }
}
