"""The inputs of the baseline. Their records come from fixed arithmetic alone.

Libraries only compress them and encode Parquet, which has no bearing on a sample. Any change to
the records means recording again, so add new files and leave the old ones as they are.
"""

import bz2
import datetime
import decimal
import functools
import gzip
import io
import json
import lzma
import os
import struct
import zlib

import pyarrow
import pyarrow.parquet

WORDS = ["ash", "birch", "cèdre", "elm", "fir", "hawthorn", "larch", "oak", "rowan", "yew"]
NAMES = ["id", "g", "h", "many", "k", "w", "gaps", "text"]
BGZF_HEADER = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"
SAM_HEADER = "@HD\tVN:1.6\tSO:coordinate\n@SQ\tSN:chr1\tLN:9000000\n"


def pick(number, salt, below):
    """A well-mixed number under `below`, from the finaliser of SplitMix64."""
    word = (number + (salt << 32) + 1) * 0x9E3779B97F4A7C15 % 2**64
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return (word ^ word >> 31) % below


def spell(number, alphabet, length):
    """Text of that length, which repeats after 16 characters."""
    letters = str.maketrans("0123456789abcdef", (alphabet * 16)[:16])
    return (f"{pick(number, len(alphabet), 2**64):016x}".translate(letters) * length)[:length]


@functools.cache
def row(i):
    """Columns `g` and `h` have few groups, and `many` thousands. A key `k` lies in one `g`."""
    key = pick(i, 1, 3000)
    return [
        i,
        "aaaabbbccde"[key % 11],
        pick(i, 2, 3),
        f"m{pick(i, 3, 4000)}",
        f"k{key}",
        pick(i, 4, 400) / 4 * (50 if i % 97 == 0 else 1),
        None if pick(i, 5, 5) == 0 else pick(i, 6, 90),
        " ".join(WORDS[int(digit)] for digit in str(pick(i, 7, 10 ** (1 + pick(i, 8, 9))))),
    ]


def quoted(cells):
    """The same row with text that needs quotes. Some of it looks like further rows."""
    *front, text = cells
    awkward = [f"{text}, too", f'a "{text}"', f"{text}\n1,a,2,m3,k4,5,6,x\n", text, text]
    return [*front, awkward[pick(cells[0], 20, 5)]]


def table(rows, delimiter=",", end="\n", escape='"', point="."):
    """The header and each row as text."""

    def cell(value):
        if isinstance(value, float):
            return str(value).replace(".", point)
        text = "" if value is None else str(value)
        if delimiter in text or '"' in text or "\n" in text:
            return '"' + text.replace('"', escape + '"') + '"'
        return text

    return [delimiter.join(map(cell, cells)) + end for cells in [NAMES, *rows]]


def objects(rows, **style):
    """Each row in JSON. A missing value is left out, and `user` holds nested fields."""
    fields = ({n: v for n, v in zip(NAMES, cells, strict=True) if v is not None} for cells in rows)
    return [json.dumps({**f, "user": {"id": f["k"], "at": [f["h"]]}}, **style) for f in fields]


def read(i, mate):
    """The name, bases and qualities of one read. Qualities may start with `@` or `+`."""
    length = 20 + pick(i, 30 + mate, 100)
    return f"r{i}", spell(2 * i + mate, "ACGT", length), spell(i, "@+5?FI", length)


def fastq(i, mate):
    name, bases, qualities = read(i, mate)
    return f"@{name}/{mate} lane={i % 4}\n{bases}\n+\n{qualities}\n"


def wrap(text):
    return "".join(text[at : at + 60] + "\n" for at in range(0, len(text), 60))


def alignments(pairs):
    """Paired reads in the order of their positions, so that mates are not neighbours."""
    places = ((40 * i + 333 * mate, i, mate) for i in range(pairs) for mate in (1, 2))
    return [(at, 1 + 64 * mate, *read(i, mate)) for at, i, mate in sorted(places)]


