"""Thousands of files, on disk and in a store that takes 30 ms for each request."""

import shutil
import subprocess
import sys
from pathlib import Path

from data import folder
from measure import Bench, Figures, Job, run_once, set_cache, summarise
from table import MIB, at_most, ratio, section

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/remote"))

from loopback import KEY_ID, SECRET, Server
from slow_store import SlowStore


def sample(name: str, m: int, rest: str) -> Job:
    return Job(name, f"drawlot sample -s 1 -n {m} {rest}", m + 1)


def compressed(bench: Bench) -> None:
    for data, limit in [
        (folder("gzip-64", 64, 156_250, "gzip"), 0.6),
        (folder("gzip-4", 4, 2_500_000, "gzip"), 0.75),
        (folder("zstd-64", 64, 156_250, "zstd -q --rm"), 0.6),
    ]:
        jobs = [sample("drawlot", 100, data), sample("-j 1", 100, f"-j 1 {data}")]
        figures = bench.compare(jobs, data, repeat=2)
        section(f"{data}: 1 GB of text, m = 100", figures)
        at_most("drawlot / -j 1", ratio(figures, "drawlot", "-j 1"), limit)
    jobs = [
        Job("count", f"drawlot count {data}", 1),
        Job("zstd -t", f"ls {data}/* | xargs -P2 -n8 zstd -qt", 0),
    ]
    figures = bench.compare(jobs, data, repeat=3)
    section(f"{data}: count", figures)
    at_most("count / xargs -P2 zstd -t", ratio(figures, "count", "zstd -t"), 1.15)


def small(bench: Bench) -> None:
    data = folder("small-files", 10_000, 1000)
    jobs = [
        Job("cat", f"find {data} -type f | xargs cat > /dev/null", 0),
        sample("no catalog", 100, data),
    ]
    # A baseline may know no catalogs.
    if bench.has_peers:
        build = f"drawlot index -q --catalog {data} --index-dir catalogs"
        jobs += [
            Job("build", f"sh -c 'rm -rf catalogs; {build}'", 0),
            sample("catalog", 100, f"{data} --index-dir catalogs"),
        ]
    figures = bench.compare(jobs, data, repeat=2)
    section("10,000 files of 100 KB, cached, m = 100", figures)
    for job, limit in zip(jobs[1:], (0.7, 2, 0.2), strict=False):
        at_most(f"{job.name} / cat", ratio(figures, job.name, "cat"), limit)


def very_many(bench: Bench) -> None:
    jobs = []
    for data in (folder("tiny-10k", 10_000, 10), folder("tiny-100k", 100_000, 10)):
        subprocess.run(["drawlot", "index", "-q", "--catalog", data], check=True)
        command = sample(data, 100, f"{data} --memory 4MiB").command
        jobs.append(Job(data, f"sh -c 'ulimit -n 256; exec {command}'", 101))
    figures = bench.compare(jobs, "tiny-10k", repeat=3)
    section("Catalogued files of 1 KB, m = 100, --memory 4MiB, ulimit -n 256", figures)
    at_most("100,000 files / 10,000", ratio(figures, "tiny-100k", "tiny-10k"), 12)
    at_most("100,000 files, MiB resident", figures["tiny-100k"].peak_bytes / MIB, 36)


def objects(bench: Bench) -> None:
    data, store = folder("objects", 200, 50_000), SlowStore(delay=0.030)
    for path in Path(data).iterdir():
        store.put(f"data/{path.name}", path.read_bytes())
    shutil.rmtree(data)
    with Server(store) as server:
        variables = f"AWS_ACCESS_KEY_ID={KEY_ID} AWS_SECRET_ACCESS_KEY={SECRET} NO_PROXY=127.0.0.1"
        endpoints = f"AWS_ENDPOINT_URL={server.url} AWS_EC2_METADATA_SERVICE_ENDPOINT={server.url}"
        drawlot = f"{shutil.which('drawlot')}"
        rows = [
            ("1,000 rows, no catalog", "sample -s 1 -n 1000", 1001, None),
            ("build", "index -q --catalog", 0, None),
            ("count", "count", 1, 5),
            ("10 rows", "sample -s 1 -n 10", 11, 20),
            ("1,000 rows", "sample -s 1 -n 1000", 1001, 1100),
        ]
        figures: dict[str, Figures] = {}
        requests = {}
        for name, command, lines, most in rows:
            job = Job(
                name, f"env -i {variables} {endpoints} {drawlot} {command} s3://b/data", lines
            )
            timer = bench if most else Bench(runs=1)
            server.requests.clear()
            figures |= timer.compare([job], data)
            requests[name] = len(server.requests) / timer.runs
    section("200 objects of 5 MB, 30 ms a request", figures)
    for name, _, _, most in rows:
        if most:
            at_most(f"{name}, requests", requests[name], most)
    at_most("1,000 rows, seconds", figures["1,000 rows"].seconds, 1.5)


def mixture() -> None:
    sources = [folder(name, 10, 1_000_000) for name in ("web", "code", "wiki")]
    subprocess.run(["drawlot", "index", "-q", "--catalog", *sources], check=True)
    flags = "--total 1M --measure weight --by _input --allocate web=60%,code=30%,wiki=10% --shuffle"
    paths = [path for source in sources for path in Path(source).rglob("*") if path.is_file()]
    job = Job("drawlot", f"drawlot sample -q -s 1 {flags} {' '.join(sources)}")
    set_cache(paths, cold=True)
    figures = {job.name: summarise([run_once(job)])}
    section("A mixture of 1M tokens from three catalogued sources of 1 GB, cold", figures)
    size = sum(path.stat().st_size for path in paths)
    at_most("% read", 100 * figures[job.name].kernel_bytes / size, 1)


def files(bench: Bench) -> None:
    compressed(bench)
    small(bench)
    if bench.has_peers:
        mixture()
        very_many(bench)
        objects(bench)
