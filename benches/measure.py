"""Runs commands in turn, cached or cold, and checks what they wrote."""

import os
import shlex
import statistics
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

OUTPUT = Path("out.tmp")
USAGE = Path("usage.tmp")


@dataclass(frozen=True)
class Job:
    """A command, and the number of lines that it must print, if that is known."""

    name: str
    command: str
    lines: int | None = None
    # A job of a few milliseconds runs without `time`, which would take as long as it does.
    is_brief: bool = False
    # Its output goes to /dev/null, so its lines are not counted.
    is_discarded: bool = False


class Run(NamedTuple):
    """The time of one run, its peak resident bytes, and what the kernel read from the disk."""

    seconds: float
    peak_bytes: int
    kernel_bytes: int


@dataclass(frozen=True)
class Figures:
    """Medians over the runs, and the range of the times."""

    seconds: float
    fastest: float
    slowest: float
    peak_bytes: float
    kernel_bytes: float


def set_cache(files: Sequence[Path], cold: bool) -> None:
    """Empties the page cache of the files, or fills it."""
    for path in files:
        with path.open("rb", buffering=0) as file:
            if cold:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            else:
                buffer = bytearray(1 << 20)
                while file.readinto(buffer):
                    pass


def files_of(data: str) -> list[Path]:
    """The file `data` and its indexes, or the files below the folder `data`."""
    beside = [*Path().glob(f"{data}*"), *Path().glob(f".*{data}.dlx")]
    found = Path(data).rglob("*") if Path(data).is_dir() else beside
    return [path for path in found if path.is_file()]


def check_lines(job: Job, lines: int) -> None:
    if job.lines not in (None, lines):
        raise SystemExit(f"`{job.command}` wrote {lines} lines, not {job.lines}")


def run_once(job: Job, environment: Mapping[str, str] | None = None) -> Run:
    is_pipeline = " | " in job.command
    words = ["sh", "-c", job.command] if is_pipeline else shlex.split(job.command)
    if job.is_brief:
        started = time.perf_counter()
        printed = subprocess.check_output(words, env=environment)
        seconds = time.perf_counter() - started
        check_lines(job, printed.count(b"\n"))
        return Run(seconds, 0, 0)
    OUTPUT.unlink(missing_ok=True)
    os.sync()
    timed = ["time", "-f", "%M %I", "-o", str(USAGE), *words]
    with (Path(os.devnull) if job.is_discarded else OUTPUT).open("wb") as output:
        started = time.perf_counter()
        subprocess.run(timed, stdout=output, env=environment, check=True)
        seconds = time.perf_counter() - started
    if job.lines is not None and not job.is_discarded:
        check_lines(job, int(subprocess.check_output(["wc", "-l", OUTPUT]).split()[0]))
    kibibytes, sectors = map(int, USAGE.read_text().split())
    return Run(seconds, kibibytes * 1024, sectors * 512)


def summarise(runs: Sequence[Run]) -> Figures:
    seconds, peak, read = (statistics.median(column) for column in zip(*runs, strict=True))
    return Figures(seconds, min(runs).seconds, max(runs).seconds, peak, read)


class Bench:
    """Times the jobs that the groups ask for: drawlot's and its peers'."""

    has_peers = True

    def __init__(self, runs: int) -> None:
        self.runs = runs

    def compare(
        self, jobs: Sequence[Job], data: str, repeat: int = 1, cold: bool = False
    ) -> dict[str, Figures]:
        """Runs the jobs in turn on the file `data`, `repeat` times as often as `--runs` says."""
        files = files_of(data)
        seen: dict[str, list[Run]] = {job.name: [] for job in jobs}
        for _ in range(repeat * self.runs):
            for job in jobs:
                set_cache(files, cold)
                seen[job.name].append(run_once(job))
        OUTPUT.unlink(missing_ok=True)
        return {name: summarise(runs) for name, runs in seen.items()}