def sam(at, flag, name, bases, qualities):
    return f"{name}\t{flag}\tchr1\t{at}\t60\t{len(bases)}M\t*\t0\t0\t{bases}\t{qualities}\n"


def bam(records):
    """A BAM file before its compression."""
    parts = [b"BAM\1", struct.pack("<i", len(SAM_HEADER)), SAM_HEADER.encode()]
    parts.append(struct.pack("<ii5si", 1, 5, b"chr1", 9_000_000))
    for at, flag, name, bases, qualities in records:
        fixed = 0, at - 1, len(name) + 1, 60, 4681, 1, flag, len(bases), -1, -1, 0
        nibbles = bases.translate(str.maketrans("ACGT", "1248")) + "0" * (len(bases) % 2)
        body = struct.pack("<iiBBHHHiiii", *fixed) + name.encode() + b"\0"
        body += struct.pack("<I", len(bases) << 4) + bytes.fromhex(nibbles)
        body += bytes(ord(quality) - 33 for quality in qualities)
        parts += [struct.pack("<i", len(body)), body]
    return b"".join(parts)


def member(name, body):
    """One file of a tar archive, with its ustar header."""
    numbers = f"0000644\0{0:07o}\0{0:07o}\0{len(body):011o}\0{0:011o}\0"
    header = (name.ljust(100, "\0") + numbers + " " * 8 + "0" + "\0" * 100 + "ustar\00000").encode()
    header = header[:148] + b"%06o\0 " % sum(header) + header[156:]
    return header.ljust(512, b"\0") + body + bytes(-len(body) % 512)


def pieces(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


def stored(piece):
    """Deflate without compression, whose bytes no library has a say in."""
    return struct.pack("<BHH", 1, len(piece), len(piece) ^ 0xFFFF) + piece


def bgzf(data, deflate=lambda piece: zlib.compress(piece, 1)[2:-4]):
    def block(piece):
        body = deflate(piece) + struct.pack("<II", zlib.crc32(piece), len(piece))
        return BGZF_HEADER + struct.pack("<H", len(body) + 17) + body

    return b"".join(map(block, pieces(data, 20_000))) + BGZF_HEADER + b"\x1b\0\3" + bytes(9)


def zstd(data, frame=30_000):
    return b"".join(pyarrow.compress(piece, "zstd", asbytes=True) for piece in pieces(data, frame))


def parquet(rows, **options):
    """The rows and some columns of other types, in several row groups of many pages."""

    def column(value, kind):
        return pyarrow.array([None if r[0] % 7 == 3 else value(r[0]) for r in rows], kind)

    point = pyarrow.struct({"id": pyarrow.int16(), "on": pyarrow.bool_()})
    columns = {name: [cells[at] for cells in rows] for at, name in enumerate(NAMES)} | {
        "ratio": column(lambda i: i % 500 / 3, pyarrow.float32()),
        "price": column(lambda i: decimal.Decimal(i % 900) / 4, pyarrow.decimal128(20, 2)),
        "date": column(lambda i: datetime.date.fromordinal(719_000 + i % 400), pyarrow.date32()),
        "time": column(lambda i: i * 10**8 + 1, pyarrow.timestamp("ms")),
        "tags": column(lambda i: ["x", None, str(i)][: i % 4], pyarrow.list_(pyarrow.string())),
        "user": column(lambda i: {"id": i % 300, "on": i % 2 == 0}, point),
    }
    sizes = {"row_group_size": 1700, "data_page_size": 2000, "write_batch_size": 100}
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), file, **sizes | options)
    return file.getvalue()


def join(parts, encoding="utf-8"):
    return "".join(parts).encode(encoding)


def lines(texts):
    return join(text + "\n" for text in texts)


def swap(parts, changes):
    return [changes.get(at, part) for at, part in enumerate(parts)]


