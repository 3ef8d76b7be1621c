"""Parquet files that no usual writer makes, put together byte by byte."""

import numpy as np


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def thrift(fields):
    """A structure in the compact protocol. A field's number leads to its type and value."""

    def encoded(code, value):
        if code == 9:
            inner, items = value
            body = b"".join(encoded(inner, item) for item in items)
            return bytes([0xF0 | inner]) + varint(len(items)) + body
        if code == 8:
            return varint(len(value)) + value
        return thrift(value) if code == 12 else varint(2 * value)

    parts = (bytes([own[0]]) + varint(2 * at) + encoded(*own) for at, own in fields.items())
    return b"".join(parts) + b"\0"


def write_straddling(path, lists, page_len):
    """Lists of integers in pages of `page_len` values, cut within rows as old writers do."""
    entries = [(at > 0, value) for own in lists for at, value in enumerate(own or [None])]
    pages = b""
    for start in range(0, len(entries), page_len):
        page = entries[start : start + page_len]
        body = b""
        for levels in [[level for level, _ in page], [value is not None for _, value in page]]:
            packed = np.packbits(levels, bitorder="little").tobytes()
            packed = varint(len(packed) << 1 | 1) + packed
            body += len(packed).to_bytes(4, "little") + packed
        body += np.array([value for _, value in page if value is not None], "<i8").tobytes()
        details = {1: (5, len(page)), 2: (5, 0), 3: (5, 3), 4: (5, 3)}
        pages += thrift({1: (5, 0), 2: (5, len(body)), 3: (5, len(body)), 5: (12, details)}) + body
    size, rows = (6, len(pages)), (6, len(lists))
    chunk = {1: (5, 2), 2: (9, (5, [0, 3])), 3: (9, (8, [b"list"])), 4: (5, 0)}
    chunk |= {5: (6, len(entries)), 6: size, 7: size, 9: (6, 4)}
    group = {1: (9, (12, [{2: (6, 4), 3: (12, chunk)}])), 2: size, 3: rows}
    schema = [{4: (8, b"schema"), 5: (5, 1)}, {1: (5, 2), 3: (5, 2), 4: (8, b"list")}]
    footer = thrift({1: (5, 1), 2: (9, (12, schema)), 3: rows, 4: (9, (12, [group]))})
    path.write_bytes(b"PAR1" + pages + footer + len(footer).to_bytes(4, "little") + b"PAR1")
