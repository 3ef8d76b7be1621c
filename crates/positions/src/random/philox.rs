//! A keyed hash on Philox-2x64-10 (Salmon, Moraes, Dror and Shaw, 2011).

const MULTIPLIER: u64 = 0xD2B7_4407_B1CE_6E93;
const KEY_STEP: u64 = 0x9E37_79B9_7F4A_7C15;

/// Philox takes a 64-bit key; the other three words mask its input and output.
#[derive(Clone, Debug)]
pub(crate) struct KeyedHash(pub(crate) [u64; 4]);

impl KeyedHash {
    #[inline]
    pub(crate) fn hash(&self, value: u128) -> u64 {
        let [key, low, high, out] = self.0;
        encrypt(key, [value as u64 ^ low, (value >> 64) as u64 ^ high])[0] ^ out
    }
}

#[inline]
fn encrypt(mut key: u64, [mut a, mut b]: [u64; 2]) -> [u64; 2] {
    for _ in 0..10 {
        let product = u128::from(a).wrapping_mul(u128::from(MULTIPLIER));
        (a, b) = ((product >> 64) as u64 ^ key ^ b, product as u64);
        key = key.wrapping_add(KEY_STEP);
    }
    [a, b]
}

#[cfg(test)]
mod tests {
    #[test]
    fn matches_the_known_answers_of_random123() {
        assert_eq!(super::encrypt(0, [0; 2]), [0xca00a0459843d731, 0x66c24222c9a845b5]);
        assert_eq!(
            super::encrypt(u64::MAX, [u64::MAX; 2]),
            [0x65b021d60cd8310f, 0x4d02f3222f86df20]
        );
    }
}
