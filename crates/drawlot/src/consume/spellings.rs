//! Notices when a column of groups or keys writes whole numbers in more than one way. Values are
//! compared as text, so `7`, `7.0` and `007` are three values.

/// The longest text that is looked at. A longer one is hardly a number that a program has rewritten.
const LONGEST: usize = 32;

/// A value, and the position of the first record that has one like it.
pub(super) struct Example {
    pub(super) text: String,
    pub(super) position: u64,
}

/// One example of each way in which a column writes whole numbers.
#[derive(Default)]
pub(super) struct Spellings {
    /// The shortest like `7`.
    plain: Option<Example>,
    /// The longest like `007`.
    padded: Option<Example>,
    /// The first like `7.0` or `1e+05`, as pandas and R write the integers of a column of floats.
    float: Option<Example>,
}

fn is_digits(text: &[u8]) -> bool {
    text.iter().all(u8::is_ascii_digit)
}

/// The whole number that the text stands for, if it is written as a float.
#[cold]
fn whole_float(text: &[u8]) -> Option<f64> {
    str::from_utf8(text).ok()?.parse().ok().filter(|number: &f64| number.fract() == 0.0)
}

fn len_of(example: &Option<Example>) -> Option<usize> {
    example.as_ref().map(|example| example.text.len())
}

impl Spellings {
    /// Looks at the text of one value. Most take only a few comparisons.
    #[inline(always)]
    pub(super) fn add(&mut self, text: &[u8], position: u64) {
        if !matches!(text.first(), Some(b'0'..=b'9')) || text.len() > LONGEST {
            return;
        }
        let (slot, is_example) = match text {
            [.., b'.', b'0'] | [.., b'.', b'0', b'0'] | [.., b'e' | b'E', b'+', _, _] => {
                let is_first = self.float.is_none() && whole_float(text).is_some();
                (&mut self.float, is_first)
            }
            [b'0', _, ..] => {
                let is_longer = len_of(&self.padded).is_none_or(|len| text.len() > len);
                (&mut self.padded, is_longer && is_digits(text))
            }
            _ => {
                let is_shorter = len_of(&self.plain).is_none_or(|len| text.len() < len);
                (&mut self.plain, is_shorter && is_digits(text))
            }
        };
        if is_example {
            *slot = Some(Example { text: String::from_utf8_lossy(text).into(), position });
        }
    }

    /// Adds the examples of `later` records.
    pub(super) fn absorb(&mut self, later: Self) {
        for Example { text, position } in [later.plain, later.padded, later.float].iter().flatten()
        {
            self.add(text.as_bytes(), *position);
        }
    }

    pub(super) fn has_plain_numbers(&self) -> bool {
        self.plain.is_some()
    }

    /// A plain number, a number that is written in another way, and the plain spelling of that one.
    /// Numbers of one width, such as postal codes, need not all start with a zero.
    pub(super) fn conflict(&self) -> Option<(&Example, &Example, f64)> {
        let plain = self.plain.as_ref()?;
        let padded = self.padded.as_ref().filter(|padded| padded.text.len() > plain.text.len());
        let other = self.float.as_ref().or(padded)?;
        Some((plain, other, whole_float(other.text.as_bytes())?))
    }
}
