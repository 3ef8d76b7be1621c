"""Delta tables give the rows that deltalake reads, and the samples of those rows in one file."""

import datetime
import decimal
import json
import os
import random
import shutil
import subprocess
from pathlib import Path

import numpy
import pyarrow
import pyarrow.parquet
import pytest
from deltalake import DeltaTable, write_deltalake

import drawlot
import drawlot.spark
from delta_logs import Log, field, metadata, protocol, removal, with_vector
from logged_tables import COLUMNS, DESIGNS, random_rows, read, rows_of, run, unordered


def as_deltalake_reads(folder, version=None):
    return pyarrow.table(DeltaTable(folder, version).scan()).to_pylist()


def change(folder, draw, step):
    """One random commit."""
    table = DeltaTable(folder)
    fresh = random_rows(pyarrow.schema(table.schema().to_arrow()), draw, step)
    match draw.randrange(8) if step else 0:
        case 0 | 1:
            write_deltalake(table, fresh, mode="append")
        case 2:
            table.delete(f"id > {draw.randrange(step * 20)} and id < {draw.randrange(step * 30)}")
        case 3:
            table.update({"small": "7"}, predicate=f"id % 5 = {draw.randrange(5)}")
        case 4:
            wider = fresh.append_column(f"new{step}", fresh["id"])
            write_deltalake(table, wider, mode="append", schema_mode="merge")
        case 5:
            other = fresh.drop(["real"]).append_column("real", fresh["text"])
            write_deltalake(table, other, mode="overwrite", schema_mode="overwrite")
        case 6:
            table.optimize.compact()
        case 7:
            table.restore(draw.randrange(table.version()))
    if draw.random() < 0.3:
        DeltaTable(folder).create_checkpoint()


@pytest.mark.parametrize("seed", range(10))
def test_every_version_has_the_rows_that_deltalake_reads(tmp_path, seed):
    draw, folder = random.Random(seed), tmp_path / "a table, 100%"
    partitions = [[], ["text"], ["day"], ["moment"], ["text", "day"]][seed // 2]
    DeltaTable.create(folder, pyarrow.schema(COLUMNS), partition_by=partitions)
    assert read(folder) == []
    for step in range(10):
        change(folder, draw, step)
    newest = DeltaTable(folder).version()
    for version in range(newest + 1):
        expected = as_deltalake_reads(folder, version)
        assert unordered(read(folder, "--table-version", version)) == unordered(expected)
        assert drawlot.count(DeltaTable(folder, version)) == len(expected)
        matches = read(f"{folder}@v{version}", "--where", "id between 30 and 130")
        assert unordered(matches) == unordered(row for row in expected if 30 <= row["id"] <= 130)
    assert unordered(read(folder)) == unordered(expected)
    assert newest > 5


def with_random_deletes(folder, seed, checkpoint):
    """A table, and the live rows of each version, worked out a commit at a time."""
    draw, log, rows, adds, gone, versions = random.Random(seed), Log(folder), {}, {}, {}, [[]]
    for step in range(12):
        name = f"{draw.randrange(100)} {step}%"
        ids = range(step * 1000, step * 1000 + draw.randrange(9, 300))
        actions, old = [], draw.choice(sorted(adds)) if adds else None
        if old and draw.random() < 0.8:
            actions.append(removal(adds[old]))
            gone[old] |= set(draw.choices(range(len(rows[old])), k=40))
            adds[old] = with_vector(log.root, adds[old], gone[old], draw.choice("uip"))
            actions.append(adds[old]) if draw.random() < 0.8 else adds.pop(old)
        rows[name], gone[name] = rows_of(ids, draw.randrange(2)), set()
        adds[name] = log.data(name, rows[name])
        log.commit(*draw.sample([*actions, adds[name]], len(actions) + 1))
        if step % 5 == 4:
            log.checkpoint(checkpoint, list(adds.values()))
        live = [(own, at) for own in sorted(adds) for at in range(len(rows[own]))]
        versions.append([rows[own][at] for own, at in live if at not in gone[own]])
    return log, versions


@pytest.mark.parametrize(
    ("seed", "checkpoint"), list(enumerate(["classic", "parts", "json", "parquet"]))
)
def test_a_sample_is_that_of_the_live_rows_in_one_file(tmp_path, seed, checkpoint):
    log, versions = with_random_deletes(tmp_path / "table", seed, checkpoint)
    for number, rows in enumerate(versions):
        assert read(log.root, "--table-version", number) == rows
        assert unordered(as_deltalake_reads(log.root, number)) == unordered(rows)
    for number in range(11):
        (log.folder / f"{number:020}.json").unlink()
    plain = tmp_path / "plain.parquet"
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(versions[-1]), plain)
    for flags in DESIGNS:
        assert read(log.root, *flags.split()) == read(plain, *flags.split()) != []
    assert b"none irregular" in run("check", log.root)
    assert "the versions 5 to 12" in run("count", log.root, "--table-version", 4, status=2)
    assert "version 7 is missing" in run("count", log.root, "--table-version", 7, status=1)


