"""The functions, named for the commands."""

from __future__ import annotations

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeVar, overload

from drawlot import _native
from drawlot._sample import Sample
from drawlot._source import DatasetPool, absolute, path_list, split_keywords
from drawlot._types import (
    CheckReport,
    Column,
    Columns,
    Count,
    CountKeywords,
    Design,
    Draw,
    ExplainKeywords,
    Explanation,
    Expressions,
    FileStyle,
    GenerateKeywords,
    GetKeywords,
    IndexReport,
    Lookup,
    Method,
    Options,
    OutputKeywords,
    OutputStyle,
    Path,
    Paths,
    PositionsKeywords,
    Proof,
    ReplayKeywords,
    Resources,
    SampleKeywords,
    Seed,
    Shape,
    Shard,
    Stats,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack

_OF_EVERY_DRAW = {
    *Expressions.__annotations__,
    *Proof.__annotations__,
    *OutputStyle.__annotations__,
}

P = TypeVar("P", bound=Path | tuple[Path, ...])


@overload
def sample(
    inputs: Paths, num: Count | None = None, **keywords: Unpack[SampleKeywords]
) -> Sample: ...
@overload
def sample(
    inputs: Paths,
    num: Count | None = None,
    *,
    output: Paths,
    rest: Paths | None = None,
    paired: bool = False,
    **keywords: Unpack[SampleKeywords],
) -> Stats: ...
def sample(
    inputs: Paths,
    num: Count | None = None,
    *,
    output: Paths | None = None,
    rest: Paths | None = None,
    paired: bool = False,
    **keywords: Unpack[SampleKeywords],
) -> Sample | Stats:
    """Draws exactly `num` records, a `fraction` or a `total`, or each with a `probability`.

    `inputs` are files, directories or URLs, taken as one population. The result is a `Sample`,
    which is drawn as it is read. With `output`, the sample is written at once and the result is
    its statistics; `rest` then takes the other records. With `paired`, the inputs are parallel
    files, and `output` and `rest` list a path for each. `to` names the format in which a table
    is written, whatever the output is called.
    """
    design = {*Design.__annotations__, *OutputStyle.__annotations__}
    request, options = split_keywords(keywords, design, Options.__annotations__)
    request["num"] = num
    return _draw(inputs, request, options, output, rest, paired)


@overload
def shuffle(
    inputs: Paths, *, seed: Seed = None, shard: Shard = None, **keywords: Unpack[OutputKeywords]
) -> Sample: ...
@overload
def shuffle(
    inputs: Paths,
    *,
    output: Paths,
    paired: bool = False,
    seed: Seed = None,
    shard: Shard = None,
    **keywords: Unpack[OutputKeywords],
) -> Stats: ...
def shuffle(
    inputs: Paths,
    *,
    output: Paths | None = None,
    paired: bool = False,
    seed: Seed = None,
    shard: Shard = None,
    **keywords: Unpack[OutputKeywords],
) -> Sample | Stats:
    """Every record, in random order. `output`, `paired`, `shard` and `to` are as for `sample`."""
    request, options = split_keywords(keywords, _OF_EVERY_DRAW, Options.__annotations__)
    request |= {"all": True, "shuffle": True, "seed": seed, "shard": shard}
    return _draw(inputs, request, options, output, None, paired)


def split(
    inputs: Paths,
    into: Mapping[P, Count],
    *,
    seed: Seed = None,
    shuffle: bool = False,
    by: Columns | None = None,
    key: Columns | None = None,
    no_key: bool = False,
    stable: bool = False,
    skip_missing: bool = False,
    paired: bool = False,
    **keywords: Unpack[OutputKeywords],
) -> Stats:
    """Deals the records into files of exact size. A share is `1000`, `0.02`, `"1/3"` or `"rest"`.

    With `by`, each group is cut on its own. With `key`, the shares are of keys, whose records stay
    together; with `stable` too, a key's hash alone decides its part. With `paired`, the inputs are
    parallel files, and a part is a tuple of as many paths.
    """
    request, options = split_keywords(keywords, _OF_EVERY_DRAW, Options.__annotations__)
    request |= {"seed": seed, "shuffle": shuffle, "by": by, "key": key, "no_key": no_key}
    request |= {"skip_missing": skip_missing, "stable": stable}
    parts = [(path_list(paths), share) for paths, share in into.items()]
    stats: Stats = _native.split_to_files(
        path_list(inputs), paired, request, options, parts
    ).finish()
    return stats


def replay(
    path: Path,
    inputs: Paths = (),
    *,
    output: Paths = (),
    shard: Shard = None,
    check: bool = False,
    **keywords: Unpack[ReplayKeywords],
) -> Stats:
    """Draws again from exactly the files of the receipt at `path`: the same bytes, or an error.

    `output` has a path for each recorded output. With `check`, nothing is written, and only the
    hashes are compared. `inputs` say where the data is, if it has moved.
    """
    design = {*Proof.__annotations__, *OutputStyle.__annotations__}
    request, options = split_keywords(keywords, design, Lookup.__annotations__)
    request |= {"shard": shard, "check": check}
    job = _native.replay(absolute(path), path_list(inputs), request, options, path_list(output))
    stats: Stats = job.finish()
    return stats


@overload
def count(inputs: Paths, **keywords: Unpack[CountKeywords]) -> int: ...
@overload
def count(
    inputs: Paths, *, by: Columns, sum: Column | None = None, **keywords: Unpack[CountKeywords]
) -> list[dict[str, Any]]: ...
@overload
def count(
    inputs: Paths, *, sum: Column, **keywords: Unpack[CountKeywords]
) -> list[dict[str, Any]]: ...
def count(
    inputs: Paths,
    *,
    by: Columns | None = None,
    sum: Column | None = None,
    **keywords: Unpack[CountKeywords],
) -> int | list[dict[str, Any]]:
    """The number of records, or of those that meet `where`. Inputs without an index are scanned.

    With `by` or `sum`, the result has a row for each group: its columns as text, its `count`, and
    any `sum`.
    """
    tally, options = split_keywords(keywords, Expressions.__annotations__, Options.__annotations__)
    dataset, tally = _native.Dataset(path_list(inputs), options), {**tally, "by": by, "sum": sum}
    if all(value is None for value in tally.values()):
        return int(dataset.count().finish()["records"])
    with closing(dataset.tally(tally)) as job:
        text = b"".join(job).decode(errors="surrogateescape")
    names, *rows = csv.reader(io.StringIO(text, newline=""))
    if by is None and sum is None:
        return int(rows[0][0])
    if len(set(names)) < len(names):
        raise ValueError(f"the table would have the columns {names}; `let` can rename one")
    groups = len(names) - (1 if sum is None else 2)
    typed = ([*row[:groups], *map(_number, row[groups:])] for row in rows)
    return [dict(zip(names, row, strict=True)) for row in typed]


def _number(text: str) -> int | float | None:
    return None if not text else float(text) if "." in text else int(text)


@overload
def get(
    inputs: Paths, records: Iterable[SupportsIndex] | str, **options: Unpack[Options]
) -> list[bytes]: ...
@overload
def get(
    inputs: Paths,
    records: Iterable[SupportsIndex] | str,
    *,
    output: Path,
    **keywords: Unpack[GetKeywords],
) -> Stats: ...
def get(
    inputs: Paths,
    records: Iterable[SupportsIndex] | str,
    *,
    output: Path | None = None,
    **keywords: Unpack[GetKeywords],
) -> list[bytes] | Stats:
    """The records with these numbers, in the order given: `[5, 10]`, `range(10)` or `"5,10-19"`.

    With `output`, they are written after the header, and the result is the statistics.
    """
    style, options = split_keywords(keywords, FileStyle.__annotations__, Options.__annotations__)
    if output is None and (given := [name for name in style if style[name] not in (None, False)]):
        raise ValueError(f"{given[0]} needs output")
    dataset = _native.Dataset(path_list(inputs), options)
    if output is not None:
        stats: Stats = dataset.get_to_file(records, style, absolute(output)).finish()
        return stats
    with closing(dataset.get(records)) as job:
        return [record for batch in job for record in batch]


def explain(
    inputs: Paths = (),
    num: Count | None = None,
    *,
    records: Count | None = None,
    **keywords: Unpack[ExplainKeywords],
) -> Explanation:
    """How `sample` would draw this request, and what each access path would cost.

    In place of `inputs`, `records` and `record_size` describe an imagined file.
    """
    request, options = split_keywords(keywords, Design.__annotations__, Options.__annotations__)
    if records is None:
        job = _native.Dataset(path_list(inputs), options).explain({**request, "num": num})
    elif inputs:
        raise ValueError("records does not go with inputs")
    else:
        job = _native.explain_imagined(records, {**request, "num": num}, options)
    explanation: Explanation = job.finish()
    return explanation


def check(inputs: Paths, **options: Unpack[Options]) -> list[CheckReport]:
    """Reads every record of each file, and counts those that do not fit the way it is read."""
    return list(_native.check(path_list(inputs), _checked(options)).finish())


def generate(output: Path, records: Count, **keywords: Unpack[GenerateKeywords]) -> Stats:
    """Writes a made-up data set, in the format of its name unless `format` gives one."""
    shape, options = split_keywords(keywords, Shape.__annotations__, Resources.__annotations__)
    stats: Stats = _native.generate(absolute(output), records, shape, options).finish()
    return stats


def index(
    inputs: Paths,
    *,
    verify: bool = False,
    append: bool = False,
    catalog: bool = False,
    **options: Unpack[Options],
) -> list[IndexReport]:
    """Builds, verifies or extends each file's index, so that samples read only what they draw.

    With `catalog`, each directory or prefix gets one catalog instead, and one report. Only the
    files that it does not cover yet are read.
    """
    job = _native.index(path_list(inputs), verify, append, catalog, _checked(options))
    return list(job.finish())


def positions(
    of: Count,
    num: Count | None = None,
    *,
    trace: bool = False,
    **keywords: Unpack[PositionsKeywords],
) -> Iterator[int]:
    """The ascending numbers of the records that `sample` takes from `of` records."""
    design = {*Draw.__annotations__, *Method.__annotations__}
    request, options = split_keywords(keywords, design, Resources.__annotations__)
    job = _native.positions(of, trace, {**request, "num": num}, options)
    # Taking the first batch here raises any error at the call.
    return itertools.chain(next(job, []), itertools.chain.from_iterable(job))


def _checked(options: Options) -> dict[str, object]:
    return split_keywords(options, (), Options.__annotations__)[1]


def _draw(
    inputs: Paths,
    request: Mapping[str, object],
    options: dict[str, object],
    output: Paths | None,
    rest: Paths | None,
    paired: bool,
) -> Sample | Stats:
    if output is None:
        for name, value in {
            "paired": paired,
            "rest": rest,
            "receipt": request.get("receipt"),
        }.items():
            if value not in (None, False):
                raise ValueError(f"{name} needs output")
        return Sample(DatasetPool(inputs, options), dict(request))
    outputs, rests = path_list(output), [] if rest is None else path_list(rest)
    job = _native.sample_to_files(path_list(inputs), paired, dict(request), options, outputs, rests)
    stats: Stats = job.finish()
    return stats
