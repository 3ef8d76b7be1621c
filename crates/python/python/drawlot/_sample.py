"""A sample that is drawn as it is read."""

from __future__ import annotations

import io
import itertools
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Any, TypeVar

from drawlot import _frames, _native
from drawlot._source import DatasetPool, absolute, fixed
from drawlot._types import Path, Stats

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow
    from _typeshed import WriteableBuffer

T = TypeVar("T")

_ONE_PLAIN_FILE = {"records_per_file": None, "bytes_per_file": None, "compress": None}


class Sample:
    """What `sample` and `shuffle` return. It holds no records: each use draws the same ones again.

    Iteration gives each record as `bytes`, terminator included, and leaves the header out. A row of
    Parquet or Arrow is a line of JSON, whatever `to` says. An element of a JSON array has no
    terminator. DuckDB, Polars and pyarrow take a sample of a table as it is.
    """

    seed: str
    """Gives this sample again, here or from the command."""
    stats: Stats | None
    """What the latest use that ran to its end did, and what it cost."""

    def __init__(self, source: DatasetPool, request: dict[str, Any]) -> None:
        request = fixed(request)
        with source.lend() as dataset:
            probes = dataset.check_request(request).finish()[0]
            self._layout = source.layout_of(dataset)
        given = request.get("seed")
        self.seed = _native.new_seed() if given is None else str(given)
        if probes and not self.seed.startswith("probe:"):
            self.seed = f"probe:{self.seed}"
        self.stats = None
        self._source = source
        self._request = {**request, "seed": self.seed}

    def __repr__(self) -> str:
        return f"<drawlot.Sample of {self._source.name}, seed {self.seed}>"

    @property
    def header(self) -> bytes:
        """What a file has before its records: byte-order mark, title lines and column names."""
        return self._layout.header

    def __iter__(self) -> Iterator[bytes]:
        return itertools.chain.from_iterable(self._run(_native.Dataset.sample_records))

    def open(self) -> io.BufferedReader:
        """The bytes that the command would write, as a binary file. Closing it stops the work."""
        return io.BufferedReader(_Chunks(self._run(_native.Dataset.sample_bytes)), 64 << 10)

    def to_file(self, output: Path) -> Stats:
        """Writes a file, which appears whole or not at all."""
        with self._source.lend() as dataset:
            stats: Stats = dataset.sample_to_file(self._request, absolute(output)).finish()
        self.stats = stats
        return stats

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The rows as a stream of Arrow's record batches, in bounded memory."""
        return _frames.ArrowStream(self._arrow_chunks()).__arrow_c_stream__(requested_schema)

    def to_pandas(self, **keywords: Any) -> pandas.DataFrame:
        """Its rows, by way of Arrow. Keywords go to the `read_csv`, `read_json` or `read_parquet`
        of pandas instead, which infer types in their own way."""
        if not keywords and _frames.has_pyarrow():
            return _frames.arrow_to_pandas(self.to_arrow(), self._layout)
        if self._is_typed:
            import pandas

            return pandas.read_parquet(io.BytesIO(self._as_parquet()), **keywords)
        with self._open_table() as stream:
            return _frames.to_pandas(stream, self._layout, keywords)

    def to_polars(self, **keywords: Any) -> polars.DataFrame:
        """Its rows, by way of Arrow. Keywords go to the `read_csv`, `read_ndjson` or `read_parquet`
        of Polars instead, which infer types in their own way."""
        import polars

        # Parquet holds those types of Polars that Arrow lacks, such as Int128.
        if not keywords and self._layout.format != "parquet":
            frame = _frames.ArrowStream(self._arrow_chunks()).read(polars.DataFrame)
            is_bare = _frames.has_no_columns(self._layout, frame.columns, len(frame))
            return polars.DataFrame() if is_bare else frame
        if self._is_typed:
            return polars.read_parquet(self._as_parquet(), **keywords)
        with self._open_table() as stream:
            return _frames.to_polars(stream, self._layout, keywords)

    def to_arrow(self, **keywords: Any) -> pyarrow.Table:
        """Its rows. Keywords go to the `read_csv`, `read_json` or `read_table` of pyarrow instead,
        which infer types in their own way."""
        import pyarrow

        if not keywords:
            table = _frames.ArrowStream(self._arrow_chunks()).read(pyarrow.table)
            is_bare = _frames.has_no_columns(self._layout, table.column_names, len(table))
            return pyarrow.table({}) if is_bare else table
        if self._is_typed:
            import pyarrow.parquet

            return pyarrow.parquet.read_table(pyarrow.BufferReader(self._as_parquet()), **keywords)
        with self._open_table() as stream:
            return _frames.to_arrow(stream, self._layout, keywords)

    def _arrow_chunks(self) -> Iterator[bytes]:
        _frames.check_is_table(self._layout)
        return self._run(_native.Dataset.sample_arrow)

    def _run(
        self, start: Callable[[_native.Dataset, dict[str, Any]], _native.Job[T]], **changes: object
    ) -> Generator[T, None, None]:
        request = self._request | changes
        with self._source.lend() as dataset, closing(start(dataset, request)) as job:
            yield from job
            self.stats = job.finish()

    @property
    def _is_typed(self) -> bool:
        return self._layout.format in ("parquet", "arrow")

    def _as_parquet(self) -> bytes:
        """The sample as one Parquet file, which is whole because its readers start at the end."""
        return b"".join(self._run(_native.Dataset.sample_bytes, to="parquet", **_ONE_PLAIN_FILE))

    def _open_table(self) -> io.BufferedReader:
        layout = self._layout
        if layout.format == "json":
            lines = self._run(_native.Dataset.sample_bytes, to="jsonl", **_ONE_PLAIN_FILE)
            stream: io.BufferedReader = io.BufferedReader(_Chunks(lines), 64 << 10)
            # The encoding is known, so the readers expect no byte-order mark.
            if layout.header.startswith((b"\xff\xfe", b"\xfe\xff")):
                stream.read(2)
            return stream
        _frames.check_is_table(layout)

        def chunks() -> Generator[bytes, None, None]:
            front = layout.names_row
            with closing(self._run(_native.Dataset.sample_records)) as batches:
                for records in batches:
                    yield b"".join([front, *records])
                    front = b""

        return io.BufferedReader(_Chunks(chunks()), 64 << 10)


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._left = memoryview(b"")
        self._failure: BaseException | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        while not self._left:
            # A generator that has raised looks as if it had ended, which would be a short sample.
            if self._failure:
                raise self._failure
            try:
                self._left = memoryview(next(self._chunks))
            except StopIteration:
                return 0
            except BaseException as failure:
                self._failure = failure
        target = memoryview(buffer).cast("B")
        size = min(len(target), len(self._left))
        target[:size], self._left = self._left[:size], self._left[size:]
        return size

    def close(self) -> None:
        super().close()
        self._failure = ValueError("read of closed file")
        # The generator is dropped, not closed: Arrow may be in it, on a thread that reads ahead.
        self._chunks = iter(())
