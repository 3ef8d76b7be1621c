//! One value's text, of any length, in bounded memory.

use xxhash_rust::xxh3::{Xxh3, xxh3_128};

/// The most bytes that are held. Longer text is hashed as it arrives, and then dropped.
const KEPT: usize = 4096;

#[derive(Default)]
pub(super) struct FieldValue {
    tail: Vec<u8>,
    /// The hash of what came before the tail, and whether that was UTF-8.
    front: Option<Box<(Xxh3, bool)>>,
}

impl FieldValue {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.tail.clear();
        self.front = None;
    }

    #[inline]
    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.tail.extend_from_slice(bytes);
        if self.tail.len() > KEPT {
            self.fold();
        }
    }

    /// Moves the tail into the hash.
    #[cold]
    fn fold(&mut self) {
        let (hash, is_utf8) =
            &mut **self.front.get_or_insert_with(|| Box::new((Xxh3::new(), true)));
        // A character that is cut short stays in the tail.
        let len = match str::from_utf8(&self.tail) {
            Err(error) if error.error_len().is_none() => error.valid_up_to(),
            checked => {
                *is_utf8 &= checked.is_ok();
                self.tail.len()
            }
        };
        hash.update(&self.tail[..len]);
        self.tail.drain(..len);
    }

    #[inline]
    pub(super) fn digest(&self) -> u128 {
        self.front
            .as_ref()
            .map_or_else(|| xxh3_128(&self.tail), |front| self.digest_after(&front.0))
    }

    #[cold]
    fn digest_after(&self, front: &Xxh3) -> u128 {
        let mut hash = front.clone();
        hash.update(&self.tail);
        hash.digest128()
    }

    #[inline]
    pub(super) fn is_utf8(&self) -> bool {
        self.front.as_ref().is_none_or(|front| front.1)
            && (self.tail.is_ascii() || str::from_utf8(&self.tail).is_ok())
    }

    pub(super) fn excerpt(&self) -> String {
        let text: String = String::from_utf8_lossy(&self.tail).chars().take(60).collect();
        if self.front.is_some() { format!("...{text}") } else { text }
    }

    /// The text, unless it is too long to be held.
    #[inline]
    pub(super) fn whole(&self) -> Option<&[u8]> {
        self.front.is_none().then_some(&self.tail)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_text_hashes_the_same_however_it_arrives() {
        let long = "añ€😀".repeat(2000);
        for piece in [1, 7, 4096, 5000, 30_000] {
            let mut text = FieldValue::default();
            long.as_bytes().chunks(piece).for_each(|piece| text.push(piece));
            assert_eq!((text.digest(), text.is_utf8()), (xxh3_128(long.as_bytes()), true));
        }
    }
}
