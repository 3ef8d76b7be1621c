"""The keyword arguments and the results. `drawlot COMMAND --help` says what each flag does."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypedDict, runtime_checkable

Path: TypeAlias = str | os.PathLike[str]


@runtime_checkable
class IcebergTable(Protocol):
    """A `Table` of pyiceberg, which is read as its catalog last showed it."""

    metadata_location: str


@runtime_checkable
class DeltaTable(Protocol):
    """A `DeltaTable` of deltalake, which is read in the version that it has loaded."""

    @property
    def table_uri(self) -> str: ...

    def version(self) -> int: ...


Source: TypeAlias = Path | DeltaTable | IcebergTable
Paths: TypeAlias = Source | Iterable[Source]
Count: TypeAlias = int | float | str
"""`1000`, `1e6` or `"2.5M"`."""
Size: TypeAlias = int | str
"""Bytes: `4096` or `"64MiB"`."""
Shard: TypeAlias = tuple[int, int] | str | None
Seed: TypeAlias = int | str | None
"""Below 2**64, or as the statistics give it. `None` takes one from the system."""
Column: TypeAlias = str | int
"""A name, a number from 1, or a JSON field such as `"a.b"`."""
Columns: TypeAlias = Column | Sequence[Column]
"""One column, or several that together name a group or a key."""


class Resources(TypedDict, total=False):
    memory: Size | None
    threads: int | None
    temp_dir: Path | None
    io: str | None
    block_size: Size | None
    device: str | None
    trace_reads: Path | None


class Lookup(Resources, total=False):
    index_dir: Path | None
    trust_index: bool
    allow_other_locations: bool
    access: str | None


class Options(Lookup, total=False):
    """`None` stands for the default. `quote` and `escape` may be `"none"`."""

    format: str | None
    columns: str | list[str] | None
    header: bool | None
    header_lines: int | None
    footer_lines: int | None
    skip_empty_rows: bool
    separator: str | None
    record_start: str | None
    include: str | list[str] | None
    exclude: str | list[str] | None
    delimiter: str | None
    quote: str | None
    escape: str | None
    encoding: str | None
    zero_terminated: bool
    record_size: Size | None
    header_bytes: Size | None
    union: bool
    table_version: int | None
    interleaved: bool
    max_record_size: Size | None


class Draw(TypedDict, total=False):
    """What follows from the seed and the number of records alone."""

    fraction: float | str | None
    probability: float | str | None
    seed: Seed
    replace: bool
    strict: bool


class Method(TypedDict, total=False):
    algorithm: str | None
    shard: Shard
    systematic: bool
    skip: Count | None


class Units(TypedDict, total=False):
    """What counts towards the size of a sample, if it is not simply records."""

    key: Columns | None
    total: Count | None
    measure: Column | None
    coverage: float | str | None
    genome_size: Count | None


class Expressions(TypedDict, total=False):
    where: str | Sequence[str] | None
    """A condition in SQL. Only the records that meet it, or all of a list, count."""
    let: Mapping[str, str] | str | Sequence[str] | None
    """The names and the SQL of computed columns."""


class Proof(TypedDict, total=False):
    receipt: Path | None
    """Where to record what was read and written, for `replay`."""


class SparkDesign(Draw, Units, Expressions, Proof, total=False):
    """The designs that a cluster draws too."""

    shuffle: bool
    weight: Column | None
    skip_missing: bool
    by: Columns | None
    allocate: str | Mapping[Any, float | str] | None
    """`"proportional"`, `"equal"`, `"power:0.3"`, `"@FILE"`, or the share of each group."""
    min_per_group: Count | None
    max_repeats: Count | None


class Design(SparkDesign, Method, total=False):
    no_key: bool


class FileStyle(TypedDict, total=False):
    """How a file is written."""

    compress: str | None
    """`"gzip"`, `"zstd"`, `"none"`, or for Parquet `"snappy"`. By default it follows the name."""
    to: str | None
    """What a table becomes: `"csv"`, `"tsv"`, `"jsonl"`, `"json"`, `"parquet"` or `"arrow"`."""
    escape_formulas: bool
    """In a conversion to CSV or TSV, puts `'` before text that a spreadsheet would run."""


class OutputStyle(FileStyle, total=False):
    """How the outputs are written."""

    records_per_file: Count | None
    bytes_per_file: Size | None


class OutputKeywords(Expressions, Proof, OutputStyle, Options):
    pass


class SampleKeywords(Design, OutputStyle, Options):
    pass


class ReplayKeywords(Proof, OutputStyle, Lookup):
    pass


class GetKeywords(FileStyle, Options):
    pass


class ExplainKeywords(Design, Options):
    pass


class Shape(TypedDict, total=False):
    """What made-up data is like."""

    format: str | None
    seed: Seed
    record_size: Size | None
    distribution: str | None
    groups: Count | None
    quoted: float | str | None
    multiline: bool
    compress: str | None


class GenerateKeywords(Shape, Resources):
    pass


class CountKeywords(Expressions, Options):
    pass


class SparkKeywords(SparkDesign, Options):
    pass


class SparkShuffleKeywords(Expressions, Proof, Options):
    pass


class PositionsKeywords(Draw, Method, Resources):
    pass


class Stats(TypedDict):
    """What a run did, and what it cost: the keys of `--stats`."""

    seed: str | None
    records: int | None
    sampled: int
    access: str
    algorithm: str | None
    block_bytes: int
    records_per_block: float | None
    predicted_blocks: int
    predicted_spill_blocks: int | None
    predicted_seconds: float | None
    data_blocks_read: int
    index_blocks_read: int
    check_blocks_read: int
    spill_blocks_read: int
    spill_blocks_written: int
    read_requests: int
    bytes_read: int
    random_draws: int
    rounds: int
    comparisons: int
    collisions: int
    peak_memory_bytes: int | None
    seconds: float


class IndexReport(TypedDict):
    """One file's index. `path` is `None` for fixed-width records, which need none."""

    input: str
    path: str | None
    bytes: int
    stats: Stats


class CheckReport(TypedDict):
    """One file's irregular records. `text` is what the command prints."""

    input: str
    irregular: int
    text: str
    stats: Stats


class Estimate(TypedDict):
    """One access path's predicted cost, and what stands in its way, if anything does."""

    access: str
    blocks: float | None
    seconds: float | None
    obstacle: str | None


class Explanation(TypedDict):
    """The access path that a sample would take. `text` is what the command prints."""

    access: str
    estimates: list[Estimate]
    passes: list[str]
    tip: str | None
    text: str
    predicted_blocks: int | None
    predicted_spill_blocks: int | None
    predicted_seconds: float | None
