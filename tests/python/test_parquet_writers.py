"""pyarrow reads a sample of Parquet back equal to `take` of the seed's positions, whoever wrote it.

DRAWLOT_CORPUS names a directory with public files in `parquet/`. DRAWLOT_SCHEMAS sets how many
random schemas pyarrow writes; the other writers get a share of that.
"""

import json
import os
import random
import shutil
import sys
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import parquet_samples as samples
import random_tables as tables
from parquet_by_hand import write_straddling
from parquet_samples import chunks, read, write_huge_pages
from random_tables import assert_same

# pytest finds a fixture among the names of the test's module.
draw, out, path = samples.draw, samples.out, samples.path

SCHEMAS = int(os.getenv("DRAWLOT_SCHEMAS", "48"))
CORPUS = os.getenv("DRAWLOT_CORPUS")
PUBLIC = sorted(Path(CORPUS, "parquet").glob("*.parquet")) if CORPUS else []
NO_CORPUS = pytest.mark.skip(reason="set DRAWLOT_CORPUS to a directory with files in parquet/")


def stored_schema(path):
    """The Parquet schema as text, from below its root."""
    return str(pq.ParquetFile(path).schema).split("\n", 2)[2]


@pytest.fixture
def check_file(cli, draw, out):
    """Checks sparse, dense and whole samples of a file, without an index and then with one."""

    def check_file(path, seed, twin=None):
        whole = read(twin or path)
        rows = whole.num_rows
        designs = [("-n", min(rows, 3)), ("-n", rows // 3 + 1, "--replace"), ("-n", rows)]
        for is_indexed in [False, True]:
            if is_indexed:
                cli("index", "-q", path)
            for design in designs:
                positions = draw(path, rows, (*design, "-s", seed + is_indexed))
                assert_same(read(out), whole.take(positions))
        assert stored_schema(out) == stored_schema(path)
        assert all(chunk.has_offset_index for chunk in chunks(out))
        assert [c.compression for c in chunks(out)] == [c.compression for c in chunks(path)]
        cli("check", "-q", path, out)
        # The output's own offset index leads to its rows.
        again = out.with_name("again.parquet")
        cli("get", "-q", out, "--records", f"{rows - 1},{rows // 2}", "-o", again)
        assert_same(read(again), whole.take([rows - 1, rows // 2]))

    return check_file


@pytest.mark.parametrize(
    "public",
    [pytest.param(file, id=file.stem) for file in PUBLIC] or [pytest.param(None, marks=NO_CORPUS)],
)
def test_public_files(check_file, path, public):
    shutil.copy(public, path)
    check_file(path, 1)


@pytest.mark.parametrize("seed", range(SCHEMAS))
def test_random_schemas_by_pyarrow(check_file, path, seed):
    table, settings = tables.random_table(seed), tables.random_settings(seed)
    # pyarrow cannot read some of its own lists in tiny pages, so it gets them in large ones.
    twin = path.with_name("twin.parquet")
    pq.write_table(table, twin, **settings | {"data_page_size": 1 << 20})
    if not settings["use_dictionary"]:
        rng = random.Random(seed)
        settings["column_encoding"] = {
            chunk.path_in_schema: rng.choice(tables.ENCODINGS[chunk.physical_type])
            for chunk in chunks(twin)
        }
    pq.write_table(table, path, **settings)
    check_file(path, seed, twin)


@pytest.mark.parametrize("seed", range(1000, 1000 + SCHEMAS // 4))
def test_random_schemas_by_polars(check_file, draw, path, out, seed):
    rng = random.Random(seed)
    pl.from_arrow(tables.random_table(seed, tables.USUAL)).write_parquet(
        path,
        compression=tables.CODECS[seed % 6].replace("none", "uncompressed"),
        row_group_size=rng.choice([None, 200]),
        data_page_size=rng.choice([None, 100]),
        statistics=rng.random() < 0.7,
    )
    check_file(path, seed)
    whole = pl.read_parquet(path)
    positions = draw(path, len(whole), ("--fraction", "60%", "-s", seed))
    found = pl.read_parquet(out)
    assert found.schema == whole.schema
    assert_same(found.to_arrow(), whole.to_arrow().take(positions))


@pytest.mark.parametrize("seed", range(2000, 2000 + SCHEMAS // 4))
def test_random_schemas_by_duckdb(check_file, draw, path, out, seed):
    rng, database = random.Random(seed), duckdb.connect()
    database.register("given", tables.random_table(seed, tables.USUAL))
    query = """
        SELECT *, md5(id::TEXT)::UUID AS uuid, to_days(id::INT) + to_seconds(id) AS span,
            (['low', 'high'][id % 3])::ENUM('low', 'high') AS level, to_json([id]) AS json
        FROM given
    """
    options = f"""
        COMPRESSION {tables.CODECS[seed % 6].replace("none", "uncompressed")},
        PARQUET_VERSION {rng.choice(["V1", "V2"])},
        DICTIONARY_SIZE_LIMIT {rng.choice([0, 10, 10_000])}
    """
    # pyarrow cannot read some of DuckDB's delta encodings, so it gets the same rows without them.
    twin = path.with_name("twin.parquet")
    database.execute(f"COPY ({query}) TO '{path}' ({options}); COPY ({query}) TO '{twin}'")
    check_file(path, seed, twin)
    whole = database.sql(f"FROM '{path}'").to_arrow_table()
    positions = draw(path, whole.num_rows, ("--fraction", "60%", "-s", seed))
    assert_same(database.sql(f"FROM '{out}'").to_arrow_table(), whole.take(positions))


@pytest.mark.parametrize("seed", range(3000, 3000 + SCHEMAS // 12))
def test_random_schemas_by_spark(check_file, draw, spark, tmp_path, path, out, seed):
    """They have INT96, and in turn both versions of pages, old lists, and Hadoop's LZ4."""
    pq.write_table(tables.random_table(seed, tables.COMMON), tmp_path / "given.parquet")
    frame = spark.read.parquet(str(tmp_path / "given.parquet"))
    frame = frame.selectExpr("*", "timestamp_micros(id * 987654321987) AS at").coalesce(1)
    options = {
        "compression": ["snappy", "lz4", "zstd", "gzip"][seed % 4],
        "parquet.writer.version": ["v1", "v2"][seed % 2],
        "parquet.page.row.count.limit": 64,
        "parquet.page.size.row.check.min": 10,
    }
    spark.conf.set("spark.sql.parquet.writeLegacyFormat", seed % 4 >= 2)
    try:
        frame.write.options(**options).parquet(str(tmp_path / "written"))
    finally:
        spark.conf.unset("spark.sql.parquet.writeLegacyFormat")
    (part,) = (tmp_path / "written").glob("*.parquet")
    part.rename(path)
    check_file(path, seed)
    assert pq.read_metadata(out).metadata == pq.read_metadata(path).metadata
    whole = spark.read.parquet(str(path)).toArrow()
    positions = draw(path, whole.num_rows, ("--fraction", "60%", "-s", seed))
    assert_same(spark.read.parquet(str(out)).toArrow(), whole.take(positions))


@pytest.fixture(scope="module")
def flat():
    return tables.flat_table(1, 600)


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("encoding", sorted(set().union(*tables.ENCODINGS.values())))
def test_each_encoding_of_each_type(check_file, flat, path, encoding, version):
    pq.write_table(flat, path)
    names = [
        c.path_in_schema for c in chunks(path) if encoding in tables.ENCODINGS[c.physical_type]
    ]
    settings = {"data_page_version": version, "data_page_size": 500, "write_batch_size": 170}
    pq.write_table(
        flat.select(names), path, use_dictionary=False, column_encoding=encoding, **settings
    )
    assert all(encoding in chunk.encodings for chunk in chunks(path))
    check_file(path, 2)


@pytest.mark.parametrize(("page_len", "longest"), [(1, 5), (7, 30), (40_000, 90_000)])
def test_rows_that_straddle_pages(cli, check_file, path, page_len, longest):
    rng = random.Random(page_len)
    lengths = [longest if at % 20 == 9 else rng.randrange(4) for at in range(50)]
    lists = [list(range(at << 20, (at << 20) + length)) for at, length in enumerate(lengths)]
    write_straddling(path, lists, page_len)
    assert read(path)["list"].to_pylist() == lists
    check_file(path, 3)
    for row in [0, 8, 9, 10, 29, 30, 49]:
        assert json.loads(cli("get", path, "--records", row)) == {"list": lists[row]}


@pytest.fixture(scope="module")
def large():
    """Each column has megabytes, and few levels. Some values are longer than a fragment."""
    rng, rows = np.random.default_rng(4), 200_000
    words = [rng.bytes(3).hex().encode() for _ in range(500)]
    prose = b" ".join(words[at] for at in rng.integers(500, size=800_000))
    lengths = rng.integers(40, size=rows)
    lengths[::40_000] = 150_000
    ends = np.cumsum([0, *lengths]).astype("i4")
    text = pa.StringArray.from_buffers(rows, pa.py_buffer(ends), pa.py_buffer(prose))
    offsets = np.cumsum([0, *rng.integers(rng.random(rows) > 0.001, 4)]).astype("i4")
    items = pa.array(rng.integers(1 << 40, size=offsets[-1]), mask=rng.random(offsets[-1]) < 0.001)
    fixed = pa.Array.from_buffers(pa.binary(13), rows, [None, pa.py_buffer(prose)])
    floats = pa.array(rng.random(rows), mask=rng.random(rows) < 0.01)
    lists = pa.ListArray.from_arrays(offsets, items)
    return pa.table({"text": text, "list": lists, "fixed": fixed, "float": floats})


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("codec", tables.CODECS)
def test_huge_pages(cli, draw, large, path, out, codec, version):
    level = {"gzip": 1, "brotli": 0}.get(codec)
    write_huge_pages(
        large, path, compression=codec, compression_level=level, data_page_version=version
    )
    for seed in range(2):
        if seed:
            cli("index", "-q", path)
        positions = draw(path, len(large), ("-n", 12, "-s", seed))
        assert_same(read(out), large.take(positions))
    edges = [0, 1, 39_999, 40_000, 40_001, 160_000, len(large) - 1]
    cli("get", path, "--records", ",".join(map(str, edges)), "-o", out)
    assert_same(read(out), large.take(edges))


@pytest.mark.parametrize("column", ["text", "list", "fixed", "float"])
@pytest.mark.parametrize(("codec", "version"), [("snappy", "1.0"), ("none", "2.0")])
def test_entry_points_spare_most_of_a_page(cli, draw, large, path, out, codec, version, column):
    table, stats = large.select([column]), path.with_name("stats.json")
    write_huge_pages(table, path, compression=codec, data_page_version=version)
    cli("index", "-q", path)
    for seed in range(4):
        positions = draw(path, len(table), ("-n", 2, "-s", seed), "--stats", stats)
        assert_same(read(out), table.take(positions))
        assert json.loads(stats.read_text())["bytes_read"] < path.stat().st_size / 3


def test_entry_points_in_a_page_by_duckdb(cli, draw, large, path, out):
    database = duckdb.connect()
    database.register("large", large)
    database.execute(f"COPY large TO '{path}'")
    cli("index", "-q", path)
    whole = read(path)
    for seed in range(4):
        positions = draw(path, len(whole), ("-n", 10, "-s", seed))
        assert_same(read(out), whole.take(positions))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports the peak")
def test_an_output_does_not_keep_the_memory_of_a_long_row(cli, tmp_path):
    table = pa.table({"text": ["x" * 3_000_000] + ["y" * 1000] * 2000})
    path, report = tmp_path / "data.parquet", tmp_path / "stats.json"
    with pq.ParquetWriter(path, table.schema, compression="zstd", use_dictionary=False) as writer:
        for _ in range(60):
            writer.write_table(table)
    parts = [f"--into={tmp_path}/{part}.parquet=5%" for part in range(20)]
    cli("split", "-q", "-s", 2, "-j", 1, "--memory", "64MiB", "--stats", report, path, *parts)
    stats = json.loads(report.read_text())
    assert stats["sampled"] == 60 * len(table)
    assert stats["peak_memory_bytes"] < (64 + 32) << 20
