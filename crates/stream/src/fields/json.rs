//! One field of a JSON object. The record is read only as far as that field, and never held whole.

use std::io::BufRead;
use std::ops::Range;

use drawlot_core::source::Step;
use drawlot_core::value::{TextBuilder, Value};
use drawlot_core::{Error, Result};

use super::bytes::Bytes;

/// The deepest nesting that is followed or passed over.
const MAX_DEPTH: usize = 128;

fn malformed() -> Error {
    Error::data("this is not a JSON object")
}

fn nested() -> Value<'static> {
    Value::Unusable(Error::data("the field holds an object or an array, not a single value"))
}

/// The value of the field at `path`. A string is unescaped, and anything else is as it is written.
///
/// `a.b` is the member `b` of the member `a`, or a member whose name has the dot in it. `text`, and
/// `name` for the names of members, are scratch.
pub(super) fn field(
    line: impl BufRead,
    path: &str,
    text: &mut TextBuilder,
    name: &mut Vec<u8>,
) -> Result<Value<'static>> {
    let mut json = Bytes(line);
    if json.seek(path, name)? { json.copy_scalar(text) } else { Ok(Value::Absent) }
}

/// As [`field`], but it copies only a value that has to be unescaped.
pub(super) fn field_of_slice<'a>(
    line: &'a [u8],
    path: &str,
    text: &mut TextBuilder,
    name: &mut Vec<u8>,
) -> Result<Value<'a>> {
    let mut json = Bytes(line);
    if json.seek(path, name)? { value(json.0, text) } else { Ok(Value::Absent) }
}

/// Whether the object that `json` starts with has this field.
pub(crate) fn has_field(json: impl BufRead, path: &str) -> Result<bool> {
    Bytes(json).seek(path, &mut Vec::new())
}

/// The value that the `path` of an expression leads to. A name matches exactly, or else ignoring case.
pub(super) fn operand<'a>(
    line: &'a [u8],
    path: &[Step],
    text: &mut TextBuilder,
    name: &mut Vec<u8>,
) -> Result<Value<'a>> {
    let mut json = Bytes(line);
    if json.peek_token()? != Some(b'{') {
        return Err(malformed());
    }
    for step in path {
        let found = match (step, json.token()?) {
            (Step::Name(wanted), Some(b'{')) => json.find_member(wanted, name)?,
            (&Step::Item(number), Some(b'[')) => json.find_item(number)?,
            _ => None,
        };
        let Some(found) = found else { return Ok(Value::Absent) };
        json = Bytes(found.trim_ascii_start());
    }
    let found = value(json.0, text)?;
    let is_null =
        json.0.starts_with(b"null") && matches!(&found, Value::Text(word) if **word == *b"null");
    Ok(if is_null { Value::Null } else { found })
}

impl<'a> Bytes<&'a [u8]> {
    /// The bytes from the value of a member on, in an object whose brace has been read.
    fn find_member(&mut self, wanted: &str, name: &mut Vec<u8>) -> Result<Option<&'a [u8]>> {
        let is_alike = |name: &[u8]| match wanted.is_ascii() {
            true => name.eq_ignore_ascii_case(wanted.as_bytes()),
            false => String::from_utf8_lossy(name).to_lowercase() == wanted.to_lowercase(),
        };
        let mut alike = None;
        while self.next_member(name, 2 * wanted.len() + 1)? {
            if name == wanted.as_bytes() {
                return Ok(Some(self.0));
            }
            alike = alike.or(is_alike(name).then_some(self.0));
            self.pass_value(1)?;
        }
        Ok(alike)
    }

    /// The bytes from an item on, in an array whose bracket has been read.
    fn find_item(&mut self, number: u64) -> Result<Option<&'a [u8]>> {
        if self.peek_token()? == Some(b']') {
            return Ok(None);
        }
        for _ in 1..number {
            self.pass_value(1)?;
            match self.token()? {
                Some(b',') => {}
                Some(b']') => return Ok(None),
                _ => return Err(malformed()),
            }
        }
        Ok(Some(self.0))
    }
}

/// Where the value of the field at `path` lies, together with the character after it.
pub(super) fn value_range(
    line: &[u8],
    path: &str,
    name: &mut Vec<u8>,
) -> Result<Option<Range<usize>>> {
    let mut json = Bytes(line);
    if !json.seek(path, name)? {
        return Ok(None);
    }
    let start = line.len() - json.0.len();
    json.scalar(|_| {})?;
    Ok(Some(start..line.len() - json.0.len().saturating_sub(1)))
}

