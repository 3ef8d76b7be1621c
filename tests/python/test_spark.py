"""drawlot.spark on a real cluster of two executors."""

import csv
import io
import shutil

import pytest

import drawlot
import drawlot.spark


def joined(drawn, directory):
    """The part files as one, with one header."""
    parts = [path.read_bytes() for path in sorted(directory.glob("part-*"))]
    assert all(part.startswith(drawn.header) for part in parts)
    return drawn.header + b"".join(part.removeprefix(drawn.header) for part in parts)


@pytest.mark.parametrize("partitions", [1, 2, 7])
@pytest.mark.parametrize("name", ["table", "misleading", "indexed"])
def test_it_is_the_commands_sample(spark, cli, request, tmp_path, name, partitions):
    path = request.getfixturevalue(name)
    expected = cli("sample", path, "-n", 400, "-s", 11)
    drawn = drawlot.spark.sample(spark, path, 400, seed=11, partitions=partitions)
    assert drawn.to_files(tmp_path) == 400
    assert joined(drawn, tmp_path) == expected
    names = [f"part-{part:05}.csv" for part in range(partitions)]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["_SUCCESS", *names]

    frame = drawn.to_dataframe()
    rows = [[cell or "" for cell in row] for row in frame.collect()]
    assert [frame.columns, *rows] == list(csv.reader(io.StringIO(expected.decode(), newline="")))


def test_a_task_of_each_step_fails_once(spark, cli, misleading, tmp_path, fail_once):
    failed = fail_once(["survey", "read", "write"])
    expected = cli("sample", misleading, "-n", 400, "-s", 11)
    drawn = drawlot.spark.sample(spark, misleading, 400, seed=11, partitions=3)
    assert drawn.header + b"".join(drawn.to_rdd().collect()) == expected
    assert drawn.to_files(tmp_path / "parts") == 400
    assert joined(drawn, tmp_path / "parts") == expected
    assert len(list((tmp_path / "parts").iterdir())) == 4
    assert failed() == {"survey", "read", "write"}


def test_executors_index_a_directory(spark, cli, table, tmp_path):
    data, parts = tmp_path / "data", tmp_path / "parts"
    data.mkdir()
    for name in ["a.csv", "b.csv"]:
        shutil.copy(table, data / name)
    reports = drawlot.spark.index(spark, data)
    assert [report["path"] for report in reports] == [f"{data}/a.csv.dlx", f"{data}/b.csv.dlx"]
    drawn = drawlot.spark.sample(spark, data, fraction="1%", access="index", partitions=1)
    assert drawn.to_files(parts) == 400
    expected = cli("sample", data, "--fraction", "1%", "-s", drawn.seed)
    assert (parts / "part-00000.csv").read_bytes() == expected
    with pytest.raises(ValueError, match="copy csv as it is"):
        drawn.to_files(tmp_path / "other", ".jsonl.gz")
    with pytest.raises(FileExistsError):
        drawn.to_files(parts)


def test_file_urls_stand_for_paths(spark, cli, table, tmp_path):
    parts = tmp_path / "the parts"
    drawn = drawlot.spark.sample(spark, table.as_uri(), 40, seed=11, partitions=2)
    assert drawn.to_files(parts.as_uri()) == 40
    assert joined(drawn, parts) == cli("sample", table, "-n", 40, "-s", 11)


@pytest.mark.parametrize(
    ("name", "content", "options", "rows"),
    [
        ("a.jsonl", b'{"a":1}\n\n{"a":2}', {}, [{"a": 1}, {"a": 2}]),
        ("a.txt", b"x\r\n\r\n", {}, [{"value": "x"}, {"value": ""}]),
        ("a.bin", b"\0\n\xff\r", {"record_size": 2}, [{"value": b"\0\n"}, {"value": b"\xff\r"}]),
        ("a.csv", "a;A;\né;;3\n".encode("utf-16"), {}, [{"a0": "é", "A1": None, "_c2": "3"}]),
        ("a.tsv", b"1\t2\n", {"header": False}, [{"_c0": "1", "_c1": "2"}]),
        ("a.csv", b'a, b\nx, "y, z"\n', {}, [{"a": "x", "b": "y, z"}]),
        ("a.csv", b'"a","b"\n"1",5,"x"\n', {}, [{"_c0": "1", "a": "5", "b": "x"}]),
    ],
    ids=["jsonl", "lines", "fixed", "odd names", "no names", "spaces", "row names"],
)
def test_each_format_makes_a_dataframe(spark, tmp_path, name, content, options, rows):
    (tmp_path / name).write_bytes(content)
    drawn = drawlot.spark.sample(spark, tmp_path / name, fraction=1, partitions=1, **options)
    assert [row.asDict() for row in drawn.to_dataframe().collect()] == rows


def test_what_executors_cannot_copy_is_refused(spark, table, tmp_path):
    for suffix in (".parquet", ".arrow"):
        with pytest.raises(ValueError, match="executors copy csv"):
            drawlot.spark.sample(spark, table, 1).to_files(tmp_path / "out", suffix)
    (tmp_path / "a.csv").write_text("x,y\n1,2\n")
    (tmp_path / "b.csv").write_text("y,x\n3,4\n")
    drawlot.sample(table, 5, output=tmp_path / "c.arrow")
    for names in (["a.csv", "b.csv"], ["c.arrow"]):
        with pytest.raises(ValueError, match=r"a cluster .*one machine"):
            drawlot.spark.sample(spark, [tmp_path / name for name in names], 2).to_dataframe()
