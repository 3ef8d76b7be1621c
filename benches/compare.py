"""Times drawlot beside its peers, in the working directory. `scripts/benchmark` sets that up."""

import argparse
import contextlib
import io
import json
import math
import os
import shlex
import shutil
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from baseline import AgainstBaseline
from columnar import arrow, conversion, in_duckdb, parquet
from data import indexed, plain
from fields import fields, serial
from filters import filters
from framed import arrays, bam, shards
from lakehouse import lakehouse
from large import large
from many_files import files
from measure import Bench, Figures, Job
from plot import chart
from predictions import predictions
from table import MIB, at_least, at_most, ratio, section

ROWS = 40_000_000
INDEXERS = ("xsv", "qsv") if shutil.which("qsv") else ("xsv",)


def drawlot(m: int, rest: str, name: str = "drawlot") -> Job:
    """A seed keeps drawlot from probing, which no peer could match."""
    header = 0 if "-f lines" in rest else 1
    return Job(name, f"drawlot sample -s 1 -n {m} {rest}", m + header)


def peer(name: str, m: int, data: str) -> Job:
    query = f"COPY (FROM '{data}' USING SAMPLE reservoir({m} ROWS)) TO '/dev/stdout' (FORMAT csv)"
    if name == "shuf":
        return Job(name, f"shuf -n {m} {data}", m)
    commands = {
        "Miller": f"mlr --csv sample -k {m} {data}",
        "DuckDB": shlex.join(in_duckdb(query)),
    }
    return Job(name, commands.get(name, f"{name} sample {m} {data}"), m + 1)


def lead(figures: dict[str, Figures]) -> float:
    """How many times faster drawlot is than the best peer."""
    return min(ratio(figures, name, "drawlot") for name in figures if "drawlot" not in name)


def scan_against_wc(name: str, bench: Bench) -> None:
    data = plain(name)
    jobs = [
        Job("wc -l", f"wc -l {data}", 1),
        drawlot(1000, f"-f lines {data}", "lines"),
        drawlot(1000, data, "CSV"),
        Job("index", f"drawlot index -q --index-dir indexes {data}", 0),
    ]
    figures = bench.compare(jobs, data, repeat=3)
    section(f"No index, cached, m = 1,000: {data}", figures)
    for job, limit in [("lines", 0.75), ("CSV", 1), ("index", 1)]:
        at_most(f"{job} / wc -l", ratio(figures, job, "wc -l"), limit)
    size = Path(f"{indexed(name)}.dlx").stat().st_size
    at_most("index, % of the data", 100 * size / Path(data).stat().st_size, 0.1)


def scan(bench: Bench) -> None:
    scan_against_wc("big.csv", bench)
    data = plain("quoted.csv")
    jobs = [Job("wc -l", f"wc -l {data}", 1), Job("CSV", f"drawlot sample -s 1 -n 1k {data}", 2001)]
    figures = bench.compare(jobs, data, repeat=3)
    section("Every field quoted, a newline in each row", figures)
    at_most("CSV / wc -l", ratio(figures, "CSV", "wc -l"), 2)

    data = plain("big.csv")
    jobs = [Job("dd", f"dd if={data} of=/dev/null bs=1M status=none", 0), drawlot(1000, data)]
    figures = bench.compare(jobs, data, repeat=3, cold=True)
    section("No index, cold, m = 1,000", figures)
    at_most("drawlot / dd", ratio(figures, "drawlot", "dd"), 1.1)

    pipe = f"cat {data} | drawlot sample -s 1 -n 1k -f lines"
    jobs = [Job("wc -l", f"cat {data} | wc -l", 1), Job("drawlot", pipe, 1000)]
    figures = bench.compare(jobs, data, repeat=2)
    section("From a pipe, m = 1,000", figures)
    at_most("drawlot / wc -l", ratio(figures, "drawlot", "wc -l"), 1.2)


def peers(bench: Bench) -> None:
    data = plain("big.csv")
    others = [peer(name, 1000, data) for name in ("shuf", "xan", "xsv", "DuckDB", "Miller")]
    section("No index, cached, m = 1,000", bench.compare([drawlot(1000, data), *others], data))


