"""A random table is cut into files that differ, and sampled as the whole table is in one file."""

import csv
import datetime
import decimal
import io
import itertools
import json
import random

import pyarrow as pa
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet as pq
import pytest

import drawlot

FORMATS = ["csv", "tsv", "jsonl", "json", "parquet", "arrow"]
TYPED = ["parquet", "arrow"]
ROWS = 240
FLAT = [("id", pa.int64()), ("share", pa.float64()), ("flag", pa.bool_()), ("text", pa.string())]
NESTED = [
    ("meta", pa.struct([("lang", pa.string()), ("size", pa.int64())])),
    ("tags", pa.list_(pa.int64())),
]
RICH = [("price", pa.decimal128(9, 2)), ("at", pa.timestamp("us"))]
VALUES = {
    "share": lambda draw: draw.choice([0.5, -1.25, 0.375]),
    "flag": lambda draw: draw.random() < 0.5,
    "text": lambda draw: draw.choice(["x0501", "a,b;c|d", 'say "é"', "two\nlines", "tab\tx", "😀"]),
    "meta": lambda draw: {"lang": draw.choice(["en", None]), "size": draw.randrange(99)},
    "tags": lambda draw: [draw.randrange(9) for _ in range(draw.randrange(1, 4))],
    "price": lambda draw: decimal.Decimal(draw.randrange(-(10**8), 10**8)) / 100,
    "at": lambda draw: datetime.datetime(2020, 1, 1) + datetime.timedelta(0, draw.randrange(10**8)),
}
# Other types that hold the same values.
STORED_AS = {
    "id": [pa.int32(), pa.uint16(), pa.int16()],
    "share": [pa.float32()],
    "text": [pa.large_string(), pa.dictionary(pa.int8(), pa.string())],
    "meta": [pa.struct([("size", pa.int8()), ("lang", pa.string())])],
    "tags": [pa.large_list(pa.int32()), pa.list_(pa.field("item", pa.int64(), nullable=False))],
    "price": [pa.decimal128(20, 2), pa.decimal128(12, 4)],
    "at": [pa.timestamp("ms"), pa.timestamp("ns")],
}


def write(rows, schema, path, kind, draw):
    if kind == "parquet":
        table = pa.Table.from_pylist(rows, schema)
        pq.write_table(table, path, 25, store_decimal_as_integer=draw.random() < 0.5)
    elif kind == "arrow":
        options = pa.ipc.IpcWriteOptions(compression=draw.choice([None, "lz4", "zstd"]))
        new = draw.choice([pa.ipc.new_file, pa.ipc.new_stream])
        with new(path, schema, options=options) as writer:
            writer.write_table(pa.Table.from_pylist(rows, schema), 25)
    elif kind.startswith("json"):
        rows = [{name: row[name] for name in schema.names} for row in rows]
        lines = "".join(json.dumps(row) + "\n" for row in rows)
        path.write_text(lines if kind == "jsonl" else json.dumps(rows, indent=1))
    else:
        cell = lambda own: json.dumps(own) if isinstance(own, bool) else own  # noqa: E731
        with path.open("w", newline="", encoding="utf-8") as file:
            delimiter = draw.choice(",;|") if kind == "csv" else "\t"
            writer = csv.writer(
                file, delimiter=delimiter, lineterminator=draw.choice(["\n", "\r\n"])
            )
            writer.writerows(
                [schema.names, *([cell(row[n]) for n in schema.names] for row in rows)]
            )


