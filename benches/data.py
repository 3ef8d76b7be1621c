"""The benchmark's files, made on first use."""

import itertools
import os
import shutil
import subprocess
from pathlib import Path

TABLE = "drawlot generate -f csv --quoted 10% --records"

RECIPES = {
    "big.csv": f"{TABLE} 40M",
    "fifty-groups.csv": f"{TABLE} 40M --groups 50",
    "tenth.csv": f"{TABLE} 4M",
    "small.csv": f"{TABLE} 1k",
    "short.csv": f"{TABLE} 200M --record-size 20 --groups 10",
    "long.csv": f"{TABLE} 800k --record-size 5000",
    "quoted.csv": "drawlot generate -f csv --quoted 1 --multiline --records 40M",
    "lines.jsonl": "drawlot generate -f jsonl --records 10M",
    "reads.fq": "drawlot generate -f fastq --records 3M --record-size 333 --distribution fixed",
    "gzip.fq.gz": "gzip -c reads.fq",
    "bgzf.fq.gz": "bgzip -@2 -c reads.fq",
}


def plain(name: str) -> str:
    """The name of a file that has no index."""
    if not Path(name).exists():
        if name.endswith(".gz"):
            plain("reads.fq")
        subprocess.run(f"{RECIPES[name]} > part.tmp && mv part.tmp {name}", shell=True, check=True)
    return name


def indexed(name: str, peers: tuple[str, ...] = ()) -> str:
    """A second name for the same file, indexed by drawlot and by `peers`."""
    link = Path(f"indexed-{name}")
    if not link.exists():
        link.hardlink_to(plain(name))
    subprocess.run([os.getenv("BENCH_INDEXER", "drawlot"), "index", "-q", link], check=True)
    # xsv and qsv share an index file.
    if peers and not Path(f"{link}.idx").exists():
        subprocess.run([peers[0], "index", link], check=True)
    return link.name


def folder(name: str, files: int, rows: int, packer: str = "") -> str:
    """A folder of tables that each have `rows` rows of about 100 bytes, compressed by `packer`."""
    if Path(name).exists():
        return name
    staging = Path("folder.tmp")
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()
    with subprocess.Popen([*TABLE.split(), str(files * rows)], stdout=subprocess.PIPE) as table:
        assert table.stdout
        header = table.stdout.readline()
        for number in range(files):
            content = header + b"".join(itertools.islice(table.stdout, rows))
            (staging / f"part-{number:06}.csv").write_bytes(content)
    if packer:
        subprocess.run(f"ls | xargs -P2 -n1 {packer}", shell=True, check=True, cwd=staging)
    staging.rename(name)
    return name
