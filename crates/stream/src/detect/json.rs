//! Tells one JSON document from JSON Lines.

use drawlot_core::Format;
use drawlot_core::settings::{Header, Hints};

/// What becomes of the array or object with which a text starts.
enum FirstValue {
    /// It ends with this byte.
    Ends(usize),
    Unfinished,
    NotJson,
}

/// Follows the first value. It checks no more grammar than it takes to tell JSON from a log or a
/// program that starts with a bracket.
fn first_value(text: &[u8]) -> FirstValue {
    let (mut depth, mut follows_value, mut at) = (0, false, 0);
    while let Some(&byte) = text.get(at) {
        let rest = &text[at..];
        let len = match byte {
            _ if byte.is_ascii_whitespace() => {
                at += 1;
                continue;
            }
            b'[' | b'{' if !follows_value => {
                depth += 1;
                Some(1)
            }
            _ if depth == 0 => return FirstValue::NotJson,
            b']' | b'}' if depth == 1 => return FirstValue::Ends(at),
            b']' | b'}' => {
                depth -= 1;
                Some(1)
            }
            b',' | b':' if follows_value => Some(1),
            _ if follows_value => return FirstValue::NotJson,
            b'"' => string_length(rest),
            _ => {
                let len = rest.iter().position(|b| b.is_ascii_whitespace() || b",]}".contains(b));
                if len.is_some_and(|len| !is_literal(&rest[..len])) {
                    return FirstValue::NotJson;
                }
                len
            }
        };
        let Some(len) = len else { break };
        (follows_value, at) = (!b"[{,:".contains(&byte), at + len);
    }
    FirstValue::Unfinished
}

/// The length of the string with which `text` starts, if it ends.
fn string_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

pub(crate) fn is_literal(word: &[u8]) -> bool {
    matches!(word, b"true" | b"false" | b"null")
        || str::from_utf8(word).is_ok_and(|word| word.parse::<f64>().is_ok())
}

/// How many brackets are open at the end of `line`.
fn depth(line: &[u8]) -> i64 {
    let (mut depth, mut at) = (0, 0);
    while let Some(byte) = line.get(at) {
        match byte {
            b'"' => at += string_length(&line[at..]).unwrap_or(line.len()) - 1,
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    depth
}

fn filled_lines(text: &[u8], terminator: u8) -> impl Iterator<Item = &[u8]> {
    let lines = text.split(move |&byte| byte == terminator).map(<[u8]>::trim_ascii);
    lines.filter(|line| !line.is_empty())
}

/// Whether the first value goes on past its first line. A file that `is_named_json` need not keep
/// to the grammar, since it may have comments or be damaged.
pub(super) fn spans_lines(text: &[u8], terminator: u8, is_named_json: bool) -> bool {
    // In a sequence of JSON texts, as GeoJSON uses them, each follows a record separator.
    let text = text.strip_prefix(b"\x1e").unwrap_or(text);
    let mut lines = filled_lines(text, terminator);
    let (Some(first @ [b'[' | b'{', ..]), Some(second)) = (lines.next(), lines.next()) else {
        return false;
    };
    // One cut-off line in front of whole ones is damage to a record, not another kind of file.
    let is_damage = first[0] == b'{'
        && second.starts_with(b"{")
        && second.ends_with(b"}")
        && depth(second) == 0;
    depth(first) > 0
        && match first_value(text) {
            FirstValue::Ends(_) => true,
            FirstValue::Unfinished => !is_damage,
            FirstValue::NotJson => is_named_json && !is_damage,
        }
}

/// Whether a file is one JSON array.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Array {
    No,
    /// It is, unless more text adds a second line.
    OnOneLine,
    Sure,
}

pub(super) fn array(text: &[u8], terminator: u8, hints: &Hints) -> Array {
    let is_left_open = !hints.is_format_given
        && (hints.format.is_none() || hints.is_named_json)
        && !matches!(hints.header, Header::Present | Header::Lines(1..));
    let is_one_line = || filled_lines(text, terminator).nth(1).is_none();
    let is_whole_value = || match first_value(text) {
        FirstValue::Ends(at) => text[at + 1..].trim_ascii().is_empty(),
        FirstValue::Unfinished => true,
        FirstValue::NotJson => false,
    };
    match hints.format {
        Some(Format::Json) => Array::Sure,
        _ if !is_left_open || !text.trim_ascii_start().starts_with(b"[") => Array::No,
        _ if spans_lines(text, terminator, hints.is_named_json) => Array::Sure,
        _ if is_one_line() && (hints.is_named_json || !hints.has_extension && is_whole_value()) => {
            Array::OnOneLine
        }
        _ => Array::No,
    }
}

/// Whether `text` holds just one line, an object with a list of objects in it.
pub(super) fn is_lone_collection(text: &[u8], terminator: u8) -> bool {
    let mut lines = filled_lines(text, terminator);
    let (Some(line @ [b'{', ..]), None) = (lines.next(), lines.next()) else { return false };
    let holds = |part: &str| memchr::memmem::find(line, part.as_bytes()).is_some();
    holds("[{") && (holds("},{") || holds("}, {") || holds("\"FeatureCollection\""))
}

/// Whether `text` starts with an object, and another follows it.
pub(super) fn has_second_value(text: &[u8]) -> bool {
    matches!(first_value(text), FirstValue::Ends(end) if text[end] == b'}' && text[end + 1..].trim_ascii_start().starts_with(b"{"))
}

/// Whether the first line of `text` is several objects or arrays, with nothing between them.
pub(super) fn joins_values(text: &[u8], terminator: u8) -> bool {
    let line = filled_lines(text, terminator).next().unwrap_or_default();
    let FirstValue::Ends(end) = first_value(line) else { return false };
    let rest = line[end + 1..].trim_ascii_start();
    // A line of a log may start with numbers in brackets, but then goes on with words.
    rest.first() == line.first()
        && (line[0] == b'{' || line.ends_with(b"]"))
        && !matches!(first_value(rest), FirstValue::NotJson)
}
