//! Compressed twins of test data, made without drawlot's own writer.

use std::io::Write;

use zstd_safe::{CCtx, CParameter, InBuffer, OutBuffer};

use crate::support::common::*;

/// One member. Its blocks are tiny, so that a small file has many places for a checkpoint.
pub(crate) fn gzip(plain: &[u8]) -> Bytes {
    let config = zlib_rs::DeflateConfig { window_bits: 31, mem_level: 1, ..Default::default() };
    let mut packed = vec![0; 2 * plain.len() + 100];
    let (packed, code) = zlib_rs::compress_slice(&mut packed, plain, config);
    assert_eq!(code, zlib_rs::ReturnCode::Ok);
    packed.to_vec()
}

pub(crate) fn bgzf_block(plain: &[u8]) -> Bytes {
    let body = &gzip(plain)[10..];
    let len = u16::try_from(body.len() + 17).unwrap().to_le_bytes();
    [&b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"[..], &len, body].concat()
}

pub(crate) fn bgzf(plain: &[u8], size: usize) -> Bytes {
    plain.chunks(size).chain([&[][..]]).flat_map(bgzf_block).collect()
}

fn zstd_context() -> CCtx<'static> {
    let mut context = CCtx::create();
    context.set_parameter(CParameter::ChecksumFlag(true)).unwrap();
    context
}

pub(crate) fn zstd(plain: &[u8]) -> Bytes {
    let mut packed = Vec::with_capacity(zstd_safe::compress_bound(plain.len()));
    zstd_context().compress2(&mut packed, plain).unwrap();
    packed
}

/// A frame that does not state its size, as one from a pipe does not.
pub(crate) fn zstd_streamed(plain: &[u8], window_log: u32) -> Bytes {
    let (mut context, mut packed) = (zstd_context(), Vec::with_capacity(plain.len() + 1000));
    context.set_parameter(CParameter::WindowLog(window_log)).unwrap();
    let (mut input, mut out) = (InBuffer::around(plain), OutBuffer::around(&mut packed));
    context.compress_stream(&mut out, &mut input).unwrap();
    assert_eq!((context.end_stream(&mut out), input.pos()), (Ok(0), plain.len()));
    packed
}

pub(crate) fn skippable(len: u32) -> Bytes {
    [&b"\x53\x2a\x4d\x18"[..], &len.to_le_bytes(), &vec![7; len as usize]].concat()
}

pub(crate) fn bzip2(plain: &[u8]) -> Bytes {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn xz(plain: &[u8], preset: u32) -> Bytes {
    liblzma::encode_all(plain, preset).unwrap()
}

/// `plain` in pieces of uneven size: some empty, some of one byte, most odd.
pub(crate) fn ragged(plain: &[u8], pack: impl Fn(&[u8]) -> Bytes) -> Bytes {
    let (mut rest, mut packed) = (plain, Vec::new());
    for size in [3, 0, 1, 17_001, 0, 0, 40_003, 255, 20_000, 1].into_iter().cycle() {
        let piece;
        (piece, rest) = rest.split_at(rest.len().min(size));
        packed.extend(pack(piece));
        if rest.is_empty() {
            break;
        }
    }
    packed
}

/// Each way of compressing `plain`: a name for it, its suffix, and whether an index leads into it.
pub(crate) fn twins(plain: &[u8]) -> Vec<(String, Bytes, bool)> {
    let (front, back) = plain.split_at(plain.len() / 3);
    let skipping = |piece: &[u8]| [skippable(5), zstd_streamed(piece, 17)].concat();
    let twins = [
        ("one.gz", gzip(plain), true),
        ("members.gz", ragged(plain, gzip), true),
        ("blocks.bgz", [ragged(plain, bgzf_block), bgzf_block(&[])].concat(), true),
        ("mixed.gz", [bgzf(front, 9_001), gzip(back)].concat(), true),
        ("one.zst", zstd_streamed(plain, 20), true),
        ("frames.zst", [ragged(plain, zstd), skippable(70_000)].concat(), true),
        ("skipping.zst", ragged(plain, skipping), true),
        ("streams.bz2", [bzip2(front), bzip2(&[]), bzip2(back)].concat(), false),
        ("streams.xz", [xz(front, 0), vec![0; 8], xz(&[], 0), xz(back, 0)].concat(), false),
    ];
    twins.into_iter().map(|(name, packed, seeks)| (name.into(), packed, seeks)).collect()
}

pub(crate) fn reads(records: u64) -> Bytes {
    generate(&Synthetic::new(records, Format::Fastq).record_size(200))
}
