"""Rows of Parquet become the text that docs/parquet.md promises, as Python works it out."""

import base64
import csv
import datetime
import decimal
import io
import json
import math
import sys
import uuid

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import random_tables as tables

DIGITS = {"ms": 3, "us": 6, "ns": 9}


class Bare(str):
    """A text that JSON does not quote."""


class Members(list):
    """The names and values of a JSON object."""


def float_text(number):
    if not math.isfinite(number):
        return json.dumps(float(number))
    # Of two shortest texts that are equally near, numpy takes the even one, and drawlot the larger.
    shortest, exact = decimal.Decimal(str(number)), decimal.Decimal(float(number))
    nearest = exact.quantize(shortest.normalize(), decimal.ROUND_HALF_UP)
    if type(number)(str(nearest)) == number:
        shortest = nearest
    if number == 0 or 1e-4 <= abs(number) < 1e16:
        return Bare(f"{shortest:f}" if "." in f"{shortest:f}" else f"{shortest:f}.0")
    return Bare(f"{shortest:e}".replace("+", ""))


def clock_text(units, unit):
    seconds, fraction = divmod(units, 10 ** DIGITS[unit])
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)
    return f"{moment.isoformat()}.{fraction:0{DIGITS[unit]}}"


def expected_value(scalar):
    kind, types = scalar.type, pa.types
    if not scalar.is_valid:
        return None
    if types.is_map(kind):
        return Members((str(expected_value(p[0])), expected_value(p[1])) for p in scalar.values)
    if types.is_list(kind):
        return [expected_value(item) for item in scalar.values]
    if types.is_struct(kind):
        return Members((name, expected_value(own)) for name, own in scalar.items())
    if types.is_timestamp(kind):
        return clock_text(scalar.value, kind.unit) + ("Z" if kind.tz else "")
    if types.is_time(kind):
        return clock_text(scalar.value, kind.unit).split("T")[1]
    if types.is_duration(kind):
        return Bare(scalar.value)
    value = scalar.as_py()
    if types.is_floating(kind):
        return float_text(np.float64(value) if kind == pa.float64() else np.float32(value))
    if isinstance(value, int):
        return Bare(str(value).lower())
    if isinstance(value, decimal.Decimal):
        return Bare(f"{value:f}")
    return base64.b64encode(value).decode() if isinstance(value, bytes) else str(value)


def as_json(value):
    if isinstance(value, Members):
        return "{" + ",".join(f"{as_json(name)}:{as_json(own)}" for name, own in value) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(as_json, value)) + "]"
    return value if isinstance(value, Bare) else json.dumps(value, ensure_ascii=False)


def expected_rows(table):
    columns = [[expected_value(scalar) for scalar in column] for column in table.columns]
    return list(zip(*columns, strict=True))


def given_table(seed):
    return tables.flat_table(0, 400) if seed == "flat" else tables.random_table(seed).slice(0, 150)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.parquet"


@pytest.fixture
def text(cli, path):
    def text(form):
        return cli("sample", "--fraction", "100%", "-s", 0, path, "--to", form).decode()

    return text


@pytest.mark.parametrize("seed", ["flat", *range(5000, 5012)])
def test_json_lines_and_tables(text, path, seed):
    table = given_table(seed)
    pq.write_table(table, path, store_decimal_as_integer=seed != "flat")
    rows = expected_rows(table)
    lines = [as_json(Members(zip(table.column_names, row, strict=True))) for row in rows]
    assert text("jsonl").split("\n") == [*lines, ""]
    fields = [[as_json(v) if isinstance(v, list) else v or "" for v in row] for row in rows]
    for form, delimiter in [("csv", ","), ("tsv", "\t")]:
        found = csv.reader(io.StringIO(text(form), newline=""), delimiter=delimiter, strict=True)
        assert list(found) == [table.column_names, *fields]