def tables(rows):
    """Tables and JSON. `t.csv` reaches well past the first MiB, from which dialects are told."""
    few = rows[:6000]
    data = join(table(rows))
    yield "t.csv", data
    yield "t.csv.gz", gzip.compress(data, 1)
    yield "t.csv.bgz", bgzf(data)
    yield "t.csv.zst", zstd(data)
    data = join(table(few))
    yield "s.csv", data
    yield "frame.csv.zst", zstd(data, len(data))
    yield "stored.csv.bgz", bgzf(data, stored)
    yield "s.csv.bz2", bz2.compress(data, 1)
    yield "s.csv.xz", lzma.compress(data, preset=0)
    yield "unended.csv", data[:-1]
    yield "crlf.csv", join(table(few, end="\r\n"))
    yield "semi.csv", join(table(few, ";", point=","))
    yield "escaped.csv", join(table(few, escape="\\"))
    yield "utf16.csv", join(["\ufeff", *table(few, end="\r\n")], "utf-16-le")
    yield "cp1252.csv", join(table(few), "cp1252")
    gaps = {at: ",,,,,,,\n" if at % 2 else "\n" for at in range(50, 6000, 37)}
    yield "report.csv", join([*swap(table(few), gaps), "Total,6000\n", "Printed today\n"])
    yield "t.tsv", join(table(map(row, range(6000)), "\t"))
    yield "t.jsonl", lines(objects(few))
    yield "t.json", join(["[\n", ",\n".join(objects(few[:3000], indent=1)), "\n]\n"])
    # Three records are longer than a MiB, and read as rows if their opening quote is missed.
    long = {at: [*rows[at][:-1], "7,a,1,m,k,2,3,x\n" * 70_000] for at in (250, 251, 390)}
    yield "long.csv", join(table(swap(rows[:400], long)))
    yield "empty.csv", join(table([]))


def texts(rows):
    """Other text, with reads and variants."""
    yield "t.txt", lines(" ".join(map(str, row(i))) for i in range(6000))
    yield "short.txt", lines("xyz"[: i % 3] + str(i % 10) * (i % 5 > 0) for i in range(60_000))
    yield "long.txt", lines(f"{i} " * (300_000 if i % 40 == 25 else 9) for i in range(120))
    # Probing turns into a scan unless the records are as short and as many as these.
    yield "many.txt", lines(map(str, range(600_000)))
    yield "many.jsonl", lines(f'{{"i":{i}}}' for i in range(400_000))
    yield "many.fa", lines(f">{i}\nACGT" for i in range(400_000))
    yield "nul.txt", join(f"{r[0]} {r[-1]}\0" for r in rows[:6000])
    yield (
        "t.conllu",
        lines(f"# {i}\n" + row(i)[-1].replace(" ", "\t_\n") + "\n" for i in range(5000)),
    )
    first, second = ([fastq(i, mate) for i in range(7000)] for mate in (1, 2))
    both = [text for pair in zip(first[:2000], second, strict=False) for text in pair]
    yield "r1.fq", join(first)
    yield "r2.fq", join(second)
    yield "r1.fq.gz", gzip.compress(join(first), 1)
    yield "r2.fq.gz", bgzf(join(second))
    yield "both.fq", join(both)
    # The first of these files ends within a pair.
    yield "odd1.fq", join(both[:1501])
    yield "odd2.fq", join(both[1501:])
    yield "bad/mates.fq", join(swap(second, {at: fastq(at + 1, 2) for at in range(6500, 6900)}))
    yield "bad/both.fq", join(both[:3700] + both[3701:-1])
    yield "bad/fewer.fq", join(second[:-3])
    yield "bad/broken.fq", join(swap(first, dict.fromkeys((6500, 6900), "@r\nACGT\n+\nIIIIII\n")))
    yield "t.fa", join(f">s{i}\n" + wrap(spell(i, "ACGT", pick(i, 40, 400))) for i in range(2000))
    aligned = alignments(2000)
    yield "t.sam", join([SAM_HEADER, *(sam(*fields) for fields in aligned)])
    yield "t.bam", bgzf(bam(aligned))
    header = ["##fileformat=VCFv4.2", "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"]
    yield (
        "t.vcf",
        lines(header + [f"1\t{r[0] + 1}\t{r[4]}\tA\tC\t{r[5]}\t.\t." for r in rows[:9000]]),
    )


