"""The benchmark's group `filters`: exactly m of the records that match."""

import shlex

from columnar import in_duckdb, written
from data import indexed, plain
from measure import Bench, Job
from table import MIB, at_least, at_most, ratio, section

# A tenth of the main file's rows match, and a tenth of the documents.
OF_ROWS = "weight <= 100"
OF_DOCUMENTS = "site LIKE '%7.example'"


def drawlot(name: str, data: str, condition: str, size: int, found: int) -> Job:
    words = ["drawlot", "sample", "-q", "-s", "1", "-n", str(size), "--where", condition, data]
    return Job(name, shlex.join([*words, "--to", "csv"] if "parquet" in data else words), found + 1)


def duckdb(data: str, condition: str, size: int) -> Job:
    sample = f"FROM (FROM '{data}' WHERE {condition}) USING SAMPLE reservoir({size} ROWS)"
    query = f"COPY ({sample}) TO '/dev/stdout' (FORMAT csv)"
    return Job("DuckDB", shlex.join(in_duckdb(query)), size + 1)


def text(bench: Bench) -> None:
    data, with_index = plain("big.csv"), indexed("big.csv")
    fetch = drawlot("indexed", with_index, OF_ROWS, 1000, 1000)
    jobs = [duckdb(data, OF_ROWS, 1000), drawlot("no index", data, OF_ROWS, 1000, 1000), fetch]
    figures = bench.compare(jobs, data)
    section("1,000 of the tenth of the rows that match, cached", figures)
    at_least("DuckDB / indexed", ratio(figures, "DuckDB", "indexed"), 100)
    at_least("DuckDB / no index", ratio(figures, "DuckDB", "no index"), 6)

    figures = bench.compare([fetch], with_index, cold=True)
    section("The same, cold", figures)
    at_most("MiB read", figures["indexed"].kernel_bytes / MIB, 64)

    jobs = [
        drawlot(name, own, "weight < 0", 1000, 0)
        for name, own in [("no index", data), ("indexed", with_index)]
    ]
    for state, cold in [("cached", False), ("cold", True)]:
        figures = bench.compare(jobs, with_index, cold=cold)
        section(f"Nothing matches, {state}", figures)
        at_most("indexed / no index", ratio(figures, "indexed", "no index"), 1.3)


def parquet(bench: Bench) -> None:
    data = written("documents", "Polars")
    jobs = [duckdb(data, OF_DOCUMENTS, 100), drawlot("drawlot", data, OF_DOCUMENTS, 100, 100)]
    figures = bench.compare(jobs, data, cold=True)
    section(f"{data}, cold, 100 of the tenth that match", figures)
    at_least("DuckDB / drawlot", ratio(figures, "DuckDB", "drawlot"), 10)

    data = written("rows", "Polars")
    job = drawlot("drawlot", data, "id BETWEEN 20000000 AND 20009999", 1000, 1000)
    figures = bench.compare([job], data, cold=True)
    section(f"{data}, cold, 1,000 of a range of 10,000 ids", figures)
    at_most("MiB read", figures["drawlot"].kernel_bytes / MIB, 32)


def filters(bench: Bench) -> None:
    # A baseline from before filters could run none of these.
    if bench.has_peers:
        text(bench)
        parquet(bench)
