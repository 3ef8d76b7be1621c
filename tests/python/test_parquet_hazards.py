"""Parquet whose sample would change a meaning, lose a column, or harm its reader."""

import csv
import hashlib
import io
import json

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import drawlot
import parquet_samples as samples
from parquet_by_hand import thrift
from parquet_samples import chunks, read, run

out, path = samples.out, samples.path


def write_by_hand(path, element, values, total=None):
    """One required column of byte arrays, whose schema element has these further fields."""
    body = b"".join(len(value).to_bytes(4, "little") + value for value in values)
    details = {1: (5, len(values)), 2: (5, 0), 3: (5, 3), 4: (5, 3)}
    page = thrift({1: (5, 0), 2: (5, len(body)), 3: (5, len(body)), 5: (12, details)}) + body
    size, rows = (6, len(page)), (6, len(values))
    chunk = {1: (5, 6), 2: (9, (5, [0])), 3: (9, (8, [b"x"])), 4: (5, 0)}
    chunk |= {5: rows, 6: size, 7: size, 9: (6, 4)}
    group = {1: (9, (12, [{2: (6, 4), 3: (12, chunk)}])), 2: size, 3: rows}
    schema = [{4: (8, b"schema"), 5: (5, 1)}, {1: (5, 6), 3: (5, 0), 4: (8, b"x"), **element}]
    total = (6, total or len(values))
    footer = thrift({1: (5, 1), 2: (9, (12, schema)), 3: total, 4: (9, (12, [group]))})
    path.write_bytes(b"PAR1" + page + footer + len(footer).to_bytes(4, "little") + b"PAR1")


def classes(names):
    def write(path):
        feature = {"names": names, "_type": "ClassLabel"}
        info = {"info": {"features": {"x": feature}}, "fingerprint": path.name}
        metadata = names and {"huggingface": json.dumps(info)}
        pq.write_table(pa.table({"x": [0, 1]}).replace_schema_metadata(metadata), path)

    return write


def periods(length):
    return pd.DataFrame({"x": pd.period_range("2024-01", periods=2, freq=length)}).to_parquet


def tensors(shape):
    kind = pa.fixed_shape_tensor(pa.int8(), shape)
    values = pa.ExtensionArray.from_storage(kind, pa.array([[0] * 6] * 2, kind.storage_type))
    return lambda path: pq.write_table(pa.table({"x": values}), path)


def geometries(system):
    element = {10: (12, {17: (12, {1: (8, system)} if system else {})})}
    point = b"\1\1\0\0\0" + bytes(16)
    return lambda path: write_by_hand(path, element, [point] * 2)


@pytest.mark.parametrize("catalogued", [False, True])
@pytest.mark.parametrize(
    ("writers", "cause"),
    [
        ([classes(["cat", "dog"]), classes(["dog", "cat"])], "class names"),
        ([classes(None), classes(["cat", "dog"]), classes(["dog", "cat"])], "class names"),
        ([periods("M"), periods("D")], "period"),
        ([tensors([2, 3]), tensors([3, 2])], "extension type"),
        ([geometries(None), geometries(b"EPSG:3857")], "coordinate system"),
        ([classes(["cat", "dog"]), classes(["cat", "dog"]), classes(None)], None),
        ([periods("M"), periods("M")], None),
        ([geometries(None), geometries(b"OGC:CRS84")], None),
    ],
)
def test_files_are_joined_only_if_their_values_mean_the_same(tmp_path, writers, cause, catalogued):
    for number, write in enumerate(writers):
        write(tmp_path / f"{number}.parquet")
    if catalogued:
        assert run("index", "--catalog", tmp_path).returncode == 0
    done = run("sample", "-qp", 1, tmp_path)
    if cause:
        assert done.returncode == 1 and cause in done.stderr and '"x"' in done.stderr, done
    else:
        assert (done.stdout.count("\n"), done.stderr) == (2 * len(writers), "")


def test_only_the_columns_that_are_read_must_mean_the_same(tmp_path):
    for name, label in [("a", None), ("b", "M"), ("c", "D")]:
        feature = {"names": [label], "_type": "ClassLabel"}
        metadata = label and {"huggingface": json.dumps({"info": {"features": {"x": feature}}})}
        table = pa.table({"x": [0, 0], "y": [1, 2]}).replace_schema_metadata(metadata)
        pq.write_table(table, tmp_path / f"{name}.parquet")
    refusal = run("sample", "-qn", 2, tmp_path).stderr
    assert "c.parquet" in refusal and "b.parquet" in refusal and "--columns" in refusal
    assert run("check", tmp_path).returncode == 1
    done = run("sample", "-qp", 1, "--columns", "y", tmp_path)
    assert (done.stdout, done.stderr) == ('{"y":1}\n{"y":2}\n' * 3, "")
    assert "class names" in run("sample", "-n", 1, "--columns", "y", "--by", "x", tmp_path).stderr


@pytest.mark.parametrize("catalogued", [False, True])
def test_a_named_range_index_is_not_lost_silently(tmp_path, path, catalogued):
    frame = pd.DataFrame({"x": [5, 6, 7]}, pd.RangeIndex(100, 103, name="user_id"))
    frame.to_parquet(path)
    if catalogued:
        assert run("index", "--catalog", tmp_path).returncode == 0
    warning = run("sample", "-qn", 2, tmp_path).stderr
    assert '"user_id"' in warning and "index=True" in warning
    frame.to_parquet(path, index=True)
    done = run("sample", "-qp", 1, path)
    assert done.stderr == "" and '"user_id":102' in done.stdout
    frame.rename_axis(None).to_parquet(path)
    assert run("sample", "-qn", 2, path).stderr == ""


