"""Parquet on a real cluster of two executors. The reference for types is Spark's own reader."""

import datetime
import decimal
import os

import pyarrow
import pyarrow.parquet as pq
import pytest

import drawlot
import drawlot.spark


def assert_drawn_from(frame, whole, num):
    """`whole` has a column `id` that numbers its rows, and the seed was 7."""
    assert frame.schema == whole.schema
    table = whole.toArrow().sort_by("id")
    expected = table.take(list(drawlot.positions(len(table), num, seed=7)))
    assert frame.toArrow().to_pylist() == expected.to_pylist()


@pytest.mark.parametrize("int96", [False, True], ids=["int64", "int96"])
def test_a_dataframe_has_the_types_of_sparks_reader(spark, typed_rows, tmp_path, int96):
    path = tmp_path / "a.parquet"
    pq.write_table(typed_rows, path, row_group_size=700, use_deprecated_int96_timestamps=int96)
    frame = drawlot.spark.sample(spark, path, 300, seed=7, partitions=3).to_dataframe()
    assert_drawn_from(frame, spark.read.parquet(str(path)), 300)


def test_what_spark_wrote_comes_back_as_it_was(spark, tmp_path):
    columns = [
        "id",
        "timestamp_seconds(id * 1e9) as at",
        "make_dt_interval(0, 0, 0, id) as wait",
        "cast(id / 8 as decimal(9, 3)) as price",
        "cast(id as varchar(5)) as text",
        "map('k', array(named_struct('at', timestamp_seconds(id)))) as nested",
        "cast(id div 50 as int) as part",
    ]
    folder = str(tmp_path / "table")
    spark.range(100, numPartitions=1).selectExpr(*columns).write.partitionBy("part").parquet(folder)
    frame = drawlot.spark.sample(spark, folder, 30, seed=7).to_dataframe()
    assert_drawn_from(frame, spark.read.parquet(folder), 30)


def test_types_that_sparks_reader_refuses_get_the_nearest(spark, tmp_path):
    long = "1" * 45 + ".50"
    columns = {
        "nanos": pyarrow.array([1_000_001_999], pyarrow.timestamp("ns")),
        "time": [datetime.time(12, 30)],
        "half": pyarrow.array([1.5]).cast("float16"),
        "uuid": pyarrow.array([b"0123456789abcdef"], pyarrow.uuid()),
        "long": [decimal.Decimal(long)],
    }
    pq.write_table(pyarrow.table(columns), tmp_path / "a.parquet")
    # One of the two partitions has no rows.
    frame = drawlot.spark.sample(spark, tmp_path / "a.parquet", 1, partitions=2).to_dataframe()
    at = datetime.datetime(1970, 1, 1, 0, 0, 1, 1)
    assert frame.collect() == [(at, "12:30:00.000000", 1.5, b"0123456789abcdef", long)]


def test_a_shredded_variant_is_refused(spark, tmp_path):
    variant = {"metadata": b"\1\0\0", "value": b"", "typed_value": 7}
    pq.write_table(pyarrow.table({"v": [variant]}), tmp_path / "a.parquet")
    with pytest.raises(ValueError, match="v is a shredded variant"):
        drawlot.spark.sample(spark, tmp_path / "a.parquet", 1).to_dataframe()


def every_row(spark, path, **keywords):
    return drawlot.spark.sample(spark, path, fraction=1, partitions=1, **keywords).to_dataframe()


def test_a_stored_schema_that_is_out_of_date_changes_no_value(spark, tmp_path):
    """pyarrow keeps Spark's schema, whatever is done to the columns."""
    columns = ["id as a", "id + 1 as b", "id as c", "named_struct('x', id) as s", "id as gone"]
    frame = spark.range(1, numPartitions=1).selectExpr(*columns, "interval 1 day as wait")
    frame.write.parquet(str(tmp_path / "written"))
    table = pq.read_table(tmp_path / "written").select(["b", "a", "wait"])
    for name, value in {"c": 1.5, "s": {"y": 2}, "new": 3}.items():
        table = table.append_column(name, [[value]])
    pq.write_table(table, tmp_path / "a.parquet")
    [row] = every_row(spark, tmp_path / "a.parquet").collect()
    expected = {"b": 1, "a": 0, "wait": datetime.timedelta(1), "c": 1.5, "s": {"y": 2}, "new": 3}
    assert row.asDict(recursive=True) == expected


def test_list_views_keep_their_items(spark, tmp_path):
    lists, view = [[1, 2], None, [], [3]], pyarrow.list_view(pyarrow.int32())
    nested = [None, *({"pairs": [("k", [own])]} for own in lists[1:])]
    kind = pyarrow.struct({"pairs": pyarrow.map_(pyarrow.string(), pyarrow.large_list_view(view))})
    table = pyarrow.table({"top": pyarrow.array(lists, view), "deep": pyarrow.array(nested, kind)})
    pq.write_table(table, tmp_path / "a.parquet")
    assert every_row(spark, tmp_path / "a.parquet").toArrow().to_pylist() == table.to_pylist()


