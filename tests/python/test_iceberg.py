"""Iceberg tables give the rows that pyiceberg reads, and the samples of those rows in one file."""

import datetime
import decimal
import gzip
import json
import os
import random
import shutil
import subprocess
from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest
from pyiceberg import types
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.table import StaticTable

import drawlot
import drawlot.spark
from iceberg_logs import IDS, Log, entry_schema, field, with_ids
from logged_tables import COLUMNS, DESIGNS, random_rows, read, rows_of, run, unordered

pytestmark = pytest.mark.filterwarnings("ignore:Delete operation did not match")


def change(table, draw, step):
    """One random commit."""
    fresh = random_rows(table.schema().as_arrow(), draw, step)
    partitioned = {own.source_id for own in table.spec().fields}
    names = [own.name for own in table.schema().fields[1:] if own.field_id not in partitioned]
    name = draw.choice(names)
    match draw.randrange(9) if step else 0:
        case 0 | 1 | 2:
            table.append(fresh)
        case 3:
            table.delete(f"id > {draw.randrange(step * 20)} and id < {draw.randrange(step * 30)}")
        case 4:
            table.overwrite(fresh, f"id < {draw.randrange(step * 10)}")
        case 5:
            table.update_schema().rename_column(name, f"renamed{step}").commit()
        case 6:
            # The new column has the name of the old, but not its values.
            table.update_schema().delete_column(name).commit()
            table.update_schema().add_column(name, types.StringType()).commit()
        case 7:
            wider = {"int": types.LongType(), "float": types.DoubleType()}
            wider["decimal(5, 2)"] = types.DecimalType(20, 2)
            with table.update_schema() as update:
                for own in table.schema().fields:
                    if kind := wider.get(str(own.field_type)):
                        update.update_column(own.name, kind)
        case 8:
            with table.update_schema() as update:
                for own in table.schema().fields:
                    if own.field_type.is_struct:
                        update.add_column((own.name, f"inner{step}"), types.LongType())
                        update.rename_column((own.name, own.field_type.fields[0].name), f"x{step}")


def new_table(folder, version=2, partition=None):
    catalog = SqlCatalog("test", uri=f"sqlite:///{folder}/catalog.db", warehouse=f"file://{folder}")
    catalog.create_namespace("space")
    properties = {"format-version": version}
    table = catalog.create_table("space.t", pyarrow.schema(COLUMNS), properties=properties)
    if partition:
        table.update_spec().add_identity(partition).commit()
    return table


