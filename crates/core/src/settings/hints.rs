//! What the user has said about the input's format and dialect.

use xxhash_rust::xxh3::xxh3_64;

use super::format::{extension, without_rotation};
use super::separator::Separator;
use crate::{Error, Format, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Header {
    /// The format's default.
    #[default]
    Usual,
    Present,
    Lines(u64),
}

/// The flags that describe the input. `None` leaves a detail to detection, and `Some(None)` says
/// that there is no quote or no escape.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    pub format: Option<Format>,
    /// The format comes from `--format`, `--separator` or `--record-start`, and not from a name or another flag.
    pub is_format_given: bool,
    /// The format comes from the extension `.json`, which a single document has too.
    pub is_named_json: bool,
    /// The name has an extension, whether or not it implies a format.
    pub has_extension: bool,
    pub header: Header,
    pub footer_lines: u64,
    pub skip_empty_rows: bool,
    pub separator: Option<Separator>,
    /// A hash of the pattern of `--record-start`.
    pub record_start: Option<u64>,
    pub zero_terminated: bool,
    pub delimiter: Option<u8>,
    pub quote: Option<Option<u8>>,
    pub escape: Option<Option<u8>>,
    pub record_size: Option<u64>,
    pub header_bytes: Option<u64>,
}

impl Hints {
    /// The first flag given that applies only to tables.
    fn table_flag(&self) -> Option<&'static str> {
        let flags = [
            (self.delimiter.is_some(), "--delimiter"),
            (self.quote.is_some(), "--quote"),
            (self.escape.is_some(), "--escape"),
        ];
        flags.iter().find(|flag| flag.0).map(|flag| flag.1)
    }

    /// The first flag given that describes text, apart from those that [name a format](Self::names_text).
    pub fn text_flag(&self) -> Option<&'static str> {
        let flags = [
            (self.header != Header::Usual, "a flag for the header"),
            (self.footer_lines > 0, "--footer-lines"),
            (self.skip_empty_rows, "--skip-empty-rows"),
        ];
        flags.iter().find(|flag| flag.0).map(|flag| flag.1).or(self.table_flag())
    }

    /// Whether the flags say that an input is text, whatever its name and its content.
    pub fn names_text(&self) -> bool {
        !self.for_name("name.parquet").format.is_some_and(Format::is_columnar)
    }

    /// The hints for one input: its name may supply the format, and the separator.
    pub fn for_name(mut self, name: &str) -> Self {
        self.is_format_given |= self.separator.is_some() || self.record_start.is_some();
        if self.record_start.is_some() && matches!(self.format, None | Some(Format::Lines)) {
            self.format = Some(Format::Paragraphs);
        }
        self.format = (self.format)
            .or(self.record_size.map(|_| Format::Fixed))
            .or(self.separator.map(|_| Format::Paragraphs))
            .or(self.zero_terminated.then_some(Format::Lines));
        if self.format.is_some() {
            return self;
        }
        let (name, table) = (without_rotation(name), self.table_flag().map(|_| Format::Csv));
        self.format = match Format::from_path(name) {
            // These have columns, which a flag for tables gives access to.
            named @ Some(Format::Paragraphs | Format::Bed | Format::Gff | Format::Arff) => {
                table.or(named)
            }
            named => named.or(table),
        };
        let extension = extension(name);
        self.has_extension = extension.is_some();
        match extension.as_deref() {
            Some("json") => self.is_named_json = true,
            Some("sdf") if table.is_none() => self.separator = Some(Separator::new(b"$$$$")),
            _ => {}
        }
        self
    }

    /// Refuses hints that contradict each other.
    pub fn check(&self) -> Result<()> {
        let refuse = |message: &str| Err(Error::usage(message));
        let special = [self.delimiter, self.quote.flatten(), self.escape.flatten()];
        let special: Vec<u8> = special.into_iter().flatten().collect();
        let clashes = |at: usize| special[..at].contains(&special[at]);
        if special.iter().any(|byte| !byte.is_ascii() || b"\r\n".contains(byte))
            || (0..special.len()).any(clashes)
        {
            return refuse(
                "--delimiter, --quote and --escape must be different ASCII characters, and no newline",
            );
        }
        let format = self.for_name("").format;
        match (format, self.record_size) {
            (_, Some(0)) => return refuse("--record-size must be at least 1"),
            (Some(Format::Fixed), None) => return refuse("--format fixed needs --record-size"),
            (Some(Format::Fixed), _)
                if matches!(self.header, Header::Present | Header::Lines(1..)) =>
            {
                return refuse(
                    "--record-size takes --header-bytes, not --header or --header-lines",
                );
            }
            (Some(Format::Fixed), _) => {}
            (_, Some(_)) => return refuse("--record-size goes only with --format fixed"),
            _ if self.header_bytes.is_some() => {
                return refuse("--header-bytes needs --record-size");
            }
            _ => {}
        }
        if self.separator.is_some_and(|line| line.is_too_long()) {
            return refuse(&format!("--separator may have up to {} bytes", Separator::LONGEST));
        }
        if self.separator.is_some_and(|line| line.as_bytes().iter().any(|b| b"\r\n".contains(b))) {
            return refuse("--separator takes one line, without its newline");
        }
        if self.separator.is_some() && self.record_start.is_some() {
            return refuse(
                "--separator does not go with --record-start: each says where records end",
            );
        }
        let Some(format) = format else { return Ok(()) };
        let is_paragraphs = format == Format::Paragraphs;
        let misfits = [
            (self.record_start.is_some() && !is_paragraphs, "--record-start"),
            (self.separator.is_some() && !is_paragraphs, "--separator"),
            (
                matches!(self.header, Header::Present | Header::Lines(1..)) && format.is_framed(),
                "a flag for the header",
            ),
            (self.footer_lines > 0 && !format.has_rows() && !is_paragraphs, "--footer-lines"),
            (self.skip_empty_rows && !format.has_rows(), "--skip-empty-rows"),
            (
                self.zero_terminated && !matches!(format, Format::Lines | Format::Jsonl),
                "--zero-terminated",
            ),
        ];
        if let Some((_, flag)) = misfits.iter().find(|misfit| misfit.0) {
            return refuse(&format!("{flag} does not go with the {format} format"));
        }
        match self.table_flag() {
            Some(flag) if !format.is_table() => refuse(&format!(
                "{flag} is for csv and tsv, not for {format}; name one with --format"
            )),
            _ => Ok(()),
        }
    }

    /// A hash of the hints. Equal fingerprints mean that detection would give the same dialect for
    /// the same bytes. It is stored in the index, so its layout must not change.
    pub fn fingerprint(&self) -> u64 {
        let some = |value: Option<u64>| value.map_or(0, |value| value.wrapping_add(1));
        let character = |hint: Option<Option<u8>>| some(hint.map(|c| some(c.map(u64::from))));
        let fields = [
            some(self.format.map(|format| format.code().into())),
            match self.header {
                Header::Usual => 0,
                Header::Present => 1,
                Header::Lines(lines) => lines.saturating_add(2),
            },
            self.zero_terminated.into(),
            some(self.delimiter.map(u64::from)),
            character(self.quote),
            character(self.escape),
            some(self.record_size),
            some(self.header_bytes),
        ];
        let separator = some(self.separator.map(|line| xxh3_64(line.as_bytes())));
        let more =
            [self.footer_lines, self.skip_empty_rows.into(), separator, self.is_named_json.into()];
        let bytes =
            fields.into_iter().chain(more).chain(self.record_start).flat_map(u64::to_le_bytes);
        xxh3_64(&bytes.collect::<Vec<_>>())
    }
}
