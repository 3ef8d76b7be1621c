//! A keyed hash on Philox-2x64-10 (Salmon, Moraes, Dror and Shaw, 2011).

const MULTIPLIER: u64 = 0xD2B7_4407_B1CE_6E93;
const KEY_STEP: u64 = 0x9E37_79B9_7F4A_7C15;

/// Philox takes a 64-bit key; the other three words mask its input and output.
#[derive(Clone, Debug)]
pub(crate) struct KeyedHash(pub(crate) [u64; 4]);

impl KeyedHash {
    #[inline]
    pub(crate) fn hash(&self, value: u128) -> u64 {
        self.hash_each([value])[0]
    }

    /// The hash of each item's `value`. Each round waits for the one before it, so the processor is
    /// given four items to work on side by side.
    #[inline]
    pub(crate) fn hash_all<T>(&self, items: &[T], value: impl Fn(&T) -> u128) -> Vec<u64> {
        let ((fours, rest), mut words) = (items.as_chunks::<4>(), Vec::with_capacity(items.len()));
        for four in fours {
            words.extend(self.hash_each(four.each_ref().map(&value)));
        }
        words.extend(rest.iter().map(|item| self.hash(value(item))));
        words
    }

    #[inline(always)]
    fn hash_each<const N: usize>(&self, values: [u128; N]) -> [u64; N] {
        let [key, low, high, out] = self.0;
        let blocks = values.map(|value| [value as u64 ^ low, (value >> 64) as u64 ^ high]);
        encrypt(key, blocks).map(|[word, _]| word ^ out)
    }
}

#[inline(always)]
fn encrypt<const N: usize>(mut key: u64, mut blocks: [[u64; 2]; N]) -> [[u64; 2]; N] {
    for _ in 0..10 {
        for [a, b] in &mut blocks {
            let product = u128::from(*a).wrapping_mul(u128::from(MULTIPLIER));
            (*a, *b) = ((product >> 64) as u64 ^ key ^ *b, product as u64);
        }
        key = key.wrapping_add(KEY_STEP);
    }
    blocks
}

#[cfg(test)]
mod tests {
    #[test]
    fn matches_the_known_answers_of_random123() {
        assert_eq!(super::encrypt(0, [[0; 2]]), [[0xca00a0459843d731, 0x66c24222c9a845b5]]);
        assert_eq!(
            super::encrypt(u64::MAX, [[u64::MAX; 2]]),
            [[0x65b021d60cd8310f, 0x4d02f3222f86df20]]
        );
    }

    #[test]
    fn many_values_get_the_hashes_that_each_gets_alone() {
        let (keyed, values) = (super::KeyedHash([1, 2, 3, 4]), [0, 1, 7, 1 << 64, 9, 9, u128::MAX]);
        for len in 0..=values.len() {
            let alone: Vec<_> = values[..len].iter().map(|&value| keyed.hash(value)).collect();
            assert_eq!(keyed.hash_all(&values[..len], |&value| value), alone);
        }
    }
}
