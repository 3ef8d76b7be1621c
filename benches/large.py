"""The benchmark's group `large`: samples, splits and shuffles that write much of the main file."""

import json
import subprocess
from dataclasses import replace
from pathlib import Path

from data import indexed, plain
from measure import Bench, Job
from table import MIB, at_least, at_most, ratio, section

ROWS = 40_000_000
# A split needs a second output, and this device takes whatever is written to it too.
SPLIT = "drawlot split -s 1 %s --into /dev/stdout=90%% --into %s=rest"


def discarded(*jobs: Job) -> list[Job]:
    return [replace(job, is_discarded=True) for job in jobs]


def works(rest: str) -> dict[str, Job]:
    data, bare = indexed("big.csv"), plain("big.csv")
    pipe = f"cat {bare} | drawlot sample -s 1 -n 10M -f csv -q"
    jobs = [
        Job("shuffle", f"drawlot shuffle -s 1 {bare}", ROWS + 1),
        Job("split", SPLIT % (bare, rest), ROWS * 9 // 10 + 1),
        Job("10M rows, indexed", f"drawlot sample -s 1 -n 10M {data}", 10_000_001),
        Job("1M rows, indexed", f"drawlot sample -s 1 -n 1M {data}", 1_000_001),
        Job("10M rows from a pipe", pipe, 10_000_001),
    ]
    return {job.name: job for job in jobs}


def to_nowhere(bench: Bench) -> None:
    data, jobs = plain("big.csv"), works("/dev/zero")
    count = Job("wc -l", f"wc -l {data}")
    for name, peer, target, repeat in [
        ("split", count, 3, 2),
        ("10M rows, indexed", count, 1.2, 3),
        ("10M rows from a pipe", Job("wc -l", f"cat {data} | wc -l"), 2, 2),
        ("1M rows, indexed", Job("xan", f"xan sample 1000000 {data}"), 20, 1),
        ("shuffle", Job("shuf", f"shuf {data}"), 2.2, 1),
    ]:
        figures = bench.compare(discarded(jobs[name], peer), data, repeat=repeat)
        section(f"{name}, cached, to /dev/null", figures)
        if peer.name == "wc -l":
            at_most("drawlot / wc -l", ratio(figures, name, peer.name), target)
        else:
            at_least(f"{peer.name} / drawlot", ratio(figures, peer.name, name), target)
        at_most("MiB resident", figures[name].peak_bytes / MIB, 256 + 32)


def to_files(bench: Bench) -> None:
    data = plain("big.csv")
    copy = Job("cp", f"cp --reflink=never {data} /dev/stdout", ROWS + 1)
    section("Cached, to a file", bench.compare([copy, *works("rest.tmp").values()], data))
    Path("rest.tmp").unlink()


def in_little_memory() -> None:
    print("\n### A shuffle of about 1,000 times the memory, under `ulimit -n 64`\n")
    flags = "--memory 4MiB -o /dev/null --stats stats.tmp"
    command = f"ulimit -n 64; drawlot shuffle -s 1 {plain('big.csv')} {flags}"
    subprocess.run(command, shell=True, check=True)
    stats = json.loads(Path("stats.tmp").read_text())
    spilled = stats["spill_blocks_read"] + stats["spill_blocks_written"]
    predicted = stats["predicted_spill_blocks"]
    print(f"{stats['seconds']:.1f} s; {spilled} spill blocks, and {predicted} predicted\n")
    at_most("% from the prediction", 100 * abs(spilled / predicted - 1), 25)
    at_most("MiB resident", stats["peak_memory_bytes"] / MIB, 4 + 32)


def large(bench: Bench) -> None:
    to_nowhere(bench)
    to_files(bench)
    if bench.has_peers:
        in_little_memory()
