"""Finds the rank that the sample lies below.

The engine says what to list in each round, and when that is enough. This module has the executors
do it, and the ranks and measures stay there.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, TypeAlias

from drawlot import _native
from drawlot.spark._plan import Task
from drawlot.spark._tasks import Keywords

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import SparkSession

Unit: TypeAlias = tuple[int, int]
"""The rank of a record or a key as one number, and its measure in billionths."""

_WORD = 1 << 64


def find(
    spark: SparkSession, tasks: Sequence[Task], request: Keywords, options: Keywords
) -> tuple[int, int]:
    """The rank, as its key and its position."""
    search = functools.partial(_native.search, tasks[0].n, request, options)
    step = search(None).finish()
    while "below" in step:
        bounded = [task._replace(threshold=tuple(step["below"])) for task in tasks]
        read = functools.partial(_units, request=request, options=options)
        listed = spark.sparkContext.parallelize(bounded, len(bounded)).flatMap(read)
        # A key's records may lie in any task. This also spares the sort a second read of the files.
        merged = listed.reduceByKey(operator.add if step["adds_measures"] else max)
        units: RDD[Unit] = merged.sortByKey().persist()
        try:
            counts, sums = zip(*units.mapPartitions(_count_and_sum).collect(), strict=True)
            step = search((step["share"], sum(counts), sum(sums))).finish()
            if "quota" in step:
                return divmod(_last_needed_rank(units, sums, int(step["quota"])) + 1, _WORD)
        finally:
            units.unpersist()
    key, position = step["threshold"]
    return key, position


def _units(task: Task, request: Keywords, options: Keywords) -> Iterator[Unit]:
    with closing(_native.units(task, request, options)) as job:
        for numbers in job:
            wide = [
                high * _WORD + low for high, low in zip(numbers[::2], numbers[1::2], strict=True)
            ]
            yield from zip(wide[::2], wide[1::2], strict=True)


def _count_and_sum(units: Iterable[Unit]) -> list[tuple[int, int]]:
    count = total = 0
    for _, measure in units:
        count, total = count + 1, total + measure
    return [(count, total)]


def _last_needed_rank(units: RDD[Unit], sums: Sequence[int], quota: int) -> int:
    """The rank at which the sorted `units` reach the quota. `sums` has each partition's sum."""
    [(partition, missing)] = _last_needed(enumerate(sums), quota)
    find_in_partition = functools.partial(_last_needed, quota=missing)
    [(rank, _)] = units.context.runJob(units, find_in_partition, [partition])
    return rank


def _last_needed(units: Iterable[Unit], quota: int) -> list[tuple[int, int]]:
    """The engine's answer as a list, which is what Spark expects of a partition."""
    last = _native.last_needed(quota, units)
    return [] if last is None else [last]
