"""Filters, computed columns and counts by group. The reference for what matches is DuckDB."""

import datetime
import decimal
import json
import random

import duckdb
import pyarrow
import pyarrow.parquet as pq
import pytest

import drawlot
import drawlot.spark
import random_expressions


def matching(path, condition, **options):
    return [
        int(row["_position"])
        for row in drawlot.count(path, where=condition, by="_position", **options)
    ]


def in_duckdb(connection, condition):
    return [
        row[0]
        for row in connection.sql(f"SELECT id FROM rows WHERE {condition} ORDER BY id").fetchall()
    ]


def connected(table):
    connection = duckdb.connect()
    connection.from_arrow(table).create("rows")
    return connection


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet"])
@pytest.mark.parametrize("seed", range(3))
def test_random_expressions_match_the_rows_that_duckdb_finds(tmp_path, kind, seed):
    chance, path = random.Random(seed), tmp_path / f"t.{kind}"
    table = random_expressions.table(chance, 300)
    connection = connected(table)
    if kind == "csv":
        connection.sql(f"COPY (SELECT * EXCLUDE (list, point) FROM rows) TO '{path}'")
    elif kind == "jsonl":
        # Null is written as such in every other row, and is left out of the rest.
        rows = (
            {name: value for name, value in row.items() if value is not None or row["id"] % 2}
            for row in table.to_pylist()
        )
        path.write_text("".join(json.dumps(row, default=str) + "\n" for row in rows))
    else:
        pq.write_table(table, path, row_group_size=100, max_rows_per_page=20, write_page_index=True)
    expressions, misses, telling = random_expressions.Expressions(chance, kind != "csv"), [], 0
    for _ in range(400):
        condition = expressions.make("c", chance.randint(1, 4))
        expected = in_duckdb(connection, condition)
        telling += 0 < len(expected) < len(table)
        try:
            found = sorted(matching(path, condition))
        except ValueError as error:
            found = error
        if found != expected:
            misses.append(
                (condition, found if isinstance(found, Exception) else {*found} ^ {*expected})
            )
    assert not misses, sorted(misses, key=lambda miss: len(miss[0]))[:5]
    assert telling > 150, "too many conditions hold for all the rows or for none"


