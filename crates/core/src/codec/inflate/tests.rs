//! The decoder beside zlib-rs, on sound and damaged members that arrive in pieces of every size.

use std::io::{Read, Write};

use drawlot_positions::{Generator, RandomSource};
use flate2::{Compression, GzBuilder};

use super::*;

/// Literals of very unequal frequencies, which get long codewords, among matches of every distance.
fn text(random: &mut Generator, len: usize) -> Vec<u8> {
    let (mut text, share_of_matches, spread) = (Vec::new(), random.below(4), 1 << random.below(9));
    while text.len() < len {
        if !text.is_empty() && random.below(4) < share_of_matches {
            let [farthest, longest] = [16, 10].map(|bits| 1 << random.below(bits));
            let distance = 1 + random.below(farthest.min(text.len() as u64)) as usize;
            (0..3 + random.below(longest)).for_each(|_| text.push(text[text.len() - distance]));
        } else {
            text.push(
                (u64::from(random.word().trailing_zeros()) * spread + random.below(spread)) as u8,
            );
        }
    }
    text
}

fn member(random: &mut Generator, text: &[u8]) -> Vec<u8> {
    let header = match random.below(2) {
        0 => GzBuilder::new(),
        _ => GzBuilder::new()
            .extra(vec![0; random.below(20) as usize])
            .filename("a name")
            .comment("a comment"),
    };
    let mut encoder = header.write(Vec::new(), Compression::new(random.below(10) as u32));
    for part in text.chunks(1 + text.len() / (1 + random.below(4) as usize)) {
        encoder.write_all(part).unwrap();
        if random.below(2) == 0 {
            encoder.flush().unwrap();
        }
    }
    encoder.finish().unwrap()
}

/// A place before a block: the bytes read and written up to it, its spare bits, and its window.
type Boundary = (usize, usize, u8, Vec<u8>);

/// The decoded bytes and the length of the member, unless it is damaged or cut short.
fn decode(
    inflate: &mut Inflate,
    input: &[u8],
    random: &mut Generator,
    boundaries: &mut Vec<Boundary>,
) -> Option<(Vec<u8>, usize)> {
    let (mut text, mut at, [most_in, most_out]) =
        (Vec::new(), 0, [(); 2].map(|()| 2 << random.below(19)));
    let mut out = vec![0; most_out as usize];
    loop {
        let end = input.len().min(at + random.below(most_in) as usize);
        let room = random.below(most_out) as usize;
        let step = inflate.step(&input[at..end], &mut out[..room], true).ok()?;
        text.extend(&out[..step.written]);
        at += step.read;
        boundaries
            .extend(inflate.spare_bits().map(|bits| (at, text.len(), bits, inflate.window())));
        if step.is_end {
            return Some((text, at));
        } else if at == input.len()
            && room > 0
            && step.read + step.written == 0
            && inflate.spare_bits().is_none()
        {
            return None;
        }
    }
}

#[test]
fn a_member_decodes_alike_in_any_pieces_and_from_any_block() {
    let (random, inflate) = (&mut Generator::new(1.into()), &mut Inflate::new());
    for round in 0..300 {
        let len = random.below(1 << (round % 20)) as usize;
        let text = text(random, len);
        let member = member(random, &text);
        let (input, mut boundaries) =
            ([&member[..], b"the next member"].concat(), [Vec::new(), Vec::new()]);
        for boundaries in &mut boundaries {
            inflate.start_member();
            assert!(
                decode(inflate, &input, random, boundaries) == Some((text.clone(), member.len())),
                "{round}"
            );
        }
        assert!(boundaries[0] == boundaries[1], "{round}");

        let (read, written, bits, window) =
            &boundaries[0][random.below(boundaries[0].len() as u64) as usize];
        inflate.resume(*bits, (u32::from(input[read - 1]) >> (8 - bits)) as u8, window);
        let rest = decode(inflate, &input[*read..], random, &mut Vec::new());
        assert!(rest == Some((text[*written..].to_vec(), member.len() - read)), "{round}");
    }
}

#[test]
fn damage_is_found_where_zlib_finds_it() {
    let (random, inflate, mut sound) = (&mut Generator::new(2.into()), &mut Inflate::new(), 0);
    for round in 0..500 {
        let text = text(random, 1 << (round % 13));
        let member = member(random, &text);
        for _ in 0..60 {
            let mut input = member.clone();
            let at = random.below(input.len().min(1 << (4 + round % 9)) as u64) as usize;
            match random.below(8) {
                0 => input.truncate(at.max(1)),
                1 => input[at..].fill_with(|| random.word() as u8),
                _ => input[at] ^= 1 << random.below(8),
            }
            let mut expected = Vec::new();
            let is_sound =
                flate2::bufread::GzDecoder::new(&input[..]).read_to_end(&mut expected).is_ok();
            inflate.start_member();
            let found = decode(inflate, &input, random, &mut Vec::new()).map(|(text, _)| text);
            assert!(found == is_sound.then_some(expected), "{round}: {input:?}");
            sound += u32::from(is_sound);
        }
    }
    // A change to the header's time or name does no harm.
    assert!((1000..20_000).contains(&sound), "{sound}");
}

#[test]
fn a_header_is_held_to_its_own_checksum() {
    let front = b"\x1f\x8b\x08\x0a\0\0\0\0\0\xffname\0";
    for (flipped, expected) in [(0, Some(Vec::new())), (1, None)] {
        let crc = (crc32fast::hash(front) as u16 ^ flipped).to_le_bytes();
        let input = [&front[..], &crc, &[3, 0], &[0; 8]].concat();
        let found =
            decode(&mut Inflate::new(), &input, &mut Generator::new(3.into()), &mut Vec::new());
        assert_eq!(found.map(|(text, _)| text), expected);
    }
}

#[test]
fn damage_is_placed_where_it_lies() {
    // The later blocks have matches that reach into the earlier ones, which are left out.
    let text = text(&mut Generator::new(4.into()), 20_000);
    let fresh: Vec<_> = (0..3000u32)
        .flat_map(|number| number.wrapping_mul(0x9e37_79b9).to_le_bytes().map(|byte| byte | 0xf0))
        .collect();
    let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(&text).and_then(|()| encoder.flush()).unwrap();
    let start = encoder.get_ref().len();
    encoder.write_all(&[fresh, text].concat()).unwrap();
    let input = &encoder.finish().unwrap()[start..];

    let (mut zlib, out) = (flate2::Decompress::new(false), &mut vec![0; 1 << 16]);
    assert!(zlib.decompress(input, out, flate2::FlushDecompress::None).is_err());
    let mut inflate = Inflate::new();
    inflate.resume(0, 0, &[]);
    let Err(Fault::Damage(at, _)) = inflate.step(input, out, false) else {
        panic!("it was decoded")
    };
    assert!(at > 1000 && at.abs_diff(zlib.total_in() as usize) <= 8, "{at}");
}