@pytest.fixture
def log(tmp_path):
    """Three files of 100 rows, in the partitions 0 to 2. Each has a vector that deletes 2."""
    log = Log(tmp_path / "table")
    log.adds = []
    for part in range(3):
        data = log.data(f"d{part}", rows_of(range(part * 100, part * 100 + 100), part))
        log.adds.append(with_vector(log.root, data, {1, 2}))
        log.commit(log.adds[-1])
    return log


@pytest.mark.parametrize("checkpoint", [None, "classic", "json"])
def test_only_the_files_that_are_drawn_from_are_opened(log, checkpoint):
    if checkpoint:
        log.checkpoint(checkpoint, log.adds)
    first = read(log.root)[:98]
    for name in ["d1", "d2"]:
        (log.root / name).unlink()
    assert run("count", log.root) == b"294\n"
    assert read(log.root, "--where", "part = 0") == read(log.root, "--where", "id < 100") == first
    assert "vacuum" in run("sample", "-p", 1, log.root, "--where", "id <= 100", status=1)


def test_a_file_that_the_log_has_not_counted_is_opened(log):
    data = log.data("a", rows_of(range(5), 0))
    log.commit({"add": data["add"] | {"stats": None}})
    assert run("count", log.root) == b"299\n"


def test_a_replay_holds_after_later_commits_and_names_a_clean_up(log, tmp_path):
    receipt = tmp_path / "run.json"
    drawn = run("sample", "-n", 9, log.root, "--to", "csv", "--receipt", receipt)
    log.commit(removal(log.adds[0]))
    log.checkpoint("classic", log.adds[1:])
    assert run("replay", receipt) == drawn
    (log.root / "d0").unlink()
    assert "vacuum" in run("replay", receipt, status=1)
    for number in range(4):
        (log.folder / f"{number:020}.json").unlink()
    assert "of version 3, but the table's log has" in run("replay", receipt, status=1)


def stored(name, kind, number):
    return pyarrow.field(name, kind, metadata={"PARQUET:field_id": str(number)})


