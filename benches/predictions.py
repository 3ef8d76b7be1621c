"""The benchmark's group `predictions`: a calibrated model's seconds beside those of cold runs."""

import json
import os
import statistics
import subprocess
from pathlib import Path

from data import indexed
from measure import Bench, files_of, set_cache
from plot import chart
from table import at_most

MODEL = "device.json"
SIZES = (1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000, 10_000_000)


def cold_run(m: int, data: str) -> dict[str, float]:
    """Returns its `--stats`."""
    set_cache(files_of(data), cold=True)
    command = f"drawlot sample -q -s 1 -n {m} {data} -o /dev/null --device {MODEL} --stats -"
    stats: dict[str, float] = json.loads(
        subprocess.run(command.split(), stderr=subprocess.PIPE, check=True).stderr
    )
    return stats


def predictions(bench: Bench) -> None:
    if not bench.has_peers:
        return
    data = indexed("big.csv")
    # The disk may still be writing the data, and would then seem slow.
    os.sync()
    subprocess.run(["drawlot", "calibrate", ".", "-o", MODEL], check=True)
    print(f"\n### Predicted seconds, cold\n\n`{json.loads(Path(MODEL).read_text())}`\n")
    lines: dict[str, list[tuple[float, float]]] = {"measured": [], "predicted": []}
    for m in SIZES:
        runs = [cold_run(m, data) for _ in range(bench.runs)]
        measured = statistics.median(run["seconds"] for run in runs)
        predicted = runs[0]["predicted_seconds"]
        lines["measured"].append((m, measured))
        lines["predicted"].append((m, predicted))
        label = f"m = {m:,}: {measured:.3f} s against {predicted:.3f} s, a factor of"
        at_most(label, max(measured / predicted, predicted / measured), 2)
    title = "Cold samples of an indexed 4 GB file, and a calibrated model's predictions"
    Path("predictions.svg").write_text(chart(title, ("m, records drawn", "seconds"), lines))
