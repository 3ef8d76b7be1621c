"""Times BAM, NumPy arrays and tar files, beside samtools and NumPy."""

import io
import random
import shlex
import subprocess
import tarfile
from pathlib import Path

from measure import Bench, Figures, Job
from table import MIB, at_least, at_most, ratio, section

TEMPLATES = 1_500_000
SAMPLE_BYTES = 100_000

MAKE_ARRAY = """
import numpy
array = numpy.lib.format.open_memmap("array.tmp", "w+", "float32", (1_000_000, 1024))
for start in range(0, len(array), 10_000):
    array[start : start + 10_000] = start + 1
"""

INDEX_MEMMAP = """
import numpy
array = numpy.load("array.npy", mmap_mode="r")
rows = numpy.sort(numpy.random.default_rng(1).choice(len(array), 1000, replace=False))
numpy.save("numpy.out.npy", array[rows])
"""


def sorted_bam() -> str:
    """Pairs of 150 bases from a random genome, sorted by coordinate."""
    if Path("reads.bam").exists():
        return "reads.bam"
    rng = random.Random(1)
    genome = "".join(rng.choices("ACGT", k=20_000_000))
    qualities = "".join(rng.choices("FFFFFFFF:,", k=20_000_000))
    command = ["samtools", "sort", "-@2", "-m2G", "-O", "bam", "-o", "bam.tmp"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as sort:
        assert sort.stdin
        sort.stdin.write(f"@SQ\tSN:c\tLN:{len(genome)}\n")
        for number in range(TEMPLATES):
            start, mark = (rng.randrange(len(genome) - 500) for _ in range(2))
            for flag, own, mate, span in [(99, 0, 300, 450), (147, 300, 0, -450)]:
                bases, quality = (
                    genome[start + own : start + own + 150],
                    qualities[mark + own : mark + own + 150],
                )
                place = f"c\t{start + own + 1}\t60\t150M\t=\t{start + mate + 1}\t{span}"
                sort.stdin.write(f"SRR1.{number}\t{flag}\t{place}\t{bases}\t{quality}\tNM:i:0\n")
    return Path("bam.tmp").rename("reads.bam").name


def check_memory(figures: dict[str, Figures]) -> None:
    peak = max(own.peak_bytes for name, own in figures.items() if "drawlot" in name)
    at_most("MiB resident", peak / MIB, 256 + 32)


def bam(bench: Bench) -> None:
    data = sorted_bam()
    subsample = "samtools view -@2 -b --subsample-seed 1 --subsample"
    sizes = {"drawlot -p": "-p 0.01", "drawlot --fraction": "--fraction 1%"}
    jobs = [Job(name, f"drawlot sample -s 1 {size} {data}") for name, size in sizes.items()]
    figures = bench.compare([*jobs, Job("samtools", f"{subsample} 0.01 {data}")], data)
    section("1% of the templates of 3M reads", figures)
    for name in sizes:
        at_least(f"samtools / {name}", ratio(figures, "samtools", name), 1.2)
    check_memory(figures)

    share = f"$(samtools view -@2 -c {data} | awk '{{print 2000 / $1}}')"
    jobs = [
        Job("drawlot", f"drawlot sample -s 1 -n 1000 {data}"),
        Job("samtools", f"{subsample} {share} {data}"),
    ]
    figures = bench.compare(jobs, data)
    section("1,000 templates; samtools counts, and then draws about that many", figures)
    at_least("samtools / drawlot", ratio(figures, "samtools", "drawlot"), 2)
    check_memory(figures)


def arrays(bench: Bench) -> None:
    if not Path("array.npy").exists():
        subprocess.run(["python3", "-c", MAKE_ARRAY], check=True)
        Path("array.tmp").rename("array.npy")
    jobs = [
        Job("drawlot", "drawlot sample -s 1 -n 1000 array.npy"),
        Job("NumPy", shlex.join(["python3", "-c", INDEX_MEMMAP])),
    ]
    figures = bench.compare(jobs, "array.npy", cold=True)
    section("1,000 rows of a 4 GB array, cold", figures)
    at_least("NumPy / drawlot", ratio(figures, "NumPy", "drawlot"), 20)
    check_memory(figures)


def shards(bench: Bench) -> None:
    Path("shards").mkdir(exist_ok=True)
    image = random.Random(1).randbytes(SAMPLE_BYTES - 1)
    for shard in range(10):
        with tarfile.open(f"shards/{shard}.tar", "w") as archive:
            for number in range(1000):
                for extension, body in [("jpg", image), ("cls", b"7")]:
                    member = tarfile.TarInfo(f"{shard}{number:03}.{extension}")
                    member.size = len(body)
                    archive.addfile(member, io.BytesIO(body))
    subprocess.run(["drawlot", "index", "-q", "shards"], check=True)
    jobs = [
        Job("drawlot", "drawlot sample -s 1 -n 1000 shards"),
        Job("drawlot, counting by a scan", "drawlot count -q --access scan shards", 1),
    ]
    figures = bench.compare(jobs, "shards", cold=True)
    section("1,000 of 10,000 samples of 100 KB in ten indexed tar files, cold", figures)
    at_most("bytes read / their own", figures["drawlot"].kernel_bytes / (1000 * SAMPLE_BYTES), 2)
    check_memory(figures)
