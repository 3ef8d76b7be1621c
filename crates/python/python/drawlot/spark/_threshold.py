"""Finds the rank that the sample lies below. Ranks and measures stay on the executors."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, TypeAlias

from drawlot import _messages, _native
from drawlot.spark._plan import Task
from drawlot.spark._tasks import Keywords

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import SparkSession

Unit: TypeAlias = tuple[int, int]
"""The rank of a record or a key as one number, and its measure in billionths."""

_WORD = 1 << 64
# About how many records the first round lists. A round for keys is a scan, so it aims higher.
_FIRST_RECORDS = 1000
_FIRST_KEYED_RECORDS = 1_000_000


def find(
    spark: SparkSession, tasks: Sequence[Task], request: Keywords, options: Keywords
) -> tuple[int, int]:
    """For a total or a number of keys, it lists ever more units until they are enough."""
    n, has_key = tasks[0].n, request.get("key") is not None
    if not _is_total(request) and not (has_key and request.get("probability") is None):
        return _threshold_of(n, request, options)
    share = (_FIRST_KEYED_RECORDS if has_key else _FIRST_RECORDS) / max(n, 1)
    # A fraction of the keys is known only once all have been counted.
    share = min(share, 1) if request.get("fraction") is None else 1
    while True:
        units = _lowest_units(spark, tasks, share, request, options).persist()
        try:
            counts, sums = zip(*units.mapPartitions(_count_and_sum).collect(), strict=True)
            quota, there = _native.quota(sum(counts), request), sum(sums)
            if there >= quota:
                return divmod(_rank_after(units, sums, quota), _WORD)
        finally:
            units.unpersist()
        if share == 1:
            _report_shortfall(quota, there, request)
            return _WORD - 1, _WORD - 1
        is_mean_sure = there > 0 and sum(counts) >= 100
        share = min(share * (1.2 * quota / there if is_mean_sure else 64), 1)


def _is_total(request: Keywords) -> bool:
    return request.get("total") is not None or request.get("coverage") is not None


def _threshold_of(n: int, request: Keywords, options: Keywords) -> tuple[int, int]:
    key, position = _native.threshold(n, request, options).finish()
    return key, position


def _lowest_units(
    spark: SparkSession, tasks: Sequence[Task], share: float, request: Keywords, options: Keywords
) -> RDD[Unit]:
    """About this `share` of all the units, in rank order."""
    trial = {"probability": share, "seed": request["seed"], "key": request.get("key")}
    threshold = _threshold_of(tasks[0].n, trial, options)
    bounded = [task._replace(threshold=threshold) for task in tasks]
    read = functools.partial(_units, request=request, options=options)
    units = spark.sparkContext.parallelize(bounded, len(bounded)).flatMap(read)
    # A key's records may lie in any task. This also keeps the sort from reading the files again.
    return units.reduceByKey(operator.add if _is_total(request) else max).sortByKey()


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


def _rank_after(units: RDD[Unit], sums: Sequence[int], quota: int) -> int:
    """The rank after that at which `units` reach the quota. `sums` has each partition's."""
    if quota == 0:
        return 0
    partition = next(at for at, total in enumerate(itertools.accumulate(sums)) if total >= quota)
    search = functools.partial(_reaching, missing=quota - sum(sums[:partition]))
    return units.context.runJob(units, search, [partition])[0] + 1


def _reaching(units: Iterable[Unit], missing: int) -> Iterator[int]:
    for rank, measure in units:
        if missing > 0 >= missing - measure:
            yield rank
        missing -= measure


def _report_shortfall(quota: int, there: int, request: Keywords) -> None:
    what = (request.get("measure") or "bases") if _is_total(request) else "keys"
    message = f"{quota // 10**9} {what} were asked for, but there are {there / 10**9:.15g}"
    if request.get("strict"):
        raise ValueError(f"{message}, and --strict is set")
    _messages.warn(f"{message}; all of them are drawn")
