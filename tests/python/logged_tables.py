"""What the tests of Delta Lake and of Iceberg share."""

import datetime
import decimal
import os
import struct
import subprocess
import zlib

import pyarrow
import pyarrow.parquet
from pyroaring import BitMap64

DESIGNS = [
    "-n 40 --shuffle -j 4",
    "-n 900 -r --access scan",
    "-n 9 --by text",
    "-n 30 --where id%7=0 --columns id,_position",
    "-n 50 --systematic --weight id --memory 4MiB",
]
COLUMNS = {
    "id": pyarrow.int64(),
    "text": pyarrow.string(),
    "small": pyarrow.int32(),
    "day": pyarrow.date32(),
    "real": pyarrow.float32(),
    "price": pyarrow.decimal128(5, 2),
    "moment": pyarrow.timestamp("us"),
    "both": pyarrow.struct({"a": pyarrow.int64(), "b": pyarrow.string()}),
    "many": pyarrow.list_(pyarrow.int64()),
    "pairs": pyarrow.map_(pyarrow.string(), pyarrow.int64()),
}


def run(*arguments, status=0):
    words = [os.environ["DRAWLOT"], *map(str, arguments)]
    done = subprocess.run(words, capture_output=True)
    assert done.returncode == status, done.stderr
    return done.stderr.decode() if status else done.stdout


def read(table, *flags):
    """All the rows in order, or a sample if the flags have a size."""
    size = [] if "-n" in flags else ["-p", 1]
    written = run("sample", "-s", 1, *size, table, "--to", "parquet", *flags)
    return pyarrow.parquet.read_table(pyarrow.BufferReader(written)).to_pylist()


def unordered(rows):
    return sorted(map(repr, rows))


def value(kind, draw):
    if draw.random() < 0.15:
        return None
    if pyarrow.types.is_struct(kind):
        return {own.name: value(own.type, draw) for own in kind}
    if pyarrow.types.is_map(kind):
        return [(key, value(kind.item_type, draw)) for key in "ab"[: draw.randrange(3)]]
    if pyarrow.types.is_large_list(kind) or pyarrow.types.is_list(kind):
        return [value(kind.value_type, draw) for _ in range(draw.randrange(3))]
    number = draw.randrange(-3, 4)
    moment = datetime.datetime(2020, 1, 9) + datetime.timedelta(days=number, microseconds=number)
    return {
        "int": number,
        "flo": number / 4,
        "dou": number / 4,
        "dec": decimal.Decimal(number) / 4,
        "dat": moment.date(),
        "tim": moment,
    }.get(str(kind)[:3], f"a/{number}%")


def random_rows(schema, draw, step):
    rows = [{own.name: value(own.type, draw) for own in schema} for _ in range(20)]
    rows = [row | {"id": step * 20 + at} for at, row in enumerate(rows)]
    return pyarrow.Table.from_pylist(rows, schema)


def rows_of(ids, part):
    return [{"id": own, "part": part, "text": "abc"[own % 3] if own % 5 else None} for own in ids]


def bitmap(rows):
    return struct.pack("<I", 1681511377) + BitMap64(rows).serialize()


def framed(body):
    """A deletion vector as a file has it."""
    return struct.pack(">I", len(body)) + body + struct.pack(">I", zlib.crc32(body))
