"""Times drawlot.spark beside Spark's own samples and shuffle, on a CSV file with a header."""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pyspark
from pyspark.sql import DataFrame, SparkSession, functions

import drawlot.spark


def session(master: str) -> SparkSession:
    """Everything listens on loopback only."""
    os.environ.update(
        SPARK_HOME=str(Path(pyspark.__file__).parent),
        SPARK_SCALA_VERSION="2.13",
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_LOCAL_HOSTNAME="127.0.0.1",
        PYSPARK_PYTHON=sys.executable,
    )
    builder = SparkSession.Builder().master(master)
    builder.config("spark.driver.host", "127.0.0.1").config("spark.driver.bindAddress", "127.0.0.1")
    builder.config("spark.ui.enabled", False).config("spark.master.rest.enabled", False)
    builder.config("spark.ui.showConsoleProgress", False).config("spark.log.level", "ERROR")
    return builder.getOrCreate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path)
    parser.add_argument("-n", "--num", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--master", default="local-cluster[2,1,2048]")
    parser.add_argument(
        "--multiline", action="store_true", help="fields hold newlines, so Spark cannot split it"
    )
    parser.add_argument(
        "--shuffle", type=int, metavar="FILES", help="time a shuffle into this many files instead"
    )
    arguments = parser.parse_args()
    path, m = str(arguments.csv.resolve()), arguments.num
    spark = session(arguments.master)
    table = spark.read.csv(path, header=True, escape='"', multiLine=arguments.multiline)

    with tempfile.TemporaryDirectory() as indexes:
        # This also brings the file into the page cache.
        n = drawlot.index(path, index_dir=indexes)[0]["stats"]["records"] or 1

        def ours(seed: int, access: str) -> int:
            sample = drawlot.spark.sample(
                spark, path, m, seed=seed, access=access, index_dir=indexes
            )
            return len(sample.to_dataframe().collect())

        ways: dict[str, Callable[[int], int]] = {
            "drawlot.spark, no index": lambda seed: ours(seed, "scan"),
            "drawlot.spark, indexed": lambda seed: ours(seed, "index"),
            "DataFrame.sample, given n": lambda seed: len(
                table.sample(False, min(m / n, 1.0), seed).collect()
            ),
            "RDD.takeSample": lambda seed: len(table.rdd.takeSample(False, m, seed)),
        }

        def our_shuffle(seed: int) -> int:
            shuffled = drawlot.spark.shuffle(
                spark, path, seed=seed, partitions=arguments.shuffle, index_dir=indexes
            )
            with tempfile.TemporaryDirectory() as output:
                return shuffled.to_files(output)

        def their_shuffle(seed: int, frame: DataFrame, kind: str) -> int:
            spark.conf.set("spark.sql.shuffle.partitions", arguments.shuffle)
            with tempfile.TemporaryDirectory() as output:
                frame.orderBy(functions.rand(seed)).write.format(kind).mode("overwrite").save(
                    output
                )
                return drawlot.count(output, format="lines", threads=2)

        if arguments.shuffle:
            m, lines = n, spark.read.text(path)
            ways = {
                "drawlot.spark.shuffle": our_shuffle,
                "orderBy(rand()), as CSV": lambda seed: their_shuffle(seed, table, "csv"),
                "orderBy(rand()), as lines": lambda seed: their_shuffle(seed, lines, "text"),
            }
        # Nobody is charged for starting the executors and their Python workers.
        numbers = spark.sparkContext.parallelize(range(8), 8).map(lambda number: (number,))
        spark.createDataFrame(numbers, "number int").collect()
        table.limit(1).collect()
        print(f"{m} of {n} rows, on {arguments.master}\n")
        print("| Method | Median s | Range | Rows, by seed |\n|---|--:|--:|---|")
        for name, draw in ways.items():
            rows, times = [], []
            for seed in range(arguments.runs):
                started = time.perf_counter()
                rows.append(str(draw(seed)))
                times.append(time.perf_counter() - started)
            figures = f"{statistics.median(times):.2f} | {min(times):.2f}-{max(times):.2f}"
            print(f"| {name} | {figures} | {', '.join(rows)} |", flush=True)
    spark.stop()


if __name__ == "__main__":
    main()
