"""Makes a DataFrame of the rows of Parquet, with the types that Spark's own reader gives them.

Each executor writes its rows to a temporary Parquet file, and hands that to Spark through Arrow.
The driver learns the types from a file of no rows, so Spark need not be able to reach the inputs.
"""

from __future__ import annotations

import functools
import json
import os
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import pyarrow
import pyarrow.parquet
from pyarrow import types as arrow
from pyspark.sql import types as sql

from drawlot.spark import _tasks
from drawlot.spark._plan import Task
from drawlot.spark._tasks import Keywords

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_SPARK_SCHEMA_KEY = b"org.apache.spark.sql.parquet.row.metadata"
_MOST_DECIMAL_DIGITS = 38
_BATCH_ROWS = 4096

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
    spark: SparkSession, tasks: list[Task], request: Keywords, options: Keywords
) -> DataFrame:
    with _extracted(tasks[0]._replace(portions=[]), request, options) as empty:
        schema = _spark_schema(empty)
    # Spark says which Arrow types it expects for these, since they depend on its settings.
    expected = spark.createDataFrame([], schema).limit(0).toArrow().schema
    # Each partition starts as one row that holds its task, so no executor is sent all the tasks.
    rows = spark.sparkContext.parallelize([(pickle.dumps(task),) for task in tasks], len(tasks))
    read = functools.partial(_batches, schema=expected, request=request, options=options)
    return spark.createDataFrame(rows, "task binary").mapInArrow(read, schema)


@contextmanager
def _extracted(
    task: Task, request: Keywords, options: Keywords
) -> Iterator[pyarrow.parquet.ParquetFile]:
    """The task's rows, in a file that lasts as long as the context does."""
    with tempfile.TemporaryDirectory(prefix="drawlot-", dir=options.get("temp_dir")) as directory:
        path = os.path.join(directory, "rows.parquet")
        _tasks.write(task, path, request, options)
        # In Arrow's default of nanoseconds, INT96 would overflow outside the years 1677 to 2262.
        file = pyarrow.parquet.ParquetFile(path, coerce_int96_timestamp_unit="us")
    # The open file has no name now, so an executor that is killed leaves nothing behind.
    with file:
        yield file


def _batches(
    tasks: Iterable[pyarrow.RecordBatch],
    schema: pyarrow.Schema,
    request: Keywords,
    options: Keywords,
) -> Iterator[pyarrow.RecordBatch]:
    """Runs on an executor, and gives the rows of each pickled task in the types of `schema`."""
    for pickled in (cell for batch in tasks for cell in batch["task"].to_pylist()):
        with _extracted(pickle.loads(pickled), request, options) as file:
            # Arrow cannot read a nested dictionary column across row groups.
            for group in range(file.num_row_groups):
                for batch in file.iter_batches(_BATCH_ROWS, [group], use_threads=False):
                    # The only loss that this allows is that of nanoseconds.
                    columns = [
                        column.cast(field.type, safe=False)
                        for column, field in zip(batch.columns, schema, strict=True)
                    ]
                    yield pyarrow.RecordBatch.from_arrays(columns, schema=schema)


def _spark_schema(file: pyarrow.parquet.ParquetFile) -> sql.StructType:
    """As in Spark's reader, the schema that Spark has stored wins, and anything may be null."""
    leaves = [file.schema.column(number) for number in range(len(file.schema))]
    _refuse_shredded_variants([leaf.path for leaf in leaves])
    if stored := (file.metadata.metadata or {}).get(_SPARK_SCHEMA_KEY):
        return sql.StructType.fromJson(json.loads(stored)).toNullable()
    return _struct(file.schema_arrow, (leaf.physical_type for leaf in leaves))


def _refuse_shredded_variants(paths: list[str]) -> None:
    """Only Spark's reader puts these together again. A cast would drop their typed parts."""
    for path in paths:
        column, is_typed, _ = path.partition(".typed_value")
        if is_typed and f"{column}.metadata" in paths:
            raise ValueError(
                f"{column} is a shredded variant, which Arrow cannot hand to Spark; "
                "leave it out with columns=, or use to_files and let Spark read those"
            )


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