@pytest.mark.parametrize("seed", range(8))
def test_every_version_has_the_rows_that_pyiceberg_reads(tmp_path, seed):
    draw = random.Random(seed)
    table = new_table(tmp_path, 1 + seed % 2, [None, "text", "day", "price"][seed // 2])
    assert read(table.metadata_location) == []
    for step in range(10):
        change(table, draw, step)
        expected = table.scan().to_arrow().to_pylist()
        assert unordered(read(table.metadata_location)) == unordered(expected)
    matches = read(table.metadata_location, "--where", "id between 30 and 130")
    assert unordered(matches) == unordered(row for row in expected if 30 <= row["id"] <= 130)
    assert drawlot.count(table) == len(expected) > 0
    for snapshot in table.snapshots():
        expected = table.scan(snapshot_id=snapshot.snapshot_id).to_arrow().to_pylist()
        rows = read(table.metadata_location, "--table-version", snapshot.snapshot_id)
        assert unordered(rows) == unordered(expected)


def test_a_folder_without_a_hint_is_read_with_a_warning_wherever_it_lies(tmp_path):
    table = new_table(tmp_path, partition="text")
    change(table, random.Random(1), 0)
    drawn = list(drawlot.sample(table, 5, seed=1).to_arrow()["id"])
    shutil.move(tmp_path / "space/t", tmp_path / "moved")
    with pytest.warns(drawlot.DrawlotWarning, match="only the table's catalog knows"):
        assert list(drawlot.sample(tmp_path / "moved", 5, seed=1).to_arrow()["id"]) == drawn


def test_files_without_ids_are_read_by_the_name_mapping(tmp_path):
    table = new_table(tmp_path)
    pyarrow.parquet.write_table(pyarrow.table({"text": ["a"], "id": [7]}), tmp_path / "a.parquet")
    table.add_files([str(tmp_path / "a.parquet")])
    table.update_schema().rename_column("text", "words").commit()
    assert read(table.metadata_location, "--columns", "id,words") == [{"id": 7, "words": "a"}]


def with_random_deletes(folder, seed):
    """A table, and the live rows of each version, worked out a commit at a time."""
    draw, log, files, gone, versions = random.Random(seed), Log(folder), {}, set(), []
    by_position, vectored = set(), set()
    for step in range(12):
        part, name = draw.randrange(2), f"{draw.randrange(100)}-{step}"
        own = sorted(file for file, rows in files.items() if rows[0]["part"] == part)
        added, rows = [], rows_of(range(step * 1000, step * 1000 + draw.randrange(9, 300)), part)
        kind = draw.randrange(4) if own else 0
        if kind == 1:
            picks = [(file, draw.randrange(len(files[file]))) for file in draw.choices(own, k=90)]
            picks = sorted(pick for pick in picks if pick[0] not in vectored)
            added = [log.positions(f"p{name}", picks, part)] if picks else []
            by_position.update(picks)
        elif kind == 2 and own[0] not in vectored:
            # A vector has all the earlier deletes by position of its file.
            places = {at for file, at in by_position if file == own[0]} | {0, 5}
            added = [log.vector(f"v{name}", own[0], places, part)]
            by_position.update((own[0], at) for at in places)
            vectored.add(own[0])
        elif kind == 3:
            is_global, text = draw.random() < 0.5, draw.choice("abc")
            keys = [{"text": text}, {"text": None}]
            added = [log.equality(f"e{name}", keys, None if is_global else part)]
            for file in files if is_global else own:
                gone.update(row["id"] for row in files[file] if row["text"] in (text, None))
        # The rows of the same commit are too new for an equality delete.
        files[name] = rows
        log.commit(log.data(name, rows, part), *added)
        gone.update(files[file][at]["id"] for file, at in by_position)
        versions.append(
            [row for file in sorted(files) for row in files[file] if row["id"] not in gone]
        )
    return versions


@pytest.mark.parametrize("seed", range(4))
def test_a_sample_is_that_of_the_live_rows_in_one_file(tmp_path, seed):
    table, plain = tmp_path / "table", tmp_path / "plain.parquet"
    versions = with_random_deletes(table, seed)
    for number, rows in enumerate(versions, 1):
        assert read(table, "--table-version", number) == rows
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(versions[-1]), plain)
    for flags in DESIGNS:
        assert read(table, *flags.split()) == read(plain, *flags.split()) != []
    assert b"none irregular" in run("check", table)


@pytest.fixture
def log(tmp_path):
    """Three files of 100 rows, in the partitions 0 to 2. Each has a vector that deletes 2."""
    log = Log(tmp_path / "table")
    for part in range(3):
        data = log.data(f"d{part}", rows_of(range(part * 100, part * 100 + 100), part), part)
        log.commit(data, log.vector(f"v{part}", f"d{part}", {1, 2}, part))
    return log


def test_only_the_files_that_are_drawn_from_are_opened(log):
    first = read(log.root, "--where", "part = 0")
    for name in ["d1", "v1", "d2", "v2"]:
        (log.root / "data" / name).unlink()
    assert run("count", log.root) == b"294\n"
    assert read(log.root, "--where", "part = 0") == first
    assert "a clean-up of old versions" in run("sample", "-p", 1, log.root, status=1)


def test_bounds_rule_files_out(tmp_path):
    table = new_table(tmp_path)
    change(table, random.Random(1), 0)
    [old] = (tmp_path / "space/t/data").iterdir()
    table.append(pyarrow.Table.from_pylist([{"id": 99}], table.schema().as_arrow()))
    old.unlink()
    assert drawlot.count(table, where="id >= 20") == 1
    run("count", table.metadata_location, "--where", "id >= 19", status=1)


def test_a_replay_holds_after_later_commits_and_names_an_expired_snapshot(log, tmp_path):
    drawn = run("sample", "-n", 9, log.root, "--to", "csv", "--receipt", tmp_path / "run.json")
    log.commit(
        log.data("a", rows_of(range(900, 999), 0), 0), log.equality("e", [{"text": "a"}], None)
    )
    assert run("replay", tmp_path / "run.json") == drawn
    log.snapshots[2] = log.snapshots[0]
    log.commit()
    assert "expired" in run("replay", tmp_path / "run.json", status=1)


def test_a_missing_column_has_its_partition_or_else_its_default(tmp_path):
    log = Log(tmp_path)
    inner = [field(5, "old", "long"), field(6, "new", "string", **{"initial-default": "x"})]
    log.fields[1]["initial-default"] = 9
    log.fields += [
        field(4, "both", {"type": "struct", "fields": inner}),
        field(7, "price", "decimal(9, 2)", **{"initial-default": "1.50"}),
        field(8, "moment", "timestamp"),
    ]
    old = pyarrow.field("old", pyarrow.int32(), metadata={"PARQUET:field_id": "5"})
    day = datetime.date(2020, 1, 2)
    stored = with_ids([{"id": 1, "moment": day}, {"id": 2, "moment": None}], IDS | {"moment": 8})
    both = pyarrow.field("both", pyarrow.struct([old]), metadata={"PARQUET:field_id": "4"})
    stored = stored.append_column(both, pyarrow.array([{"old": None}, None], both.type))
    log.commit(log.file("a", stored, 3), log.file("b", stored.slice(0, 1), None))
    rows = read(tmp_path)
    assert [row["part"] for row in rows] == [3, 3, 9]
    assert [row["both"] for row in rows[:2]] == [{"old": None, "new": "x"}, None]
    assert (str(rows[0]["price"]), rows[0]["moment"]) == ("1.50", datetime.datetime(2020, 1, 2))
    taken_out = read(tmp_path, "--columns", "both.new")
    assert [row["both.new"] for row in taken_out] == ["x", None, "x"]
    assert [row["id"] for row in read(tmp_path, "--where", "\"both\".new = 'x'")] == [1, 1]


@pytest.mark.parametrize(
    ("entry", "status", "cause"),
    [
        ({"record_count": 4}, 1, "it has 5 rows, but its table's log says 4"),
        ({"record_count": 0}, 1, "it has 5 rows, but its table's log says 0"),
        ({"record_count": -1}, 1, "no valid record_count"),
        ({"record_count": 2**59}, 1, "too many rows"),
        ({"file_path": "/dev/null"}, 1, "no regular file"),
        ({"content": 2, "equality_ids": [9]}, 1, "no schema has the columns [9]"),
        ({"file_format": "ORC"}, 1, "it is ORC"),
        ({"key_metadata": b"k"}, 1, "it is encrypted"),
        ({"file_path": "hdfs:/a"}, 1, "hdfs:/a, and drawlot does not read"),
        ({"file_path": "http://127.0.0.1:9/a"}, 2, "127.0.0.1:9/a, which is not on this machine"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(log, entry, status, cause):
    log.commit(log.data("a", rows_of(range(5), 0), 0) | entry)
    assert cause in run("sample", "-p", 1, log.root, status=status)


@pytest.mark.parametrize(
    ("kind", "stored", "bounds", "condition"),
    [
        ("uuid", b"\x10" * 16, [b"\x20" * 16, b"\x90" * 16], "text < '2'"),
        ("geometry", b"\x01", [b"x", b"y"], "text < 'a'"),
        ("boolean", True, [b"\xff", b"\xff"], "text = true"),
        ("string", "a", [b"z", b"b"], "text = 'a'"),
        ("decimal(9, 2)", decimal.Decimal("2.50"), [b"", b""], "text > 1"),
    ],
)
def test_bounds_that_cannot_be_trusted_rule_nothing_out(tmp_path, kind, stored, bounds, condition):
    log = Log(tmp_path)
    log.fields[2]["type"] = kind
    least, most = ([{"key": 3, "value": own}] for own in bounds)
    log.commit(log.data("a", [{"text": stored}], 0) | {"lower_bounds": least, "upper_bounds": most})
    assert run("count", tmp_path, "--where", condition) == b"1\n"


def test_a_default_keeps_its_digits_and_its_column(tmp_path):
    log, default = Log(tmp_path), {"initial-default": 0.9999999999999999}
    struct = {"type": "struct", "fields": [field(5, "x", "double")]}
    log.fields = [field(4, "s", struct), field(6, "s.x", "double", **default)]
    inner = pyarrow.field("x", pyarrow.float64(), metadata={"PARQUET:field_id": "5"})
    outer = pyarrow.field("s", pyarrow.struct([inner]), metadata={"PARQUET:field_id": "4"})
    log.commit(log.file("a", pyarrow.table([[{"x": 2}]], pyarrow.schema([outer])), None))
    assert read(tmp_path) == [{"s": {"x": 2}, "s.x": 0.9999999999999999}]


def test_a_delete_that_could_be_read_in_two_ways_is_refused(log):
    log.commit(log.equality("e", [{"id": 1}], 0) | {"equality_ids": [3]})
    assert 'lacks the column "text"' in run("count", log.root, status=1)
    log.manifests.pop()
    log.commit(log.positions("p", [("d0", 7)], 1))
    assert "another partition" in run("count", log.root, status=1)


def test_a_snapshot_that_has_lost_manifests_is_noticed(log):
    log.snapshots[0]["summary"] = {"total-delete-files": "2"}
    del log.snapshots[1]["manifest-list"]
    log.commit()
    with pytest.warns(drawlot.DrawlotWarning, match="should have 2 delete"):
        drawlot.count(log.root, table_version=1)
    assert "no manifest list" in run("count", log.root, "--table-version", 2, status=1)


def test_metadata_may_lie_anywhere_in_a_table_that_has_not_moved(tmp_path):
    log = Log(tmp_path, f"file://{tmp_path}")
    log.commit(log.data("a", rows_of(range(5), 0), 0))
    (tmp_path / "metadata/below").mkdir()
    moved = shutil.move(tmp_path / "metadata/v1.metadata.json", tmp_path / "metadata/below")
    assert run("count", moved) == b"5\n"


def test_what_cannot_be_read_is_refused(log):
    assert "--include" in run("count", log.root, "--include", "d1", status=2)
    assert "the newest are: 3, 2, 1" in run("count", log.root, "--table-version", 9, status=2)
    assert "own folder" in run("count", log.root / "data", status=1)
    assert "no input is one" in run("count", log.root / "data/d0", "--table-version", 1, status=2)
    log.fields[2]["type"] = "long"
    log.commit()
    assert '"text" cannot be read as int64' in run("sample", "-p", 1, log.root, status=1)
    log.changes = {"format-version": 4}
    log.commit()
    assert "version 4" in run("count", log.root, status=1)


@pytest.mark.parametrize(
    "name", ["metadata/v3.metadata.json", "metadata/snap-3.avro", "metadata/0.avro", "data/v0"]
)
def test_a_part_of_the_log_that_is_cut_short_is_an_error(log, name):
    whole = (log.root / name).read_bytes()
    for length in range(0, len(whole) - 5, len(whole) // 12):
        (log.root / name).write_bytes(whole[:length])
        assert "damaged" in run("sample", "-p", 1, log.root, status=1)


def test_a_damaged_rival_for_the_newest_metadata_is_not_passed_over(log):
    (log.root / "metadata/version-hint.text").unlink()
    (log.root / "metadata/00003-other.metadata.json").write_text("{")
    assert "00003-other" in run("count", log.root, status=1)


def test_ordinary_json_may_be_named_like_metadata(tmp_path):
    (tmp_path / "a.metadata.json").write_text(json.dumps([{"a": 1}, {"a": 2}]))
    assert run("count", tmp_path / "a.metadata.json") == b"2\n"


def test_a_cluster_draws_the_same_sample(spark, tmp_path):
    with_random_deletes(tmp_path, 1)
    drawn = drawlot.spark.sample(spark, tmp_path, 200, seed=1, partitions=3).to_dataframe()
    assert drawn.toArrow().to_pylist() == read(tmp_path, "-n", 200)


def test_the_public_tables_give_their_rows(tmp_path, monkeypatch):
    archives = sorted(Path(os.environ.get("DRAWLOT_CORPUS", "none")).glob("iceberg/*.tar.zst"))
    if not archives:
        pytest.skip("DRAWLOT_CORPUS names no folder with iceberg/")
    monkeypatch.chdir(tmp_path)
    for archive in archives:
        subprocess.run(["tar", "xf", archive], check=True)
    for folder in sorted(Path().rglob("metadata")):
        rows = read(folder.parent)
        if "equality_delete" in str(folder):
            assert sorted(row["id"] for row in rows) == [1, 3]
            continue
        newest = max(folder.glob("*.metadata.json"))
        expected = StaticTable.from_metadata(str(newest)).scan().to_arrow().to_pylist()
        assert unordered(rows) == unordered(expected) != []


def test_metadata_may_be_gzipped(log):
    plain = log.root / "metadata/v3.metadata.json"
    plain.with_name("v3.gz.metadata.json").write_bytes(gzip.compress(plain.read_bytes()))
    plain.unlink()
    assert run("count", log.root) == b"294\n"


def test_only_a_new_entry_inherits_the_sequence_number_of_its_manifest(log):
    log.commit(log.equality("e", [{"text": "a"}], None))
    entry = {"data_file": log.data("a", [{"id": 900, "text": "a"}], 0)}
    log.commit(entry["data_file"])
    schema, name = entry_schema(True), f"{len(log.manifests) - 1}.avro"
    for own, count in [({"status": 1}, 1), ({"status": 0, "sequence_number": 3}, 0)]:
        log.write_avro(name, schema, [entry | own])
        assert drawlot.count(log.root, where="id = 900") == count
    log.write_avro(name, schema, [entry | {"status": 0}])
    assert "no valid sequence_number" in run("count", log.root, status=1)


def test_a_partition_whose_fields_are_not_those_of_its_spec_is_refused(log):
    schema = json.dumps(entry_schema(True)).replace(
        '"name": "part"', '"name": "part", "field-id": 1001'
    )
    entry = {"status": 1, "data_file": log.entry("d0", 100, 0)}
    log.write_avro("0.avro", json.loads(schema), [entry])
    assert "not those of their spec" in run("count", log.root, status=1)


def numbered(name, kind, number):
    return pyarrow.field(name, kind, metadata={"PARQUET:field_id": str(number)})


def test_an_equality_delete_takes_a_null_struct_for_a_null_field(tmp_path):
    log = Log(tmp_path)
    log.fields[2] = field(3, "s", {"type": "struct", "fields": [field(4, "x", "long")]})
    struct = numbered("s", pyarrow.struct([numbered("x", pyarrow.int64(), 4)]), 3)
    schema = pyarrow.schema([struct])
    rows = pyarrow.table([[None, {"x": None}, {"x": 1}]], schema)
    log.commit(log.file("a", rows, None), log.data("b", [{"id": 1}], None))
    log.commit(log.file("e", rows.slice(1, 1), None, content=2, equality_ids=[4]))
    assert read(tmp_path, "--columns", "s") == [{"s": {"x": 1}}]
    log.fields[0]["name"] = "s.x"
    keys = rows.slice(2).append_column(numbered("id", "int64", 1), pyarrow.nulls(1, "int64"))
    log.commit(log.file("f", keys, None, content=2, equality_ids=[1, 4]))
    assert read(tmp_path) == []


def test_the_key_of_an_equality_delete_has_its_newest_type_in_any_order_of_schemas(tmp_path):
    log = Log(tmp_path)
    schemas = [{"schema-id": 1, "fields": log.fields}, {"fields": [field(1, "id", "int")]}]
    log.changes = {"schemas": schemas, "current-schema-id": 1}
    log.commit(log.data("a", [{"id": 1}, {"id": 2**40}], None))
    log.commit(log.equality("e", [{"id": 2**40}], None))
    assert read(tmp_path, "--columns", "id") == [{"id": 1}]


def with_mapping(log, *mapping):
    log.changes = {"properties": {"schema.name-mapping.default": json.dumps(mapping)}}


def test_the_name_mapping_finds_the_fields_that_lack_ids_beside_those_that_have_them(tmp_path):
    log = Log(tmp_path)
    with_mapping(log, {"field-id": 1, "names": ["key"]}, {"field-id": 3, "names": ["text"]})
    schema = pyarrow.schema([("key", "int64"), numbered("id", "int64", 1), ("text", "string")])
    log.commit(log.file("a", pyarrow.table([[1], [2], ["a"]], schema), None))
    assert read(tmp_path) == [{"id": 2, "part": None, "text": "a"}]


def test_a_stored_column_that_two_of_the_table_claim_is_refused(tmp_path):
    log = Log(tmp_path)
    with_mapping(log, {"field-id": 1, "names": ["part", "id"]}, {"field-id": 2, "names": ["part"]})
    log.commit(log.file("a", pyarrow.table({"part": [1]}), None))
    assert 'both "id" and "part"' in run("sample", "-p", 1, tmp_path, status=1)


def test_a_partition_within_a_struct_that_a_file_lacks_is_refused(tmp_path):
    log = Log(tmp_path)
    log.fields[1] = field(4, "s", {"type": "struct", "fields": [log.fields[1]]})
    log.commit(log.data("a", [{"id": 1}], 7))
    assert 'lacks the column "s"' in run("sample", "-p", 1, tmp_path, status=1)


def test_a_partition_may_be_named_in_any_script(tmp_path):
    table = new_table(tmp_path)
    table.update_schema().rename_column("small", "ann\u00e9e").commit()
    table.update_spec().add_identity("ann\u00e9e").commit()
    change(table, random.Random(1), 0)
    assert unordered(read(table.metadata_location)) == unordered(
        table.scan().to_arrow().to_pylist()
    )


def test_what_writers_are_known_to_vary_in_is_read(tmp_path):
    log = Log(tmp_path)
    log.fields[1:] = [field(2, "part", "float", **{"initial-default": 0.25000000001})]
    log.fields += [field(3, "text", "unknown")]
    log.changes = {"properties": None, "refs": None}
    log.commit(log.data("a", [{"id": 1, "text": "stale"}], None) | {"key_metadata": b""})
    assert read(tmp_path) == [{"id": 1, "part": 0.25, "text": None}]


@pytest.mark.parametrize("folder", ["elsewhere/t", "table/below/metadata"])
def test_metadata_may_be_kept_apart_from_the_data(tmp_path, folder):
    log = Log(tmp_path / "table", f"file://{tmp_path}/table")
    log.commit(log.data("a", rows_of(range(5), 0), 0))
    text, apart = (log.root / "metadata/v1.metadata.json").read_text(), tmp_path / folder
    apart.mkdir(parents=True)
    shutil.move(log.root / "metadata/snap-1.avro", apart)
    (apart / "v1.metadata.json").write_text(text.replace("table/metadata", folder))
    assert len(read(apart / "v1.metadata.json")) == 5


def test_a_hint_that_a_catalog_may_have_passed_is_followed_with_a_warning(log):
    shutil.copy(log.root / "metadata/v1.metadata.json", log.root / "metadata/00000-a.metadata.json")
    with pytest.warns(drawlot.DrawlotWarning, match="a catalog has written others"):
        assert drawlot.count(log.root) == 294


def test_a_uuid_that_starts_with_digits_is_no_version(log):
    folder = log.root / "metadata"
    (folder / "version-hint.text").unlink()
    name = "12345678-aaaa-aaaa-aaaa-aaaaaaaaaaaa.metadata.json"
    shutil.copy(folder / "v1.metadata.json", folder / name)
    assert run("count", log.root) == b"294\n"


def test_a_log_that_contradicts_itself_is_refused(log):
    log.changes = {"refs": {"main": {"snapshot-id": 1, "type": "branch"}}}
    log.commit()
    assert "its branch main" in run("count", log.root, status=1)
    log.changes, log.manifests[0]["content"] = {}, 1
    log.commit()
    assert "of delete files has a data file" in run("count", log.root, status=1)


def test_a_file_that_is_listed_twice_counts_twice_with_a_warning(log):
    log.commit(log.entry("d0", 100, 0))
    with pytest.warns(drawlot.DrawlotWarning, match="lists this file twice"):
        assert drawlot.count(log.root) == 394


def test_a_position_delete_for_one_file_leaves_the_others_alone(tmp_path):
    log = Log(tmp_path)
    log.commit(*(log.data(name, rows_of(range(3), 0), 0) for name in "ab"))
    only = {"referenced_data_file": f"{log.location}/data/a"}
    log.commit(log.positions("p", [("a", 0), ("b", 1)], 0) | only)
    assert [row["id"] for row in read(tmp_path)] == [1, 2, 0, 1, 2]


def test_damaged_metadata_is_no_ordinary_json_from_within_its_folder(log, monkeypatch):
    monkeypatch.chdir(log.root / "metadata")
    Path("v3.metadata.json").write_text('{"format-version": 2}')
    assert "damaged" in run("count", "v3.metadata.json", status=1)
