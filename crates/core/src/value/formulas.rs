//! Text that a spreadsheet would run as a formula, if it opened a table with that text in a cell.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// Clones share what they have seen.
#[derive(Clone)]
pub struct Formulas {
    are_escaped: bool,
    has_passed_one: Arc<AtomicBool>,
}

impl Formulas {
    pub fn new(are_escaped: bool) -> Self {
        Self { are_escaped, has_passed_one: Arc::default() }
    }

    /// Escapes the text of a cell if it needs that and it is asked for. Otherwise it is only noted.
    #[inline]
    pub fn guard(&self, text: &mut Vec<u8>) {
        if !matches!(text.first(), Some(b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r')) {
            return;
        }
        // A lone sign, or a number with a sign, computes nothing.
        let is_harmless =
            || text[1..].iter().all(|byte| b"0123456789.,".contains(byte)) && text[0] != b'=';
        if self.are_escaped {
            text.insert(0, b'\'');
        } else if !self.has_passed_one.load(Relaxed) && !is_harmless() {
            self.has_passed_one.store(true, Relaxed);
        }
    }

    pub fn warning(&self) -> Option<&'static str> {
        self.has_passed_one.load(Relaxed).then_some(
            "some text in the output starts with =, +, -, @, a tab or a CR, so a spreadsheet would run \
             it as a formula; it is written exactly as it is, and --escape-formulas puts ' before it",
        )
    }
}