@pytest.mark.parametrize("mode", ["name", "id"])
def test_mapped_columns_are_renamed_and_dropped_without_their_files(tmp_path, mode):
    def fields(first, inner, last):
        items = {"type": "struct", "fields": [field(inner, "long", 4, "p4")]}
        many = {"type": "array", "elementType": items, "containsNull": True}
        own = [field(first, "long", 1, "p1"), field("many", many, 2, "p2")]
        return [*own, field("part", "date", 3, "p3"), field("last", "long", last, f"p{last}")]

    # What the mode does not go by is misleading.
    names, ids = ("p1 p5", (5, 1)) if mode == "name" else ("p5 p1", (1, 5))
    first, last = (stored(a, pyarrow.int64(), b) for a, b in zip(names.split(), ids, strict=True))
    many = stored("p2", pyarrow.list_(pyarrow.struct([stored("p4", pyarrow.int64(), 4)])), 2)
    table = pyarrow.table([[1], [[{"p4": 2}]], [3]], pyarrow.schema([first, many, last]))
    log = Log(tmp_path, protocol("columnMapping"), metadata(fields("a", "x", 5), ["part"], mode))
    log.commit(log.file("f", table, {"p3": "2020-01-02"}, maxValues={"p1": 1}, minValues={"p1": 1}))
    day = datetime.date(2020, 1, 2)
    assert read(tmp_path) == [{"a": 1, "many": [{"x": 2}], "part": day, "last": 3}]
    log.commit(metadata(fields("b", "y", 6), ["part"], mode))
    assert read(tmp_path) == [{"b": 1, "many": [{"y": 2}], "part": day, "last": None}]
    (tmp_path / "f").unlink()
    assert run("count", tmp_path, "--where", "b > 1") == b"0\n"
    log.commit(log.file("e", pyarrow.table({"P1": [7]})))
    if mode == "id":
        assert "have no IDs" in run("count", tmp_path, "--where", "b > 1", status=1)
    else:
        assert read(tmp_path, "--where", "b > 1", "--columns", "b") == [{"b": 7}]


@pytest.mark.parametrize(
    ("kind", "value", "wider", "expected"),
    [
        ("int8", -7, "long", -7),
        ("int16", -7, "double", -7.0),
        ("int32", 2**31 - 1, "double", 2147483647.0),
        ("int64", -(2**62), "decimal(22,2)", decimal.Decimal(-(2**62))),
        ("float32", 1.1, "double", 1.100000023841858),
        (pyarrow.decimal128(5, 2), decimal.Decimal("1.25"), "decimal(30,4)", 1.25),
        ("date32", datetime.date(2020, 1, 2), "timestamp_ntz", datetime.datetime(2020, 1, 2)),
    ],
)
def test_a_widened_column_is_read_from_its_older_files(tmp_path, kind, value, wider, expected):
    log = Log(tmp_path, protocol("typeWidening", "timestampNtz"), metadata([field("a", wider)]))
    log.commit(log.file("f", pyarrow.table({"a": pyarrow.array([value, None], kind)})))
    assert read(tmp_path) == [{"a": expected}, {"a": None}]


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("string", "", None),
        ("string", "null", "null"),
        ("byte", "-3", -3),
        ("integer", "01", 1),
        ("double", "1.0E10", 1e10),
        ("double", "100000000000000000000000", 1e23),
        ("float", "2.14748365E9", 2**31),
        ("float", "-Infinity", float("-inf")),
        ("decimal(20,18)", "0E-18", 0),
        ("decimal(5,2)", "-1.50", -1.5),
        ("boolean", "true", True),
        ("binary", "\1\2", b"\1\2"),
        ("timestamp_ntz", "2020-01-02 03:04:05.5", datetime.datetime(2020, 1, 2, 3, 4, 5, 500000)),
        ("timestamp", "2020-01-02 00:00:00", datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC)),
        ("timestamp", "2020-01-02T00:00:00Z", datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC)),
    ],
)
def test_a_partition_has_the_value_in_the_log(tmp_path, kind, text, expected):
    log = Log(tmp_path, protocol(), metadata([field("id", "long"), field("a", kind)], ["a"]))
    log.commit(log.file("f", pyarrow.table({"id": [1], "a": ["stale"]}), {"a": text}))
    assert read(tmp_path) == [{"id": 1, "a": expected}]


