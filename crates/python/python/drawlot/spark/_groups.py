"""Moves the candidates of each group to one executor, and its picks back to their tasks.

The engine packs both into chunks of bytes and says where each must go. No records travel.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from drawlot._source import DatasetPool
from drawlot.spark import _tasks
from drawlot.spark._plan import Task
from drawlot.spark._tasks import Keywords, Surveys

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import SparkSession


def cut(
    spark: SparkSession,
    tasks: Sequence[Task],
    surveys: Surveys,
    request: Keywords,
    source: DatasetPool,
) -> RDD[tuple[int, bytes]]:
    """Chunks of picks, each after the number of its task. It gives the groups' warnings."""
    from pyspark import StorageLevel

    buckets, options = len(tasks), source.options
    ends = (task.portions[-1].records[1] if task.portions else 0 for task in tasks)
    task_ends = list(itertools.accumulate(ends, max))
    cut_bucket = functools.partial(
        _tasks.cut_groups, task_ends=task_ends, request=request, options=options
    )
    # The engine guesses which records a fraction cannot need, and says so if that has failed.
    for may_guess in (True, False):
        send = functools.partial(
            _tasks.candidates,
            buckets=buckets,
            may_guess=may_guess,
            surveys=surveys,
            request=request,
            options=options,
        )
        candidates = spark.sparkContext.parallelize(tasks, len(tasks)).flatMap(send)
        by_bucket = candidates.partitionBy(buckets, operator.index).values()
        items: RDD[Any] = by_bucket.mapPartitions(cut_bucket).persist(StorageLevel.DISK_ONLY)
        outcomes = items.filter(lambda item: item[0] is None).values().collect()
        if None not in outcomes:
            break
        items.unpersist()
    with source.lend() as dataset:
        dataset.report_groups(request, outcomes).finish()
    return items.filter(lambda item: item[0] is not None)
