"""The partitions of a sample in input order, and how executors are made to work on them."""

from __future__ import annotations

import operator
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from drawlot.spark._plan import Load, Task

if TYPE_CHECKING:
    from pyarrow import RecordBatch
    from pyspark import RDD
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType

T = TypeVar("T")


class Partitions(Protocol):
    """Runs a function on the load of each partition, when the result is used."""

    def to_rdd(self, work: Callable[[Load], Iterable[T]]) -> RDD[T]: ...

    def to_dataframe(
        self, work: Callable[[Load], Iterable[RecordBatch]], schema: StructType | str
    ) -> DataFrame: ...


class InInputOrder:
    """A partition for each task. It holds the task and then its picks, so no executor gets all."""

    def __init__(
        self, spark: SparkSession, tasks: Sequence[Task], picks: RDD[tuple[int, bytes]] | None
    ) -> None:
        self._spark, self._has_picks = spark, picks is not None
        self._items: RDD[Any] = spark.sparkContext.parallelize(tasks, len(tasks))
        if picks is not None:
            # An item's key is the number of its task, and whether it comes after that task.
            first = [((number, False), task) for number, task in enumerate(tasks)]
            later: RDD[Any] = picks.map(lambda pick: ((pick[0], True), pick[1]))
            both = later.union(spark.sparkContext.parallelize(first, 1))
            by_task = operator.itemgetter(0)
            self._items = both.repartitionAndSortWithinPartitions(len(tasks), by_task).values()

    def to_rdd(self, work: Callable[[Load], Iterable[T]]) -> RDD[T]:
        if not self._has_picks:
            return self._items.flatMap(lambda task: work(Load(task)))
        return self._items.mapPartitions(lambda items: _run(work, iter(items)))

    def to_dataframe(
        self, work: Callable[[Load], Iterable[RecordBatch]], schema: StructType | str
    ) -> DataFrame:
        def run(batches: Iterable[RecordBatch]) -> Iterator[RecordBatch]:
            cells = (cell for batch in batches for cell in batch["item"].to_pylist())
            return _run(work, map(pickle.loads, cells))

        rows = self._items.map(lambda item: (pickle.dumps(item),))
        return self._spark.createDataFrame(rows, "item binary").mapInArrow(run, schema)


def _run(work: Callable[[Load], Iterable[T]], items: Iterator[Any]) -> Iterator[T]:
    yield from work(Load(next(items), items))