/// The value at the start of `json`, which must be followed by another character.
pub(super) fn value<'a>(json: &'a [u8], text: &mut TextBuilder) -> Result<Value<'a>> {
    if matches!(json.first(), Some(b'{' | b'[')) {
        return Ok(nested());
    }
    let (mut pieces, mut len) = (0, 0);
    Bytes(json).scalar(|piece| (pieces, len) = (pieces + 1, piece.len()))?;
    match pieces {
        1 => Ok(Value::Text(json[usize::from(json[0] == b'"')..][..len].into())),
        _ => Bytes(json).copy_scalar(text),
    }
}

impl<R: BufRead> Bytes<R> {
    fn copy_scalar(&mut self, text: &mut TextBuilder) -> Result<Value<'static>> {
        if matches!(self.peek()?, Some(b'{' | b'[')) {
            return Ok(nested());
        }
        text.clear();
        self.scalar(|piece| text.push(piece)).map(|()| text.finish())
    }

    #[inline]
    fn peek_token(&mut self) -> Result<Option<u8>> {
        while self.peek()?.is_some_and(|byte| byte.is_ascii_whitespace()) {
            self.0.consume(1);
        }
        self.peek()
    }

    #[inline]
    fn token(&mut self) -> Result<Option<u8>> {
        self.peek_token()?;
        self.next()
    }

    /// Moves from the start of a record to the value at `path`. False if there is no such field.
    fn seek(&mut self, path: &str, name: &mut Vec<u8>) -> Result<bool> {
        if self.token()? != Some(b'{') {
            return Err(malformed());
        }
        self.search(path.as_bytes(), 1, name)
    }

    /// Goes through the members of an object whose brace has been read.
    fn search(&mut self, path: &[u8], depth: usize, name: &mut Vec<u8>) -> Result<bool> {
        check_depth(depth)?;
        while self.next_member(name, path.len() + 1)? {
            match (path.strip_prefix(&name[..]), self.peek_token()?) {
                (Some([]), _) => return Ok(true),
                (Some([b'.', inner @ ..]), Some(b'{')) => {
                    self.0.consume(1);
                    if self.search(inner, depth + 1, name)? {
                        return Ok(true);
                    }
                }
                _ => self.pass_value(depth)?,
            }
        }
        Ok(false)
    }

    /// Moves to the value of an object's next member, and leaves up to `longest` bytes of its name in
    /// `name`. False at the end of the object.
    #[inline]
    fn next_member(&mut self, name: &mut Vec<u8>, longest: usize) -> Result<bool> {
        loop {
            match self.token()? {
                Some(b'}') => return Ok(false),
                Some(b',') => {}
                Some(b'"') => break,
                _ => return Err(malformed()),
            }
        }
        name.clear();
        self.string(|piece| name.extend(piece.iter().take(longest - name.len())))?;
        if self.token()? == Some(b':') { Ok(true) } else { Err(malformed()) }
    }

    #[inline]
    fn pass_value(&mut self, depth: usize) -> Result<()> {
        match self.peek_token()? {
            Some(b'{' | b'[') => self.pass_nested(depth),
            _ => self.scalar(|_| {}),
        }
    }

    fn pass_nested(&mut self, outside: usize) -> Result<()> {
        let mut depth = outside;
        loop {
            match self.next()?.ok_or_else(malformed)? {
                b'"' => self.string(|_| {})?,
                b'{' | b'[' => depth += 1,
                b'}' | b']' => depth -= 1,
                _ => {}
            }
            check_depth(depth)?;
            if depth == outside {
                return Ok(());
            }
        }
    }

    /// A string without its quotes, or a number, `true`, `false` or `null` as it is written.
    #[inline]
    fn scalar(&mut self, mut out: impl FnMut(&[u8])) -> Result<()> {
        match self.peek()? {
            Some(b'"') => {
                self.0.consume(1);
                return self.string(out);
            }
            None | Some(b',' | b'}' | b']') => return Err(malformed()),
            Some(_) => {}
        }
        loop {
            let buffered = self.0.fill_buf()?;
            let ends = |byte: &u8| matches!(byte, b',' | b'}' | b']') || byte.is_ascii_whitespace();
            let (len, all) = (buffered.iter().position(ends), buffered.len());
            out(&buffered[..len.unwrap_or(all)]);
            self.0.consume(len.unwrap_or(all));
            if len.is_some() {
                // If the line ends here, it was cut short, and the number may have lost digits.
                return self.peek_token()?.map(drop).ok_or_else(malformed);
            } else if all == 0 {
                return Err(malformed());
            }
        }
    }

    /// The rest of a string whose opening quote has been read, unescaped.
    #[inline]
    fn string(&mut self, mut out: impl FnMut(&[u8])) -> Result<()> {
        loop {
            let buffered = self.0.fill_buf()?;
            let (stop, all) = (memchr::memchr2(b'"', b'\\', buffered), buffered.len());
            out(&buffered[..stop.unwrap_or(all)]);
            self.0.consume(stop.unwrap_or(all));
            if stop.is_none() && all > 0 {
                continue;
            }
            match self.next()? {
                Some(b'"') => return Ok(()),
                Some(_) => self.escape(&mut out)?,
                None => return Err(malformed()),
            }
        }
    }

    /// Unescapes what follows a backslash. Half of a surrogate pair becomes U+FFFD.
    fn escape(&mut self, out: &mut impl FnMut(&[u8])) -> Result<()> {
        let mut put = |unit: u32| {
            out(char::from_u32(unit)
                .unwrap_or(char::REPLACEMENT_CHARACTER)
                .encode_utf8(&mut [0; 4])
                .as_bytes());
        };
        let mut unit = self.escaped_unit()?;
        while (0xd800..0xdc00).contains(&unit) && self.peek()? == Some(b'\\') {
            self.0.consume(1);
            unit = match self.escaped_unit()? {
                low @ 0xdc00..0xe000 => 0x10000 + ((unit - 0xd800) << 10) + (low - 0xdc00),
                other => {
                    put(unit);
                    other
                }
            };
        }
        put(unit);
        Ok(())
    }

    fn escaped_unit(&mut self) -> Result<u32> {
        Ok(match self.next()?.ok_or_else(malformed)? {
            b'u' => (0..4).try_fold(0, |unit, _| {
                let digit = self.next()?.and_then(|byte| char::from(byte).to_digit(16));
                digit.map(|digit| unit * 16 + digit).ok_or_else(malformed)
            })?,
            b'b' => 8,
            b't' => 9,
            b'n' => 10,
            b'f' => 12,
            b'r' => 13,
            byte @ (b'"' | b'\\' | b'/') => byte.into(),
            _ => return Err(malformed()),
        })
    }
}

