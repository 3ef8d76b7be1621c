"""Hands a sample to pandas, Polars and pyarrow: as Arrow, or as text for their own readers.

Each stream of text starts at the column names, because the three differ in counting title lines.
"""

from __future__ import annotations

import csv
import importlib.util
import io
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar, cast

from drawlot import _native
from drawlot._layout import Layout

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

T = TypeVar("T")

# A double holds every whole number up to this.
_EXACT_IN_DOUBLE = 2**53


def check_is_table(layout: Layout) -> None:
    if layout.format not in ("csv", "tsv", "jsonl", "json", "parquet", "arrow"):
        raise ValueError(
            f"besides parquet, arrow and json, only csv, tsv and jsonl make a table, and this is "
            f"{layout.format}; give format= if that is wrong, or iterate over the records"
        )


def has_pyarrow() -> bool:
    return importlib.util.find_spec("pyarrow") is not None


class ArrowStream:
    """The bytes of a stream of Arrow, for a library that takes the C stream interface."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._failure: BaseException | None = None

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.read(lambda _: _native.arrow_stream(self._watched()))

    def read(self, reader: Callable[[Any], T]) -> T:
        """Lets `reader` read it. The interface passes on only the text of a failure, and this
        raises the failure itself."""
        try:
            return reader(self)
        except BaseException as error:
            raise self._failure or error from None

    def _watched(self) -> Iterator[bytes]:
        # A reader stops at the end's marker, so that waits until the run has ended well.
        held = b""
        try:
            for chunk in self._chunks:
                held += chunk
                yield held[:-1]
                held = held[-1:]
        except GeneratorExit:
            raise
        except BaseException as failure:
            self._failure = failure
            raise
        yield held


def has_no_columns(layout: Layout, names: list[str], rows: int) -> bool:
    """Whether the one column stands in for none, because neither a header nor a row names any."""
    is_named = layout.has_names or layout.format in ("parquet", "arrow")
    return rows == 0 and names == ["value"] and not is_named


def arrow_to_pandas(table: pyarrow.Table, layout: Layout) -> pandas.DataFrame:
    """The frame has the shape that pandas' own reader of the format gives: row names are the index,
    the arrays of JSON are lists, and whole numbers beside nulls are floats, unless that would
    round any."""
    import pandas
    import pyarrow.compute

    frame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pyarrow.types.is_integer(column.type) and 0 < column.null_count < len(column):
            ends = pyarrow.compute.min_max(column).as_py().values()
            if max(map(abs, ends)) > _EXACT_IN_DOUBLE and name in frame:
                kind = "Int64" if pyarrow.types.is_signed_integer(column.type) else "UInt64"
                frame[name] = pandas.array(column.to_pylist(), dtype=kind)
        elif pyarrow.types.is_nested(column.type) and layout.format in ("jsonl", "json"):
            frame[name] = pandas.Series(column.to_pylist(), dtype=object)
    if layout.has_row_names and "" in frame:
        frame = frame.set_index("").rename_axis(None)
    return cast("pandas.DataFrame", frame)


def to_pandas(stream: io.BufferedReader, layout: Layout, given: dict[str, Any]) -> pandas.DataFrame:
    import pandas

    if not stream.peek(1):
        return pandas.DataFrame()
    if layout.format in ("jsonl", "json"):
        detected: dict[str, Any] = {"lines": True, "encoding": layout.encoding}
        return cast("pandas.DataFrame", pandas.read_json(stream, **detected | given))
    detected = {
        "sep": layout.delimiter,
        "quotechar": layout.quote or '"',
        "quoting": csv.QUOTE_MINIMAL if layout.quote else csv.QUOTE_NONE,
        "escapechar": layout.escape,
        "skipinitialspace": layout.skips_spaces,
        "encoding": layout.encoding,
        "header": 0 if layout.has_names else None,
    }
    if layout.has_row_names:
        detected["index_col"] = None if "usecols" in given else 0
    elif layout.has_names and (layout.columns or 0) > len(layout.names):
        # pandas would take the first cells for row names, and move every name one column along.
        detected["index_col"] = False
    return cast("pandas.DataFrame", pandas.read_csv(stream, **detected | given))


def to_polars(stream: io.BufferedReader, layout: Layout, given: dict[str, Any]) -> polars.DataFrame:
    import polars

    if not stream.peek(1):
        return polars.DataFrame()
    if layout.format in ("jsonl", "json"):
        return polars.read_ndjson(_utf8(stream, layout), **given)
    detected: dict[str, Any] = {"separator": layout.delimiter, "has_header": layout.has_names}
    if layout.escape is None and not layout.skips_spaces:
        detected |= {"quote_char": layout.quote, "eol_char": layout.newline[-1]}
        return polars.read_csv(_utf8(stream, layout), **detected | given)
    # Polars knows no escape character, and no spaces before a quote.
    return polars.read_csv(_in_standard_quoting(stream, layout), **detected | given)


def to_arrow(stream: io.BufferedReader, layout: Layout, given: dict[str, Any]) -> pyarrow.Table:
    import pyarrow
    import pyarrow.csv
    import pyarrow.json

    if not stream.peek(1):
        return pyarrow.table({})
    if layout.format in ("jsonl", "json"):
        source = stream if layout.encoding == "utf-8" else io.BytesIO(_utf8(stream, layout))
        return pyarrow.json.read_json(source, **given)
    table: io.BufferedIOBase = stream
    if layout.skips_spaces:
        # Arrow knows no spaces before a quote.
        table = io.BytesIO(_in_standard_quoting(stream, layout))
        layout = layout._replace(encoding="utf-8", escape=None, quote='"')
    detected = {
        "read_options": pyarrow.csv.ReadOptions(
            encoding=layout.encoding, autogenerate_column_names=not layout.has_names
        ),
        "parse_options": pyarrow.csv.ParseOptions(
            delimiter=layout.delimiter,
            quote_char=layout.quote or False,
            escape_char=layout.escape or False,
            newlines_in_values=True,
        ),
    }
    return pyarrow.csv.read_csv(table, **detected | given)


def _in_standard_quoting(stream: io.BufferedReader, layout: Layout) -> bytes:
    """The rows written anew, in UTF-8 and with the quotes of RFC 4180."""
    text = io.StringIO()
    rows = layout.rows(io.TextIOWrapper(stream, layout.encoding, newline=""))
    csv.writer(text, delimiter=layout.delimiter or ",").writerows(rows)
    return text.getvalue().encode()


def _utf8(stream: io.BufferedReader, layout: Layout) -> bytes:
    data = stream.read()
    return data if layout.encoding == "utf-8" else data.decode(layout.encoding).encode()
