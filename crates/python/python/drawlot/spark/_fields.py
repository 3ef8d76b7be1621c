"""Brings to the driver what is odd about the fields that executors read, such as empty keys."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from drawlot._source import DatasetPool
from drawlot.spark import _tasks
from drawlot.spark._plan import Task
from drawlot.spark._tasks import Keywords, Surveys

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class _Union:
    """Merges the surveys by their tasks' first positions, so that a retried task counts once."""

    def zero(self, _: dict[int, str]) -> dict[int, str]:
        return {}

    def addInPlace(self, surveys: dict[int, str], more: dict[int, str]) -> dict[int, str]:
        surveys.update(more)
        return surveys


def collector(spark: SparkSession, request: Keywords) -> Surveys:
    """Where passes leave their surveys, if the request reads a field of every record."""
    if all(request.get(name) is None for name in ("by", "key", "weight")):
        return None
    union: Any = _Union()
    return spark.sparkContext.accumulator({}, union)


def report(
    spark: SparkSession,
    tasks: Sequence[Task],
    surveys: Surveys,
    request: Keywords,
    source: DatasetPool,
) -> None:
    """Gives the warnings. Only skipped records are worth a pass of its own."""
    texts = [text for _, text in sorted(surveys.value.items())] if surveys else []
    if not texts and request.get("skip_missing"):
        work = functools.partial(_tasks.survey_fields, request=request, options=source.options)
        texts = spark.sparkContext.parallelize(tasks, len(tasks)).map(work).collect()
    if texts:
        with source.lend() as dataset:
            dataset.report_fields(request, texts).finish()