@pytest.mark.parametrize(
    ("kind", "value", "logged", "holds", "fails"),
    [
        ("string", "abc\U0001f600", "abc", "a > 'abcz'", "a > 'abd'"),
        ("string", "abc\U0001f600", "abc\ufffd", "a > 'abc\uffff'", "a > 'abd'"),
        ("string", "abc\U0001f600", "abc?\ufffd", "a > 'abc\uffff'", "a > 'abd'"),
        ("double", pyarrow.scalar(1.1, "float32"), 1.1, "a > 1.10000001", "a < 1"),
        ("double", float("nan"), 1, "a > 2", "a < 0"),
        ("decimal(20,0)", decimal.Decimal(10**17 + 1), 1e17, "a > 100000000000000000", None),
        ("decimal(5,2)", decimal.Decimal("1.25"), 1.25, "a = 1.25", "a > 1.25"),
        ("date", datetime.date(2020, 1, 2), "2020-01-02", "a = '2020-01-02'", "a > '2020-01-02'"),
        (
            "timestamp",
            datetime.datetime(2020, 1, 2, 8, 0, 0, 999, datetime.UTC),
            "2020-01-02T00:00:00.000-08:00",
            "a > '2020-01-02 08:00:00.0005'",
            "a > '2020-01-02 08:01:01'",
        ),
        (
            "timestamp",
            datetime.datetime(1880, 1, 1, tzinfo=datetime.UTC),
            "1879-12-31T16:07:02.000-07:52",
            "a >= '1880-01-01'",
            "a < '1879-12-31 23:57:00'",
        ),
        (
            "timestamp_ntz",
            datetime.datetime(2020, 1, 2, 0, 0, 0, 999),
            "2020-01-02T00:00:00.000",
            "a > '2020-01-02 00:00:00.0005'",
            "a > '2020-01-02 00:00:00.001'",
        ),
    ],
)
def test_loose_bounds_rule_out_only_what_they_must(tmp_path, kind, value, logged, holds, fails):
    log, bound = Log(tmp_path, protocol(), metadata([field("a", kind)])), {"a": logged}
    least = {"a": "abc"} if kind == "string" else bound
    log.commit(log.file("f", pyarrow.table({"a": [value]}), minValues=least, maxValues=bound))
    assert run("count", tmp_path, "--where", holds) == b"1\n"
    (tmp_path / "f").unlink()
    assert fails is None or run("count", tmp_path, "--where", fails) == b"0\n"


@pytest.mark.parametrize("year", ["-9999", "-0001", "0000", "9999", "10000", "+10000"])
def test_a_partition_may_lie_in_any_year(tmp_path, year):
    fields = [field("id", "long"), field("day", "date"), field("time", "timestamp_ntz")]
    log = Log(tmp_path, protocol("timestampNtz"), metadata(fields, ["day", "time"]))
    values = {"day": f"{year}-03-01", "time": f"{year}-03-01 23:59:59.999999"}
    log.commit(log.file("f", pyarrow.table({"id": [1]}), values))
    rows = drawlot.sample(tmp_path, 1, seed=1).to_arrow()
    expected = [numpy.datetime64(text.lstrip("+")).astype("int64") for text in values.values()]
    assert [rows[name][0].value for name in values] == expected


@pytest.mark.parametrize(
    ("kind", "value", "logged", "cause"),
    [
        ("uint8", 200, "byte", "does not fit in int8"),
        ("int32", 40_000, "short", "does not fit in int16"),
        (pyarrow.timestamp("ns"), 1, "timestamp", "does not fit in timestamp"),
        (pyarrow.decimal128(9, 2), decimal.Decimal(1234), "decimal(5,2)", "cannot be read as"),
        ("int64", None, "long", "has a null"),
    ],
)
def test_a_value_that_its_column_cannot_hold_is_an_error(tmp_path, kind, value, logged, cause):
    log = Log(tmp_path, protocol(), metadata([field("a", logged) | {"nullable": False}]))
    log.commit(log.file("f", pyarrow.table({"a": pyarrow.array([value], kind)})))
    assert cause in run("sample", "-p", 1, tmp_path, status=1)


def test_a_name_in_the_same_case_comes_first(tmp_path):
    log = Log(tmp_path, protocol(), metadata([field(name, "long") for name in "abB"]))
    log.commit(log.file("f", pyarrow.table({"A": [1], "a": [2], "B": [3]})))
    assert read(tmp_path) == [{"a": 2, "b": None, "B": 3}]


def test_a_name_may_differ_in_the_case_of_any_letter(tmp_path):
    log = Log(tmp_path, protocol(), metadata([field("\u00c4", "long")]))
    log.commit(log.file("f", pyarrow.table({"\u00e4": [1]})))
    assert read(tmp_path) == [{"\u00c4": 1}]