def random_reads_a_second(data: str, runs: int) -> float:
    """What fio gets from the disk: 4 KiB direct reads, from two threads with 64 in flight each."""
    flags = "--rw=randread --bs=4k --direct=1 --ioengine=libaio --iodepth=64 --numjobs=2"
    command = f"fio --name=seek --filename={data} --readonly {flags} --number_ios=50000"
    words = [*command.split(), "--randrepeat=0", "--group_reporting", "--output-format=json"]
    reports = [json.loads(subprocess.check_output(words)) for _ in range(runs)]
    return float(statistics.median(report["jobs"][0]["read"]["iops"] for report in reports))


def seek_against_indexers(name: str, bench: Bench) -> dict[str, Figures]:
    data = indexed(name, INDEXERS if bench.has_peers else ())
    jobs = [drawlot(1000, data), *(peer(tool, 1000, data) for tool in INDEXERS)]
    figures = bench.compare(jobs, data, repeat=2, cold=True)
    section(f"Indexed, cold, m = 1,000: {name}", figures)
    if bench.has_peers:
        least = figures["xsv"].fastest / figures["drawlot"].slowest
        at_least("xsv's best run / drawlot's worst", least, 150)
    return figures


def seek(bench: Bench) -> None:
    figures = seek_against_indexers("big.csv", bench)
    at_most("MiB from the disk", figures["drawlot"].kernel_bytes / MIB, 12)

    data, m = indexed("big.csv", INDEXERS if bench.has_peers else ()), 100_000
    jobs = [drawlot(m, data), drawlot(m, f"--access scan {data}", "drawlot, scanning")]
    figures = bench.compare([*jobs, *(peer(tool, m, data) for tool in INDEXERS)], data, cold=True)
    rate = random_reads_a_second(data, bench.runs) if bench.has_peers else math.nan
    section(f"Indexed, cold, m = 100,000; fio makes {rate:.0f} reads a second", figures)
    limit = min(m / (0.85 * rate), figures["drawlot, scanning"].seconds)
    at_most("time / that of 85% of fio, or of a scan", figures["drawlot"].seconds / limit, 1)

    for m, flags in [(1000, "--access index"), (100, "--access probe -f lines")]:
        figures = {}
        for name in ("tenth.csv", "big.csv"):
            data = indexed(name)
            figures |= bench.compare([drawlot(m, f"{flags} {data}", name)], data, cold=True)
        section(f"A file ten times the size, cold, m = {m}, {flags}", figures)
    at_most("probing, MiB from the disk", figures["big.csv"].kernel_bytes / MIB, 64)


def sweep(bench: Bench) -> None:
    data = indexed("big.csv")
    sizes = [1, 10, 100, 1000, 10_000, 30_000, 100_000, 300_000, 10**6, 4 * 10**6, ROWS]
    ways = {"auto": "the planner's choice", "scan": "--access scan", "index": "--access index"}
    lines: dict[str, list[tuple[float, float]]] = {name: [] for name in ways.values()}
    worst = 0.0
    print("\n### Cold, from m = 1 to n\n\n| m | auto | scan | index |\n|--:|--:|--:|--:|")
    for m in sizes:
        # The output is counted as it goes by: writing gigabytes would hide the reading.
        command = f"drawlot sample -s 1 -n {m} {data} --access %s | wc -l | grep -x {m + 1}"
        figures = bench.compare([Job(way, command % way, 1) for way in ways], data, cold=True)
        print(f"| {m} |", *(f"{figures[way].seconds:.3f} |" for way in ways), flush=True)
        worst = max(worst, ratio(figures, "auto", "scan"), ratio(figures, "auto", "index"))
        for way, name in ways.items():
            lines[name].append((m, figures[way].seconds))
    print()
    at_most("the planner's choice / the better path, at worst", worst, 1.2)
    title = "Sampling 40M rows (4 GB) from a cold cache"
    Path("sweep.svg").write_text(chart(title, ("records drawn, m", "seconds"), lines))


def widths(bench: Bench) -> None:
    for name in ("short.csv", "long.csv"):
        scan_against_wc(name, bench)
        seek_against_indexers(name, bench)