ONE_ID = "123e4567-e89b-12d3-a456-426614174000"
EXAMPLES = [
    (pa.array([0.1, 7.0, 1e21, -0.0, 5e-324]), "0.1 7.0 1e21 -0.0 5e-324"),
    (pa.array([math.nan, math.inf, -math.inf]), '"NaN" "Infinity" "-Infinity"'),
    (pa.array([0.1], pa.float32()), "0.1"),
    (pa.array([0.1], pa.float16()), "0.099975586"),
    (
        pa.array(map(decimal.Decimal, ["12.5", "-0.05", "0"]), pa.decimal128(4, 2)),
        "12.50 -0.05 0.00",
    ),
    (pa.array([uuid.UUID(ONE_ID).bytes], pa.uuid()), f'"{ONE_ID}"'),
    (pa.array(['{"a":1}'], pa.json_()), r'"{\"a\":1}"'),
    (pa.array([-719_529, 2_932_897], pa.date32()), '"-0001-12-31" "+10000-01-01"'),
    (pa.array([-1], pa.timestamp("ms", "Asia/Tokyo")), '"1969-12-31T23:59:59.999Z"'),
    (pa.array([[(1.5, [])]], pa.map_(pa.float64(), pa.list_(pa.int8()))), '{"1.5":[]}'),
]


@pytest.mark.parametrize(("array", "expected"), EXAMPLES, ids=[str(a.type) for a, _ in EXAMPLES])
def test_examples(text, path, array, expected):
    pq.write_table(pa.table({"v": array}), path)
    assert text("jsonl").split() == [f'{{"v":{own}}}' for own in expected.split()]


def test_int96_has_nine_digits_and_no_zone(text, path):
    values = [-1, 0, 1_706_702_400_123_456_789]
    table = pa.table({"v": pa.array(values, pa.timestamp("ns", "UTC"))})
    pq.write_table(table, path, use_deprecated_int96_timestamps=True)
    assert text("csv").split() == ["v", *(clock_text(value, "ns") for value in values)]


def test_an_interval_and_a_time_in_utc(text, path):
    values = "INTERVAL '1 month 2 days 3 seconds' AS span, TIMETZ '12:00:00+00' AS noon"
    duckdb.connect().execute(f"COPY (SELECT {values}) TO '{path}'")
    assert text("csv") == "span,noon\nP1M2DT3.000S,12:00:00.000000Z\n"


def test_a_table_tells_an_empty_string_from_a_null(text, path):
    pq.write_table(pa.table({"a,b": ["", None, 'x"y', "x\ty"], "n": [1, None, 3, 4]}), path)
    assert text("csv") == '"a,b",n\n"",1\n,\n"x""y",3\nx\ty,4\n'
    pq.write_table(pa.table({"v": ["x", None]}), path)
    assert text("csv") == 'v\nx\n""\n'


@pytest.mark.parametrize("kind", [pa.int64(), pa.float64(), pa.string(), pa.date32()], ids=str)
def test_a_key_draws_the_same_rows_from_text(cli, path, kind):
    table = tables.flat_table(1, 300, [kind]).drop_null()
    pq.write_table(table, path)
    design = ("sample", "-q", "-p", 0.5, "--key", "c0", "-s", 15)
    drawn = [json.loads(line)["id"] for line in cli(*design, path).splitlines()]
    assert 0 < len(drawn) < len(table)
    lines = path.with_suffix(".jsonl")
    rows = (Members(zip(table.column_names, row, strict=True)) for row in expected_rows(table))
    lines.write_text("".join(as_json(row) + "\n" for row in rows), encoding="utf-8")
    assert [json.loads(line)["id"] for line in cli(*design, lines).splitlines()] == drawn


def test_a_string_is_a_weight_as_it_would_be_in_csv(cli, path):
    pq.write_table(pa.table({"id": range(4), "w": ["NA", "2.5", "", None]}), path)
    flags = ("-n", 1, "--weight", "w", "--skip-missing", "--to", "csv")
    assert cli("sample", "-q", *flags, path) == b"id,w\n1,2.5\n"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports the peak")
def test_text_that_is_far_longer_than_its_rows_stays_within_the_memory(cli, path):
    nulls = pa.nulls(2000, pa.int8())
    pq.write_table(pa.table({f"{number:0250}": nulls for number in range(1000)}), path)
    report = path.with_suffix(".json")
    flags = ("-j", 8, "--memory", "16MiB", "--to", "jsonl", "-o", "/dev/null", "--stats", report)
    cli("sample", "-q", "-p", 1, *flags, path)
    stats = json.loads(report.read_text())
    assert stats["sampled"] == 2000
    assert stats["peak_memory_bytes"] < (16 + 32) << 20