def cut(draw, folder, kinds, lacks=None):
    """Writes the parts of a random table, each in one of the `kinds`. Returns its rows and schema.

    The column that a part `lacks` is null in its rows.
    """
    fields = FLAT + NESTED * ({"csv", "tsv"}.isdisjoint(kinds)) + RICH * (set(kinds) <= set(TYPED))
    ends, everything = sorted(draw.sample(range(10, ROWS, 10), 5)), []
    # One part has no rows.
    for number, (start, end) in enumerate(itertools.pairwise([0, *sorted([*ends, ends[2]]), ROWS])):
        kind = kinds[number % len(kinds)]
        all_null = draw.choice([name for name, _ in fields[1:]]) if number in (1, 4) else None
        gap = lacks if number in (0, 2) else None
        value = lambda name: None if draw.random() < 0.2 else VALUES[name](draw)  # noqa: E731
        rows = [
            {"id": row} | {n: None if n in (all_null, gap) else value(n) for n, _ in fields[1:]}
            for row in range(start, end)
        ]
        own = [
            pa.field(
                name,
                pa.null() if name == all_null else draw.choice([usual, *STORED_AS.get(name, [])]),
                nullable=name != "id" or draw.random() < 0.5,
            )
            for name, usual in fields
            if name != gap
        ]
        schema = pa.schema(draw.sample(own, len(own)) if number else own)
        write(rows, schema, folder / f"{number}.{kind}", kind, draw)
        everything += rows
    return everything, pa.schema(fields)


def read(path, kind, schema):
    """The rows as pyarrow reads them. It is told the types only of a format that has none."""
    if kind in TYPED:
        return (
            pq.read_table(path) if kind == "parquet" else pa.ipc.open_file(path).read_all()
        ).to_pylist()
    data = path.read_bytes()
    widest = {"at": pa.timestamp("ns"), "price": pa.decimal128(30, 4)}
    schema = pa.schema((own.name, widest.get(own.name, own.type)) for own in schema)
    if kind.startswith("json"):
        rows = json.loads(data) if kind == "json" else map(json.loads, data.splitlines())
        data = "".join(json.dumps(row) + "\n" for row in rows).encode()
        plain = [own.with_type(pa.string()) if own.name == "at" else own for own in schema]
        options = pyarrow.json.ParseOptions(explicit_schema=pa.schema(plain))
        return (
            pyarrow.json.read_json(io.BytesIO(data), parse_options=options).cast(schema).to_pylist()
        )
    delimiter = next(own for own in ",;|\t" if own.encode() in data.split(b"\n")[0])
    rows = pyarrow.csv.read_csv(
        io.BytesIO(data),
        parse_options=pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types={
                n: pa.string() if (n, t) in NESTED else t
                for n, t in zip(schema.names, schema.types, strict=True)
            },
            strings_can_be_null=True,
        ),
    ).to_pylist()
    return [row | {n: json.loads(row[n] or "null") for n, _ in NESTED if n in row} for row in rows]


