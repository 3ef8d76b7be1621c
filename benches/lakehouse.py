"""The benchmark's group `lakehouse`."""

import subprocess
import sys
from pathlib import Path

from columnar import check_rows, drawlot
from measure import Bench, Job
from table import at_least, ratio, section

SCRIPT = Path(__file__).with_name("lakehouse_table.py")
# The folder has both logs, and is read by that of Delta Lake unless the other is named.
TABLE = "lake"
PEERS = {"Delta Lake": ["deltalake", "Polars-Delta"], "Iceberg": ["pyiceberg", "Polars-Iceberg"]}


def lakehouse(bench: Bench) -> None:
    if not bench.has_peers:
        return
    if not Path(TABLE, "metadata").exists():
        subprocess.run([sys.executable, SCRIPT, "write", TABLE], check=True)
    inputs = {"Delta Lake": TABLE, "Iceberg": max(Path(TABLE).glob("metadata/*.metadata.json"))}
    for log, peers in PEERS.items():
        jobs = [Job(peer, f"python3 {SCRIPT} {peer} {inputs[log]}") for peer in peers]
        jobs.append(drawlot("drawlot", f"sample -n 1000 {inputs[log]}"))
        figures = bench.compare(jobs, TABLE, cold=True)
        check_rows(1000)
        section(f"{log}: 1,000 rows of 1,000 files with deletes, cold", figures)
        fastest = min(peers, key=lambda peer: figures[peer].seconds)
        at_least(f"{fastest} / drawlot", ratio(figures, fastest, "drawlot"), 10)