def totals(bench: Bench) -> None:
    data = indexed("big.csv")
    jobs = [
        drawlot(1000, data, "-n"),
        Job("--total", f"drawlot sample -s 1 --total 100k --measure bytes {data}"),
    ]
    figures = bench.compare(jobs, data, cold=True)
    section("About 1,000 indexed rows, cold", figures)
    at_most("--total, MiB from the disk", figures["--total"].kernel_bytes / MIB, 24)

    data, flags = plain("gzip.fq.gz"), "-s 1 --coverage 20 --genome-size 4.6mb"
    jobs = [
        Job("drawlot", f"drawlot sample {flags} {data}"),
        Job("rasusa", f"rasusa reads {flags} {data}"),
    ]
    figures = bench.compare(jobs, data)
    section("A fifth of the reads in gzip, by coverage", figures)
    at_least("rasusa / drawlot", lead(figures), 2)


def reads(bench: Bench) -> None:
    rows = [
        (plain("reads.fq"), 1000, 2),
        (plain("gzip.fq.gz"), 1000, 2),
        (indexed("bgzf.fq.gz"), 1000, 20),
        (indexed("gzip.fq.gz"), 100, 20),
    ]
    for data, m, target in rows:
        jobs = [
            Job("drawlot", f"drawlot sample -s 1 -n {m} {data}", 4 * m),
            Job("seqtk", f"seqtk sample {data} {m}", 4 * m),
        ]
        figures = bench.compare(jobs, data)
        section(f"{data}, cached, m = {m}", figures)
        at_least("seqtk / drawlot", lead(figures), target)
    share = Path(f"{data}.dlx").stat().st_size / Path(data).stat().st_size
    at_most("index, % of the gzip file", 100 * share, 3)


def gzip(bench: Bench) -> None:
    data = plain("gzip.fq.gz")
    jobs = [Job("drawlot", f"drawlot count {data}", 1), Job("igzip", f"igzip -t {data}", 0)]
    figures = bench.compare(jobs, data, repeat=3)
    section("Counting one gzip member", figures)
    at_most("drawlot / igzip -t", ratio(figures, "drawlot", "igzip"), 1.1)


def startup(bench: Bench) -> None:
    data = plain("small.csv")
    jobs = [
        Job("drawlot", f"drawlot sample -n 10 {data}", 11, is_brief=True),
        Job("shuf", f"shuf -n 10 {data}", 10, is_brief=True),
    ]
    figures = bench.compare(jobs, data, repeat=100)
    ours, theirs = (1000 * figures[job.name].seconds for job in jobs)
    print(f"\n### A small file, whole process\n\ndrawlot {ours:.2f} ms, shuf {theirs:.2f} ms\n")
    at_most("ms more than shuf", ours - theirs, 2)


GROUPS: dict[str, Callable[[Bench], None]] = {
    group.__name__: group
    for group in (
        scan,
        peers,
        seek,
        large,
        sweep,
        predictions,
        widths,
        fields,
        filters,
        serial,
        totals,
        reads,
        gzip,
        files,
        parquet,
        conversion,
        arrow,
        bam,
        arrays,
        shards,
        lakehouse,
        startup,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--runs", type=int, default=3, help="quick rows run 2 or 3 times as often")
    parser.add_argument(
        "--baseline", type=Path, metavar="PATH", help="time beside this drawlot, not the peers"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"no such group: {', '.join(unknown)}")
    groups = [GROUPS[name] for name in arguments.groups or GROUPS]
    with contextlib.ExitStack() as stack:
        if arguments.baseline:
            # Both builds open the older one's indexes, but it may pass over those of the newer.
            os.environ["BENCH_INDEXER"] = str(arguments.baseline.resolve())
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            bench: Bench = AgainstBaseline(arguments.runs, arguments.baseline, scratch)
            # The groups' own tables and targets mean nothing without the peers.
            stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        else:
            bench = Bench(arguments.runs)
            print(
                "qsv is measured."
                if "qsv" in INDEXERS
                else "qsv is not on PATH, and is not measured."
            )
        for group in groups:
            group(bench)


if __name__ == "__main__":
    main()
