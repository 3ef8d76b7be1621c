//! Threefry-4x64-20 (Salmon, Moraes, Dror and Shaw, 2011): a 256-bit key and a 256-bit counter.

const PARITY: u64 = 0x1BD1_1BDA_A9FC_1A22;
const ROTATIONS: [[[u32; 2]; 4]; 2] =
    [[[14, 16], [52, 57], [23, 40], [5, 37]], [[25, 33], [46, 12], [58, 22], [32, 32]]];

#[inline]
pub(super) fn encrypt(key: [u64; 4], counter: [u64; 4]) -> [u64; 4] {
    let [a, b, c, d] = key;
    let schedule = [a, b, c, d, PARITY ^ a ^ b ^ c ^ d];
    // Spelled out so that every rotation is a constant.
    let x = add_key(counter, &schedule, 0);
    let x = add_key(four_rounds(x, ROTATIONS[0]), &schedule, 1);
    let x = add_key(four_rounds(x, ROTATIONS[1]), &schedule, 2);
    let x = add_key(four_rounds(x, ROTATIONS[0]), &schedule, 3);
    let x = add_key(four_rounds(x, ROTATIONS[1]), &schedule, 4);
    add_key(four_rounds(x, ROTATIONS[0]), &schedule, 5)
}

#[inline(always)]
fn add_key([a, b, c, d]: [u64; 4], schedule: &[u64; 5], step: usize) -> [u64; 4] {
    [
        a.wrapping_add(schedule[step % 5]),
        b.wrapping_add(schedule[(step + 1) % 5]),
        c.wrapping_add(schedule[(step + 2) % 5]),
        d.wrapping_add(schedule[(step + 3) % 5]).wrapping_add(step as u64),
    ]
}

#[inline(always)]
fn four_rounds(x: [u64; 4], [p, q, r, s]: [[u32; 2]; 4]) -> [u64; 4] {
    round(round(round(round(x, p), q), r), s)
}

#[inline(always)]
fn round([a, b, c, d]: [u64; 4], [left, right]: [u32; 2]) -> [u64; 4] {
    let (a, c) = (a.wrapping_add(b), c.wrapping_add(d));
    [a, d.rotate_left(right) ^ c, c, b.rotate_left(left) ^ a]
}

#[cfg(test)]
mod tests {
    #[test]
    fn matches_the_known_answers_of_random123() {
        assert_eq!(
            super::encrypt([0; 4], [0; 4]),
            [0x09218ebde6c85537, 0x55941f5266d86105, 0x4bd25e16282434dc, 0xee29ec846bd2e40b]
        );
        assert_eq!(
            super::encrypt([u64::MAX; 4], [u64::MAX; 4]),
            [0x29c24097942bba1b, 0x0371bbfb0f6f4e11, 0x3c231ffa33f83a1c, 0xcd29113fde32d168]
        );
    }
}
