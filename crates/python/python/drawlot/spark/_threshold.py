"""Finds the rank that the sample lies below, or at which each part of a split ends.

The engine says what to list in each round, and when that is enough. This module has the executors
do it, and the ranks and measures stay there.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from drawlot import _native
from drawlot._source import DatasetPool
from drawlot.spark import _tasks
from drawlot.spark._plan import Task
from drawlot.spark._tasks import Keywords, Surveys

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import SparkSession

Unit: TypeAlias = tuple[int, int]
"""The rank of a record or a key as one number, and its measure in billionths."""

_WORD = 1 << 64


def find(
    spark: SparkSession,
    tasks: Sequence[Task],
    surveys: Surveys,
    request: Keywords,
    source: DatasetPool,
) -> list[tuple[int, int]] | None:
    """Each rank, as its key and its position. `None` if the design is cut in groups instead."""

    def search(last: tuple[float, int, int] | None) -> Any:
        with source.lend() as dataset:
            return dataset.search(tasks[0].n, request, last).finish()

    step = search(None)
    while "below" in step:
        bounded = [task._replace(threshold=tuple(step["below"])) for task in tasks]
        read = functools.partial(
            _tasks.units, surveys=surveys, request=request, options=source.options
        )
        listed = spark.sparkContext.parallelize(bounded, len(bounded)).flatMap(read)
        # A key's records may lie in any task. This also spares the sort a second read of the files.
        merged = listed.reduceByKey(operator.add if step["adds_measures"] else max)
        units: RDD[Unit] = merged.sortByKey().persist()
        try:
            counts, sums = zip(*units.mapPartitions(_count_and_sum).collect(), strict=True)
            step = search((step["share"], sum(counts), sum(sums)))
            if "quotas" in step:
                return [_end(units, sums, int(quota)) for quota in step["quotas"]]
        finally:
            units.unpersist()
    return [(key, position) for key, position in step["ends"]] if "ends" in step else None


def _count_and_sum(units: Iterable[Unit]) -> list[tuple[int, int]]:
    count = total = 0
    for _, measure in units:
        count, total = count + 1, total + measure
    return [(count, total)]


def _end(units: RDD[Unit], sums: Sequence[int], quota: int) -> tuple[int, int]:
    """The rank below which the sorted `units` reach the quota. `sums` has each partition's sum."""
    if quota == 0:
        return 0, 0
    [(partition, missing)] = _last_needed(enumerate(sums), quota)
    find_in_partition = functools.partial(_last_needed, quota=missing)
    [(rank, _)] = units.context.runJob(units, find_in_partition, [partition])
    return divmod(rank + 1, _WORD)


def _last_needed(units: Iterable[Unit], quota: int) -> list[tuple[int, int]]:
    """The engine's answer as a list, which is what Spark expects of a partition."""
    last = _native.last_needed(quota, units)
    return [] if last is None else [last]
