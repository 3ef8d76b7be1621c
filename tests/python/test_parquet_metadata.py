"""Other engines find the right columns, partitions, types and bounds in a sample of Parquet."""

import json
import random

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import parquet_samples as samples
import random_tables as tables
from parquet_samples import read, run
from random_tables import assert_same

# pytest finds a fixture among the names of the test's module.
draw, out, path = samples.draw, samples.out, samples.path

SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"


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
    "range with steps": lambda frame: frame.set_axis(pd.RangeIndex(900, 0, -3)),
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


@pytest.mark.parametrize(
    ("keys", "value", "warns"),
    [
        ({"org.apache.spark.legacyDateTime": ""}, np.datetime64("1000-01-01"), True),
        ({"org.apache.spark.version": "2.4.8"}, np.datetime64("1000-01-01"), True),
        ({"org.apache.spark.version": "3.5.0"}, np.datetime64("1000-01-01"), False),
        ({"org.apache.spark.legacyDateTime": ""}, 7, False),
    ],
)
def test_files_in_two_calendars_get_a_warning(tmp_path, path, out, keys, value, warns):
    table, other = pa.table({"day": np.array([value])}), tmp_path / "other.parquet"
    for file, own in [(path, {}), (other, keys)]:
        with pq.ParquetWriter(file, table.schema) as writer:
            writer.write(table)
            writer.add_key_value_metadata(own)
    done = run("sample", "-q", "-n", 2, path, other, "-o", out)
    assert done.returncode == 0 and ("old calendar" in done.stderr) == warns
