"""What executors run. Spark may run any of it twice, and gets the same result."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

from drawlot import _native
from drawlot._layout import Layout
from drawlot._messages import DrawlotWarning
from drawlot._types import IndexReport
from drawlot.spark._plan import Catalogued, Load, Survey, SurveyJob, Task

if TYPE_CHECKING:
    from pyspark import Accumulator

Keywords = dict[str, Any]
Surveys: TypeAlias = "Accumulator[dict[int, str]] | None"


@contextmanager
def _caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DrawlotWarning)
        yield caught


def survey(survey_job: SurveyJob, spacing: int, options: Keywords) -> Survey:
    """Errors in the data are returned: only the driver can tell if a wrong guess caused them."""
    (_, file, is_first, span, _), start = survey_job

    def reword(message: object) -> str:
        # A later split numbers records from its own start, so keep only the byte offset.
        return str(message) if is_first else re.sub(r"(?<=: )record \d+[,:] ", "", str(message))

    marks = []
    with _caught_warnings() as caught:
        try:
            if span is None:
                records = _native.count_file(file, options).finish()
            else:
                job = _native.survey(file, span, start, spacing, options)
                marks = [(at, before) for at, before in job.finish()]
                start, records = (marks[0][0], marks[-1][1]) if marks else (None, 0)
        except ValueError as error:
            return Survey(start, error=reword(error))
    return Survey(start, marks, records, [reword(warning.message) for warning in caught])


def index(
    path: str, verify: bool, append: bool, options: Keywords
) -> tuple[list[IndexReport], list[str]]:
    with _caught_warnings() as caught:
        reports = _native.index([path], verify, append, False, options).finish()
    return reports, [str(warning.message) for warning in caught]


def catalog(
    file: tuple[str, Catalogued], verify: bool, append: bool, options: Keywords
) -> list[str]:
    """Leaves the file's index in a pack, and returns the warnings."""
    with _caught_warnings() as caught:
        _native.catalog_file(*file, verify, append, options).finish()
    return [str(warning.message) for warning in caught]


def count_matches(task: Task, request: Keywords, options: Keywords) -> int:
    return int(_native.count_matches(task, request, options).finish())


def survey_fields(task: Task, request: Keywords, options: Keywords) -> str:
    return str(_native.survey_fields(task, request, options).finish())


def _leave_survey(surveys: Surveys, task: Task, survey: str | None) -> None:
    if surveys and survey and task.portions:
        surveys.add({task.portions[0].records[0]: survey})


def units(
    task: Task, surveys: Surveys, request: Keywords, options: Keywords
) -> Iterator[tuple[int, int]]:
    """The rank of each record or key as one number, and its measure in billionths."""
    with closing(_native.units(task, request, options)) as job:
        for numbers in job:
            wide = [high << 64 | low for high, low in zip(numbers[::2], numbers[1::2], strict=True)]
            yield from zip(wide[::2], wide[1::2], strict=True)
        _leave_survey(surveys, task, job.finish())


def candidates(
    task: Task,
    buckets: int,
    may_guess: bool,
    surveys: Surveys,
    request: Keywords,
    options: Keywords,
) -> Iterator[tuple[int, bytes]]:
    """Chunks of the task's candidates, each after the number of its bucket."""
    with closing(_native.candidates(task, buckets, may_guess, request, options)) as job:
        yield from job
        _leave_survey(surveys, task, job.finish())


def cut_groups(
    chunks: Iterable[bytes], task_ends: list[int], request: Keywords, options: Keywords
) -> Iterator[tuple[int | None, Any]]:
    """Chunks of picks, each after the number of its task. Last come `None` and the outcome."""
    with closing(_native.cut_groups(iter(chunks), task_ends, request, options)) as job:
        yield from job
        yield None, job.finish()


def ranked(load: Load, request: Keywords, options: Keywords) -> Iterator[list[bytes]]:
    """The drawn records with their ranks, as the buffers of Arrow's batches."""
    with closing(_native.extract_ranked(load.task, iter(load.chunks), request, options)) as job:
        yield from job


def read(load: Load, request: Keywords, options: Keywords) -> Iterator[bytes]:
    with closing(_native.extract(load.task, iter(load.chunks), request, options, None)) as job:
        for records in job:
            yield from records


def write(load: Load, path: str, request: Keywords, options: Keywords) -> dict[str, Any]:
    """Returns what the receipt needs of the file, and the `warnings`.

    The file appears whole or not at all, so a retry can only put the same bytes in its place.
    """
    with _caught_warnings() as caught:
        file = _native.extract(load.task, iter(load.chunks), request, options, path).finish()
    return {**file, "warnings": [str(warning.message) for warning in caught]}


def texts(records: Iterable[bytes], layout: Layout) -> Iterator[str]:
    """The records as text, less their terminators."""
    for record in records:
        text = record.decode(layout.encoding).removesuffix(layout.newline[-1])
        yield text.removesuffix("\r") if layout.newline[-1] == "\n" else text


def cells(records: Iterable[bytes], layout: Layout, width: int) -> Iterator[list[str | None]]:
    """Empty and missing cells are null, as they are from Spark's own reader."""
    for row in layout.rows(record.decode(layout.encoding) for record in records):
        if any(row[width:]):
            raise ValueError(
                f"the row that starts with {row[0][:50]!r} has {len(row)} cells for {width} "
                "columns; use to_rdd or to_files, which keep rows as they are"
            )
        yield [cell or None for cell in row[:width]] + [None] * (width - len(row))