@pytest.mark.parametrize("target", FORMATS)
@pytest.mark.parametrize(
    "sources", [*([own] for own in FORMATS), TYPED, FORMATS, FORMATS[2:][::-1]], ids="+".join
)
def test_parts_that_differ_give_the_sample_of_the_whole(tmp_path, sources, target):
    for seed in range(6):
        (folder := tmp_path / str(seed)).mkdir()
        lacks = "text" if seed % 2 else None
        rows, schema = cut(random.Random(seed), folder, sources, lacks)
        whole = tmp_path / "whole.parquet"
        pq.write_table(pa.Table.from_pylist(rows, schema), whole)
        design = [{}, {"shuffle": True}, {"where": "id % 3 > 0", "by": "flag"}][seed // 2]
        found = []
        for inputs in (folder, whole):
            output = tmp_path / "out"
            drawlot.sample(
                inputs, 15, seed=seed, output=output, to=target, union=bool(lacks), **design
            )
            found.append(read(output, target, schema))
        assert found[0] == found[1], seed
        assert found[1] == [rows[row["id"]] for row in found[1]] and len(found[1]) >= 15


@pytest.mark.parametrize("kind", ["csv", *TYPED])
def test_a_missing_column_needs_union_unless_it_is_left_out(tmp_path, kind):
    rows, _ = cut(random.Random(1), tmp_path, [kind], "text")
    assert drawlot.count(tmp_path) == ROWS
    for words in ({}, {"columns": ["id", "text"]}, {"columns": ["id"], "where": "text = 'x'"}):
        with pytest.raises(
            ValueError, match=rf'(?s)(?=.*0\.{kind})(?=.*1\.{kind})(?=.*"text").*--union'
        ):
            drawlot.sample(tmp_path, 5, **words).to_arrow()
    shared = drawlot.sample(tmp_path, ROWS, columns=["flag", "id"]).to_arrow()
    assert shared.to_pylist() == [{"flag": row["flag"], "id": row["id"]} for row in rows]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (pa.array([1]), pa.array(["a"])),
        (pa.array([2**63], pa.uint64()), pa.array([-1])),
        (pa.array([2**53 + 1]), pa.array([0.5])),
        (pa.array([{"a": 1}]), pa.array([{"a": [1]}])),
        (pa.array([0], pa.timestamp("ms")), pa.array([0], pa.timestamp("ms", "UTC"))),
    ],
)
def test_a_clash_of_types_names_the_column_and_both_files(tmp_path, one, other):
    for name, values in (("a.parquet", one), ("b.parquet", other)):
        pq.write_table(pa.table({"id": [1], "x": values}), tmp_path / name)
    with pytest.raises(ValueError, match=r'(?s)(?=.*a\.parquet)(?=.*b\.parquet).*"x'):
        drawlot.sample(tmp_path, 2, union=True).to_arrow()
    assert drawlot.sample(tmp_path, 2, columns=["id"]).to_arrow().to_pydict() == {"id": [1, 1]}


def test_binary_is_not_mistaken_for_text(tmp_path):
    pq.write_table(pa.table({"id": [1], "x": [b"ab"]}), tmp_path / "a.parquet")
    (tmp_path / "b.csv").write_text("id,x\n2,\n")
    assert drawlot.sample(tmp_path, 2).to_arrow()["x"].to_pylist() == [b"ab", None]
    with pytest.raises(ValueError, match='"x" is binary'):
        drawlot.count(tmp_path, where="x = 'ab'")
    (tmp_path / "b.csv").write_text("id,x\n2,test\n")
    with pytest.raises(ValueError, match=r"b\.csv.*a\.parquet"):
        drawlot.sample(tmp_path, 2).to_arrow()


def test_a_time_that_the_finer_unit_cannot_hold_is_an_error(tmp_path):
    for name, values in (
        ("a", pa.array([0], "timestamp[ns]")),
        ("b", pa.array([10**14], "timestamp[ms]")),
    ):
        pq.write_table(pa.table({"at": values}), tmp_path / f"{name}.parquet")
    with pytest.raises(ValueError, match=r"b\.parquet"):
        drawlot.sample(tmp_path, 2).to_arrow()


@pytest.mark.parametrize("target", FORMATS)
@pytest.mark.parametrize("source", FORMATS)
def test_columns_may_be_nested_computed_or_built_in(tmp_path, source, target):
    (folder := tmp_path / "in").mkdir()
    rows, schema = cut(random.Random(2), folder, [source])
    output, inner = tmp_path / "out", ["meta.lang"] * ("meta" in schema.names)
    request = {"seed": 3, "output": output, "to": target, "let": {"twice": "id * 2"}}
    drawlot.sample(folder, 50, columns=["twice", "*", *inner, "_file", "_row"], **request)
    added = [pa.field(name, pa.string()) for name in [*inner, "_file"]]
    schema = pa.schema([("twice", pa.int64()), *schema, *added, ("_row", pa.int64())])
    found = read(output, target, schema)
    assert list(found[0]) == schema.names
    for row, position in zip(found, drawlot.positions(ROWS, 50, seed=3), strict=True):
        there = drawlot.sample(row.pop("_file"), fraction=1).to_arrow()
        assert there["id"][row.pop("_row")].as_py() == position
        language = {name: (rows[position]["meta"] or {}).get("lang") for name in inner}
        assert row == rows[position] | {"twice": 2 * position} | language
