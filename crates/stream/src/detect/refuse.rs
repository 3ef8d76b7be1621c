//! Files that must never be sampled as lines.

use drawlot_core::settings::{Header, Hints};
use drawlot_core::{Error, Format, Result};

use super::advice::Advice;
use super::json;
use super::xml::{self, Xml};

/// Where a signature stands, the signature, the kind of file, and how to get records out of it.
const BINARY: [(usize, &[u8], &str, &str); 24] = [
    (
        0,
        b"PAR1",
        "Parquet inside a compressed file or under a flag for text",
        "decompress it, or leave the flag out",
    ),
    (0, b"PARE", "an encrypted Parquet file", "write a decrypted copy with its keys"),
    (0, b"ORC", "an ORC file", "export it as CSV or JSON Lines"),
    (
        0,
        b"ARROW1",
        "Arrow inside a compressed file or under a flag for text",
        "decompress it, or leave the flag out",
    ),
    (
        0,
        b"\xff\xff\xff\xff",
        "Arrow inside a compressed file or under a flag for text",
        "decompress it, or leave the flag out",
    ),
    (0, b"FEA1", "a Feather file", "export it as CSV or JSON Lines"),
    (0, b"Obj\x01", "an Avro file", "export it as JSON Lines"),
    (0, b"BAM\x01", "a BAM file under a flag for text", "leave the flag out"),
    (0, b"CRAM", "a CRAM file", "pipe it through `samtools view -h`"),
    (0, b"BCF\x02", "a BCF file", "pipe it through `bcftools view`"),
    (0, b"PK\x03\x04", "a zip archive", "pipe a member in with `unzip -p`"),
    (0, b"PK\x05\x06", "a zip archive", "pipe a member in with `unzip -p`"),
    (257, b"ustar", "a tar archive under a flag for text", "leave the flag out"),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7z archive", "decode it"),
    (0, b"Rar!\x1a\x07", "a RAR archive", "decode it"),
    (0, b"\xd0\xcf\x11\xe0", "an xls or other Office file", "save it as CSV"),
    (0, b"SQLite format 3\0", "an SQLite database", "export a table as CSV"),
    (0, b"\x89HDF\r\n", "an HDF5 file", "export it as CSV"),
    (0, b"\x93NUMPY", "a NumPy array under a flag for text", "leave the flag out"),
    (0, b"%PDF-", "a PDF document", "extract its text"),
    (0, b"\x04\x22\x4d\x18", "an LZ4 file", "pipe it through `lz4 -dc`"),
    (0, b"\xff\x06\0\0sNaPpY", "a Snappy file", "decompress it"),
    (0, b"l\x1b\x01", "a PLINK genotype file", "export it as VCF"),
    (0, b"DLX", "a drawlot index", "name the data file instead"),
];

/// Refuses known binary formats by name.
///
/// A line of text may well start with "ORC", so a signature counts only if control bytes follow it.
/// `-f csv` does not change that, because it is more often a mistake than a wish to cut up a
/// workbook. `-f lines` overrules any signature that is plain text.
pub(super) fn binary(head: &[u8], hints: &Hints) -> Result<Option<Advice>> {
    let matches =
        |row: &&(usize, &[u8], _, _)| head.get(row.0..).is_some_and(|h| h.starts_with(row.1));
    let Some(&(_, signature, mut kind, mut way_out)) = BINARY.iter().find(matches) else {
        return Ok(None);
    };
    // A PDF document may start with a page of plain text.
    let is_document = signature.starts_with(b"%") && !hints.is_format_given;
    if !is_document && !looks_binary(&head[..head.len().min(4096)], hints) {
        return Ok(None);
    }
    let is_overruled = hints.is_format_given && hints.format == Some(Format::Lines);
    if is_overruled && signature.iter().all(|&byte| byte > b' ') {
        return Ok(Some(Advice::BinarySignature));
    }
    let holds = |name: &[u8]| memchr::memmem::find(head, name).is_some();
    if signature.starts_with(b"PK") && (holds(b"xl/workbook") || holds(b"xl/worksheets")) {
        (kind, way_out) = ("an xlsx workbook", "save the sheet as CSV");
    }
    Err(Error::data(format!("this is {kind}, which drawlot cannot sample; {way_out}")))
}

/// Whether `front` holds control bytes that the flags do not account for.
fn looks_binary(front: &[u8], hints: &Hints) -> bool {
    let is_expected =
        |byte: u8| Some(byte) == hints.delimiter || byte == 0 && hints.zero_terminated;
    let is_control = |byte: u8| byte < 9 || (14..27).contains(&byte);
    // A tar archive has no control bytes but NULs. Unlike a list, it has them in long runs.
    front.iter().any(|&byte| is_control(byte) && !is_expected(byte))
        || memchr::memmem::find(front, &[0; 16]).is_some()
}

/// Refuses XML, JSON and WARC whose records span lines, unless a flag says where records end.
pub(super) fn documents(text: &[u8], terminator: u8, hints: &Hints) -> Result<Option<Advice>> {
    if hints.is_format_given
        || hints.zero_terminated
        || json::array(text, terminator, hints) != json::Array::No
    {
        return Ok(None);
    }
    let refuse = |kind: &str, way_out: &str| {
        Err(Error::data(format!("this is {kind}; {way_out}, or cut it into lines with -f lines")))
    };
    let has_header = matches!(hints.header, Header::Present | Header::Lines(1..));
    let is_named_jsonl = hints.format == Some(Format::Jsonl) && !hints.is_named_json;
    if !has_header && !is_named_jsonl && json::spans_lines(text, terminator, hints.is_named_json) {
        if json::has_second_value(text) {
            return refuse(
                "JSON values that each span lines, not JSON Lines",
                "put one value on each line, as `jq -c .` does",
            );
        }
        let is_geojson = memchr::memmem::find(text, b"\"FeatureCollection\"").is_some();
        let filter = if is_geojson { ".features[]" } else { ".[]" };
        let kind = if is_geojson { "GeoJSON, which is " } else { "" };
        let array =
            if text.trim_ascii_start().starts_with(b"[") { "give -f json, or " } else { "" };
        return refuse(
            &format!("{kind}one JSON document over many lines, not JSON Lines"),
            &format!("{array}put one value on each line, as `jq -c '{filter}'` does"),
        );
    }
    if matches!(hints.format, None | Some(Format::Jsonl)) && json::joins_values(text, terminator) {
        return Ok(Some(Advice::JoinedJson));
    }
    if !is_named_jsonl && json::is_lone_collection(text, terminator) {
        return Ok(Some(Advice::WrappedJson));
    }
    if is_warc(text, terminator) {
        return refuse("a WARC archive, whose records span lines", "convert it to JSON Lines");
    }
    match xml::examine(text, terminator) {
        Xml::SpansLines => refuse(
            "XML whose records span lines",
            "put each record on one line, give the line that ends each to --separator",
        ),
        Xml::WrappedLines if !has_header => Ok(Some(Advice::WrappedXml)),
        _ => Ok(None),
    }
}

/// Whether `text` starts with a line such as `WARC/1.1`, and a record's named fields follow.
fn is_warc(text: &[u8], terminator: u8) -> bool {
    let mut lines =
        text.trim_ascii_start().split(|&byte| byte == terminator).map(<[u8]>::trim_ascii);
    let version = lines.next().and_then(|line| line.strip_prefix(b"WARC/"));
    version.is_some_and(|version| version.iter().all(|&byte| byte.is_ascii_digit() || byte == b'.'))
        && lines.next().is_some_and(|line| line.contains(&b':'))
}
