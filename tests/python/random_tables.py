"""Random Arrow tables and pyarrow settings, each made from a seed, and an exact comparison."""

import decimal
import random
import struct

import pyarrow as pa

# Every writer can store these.
COMMON = [pa.bool_(), pa.int8(), pa.int16(), pa.int32(), pa.int64(), pa.float32(), pa.float64()]
COMMON += [pa.string(), pa.binary(), pa.date32(), pa.timestamp("us"), pa.timestamp("us", "UTC")]
COMMON += [pa.decimal128(7, 2), pa.decimal128(18, 0), pa.decimal128(38, 11)]
# So can all but Spark.
USUAL = [*COMMON, pa.uint8(), pa.uint16(), pa.uint32(), pa.uint64(), pa.time64("us")]
USUAL += [pa.timestamp("ms"), pa.timestamp("ns"), pa.timestamp("us", "Asia/Tokyo")]
ALL = [*USUAL, pa.float16(), pa.binary(5), pa.large_string(), pa.decimal256(60, 30), pa.null()]
ALL += [pa.time32("ms"), pa.time64("ns"), pa.duration("ms"), pa.timestamp("ns", "UTC")]

CODECS = ["none", "snappy", "gzip", "brotli", "lz4", "zstd"]
ENCODINGS = {
    "BOOLEAN": ["PLAIN", "RLE"],
    "INT32": ["PLAIN", "DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT"],
    "INT64": ["PLAIN", "DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT"],
    "INT96": ["PLAIN"],
    "FLOAT": ["PLAIN", "BYTE_STREAM_SPLIT"],
    "DOUBLE": ["PLAIN", "BYTE_STREAM_SPLIT"],
    "BYTE_ARRAY": ["PLAIN", "DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY"],
    "FIXED_LEN_BYTE_ARRAY": ["PLAIN", "DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"],
}

PIECES = ["ash", "birch", "café", "Ω", "🌲", " ", ",", '"', "\n", "\r", "\t", "\\", "\x01", "null"]
ODD_FLOATS = [0.0, -0.0, 7.0, 0.1, float("nan"), float("inf"), float("-inf")]
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def random_field(rng, name, scalars, depth):
    shape = rng.choice(["scalar", "scalar", "scalar", "list", "struct", "map"]) if depth else ""
    if shape == "list":
        kind = pa.list_(random_field(rng, "element", scalars, depth - 1))
    elif shape == "struct":
        names = "abc"[: rng.randint(1, 3)]
        kind = pa.struct([random_field(rng, name, scalars, depth - 1) for name in names])
    elif shape == "map":
        key = rng.choice([pa.string(), pa.int32()])
        kind = pa.map_(key, random_field(rng, "value", scalars, depth - 1))
    else:
        kind = rng.choice(scalars)
    return pa.field(name, kind, nullable=kind == pa.null() or rng.random() < 0.75)


def random_scalar(rng, kind):
    def between(least, most):
        small = max(least, min(most, rng.randint(-99, 99)))
        return rng.choice([least, most, small, small, *[rng.randint(least, most)] * 4])

    types = pa.types
    if types.is_null(kind):
        return None
    if types.is_boolean(kind):
        return rng.random() < 0.5
    if types.is_signed_integer(kind) or types.is_duration(kind):
        return between(-(2 ** (kind.bit_width - 1)), 2 ** (kind.bit_width - 1) - 1)
    if types.is_unsigned_integer(kind):
        return between(0, 2**kind.bit_width - 1)
    if types.is_floating(kind):
        code = {16: "e", 32: "f", 64: "d"}[kind.bit_width]
        (number,) = struct.unpack(code, rng.randbytes(kind.byte_width))
        return rng.choice(ODD_FLOATS) if rng.random() < 0.2 else number
    if types.is_decimal(kind):
        most = 10**kind.precision - 1
        return decimal.Decimal(f"{between(-most, most)}e-{kind.scale}")
    if types.is_date(kind):
        return between(-25_000, 2_932_896)
    if types.is_time(kind):
        return between(0, 86_400 * PER_SECOND[kind.unit] - 1)
    if types.is_timestamp(kind):
        return between(-2 * 10**9 * PER_SECOND[kind.unit], 9 * 10**9 * PER_SECOND[kind.unit])
    if types.is_fixed_size_binary(kind):
        return rng.randbytes(kind.byte_width)
    if types.is_binary(kind):
        return rng.choice([b"", b"\xff" * 70]) + rng.randbytes(rng.randrange(12))
    return "".join(rng.choices(PIECES, k=rng.choice([0, 1, 2, 5, 40])))


