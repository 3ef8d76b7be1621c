"""Random tables in each format are written in each other, and read back by other programs."""

import csv
import io
import itertools
import json
import random

import pyarrow
import pyarrow.parquet
import pytest

import drawlot

FORMATS = ["csv", "tsv", "jsonl", "json", "parquet"]
SCALARS = [
    lambda draw: draw.choice([0, -7, 2**53 + 1, -(2**63)]),
    lambda draw: draw.choice([0.1, -2.5e-300, draw.random()]),
    lambda draw: draw.random() < 0.5,
    lambda draw: draw.choice(["00501", "a,b", 'say "é"', "two\nlines", "tab\t\\", "😀"]),
]


def random_type(draw, depth):
    """A function that makes values of one type, or nulls."""
    kind = draw.choice(["scalar", "list", "struct"]) if depth else "scalar"
    inner = {name: random_type(draw, depth - 1) for name in "xyz"[: draw.randint(1, 3)] if depth}
    make = {
        "scalar": draw.choice(SCALARS),
        "list": lambda draw: [inner["x"](draw) for _ in range(draw.randint(0, 3))],
        "struct": lambda draw: {name: own(draw) for name, own in inner.items()},
    }[kind]
    return lambda draw: None if draw.random() < 0.2 else make(draw)


def random_rows(seed, depth):
    draw = random.Random(seed)
    columns = {f"column {number}": random_type(draw, depth) for number in range(6)}
    return [{"id": row} | {name: own(draw) for name, own in columns.items()} for row in range(400)]


def as_cell(value):
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def write(rows, path, kind):
    if kind == "parquet":
        pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), path)
    elif kind.startswith("json"):
        lines = "".join(json.dumps(row) + "\n" for row in rows)
        path.write_text(lines if kind == "jsonl" else json.dumps(rows, indent=1))
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, delimiter="," if kind == "csv" else "\t")
            writer.writerows([rows[0], *(map(as_cell, row.values()) for row in rows)])


def read(path, kind, like):
    """The rows. A cell of a table is read in the type that the rows `like` them have there."""
    if kind == "parquet":
        return pyarrow.parquet.read_table(path).to_pylist()
    text = path.read_bytes().decode()
    if kind.startswith("json"):
        return json.loads(text) if kind == "json" else list(map(json.loads, text.splitlines()))
    rows = csv.DictReader(io.StringIO(text, newline=""), delimiter="," if kind == "csv" else "\t")
    return [
        {
            name: cell if isinstance(own[name], str) else json.loads(cell or "null")
            for name, cell in row.items()
        }
        for row, own in zip(rows, like, strict=True)
    ]


@pytest.mark.parametrize(("source", "target"), list(itertools.permutations(FORMATS, 2)))
def test_a_sample_has_the_same_values_in_any_format(tmp_path, source, target):
    for seed in range(5):
        # A table has no nesting to give.
        rows = random_rows(seed, 0 if source in ("csv", "tsv") else 3)
        path, output = tmp_path / f"in.{source}", tmp_path / "out"
        write(rows, path, source)
        drawlot.sample(path, 300, seed=seed, output=output, to=target)
        expected = [rows[position] for position in drawlot.positions(400, 300, seed=seed)]
        # As text, 1 differs from 1.0 and from true.
        assert repr(read(output, target, expected)) == repr(expected)


@pytest.mark.parametrize("codec", ["snappy", "zstd", "gzip", "none"])
def test_compress_is_the_codec_of_parquet(table, partitioned, tmp_path, codec):
    for source in (table, partitioned):
        drawlot.sample(source, 5, output=tmp_path / "out.parquet", compress=codec)
        file = pyarrow.parquet.ParquetFile(tmp_path / "out.parquet")
        found = file.metadata.row_group(0).column(0).compression
        assert (found, len(file.read())) == ({"none": "UNCOMPRESSED"}.get(codec, codec.upper()), 5)
