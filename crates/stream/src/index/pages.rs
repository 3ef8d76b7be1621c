//! The pages of an index. Each has a tag, a body and a checksum. The checksum is seeded with the
//! index's salt and the page's number, so a misplaced page fails it.

use std::io::{BufReader, Read, Write};

use byteorder::{ByteOrder, LE};
use drawlot_blocks::{Device, Offset, Request};
use drawlot_core::{Error, ErrorKind, Result};
use xxhash_rust::xxh3::xxh3_64_with_seed;

pub(crate) const PAGE: usize = 4096;
const TAG: usize = 4;
const CHECKSUM_AT: usize = PAGE - 8;
pub(crate) const BODY: usize = CHECKSUM_AT - TAG;

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Directory = b'd' as isize,
    Records = b'r' as isize,
    Spans = b's' as isize,
    Window = b'w' as isize,
}

impl Kind {
    fn tag(self) -> [u8; TAG] {
        [b'D', b'L', b'X', self as u8]
    }
}

pub(crate) fn damaged(what: impl std::fmt::Display) -> Error {
    Error::index(format!("is damaged ({what})"))
}

fn checksum(page: &[u8], salt: u64, number: u64) -> u64 {
    xxh3_64_with_seed(&page[..CHECKSUM_AT], salt ^ number)
}

pub(crate) struct PageWriter<W> {
    pub(crate) out: W,
    salt: u64,
    pub(crate) pages: u64,
    /// A hash of the pages so far, which leaves out their salt.
    pub(crate) content: u64,
}

impl<W: Write> PageWriter<W> {
    pub(crate) fn new(out: W, salt: u64) -> Self {
        Self { out, salt, pages: 0, content: 0 }
    }

    /// Writes one page and returns its number.
    pub(crate) fn write(&mut self, kind: Kind, body: &[u8]) -> Result<u64> {
        let mut page = [0; PAGE];
        page[..TAG].copy_from_slice(&kind.tag());
        page[TAG..][..body.len()].copy_from_slice(body);
        let sum = checksum(&page, self.salt, self.pages);
        LE::write_u64(&mut page[CHECKSUM_AT..], sum);
        self.out.write_all(&page)?;
        self.content = checksum(&page, self.content, 0);
        self.pages += 1;
        Ok(self.pages - 1)
    }
}

#[derive(Clone)]
pub(crate) struct PageReader {
    pub(crate) device: Device,
    pub(crate) salt: u64,
    pub(crate) pages: u64,
}

/// Pages read together, in the order asked for.
#[derive(Default)]
pub(crate) struct Pages(Vec<u8>);

impl Pages {
    /// A page's body, followed by at least eight more bytes.
    pub(crate) fn body(&self, index: usize) -> &[u8] {
        &self.0[index * PAGE..][TAG..PAGE]
    }

    /// Drops every page except the one at `index`, if one is given.
    pub(crate) fn keep(&mut self, index: Option<usize>) {
        if let Some(index) = index {
            self.0.copy_within(index * PAGE..(index + 1) * PAGE, 0);
        }
        self.0.truncate(index.map_or(0, |_| PAGE));
    }
}

impl PageReader {
    /// What [`PageWriter::content`] was for these pages. `None` if one of them is damaged.
    pub(crate) fn content(&self) -> Result<Option<u64>> {
        let mut pages = BufReader::with_capacity(
            16 * PAGE,
            self.device.reader(Offset(0)..Offset(self.pages * PAGE as u64)),
        );
        let (mut page, mut content) = ([0; PAGE], 0);
        for number in 0..self.pages {
            pages.read_exact(&mut page)?;
            if LE::read_u64(&page[CHECKSUM_AT..]) != checksum(&page, self.salt, number) {
                return Ok(None);
            }
            content = checksum(&page, content, 0);
        }
        Ok(Some(content))
    }

    /// Adds the pages with these numbers to `pages`, with all reads in flight at once.
    pub(crate) fn read(&self, kind: Kind, numbers: &[u64], pages: &mut Pages) -> Result<()> {
        if let Some(number) = numbers.iter().find(|&&number| number >= self.pages) {
            return Err(damaged(format_args!("it has no page {number}")));
        }
        let held = pages.0.len();
        pages.0.resize(held + numbers.len() * PAGE, 0);
        let runs = numbers.chunk_by(|a, b| a + 1 == *b);
        let places = runs.map(|run| (Offset(run[0] * PAGE as u64), run.len() * PAGE));
        let mut requests = Request::filling(&mut pages.0[held..], places);
        self.device.read_many(&mut requests).map_err(|error| match Error::from(error) {
            error if error.kind() == ErrorKind::Changed => {
                Error::index("was replaced during the run")
            }
            error => error,
        })?;
        for (page, &number) in pages.0[held..].chunks(PAGE).zip(numbers) {
            let sum = LE::read_u64(&page[CHECKSUM_AT..]);
            if sum != checksum(page, self.salt, number) || page[..TAG] != kind.tag() {
                return Err(damaged(format_args!("page {number} fails its checksum")));
            }
        }
        Ok(())
    }
}
