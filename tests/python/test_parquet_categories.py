"""pyarrow and pandas take a column's categories, and their order, from its dictionary pages."""

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import parquet_samples as samples
import random_tables as tables
from parquet_samples import chunks, read, run

# pytest finds a fixture among the names of the test's module.
draw, out, path = samples.draw, samples.out, samples.path

SIZES = ["S", "M", "L", "XL"]


def sizes(rows, categories=SIZES):
    """The last category never occurs, and the others first do in descending order. -1 is null."""
    return pd.Categorical.from_codes(np.resize([2, 1, -1, 0], rows), categories, ordered=True)


@pytest.mark.parametrize("codec", tables.CODECS)
def test_a_sample_has_all_the_categories_in_their_order(draw, path, out, codec):
    frame = pd.DataFrame({"id": range(60_000), "size": sizes(60_000)})
    frame.to_parquet(path, compression=codec, row_group_size=25_000)
    for count in [1, 45_000]:
        positions = draw(path, 60_000, ("-n", count, "-s", 11))
        assert read(out).equals(read(path).take(positions))
        expected = frame.take(positions.to_pylist()).reset_index(drop=True)
        pd.testing.assert_frame_equal(pd.read_parquet(out), expected)
    assert chunks(out)[1].compression == chunks(path)[1].compression
    counted = duckdb.sql(f"SELECT count(size), count(*) FROM '{out}'").fetchall()
    assert counted == [(expected["size"].count(), 45_000)]


def test_categories_within_lists_and_under_chosen_columns(draw, path, out):
    many = [f"level {number}" for number in range(1000, 0, -1)]
    items = pa.array(pd.Categorical.from_codes(np.arange(900)[::-1], many, ordered=True))
    lists = pa.ListArray.from_arrays(np.arange(0, 901, 3), items)
    pq.write_table(pa.table({"id": range(300), "levels": lists, "size": sizes(300)}), path)
    positions = draw(path, 300, ("-n", 40, "-s", 3), "--columns", "size,levels")
    assert read(out).equals(read(path).take(positions).select(["size", "levels"]))


def test_a_folder_keeps_categories_on_which_its_files_agree(cli, draw, tmp_path, out):
    folder = tmp_path / "data"
    folder.mkdir()
    for name, rows in [("a", 0), ("b", 9), ("c", 9)]:
        pd.DataFrame({"size": sizes(rows)}).to_parquet(folder / f"{name}.parquet")
    for _ in range(2):
        draw(folder, 18, ("-n", 2, "-s", 1))
        assert pd.read_parquet(out)["size"].dtype == sizes(0).dtype
        cli("index", "-q", "--catalog", folder)

    pd.DataFrame({"size": sizes(9, SIZES[::-1])}).to_parquet(folder / "d.parquet")
    cli("index", "-q", "--catalog", folder)
    assert "Arrow schemas differ" in run("sample", "-n", 2, folder, "-o", out).stderr
    assert read(out)["size"].type == pa.string()


@pytest.mark.parametrize(("count", "index_type"), [(128, pa.int8()), (129, pa.int32())])
def test_unordered_categories_get_indices_that_fit(draw, tmp_path, out, count, index_type):
    folder = tmp_path / "data"
    folder.mkdir()
    names = [f"{letter}{number}" for letter in "abc" for number in range(100)]
    for first in range(0, 300, 100):
        frame = pd.DataFrame({"id": range(100), "name": pd.Categorical(names[first : first + 100])})
        frame.to_parquet(folder / f"{first}.parquet")
    positions = draw(folder, 300, ("-n", count, "-s", 5))
    assert read(out)["name"].type.index_type == index_type
    found = pd.read_parquet(out)["name"]
    assert list(found) == [names[at] for at in positions.to_pylist()] and not found.cat.ordered
