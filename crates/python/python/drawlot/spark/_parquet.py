"""Makes a DataFrame of the rows of Parquet, with the types that Spark's own reader gives them.

Each executor writes its rows to a temporary Parquet file, and hands that to Spark through Arrow.
The driver learns the types from a file of no rows, so Spark need not be able to reach the inputs.
"""

from __future__ import annotations

import datetime
import functools
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import pyarrow
import pyarrow.compute
import pyarrow.parquet
from pyarrow import types as arrow
from pyspark.sql import types as sql

from drawlot import _messages, _native
from drawlot.spark import _tasks
from drawlot.spark._partitions import Partitions
from drawlot.spark._plan import Load, Task
from drawlot.spark._tasks import Keywords

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_SPARK_SCHEMA_KEY = b"org.apache.spark.sql.parquet.row.metadata"
_MOST_DECIMAL_DIGITS = 38
_BATCH_ROWS = 4096
# From these on, the calendar of Spark 2 agrees with Parquet's in every time zone.
_FIRST_SURE_DATE = datetime.date(1582, 10, 15)
_FIRST_SURE_TIME = datetime.datetime(1900, 1, 1, tzinfo=datetime.timezone.utc)

# What a column seems to be without the schema that Spark stores, by the class of its type there.
_STORED_AS: dict[str, tuple[type[sql.DataType], ...]] = {
    "StringType": (sql.StringType,),
    "CharType": (sql.StringType,),
    "VarcharType": (sql.StringType,),
    "TimeType": (sql.StringType,),
    "NullType": (sql.IntegerType,),
    "YearMonthIntervalType": (sql.IntegerType,),
    "DayTimeIntervalType": (sql.LongType,),
    "TimestampType": (sql.TimestampType, sql.TimestampNTZType),
    "TimestampNTZType": (sql.TimestampType, sql.TimestampNTZType),
    "VariantType": (sql.StructType,),
}

# Spark has no unsigned integers and no halves, so each gets the next type that holds its values.
_SIMPLE_TYPES: dict[pyarrow.DataType, sql.DataType] = {
    pyarrow.null(): sql.IntegerType(),
    pyarrow.bool_(): sql.BooleanType(),
    pyarrow.int8(): sql.ByteType(),
    pyarrow.int16(): sql.ShortType(),
    pyarrow.int32(): sql.IntegerType(),
    pyarrow.int64(): sql.LongType(),
    pyarrow.uint8(): sql.ShortType(),
    pyarrow.uint16(): sql.IntegerType(),
    pyarrow.uint32(): sql.LongType(),
    pyarrow.uint64(): sql.DecimalType(20, 0),
    pyarrow.float16(): sql.FloatType(),
    pyarrow.float32(): sql.FloatType(),
    pyarrow.float64(): sql.DoubleType(),
}


def to_dataframe(
    spark: SparkSession, partitions: Partitions, task: Task, request: Keywords, options: Keywords
) -> DataFrame:
    """Any `task` of the sample serves to find the types."""
    with _extracted(Load(task._replace(portions=[])), request, options) as empty:
        schema = _spark_schema(empty)
    # Spark says which Arrow types it expects for these, since they depend on its settings.
    expected = spark.createDataFrame([], schema).limit(0).toArrow().schema
    read = functools.partial(_batches, schema=expected, request=request, options=options)
    return partitions.to_dataframe(read, schema)


@contextmanager
def _extracted(
    load: Load, request: Keywords, options: Keywords
) -> Iterator[pyarrow.parquet.ParquetFile]:
    """The partition's rows, in a file that lasts as long as the context does."""
    with tempfile.TemporaryDirectory(prefix="drawlot-", dir=options.get("temp_dir")) as directory:
        path = os.path.join(directory, "rows.parquet")
        for text in _tasks.write(load, path, request, options)["warnings"]:
            _messages.warn(text)
        # In Arrow's default of nanoseconds, INT96 would overflow outside the years 1677 to 2262.
        file = pyarrow.parquet.ParquetFile(path, coerce_int96_timestamp_unit="us")
    # The open file has no name now, so an executor that is killed leaves nothing behind.
    with file:
        yield file


