"""Parquet that is damaged, or too large for the memory, is refused with the reason."""

import os

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import parquet_samples as samples
import random_tables as tables
from parquet_by_hand import varint, write_straddling
from parquet_samples import read, run, write_huge_pages
from random_tables import assert_same

# pytest finds a fixture among the names of the test's module.
out, path = samples.out, samples.path


def flip(path, at):
    """Changes a bit, and leaves the modification time as it was."""
    before, content = path.stat(), bytearray(path.read_bytes())
    content[at] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("codec", tables.CODECS)
@pytest.mark.parametrize("page", ["data", "dictionary"])
def test_a_flipped_bit_fails_the_page_checksum(path, out, page, codec, version):
    table = pa.table({"number": np.random.default_rng(5).integers(1 << 62, size=19_000)})
    settings = {"compression": codec, "data_page_version": version, "write_page_checksum": True}
    pq.write_table(table, path, use_dictionary=page == "dictionary", **settings)
    flip(path, 140_000)
    # The first row lies far before the damage.
    for command in [("get", "--records", 0, "-o", out), ("check",), ("index",)]:
        done = run(*command, path)
        said = done.stdout + done.stderr
        assert done.returncode == 1
        assert all(word in said for word in ["checksum", "number", "row group"])
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("codec", ["none", "snappy"])
def test_a_flipped_bit_fails_the_checksum_in_the_index(cli, path, out, codec):
    numbers = np.random.default_rng(6).integers(1 << 62, size=200_000)
    write_huge_pages(pa.table({"number": numbers}), path, compression=codec)
    cli("index", "-q", path)
    flip(path, path.read_bytes().index(numbers[77_777].tobytes()))
    done = run("get", path, "--records", 77_777, "-o", out)
    assert done.returncode == 1 and "checksum" in done.stderr and not out.exists()


@pytest.mark.parametrize(
    "table",
    [
        lambda: pa.table({"long": pa.array([range(400_000)], pa.list_(pa.int64()))}),
        lambda: pa.table({f"c{at}": [at] for at in range(3000)}),
    ],
    ids=["a long list", "many columns"],
)
def test_the_memory_that_a_refusal_names_is_enough(cli, path, out, table):
    pq.write_table(table(), path)
    refused = run("sample", "-n", 1, path, "-o", out, "--memory", "4MiB")
    assert refused.returncode == 1
    cli("sample", "-n", 1, path, "-o", out, "--memory", refused.stderr.split()[-1])
    assert_same(read(out), read(path))


def test_a_refusal_measures_a_row_to_its_end_in_a_later_page(cli, path, out):
    write_straddling(path, [range(900_000)], 20_000)
    refused = run("sample", "-n", 1, path, "-o", out, "--memory", "4MiB")
    assert refused.returncode == 1
    cli("sample", "-n", 1, path, "-o", out, "--memory", refused.stderr.split()[-1])
    assert_same(read(out), read(path))


@pytest.mark.parametrize("to", ["jsonl", "csv"])
def test_a_refusal_measures_the_text_of_a_row_to_its_end(cli, path, to):
    pq.write_table(pa.table({"items": [[{"n" * 500: 1}] * 20_000]}), path)
    refused = run("sample", "-n", 1, path, "--to", to, "--memory", "4MiB")
    assert refused.returncode == 1 and "text of a row" in refused.stderr
    text = cli("sample", "-n", 1, path, "--to", to, "--memory", refused.stderr.split()[-1])
    assert len(text) > 20_000 * 500


def test_a_footer_that_claims_a_trillion_rows_is_refused_at_once(path, out):
    pq.write_table(pa.table({"flag": [True] * 1_234_567}), path, row_group_size=1 << 30)
    content = path.read_bytes()
    start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    footer = content[start:-8].replace(varint(2 * 1_234_567), varint(2 << 40))
    path.write_bytes(content[:start] + footer + len(footer).to_bytes(4, "little") + b"PAR1")
    for command in [("sample", "--fraction", "50%"), ("split", "--into", f"{out}=50%"), ("count",)]:
        done = run(*command, path)
        assert done.returncode == 1 and "fewer values than the footer says" in done.stderr


def test_many_rows_of_under_a_bit_each_are_believed(cli, path):
    pq.write_table(pa.table({"same": np.zeros(17_000_000, "int8")}), path)
    assert path.stat().st_size < 1_000_000 and int(cli("count", path)) == 17_000_000