@pytest.mark.parametrize("width", [64, 65, 200])
def test_bounds_of_a_fixed_size_are_whole_or_absent(cli, path, out, width):
    table = pa.table({"x": pa.array([bytes([at]) * width for at in range(9)], pa.binary(width))})
    pq.write_table(table, path)
    cli("sample", "-p", 1, path, "-o", out)
    statistics = chunks(out)[0].statistics
    assert statistics.has_min_max == (width <= 64)
    assert pq.read_table(out, filters=[("x", ">=", table["x"][0])]) == read(out) == table


def test_a_stale_total_of_rows_earns_a_warning(path):
    write_by_hand(path, {}, [b"a", b"b", b"c"], total=7)
    done = run("count", "-q", path)
    assert done.stdout == "3\n" and "total of 7 rows" in done.stderr


def test_formulas_are_escaped_on_request_and_earn_one_warning_otherwise(path, tmp_path):
    texts = ["=1+1", "+a", "-2+3", "@x", "\tx", "\rx", '=HYPERLINK("a","b")']
    table = pa.table({"=name": [*texts, "a=b"] * 999, "n": [-1] * 7992, "f": [-1e999] * 7992})
    pq.write_table(table, path)
    target = tmp_path / "out.csv"

    def written(*flags):
        done = run("sample", "-q", "-p", 1, path, "-o", target, *flags)
        return list(csv.reader(io.StringIO(target.read_bytes().decode(), ""))), done.stderr

    def rows(mark):
        body = [[text, "-1", "-Infinity"] for text in [*(mark + own for own in texts), "a=b"]]
        return [[mark + "=name", "n", "f"], *body * 999]

    exact, warnings = written()
    assert exact == rows("") and warnings.count("--escape-formulas") == 1
    assert written("--escape-formulas") == (rows("'"), "")
    escaped = target.read_bytes()
    drawlot.sample(path, probability=1, output=target, escape_formulas=True)
    assert target.read_bytes() == escaped
    assert run("sample", "-qp", 1, path, "--columns", "n,f", "--to", "csv").stderr == ""
    assert "'" not in run("sample", "-qp", 1, path, "--escape-formulas").stdout
    target.write_text("a\n=1\n")
    assert run("sample", "-qp", 1, target, "--escape-formulas").stdout == "a\n=1\n"


@pytest.mark.parametrize("is_sorted", [False, True])
def test_one_row_reads_only_the_front_of_its_dictionary(path, is_sorted):
    """A writer that is given a dictionary need not have it in the order of the rows."""
    count = 20_000
    words = [hashlib.sha512(str(at).encode()).hexdigest() for at in range(count)]
    places = [None, *range(count - 1, -1, -1)] if is_sorted else [None, *range(count)]
    column = pa.DictionaryArray.from_arrays(pa.array(places, pa.int32()), words)
    pq.write_table(pa.table({"a": column}), path, dictionary_pagesize_limit=1 << 30)
    read_bytes = {}
    for rows in [[0], [1], [count], [9, count - 9], [1, 2, count]]:
        stats = drawlot.get(path, rows, output=path.with_suffix(".jsonl"))
        lines = path.with_suffix(".jsonl").read_text().splitlines()
        assert [json.loads(line)["a"] for line in lines] == [column[at].as_py() for at in rows]
        read_bytes[tuple(rows)] = stats["bytes_read"]
    front, back = ((count,), (1,)) if is_sorted else ((1,), (count,))
    assert read_bytes[front] < path.stat().st_size / 4 < read_bytes[back] / 3


@pytest.mark.parametrize("is_even", [True, False])
def test_a_page_is_read_about_as_far_as_its_row_even_if_its_long_values_come_first(path, is_even):
    words = [hashlib.sha512(str(at).encode()).hexdigest() for at in range(10_000)]
    words = words if is_even else [word[: 128 if at < 4000 else 1] for at, word in enumerate(words)]
    samples.write_huge_pages(pa.table({"a": words}), path)
    stats = drawlot.get(path, [3000], output=path.with_suffix(".jsonl"))
    assert json.loads(path.with_suffix(".jsonl").read_text()) == {"a": words[3000]}
    # That is its share and a hundredth, one step of decoding, and the footer with its checks.
    most = (0.31 if is_even else 1) * path.stat().st_size + (64 << 10) + (24 << 10)
    assert stats["bytes_read"] < most


def test_an_early_row_of_a_long_page_of_indices_reads_only_the_front_of_its_dictionary(path):
    words = [hashlib.sha512(str(at).encode()).hexdigest() for at in range(30_000)]
    limits = {"dictionary_pagesize_limit": 1 << 30, "max_rows_per_page": 1 << 30}
    pq.write_table(pa.table({"a": words * 5}), path, **limits)
    stats = drawlot.get(path, [10], output=path.with_suffix(".jsonl"))
    assert json.loads(path.with_suffix(".jsonl").read_text()) == {"a": words[10]}
    assert stats["bytes_read"] < path.stat().st_size / 4


def test_pages_with_checksums_take_one_request_each_where_requests_are_slow(path):
    words = [hashlib.sha512(str(at).encode()).hexdigest() for at in range(80_000)]
    settings = {"write_page_checksum": True, "write_page_index": True, "row_group_size": 8000}
    samples.write_huge_pages(pa.table({"a": words}), path, **settings)

    def requests(row):
        rows, output = range(row, 80_000, 8000), path.with_suffix(".jsonl")
        return drawlot.get(path, rows, output=output, device="object-store")["read_requests"]

    assert requests(0) == requests(7999)
