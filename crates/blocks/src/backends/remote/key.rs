//! The keys of objects, of which the stores allow more than `object_store` does.
//!
//! Its parser refuses a key such as `a//b`, and with it the whole page of a listing. So the keys of
//! a page are percent-encoded before it reads them, and decoded afterwards.

use std::io::{self, ErrorKind};

use object_store::ObjectMeta;
use object_store::path::{Path as Key, PathPart};

use crate::spelling::percent_decode;

/// The keys for which no request can be made. A URL cannot hold a part that is `.` or `..`, and
/// `object_store` has no way to send the others.
pub(super) const RULE: &str = "a key may not start or end with `/`, or hold a control character or a part that is `.` or `..`";

/// The key with exactly this text, unless that breaks the [`RULE`] in any way but by its end.
pub(super) fn parse(text: &str) -> Option<Key> {
    // Unlike `Key::parse`, `join` keeps an empty part, unless it is the first.
    let join = |key: Key, part| Some(key.join(PathPart::parse(part).ok()?));
    text.split('/').try_fold(Key::default(), join).filter(|key| key.as_ref() == text)
}

/// Percent-encodes the keys in a page of a listing. `None` if it is not well-formed XML.
pub(super) fn encode_page(page: &str) -> Option<String> {
    let (mut encoded, mut rest) = (String::with_capacity(page.len()), page);
    while let Some(end) = rest.find('>') {
        let (through_tag, after) = rest.split_at(end + 1);
        encoded += through_tag;
        rest = after;
        // S3 and Google have a `Key`, and Azure has a `Name`.
        let tag = through_tag.rsplit('<').next().unwrap_or_default();
        let (closing_tag, is_encoded) = match tag {
            "Key>" => ("</Key>", false),
            "Name>" | "Name Encoded=\"false\">" => ("</Name>", false),
            "Name Encoded=\"true\">" => ("</Name>", true),
            _ => continue,
        };
        let (text, after) = rest.split_at(rest.find(closing_tag)?);
        let key = match text.strip_prefix("<![CDATA[").and_then(|text| text.strip_suffix("]]>")) {
            Some(literal) => literal.into(),
            None => quick_xml::escape::unescape(text).ok()?,
        };
        for byte in key.bytes() {
            match byte.is_ascii_alphanumeric() || byte == b'%' && is_encoded {
                true => encoded.push(byte.into()),
                false => encoded += &format!("%{byte:02X}"),
            }
        }
        rest = after;
    }
    Some(encoded + rest)
}

/// Gives an entry of an encoded page its real key. The marker of a folder `x/` gets the key `x`.
///
/// An object that cannot be requested is an error if it holds data, and `None` if it is empty.
pub(super) fn decode_entry(entry: ObjectMeta, prefix: &str) -> io::Result<Option<ObjectMeta>> {
    let bytes = percent_decode(entry.location.as_ref().as_bytes());
    let text = String::from_utf8_lossy(&bytes);
    let is_marker = entry.size == 0 || text == prefix;
    let key = match is_marker {
        true => parse(text.trim_end_matches('/')),
        false => parse(&text).filter(|_| !text.ends_with('/')),
    };
    match key {
        Some(location) => Ok(Some(ObjectMeta { location, ..entry })),
        None if is_marker => Ok(None),
        None => Err(io::Error::new(
            ErrorKind::InvalidData,
            format!("the object {text:?} cannot be read: {RULE}; rename it, or list the others"),
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_kept_exactly_or_refused() {
        for text in ["", "a", "a//b", "a///b/", " a %2F /..b"] {
            assert_eq!(parse(text).unwrap().as_ref(), text);
        }
        for text in ["/", "/a", "a/./b", "a/..", "a\nb"] {
            assert!(parse(text).is_none(), "{text}");
        }
    }

    #[test]
    fn only_the_keys_of_a_page_are_encoded() {
        for (page, encoded) in [
            (
                "<KeyCount>1/</KeyCount><Key>a//%</Key>\n",
                "<KeyCount>1/</KeyCount><Key>a%2F%2F%25</Key>\n",
            ),
            ("<Name> &amp;&#x2f;></Name>", "<Name>%20%26%2F%3E</Name>"),
            ("<Key><![CDATA[&]]></Key>", "<Key>%26</Key>"),
            ("<Name Encoded=\"true\">%EF/</Name>", "<Name Encoded=\"true\">%EF%2F</Name>"),
        ] {
            assert_eq!(encode_page(page).unwrap(), encoded);
        }
        assert_eq!(encode_page("<Key>a"), None);
    }
}
