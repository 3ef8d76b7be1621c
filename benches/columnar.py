"""The benchmark's group `parquet`."""

import shlex
import subprocess
import sys
from pathlib import Path

from data import indexed, plain
from measure import Bench, Job
from table import MIB, at_least, at_most, ratio, section

# Each file, and how many times as fast as DuckDB a sample is to be without an index and with one.
TARGETS = [
    ("documents", "Polars", 10, None),
    ("documents", "pyarrow", 5, 40),
    ("documents", "DuckDB", 1.5, 40),
    ("rows", "Polars", 8, None),
]
ROWS = {"documents": 500_000, "rows": 40_000_000}
MOST_MIB = 256 + 32
MAKE_ARROW = """
import sys, pyarrow.json, pyarrow.feather
table = pyarrow.json.read_json(sys.argv[1])
table = pyarrow.concat_tables([table, table[: len(table) // 3]]).combine_chunks()
pyarrow.feather.write_feather(table, "arrow.tmp", compression="uncompressed")
"""


def written(table: str, writer: str) -> str:
    path = Path(f"{table}-{writer}.parquet")
    if not path.exists():
        script = Path(__file__).with_name("parquet_files.py")
        subprocess.run([sys.executable, script, table, writer, "part.tmp"], check=True)
        Path("part.tmp").rename(path)
    return path.name


def drawlot(name: str, command: str) -> Job:
    return Job(name, f"drawlot {command} -q -s 1 -o drawlot.out --to parquet")


def in_duckdb(query: str) -> list[str]:
    script = "import duckdb,sys; duckdb.sql('SET enable_progress_bar=0'); duckdb.sql(sys.argv[1])"
    return ["python3", "-c", script, query]


def duckdb(data: str, size: str) -> Job:
    query = f"COPY (FROM '{data}' USING SAMPLE reservoir({size})) TO 'duckdb.out' (FORMAT parquet)"
    return Job("DuckDB", shlex.join(in_duckdb(query)))


def check_rows(expected: int) -> None:
    found = int(subprocess.check_output(["drawlot", "count", "drawlot.out"]))
    if found != expected:
        raise SystemExit(f"drawlot wrote {found} rows, not {expected}")


def small_samples(bench: Bench) -> None:
    for table, writer, plain_target, indexed_target in TARGETS:
        data = written(table, writer)
        jobs = [duckdb(data, "100 ROWS"), drawlot("no index", f"sample -n 100 {data}")]
        if indexed_target:
            jobs.append(drawlot("indexed", f"sample -n 100 {indexed(data)}"))
        figures = bench.compare(jobs, data, cold=True)
        check_rows(100)
        section(f"{data}, {Path(data).stat().st_size / 1e6:.0f} MB, cold, m = 100", figures)
        at_least("DuckDB / no index", ratio(figures, "DuckDB", "no index"), plain_target)
        if indexed_target:
            at_least("DuckDB / indexed", ratio(figures, "DuckDB", "indexed"), indexed_target)


def large_samples(bench: Bench) -> None:
    # Polars writes zstd, and drawlot keeps its input's codec.
    data = written("rows", "Polars")
    sample = f"FROM '{data}' USING SAMPLE 30% (bernoulli)"
    for place, ours, theirs in [("/dev/null",) * 3, ("a file", "drawlot.out", "duckdb.out")]:
        query = f"COPY ({sample}) TO '{theirs}' (FORMAT parquet, CODEC zstd, USE_TMP_FILE false)"
        command = f"drawlot sample --fraction 30% {data} -q -s 1 -o {ours} --to parquet"
        jobs = [Job("DuckDB", shlex.join(in_duckdb(query))), Job("drawlot", command)]
        figures = bench.compare(jobs, data)
        section(f"{data}, cached, 30%, to {place}", figures)
        at_least("DuckDB / drawlot", ratio(figures, "DuckDB", "drawlot"), 1.5)
        at_most("MiB resident", figures["drawlot"].peak_bytes / MIB, MOST_MIB)
    check_rows(ROWS["rows"] * 3 // 10)


def conversion(bench: Bench) -> None:
    data = plain("lines.jsonl")
    query = f"COPY (FROM '{data}' USING SAMPLE 30% (bernoulli)) TO 'duckdb.out' (FORMAT parquet)"
    ours = drawlot("drawlot", f"sample --fraction 30% {data}")
    figures = bench.compare([Job("DuckDB", shlex.join(in_duckdb(query))), ours], data)
    check_rows(3_000_000)
    section("1 GB of JSON Lines, cached, 30%, to a Parquet file", figures)
    at_least("DuckDB / drawlot", ratio(figures, "DuckDB", "drawlot"), 1.5)
    at_most("MiB resident", figures["drawlot"].peak_bytes / MIB, MOST_MIB)


def arrow(bench: Bench) -> None:
    if not Path("rows.arrow").exists():
        subprocess.run(["python3", "-c", MAKE_ARROW, plain("lines.jsonl")], check=True)
        Path("arrow.tmp").rename("rows.arrow")
    figures = bench.compare(
        [Job("drawlot", "drawlot sample -n 100 rows.arrow")], "rows.arrow", cold=True
    )
    section("100 rows of 1 GB of uncompressed Arrow, cold", figures)
    at_most("MiB read", figures["drawlot"].kernel_bytes / MIB, 16)


def tenfold(data: str) -> str:
    """One file with the rows of `data` ten times over, as DuckDB writes it."""
    path = Path(f"tenfold-{data}")
    if not path.exists():
        query = f"COPY (FROM read_parquet({[data] * 10})) TO 'part.tmp' (FORMAT parquet)"
        subprocess.run(in_duckdb(query), check=True)
        Path("part.tmp").rename(path)
    return path.name


def memory() -> None:
    usual = written("documents", "DuckDB")
    for data in (usual, tenfold(usual)):
        jobs = [
            Job(command, f"drawlot {command} -q -o /dev/null --to parquet {data}")
            for command in ("sample -n 100", "sample --fraction 30%", "shuffle")
        ]
        figures = Bench(1).compare(jobs, data)
        section(data, figures)
        at_most("MiB resident", max(one.peak_bytes for one in figures.values()) / MIB, MOST_MIB)


def parquet(bench: Bench) -> None:
    small_samples(bench)
    large_samples(bench)
    if bench.has_peers:
        memory()