def _batches(
    load: Load, schema: pyarrow.Schema, request: Keywords, options: Keywords
) -> Iterator[pyarrow.RecordBatch]:
    """Runs on an executor, and gives the partition's rows in the types of `schema`."""
    with _extracted(load, request, options) as file:
        metadata = file.metadata.metadata or {}
        # Arrow cannot read a nested dictionary column across row groups.
        for group in range(file.num_row_groups):
            for batch in file.iter_batches(_BATCH_ROWS, [group], use_threads=False):
                columns = [
                    _convert(column, field, metadata)
                    for column, field in zip(batch.columns, schema, strict=True)
                ]
                yield pyarrow.RecordBatch.from_arrays(columns, schema=schema)


def _convert(
    column: pyarrow.Array, field: pyarrow.Field, metadata: dict[bytes, bytes]
) -> pyarrow.Array:
    """The only loss that this allows is that of nanoseconds."""
    options = pyarrow.compute.CastOptions(field.type, allow_time_truncate=True)
    try:
        column = _without_views(column).cast(options=options)
    except pyarrow.ArrowInvalid as error:
        raise ValueError(
            f"{field.name} has a value that Spark cannot hold ({error}); leave it out with columns="
        ) from None
    if _needs_rebasing(column, metadata):
        raise _only_spark_reads(f"{field.name} has an early date or time in Spark's old calendar")
    return column


def _without_views(array: pyarrow.Array) -> pyarrow.Array:
    """Arrow's own cast of a list view to a list gives wrong offsets."""
    if isinstance(array, pyarrow.ExtensionArray):
        return _without_views(array.storage)
    if not arrow.is_nested(array.type) or "list_view<" not in str(array.type):
        return array
    mask = array.is_null()
    if arrow.is_struct(array.type):
        children = [_without_views(child) for child in array.flatten()]
        return pyarrow.StructArray.from_arrays(children, [f.name for f in array.type], mask=mask)
    if arrow.is_map(array.type):
        keys, items = _without_views(array.keys), _without_views(array.items)
        return pyarrow.MapArray.from_arrays(array.offsets, keys, items, mask=mask)
    lengths = pyarrow.compute.list_value_length(array).fill_null(0).cast("int64")
    offsets = pyarrow.concat_arrays([pyarrow.array([0]), pyarrow.compute.cumulative_sum(lengths)])
    return pyarrow.LargeListArray.from_arrays(offsets, _without_views(array.flatten()), mask=mask)


def _needs_rebasing(array: pyarrow.Array, metadata: dict[bytes, bytes]) -> bool:
    """Spark 2, and later ones on request, write Julian days, which only Spark's reader corrects."""
    old_dates, old_int96 = _native.old_calendars(list(metadata.items()))
    if not (old_dates or old_int96):
        return False
    for leaf in _leaves(array):
        if arrow.is_date(leaf.type) and old_dates:
            first = pyarrow.scalar(_FIRST_SURE_DATE, leaf.type)
        elif arrow.is_timestamp(leaf.type) and leaf.type.tz:
            first = pyarrow.scalar(_FIRST_SURE_TIME, leaf.type)
        else:
            continue
        if pyarrow.compute.less(leaf, first).true_count:
            return True
    return False


def _leaves(array: pyarrow.Array) -> list[pyarrow.Array]:
    if arrow.is_map(array.type):
        children = [array.keys, array.items]
    elif arrow.is_struct(array.type):
        children = array.flatten()
    elif arrow.is_list(array.type):
        children = [array.flatten()]
    else:
        return [array]
    return [leaf for child in children for leaf in _leaves(child)]


def _only_spark_reads(fact: str) -> ValueError:
    return ValueError(
        f"{fact}, which Arrow cannot hand to Spark; "
        "leave it out with columns=, or use to_files and let Spark read those"
    )


