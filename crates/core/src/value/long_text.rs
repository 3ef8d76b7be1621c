//! Text of any length, in bounded memory.

use xxhash_rust::xxh3::Xxh3;

use super::{Value, excerpt};

/// The most bytes that are held. Longer text is hashed as it arrives, and then dropped.
pub(super) const KEPT: usize = 4096;

/// What is kept of text that was too long to be held.
#[derive(Clone)]
pub struct LongText {
    pub(super) hash: u128,
    pub(super) is_utf8: bool,
    pub(super) excerpt: String,
}

/// Puts a [`Value`] together from pieces of text.
#[derive(Default)]
pub struct TextBuilder {
    tail: Vec<u8>,
    /// What came before the tail.
    front: Option<Box<(Xxh3, LongText)>>,
    /// Text of up to this length is held, even if it is longer than what usually is.
    pub longest: usize,
}

impl TextBuilder {
    #[inline]
    pub fn clear(&mut self) {
        self.tail.clear();
        self.front = None;
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        self.tail.extend_from_slice(bytes);
        if self.tail.len() > KEPT.max(self.longest) {
            self.fold();
        }
    }

    /// Moves the tail into the hash.
    #[cold]
    fn fold(&mut self) {
        let (hash, LongText { is_utf8, .. }) = &mut **self.front.get_or_insert_with(|| {
            let excerpt = excerpt(&self.tail) + "...";
            Box::new((Xxh3::new(), LongText { hash: 0, is_utf8: true, excerpt }))
        });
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

    /// The value of all the pieces since the last one was made.
    pub fn finish(&mut self) -> Value<'static> {
        let value = match self.front.take().map(|front| *front) {
            None => Value::Text(
                if self.tail.len() > KEPT {
                    std::mem::take(&mut self.tail)
                } else {
                    self.tail.clone()
                }
                .into(),
            ),
            Some((mut hash, text)) => {
                hash.update(&self.tail);
                let is_utf8 = text.is_utf8 && str::from_utf8(&self.tail).is_ok();
                Value::LongText(Box::new(LongText { hash: hash.digest128(), is_utf8, ..text }))
            }
        };
        self.tail.clear();
        value
    }
}

#[cfg(test)]
mod tests {
    use xxhash_rust::xxh3::xxh3_128;

    use super::*;

    #[test]
    fn long_text_hashes_the_same_however_it_arrives() {
        let long = "añ€😀".repeat(2000);
        for piece in [1, 7, 4096, 5000, 30_000] {
            let mut text = TextBuilder::default();
            long.as_bytes().chunks(piece).for_each(|piece| text.push(piece));
            let text = text.finish();
            assert_eq!(
                (text.hash(&mut Vec::new()), text.is_utf8()),
                (Some(xxh3_128(long.as_bytes())), true)
            );
        }
    }
}
