"""Writes one of the benchmark's Parquet files, with its writer's defaults: `TABLE WRITER PATH`."""

import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import polars
import pyarrow as pa
import pyarrow.compute
import pyarrow.parquet

DOCUMENTS = 500_000
WORDS = 50_000


def documents() -> pa.Table:
    """Texts of about 4 KB, whose invented words are as unevenly frequent as a language's."""
    random = np.random.default_rng(1)
    letters = np.array(list("eeettaaooiinnsshrdlucmwfgypbvk"))
    lengths = 2 + np.log(np.arange(1, WORDS + 1)) / 2 + random.integers(0, 3, WORDS)
    words = pa.array(["".join(random.choice(letters, int(length))) for length in lengths])
    batches = []
    for first in range(0, DOCUMENTS, 10_000):
        ends = np.cumsum([0, *random.integers(350, 1050, 10_000)])
        ranks = (WORDS ** random.random(ends[-1])).astype(np.int32) - 1
        text = pyarrow.compute.binary_join(pa.ListArray.from_arrays(ends, words.take(ranks)), " ")
        ids = np.arange(first, first + 10_000)
        sites = [f"site{site}.example" for site in random.integers(0, 1000, 10_000)]
        batches.append(pa.record_batch({"id": ids, "site": sites, "text": text}))
    return pa.Table.from_batches(batches)


def write_rows_with_polars(path: str) -> None:
    command = "drawlot generate --records 40M --quoted 10% -f csv -o rows.tmp"
    subprocess.run(command.split(), check=True)
    polars.scan_csv("rows.tmp").sink_parquet(path)
    Path("rows.tmp").unlink()


def main() -> None:
    table, writer, path = sys.argv[1:]
    if table == "rows":
        write_rows_with_polars(path)
    elif writer == "pyarrow":
        pyarrow.parquet.write_table(documents(), path)
    elif writer == "Polars":
        polars.DataFrame(documents()).write_parquet(path)
    else:
        duckdb.from_arrow(documents()).write_parquet(path)


if __name__ == "__main__":
    main()
