"""The reference for every sample is the command that DRAWLOT names, built without the bindings."""

import datetime
import decimal
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator

import pyarrow
import pyarrow.parquet
import pytest


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::drawlot.DrawlotWarning")
    config.addinivalue_line("filterwarnings", "ignore:PySpark does not yet fully support pandas")


@pytest.fixture(scope="session")
def cli():
    def run(*arguments):
        words = [os.environ["DRAWLOT"], *map(str, arguments)]
        return subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout

    return run


@pytest.fixture(scope="session")
def table(cli, tmp_path_factory):
    """20,000 uneven rows, a third of them with quoted newlines. It has no index."""
    path = tmp_path_factory.mktemp("data") / "table.csv"
    shape = ["--distribution", "pareto", "--quoted", "33%", "--multiline", "--groups", 5]
    cli("generate", "--records", "20k", *shape, "-o", path)
    return path


@pytest.fixture(scope="session")
def indexed(cli, table):
    """The same rows, with an index."""
    path = table.with_name("indexed.csv")
    shutil.copy(table, path)
    cli("index", "-q", path)
    return path


@pytest.fixture(scope="session")
def misleading(table):
    """Most of it is quoted fields that read as rows, and are longer than a guess sees."""
    path = table.with_name("misleading.csv")
    long = "x\n" * 20 + "7,looks like,a row\n" * 3000
    rows = (f'{i},"{long}"\n' if i % 100 == 50 else f'{i},"a\nb"\n' for i in range(500))
    path.write_text("id,text\n" + "".join(rows))
    return path


@pytest.fixture(scope="session")
def typed_rows():
    """An Arrow table of 2,000 rows in many types. Most have nulls, and `id` counts from 0."""

    def column(value, kind):
        return pyarrow.array([None if row % 7 == 3 else value(row) for row in range(2000)], kind)

    text = pyarrow.string()
    point = pyarrow.struct({"x": pyarrow.float64(), "y": pyarrow.list_(pyarrow.uint8())})
    moments = pyarrow.map_(text, pyarrow.timestamp("ms", "UTC"))
    columns = {
        "id": range(2000),
        "text": [f'é, "{row}"' for row in range(2000)],
        "kind": column(lambda row: "abc"[row % 3], text).dictionary_encode(),
        "flag": column(lambda row: row % 2 == 0, pyarrow.bool_()),
        "small": column(lambda row: row % 200 - 100, pyarrow.int8()),
        "huge": column(lambda row: 2**64 - 1 - row, pyarrow.uint64()),
        "ratio": column(lambda row: row / 3, pyarrow.float32()),
        "price": column(lambda row: decimal.Decimal(row - 50) / 4, pyarrow.decimal128(20, 2)),
        "zoned": column(lambda row: row * 10**11 + 1, pyarrow.timestamp("us", "Asia/Tokyo")),
        "naive": column(lambda row: row * 10**8 + 1, pyarrow.timestamp("ms")),
        "date": column(lambda row: datetime.date.fromordinal(719_000 + row), pyarrow.date32()),
        "wait": column(lambda row: row, pyarrow.duration("s")),
        "blob": column(lambda row: row.to_bytes(3, "big"), pyarrow.binary(3)),
        "tags": column(lambda row: ["x", None, str(row)][: row % 4], pyarrow.large_list(text)),
        "point": column(lambda row: {"x": row / 2, "y": [row % 256]}, point),
        "moments": column(lambda row: [("start", row)], moments),
    }
    return pyarrow.table(columns)


@pytest.fixture
def partitioned(typed_rows, tmp_path):
    """The same rows in order, in four Parquet files below the partitions `day` and `city`."""
    names = [f"day={day}/city={city}" for day in (1, 2) for city in ("a", "c%2Fd")]
    for number, name in enumerate(names):
        folder = tmp_path / "partitioned" / name
        folder.mkdir(parents=True)
        pyarrow.parquet.write_table(typed_rows.slice(number * 500, 500), folder / "0.parquet")
    return tmp_path / "partitioned"


@pytest.fixture(scope="session")
def spark(require, tmp_path_factory):
    """A master and two workers with an executor each, all on loopback."""
    require("java")
    import pyspark
    from pyspark.sql import SparkSession

    scratch = tmp_path_factory.mktemp("spark")
    environment = {
        "SPARK_HOME": os.path.dirname(pyspark.__file__),
        "SPARK_SCALA_VERSION": "2.13",
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "SPARK_LOCAL_DIRS": str(scratch),
        "PYSPARK_PYTHON": sys.executable,
    }
    # Short runs are over before the optimising compiler pays.
    java = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
        "spark.master.rest.enabled": False,
        "spark.sql.warehouse.dir": str(scratch / "warehouse"),
        "spark.driver.extraJavaOptions": java,
        "spark.executor.extraJavaOptions": java,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        builder = SparkSession.builder.master("local-cluster[2,1,2048]")
        with builder.config(map=settings).getOrCreate() as session:
            yield session


@pytest.fixture
def fail_once(monkeypatch, tmp_path):
    """Makes the first task of each of some steps of Spark fail once, after it has begun its work.

    It returns a function that lists the steps that have failed.
    """
    failures = tmp_path / "failures"
    failures.mkdir()

    def failing(step):
        def run(*arguments, **keywords):
            from pyspark import TaskContext

            from drawlot.spark import _tasks

            def fail():
                context = TaskContext.get()
                if (context.partitionId(), context.attemptNumber()) == (0, 0):
                    (failures / step).touch()
                    raise OSError("a simulated fault")

            def part_way(items):
                yield next(items)
                fail()
                yield from items

            result = getattr(_tasks, step)(*arguments, **keywords)
            return part_way(result) if isinstance(result, Iterator) else fail() or result

        return run

    def arrange(steps):
        for step in steps:
            monkeypatch.setattr(f"drawlot.spark._tasks.{step}", failing(step))
        return lambda: {path.name for path in failures.iterdir()}

    return arrange