@pytest.mark.parametrize("mode", ["name", "id"])
def test_the_fields_of_a_user_defined_type_are_not_mapped(tmp_path, mode):
    inner = {"type": "udt", "sqlType": {"type": "struct", "fields": [field("size", "long")]}}
    fields = [field("vector", inner, 2, "p2"), field("part", "long", 1, "p1")]
    log = Log(tmp_path, protocol("columnMapping"), metadata(fields, ["part"], mode))
    schema = pyarrow.schema([stored("p2", pyarrow.struct({"size": pyarrow.int64()}), 2)])
    log.commit(log.file("f", pyarrow.table([[{"size": 7}]], schema), {"p1": "3"}))
    assert read(tmp_path) == [{"vector": {"size": 7}, "part": 3}]


def test_an_empty_partition_is_empty_text_where_it_cannot_be_null(tmp_path):
    fields = [field("id", "long"), field("a", "string") | {"nullable": False}]
    log = Log(tmp_path, protocol(), metadata(fields, ["a"]))
    log.commit(log.file("f", pyarrow.table({"id": [1]}), {"a": ""}))
    assert read(tmp_path) == [{"id": 1, "a": ""}]


def test_bounds_that_are_cut_within_a_character_say_nothing(tmp_path):
    log, cut = Log(tmp_path, protocol(), metadata([field("a", "string")])), {"a": "abc\ud83d"}
    log.commit(log.file("f", pyarrow.table({"a": ["abc\U0001f600"]}), minValues=cut, maxValues=cut))
    assert run("count", tmp_path, "--where", "a > 'abc'") == b"1\n"


def test_decimal_bounds_are_in_the_order_of_numbers(tmp_path):
    log = Log(tmp_path, protocol(), metadata([field("a", "decimal(5,2)")]))
    rows = pyarrow.table({"a": [decimal.Decimal("9.50"), decimal.Decimal("10.50")]})
    log.commit(log.file("f", rows, minValues={"a": 9.5}, maxValues={"a": 10.5}))
    assert run("count", tmp_path, "--where", "a > 10") == b"1\n"
    (tmp_path / "f").unlink()
    assert run("count", tmp_path, "--where", "a > 11") == b"0\n"


@pytest.mark.parametrize(
    ("old", "new", "is_allowed"),
    [
        ("byte", "long", True),
        ("integer", "double", True),
        ("integer", "decimal(12,2)", True),
        ("decimal(5,2)", "decimal(7,3)", True),
        ("date", "timestamp_ntz", True),
        ("varchar(5)", "string", True),
        ("long", "integer", False),
        ("long", "double", False),
        ("decimal(5,2)", "decimal(5,3)", False),
        ("date", "timestamp", False),
        ("integer", "string", False),
    ],
)
def test_only_the_changes_of_type_in_the_protocol_are_read(tmp_path, old, new, is_allowed):
    changes = {"metadata": {"delta.typeChanges": [{"fromType": old, "toType": new}]}}
    Log(tmp_path, protocol("typeWidening"), metadata([field("a", new) | changes]))
    if is_allowed:
        assert run("count", tmp_path) == b"0\n"
    else:
        assert f"changed from {old} to {new}" in run("count", tmp_path, status=1)


def test_a_file_that_has_been_removed_may_have_lain_anywhere(log):
    cloned = {"add": log.adds[0]["add"] | {"path": "dbfs:/a"}}
    log.commit(cloned)
    log.commit(removal(cloned))
    assert run("count", log.root) == b"294\n"


def test_a_vector_may_be_empty_but_must_have_a_kind(log):
    data = log.data("a", rows_of(range(5), 0))["add"]
    log.commit({"add": data | vector(pathOrInlineDv="", sizeInBytes=0, cardinality=0)})
    assert len(read(log.root)) == 299
    log.commit(removal({"add": data | vector(storageType="")}))
    assert "makes no sense" in run("count", log.root, status=1)


