"""How the inputs are cut into partitions, and how the counts of the pieces are put together."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

Interval: TypeAlias = tuple[int, int]
"""A half-open range: from the first number up to, but not including, the second."""
Mark: TypeAlias = tuple[int, int]
"""A byte at which a record starts or the data ends, and the split's records before it."""


class Catalogued(NamedTuple):
    """A file's place in a catalog, with which an executor opens or indexes it."""

    catalog: str
    name: bytes
    """It is empty if the entry is from the log of a table."""
    entry: tuple[bytes, bytes] | None


class File(NamedTuple):
    path: str
    version: int
    size: int
    records: int | None
    """Known from an index or by arithmetic."""
    data: Interval | None
    """The bytes after the header, if they can be scanned in splits."""
    is_whole: bool = False
    """One executor must read all of it."""
    catalogued: Catalogued | None = None


class Piece(NamedTuple):
    """One partition's part of one file: some of its bytes, some of its records, or all of it."""

    partition: int
    file: File
    is_first: bool
    bytes: Interval | None = None
    records: Interval | None = None


class Survey(NamedTuple):
    """What an executor found in a piece. For a split, it is valid only if `start` is right."""

    start: int | None
    marks: Sequence[Mark] = ()
    records: int = 0
    warnings: Sequence[str] = ()
    error: str | None = None


class Portion(NamedTuple):
    """A piece whose records have their numbers in the population."""

    file: File
    records: Interval
    file_records: Interval
    marks: Sequence[Mark]


class Task(NamedTuple):
    n: int
    threshold: tuple[int, int]
    portions: Sequence[Portion]
    header: bytes
    """The header of text, or the schema, the chosen columns and the partitions of Parquet."""


class Context(NamedTuple):
    """What an executor must know of the whole population for filters and built-in columns."""

    inputs: Sequence[tuple[int, str]]
    """Each input, after the position of its first record."""
    common_len: int
    partitions: Sequence[tuple[str, int]]
    own_fields: Sequence[str]
    matches_before: Sequence[tuple[int, int]] = ()
    """The first position of each task and the matches before it, and then the same for the end."""
    part: int = 0
    """The number of the part of a split that is wanted."""
    part_start: tuple[int, int] = (0, 0)
    """The rank at which the part before it ends."""


class Load(NamedTuple):
    """What one partition's records are made from."""

    task: Task
    chunks: Iterable[bytes] = ()
    """The picks from the cut of the groups; or after a shuffle, its sorted records."""


SurveyJob: TypeAlias = tuple[Piece, int | None]
"""A piece to survey, and the start to take instead of a guess."""


def cut(files: Sequence[File], partitions: int) -> list[Piece]:
    """Gives each partition an equal share of the bytes, as far as the files can be divided."""
    total, before, pieces = max(sum(file.size for file in files), 1), 0, []
    for file in files:
        first = min(before * partitions // total, partitions - 1)
        last = min((before + file.size - 1) * partitions // total, partitions - 1)
        inner = [total * later // partitions - before for later in range(first + 1, last + 1)]
        before += file.size
        low, high = (0, file.records) if file.records is not None else file.data or (0, 0)
        if low == high or file.is_whole:
            records = None if file.records is None else (0, file.records)
            pieces.append(Piece(first, file, True, records=records))
            continue
        edges = [low, *(low + (high - low) * at // file.size for at in inner), high]
        for partition, span in enumerate(itertools.pairwise(edges), first):
            if span[0] < span[1]:
                piece = Piece(partition, file, span[0] == low)
                is_split = file.records is None
                pieces.append(
                    piece._replace(bytes=span) if is_split else piece._replace(records=span)
                )
    return pieces


def survey_all(
    pieces: Sequence[Piece], run: Callable[[list[SurveyJob]], list[Survey]]
) -> list[Survey]:
    """A confirmed survey of every piece. `run` runs jobs, and is called again if a guess fails."""
    found: list[dict[int | None, Survey]] = [{} for _ in pieces]
    while True:
        surveys, missing = _follow(pieces, found)
        if not missing:
            return surveys
        results = run([(pieces[place], start) for place, start in missing])
        for (place, _), survey in zip(missing, results, strict=True):
            found[place][survey.start] = survey


def _follow(
    pieces: Sequence[Piece], found: list[dict[int | None, Survey]]
) -> tuple[list[Survey], list[tuple[int, int | None]]]:
    """Follows the chain of starts, and lists the surveys that it lacks.

    A file's first record starts after its header, and a right survey says where the next split's
    does. Past a gap the chain goes on from a survey with another start, which most likely ends in
    the right place; that only chooses what to try, since the result counts when nothing is missing.
    """
    surveys, missing = [], []
    start: int | None = None
    for place, (piece, known) in enumerate(zip(pieces, found, strict=True)):
        if piece.records:
            surveys.append(Survey(None, records=piece.records[1] - piece.records[0]))
            continue
        if piece.is_first:
            start = piece.bytes[0] if piece.bytes else None
        if piece.bytes and start is not None and start >= piece.bytes[1]:
            surveys.append(Survey(start))
            continue
        if not known or (start is not None and start not in known):
            missing.append((place, start))
        survey = known.get(start) or next(reversed(known.values()), Survey(None))
        if survey.error is not None and not missing:
            raise ValueError(survey.error)
        surveys.append(survey)
        start = survey.marks[-1][0] if survey.marks else None
    return surveys, missing


def to_portions(
    pieces: Sequence[Piece], surveys: Iterable[Survey], partitions: int
) -> list[list[Portion]]:
    """Numbers the records of every piece, and returns each partition's portions."""
    by_file: list[list[tuple[Piece, Survey]]] = []
    for piece, survey in zip(pieces, surveys, strict=True):
        if piece.is_first:
            by_file.append([])
        by_file[-1].append((piece, survey))
    portions: list[list[Portion]] = [[] for _ in range(partitions)]
    before = 0
    for pairs in by_file:
        whole = (before, before + sum(survey.records for _, survey in pairs))
        for piece, survey in pairs:
            own, before = (before, before + survey.records), before + survey.records
            if survey.records:
                portions[piece.partition].append(Portion(piece.file, own, whole, survey.marks))
    return portions
