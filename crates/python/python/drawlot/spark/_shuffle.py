"""The partitions of a shuffle: Spark's own range sort, on the ranks that the engine gives."""

from __future__ import annotations

import functools
import itertools
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, TypeVar

import pyarrow

from drawlot.spark._partitions import Partitions
from drawlot.spark._plan import Load, Task

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import DataFrame
    from pyspark.sql.types import StructType

T = TypeVar("T")

_ITEMS_IN_A_ROW = 256


class Shuffled:
    """Up to `count` partitions, whose loads are their sorted records.

    `ranked` reads the records of a `drawn` partition, and `task` says how they are written.
    """

    def __init__(
        self,
        drawn: Partitions,
        ranked: Callable[[Load], Iterable[list[bytes]]],
        task: Task,
        count: int,
    ) -> None:
        rows = drawn.to_dataframe(
            lambda load: map(_ranked_batch, ranked(load)), "key long, position long, record binary"
        )
        # To choose the ranges, the driver gets a sample of these two columns and no records.
        rank = ("key", "position")
        self._sorted = rows.repartitionByRange(count, *rank).sortWithinPartitions(*rank)
        self._task = task._replace(portions=[])

    def to_rdd(self, work: Callable[[Load], Iterable[T]]) -> RDD[T]:
        rows = self.to_dataframe(functools.partial(_pickled, work), "items binary").rdd
        return rows.flatMap(lambda row: pickle.loads(row[0]))

    def to_dataframe(
        self, work: Callable[[Load], Iterable[pyarrow.RecordBatch]], schema: StructType | str
    ) -> DataFrame:
        task = self._task
        records = self._sorted.select("record")
        return records.mapInArrow(lambda batches: iter(work(Load(task, _chunks(batches)))), schema)


def _ranked_batch(buffers: list[bytes]) -> pyarrow.RecordBatch:
    keys, positions, offsets, data = map(pyarrow.py_buffer, buffers)
    array, rows = pyarrow.Array.from_buffers, keys.size // 8
    columns = {
        "key": array(pyarrow.int64(), rows, [None, keys]),
        "position": array(pyarrow.int64(), rows, [None, positions]),
        "record": array(pyarrow.large_binary(), rows, [None, offsets, data]).cast(pyarrow.binary()),
    }
    return pyarrow.record_batch(columns)


def _chunks(batches: Iterable[pyarrow.RecordBatch]) -> Iterator[bytes]:
    """The offsets and the data of each batch, by turns."""
    for batch in batches:
        records = batch["record"].cast(pyarrow.large_binary())
        _, offsets, data = records.buffers()
        yield offsets.slice(8 * records.offset, 8 * (len(records) + 1)).to_pybytes()
        yield data.to_pybytes()


def _pickled(work: Callable[[Load], Iterable[T]], load: Load) -> Iterator[pyarrow.RecordBatch]:
    """Spark is slow to hand single rows to Python, so each row holds many items."""
    items = iter(work(load))
    while some := list(itertools.islice(items, _ITEMS_IN_A_ROW)):
        yield pyarrow.record_batch({"items": [pickle.dumps(some)]})
