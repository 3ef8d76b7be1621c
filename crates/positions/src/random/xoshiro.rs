//! xoshiro256++ (Blackman and Vigna, 2018).

#[derive(Clone, Debug)]
pub(crate) struct Xoshiro(pub(crate) [u64; 4]);

impl Xoshiro {
    #[inline(always)]
    pub(crate) fn word(&mut self) -> u64 {
        let [a, b, c, d] = self.0;
        let (e, f) = (c ^ a, d ^ b);
        self.0 = [a ^ f, b ^ e, e ^ (b << 17), f.rotate_left(45)];
        a.wrapping_add(d).rotate_left(23).wrapping_add(a)
    }
}
