"""What the driver runs."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from drawlot import _messages, _native
from drawlot._source import DatasetPool, absolute, fixed, path_list, split_keywords
from drawlot._types import (
    Columns,
    Count,
    CountKeywords,
    Expressions,
    IndexReport,
    Options,
    Paths,
    Proof,
    Seed,
    SparkDesign,
    SparkKeywords,
    SparkShuffleKeywords,
)
from drawlot.spark import _fields, _groups, _plan, _tasks, _threshold
from drawlot.spark._receipt import Receipt
from drawlot.spark._sample import Sample

if TYPE_CHECKING:
    from pyspark.sql import SparkSession
    from typing_extensions import Unpack

Name = TypeVar("Name")

_OF_EVERY_DRAW = {*Expressions.__annotations__, *Proof.__annotations__}
_LACKING = {"algorithm", "shard", "systematic", "skip", "paired", "rest"}
_PARTITION_BYTES = 256 << 20
_MOST_PARTITIONS_A_CORE = 16
# Surveys leave marks, so that extraction rereads only the ranges that hold drawn records.
_LEAST_SPACING = 64 << 10
_MOST_MARKS = 1 << 18


def sample(
    spark: SparkSession,
    inputs: Paths,
    num: Count | None = None,
    *,
    partitions: int | None = None,
    **keywords: Unpack[SparkKeywords],
) -> Sample:
    """Counts what has no index and fixes the sample, which is then extracted on each use.

    The arguments are those of `drawlot.sample`. `partitions` does not change the sample.
    """
    request, source = _open(inputs, keywords, SparkDesign.__annotations__)
    return _draw(spark, source, request | {"num": num}, partitions)[0]


def shuffle(
    spark: SparkSession,
    inputs: Paths,
    *,
    seed: Seed = None,
    partitions: int | None = None,
    **keywords: Unpack[SparkShuffleKeywords],
) -> Sample:
    """Every record, in the order that `drawlot.shuffle` gives for the seed."""
    request, source = _open(inputs, keywords, _OF_EVERY_DRAW)
    request |= {"all": True, "shuffle": True, "seed": seed}
    return _draw(spark, source, request, partitions)[0]


def split(
    spark: SparkSession,
    inputs: Paths,
    into: Mapping[Name, Count],
    *,
    seed: Seed = None,
    shuffle: bool = False,
    by: Columns | None = None,
    key: Columns | None = None,
    stable: bool = False,
    skip_missing: bool = False,
    partitions: int | None = None,
    **keywords: Unpack[SparkShuffleKeywords],
) -> dict[Name, Sample]:
    """The parts that `drawlot.split` would write, each under its name in `into`.

    Nothing is written until a part is used, as by `to_files`.
    """
    request, source = _open(inputs, keywords, _OF_EVERY_DRAW)
    request |= {"all": True, "shares": list(into.values()), "seed": seed, "shuffle": shuffle}
    request |= {"by": by, "key": key, "stable": stable, "skip_missing": skip_missing}
    return dict(zip(into, _draw(spark, source, request, partitions), strict=True))


def _draw(
    spark: SparkSession, source: DatasetPool, request: dict[str, Any], partitions: int | None
) -> list[Sample]:
    """The sample, or each part of a split."""
    request = fixed(request)
    path, seed = request.pop("receipt", None), request.get("seed")
    request["seed"] = _native.new_seed() if seed is None else str(seed)
    tasks, counts = _prepare(spark, source, request, partitions)
    surveys, picks = _fields.collector(spark, request), None
    ends = _threshold.find(spark, tasks, surveys, request, source)
    if ends is None:
        picks = _groups.cut(spark, tasks, surveys, request, source)
        ends = [(0, 0)] * len(request.get("shares", [None]))
    _fields.report(spark, tasks, surveys, request, source)
    receipt = None
    if path is not None:
        receipt = Receipt(source, request | {"receipt": absolute(path)}, counts, len(ends))
    parts = []
    for number, (start, end) in enumerate(itertools.pairwise([(0, 0), *ends])):
        own = request | {"context": request["context"]._replace(part=number, part_start=start)}
        bounded = [task._replace(threshold=end) for task in tasks]
        parts.append(Sample(spark, bounded, picks, own, source, receipt))
    return parts


def count(
    spark: SparkSession,
    inputs: Paths,
    *,
    partitions: int | None = None,
    **keywords: Unpack[CountKeywords],
) -> int:
    """The number of records, or of those that meet `where`. Executors scan what has no index."""
    request, source = _open(inputs, keywords, Expressions.__annotations__)
    if not any(request.values()):
        return _count(spark, source, partitions)[0][-1]
    request |= {"all": True, "seed": "0"}
    tasks, _ = _prepare(spark, source, request, partitions)
    return _count_matches(spark, tasks, request, source)[-1][1]


def _prepare(
    spark: SparkSession, source: DatasetPool, request: dict[str, Any], partitions: int | None
) -> tuple[list[_plan.Task], list[int]]:
    """Counts the records, and adds the context to the request.

    Returns the tasks, which have no threshold yet, and the number of records in each file.
    """
    # A request that makes no sense is refused before the cluster is put to work.
    with source.lend() as dataset:
        checked = dataset.check_request(request).finish()
        probes, needs_matches, inputs, common_len, columns, own_fields = checked
        if probes:
            raise ValueError("a cluster does not probe; leave out access and any `probe:` seed")
        header = dataset.task_header(request)
    starts, portions = _count(spark, source, partitions)
    tasks = [_plan.Task(starts[-1], (0, 0), own, header) for own in portions]
    inputs = [(starts[file], name) for file, name in inputs]
    request["context"] = _plan.Context(inputs, common_len, list(map(tuple, columns)), own_fields)
    if needs_matches:
        counted = _count_matches(spark, tasks, request, source)
        request["context"] = request["context"]._replace(matches_before=counted)
    return tasks, [end - start for start, end in itertools.pairwise(starts)]


def _count_matches(
    spark: SparkSession, tasks: list[_plan.Task], request: dict[str, Any], source: DatasetPool
) -> list[tuple[int, int]]:
    """The `matches_before` of a context."""
    busy = [task for task in tasks if task.portions]
    work = functools.partial(_tasks.count_matches, request=request, options=source.options)
    counts = spark.sparkContext.parallelize(busy, max(len(busy), 1)).map(work).collect()
    starts = [*(task.portions[0].records[0] for task in busy), tasks[0].n]
    return list(zip(starts, itertools.accumulate(counts, initial=0), strict=True))


def index(
    spark: SparkSession,
    inputs: Paths,
    *,
    verify: bool = False,
    append: bool = False,
    catalog: bool = False,
    **options: Unpack[Options],
) -> list[IndexReport]:
    """As `drawlot.index`, with a task for each file."""
    checked = {"threads": 1, **split_keywords(options, (), Options.__annotations__)[1]}
    if catalog:
        return _catalog(spark, path_list(inputs), verify, append, checked)
    names = _native.list_files(path_list(inputs), checked).finish()
    paths = [_path(name) for name in names]
    work = functools.partial(_tasks.index, verify=verify, append=append, options=checked)
    results = spark.sparkContext.parallelize(paths, max(len(paths), 1)).map(work).collect()
    _warn(said for _, said in results)
    return [report for reports, _ in results for report in reports]


def _catalog(
    spark: SparkSession, inputs: list[str], verify: bool, append: bool, options: dict[str, Any]
) -> list[IndexReport]:
    """Executors index the files into packs, and the driver makes a catalog of those."""
    listed = _native.uncatalogued(inputs, verify, append, options).finish()
    if files := [(_path(path), _catalogued(*place)) for path, place in listed]:
        work = functools.partial(_tasks.catalog, verify=verify, append=append, options=options)
        _warn(spark.sparkContext.parallelize(files, len(files)).map(work).collect())
    return list(_native.index(inputs, False, False, True, options).finish())


def _path(latin1: str) -> str:
    """The native module gives bytes as strings with one character for each."""
    return os.fsdecode(latin1.encode("latin-1"))


def _catalogued(catalog: str, name: str, entry: list[str] | None) -> _plan.Catalogued:
    both = None if entry is None else (entry[0].encode("latin-1"), entry[1].encode("latin-1"))
    return _plan.Catalogued(_path(catalog), name.encode("latin-1"), both)


def _open(
    inputs: Paths, keywords: Mapping[str, object], design: Collection[str] = ()
) -> tuple[dict[str, Any], DatasetPool]:
    for name in sorted(_LACKING & keywords.keys()):
        raise TypeError(f"drawlot.spark does not offer '{name}'; drawlot.sample does")
    request, options = split_keywords(keywords, design, Options.__annotations__)
    # Spark already runs a task on each core.
    return request, DatasetPool(inputs, {"threads": 1, **options})


def _files(source: DatasetPool) -> list[_plan.File]:
    with source.lend() as dataset:
        entries = dataset.files().finish()
    files, table = [], b""
    for path, version, size, records, data, is_whole, place in entries:
        place = place and _catalogued(*place)
        if place and place.entry and not place.name:
            # The files of a table share one description of it, which is given only with the first.
            table = place.entry[1] or table
            place = place._replace(entry=(place.entry[0], table))
        files.append(
            _plan.File(_path(path), version, size, records, data and tuple(data), is_whole, place)
        )
    return files


def _warn(lists: Iterable[Iterable[str]]) -> None:
    for text in dict.fromkeys(text for texts in lists for text in texts):
        _messages.warn(text)


def _count(
    spark: SparkSession, source: DatasetPool, partitions: int | None
) -> tuple[list[int], list[list[_plan.Portion]]]:
    """The position at which each file starts, followed by n, and each partition's portions."""
    context, files = spark.sparkContext, _files(source)
    size, cores = sum(file.size for file in files), context.defaultParallelism
    if partitions is None:
        partitions = min(max(size // _PARTITION_BYTES, cores), _MOST_PARTITIONS_A_CORE * cores)
    elif partitions < 1:
        raise ValueError(f"partitions must be at least 1, not {partitions}")
    spacing = max(size // _MOST_MARKS, _LEAST_SPACING)
    work = functools.partial(_tasks.survey, spacing=spacing, options=source.options)

    def run(jobs: list[_plan.SurveyJob]) -> list[_plan.Survey]:
        groups: dict[int, list[_plan.SurveyJob]] = {}
        for survey_job in jobs:
            groups.setdefault(survey_job[0].partition, []).append(survey_job)
        return context.parallelize(groups.values(), len(groups)).flatMap(iter).map(work).collect()

    pieces = _plan.cut(files, partitions)
    surveys = _plan.survey_all(pieces, run)
    with source.lend() as dataset:
        dataset.relay_warnings([text for survey in surveys for text in survey.warnings]).finish()
    befores = list(itertools.accumulate((survey.records for survey in surveys), initial=0))
    starts = [before for before, piece in zip(befores, pieces, strict=False) if piece.is_first]
    return [*starts, befores[-1]], _plan.to_portions(pieces, surveys, partitions)
