"""Indexed files as a sequence."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, SupportsIndex, overload

from drawlot import _frames
from drawlot._source import DatasetPool, split_keywords
from drawlot._types import Options, Paths

if TYPE_CHECKING:
    import pyarrow
    from typing_extensions import Unpack

# Up to this many lookups in local files are over too soon to need interrupting.
_FEW = 256
# Iteration holds about this many bytes.
_BATCH_BYTES = 1 << 20


class Records(Sequence[bytes]):
    """The records of indexed or fixed-width inputs, each as `bytes` with its terminator.

    Parquet and Arrow need no index, and each of their rows is a line of JSON.

    It can be pickled, shared among threads and used after a fork, as data loaders do.
    """

    def __init__(self, inputs: Paths, **options: Unpack[Options]) -> None:
        _, checked = split_keywords(options, (), Options.__annotations__.keys() - {"access"})
        self._source = DatasetPool(inputs, {**checked, "access": "index", "keep_footers": True})
        if self._source.records is None:
            with self._source.lend() as dataset:
                self._source.records = dataset.count().finish()["records"]
        self._len = self._source.records or 0
        self._is_local = not any("://" in path for path in self._source.inputs)

    def __repr__(self) -> str:
        return f"<drawlot.Records: {self._len} in {self._source.name}>"

    @property
    def header(self) -> bytes:
        """What a file has before its records: byte-order mark, title lines and column names."""
        return self._source.layout.header

    def __len__(self) -> int:
        return self._len

    @overload
    def __getitem__(self, index: SupportsIndex) -> bytes: ...
    @overload
    def __getitem__(self, index: slice) -> list[bytes]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> bytes | list[bytes]:
        if isinstance(index, slice):
            return self._get(range(self._len)[index])
        return self._get([self._number(index)])[0]

    def __getitems__(self, indices: Iterable[SupportsIndex]) -> list[bytes]:
        """The records in the order given, read with many requests in flight and no block twice."""
        return self._get([self._number(index) for index in indices])

    def take(self, positions: Iterable[SupportsIndex]) -> pyarrow.Table:
        """The rows in the order given, as a table. Text gets the types that these rows show."""
        import pyarrow

        _frames.check_is_table(self._source.layout)
        numbers = [self._number(position) for position in positions]
        with self._source.lend() as dataset, closing(dataset.get_arrow(numbers)) as job:
            return _frames.ArrowStream(iter(job)).read(pyarrow.table)

    def __iter__(self) -> Iterator[bytes]:
        return self._walk(range(self._len))

    def __reversed__(self) -> Iterator[bytes]:
        return self._walk(range(self._len)[::-1])

    def _number(self, index: SupportsIndex) -> int:
        number = operator.index(index)
        if not -self._len <= number < self._len:
            raise IndexError(f"there is no record {number}; there are {self._len}, numbered from 0")
        return number % self._len

    def _get(self, numbers: Sequence[int]) -> list[bytes]:
        with self._source.lend() as dataset:
            if len(numbers) <= _FEW and self._is_local:
                return dataset.get_few(numbers)
            with closing(dataset.get(numbers)) as job:
                return [record for batch in job for record in batch]

    def _walk(self, numbers: range) -> Iterator[bytes]:
        size = 1
        while numbers:
            records, numbers = self._get(numbers[:size]), numbers[size:]
            yield from records
            size = max(1, min(2 * size, 4096, size * _BATCH_BYTES // sum(map(len, records))))
