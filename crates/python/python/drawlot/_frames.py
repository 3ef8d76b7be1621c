"""Hands a table or JSON Lines to the readers of pandas, Polars and Arrow.

Each stream starts at the column names, because the three count title lines in different ways.
"""

from __future__ import annotations

import csv
import io
from typing import TYPE_CHECKING, Any, cast

from drawlot._layout import Layout

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow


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
