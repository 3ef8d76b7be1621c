"""Helpers and fixtures for tests that run the command on Parquet and read its output back."""

import os
import subprocess

import pyarrow as pa
import pyarrow.parquet as pq
import pytest


def read(path):
    return pq.ParquetFile(path, page_checksum_verification=True).read()


def chunks(path):
    """The column chunks of the first row group."""
    group = pq.read_metadata(path).row_group(0)
    return [group.column(at) for at in range(group.num_columns)]


def run(*arguments):
    words = [os.environ["DRAWLOT"], *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True)


def write_huge_pages(table, path, **settings):
    one_page = {"data_page_size": 1 << 30, "max_rows_per_page": 1 << 30, "use_dictionary": False}
    pq.write_table(table, path, **one_page, **settings)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "sample.parquet"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.parquet"


@pytest.fixture
def draw(cli, out):
    """Writes a sample to `out` without a warning, and returns the positions that it should have."""

    def draw(source, rows, design, *flags):
        done = run("sample", "-q", source, *design, *flags, "-o", out)
        assert (done.returncode, done.stderr) == (0, ""), done
        return pa.array(map(int, cli("positions", "--of", rows, *design).split()), pa.int64())

    return draw