def test_a_part_of_a_checkpoint_may_have_only_actions_that_are_not_read(log):
    log.checkpoint("classic", log.adds)
    [whole] = log.folder.glob("*.checkpoint.parquet")
    parts = [whole.with_suffix(f".{part:010}.{2:010}.parquet") for part in (1, 2)]
    whole.rename(parts[0])
    pyarrow.parquet.write_table(pyarrow.table({"txn": [{"appId": "a", "version": 1}]}), parts[1])
    assert run("count", log.root) == b"294\n"


@pytest.mark.parametrize("kind", ["json", "parquet"])
def test_a_checkpoint_under_the_name_of_another_version_is_refused(log, kind):
    log.checkpoint(kind, log.adds)
    [path] = log.folder.glob("*.checkpoint.*")
    path.rename(path.with_name(f"{2:020}{path.name[20:]}"))
    assert "is that of version 3" in run("count", log.root, status=1)


def test_a_lost_newest_commit_is_noticed_by_its_checksum_file(log):
    (log.folder / f"{4:020}.crc").write_text("{}")
    with pytest.warns(drawlot.DrawlotWarning, match="checksum file of version 4"):
        assert drawlot.count(log.root) == 294


def test_an_empty_checkpoint_is_passed_over(log):
    (log.folder / f"{2:020}.checkpoint.parquet").touch()
    assert run("count", log.root) == b"294\n"


def test_the_last_protocol_of_a_commit_counts(log):
    log.commit(protocol(), protocol("wonders"))
    assert "wonders" in run("count", log.root, status=1)


def vector(**own):
    usual = {"storageType": "i", "pathOrInlineDv": "#####", "sizeInBytes": 4, "cardinality": 1}
    return {"deletionVector": usual | own}


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"stats": '{"numRecords": 4}'}, 1, "it has 5 rows, but its table's log says 4"),
        ({"stats": '{"numRecords": 0}'}, 1, "it has 5 rows, but its table's log says 0"),
        ({"stats": json.dumps({"numRecords": 2**60})}, 1, "too many rows"),
        ({"size": -1}, 1, "action 2"),
        ({"path": "file:/dev/null"}, 1, "no regular file"),
        ({"path": "d0"}, 1, "has this file twice"),
        ({"partitionValues": {"part": "x"}}, 1, 'the value "x", which cannot be read as int64'),
        ({"partitionValues": {"other": "1"}}, 1, "has other columns than"),
        ({"path": "dbfs:/a"}, 1, "dbfs:/a, and drawlot does not read"),
        (vector(), 1, "makes no sense"),
        (vector(storageType="u", pathOrInlineDv="\u00e9" * 11), 1, "makes no sense"),
        (vector(storageType="p", pathOrInlineDv="d0"), 1, "fails its checksum"),
        (vector(storageType="p", pathOrInlineDv="d0", cardinality=6), 1, "more rows than"),
        (vector(storageType="p", pathOrInlineDv="s3://b/v"), 2, "--allow-other-locations"),
        ({"path": "http%3A//127.0.0.1:9/a"}, 2, "127.0.0.1:9/a, which is not on this machine"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(log, change, status, cause):
    log.commit({"add": log.data("a", rows_of(range(5), 0))["add"] | change})
    assert cause in run("sample", "-p", 1, log.root, status=status)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (protocol("wonders"), "reader feature wonders"),
        (protocol("catalogManaged"), "only its catalog knows"),
        ({"protocol": {"minReaderVersion": 4}}, "version 4 of a reader"),
        ({"protocol": {"minReaderVersion": 3}}, "does not list"),
        (metadata([field("id", "interval day")]), "interval day"),
        (metadata([field("id", "decimal(0,99)")]), "DECIMAL precision"),
        (metadata([field("id", "string")]), '"id" cannot be read as'),
        (metadata([field("id", "long")], ["part"]), "which is no column"),
        ({"metaData": metadata([])["metaData"] | {"format": {"provider": "orc"}}}, "are orc"),
    ],
)
def test_what_drawlot_does_not_know_is_refused_by_name(log, action, cause):
    log.commit(action)
    assert cause in run("sample", "-p", 1, log.root, status=1)
    assert run("count", log.root, "--table-version", 3) == b"294\n"


