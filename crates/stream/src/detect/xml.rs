//! How the elements of XML lie on its lines.

use std::collections::HashSet;

use memchr::memmem;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Xml {
    /// Each line stands alone, or the text is not XML.
    Lines,
    /// Each record has a line, but other lines hold a declaration or the tags of a root element.
    WrappedLines,
    SpansLines,
}

enum Tag<'a> {
    Start(&'a [u8]),
    End(&'a [u8]),
    Empty(&'a [u8]),
    /// `<?xml …?>` or `<!DOCTYPE …>`, which only XML and its kin start with.
    Declaration,
    /// A comment, an instruction or character data.
    Other,
}

/// The tag with which `text` starts, and its length. `None` if it is cut off, or is no tag.
fn tag(text: &[u8]) -> Option<(Tag<'_>, usize)> {
    let through = |end: &str| Some(memmem::find(text, end.as_bytes())? + end.len());
    match text {
        [b'<', b'?', b'x', b'm', b'l', ..] => Some((Tag::Declaration, through("?>")?)),
        [b'<', b'?', ..] => Some((Tag::Other, through("?>")?)),
        [b'<', b'!', b'-', b'-', ..] => Some((Tag::Other, through("-->")?)),
        [b'<', b'!', b'[', ..] => Some((Tag::Other, through("]]>")?)),
        // The definitions within a document type come out as further declarations.
        [b'<', b'!', ..] => Some((Tag::Declaration, memchr::memchr2(b'>', b'[', text)? + 1)),
        [b'<', b'/', rest @ ..] => Some((Tag::End(name(rest)?), through(">")?)),
        [b'<', rest @ ..] => {
            let (name, mut at) = (name(rest)?, 0);
            loop {
                at += memchr::memchr3(b'>', b'"', b'\'', &text[at..])?;
                match text[at] {
                    b'>' if text[at - 1] == b'/' => return Some((Tag::Empty(name), at + 1)),
                    b'>' => return Some((Tag::Start(name), at + 1)),
                    quote => at += memchr::memchr(quote, &text[at + 1..])? + 2,
                }
            }
        }
        _ => None,
    }
}

/// The name with which `text` starts. An address in angle brackets, as in N-Triples, is none.
fn name(text: &[u8]) -> Option<&[u8]> {
    let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || b"_:.-".contains(byte) || *byte > 127;
    let (name, rest) = text.split_at(text.iter().position(|byte| !is_part(byte))?);
    let ends = rest[0].is_ascii_whitespace() || rest[0] == b'>' || rest.starts_with(b"/>");
    (ends && !name.first()?.is_ascii_digit()).then_some(name)
}

/// What the tags so far have shown.
#[derive(Default)]
struct Survey<'a> {
    /// The name of each open element, and the line on which it starts.
    open: Vec<(&'a [u8], usize)>,
    is_declared: bool,
    /// Some line ends with a declaration.
    has_prolog: bool,
    /// The name of the first child that ended below the first line of its root.
    child: Option<&'a [u8]>,
    has_unlike_children: bool,
    /// A root that goes on over several lines holds text of its own.
    has_root_text: bool,
    has_root_ended: bool,
    has_inner_ended: bool,
}

impl<'a> Survey<'a> {
    /// Whether the root is a list of records, and not a record itself.
    fn is_root_list(&self) -> bool {
        self.child.is_some() && !self.has_unlike_children && !self.has_root_text
    }

    /// Takes in an element that has ended. Returns whether it shows that records span lines.
    fn end(&mut self, name: &'a [u8], first_line: usize, last_line: usize) -> bool {
        let spans_lines = first_line < last_line;
        self.has_inner_ended |= !self.open.is_empty();
        match self.open[..] {
            [] if spans_lines => {
                let was_second = std::mem::replace(&mut self.has_root_ended, true);
                return was_second || !self.is_root_list();
            }
            [(_, root_line)] if root_line < last_line => {
                self.has_unlike_children |= *self.child.get_or_insert(name) != name;
            }
            _ => {}
        }
        spans_lines
    }

    fn verdict(&self, last_line: usize) -> Xml {
        let is_root_open = self.open.first().is_some_and(|root| root.1 < last_line);
        // Tags that are never closed, like the nicknames in a chat log, prove nothing by themselves.
        let is_xml = self.is_declared || self.has_inner_ended && !self.has_root_text;
        if is_root_open && is_xml && !self.is_root_list() {
            Xml::SpansLines
        } else if self.has_prolog || self.is_root_list() {
            Xml::WrappedLines
        } else {
            Xml::Lines
        }
    }
}

/// Whether `text` starts as a tokenizer's vocabulary does: with tokens such as `<s>` and `</s>`, each
/// once and on a line of its own, where a score or a number may follow it.
fn is_vocabulary(text: &[u8], terminator: u8) -> bool {
    let tokens = text.split(|&byte| byte == terminator).map_while(|line| {
        let token = line.split(u8::is_ascii_whitespace).next()?;
        let is_only_tag = memchr::memchr_iter(b'<', line).count() == 1;
        (is_only_tag && token.starts_with(b"<") && token.ends_with(b">")).then_some(token)
    });
    let mut seen = HashSet::new();
    tokens.take(1024).all(|token| seen.insert(token))
        && seen.iter().any(|token| token.starts_with(b"</"))
}

pub(super) fn examine(text: &[u8], terminator: u8) -> Xml {
    if is_vocabulary(text, terminator) {
        return Xml::Lines;
    }
    let count_lines = |bytes: &[u8]| memchr::memchr_iter(terminator, bytes).count();
    let (mut rest, mut line, mut survey) = (text.trim_ascii(), 0, Survey::default());
    while let Some((tag, len)) = tag(rest) {
        let (first_line, (bytes, after)) = (line, rest.split_at(len));
        line += count_lines(bytes);
        let (between, next) = after.split_at(memchr::memchr(b'<', after).unwrap_or(after.len()));
        let spans_lines = match tag {
            Tag::Start(name) => {
                survey.open.push((name, first_line));
                false
            }
            Tag::Empty(name) => survey.end(name, first_line, line),
            Tag::End(name) => {
                // HTML leaves some elements open, and the end of their parent ends them.
                let Some(at) = survey.open.iter().rposition(|open| open.0 == name) else { break };
                let first_line = survey.open[at].1;
                survey.open.truncate(at);
                survey.end(name, first_line, line)
            }
            Tag::Declaration => {
                survey.is_declared = true;
                survey.has_prolog |= between.contains(&terminator);
                false
            }
            Tag::Other => false,
        };
        if spans_lines {
            return Xml::SpansLines;
        }
        if !between.trim_ascii().is_empty() {
            match survey.open.len() {
                0 if !survey.is_declared => break,
                1 => survey.has_root_text |= survey.open[0].1 < line + count_lines(between),
                _ => {}
            }
        }
        (rest, line) = (next, line + count_lines(between));
    }
    survey.verdict(line)
}