NAN = float("nan")
LONG = "z" * 100
HAZARDS = {
    "nan": (
        pyarrow.array([1.0, NAN, 2.0, 3.0, NAN, NAN, -0.0, 0.0, None, None, float("inf"), 5.0]),
        ["v > 100", "NOT v <= 2", "v <> 1", "v = 0", "v < 0", "v IS NULL", "v NOT BETWEEN 1 AND 3"],
    ),
    "long texts": (
        pyarrow.array(
            [LONG * 50 + end for end in "abcdef"]
            + [LONG + end for end in "aé"]
            + ["", "é", "a", None]
        ),
        [
            f"v > '{LONG}'",
            f"v = '{LONG}é'",
            f"v >= '{LONG * 50}e'",
            "v > 'z'",
            "v < 'b'",
            "v IN ('é', '')",
        ],
    ),
    "unsigned": (
        pyarrow.array([0, 2**64 - 1, 5, 2**63, 2**63 - 1, 2**63 + 1, 7, 8], pyarrow.uint64()),
        ["v > 10", "v = 9223372036854775808", "v < 6", "v IN (18446744073709551615, 7)", "v > -1"],
    ),
    "small unsigned": (
        pyarrow.array([0, 2**32 - 1, 2**31, 2**31 + 1], pyarrow.uint32()),
        ["v > 2147483648", "v < 1"],
    ),
    "decimals": (
        pyarrow.array(
            [decimal.Decimal(n) / 4 for n in (-9, 1, 2, 3, -2, -1)], pyarrow.decimal128(20, 2)
        ),
        ["v < 0", "v = 0.5", "v > -0.3"],
    ),
    "times": (
        pyarrow.array(
            [datetime.datetime(1969 + n, 6, 1, n) for n in range(6)], pyarrow.timestamp("ms")
        ),
        [
            "v < '1970-01-01'",
            "v = '1971-06-01 02:00:00'",
            "v > '1972-06-01T03:00:00'",
            "v::DATE = '1973-06-01'",
        ],
    ),
}
LAYOUTS = {
    "row groups": {"row_group_size": 2},
    "pages": {"max_rows_per_page": 2, "write_page_index": True, "use_dictionary": False},
    "no statistics": {"row_group_size": 2, "write_statistics": False},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("hazard", HAZARDS)
def test_pruning_never_changes_a_sample(tmp_path, hazard, layout):
    values, conditions = HAZARDS[hazard]
    table, path = pyarrow.table({"id": range(len(values)), "v": values}), tmp_path / "t.parquet"
    pq.write_table(table, path, **LAYOUTS[layout])
    connection = connected(table)
    for condition in conditions:
        assert sorted(matching(path, condition)) == in_duckdb(connection, condition), condition
        # A scan that is asked for prunes nothing.
        pruned, whole = (
            list(drawlot.shuffle(path, where=condition, seed=1, access=access))
            for access in ("auto", "scan")
        )
        assert pruned == whole


def test_the_calls_give_what_the_command_gives(cli, table, tmp_path):
    keywords = {"where": "odd AND weight > 500", "let": {"odd": "id % 2 = 1"}}
    flags = ["--where", keywords["where"], "--let", "odd=id % 2 = 1", table]
    drawn = drawlot.sample(table, 30, seed=3, **keywords)
    assert drawn.header + b"".join(drawn) == cli("sample", "-n", 30, "-s", 3, *flags)
    drawlot.split(table, {tmp_path / "a.csv": 30, tmp_path / "b.csv": "rest"}, seed=3, **keywords)
    assert (tmp_path / "a.csv").read_bytes() == cli("sample", "-n", 30, "-s", 3, *flags)
    assert drawlot.count(table, **keywords) == int(cli("count", *flags))
    query = f"""SELECT "group", count(*) AS count, sum(weight)::BIGINT AS sum FROM '{table}'
        WHERE id % 2 = 1 AND weight > 500 GROUP BY 1 ORDER BY 1"""
    expected = duckdb.sql(query).to_arrow_table().to_pylist()
    assert drawlot.count(table, by="group", sum="weight", **keywords) == expected


def test_the_shards_of_a_shuffle_join_to_the_whole(indexed):
    for keywords in [{"seed": 3}, {"seed": 3, "where": "weight > 500"}]:
        shards = [list(drawlot.shuffle(indexed, shard=(at, 3), **keywords)) for at in range(3)]
        assert all(shards)
        assert [*shards[0], *shards[1], *shards[2]] == list(drawlot.shuffle(indexed, **keywords))


DESIGNS = [
    {"num": 40},
    {"num": 40, "replace": True},
    {"fraction": "3%"},
    {"probability": 0.03},
    {"total": 9000, "measure": "next"},
    {"num": 1, "key": "_file"},
    {"num": 2, "key": "text"},
]


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_spark_draws_the_same_matches(spark, partitioned, design):
    keywords = {
        "where": "flag AND city <> 'a' OR _row < 9",
        "let": {"next": "_position + 1"},
        "seed": 3,
    }
    expected = drawlot.sample(partitioned, **design, **keywords).to_arrow()["id"].to_pylist()
    frame = drawlot.spark.sample(
        spark, partitioned, **design, **keywords, partitions=3
    ).to_dataframe()
    assert expected
    assert [row["id"] for row in frame.select("id").collect()] == expected


def test_spark_filters_parts_of_text_files(spark, table, indexed):
    inputs = [table, indexed]
    keywords = {
        "where": f"_row % 100 = id % 100 AND weight > 900 "
        f"AND (_input = '{table}' OR _position % 2 = 0)"
    }
    expected = list(drawlot.sample(inputs, 50, seed=3, **keywords))
    assert (
        drawlot.spark.sample(spark, inputs, 50, seed=3, partitions=5, **keywords).to_rdd().collect()
        == expected
    )
    assert drawlot.spark.count(spark, inputs, partitions=5, **keywords) == drawlot.count(
        inputs, **keywords
    )