def _spark_schema(file: pyarrow.parquet.ParquetFile) -> sql.StructType:
    """The file's columns, any of which may be null.

    The schema that Spark has stored wins where it still fits. Other writers carry it along
    unchanged when they add, drop, reorder or convert columns.
    """
    leaves = [file.schema.column(number) for number in range(len(file.schema))]
    _refuse_shredded_variants([leaf.path for leaf in leaves])
    stored = {}
    if text := (file.metadata.metadata or {}).get(_SPARK_SCHEMA_KEY):
        stored = {own.name: own for own in sql.StructType.fromJson(json.loads(text)).toNullable()}
    fields = []
    for found in _struct(file.schema_arrow, (leaf.physical_type for leaf in leaves)):
        own = stored.get(found.name, found)
        fields.append(own if _fits(own.dataType, found.dataType) else found)
        if _has_months(fields[-1].dataType):
            raise _only_spark_reads(f"{found.name} has an interval of years or months")
    return sql.StructType(fields)


def _fits(stored: sql.DataType, found: sql.DataType) -> bool:
    """Whether Spark would have written the type `stored` as what was `found`."""
    if isinstance(stored, sql.UserDefinedType):
        return _fits(stored.sqlType(), found)
    if isinstance(stored, sql.StructType) and isinstance(found, sql.StructType):
        return stored.names == found.names and all(map(_fits, _inner(stored), _inner(found)))
    if _inner(stored):
        return type(stored) is type(found) and all(map(_fits, _inner(stored), _inner(found)))
    return stored == found or isinstance(found, _STORED_AS.get(type(stored).__name__, ()))


def _has_months(kind: sql.DataType) -> bool:
    return isinstance(kind, sql.YearMonthIntervalType) or any(map(_has_months, _inner(kind)))


def _inner(kind: sql.DataType) -> list[sql.DataType]:
    if isinstance(kind, sql.StructType):
        return [field.dataType for field in kind]
    if isinstance(kind, sql.MapType):
        return [kind.keyType, kind.valueType]
    return [kind.elementType] if isinstance(kind, sql.ArrayType) else []


def _refuse_shredded_variants(paths: list[str]) -> None:
    """Only Spark's reader puts these together again. A cast would drop their typed parts."""
    for path in paths:
        column, is_typed, _ = path.partition(".typed_value")
        if is_typed and f"{column}.metadata" in paths:
            raise _only_spark_reads(f"{column} is a shredded variant")


def _struct(fields: Iterable[pyarrow.Field], physical: Iterator[str]) -> sql.StructType:
    return sql.StructType(
        [sql.StructField(field.name, _spark_type(field.type, physical)) for field in fields]
    )


def _spark_type(kind: pyarrow.DataType, physical: Iterator[str]) -> sql.DataType:
    """`physical` gives the Parquet type of each leaf in turn, since Arrow's types hide INT96."""
    if isinstance(kind, pyarrow.BaseExtensionType):
        return _spark_type(kind.storage_type, physical)
    if arrow.is_dictionary(kind):
        return _spark_type(kind.value_type, physical)
    if arrow.is_struct(kind):
        return _struct(kind, physical)
    if arrow.is_map(kind):
        key = _spark_type(kind.key_type, physical)
        return sql.MapType(key, _spark_type(kind.item_type, physical))
    if arrow.is_nested(kind):
        return sql.ArrayType(_spark_type(kind.value_type, physical))
    return sql.TimestampType() if next(physical) == "INT96" else _leaf_type(kind)


def _leaf_type(kind: pyarrow.DataType) -> sql.DataType:
    if kind in _SIMPLE_TYPES:
        return _SIMPLE_TYPES[kind]
    if arrow.is_timestamp(kind):
        return sql.TimestampType() if kind.tz else sql.TimestampNTZType()
    if arrow.is_date(kind):
        return sql.DateType()
    if arrow.is_duration(kind):
        return sql.LongType()
    if arrow.is_decimal(kind) and kind.precision <= _MOST_DECIMAL_DIGITS:
        return sql.DecimalType(kind.precision, kind.scale)
    # Times of day and long decimals become strings, since Spark has no type for them.
    return sql.BinaryType() if "binary" in str(kind) else sql.StringType()
