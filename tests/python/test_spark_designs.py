"""Shuffles, groups, weights and splits on a real cluster, each beside the command's own result."""

import hashlib
import json
import warnings

import pyarrow.parquet
import pytest

import drawlot
import drawlot.spark

SEED = 5
FILTER = "id % 3 = 0"


def said(call):
    """The result of a call, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", drawlot.DrawlotWarning)
        result = call()
    return result, [str(one.message) for one in caught if one.category is drawlot.DrawlotWarning]


def named(keywords):
    return ",".join(keywords)


@pytest.mark.parametrize(
    "design",
    [
        {"num": 50, "shuffle": True},
        {"num": 30_000, "replace": True, "shuffle": True},
        {"num": 40, "replace": True, "shuffle": True, "where": FILTER},
        {"probability": 0.1, "key": "weight", "shuffle": True},
        {"num": 30, "by": "group"},
        {"fraction": "7%", "by": ["group", "odd"], "let": "odd=id%2", "shuffle": True},
        {"total": 9000, "measure": "weight", "by": "group", "where": FILTER},
        {"num": 20, "by": "group", "weight": "weight"},
        {"num": 20, "by": "group", "replace": True, "shuffle": True},
        {"num": 3, "by": "tens", "key": "weight", "let": "tens=weight%10"},
        {"num": 300, "weight": "weight", "shuffle": True},
        {"fraction": "5%", "weight": "w", "let": "w=weight%4", "where": FILTER},
        {"total": 50_000, "measure": "bytes", "weight": "weight"},
        {"num": 300, "weight": "weight", "replace": True},
        {"num": 333, "by": "group", "allocate": "power:0.5", "where": FILTER},
        {"total": 9000, "measure": "bytes", "by": "group", "allocate": "proportional"},
        {
            "num": 900,
            "by": "rare",
            "let": "rare=id<100",
            "allocate": {"true": "1/3", "false": "2/3"},
            "max_repeats": 4,
            "shuffle": True,
        },
    ],
    ids=named,
)
def test_a_design_gives_the_commands_records(spark, table, design):
    expected = list(drawlot.sample(table, seed=SEED, **design))
    drawn = drawlot.spark.sample(spark, table, seed=SEED, partitions=3, **design)
    assert drawn.to_rdd().collect() == expected
    assert len(expected) >= 30


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"where": FILTER, "shuffle": True},
        {"key": "weight", "shuffle": True},
        {"by": "group", "shuffle": True},
    ],
    ids=named,
)
def test_a_split_gives_the_commands_parts(spark, table, tmp_path, design):
    shares = {"none": 0, "test": "10%", "train": "rest", "few": 7}
    paths = {tmp_path / name: share for name, share in shares.items()}
    with pytest.warns(drawlot.DrawlotWarning, match="none: this part has no records"):
        drawlot.split(table, paths, seed=SEED, **design)
    parts = drawlot.spark.split(spark, table, shares, seed=SEED, partitions=2, **design)
    assert list(parts) == list(shares)
    for name, part in parts.items():
        assert part.header + b"".join(part.to_rdd().collect()) == (tmp_path / name).read_bytes()


def test_a_stable_split_gives_the_commands_parts(spark, table, tmp_path):
    shares, design = {"a": "1/3", "b": "rest", "c": "10%"}, {"key": "weight", "stable": True}
    paths = {tmp_path / name: share for name, share in shares.items()}
    drawlot.split(table, paths, seed=SEED, **design)
    for name, part in drawlot.spark.split(spark, table, shares, seed=SEED, **design).items():
        assert part.header + b"".join(part.to_rdd().collect()) == (tmp_path / name).read_bytes()


def test_the_driver_reads_a_table_of_shares_and_reports_the_groups(spark, table, tmp_path):
    (tmp_path / "shares.csv").write_text("rare,share\ntrue,1\nfalse,1\n")
    design = {"num": 300, "by": "rare", "let": "rare=id<100", "seed": SEED}
    design["allocate"] = f"@{tmp_path / 'shares.csv'}"
    expected, [warning] = said(lambda: list(drawlot.sample(table, **design)))
    drawn = said(lambda: drawlot.spark.sample(spark, table, partitions=3, **design))
    assert drawn[0].to_rdd().collect() == expected and len(expected) == 250
    assert drawn[1] == [warning]
    with pytest.raises(ValueError, match="which no record has"):
        drawlot.spark.sample(spark, table, **design | {"allocate": "true=1,no=1"})


def test_a_shuffle_goes_into_numbered_files_of_like_size(spark, cli, table, tmp_path):
    drawn = drawlot.spark.shuffle(spark, table, seed=SEED, partitions=4)
    assert drawn.to_files(tmp_path) == 20_000
    parts = sorted(tmp_path.glob("part-*"))
    assert [path.name for path in parts] == [f"part-0000{number}.csv" for number in range(4)]
    assert all(3000 < drawlot.count(path) < 7000 for path in parts)
    records = b"".join(path.read_bytes().removeprefix(drawn.header) for path in parts)
    assert drawn.header + records == cli("shuffle", table, "-s", SEED)


def test_a_shuffle_of_nothing_and_of_sam_has_the_commands_header(spark, cli, tmp_path):
    sam = "@HD\tVN:1.6\tSO:coordinate\nr\t4\t*\t0\t0\t*\t*\t0\t0\tA\tI\n"
    for name, text in {"a.csv": "a,b\n", "a.sam": sam}.items():
        (tmp_path / name).write_text(text)
        drawn = drawlot.spark.shuffle(spark, tmp_path / name, seed=SEED, partitions=1)
        drawn.to_files(tmp_path / f"{name}-parts")
        [part] = (tmp_path / f"{name}-parts").glob("part-*")
        assert part.read_bytes() == cli("shuffle", tmp_path / name, "-s", SEED)


def test_parquet_keeps_its_types_through_a_shuffle_by_group(spark, partitioned, tmp_path):
    design = {"num": 60, "by": "city", "shuffle": True, "seed": SEED}
    drawlot.sample(partitioned, output=tmp_path / "one.parquet", **design)
    expected = pyarrow.parquet.read_table(tmp_path / "one.parquet")
    drawn = drawlot.spark.sample(spark, partitioned, partitions=2, **design)
    assert drawn.to_files(tmp_path / "parts") == 120
    parts = map(pyarrow.parquet.read_table, sorted((tmp_path / "parts").glob("part-*")))
    assert [row for part in parts for row in part.to_pylist()] == expected.to_pylist()
    assert [row.id for row in drawn.to_dataframe().collect()] == expected["id"].to_pylist()


def test_a_task_of_each_new_step_fails_once(spark, table, tmp_path, fail_once):
    steps = {"units", "candidates", "cut_groups", "ranked", "read", "write"}
    failed = fail_once(steps)
    design = {"num": 300, "weight": "weight", "seed": SEED}
    drawn = drawlot.spark.sample(spark, table, partitions=2, **design)
    assert drawn.to_rdd().collect() == list(drawlot.sample(table, **design))

    design = {"by": "group", "shuffle": True, "seed": SEED}
    drawlot.split(table, {tmp_path / "a.csv": "30%", tmp_path / "b.csv": "rest"}, **design)
    part = drawlot.spark.split(spark, table, {"a": "30%", "b": "rest"}, partitions=2, **design)["b"]
    part.to_files(tmp_path / "b")
    files = sorted((tmp_path / "b").glob("part-*"))
    records = b"".join(path.read_bytes().removeprefix(part.header) for path in files)
    assert part.header + records == (tmp_path / "b.csv").read_bytes()
    assert failed() == steps


def test_the_driver_gives_the_warnings_and_the_errors(spark, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("g,k,w\n" + "a,1,1\n" * 50 + "b,1,\nb,2,0\nc,3,2\n")

    def draw(*size, **design):
        return drawlot.spark.sample(spark, path, *size, seed=SEED, partitions=2, **design)

    short = f"{path}: 2 of 3 groups have fewer than the 3 records asked for (the smallest has 1)"
    assert said(lambda: draw(3, by="g"))[1] == [f"{short}; all of them are drawn"]
    with pytest.raises(ValueError, match="2 of 3 groups"):
        draw(3, by="g", strict=True)
    assert "from 2 of 3 groups" in said(lambda: draw(fraction="10%", by="g"))[1][0]

    receipt = tmp_path / "run.json"
    drawn, (too_few, skipped) = said(
        lambda: draw(60, weight="w", skip_missing=True, receipt=receipt)
    )
    assert 'over 1 record(s) with no weight in column "w"; the first is record 50' in skipped
    assert "there are 51 with a weight above 0" in too_few
    codes = [warning["code"] for warning in json.loads(receipt.read_text())["warnings"]]
    assert codes == ["too-few", "skipped-records"]
    assert drawn.to_rdd().count() == 51

    _, [left] = said(lambda: drawlot.spark.split(spark, path, {"a": 3}))
    assert "50 of 53 records are in no part" in left
    with pytest.raises(ValueError, match="ask for 54 records"):
        drawlot.spark.split(spark, path, {"a": 54})
    with pytest.raises(Exception, match="lie in different groups"):
        draw(1, by="g", key="k")


def test_a_receipt_lets_the_command_draw_the_same_records(spark, cli, table, tmp_path):
    data, receipt = tmp_path / "data", tmp_path / "run.json"
    data.mkdir()
    (data / "a.csv").write_bytes(table.read_bytes())
    drawn = drawlot.spark.sample(spark, data, 9, by="group", receipt=receipt, partitions=2)
    recorded = json.loads(receipt.read_text())
    assert recorded["request"] == {"seed": drawn.seed, "num": 9, "by": ["group"]}
    assert [file["records"] for file in recorded["files"]] == [20_000]
    expected = drawn.header + b"".join(drawn.to_rdd().collect())
    (data / "b.csv").write_bytes(table.read_bytes())
    assert cli("replay", receipt) == expected


@pytest.mark.parametrize("suffix", [".csv.gz", ".parquet"])
def test_a_receipt_proves_the_files_that_executors_wrote(spark, cli, partitioned, tmp_path, suffix):
    receipt, shares = tmp_path / "run.json", {"few": 1, "many": "rest"}
    design = {"shuffle": suffix == ".parquet", "receipt": receipt, "partitions": 3}
    for name, part in drawlot.spark.split(spark, partitioned, shares, **design).items():
        assert json.loads(receipt.read_text())["written"] == []
        part.to_files(tmp_path / name, suffix)
    recorded = json.loads(receipt.read_text())
    assert [output["records"] for output in recorded["outputs"]] == [1, 1999]
    files = [path for name in shares for path in sorted((tmp_path / name).glob("part-*"))]
    hashes = {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
    assert {file["name"]: file["sha256"] for file in recorded["written"]} == hashes

    assert said(lambda: drawlot.replay(receipt, check=True))[1] == []
    cli("replay", receipt, "-o", tmp_path / "few-{}", "-o", tmp_path / "many-{}")
    again = [path.read_bytes() for path in sorted(tmp_path.glob("many-*"))]
    assert again == [path.read_bytes() for path in files[-3:]]


@pytest.mark.parametrize(
    "design",
    [
        {"num": 3, "key": "k"},
        {"num": 1, "by": "g"},
        {"total": 9, "measure": "k", "skip_missing": True},
    ],
    ids=named,
)
def test_the_warnings_about_fields_are_the_commands(spark, tmp_path, design):
    path = tmp_path / "a.csv"
    rows = (f"{'7.0' if row == 90 else 7},{'' if row % 2 else row}\n" for row in range(100))
    path.write_text("g,k\n" + "".join(rows))
    _, expected = said(lambda: list(drawlot.sample(path, seed=SEED, **design)))
    assert len(expected) == 1
    assert said(lambda: drawlot.spark.sample(spark, path, partitions=3, **design))[1] == expected


def test_an_error_names_the_record_by_its_number_in_the_file(spark, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("w\n" + "1\n" * 600_000 + "oops\n")
    with pytest.raises(Exception, match="record 600000, at byte 1200002"):
        drawlot.spark.sample(spark, path, 3, weight="w", partitions=2)


def test_a_sample_is_fixed_and_may_have_its_receipt_among_its_files(spark, table, tmp_path):
    key = ["weight"]
    drawn = drawlot.spark.sample(spark, table, 3, key=key, receipt=tmp_path / "_run.json")
    expected = len(list(drawlot.sample(table, 3, key=key, seed=drawn.seed)))
    key[0] = "id"
    assert drawn.to_files(tmp_path) == expected > 3


def test_named_shares_of_no_match_are_refused(spark, table):
    with pytest.raises(ValueError, match="which no record under --where has"):
        drawlot.spark.sample(spark, table, 9, by="group", allocate={"a": 1}, where="false")
