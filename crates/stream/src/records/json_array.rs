//! The elements of a JSON array, whose opening bracket is in the header.
//!
//! It follows the whole grammar, apart from the order of the characters in a number and the escapes
//! in a string. `NaN` and `Infinity` pass, since Python writes them.

use super::{Ending, Findings, Word};

const DEEPEST: usize = 512;

const CUT: &str = "the JSON array is not closed, so it is cut short";
const NOT_JSON: &str = "this is not JSON";
const TRAILING: &str = "text follows the JSON array; if each line holds an array, use -f jsonl";

/// What may come next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Next {
    ValueOrClose,
    Value,
    NameOrClose,
    Name,
    Colon,
    CommaOrClose,
    /// More of a string, which is a member's name or a value.
    Text {
        is_name: bool,
        is_escaped: bool,
    },
    /// What follows a minus sign, and more of a number.
    Magnitude,
    Digits,
    /// The rest of a word such as `true`.
    Letters(&'static [u8]),
    /// Only white space, since the array is closed.
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct JsonArray {
    next: Next,
    /// How many brackets are open inside the array. For each, a bit says whether it is a brace.
    depth: usize,
    braces: [u64; DEEPEST / 64],
}

impl JsonArray {
    pub(super) fn new() -> Self {
        Self { next: Next::ValueOrClose, depth: 0, braces: [0; DEEPEST / 64] }
    }

    fn is_between_elements(&self) -> bool {
        self.depth == 0
            && matches!(
                self.next,
                Next::ValueOrClose | Next::Value | Next::CommaOrClose | Next::Nothing
            )
    }

    pub(super) fn mark(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        words.fill(Word::default());
        let (mut findings, mut at) = (Findings::default(), 0);
        while at < bytes.len() {
            if let Next::Text { is_escaped: false, .. } = self.next {
                let Some(plain) = memchr::memchr3(b'"', b'\\', b'\n', &bytes[at..]) else { break };
                at += plain;
            }
            let byte = bytes[at];
            if self.next == Next::Digits
                && !matches!(byte, b'0'..=b'9' | b'.' | b'e' | b'E' | b'+' | b'-')
            {
                self.next = Next::CommaOrClose;
            }
            let was_between = self.is_between_elements();
            match self.after(byte) {
                Ok(next) => self.next = next,
                Err(why) => return findings.flawed(at, why),
            }
            if was_between && self.is_between_elements() {
                Word::mark_cut(words, at);
            } else if was_between {
                Word::mark_start(words, at);
                findings.records += 1;
            }
            at += 1;
        }
        findings
    }

    #[inline]
    fn after(&mut self, byte: u8) -> Result<Next, &'static str> {
        let text = |is_name, is_escaped| Next::Text { is_name, is_escaped };
        Ok(match (self.next, byte) {
            (Next::Text { .. }, b'\n') => return Err("the string is not closed on its line"),
            (Next::Text { is_name: true, is_escaped: false }, b'"') => Next::Colon,
            (Next::Text { is_escaped: false, .. }, b'"') => Next::CommaOrClose,
            (Next::Text { is_name, is_escaped }, _) => text(is_name, !is_escaped),
            (Next::Digits, _) => Next::Digits,
            (Next::Letters([last]), _) if byte == *last => Next::CommaOrClose,
            (Next::Letters([due, rest @ ..]), _) if byte == *due => Next::Letters(rest),
            (Next::Magnitude | Next::Value | Next::ValueOrClose, b'0'..=b'9') => Next::Digits,
            (Next::Magnitude | Next::Value | Next::ValueOrClose, b'I') => Next::Letters(b"nfinity"),
            (Next::Letters(_) | Next::Magnitude, _) => return Err(NOT_JSON),
            (same, b' ' | b'\t' | b'\r' | b'\n') => same,
            (Next::Nothing, _) => return Err(TRAILING),
            (Next::Name | Next::NameOrClose, b'"') => text(true, false),
            (Next::Colon, b':') => Next::Value,
            (Next::CommaOrClose, b',') if self.is_in_object() => Next::Name,
            (Next::CommaOrClose, b',') => Next::Value,
            (Next::CommaOrClose | Next::NameOrClose, b'}') if self.is_in_object() => self.close(),
            (Next::CommaOrClose | Next::ValueOrClose, b']') if !self.is_in_object() => self.close(),
            (Next::Value | Next::Name, b']' | b'}') => {
                return Err("a comma or a colon has no value after it, which JSON does not allow");
            }
            (Next::Value | Next::ValueOrClose, _) => match byte {
                b'"' => text(false, false),
                b'-' => Next::Magnitude,
                b't' => Next::Letters(b"rue"),
                b'f' => Next::Letters(b"alse"),
                b'n' => Next::Letters(b"ull"),
                b'N' => Next::Letters(b"aN"),
                b'[' | b'{' => self.open(byte == b'{')?,
                _ => return Err(NOT_JSON),
            },
            _ => return Err(NOT_JSON),
        })
    }

    fn is_in_object(&self) -> bool {
        self.depth.checked_sub(1).is_some_and(|last| self.braces[last / 64] >> (last % 64) & 1 == 1)
    }

    fn open(&mut self, is_brace: bool) -> Result<Next, &'static str> {
        let word =
            self.braces.get_mut(self.depth / 64).ok_or("the JSON is nested more than 512 deep")?;
        let bit = self.depth % 64;
        *word = *word & !(1 << bit) | u64::from(is_brace) << bit;
        self.depth += 1;
        Ok(if is_brace { Next::NameOrClose } else { Next::ValueOrClose })
    }

    fn close(&mut self) -> Next {
        let Some(depth) = self.depth.checked_sub(1) else { return Next::Nothing };
        self.depth = depth;
        Next::CommaOrClose
    }

    pub(super) fn ending(&self) -> Ending {
        match self.next {
            Next::Nothing => Ending::Complete,
            _ if self.is_between_elements() => Ending::Unclosed(CUT),
            _ => Ending::Broken(CUT),
        }
    }
}