fn check_depth(depth: usize) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(Error::limit(format!("the JSON is nested more than {MAX_DEPTH} deep")));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::BufReader;

    use super::*;

    fn read(line: &str, path: &str) -> Result<Option<String>> {
        let found = |value: Value<'_>| (!matches!(value, Value::Absent)).then(|| value.excerpt());
        let by = |piece: usize| {
            let reader = BufReader::with_capacity(piece, line.as_bytes());
            field(reader, path, &mut TextBuilder::default(), &mut Vec::new()).map(found)
        };
        let of_slice =
            field_of_slice(line.as_bytes(), path, &mut TextBuilder::default(), &mut Vec::new());
        assert_eq!(by(1).ok(), of_slice.map(found).ok(), "{line}");
        assert_eq!(by(1).ok(), by(4096).ok(), "{line}");
        by(3)
    }

    #[test]
    fn fields_are_found_past_anything_that_looks_like_them() {
        let line = r#"{"x":{"a":1,"s":"}"},"l":[{"a":2},"\""], "ab":3, "a" : { "b" : 7.50 },"c.d":null,
            "\u00e9":"\ud83d\ude00\n\ud83d"}"#;
        for (path, expected) in
            [("a.b", "7.50"), ("ab", "3"), ("c.d", "null"), ("é", "😀\n\u{fffd}")]
        {
            assert_eq!(read(line, path).unwrap().as_deref(), Some(expected));
        }
        for path in ["b", "a.c", "ab.c", "l.a"] {
            assert_eq!(read(line, path).unwrap(), None);
        }
    }

    #[test]
    fn broken_or_deep_json_is_an_error() {
        let deep = format!("{{\"x\":{}{},\"a\":1}}", "[".repeat(200), "]".repeat(200));
        for line in ["[1]", "{\"a\"", "{\"a\":", "{\"a\":\"x", "{\"a\":12\n", "{\"a\":}", &deep] {
            assert!(read(line, "a").is_err(), "{line}");
        }
        let (line, text, name) = (b"{\"a\":[]}", &mut TextBuilder::default(), &mut Vec::new());
        assert!(matches!(field(&line[..], "a", text, name), Ok(Value::Unusable(_))));
        assert!(matches!(field_of_slice(line, "a", text, name), Ok(Value::Unusable(_))));
    }
}
