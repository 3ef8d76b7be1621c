//! Notices when a column of groups or keys writes whole numbers in more than one way. Values are
//! compared as text, so `7`, `7.0` and `007` are three values.

use xxhash_rust::xxh3::xxh3_128;

/// The longest text that is looked at. A longer one is hardly a number that a program has rewritten.
const LONGEST: usize = 48;

/// A value, and the position of the first record that has one like it.
pub(super) struct Example {
    pub(super) text: String,
    pub(super) position: u64,
}

/// A set of hashes, with one bit for each. The more it holds, the more others it seems to hold.
#[derive(Default)]
struct HashBits([[u64; 32]; 4]);

impl HashBits {
    #[inline(always)]
    fn insert(&mut self, hash: u128) {
        let words = self.0.as_flattened_mut();
        words[(hash as usize >> 6) % words.len()] |= 1 << (hash % 64);
    }

    fn absorb(&mut self, other: &Self) {
        let words = self.0.as_flattened_mut().iter_mut();
        words.zip(other.0.as_flattened()).for_each(|(own, other)| *own |= other);
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.0
            .as_flattened()
            .iter()
            .zip(other.0.as_flattened())
            .any(|(own, other)| own & other != 0)
    }
}

/// One example of each way in which a column writes whole numbers.
#[derive(Default)]
pub(super) struct Spellings {
    /// The shortest like `7` or `-7`.
    plain: Option<Example>,
    /// The longest like `007` or `+7`.
    padded: Option<Example>,
    /// The first like `7.0` or `1e+05`, as pandas and R write the integers of a column of floats.
    float: Option<Example>,
    /// Some value is like `7.5`, so `7.0` is at home in the column.
    has_fractions: bool,
    /// The values that may be plain numbers, and the plain spellings of the other whole numbers.
    values: HashBits,
    respelt: HashBits,
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The plain spelling of the whole number that the text stands for, if it stands for one.
fn plain_spelling(text: &str) -> Option<String> {
    if text.contains("e+") || text.contains("E+") {
        let number = text.trim().parse().ok().filter(|number: &f64| number.fract() == 0.0)?;
        return Some(number.to_string());
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let number: i128 = whole.trim().parse().ok()?;
    fraction.bytes().all(|digit| digit == b'0').then(|| number.to_string())
}

fn len_of(example: &Option<Example>) -> Option<usize> {
    example.as_ref().map(|example| example.text.len())
}

impl Spellings {
    /// Looks at the text of one value, which has this `hash`. Most take only a few comparisons.
    #[inline(always)]
    pub(super) fn add(&mut self, text: &[u8], hash: u128, position: u64) {
        match text {
            _ if text.len() > LONGEST => {}
            [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] | [b'0']
                if !text.iter().any(|byte| matches!(byte, b'.' | b'+')) =>
            {
                self.values.insert(hash);
                if len_of(&self.plain).is_none_or(|len| text.len() < len)
                    && text[1..].iter().all(u8::is_ascii_digit)
                {
                    self.plain =
                        Some(Example { text: String::from_utf8_lossy(text).into(), position });
                }
            }
            [b'0'..=b'9', ..] | [b'-' | b'+' | b' ', b'0'..=b'9', ..] => {
                self.add_unusual(str::from_utf8(text).unwrap_or_default(), position);
            }
            _ => {}
        }
    }

    fn add_unusual(&mut self, text: &str, position: u64) {
        let Some(plain) = plain_spelling(text) else {
            self.has_fractions |= text.split_once('.').is_some_and(|(_, rest)| is_digits(rest));
            return;
        };
        self.respelt.insert(xxh3_128(plain.as_bytes()));
        let example = || Example { text: text.into(), position };
        if text.contains(['.', 'e', 'E']) {
            self.float.get_or_insert_with(example);
        } else if len_of(&self.padded).is_none_or(|len| text.len() > len) {
            self.padded = Some(example());
        }
    }

    /// Adds what `later` records have.
    pub(super) fn absorb(&mut self, later: Self) {
        self.values.absorb(&later.values);
        self.respelt.absorb(&later.respelt);
        self.has_fractions |= later.has_fractions;
        for Example { text, position } in [later.plain, later.padded, later.float].iter().flatten()
        {
            self.add(text.as_bytes(), xxh3_128(text.as_bytes()), *position);
        }
    }

    pub(super) fn has_plain_numbers(&self) -> bool {
        self.plain.is_some()
    }

    /// A plain number, a number that is written in another way, and the plain spelling of that one.
    /// Either some number seems to occur in both ways, or floats stand in a column of integers.
    pub(super) fn conflict(&self) -> Option<(&Example, &Example, String)> {
        let (plain, has_twins) = (self.plain.as_ref()?, self.values.overlaps(&self.respelt));
        let float = self.float.as_ref().filter(|_| has_twins || !self.has_fractions);
        // Numbers of one width, such as postal codes, need not all start with a zero.
        let padded =
            self.padded.as_ref().filter(|padded| has_twins && padded.text.len() > plain.text.len());
        let other = float.or(padded)?;
        Some((plain, other, plain_spelling(&other.text)?))
    }
}
