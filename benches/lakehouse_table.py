"""Writes the benchmark's table (`write FOLDER`), or samples it with a peer (`PEER TABLE`).

Its 1,000 data files have a log of Delta Lake and one of Iceberg. Each file loses 1% of its rows, to
a deletion vector in the one and to a position delete in the other.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

FILES = 1000
ROWS_IN_FILE = 48_000
DELETED_IN_FILE = ROWS_IN_FILE // 100
LIVE_ROWS = FILES * (ROWS_IN_FILE - DELETED_IN_FILE)


def write_data(root: Path) -> pa.Schema:
    """The files are deltalake's own, with its defaults."""
    from deltalake import DeltaTable, write_deltalake

    table: Path | DeltaTable = root
    for number in range(FILES):
        command = f"drawlot generate --records {ROWS_IN_FILE} --quoted 10% -f csv -s {number} -q"
        text = subprocess.check_output([*command.split(), "-o", "-"])
        rows = pyarrow.csv.read_csv(pa.BufferReader(text))
        write_deltalake(table, rows, mode="append")
        table = table if number else DeltaTable(root)
    return rows.schema


def deleted_rows(number: int) -> list[int]:
    rows = np.random.default_rng(number).choice(ROWS_IN_FILE, DELETED_IN_FILE, replace=False)
    return sorted(map(int, rows))


def add_vectors(root: Path) -> None:
    """deltalake writes none, so the tests' writer does.

    They are kept in the log itself, since deltalake 1.8 hangs on 1,000 cold files of vectors.
    """
    sys.path.append(str(Path(__file__).parents[1] / "tests/python"))
    from delta_logs import protocol, removal, with_vector, write_actions

    commits = sorted(root.glob("_delta_log/*.json"))
    actions = [json.loads(line) for commit in commits for line in commit.read_text().splitlines()]
    adds = sorted((own for own in actions if "add" in own), key=lambda own: own["add"]["path"])
    commit = [protocol("deletionVectors")]
    for number, add in enumerate(adds):
        commit += [removal(add), with_vector(root, add, deleted_rows(number), "i")]
    write_actions(root / f"_delta_log/{FILES:020}.json", commit)


def add_iceberg_log(root: Path, schema: pa.Schema, scratch: str) -> None:
    from pyiceberg.catalog.sql import SqlCatalog
    from pyiceberg.manifest import DataFile, DataFileContent, FileFormat
    from pyiceberg.typedef import Record

    catalog = SqlCatalog("bench", uri=f"sqlite:///{scratch}/catalog.db")
    catalog.create_namespace("space")
    table = catalog.create_table("space.table", schema, location=root.as_uri())
    paths = [path.as_uri() for path in sorted(root.glob("part-*.parquet"))]
    table.add_files(paths, check_duplicate_files=False)
    with table.transaction() as change, change.update_snapshot().fast_append() as append:
        for number, path in enumerate(paths):
            own, bounds = root / f"deletes-{number}.parquet", {2147483546: path.encode()}
            rows = pa.table({"file_path": [path] * DELETED_IN_FILE, "pos": deleted_rows(number)})
            pyarrow.parquet.write_table(rows, own)
            entry = DataFile.from_args(
                content=DataFileContent.POSITION_DELETES,
                file_path=own.as_uri(),
                file_format=FileFormat.PARQUET,
                partition=Record(),
                record_count=len(rows),
                file_size_in_bytes=own.stat().st_size,
                lower_bounds=bounds,
                upper_bounds=bounds,
            )
            entry.spec_id = 0
            append.append_data_file(entry)


def sample(peer: str, table: str) -> pa.Table:
    """No peer has an exact sample of its own, so each is told which rows to keep as it scans."""
    drawn = np.sort(np.random.default_rng().choice(LIVE_ROWS, 1000, replace=False))
    if peer.startswith("Polars"):
        import polars

        rows = polars.scan_delta(table) if peer == "Polars-Delta" else polars.scan_iceberg(table)
        kept = rows.with_row_index().filter(polars.col("index").is_in(drawn.tolist()))
        return kept.drop("index").collect(engine="streaming").to_arrow()
    if peer == "deltalake":
        from deltalake import DeltaTable

        batches = pa.RecordBatchReader.from_stream(DeltaTable(table).scan())
    else:
        from pyiceberg.table import StaticTable

        batches = StaticTable.from_metadata(table).scan().to_arrow_batch_reader()
    parts, start = [], 0
    for batch in batches:
        own = drawn[slice(*np.searchsorted(drawn, [start, start + len(batch)]))] - start
        parts += [
            pa.Table.from_pylist(batch.slice(row, 1).to_pylist(), batch.schema) for row in own
        ]
        start += len(batch)
    return pa.concat_tables(parts)


def main() -> None:
    job, table = sys.argv[1:]
    if job == "write":
        root = Path(table).resolve()
        schema = write_data(root)
        add_vectors(root)
        with tempfile.TemporaryDirectory() as scratch:
            add_iceberg_log(root, schema, scratch)
    elif len(rows := sample(job, table)) == 1000:
        pyarrow.parquet.write_table(rows, "peer.out")
    else:
        raise SystemExit(f"{job} drew {len(rows)} rows")


if __name__ == "__main__":
    main()
