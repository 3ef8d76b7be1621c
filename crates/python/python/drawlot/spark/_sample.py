"""A sample that executors extract."""

from __future__ import annotations

import functools
import os
from typing import TYPE_CHECKING, Any

from drawlot._source import DatasetPool, absolute
from drawlot._types import Path
from drawlot.spark import _tasks
from drawlot.spark._partitions import InInputOrder, Partitions
from drawlot.spark._plan import Load, Task
from drawlot.spark._receipt import Receipt

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import DataFrame, SparkSession

_SUFFIXES = {"lines": ".txt", "paragraphs": ".txt", "fixed": ".bin"}


class Sample:
    """What `drawlot.spark.sample` returns. Its partitions, in order, are the command's sample."""

    seed: str
    """Gives this sample again, here or from the command."""
    records: int
    """The size of the population."""
    header: bytes
    """What a file has before its records: byte-order mark, title lines and column names."""

    def __init__(
        self,
        spark: SparkSession,
        tasks: list[Task],
        picks: RDD[tuple[int, bytes]] | None,
        request: dict[str, Any],
        source: DatasetPool,
        receipt: Receipt | None,
    ) -> None:
        options, layout = source.options, source.layout
        self.seed, self.records, self.header = request["seed"], tasks[0].n, layout.header
        self._spark = spark
        self._tasks = tasks
        self._request = request
        self._options = options
        self._layout = layout
        self._receipt = receipt
        self._source = source
        self._partitions: Partitions = InInputOrder(spark, tasks, picks)
        if request.get("shuffle"):
            # Only a shuffle and Parquet need pyarrow.
            from drawlot.spark._shuffle import Shuffled

            ranked = functools.partial(_tasks.ranked, request=request, options=options)
            self._partitions = Shuffled(self._partitions, ranked, tasks[0], len(tasks))

    def to_rdd(self) -> RDD[bytes]:
        """The records as they are in the input, terminators included. Parquet gives JSON lines."""
        read = functools.partial(_tasks.read, request=self._request, options=self._options)
        return self._partitions.to_rdd(read)

    def to_dataframe(self) -> DataFrame:
        """Parquet has its own types, a table has string columns, and Spark reads JSON Lines.

        Any other format gives one column, `value`.
        """
        from pyspark.sql.types import StringType, StructField, StructType

        if self._layout.format == "parquet":
            from drawlot.spark import _parquet

            return _parquet.to_dataframe(
                self._spark, self._partitions, self._tasks[0], self._request, self._options
            )
        layout, records = self._layout, self.to_rdd()
        if layout.delimiter is not None:
            names = self._names()
            schema = StructType([StructField(name, StringType()) for name in names])
            cells = functools.partial(_tasks.cells, layout=layout, width=len(names))
            return self._spark.createDataFrame(records.mapPartitions(cells), schema)
        if layout.format == "fixed":
            return self._spark.createDataFrame(records.mapPartitions(zip), "value binary")
        texts = records.mapPartitions(functools.partial(_tasks.texts, layout=layout))
        if layout.format == "jsonl":
            return self._spark.read.json(texts, mode="FAILFAST")
        return self._spark.createDataFrame(texts.mapPartitions(zip), "value string")

    def to_files(self, output: Path, suffix: str | None = None) -> int:
        """Writes `part-00000.csv` and so on, each with the header, and then `_SUCCESS`.

        `output` is a new or empty directory that every executor can write to. A `suffix` such as
        `".csv.gz"` compresses the parts. The parts of Parquet are Parquet, unless the suffix names
        JSON Lines, CSV or TSV. Returns the number of records written.
        """
        directory = absolute(output)
        if "://" in directory:
            raise ValueError("parts go to a directory; for a URL, write what to_dataframe gives")
        os.makedirs(directory, exist_ok=True)
        others = {os.path.join(directory, name) for name in os.listdir(directory)}
        if others - {self._receipt and self._receipt.path}:
            raise FileExistsError(f"{directory}: it is not empty; remove it, or name another")
        if suffix is None:
            suffix = _SUFFIXES.get(self._layout.format, f".{self._layout.format}")
        own = self._layout.format
        named = {"csv", "tsv", "jsonl", "parquet", "arrow"} & set(suffix.lower().split("."))
        if own in ("csv", "tsv", "jsonl") and named - {own}:
            raise ValueError(f"executors copy {own} as it is; for {suffix}, write `to_dataframe()`")
        digits = max(5, len(str(len(self._tasks))))
        request = self._request | {"receipt": self._receipt and self._receipt.path}
        write = functools.partial(_tasks.write, request=request, options=self._options)

        def write_file(load: Load, number: int) -> dict[str, Any]:
            return write(load, os.path.join(directory, f"part-{number:0{digits}}{suffix}"))

        files = self._partitions.to_rdd(lambda load: [write_file(load, _partition())]).collect()
        # Spark gives a shuffle of no records no partition.
        files = files or [write_file(Load(self._tasks[0]._replace(portions=[])), 0)]
        with self._source.lend() as dataset:
            dataset.relay_warnings([text for file in files for text in file["warnings"]]).finish()
        if self._receipt is not None:
            pattern = os.path.join(directory, f"part-{{}}{suffix}")
            self._receipt.add(self._request["context"].part, pattern, files)
        open(os.path.join(directory, "_SUCCESS"), "wb").close()
        return sum(file["records"] for file in files)

    def _names(self) -> list[str]:
        """Where there is no name, or one comes twice, it is made as Spark's reader makes it."""
        layout = self._layout
        row = next(layout.rows([layout.names_row.decode(layout.encoding)]))
        row = row or [""] * (layout.columns or 1)
        lower = [name.lower() for name in row]
        return [
            f"_c{place}"
            if not name
            else f"{name}{place}"
            if lower.count(name.lower()) > 1
            else name
            for place, name in enumerate(row)
        ]


def _partition() -> int:
    """The number of the partition that this executor is working on."""
    from pyspark import TaskContext

    context = TaskContext.get()
    assert context is not None
    return context.partitionId()
