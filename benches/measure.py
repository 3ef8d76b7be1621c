"""Runs commands in turn, cached or cold, and checks what they wrote."""

import os
import shlex
import statistics
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

OUTPUT = Path("out.tmp")
USAGE = Path("usage.tmp")


@dataclass(frozen=True)
class Job:
    """A command, and the number of lines that it must print, if that is known."""

    name: str
    command: str
    lines: int | None = None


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


def run_once(job: Job) -> tuple[float, int, int]:
    """Seconds, peak resident bytes, and bytes that the kernel read from the disk."""
    is_pipeline = " | " in job.command
    words = ["sh", "-c", job.command] if is_pipeline else shlex.split(job.command)
    OUTPUT.unlink(missing_ok=True)
    os.sync()
    with OUTPUT.open("wb") as output:
        started = time.perf_counter()
        subprocess.run(["time", "-f", "%M %I", "-o", USAGE, *words], stdout=output, check=True)
        seconds = time.perf_counter() - started
    if job.lines is not None:
        lines = int(subprocess.check_output(["wc", "-l", OUTPUT]).split()[0])
        if lines != job.lines:
            raise SystemExit(f"`{job.command}` wrote {lines} lines, not {job.lines}")
    kibibytes, sectors = map(int, USAGE.read_text().split())
    return seconds, kibibytes * 1024, sectors * 512


def compare(jobs: Sequence[Job], data: str, runs: int, cold: bool = False) -> dict[str, Figures]:
    """Runs the jobs in turn, `runs` times over, on the file `data` and its indexes."""
    files = list(Path().glob(f"{data}*"))
    samples: dict[str, list[tuple[float, int, int]]] = {job.name: [] for job in jobs}
    for _ in range(runs):
        for job in jobs:
            set_cache(files, cold)
            samples[job.name].append(run_once(job))
    OUTPUT.unlink()
    figures = {}
    for name, rows in samples.items():
        seconds, peak, read = (statistics.median(column) for column in zip(*rows, strict=True))
        figures[name] = Figures(seconds, min(rows)[0], max(rows)[0], peak, read)
    return figures