def binaries(rows):
    """Arrays, archives and Parquet."""
    data = b"".join(struct.pack("<6q", i, *[pick(i, 50, 2**63)] * 5) for i in range(6000))
    shape = b"{'descr': '<i8', 'fortran_order': False, 'shape': (6000, 6), }"
    yield "t.bin", data
    yield "t.npy", b"\x93NUMPY\1\0\x76\0" + shape.ljust(117) + b"\n" + data
    files = ((f"{i:04}.{kind}", i) for i in range(400) for kind in ["txt", "seg.cls"][: 1 + i % 2])
    members = (member(name, spell(i, "tar", pick(i, 51, 900)).encode()) for name, i in files)
    yield "t.tar", b"".join(members) + bytes(1024)
    few = rows[:6000]
    yield "t.parquet", parquet(few, write_page_index=True)
    yield "plain.parquet", parquet(few, use_dictionary=False, compression="none")
    yield "v2.parquet", parquet(few, data_page_version="2.0", compression="zstd")
    # Pages this large get entry points in an index.
    large = {"row_group_size": 12_000, "data_page_size": 2**20, "use_dictionary": False}
    yield "pages.parquet", parquet(rows[:16_000], **large)
    for at, part in enumerate(pieces(few, 1000)):
        yield f"days/day={at // 2}/city={['a', 'c%2Fd'][at % 2]}/0.parquet", parquet(part)


def folders(rows):
    """Many small files, of which some have no rows, and many compressed ones."""
    for at, part in enumerate(pieces(rows[:6000], 40)):
        yield f"small/{at % 3}/{at:03}.csv", join(table(part[: pick(at, 60, 60)]))
    codecs = [("gz", gzip.compress), ("bgz", bgzf), ("zst", zstd)]
    for at, part in enumerate(pieces(rows[:7200], 240)):
        suffix, compress = codecs[at % 3]
        yield f"packed/{at:02}.jsonl.{suffix}", compress(lines(objects(part)))
    # A number of rows that is odd makes pairs span these files.
    for at, part in enumerate(pieces(rows[:6006], 1001)):
        yield f"odd/{at}.csv", join(table(part))


def faulty(rows):
    """Each has several bad records near its end, of which an error must name the first."""
    good = table(rows)
    for name, text in [
        ("weight", "1,a,1,m1,k1,heavy,1,x\n"),
        ("negative", "1,a,1,m1,k1,-2,1,x\n"),
        ("short", "1\n"),
    ]:
        yield f"bad/{name}.csv", join(swap(good, dict.fromkeys((20_001, 20_004, 23_000), text)))
    yield "bad/short.csv.zst", zstd(join(swap(good, dict.fromkeys((20_001, 23_000), "1\n"))))
    yield "bad/quote.csv", join([*good, '1,a,1,m1,k1,2,1,"open\n', "1,a,1,m1,k1,2,1,x\n"])
    broken = dict.fromkeys((8000, 8003, 8900), '{"id": 1, "text": [}')
    elements = swap(objects(rows[:9000]), broken)
    yield "bad/syntax.jsonl", lines(elements)
    yield "bad/syntax.json", join(["[\n", ",\n".join(elements), "\n]\n"])
    negative = {at: [*rows[at][:5], -2.0, *rows[at][6:]] for at in (4000, 4003, 5900)}
    yield "bad/negative.parquet", parquet(swap(rows[:6000], negative))
    for at, part in enumerate(pieces(rows[:6000], 200)):
        changes = {150: "1,a,1,m1,k1,heavy,1,x\n"} if at in (24, 25, 29) else {}
        yield f"bad/parts/{at:02}.csv", join(swap(table(part), changes))


def write(folder):
    """Writes every input below the folder, with one fixed modification time."""
    rows = [quoted(row(i)) for i in range(24_000)]
    for kind in (tables, texts, binaries, folders, faulty):
        for name, data in kind(rows):
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
            os.utime(path, (10**9, 10**9))