def test_a_log_that_could_be_read_in_two_ways_is_refused(log):
    log.commit(removal(log.adds[0]), log.adds[0])
    assert "both adds and removes" in run("count", log.root, status=1)


def test_a_folder_within_a_table_is_refused(log):
    shutil.copy(log.root / "d0", log.root / "ab/a.parquet")
    assert "own folder" in run("count", log.root / "ab", status=1)


def test_a_folder_that_is_named_like_a_version_is_read_as_it_is(log, tmp_path):
    (tmp_path / "table@v1").mkdir()
    (tmp_path / "table@v1/a.txt").write_text("one\n")
    assert (run("count", f"{log.root}@v1"), run("count", f"{log.root}@v2")) == (b"1\n", b"196\n")


@pytest.mark.parametrize("pattern", ["*4.json", "*.checkpoint.*", "_sidecars/*0.*", "../ab/*"])
def test_a_part_of_the_log_that_is_cut_short_is_an_error(log, pattern):
    log.checkpoint("parquet", log.adds)
    log.commit(log.data("a", rows_of(range(5), 0)))
    path = min(log.folder.glob(pattern))
    whole = path.read_bytes()
    for length in range(0, len(whole) - 5, len(whole) // 12):
        # These cannot be told from a whole commit, and from a checkpoint that was never written.
        if not whole[:length].rstrip().endswith(b"{}}") and (length or "checkpoint" not in pattern):
            path.write_bytes(whole[:length])
            assert path.name in run("sample", "-p", 1, log.root, status=1)


def test_a_commit_that_has_lost_whole_lines_is_noticed_by_its_checksum_file(log):
    (log.folder / f"{3:020}.crc").write_text('{"numFiles": 4}')
    with pytest.warns(drawlot.DrawlotWarning, match="should have 4 data"):
        drawlot.count(log.root)


def test_a_cluster_draws_the_same_sample_without_the_log(spark, tmp_path):
    tables = [with_random_deletes(tmp_path / str(own), own, "json")[0] for own in range(2)]
    roots = [table.root for table in tables]
    for design in [{}, {"where": "part = 1 and id > 3000"}, {"by": "text", "shuffle": True}]:
        expected = drawlot.sample(roots, 99, seed=1, **design).to_arrow().to_pylist()
        sample = drawlot.spark.sample(spark, roots, 99, seed=1, partitions=3, **design)
        tables[0].folder.rename(tmp_path / "hidden")
        assert sample.to_dataframe().toArrow().to_pylist() == expected != []
        (tmp_path / "hidden").rename(tables[0].folder)
    assert drawlot.spark.count(spark, roots) == drawlot.count(roots)
    assert drawlot.spark.index(spark, roots) == []


def test_the_public_tables_give_their_rows(tmp_path):
    archives = sorted(Path(os.environ.get("DRAWLOT_CORPUS", "none")).glob("delta/*.tar.zst"))
    if not archives:
        pytest.skip("DRAWLOT_CORPUS names no folder with delta/")
    for archive in archives:
        subprocess.run(["tar", "xf", archive, "-C", tmp_path], check=True)
    tables = sorted(tmp_path.glob("*/delta"))
    assert len(tables) == len(archives)
    for table in tables:
        written = run("sample", "-p", 1, table, "--to", "parquet")
        rows = pyarrow.parquet.read_table(pyarrow.BufferReader(written))
        files = (table.parent / "expected").rglob("[!.]*.parquet")
        read_file = pyarrow.parquet.ParquetFile
        expected = [read_file(own, coerce_int96_timestamp_unit="us").read() for own in files]
        expected = pyarrow.concat_tables(expected).cast(rows.schema)
        assert unordered(rows.to_pylist()) == unordered(expected.to_pylist()) != [], table
