//! Makes small files of the formats whose records are not lines.

use crate::support::common::*;
use crate::support::packers::bgzf;

/// A file's name, its bytes before any compression, and its records.
pub(crate) struct Framed {
    pub(crate) name: &'static str,
    pub(crate) bytes: Bytes,
    pub(crate) records: Vec<Bytes>,
}

fn words(numbers: &[u32]) -> Bytes {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

/// An unmapped alignment on the first reference.
pub(crate) fn alignment(name: &str, flag: u32, bases: u32) -> Bytes {
    let head = words(&[0, 0, name.len() as u32 + 1, flag << 16, bases, !0, !0, 0]);
    let body =
        [&head, name.as_bytes(), &[0], &vec![0x11; (bases.div_ceil(2) + bases) as usize]].concat();
    [words(&[body.len() as u32]), body].concat()
}

pub(crate) fn bam_header(text: &str, reference_length: u32) -> Bytes {
    [
        b"BAM\x01",
        &words(&[text.len() as u32])[..],
        text.as_bytes(),
        &words(&[1, 2]),
        b"c\0",
        &words(&[reference_length]),
    ]
    .concat()
}

/// Each template's second read lies far from its first, as in a sorted file.
pub(crate) fn bam(templates: u32) -> Framed {
    let read = |at: u32| {
        alignment(
            &format!("r{}", at % templates),
            if at < templates { 0x41 } else { 0x81 },
            at * 7 % 50,
        )
    };
    let records: Vec<_> = (0..2 * templates).map(read).collect();
    let bytes = [bam_header("@HD\tVN:1.6\tSO:coordinate\n", 9), records.concat()].concat();
    Framed { name: "t.bam", bytes, records }
}

pub(crate) fn member(path: &str, kind: u8, body: &[u8]) -> Bytes {
    let mut bytes = vec![0; 512];
    let size = format!("{:011o}", body.len());
    for (at, field) in [
        (0, path.as_bytes()),
        (124, size.as_bytes()),
        (148, &[b' '; 8]),
        (156, &[kind]),
        (257, b"ustar\x0000"),
    ] {
        bytes[at..][..field.len()].copy_from_slice(field);
    }
    let sum = format!("{:06o}\0", bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>());
    bytes[148..155].copy_from_slice(sum.as_bytes());
    bytes.extend(body);
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

/// Each sample has a plain member, and one whose own header has the wrong name, as a long name leaves it.
pub(crate) fn tar(samples: usize, body_bytes: usize) -> Framed {
    let sample = |id: usize| {
        let path = format!("d.x/{id:03}.b.json");
        let long = match id % 2 {
            0 => member("././@LongLink", b'L', path.as_bytes()),
            _ => member("pax", b'x', format!("23 path={path}\n").as_bytes()),
        };
        let mut members = [
            member(&format!("d.x/{id:03}.jpg"), b'0', &vec![id as u8; body_bytes + id]),
            [long, member("cut", b'0', b"{}")].concat(),
        ];
        members.rotate_left(id / 2 % 2);
        members.concat()
    };
    let records: Vec<_> = (0..samples).map(sample).collect();
    let bytes = [member("d.x/", b'5', b""), records.concat(), vec![0; 512]].concat();
    Framed { name: "t.tar", bytes, records }
}

pub(crate) fn npy_header(dictionary: &str) -> Bytes {
    [b"\x93NUMPY\x01\0", &(dictionary.len() as u16).to_le_bytes()[..], dictionary.as_bytes()]
        .concat()
}

pub(crate) fn json(elements: usize) -> Framed {
    let element = |id: usize| match id % 4 {
        0 => format!("{{\"id\": {id},\r\n   \"a\": [\"],\\\"\\\\\", {{}}]}}"),
        1 => format!("-{id}.5e3"),
        2 => format!("\"é{id}, [\""),
        _ => format!("[{id}, true, null]"),
    };
    let records: Vec<_> = (0..elements).map(element).collect();
    let bytes = format!(" [\n  {}]", records.join(" ,")).into_bytes();
    Framed { name: "t.json", bytes, records: records.into_iter().map(String::into_bytes).collect() }
}

/// One file of each kind, with `n` records, which must be even.
pub(crate) fn each_format(n: u32) -> [Framed; 6] {
    let rows = |first: u32| (0..n).map(|id| words(&[first, id, 10 * id])).collect::<Vec<_>>();
    let array = |name, header: Bytes, records: Vec<Bytes>| Framed {
        name,
        bytes: [header, records.concat()].concat(),
        records,
    };
    let npy =
        npy_header(&format!("{{'descr': '<i4', 'fortran_order': False, 'shape': ({n}, 3), }}\n"));
    [
        bam(n / 2),
        tar(n as usize, 0),
        json(n as usize),
        array("t.npy", npy, rows(7)),
        array("t.fbin", words(&[n, 3]), rows(7)),
        array("t.ivecs", vec![], rows(2)),
    ]
}

impl Framed {
    /// In BGZF blocks of an odd size, which cut the header and the records anywhere.
    pub(crate) fn packed(&self) -> Bytes {
        bgzf(&self.bytes, 211)
    }
}

/// The records of a whole file.
pub(crate) fn read_back(bytes: &[u8], name: &str) -> Vec<Bytes> {
    records(&mut open(pipe(bytes, name), &Options::new()), &Request::all()).0
}