def value_maker(rng, field):
    """A function that gives the field's next value. Some fields repeat a few, and some are null."""
    kind = field.type
    nulls = rng.choice([0, 0.02, 0.3, 0.3, 0.95]) if field.nullable else 0
    lengths = rng.choice([[0, 1, 2], [0, 1, 3, 9], [2]])
    if pa.types.is_map(kind):
        key, item = value_maker(rng, kind.key_field), value_maker(rng, kind.item_field)

        def make():
            return list({key(): item() for _ in range(rng.choice(lengths))}.items())
    elif pa.types.is_list(kind):
        item = value_maker(rng, kind.value_field)

        def make():
            return [item() for _ in range(rng.choice(lengths))]
    elif pa.types.is_struct(kind):
        makers = {inner.name: value_maker(rng, inner) for inner in kind}

        def make():
            return {name: maker() for name, maker in makers.items()}
    else:
        pool = [random_scalar(rng, kind) for _ in range(rng.choice([1, 5, 300, 300]))]

        def make():
            return rng.choice(pool)

    return lambda: None if rng.random() < nulls else make()


def table_of(rng, fields, rows):
    """These fields after `id`, which numbers the rows."""
    columns = [pa.array(range(rows), pa.int64())]
    for field in fields:
        make = value_maker(rng, field)
        columns.append(pa.array([make() for _ in range(rows)], field.type))
    return pa.table(columns, schema=pa.schema([("id", pa.int64()), *fields]))


def random_table(seed, scalars=ALL):
    rng = random.Random(seed)
    fields = [random_field(rng, f"c{at}", scalars, 3) for at in range(rng.randint(3, 7))]
    return table_of(rng, fields, rng.choice([1, 40, 700, 700, 1500]))


def flat_table(seed, rows, scalars=ALL):
    """A column of each type."""
    rng = random.Random(seed)
    columns = {"id": pa.array(range(rows), pa.int64())}
    for at, kind in enumerate(scalars):
        values = [None if rng.random() < 0.1 else random_scalar(rng, kind) for _ in range(rows)]
        columns[f"c{at}"] = pa.array(values, kind)
    return pa.table(columns)


def random_settings(seed):
    """Arguments for `pyarrow.parquet.write_table`."""
    rng = random.Random(f"settings {seed}")
    return {
        "compression": CODECS[seed % len(CODECS)],
        "data_page_version": rng.choice(["1.0", "2.0"]),
        "data_page_size": rng.choice([1, 300, 1 << 20]),
        "write_batch_size": rng.choice([3, 50, 1024]),
        "row_group_size": rng.choice([97, 500, 10**6]),
        "dictionary_pagesize_limit": rng.choice([100, 1 << 20]),
        "use_dictionary": rng.random() < 0.6,
        "write_page_index": rng.random() < 0.5,
        "write_page_checksum": rng.random() < 0.5,
        "write_statistics": rng.random() < 0.7,
        "store_schema": rng.random() < 0.7,
        "store_decimal_as_integer": rng.random() < 0.5,
        "use_compliant_nested_type": rng.random() < 0.7,
        "use_deprecated_int96_timestamps": rng.random() < 0.25,
    }


def as_bits(array):
    """The array with integers for its floats, so that NaN equals NaN, and -0.0 differs from 0.0."""

    def of_field(field):
        return field.with_type(of_type(field.type))

    def of_type(kind):
        if pa.types.is_floating(kind):
            return {16: pa.uint16(), 32: pa.uint32(), 64: pa.uint64()}[kind.bit_width]
        if pa.types.is_map(kind):
            return pa.map_(of_field(kind.key_field), of_field(kind.item_field))
        if pa.types.is_list(kind):
            return pa.list_(of_field(kind.value_field))
        if pa.types.is_large_list(kind):
            return pa.large_list(of_field(kind.value_field))
        if pa.types.is_struct(kind):
            return pa.struct([of_field(field) for field in kind])
        return kind

    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = of_type(array.type)
    return array if kind == array.type else array.view(kind)


def assert_same(found, expected):
    """The same names, types, nullability and values, bit for bit."""
    assert found.schema == expected.schema
    assert found.num_rows == expected.num_rows
    for name, own, other in zip(found.column_names, found.columns, expected.columns, strict=True):
        own, other = as_bits(own.combine_chunks()), as_bits(other.combine_chunks())
        assert own.equals(other), f"{name}: {own.diff(other)[:1000]}"