def test_a_timestamp_beyond_sparks_range_is_refused(spark, tmp_path):
    far = pyarrow.array([2**62], pyarrow.timestamp("ms", "UTC"))
    pq.write_table(pyarrow.table({"far": far}), tmp_path / "a.parquet")
    with pytest.raises(Exception, match="far has a value that Spark cannot hold"):
        every_row(spark, tmp_path / "a.parquet").collect()


def test_an_interval_of_months_is_refused(spark, tmp_path):
    spark.sql("select array(interval 1 month) as terms").write.parquet(str(tmp_path / "a"))
    with pytest.raises(ValueError, match="terms has an interval of years or months"):
        every_row(spark, tmp_path / "a")


def test_early_days_in_the_old_calendar_are_refused(spark, tmp_path):
    columns = {
        "day": "date'1000-01-01'",
        "times": "map('k', array(named_struct('at', timestamp'1000-01-01')))",
        "late": "named_struct('day', date'1582-10-15', 'at', timestamp'1900-01-02')",
    }
    folder = str(tmp_path / "old")
    modes = [f"spark.sql.parquet.{kind}RebaseModeInWrite" for kind in ["datetime", "int96"]]
    for mode in modes:
        spark.conf.set(mode, "LEGACY")
    try:
        frame = spark.range(1, numPartitions=1)
        frame.selectExpr(*(f"{own} as {name}" for name, own in columns.items())).write.parquet(
            folder
        )
    finally:
        for mode in modes:
            spark.conf.unset(mode)
    for name in ["day", "times"]:
        with pytest.raises(Exception, match=f"{name} has an early date or time"):
            every_row(spark, folder, columns=[name]).collect()
    whole = spark.read.parquet(folder)
    assert every_row(spark, folder, columns=["late"]).collect() == whole.select("late").collect()
    # The way out that the message names.
    drawlot.spark.sample(spark, folder, 1, partitions=1).to_files(tmp_path / "parts")
    assert spark.read.parquet(str(tmp_path / "parts")).toArrow() == whole.toArrow()


def test_executors_catalogue_a_folder_and_write_its_parts(spark, partitioned, tmp_path):
    [report] = drawlot.spark.index(spark, partitioned, catalog=True)
    assert report["stats"]["data_blocks_read"] == report["stats"]["check_blocks_read"] == 0
    assert drawlot.spark.count(spark, partitioned) == 2000
    whole = spark.read.parquet(str(partitioned))
    drawn = drawlot.spark.sample(spark, partitioned, 300, seed=7, partitions=3)
    assert_drawn_from(drawn.to_dataframe(), whole, 300)

    parts = tmp_path / "parts"
    assert drawn.to_files(parts) == 300
    names = ["_SUCCESS", *(f"part-{part:05}.parquet" for part in range(3))]
    assert sorted(path.name for path in parts.iterdir()) == names
    assert_drawn_from(spark.read.parquet(str(parts)).sort("id"), whole, 300)
    local = drawlot.sample(partitioned, 300, seed=7)
    assert pq.read_table(parts).schema == local.to_arrow().schema
    assert pq.read_table(parts).to_pylist() == local.to_arrow().to_pylist()
    assert drawn.to_rdd().collect() == list(local)


@pytest.mark.parametrize("access", [None, "scan"])
def test_chosen_columns_may_be_partitions(spark, partitioned, tmp_path, access):
    keywords = {"seed": 7, "columns": ["city", "id"], "replace": True, "access": access}
    drawn = drawlot.spark.sample(spark, partitioned, 50, partitions=1, **keywords)
    local = drawlot.sample(partitioned, 50, to="csv", **keywords)
    assert drawn.to_dataframe().toArrow().to_pylist() == local.to_arrow().to_pylist()
    drawn.to_files(tmp_path / "parts", ".csv")
    assert (tmp_path / "parts/part-00000.csv").read_bytes() == local.open().read()


@pytest.fixture
def small_results(spark):
    """Spark fails any job whose tasks send more than 1 MiB to the driver."""
    settings = spark.sparkContext._jsc.sc().conf()
    settings.set("spark.driver.maxResultSize", "1m")
    yield
    settings.remove("spark.driver.maxResultSize")


@pytest.mark.skipif(not os.path.exists("/proc/self/io"), reason="it needs Linux's I/O counters")
def test_no_row_passes_through_the_driver(spark, small_results, tmp_path):
    """Of a sample of 30 MB, the driver neither reads much from files nor gets much from tasks."""
    path, width = tmp_path / "a.parquet", 16 << 10
    table = pyarrow.table({"noise": [os.urandom(width) for _ in range(2000)]})
    pq.write_table(table, path, row_group_size=100)

    def bytes_read():
        with open("/proc/self/io") as counters:
            return int(counters.readline().removeprefix("rchar:"))

    # This loads modules, which would otherwise count as reading.
    drawlot.spark.sample(spark, path, 0).to_dataframe()
    before = bytes_read()
    frame = drawlot.spark.sample(spark, path, 1800).to_dataframe()
    assert frame.selectExpr("sum(length(noise))").first()[0] == 1800 * width
    assert bytes_read() - before < 1 << 20

    # Both guards do notice rows that reach the driver.
    drawlot.sample(path, 1800).to_arrow()
    assert bytes_read() - before > 1800 * width
    with pytest.raises(Exception, match="maxResultSize"):
        frame.collect()
