//! A text file's header, and the columns that it names.

use std::sync::Arc;

use drawlot_core::codec::Codec;
use drawlot_core::source::Column;
use drawlot_core::{Layout, Result};

use super::bam::HeaderLines;
use super::by_name::ByName;
use crate::binary::BinaryHeader;
use crate::fields::find_column;
use crate::records::{Cells, Dialect, narrow, to_utf8};

pub(crate) struct TextSchema {
    pub(crate) dialect: Dialect,
    /// The header as it is written. See [`terminated`].
    pub(crate) header: Arc<[u8]>,
    /// What `--encoding` names.
    pub(crate) code_page: Option<&'static encoding_rs::Encoding>,
    pub(crate) codec: Option<Codec>,
    pub(crate) is_blank: bool,
    /// The user has said how many lines the header has.
    pub(crate) is_header_given: bool,
    pub(crate) binary: BinaryHeader,
    /// The records of other files follow this one's, so no order that the header claims holds.
    pub(crate) is_joined: bool,
    /// Some of those files would be read with other quotes, escapes or spaces on their own.
    pub(crate) has_mixed_quoting: bool,
    /// For BAM, once another file has joined.
    pub(crate) header_lines: Option<HeaderLines>,
    pub(crate) by_name: ByName,
    /// The fields that every record of JSON has, because `--columns` lists them.
    pub(crate) listed_fields: Vec<String>,
}

/// A header with a terminator added, if the file ends with the header and lacks one.
pub(crate) fn terminated(header: &[u8], dialect: &Dialect) -> Arc<[u8]> {
    let last = narrow(header, dialect.encoding).last().copied();
    if dialect.names_at.is_some() && !last.is_some_and(|byte| b"\r\n\0".contains(&byte)) {
        return [header, &dialect.terminator()].concat().into();
    }
    header.into()
}

impl TextSchema {
    /// That of text which no file has been read for.
    pub(crate) fn plain(dialect: Dialect, header: Arc<[u8]>) -> Self {
        Self {
            dialect,
            header,
            code_page: None,
            codec: None,
            is_blank: false,
            is_header_given: false,
            binary: BinaryHeader::None,
            is_joined: false,
            has_mixed_quoting: false,
            header_lines: None,
            by_name: ByName::default(),
            listed_fields: Vec::new(),
        }
    }

    /// The names in a table's header, as UTF-8 if the file is Unicode. None without a header.
    pub(super) fn names(&self) -> impl Iterator<Item = Vec<u8>> {
        self.names_in(self.dialect)
    }

    /// The names, were the header written in `dialect`.
    pub(super) fn names_in(&self, dialect: Dialect) -> impl Iterator<Item = Vec<u8>> {
        let header = &self.header;
        let row = dialect.names_at.map(|at| to_utf8(&header[at as usize..], dialect.encoding));
        row.into_iter().flat_map(move |row| Cells::split(&dialect, row))
    }

    /// A column's name as text. Without `--encoding`, one that is not UTF-8 is read as
    /// Windows-1252.
    fn decode_name(&self, name: Vec<u8>) -> String {
        let decode = |page: &'static encoding_rs::Encoding, name: &[u8]| {
            page.decode_without_bom_handling(name).0.into_owned()
        };
        match self.code_page.filter(|_| self.dialect.encoding.utf16().is_none()) {
            Some(page) => decode(page, &name),
            None => String::from_utf8(name)
                .unwrap_or_else(|error| decode(encoding_rs::WINDOWS_1252, error.as_bytes())),
        }
    }

    pub(super) fn find_column(&self, name: &str) -> Result<Column> {
        find_column(name, &self.dialect, || self.decoded_names(), self.is_blank)
    }

    pub(super) fn decoded_names(&self) -> impl Iterator<Item = String> {
        self.names().map(|name| self.decode_name(name))
    }

    /// The names of the references of BAM, if one of the `fields` needs them.
    pub(crate) fn references_for(&self, fields: &[Column]) -> Vec<Vec<u8>> {
        match &self.binary {
            BinaryHeader::Bam(header)
                if fields.iter().any(|own| own.name.eq_ignore_ascii_case("rname")) =>
            {
                header.references().map(|(name, _)| name.to_vec()).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn to_layout(&self) -> Layout {
        let (dialect, is_table) = (&self.dialect, self.dialect.format.is_table());
        let mut layout = Layout::PLAIN;
        layout.delimiter = is_table.then_some(dialect.delimiter);
        layout.quote = dialect.quote;
        layout.escape = dialect.escape;
        layout.skips_spaces = dialect.skips_spaces;
        layout.has_row_names = dialect.has_row_names;
        layout.columns = (is_table && dialect.columns > 0).then_some(dialect.columns as usize);
        layout.encoding = dialect.encoding.utf16().map(encoding_rs::Encoding::name);
        layout.newline = dialect.newline.ascii();
        layout.names_at = dialect.names_at.map(|at| at as usize);
        layout
    }

    /// The warning about a table whose `#` lines above the names may be its header and its first rows.
    pub(crate) fn doubt_about_titles(&self) -> Option<String> {
        let dialect @ Dialect { format, encoding, names_at, .. } = self.dialect;
        let names_at = names_at.filter(|_| format.is_table() && !self.is_header_given)? as usize;
        let [above, names] = [&self.header[..names_at], &self.header[names_at..]]
            .map(|text| to_utf8(text, encoding));
        let width = Cells::split(&dialect, &names[..]).count();
        let is_like_row = |line: &[u8]| {
            let is_filled = |cell: Vec<u8>| cell.first().is_some_and(|&first| first != b' ');
            matches!(line, [b'#', second, ..] if !b"# !\r\n".contains(second))
                && Cells::split(&dialect, line).map(is_filled).eq(std::iter::repeat_n(true, width))
                && (width > 1 || names.starts_with(b"#") && !line.contains(&b' '))
        };
        let above = above.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&above);
        let lines = || above.split_inclusive(|&byte| byte == dialect.newline.last());
        let (first, all) = (lines().position(is_like_row)? + 1, lines().count() + 1);
        Some(format!(
            "line {first} is taken for a comment, but it looks like the header, and then the lines below \
             it are records; --header-lines {first} reads it so, and --header-lines {all} confirms the \
             present reading"
        ))
    }

    /// How many lines that are not empty stand above a table's column names.
    pub(super) fn title_lines(&self) -> usize {
        let Dialect { format, encoding, names_at, .. } = self.dialect;
        let above = &self.header[..names_at.filter(|_| format.is_table()).unwrap_or(0) as usize];
        let above = narrow(above, encoding);
        let lines = above.split(|byte| b"\r\n".contains(byte));
        lines.filter(|line| line.iter().any(u8::is_ascii_graphic)).count()
    }
}
