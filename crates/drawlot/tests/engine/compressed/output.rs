//! BGZF and seekable zstd, as they are written.

use crate::support::common::*;
use crate::support::packers::*;

fn written(plain: &[u8], compression: Compression, options: &Options) -> Bytes {
    let mut packed = Vec::new();
    let output = Output::writer(&mut packed).compress(compression);
    open(memory(plain, "t"), options).sample(&Request::all(), output).unwrap();
    packed
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_memory() {
    let plain = reads(8_000);
    for compression in [Compression::Gzip, Compression::Zstd] {
        let packed = written(&plain, compression, &Options::new().threads(1));
        assert!(packed.len() < plain.len() / 2);
        assert!(sample(pipe(&packed, "t"), &Request::all(), &Options::new()) == plain);
        for options in
            [Options::new().threads(2), Options::new().threads(7), least_memory().block_size(64)]
        {
            assert!(written(&plain, compression, &options) == packed);
        }
    }
}

#[test]
fn bytes_that_do_not_shrink_fit_their_blocks() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let plain: Bytes = (0..300_000).map(|_| rng.random()).collect();
    let options = Options::new().record_size(100_000);
    for compression in [Compression::Gzip, Compression::Zstd] {
        assert!(
            sample(pipe(written(&plain, compression, &options), "t"), &Request::all(), &options)
                == plain
        );
    }
}

#[test]
fn the_seek_table_leads_to_every_frame() {
    let plain = reads(8_000);
    let packed = written(&plain, Compression::Zstd, &Options::new());
    let word = |at: usize| u32::from_le_bytes(packed[at..][..4].try_into().unwrap()) as usize;
    let (frames, end) = (word(packed.len() - 9), packed.len());
    let table = end - 9 - 8 * frames;
    assert_eq!(
        (frames, packed[end - 5], word(end - 4)),
        (plain.len().div_ceil(256 << 10), 0, 0x8f92_eab1)
    );
    assert_eq!((word(table - 8), word(table - 4)), (0x184d_2a5e, end - table));
    let (mut at, mut decoded) = (0, Vec::new());
    for entry in (table..end - 9).step_by(8) {
        let mut frame = vec![0; word(entry + 4)];
        assert_eq!(
            zstd_safe::decompress(&mut frame[..], &packed[at..][..word(entry)]),
            Ok(frame.len())
        );
        decoded.extend(frame);
        at += word(entry);
    }
    assert!(decoded == plain && at == table - 8);
}

#[test]
fn the_name_decides_in_any_letter_case_unless_overridden() {
    let dir = Dir::new();
    let write = |output| open(memory("a\n", "t"), &Options::new()).sample(&Request::all(), output);
    for (name, front) in [
        ("a.gz", &b"\x1f\x8b\x08\x04"[..]),
        ("a.BGZ", b"\x1f\x8b"),
        ("a.Zst", b"\x28\xb5"),
        ("gz", b"a\n"),
    ] {
        write(Output::path(dir.join(name))).unwrap();
        assert!(std::fs::read(dir.join(name)).unwrap().starts_with(front), "{name}");
    }
    for name in ["a.bz2", "a.XZ"] {
        assert_fails(write(Output::path(dir.join(name))), ErrorKind::Usage, &[name, ".gz or .zst"]);
        assert!(!dir.join(name).exists());
    }
    write(Output::path(dir.join("a.gz")).compress(Compression::None)).unwrap();
    assert_eq!(std::fs::read(dir.join("a.gz")).unwrap(), b"a\n");
    assert_fails(
        write(Output::each(|_| Ok(())).compress(Compression::Gzip)),
        ErrorKind::Usage,
        &["function"],
    );
}

#[test]
fn an_output_that_starts_over_holds_nothing_of_the_first_try() {
    let (dir, plain, options) =
        (Dir::new(), reads(10_000), Options::new().block_size(64).threads(2));
    let path = dir.indexed("r.fq", &plain, &options);
    let mut index = std::fs::read(dir.join("r.fq.dlx")).unwrap();
    let last_leaf = index.chunks(4096).rposition(|page| page.starts_with(b"DLXr")).unwrap();
    index[last_leaf * 4096 + 50] ^= 1;
    dir.file("r.fq.dlx", index);
    let stats =
        open(&path, &options).sample(&Request::all(), Output::path(dir.join("o.zst"))).unwrap();
    assert_warns(&stats, &["passed over"]);
    assert!(
        std::fs::read(dir.join("o.zst")).unwrap() == written(&plain, Compression::Zstd, &options)
    );
}
