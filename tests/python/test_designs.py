"""Combined designs, totals and numbered files give what the command gives, also on Spark."""

import pyarrow.parquet as pq
import pytest

import drawlot
import drawlot.spark

KEYS_AND_TOTALS = [
    {"num": 3, "key": "group"},
    {"fraction": "1%", "key": ["group", "id"]},
    {"probability": 0.4, "key": 2},
    {"total": "300KB", "measure": "bytes"},
    {"total": "20M", "measure": "id", "key": "id"},
]


def flags(keywords):
    for name, value in keywords.items():
        for one in value if isinstance(value, list) else [value]:
            yield from [f"--{name.replace('_', '-')}", *([] if one is True else [one])]


@pytest.mark.parametrize(
    "design",
    [
        *KEYS_AND_TOTALS,
        {"num": 9, "by": ["group"], "weight": "weight", "replace": True},
        {"total": 999, "measure": "bytes", "by": "group", "shuffle": True},
    ],
    ids=str,
)
def test_a_design_is_that_of_the_command(cli, table, design):
    sample = drawlot.sample(table, seed=3, **design)
    assert sample.open().read() == cli("sample", "-q", "-s", 3, table, *flags(design))
    assert sample.stats["sampled"] > 5


def test_paired_reads_are_split_and_drawn_to_a_coverage(cli, tmp_path):
    reads = [tmp_path / f"R{mate}.fq" for mate in (1, 2)]
    for seed, path in enumerate(reads):
        cli("generate", "--records", 100, "-s", seed, "-o", path)

    def both(name):
        return tuple(tmp_path / f"{name}{mate}.fq" for mate in (1, 2))

    def content(name):
        return [path.read_bytes() for path in both(name)]

    drawlot.split(reads, {both("a"): "30%", both("b"): "rest"}, paired=True, key="name", seed=1)
    (c1, c2), (d1, d2) = both("c"), both("d")
    parts = ["--into", f"{c1},{c2}=30%", "--into", f"{d1}=rest", "--into", f"{d2}=rest"]
    cli("split", "--paired", *reads, "--key", "name", "-s", 1, *parts)
    assert content("a") == content("c") and content("b") == content("d")
    assert content("a")[1].count(b"\n") == 4 * 30

    drawlot.sample(reads, coverage="2x", genome_size="1kb", paired=True, output=both("a"), seed=1)
    depth = ["--coverage", 2, "--genome-size", 1000]
    cli("sample", "--paired", *reads, *depth, "-s", 1, "-o", c1, "-o", c2)
    bases = sum(len(line) for file in content("a") for line in file.split(b"\n")[1::4])
    assert content("a") == content("c") and 2000 <= bases < 2400


@pytest.mark.parametrize(
    "design",
    [
        {"num": 2, "key": ["day", "city"]},
        {"total": 90_000, "measure": "id"},
        {"total": 900, "measure": "bytes"},
        {"total": 900, "measure": "bytes", "by": "city"},
        {"num": 5, "by": "day", "weight": "id", "replace": True},
    ],
    ids=str,
)
def test_parquet_gives_the_sample_of_its_json_lines(partitioned, tmp_path, design):
    lines, columns = tmp_path / "rows.jsonl", ["id", "day", "city"]
    drawlot.sample(partitioned, fraction=1, columns=columns, output=lines)
    drawn = list(drawlot.sample(partitioned, seed=2, columns=columns, **design))
    assert len(drawn) > 5 and drawn == list(drawlot.sample(lines, seed=2, **design))


def test_numbered_files_of_parquet_are_each_whole(partitioned, tmp_path):
    sample = drawlot.sample(partitioned, 250, seed=1, records_per_file=100)
    sample.to_file(tmp_path / "p{}.parquet")
    files = [pq.read_table(path)["id"].to_pylist() for path in sorted(tmp_path.glob("p0*"))]
    assert [len(ids) for ids in files] == [100, 100, 50]
    assert [id for ids in files for id in ids] == sample.to_arrow()["id"].to_pylist()
    drawlot.shuffle(partitioned, output=tmp_path / "j{}.jsonl", bytes_per_file="100KB")
    sizes = [path.stat().st_size for path in sorted(tmp_path.glob("j0*"))]
    assert len(sizes) > 2 and all(99_000 < size <= 100_000 for size in sizes[:-1])


@pytest.mark.parametrize("design", KEYS_AND_TOTALS, ids=str)
def test_spark_draws_the_same_keys_and_totals(spark, table, design):
    drawn = drawlot.spark.sample(spark, table, seed=3, partitions=2, **design)
    assert drawn.to_rdd().collect() == list(drawlot.sample(table, seed=3, **design))


def test_spark_reads_keys_of_parquet_and_says_what_is_lacking(spark, partitioned):
    design = {"total": 600, "measure": "day", "key": "city", "seed": 1, "columns": "id"}
    drawn = drawlot.spark.sample(spark, partitioned, partitions=2, **design)
    assert drawn.to_rdd().collect() == list(drawlot.sample(partitioned, **design))
    with pytest.warns(drawlot.DrawlotWarning, match="3 keys were asked for, but there are 2"):
        drawlot.spark.sample(spark, partitioned, 3, key="day", partitions=2)
    with pytest.raises(TypeError, match="does not offer 'shard'"):
        drawlot.spark.sample(spark, partitioned, 3, shard="0/2")


def test_a_sample_stays_the_same_when_what_it_was_given_changes(tmp_path):
    path, shares, conditions = tmp_path / "t.csv", tmp_path / "shares.csv", ["id < 50"]
    path.write_text("id,g\n" + "".join(f"{at},{'ab'[at % 2]}\n" for at in range(100)))
    shares.write_text("g,share\na,1\nb,3\n")
    sample = drawlot.sample(path, 8, seed=1, by="g", allocate=f"@{shares}", where=conditions)
    first = list(sample)
    conditions[0] = "id >= 50"
    shares.unlink()
    assert list(sample) == first
    assert drawlot.get(path, [0], escape_formulas=False) == [b"0,a\n"]
