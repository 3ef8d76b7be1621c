"""The benchmark's groups `fields` and `serial`: the designs that read a field of every record."""

import os
import shlex
import statistics
import subprocess

from columnar import in_duckdb, written
from data import plain
from measure import Bench, Job, files_of, set_cache
from table import at_least, at_most, ratio, section

# The flags of a design, and the number of lines that it prints.
WEIGHT = ("--weight weight", 1001)
GROUPS = ("--by group", 100_001)


def against_xan(bench: Bench) -> None:
    data = plain("big.csv")
    for (ours, lines), theirs, target in [(WEIGHT, "-w weight", 5), (GROUPS, "-g group", 6)]:
        jobs = [
            Job("drawlot", f"drawlot sample -s 1 -n 1000 {ours} {data}", lines),
            Job("xan", f"xan sample 1000 {theirs} {data}", lines),
        ]
        figures = bench.compare(jobs, data)
        section(f"{ours}, m = 1,000", figures)
        at_least("xan / drawlot", ratio(figures, "xan", "drawlot"), target)


def keys_and_shares(bench: Bench) -> None:
    data = plain("big.csv")
    jobs = [
        Job("wc -l", f"wc -l {data}", 1),
        Job("drawlot", f"drawlot sample -s 1 -p 0.01 --key id {data}"),
    ]
    figures = bench.compare(jobs, data)
    section("-p 0.01 --key id", figures)
    at_most("drawlot / wc -l", ratio(figures, "drawlot", "wc -l"), 2)

    data = plain("fifty-groups.csv")
    jobs = [
        Job("-n", f"drawlot sample -s 1 -n 1000 --by group {data}", 50_001),
        Job("--fraction", f"drawlot sample -s 1 --fraction 1% --by group {data}"),
    ]
    figures = bench.compare(jobs, data)
    section("1% of each of 50 groups", figures)
    at_most("--fraction / -n", ratio(figures, "--fraction", "-n"), 2)


def against_duckdb(bench: Bench) -> None:
    data = written("rows", "Polars")
    queries = [
        (WEIGHT, f"SELECT id FROM '{data}' ORDER BY -ln(random()) / weight LIMIT 1000"),
        (GROUPS, f"SELECT unnest(min_by(id, random(), 1000)) FROM '{data}' GROUP BY \"group\""),
    ]
    for (ours, lines), query in queries:
        theirs = in_duckdb(f"COPY ({query}) TO '/dev/stdout' (FORMAT csv)")
        jobs = [
            Job("drawlot", f"drawlot sample -s 1 -n 1k {ours} --columns id --to csv {data}", lines),
            Job("DuckDB", shlex.join(theirs), lines),
        ]
        figures = bench.compare(jobs, data)
        section(f"{data}, {ours} --columns id, m = 1,000", figures)
        at_least("DuckDB / drawlot", ratio(figures, "DuckDB", "drawlot"), 1.2)


def fields(bench: Bench) -> None:
    against_xan(bench)
    keys_and_shares(bench)
    against_duckdb(bench)


def serial_share(arguments: str) -> float:
    """The processor time of the stages that run one at a time, over all of it, as drawlot says."""
    words = f"drawlot {arguments} -q -s 1".split()
    environment = {**os.environ, "DRAWLOT_SERIAL_SHARE": "1"}
    printed = subprocess.run(
        words, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True
    ).stderr
    return float(printed.split(b"serial share:")[1])


def serial(bench: Bench) -> None:
    if not bench.has_peers:
        return
    designs = ["--access scan", "--weight weight", "--by group"]
    works = [*(f"-n 1000 {design}" for design in designs), "-p 0.01 --key id", "-n 10M"]
    works = [f"sample {work}" for work in works]
    of_text = [
        "shuffle",
        "split --into /dev/null=90% --into /dev/zero=rest",
        *(f"sample -n 4M --compress {codec}" for codec in ("gzip", "zstd")),
    ]
    for data, output, others in [
        (plain("big.csv"), "", of_text),
        (written("rows", "Polars"), "--to parquet", []),
    ]:
        print(f"\n### The serial share, in percent: {data}, cached\n")
        set_cache(files_of(data), cold=False)
        for work in [*works, *others]:
            shares = [serial_share(f"{work} {output} {data}") for _ in range(bench.runs)]
            at_most(f"`{work}`", 100 * statistics.median(shares), 5)
