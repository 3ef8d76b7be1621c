"""pyarrow reads a sample of Parquet back equal to `take` of the seed's positions, whoever wrote it.

DRAWLOT_CORPUS names a directory with public files in `parquet/`. DRAWLOT_SCHEMAS sets how many
random schemas pyarrow writes; the other writers get a share of that.
"""

import json
import os
import random
import shutil
import subprocess
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import random_tables as tables
from random_tables import assert_same

SCHEMAS = int(os.getenv("DRAWLOT_SCHEMAS", "48"))
CORPUS = os.getenv("DRAWLOT_CORPUS")
PUBLIC = sorted(Path(CORPUS, "parquet").glob("*.parquet")) if CORPUS else []
NO_CORPUS = pytest.mark.skip(reason="set DRAWLOT_CORPUS to a directory with files in parquet/")
SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"


def read(path):
    return pq.ParquetFile(path, page_checksum_verification=True).read()


def stored_schema(path):
    """The Parquet schema as text, from below its root."""
    return str(pq.ParquetFile(path).schema).split("\n", 2)[2]


def chunks(path):
    """The column chunks of the first row group."""
    group = pq.read_metadata(path).row_group(0)
    return [group.column(at) for at in range(group.num_columns)]


def run(*arguments):
    words = [os.environ["DRAWLOT"], *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "sample.parquet"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.parquet"


@pytest.fixture
def draw(cli, out):
    """Writes a sample to `out` without a warning, and returns the positions that it should have."""

    def draw(source, rows, design, *flags):
        done = run("sample", "-q", source, *design, *flags, "-o", out)
        assert (done.returncode, done.stderr) == (0, "")
        return pa.array(map(int, cli("positions", "--of", rows, *design).split()), pa.int64())

    return draw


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


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def thrift(fields):
    """A structure in the compact protocol. A field's number leads to its type and value."""

    def encoded(code, value):
        if code == 9:
            inner, items = value
            body = b"".join(encoded(inner, item) for item in items)
            return bytes([0xF0 | inner]) + varint(len(items)) + body
        if code == 8:
            return varint(len(value)) + value
        return thrift(value) if code == 12 else varint(2 * value)

    parts = (bytes([own[0]]) + varint(2 * at) + encoded(*own) for at, own in fields.items())
    return b"".join(parts) + b"\0"


def write_straddling(path, lists, page_len):
    """Lists of integers in pages of `page_len` values, cut within rows as old writers do."""
    entries = [(at > 0, value) for own in lists for at, value in enumerate(own or [None])]
    pages = b""
    for start in range(0, len(entries), page_len):
        page = entries[start : start + page_len]
        body = b""
        for levels in [[level for level, _ in page], [value is not None for _, value in page]]:
            packed = np.packbits(levels, bitorder="little").tobytes()
            packed = varint(len(packed) << 1 | 1) + packed
            body += len(packed).to_bytes(4, "little") + packed
        body += np.array([value for _, value in page if value is not None], "<i8").tobytes()
        details = {1: (5, len(page)), 2: (5, 0), 3: (5, 3), 4: (5, 3)}
        pages += thrift({1: (5, 0), 2: (5, len(body)), 3: (5, len(body)), 5: (12, details)}) + body
    size, rows = (6, len(pages)), (6, len(lists))
    chunk = {1: (5, 2), 2: (9, (5, [0, 3])), 3: (9, (8, [b"list"])), 4: (5, 0)}
    chunk |= {5: (6, len(entries)), 6: size, 7: size, 9: (6, 4)}
    group = {1: (9, (12, [{2: (6, 4), 3: (12, chunk)}])), 2: size, 3: rows}
    schema = [{4: (8, b"schema"), 5: (5, 1)}, {1: (5, 2), 3: (5, 2), 4: (8, b"list")}]
    footer = thrift({1: (5, 1), 2: (9, (12, schema)), 3: rows, 4: (9, (12, [group]))})
    path.write_bytes(b"PAR1" + pages + footer + len(footer).to_bytes(4, "little") + b"PAR1")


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


def write_huge_pages(table, path, **settings):
    one_page = {"data_page_size": 1 << 30, "max_rows_per_page": 1 << 30, "use_dictionary": False}
    pq.write_table(table, path, **one_page, **settings)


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


def flip(path, at):
    """Changes a bit, and leaves the modification time as it was."""
    before, content = path.stat(), bytearray(path.read_bytes())
    content[at] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("codec", tables.CODECS)
@pytest.mark.parametrize("page", ["data", "dictionary"])
def test_a_flipped_bit_fails_the_page_checksum(path, out, page, codec, version):
    table = pa.table({"number": np.random.default_rng(5).integers(1 << 62, size=19_000)})
    settings = {"compression": codec, "data_page_version": version, "write_page_checksum": True}
    pq.write_table(table, path, use_dictionary=page == "dictionary", **settings)
    flip(path, 140_000)
    # The first row lies far before the damage.
    for command in [("get", "--records", 0, "-o", out), ("check",), ("index",)]:
        done = run(*command, path)
        said = done.stdout + done.stderr
        assert done.returncode == 1
        assert all(word in said for word in ["checksum", "number", "row group"])
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("codec", ["none", "snappy"])
def test_a_flipped_bit_fails_the_checksum_in_the_index(cli, path, out, codec):
    numbers = np.random.default_rng(6).integers(1 << 62, size=200_000)
    write_huge_pages(pa.table({"number": numbers}), path, compression=codec)
    cli("index", "-q", path)
    flip(path, path.read_bytes().index(numbers[77_777].tobytes()))
    done = run("get", path, "--records", 77_777, "-o", out)
    assert done.returncode == 1 and "checksum" in done.stderr and not out.exists()


@pytest.mark.parametrize("seed", range(4000, 4008))
def test_columns_are_written_in_the_order_given(draw, path, out, seed):
    pq.write_table(tables.random_table(seed), path, **tables.random_settings(seed))
    whole = read(path)
    names = random.Random(seed).sample(whole.column_names, 3)
    positions = draw(path, len(whole), ("-p", 0.5, "-s", seed), "--columns", ",".join(names))
    assert_same(read(out), whole.select(names).take(positions))


def test_hive_partitions_become_columns(cli, draw, tmp_path, out):
    places = ["a/b", "x=y %", "Ω", None]
    rows = range(240)
    columns = {"id": rows, "year": pa.array([2020 + at % 3 for at in rows], pa.int32())}
    columns |= {"place": [places[at % 4] for at in rows], "big": [at % 2 << 40 for at in rows]}
    table, folder = pa.table(columns), tmp_path / "folder"
    pq.write_to_dataset(table, folder, partition_cols=["year", "place", "big"])
    files = sorted(folder.rglob("*.parquet"), key=bytes)
    whole = table.take(pa.concat_tables(map(read, files))["id"])
    positions = draw(folder, len(whole), ("-n", 100, "-s", 7))
    assert_same(read(out), whole.take(positions))
    draw(folder, len(whole), ("-n", 100, "-s", 7), "--columns", "place,id")
    assert_same(read(out), whole.select(["place", "id"]).take(positions))
    assert pl.read_parquet(out).rows() == [
        (places[at % 4], at) for at in read(out)["id"].to_numpy()
    ]
    cli("sample", "-n", 2, "--by", "place", "-s", 7, folder, "-o", out)
    assert sorted(read(out)["place"].to_pylist(), key=str) == sorted(places * 2, key=str)


def test_spark_reads_chosen_columns_and_partitions(cli, spark, tmp_path, out):
    frame = spark.range(60, numPartitions=1).selectExpr(
        "id", "array(id) AS list", "int(id % 2) AS part", "concat('a:', id % 3) AS name"
    )
    frame = frame.withMetadata("list", {"comment": "kept"})
    frame.write.partitionBy("part", "name").parquet(str(tmp_path / "folder"))
    cli("sample", "-n", 20, "-s", 8, tmp_path / "folder", "--columns", "name,list,part", "-o", out)
    found = spark.read.parquet(str(out))
    assert found.dtypes == [("name", "string"), ("list", "array<bigint>"), ("part", "int")]
    assert found.schema["list"].metadata == {"comment": "kept"}
    assert SPARK_SCHEMA in pq.read_metadata(out).metadata
    rows = found.collect()
    assert len(rows) == 20
    assert all((name, part) == (f"a:{at % 3}", at % 2) for name, (at,), part in rows)


def pandas_frame():
    rows = np.arange(300)
    return pd.DataFrame(
        {
            "count": pd.array([None if at % 7 == 0 else at for at in rows], "Int32"),
            "name": [f"row {at}" for at in rows],
            "at": pd.date_range("2024-03-30", periods=300, freq="h", tz="Europe/Paris"),
            "span": pd.to_timedelta(rows, "s"),
            "month": pd.period_range("2000-01", periods=300, freq="M"),
        }
    )


INDEXES = {
    "range": lambda frame: frame,
    "range with steps": lambda frame: frame.set_axis(pd.RangeIndex(900, 0, -3, name="step")),
    "unnamed": lambda frame: frame.set_axis([at * at for at in range(300)]),
    "named": lambda frame: frame.set_index("name"),
    "two levels": lambda frame: frame.set_index(["name", "at"]),
}


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("design", [("-n", 40), ("-n", 300, "--replace")], ids=["few", "as many"])
def test_pandas_keeps_a_stored_index_and_loses_a_range(draw, path, out, index, design):
    frame = INDEXES[index](pandas_frame())
    frame.to_parquet(path)
    positions = draw(path, 300, (*design, "-s", 9))
    expected = frame.iloc[positions.to_pylist()]
    expected = expected.reset_index(drop=True) if "range" in index else expected
    pd.testing.assert_frame_equal(pd.read_parquet(out), expected)


@pytest.mark.parametrize("names", [["span", "at"], ["month", "name", "count"]], ids=",".join)
def test_pandas_reads_chosen_columns(draw, path, out, names):
    frame = pandas_frame()
    frame.set_index("name").to_parquet(path)
    positions = draw(path, 300, ("-n", 40, "-s", 10), "--columns", ",".join(names))
    expected = frame[names].iloc[positions.to_pylist()].reset_index(drop=True)
    expected = expected.set_index("name") if "name" in names else expected
    pd.testing.assert_frame_equal(pd.read_parquet(out), expected)


@pytest.mark.parametrize("ordered", [False, True], ids=["unordered", "ordered"])
def test_pandas_keeps_categoricals(draw, path, out, ordered):
    """pyarrow takes the order of categories from the dictionary pages, so an output claims none."""
    sizes = pd.Categorical.from_codes([2] * 100 + [0] * 100 + [1] * 100, ["S", "M", "L"], ordered)
    frame = pd.DataFrame({"size": sizes})
    frame.to_parquet(path)
    positions = draw(path, 300, ("-n", 150, "-s", 11))
    found = pd.read_parquet(out)["size"]
    assert list(found) == list(sizes[positions.to_pylist()])
    assert set(found.cat.categories) == {"S", "M", "L"} and not found.cat.ordered
    assert not read(out)["size"].type.ordered


def test_polars_keeps_its_own_types(draw, path, out):
    frame = pl.DataFrame({"id": range(300)}).with_columns(
        size=pl.Series(["L", "S", "M"] * 100, dtype=pl.Enum(["S", "M", "L", "XL"])),
        tag=(pl.col.id % 7).cast(pl.String).cast(pl.Categorical),
        at=pl.col.id.cast(pl.Datetime("ms", "America/Lima")),
        span=pl.col.id.cast(pl.Duration("ns")),
        pair=pl.concat_arr("id", "id"),
        wide=pl.col.id.cast(pl.Int128),
    )
    frame.write_parquet(path)
    for names in [frame.columns, frame.columns[:0:-1]]:
        positions = draw(path, 300, ("-n", 40, "-s", 12), "--columns", ",".join(names))
        found, expected = pl.read_parquet(out), frame[positions.to_pylist()].select(names)
        assert found.schema == expected.schema and found.equals(expected)


def test_metadata_that_describes_the_old_rows_is_dropped(cli, path, out):
    features = {name: {"dtype": "int64", "_type": "Value"} for name in ["id", "shape"]}
    shape = {"encoding": "WKB", "geometry_types": []}
    kept = {
        "geo": {"version": "1.1.0", "primary_column": "shape", "columns": {"shape": shape}},
        "huggingface": {"info": {"features": features}},
        "parquet.avro.schema": {"type": "record"},
        "own": ["any", "thing"],
    }
    given = kept | {
        "geo": kept["geo"] | {"columns": {"shape": shape | {"bbox": [0, 0, 1, 1]}}},
        "huggingface": kept["huggingface"] | {"fingerprint": "abc"},
        "content_defined_chunking": {"min_chunk_size": 1},
    }
    table = pa.table({"id": range(9), "shape": [b""] * 9})
    table = table.replace_schema_metadata({key: json.dumps(own) for key, own in given.items()})
    pq.write_table(table, path, sorting_columns=[pq.SortingColumn(0)])
    narrowed = {"huggingface": {"info": {"features": {"id": features["id"]}}}, "own": kept["own"]}
    for flags, expected in [((), kept), (("--columns", "id"), narrowed)]:
        cli("shuffle", "-s", 13, path, *flags, "-o", out)
        in_footer = pq.read_metadata(out).metadata
        del in_footer[b"ARROW:schema"]
        for pairs in [in_footer, pq.read_schema(out).metadata]:
            assert {key.decode(): json.loads(own) for key, own in pairs.items()} == expected
        assert not pq.read_metadata(out).row_group(0).sorting_columns


def test_files_whose_arrow_types_differ_are_not_mixed(tmp_path, out):
    """Parquet stores both as plain integers, so only `ARROW:schema` has the unit."""
    files = [tmp_path / "seconds.parquet", tmp_path / "nanoseconds.parquet"]
    for file, unit in zip(files, ["s", "ns"], strict=True):
        pq.write_table(pa.table({"span": pa.array([5], pa.duration(unit))}), file)
    done = run("sample", "-n", 2, *files, "-o", out)
    assert done.returncode == 1, read(out).to_pylist()
    assert all(word in done.stderr for word in ["span", *(file.name for file in files)])


def test_files_whose_enums_differ_lose_no_values(tmp_path, out):
    """Polars reads a value as null unless the output's metadata lists it."""
    files = [tmp_path / "a.parquet", tmp_path / "b.parquet"]
    for file in files:
        pl.DataFrame({"tag": pl.Series([file.stem], dtype=pl.Enum([file.stem]))}).write_parquet(
            file
        )
    done = run("sample", "-n", 2, *files, "-o", out)
    if done.returncode == 0:
        assert pl.read_parquet(out)["tag"].to_list() == ["a", "b"]
    else:
        assert all(word in done.stderr for word in ["tag", *(file.name for file in files)])


def test_geometries_must_share_their_coordinate_system(cli, tmp_path, out):
    def write(name, crs, kind):
        shape = {"encoding": "WKB", "crs": crs, "geometry_types": [kind]}
        geo = {"primary_column": "shape", "columns": {"shape": shape}}
        table = pa.table({"shape": [b"1"]}, metadata={"geo": json.dumps(geo)})
        pq.write_table(table, tmp_path / name)
        return tmp_path / name

    first = write("a.parquet", "EPSG:4326", "Point")
    cli("sample", "-n", 2, first, write("b.parquet", "EPSG:4326", "Polygon"), "-o", out)
    geo = json.loads(pq.read_metadata(out).metadata[b"geo"])
    assert geo["columns"]["shape"]["geometry_types"] == []
    assert json.loads(read(out).schema.metadata[b"geo"]) == geo
    done = run("sample", "-n", 2, first, write("c.parquet", "EPSG:3857", "Point"), "-o", out)
    assert done.returncode == 1 and '"shape" has another coordinate system' in done.stderr


@pytest.mark.parametrize(
    "table",
    [
        lambda: pa.table({"long": pa.array([range(400_000)], pa.list_(pa.int64()))}),
        lambda: pa.table({f"c{at}": [at] for at in range(3000)}),
    ],
    ids=["a long list", "many columns"],
)
def test_the_memory_that_a_refusal_names_is_enough(cli, path, out, table):
    pq.write_table(table(), path)
    refused = run("sample", "-n", 1, path, "-o", out, "--memory", "4MiB")
    assert refused.returncode == 1
    cli("sample", "-n", 1, path, "-o", out, "--memory", refused.stderr.split()[-1])
    assert_same(read(out), read(path))


def test_columns_of_one_name_keep_their_own_types(cli, path, out):
    table = pa.table([pa.array([1]), pa.array([2], pa.duration("s"))], names=["a", "a"])
    pq.write_table(table, path)
    cli("get", path, "--records", 0, "--columns", 2, "-o", out)
    assert_same(read(out), table.select([1]))


READERS = {
    "pyarrow": pq.read_table,
    "pandas": pd.read_parquet,
    # Given a folder, Polars refuses any other kind of file in it, whatever its name.
    "Polars": lambda folder: pl.read_parquet(folder / "**/*.parquet"),
    "DuckDB": lambda folder: duckdb.connect().read_parquet(str(folder)).fetchall(),
}


@pytest.mark.parametrize("reader", READERS)
def test_other_engines_read_an_indexed_folder(cli, tmp_path, reader):
    for name in ["a.parquet", "b.parquet"]:
        pq.write_table(pa.table({"id": range(5)}), tmp_path / name)
    assert len(READERS[reader](tmp_path)) == 10
    cli("index", "-q", tmp_path)
    assert len(READERS[reader](tmp_path)) == 10


@pytest.fixture(scope="module")
def with_bounds(cli, tmp_path_factory):
    """An output in several row groups. Each column ascends, so that its bounds rule groups out."""
    folder = tmp_path_factory.mktemp("bounds")
    table = tables.flat_table(14, 1000, tables.USUAL)
    columns = {name: table[name].sort() for name in table.column_names}
    pq.write_table(pa.table(columns), folder / "data.parquet")
    design = ("-n", 20_000, "--replace", "-s", 14, "--memory", "4MiB")
    cli("sample", *design, folder / "data.parquet", "-o", folder / "sample.parquet")
    assert pq.read_metadata(folder / "sample.parquet").num_row_groups > 2
    return folder / "sample.parquet"


def probes(column):
    """Rows with the least, the greatest and a middle value. Nulls come last."""
    present = len(column) - column.null_count
    return [0, present // 2, present - 1]


def test_bounds_and_null_counts_are_true(with_bounds):
    file = pq.ParquetFile(with_bounds)
    for group in range(file.num_row_groups):
        for at, column in enumerate(file.read_row_group(group).columns):
            statistics = file.metadata.row_group(group).column(at).statistics
            assert statistics.null_count == column.null_count
            values = column.drop_null()
            if not len(values) or pa.types.is_floating(column.type):
                assert not statistics.has_min_max
            elif column.type in [pa.string(), pa.binary()]:
                assert statistics.min <= values[0].as_py() <= values[-1].as_py() <= statistics.max
            else:
                assert (statistics.min, statistics.max) == (values[0].as_py(), values[-1].as_py())


def test_polars_filters_by_the_bounds(with_bounds):
    whole = pl.read_parquet(with_bounds)
    for name, column in zip(whole.columns, read(with_bounds).columns, strict=True):
        values = [pl.lit(whole[name][row : row + 1]).first() for row in probes(column)]
        if not whole[name].dtype.is_temporal():
            values = [pl.lit(whole[name][row], whole[name].dtype) for row in probes(column)]
        for test in [pl.col(name).is_null(), *(pl.col(name) == value for value in values)]:
            found = pl.scan_parquet(with_bounds).filter(test).select("id").collect()
            assert found.equals(whole.filter(test).select("id")), test


def test_duckdb_filters_by_the_bounds(with_bounds):
    database, table = duckdb.connect(), read(with_bounds)
    database.execute(f"CREATE TABLE whole AS FROM '{with_bounds}'")
    for name, column in zip(table.column_names, table.columns, strict=True):
        tests = [f"{name} IS NULL"]
        for row in probes(column):
            database.execute(
                f"SET VARIABLE v{row} = (SELECT {name} FROM whole WHERE rowid = {row})"
            )
            tests.append(f"{name} = getvariable('v{row}')")
        for test in tests:
            found, expected = (
                database.sql(f"SELECT id FROM {source} WHERE {test} ORDER BY id").fetchall()
                for source in [f"'{with_bounds}'", "whole"]
            )
            assert found == expected, test


def test_spark_filters_by_the_bounds(spark, with_bounds):
    table = read(with_bounds)
    kinds = [pa.int8(), pa.string(), pa.binary(), pa.decimal128(38, 11), pa.float64()]
    names = [field.name for field in table.schema if field.type in kinds]
    types = spark.createDataFrame(table.select(["id", *names]).slice(0, 1)).schema
    frame = spark.read.schema(types).parquet(str(with_bounds))
    for name in names:
        values = table[name].to_pylist()
        value = values[probes(table[name])[1]]
        found = frame.filter(frame[name] == value).select("id").collect()
        expected = [
            at for at, own in zip(table["id"].to_pylist(), values, strict=True) if own == value
        ]
        assert sorted(at for (at,) in found) == expected, name
