"""Catalogs from Python and Spark, and as other engines see them."""

import bz2
import gzip
import os
import pickle

import pyarrow.csv
import pyarrow.dataset
import pytest

import drawlot
import drawlot.spark


@pytest.fixture
def parts(cli, table, tmp_path):
    """The table's rows in five files."""
    folder = tmp_path / "parts"
    folder.mkdir()
    cli("split", table, "-s", 1, *(f"--into={folder}/{number}.csv=20%" for number in range(5)))
    return folder


def test_records_of_a_catalogued_folder(parts):
    expected = list(drawlot.sample(parts, fraction=1, seed=1))
    with pytest.raises(ValueError, match="needs an index"):
        drawlot.Records(parts)
    [report] = drawlot.index(parts, catalog=True)
    assert (report["path"], report["stats"]["records"]) == (str(parts / "_drawlot"), 20_000)
    records = pickle.loads(pickle.dumps(drawlot.Records(parts)))
    assert records[::7] == expected[::7] and records[-1] == expected[-1]


def test_other_engines_pass_over_it(spark, parts):
    def counts():
        newlines = pyarrow.csv.ParseOptions(newlines_in_values=True)
        arrow = pyarrow.dataset.dataset(parts, format=pyarrow.dataset.CsvFileFormat(newlines))
        return arrow.count_rows(), spark.read.text(str(parts)).count()

    before = counts()
    drawlot.index(parts, catalog=True, block_size=256)
    assert counts() == before


def test_spark_builds_it_and_its_driver_opens_no_data_file(spark, cli, parts):
    (parts / "5.csv.gz").write_bytes(gzip.compress((parts / "0.csv").read_bytes()))
    expected = cli("sample", parts, "-n", 300, "-s", 2)
    [report] = drawlot.spark.index(spark, parts, catalog=True, block_size=256)
    assert report["stats"]["data_blocks_read"] == report["stats"]["check_blocks_read"] == 0
    # The driver has merged the tasks' packs.
    assert len(list((parts / "_drawlot").iterdir())) < 4
    drawlot.spark.index(spark, parts, catalog=True, verify=True)

    drawn = drawlot.spark.sample(spark, parts, 300, seed=2, partitions=4, access="index")
    assert drawn.header + b"".join(drawn.to_rdd().collect()) == expected
    # Any reader of the files would now refuse them, though their sizes and times are as before.
    for path in parts.glob("*.csv*"):
        before = path.stat()
        path.write_bytes(b"PK\3\4".ljust(before.st_size, b"\0"))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert drawlot.spark.count(spark, parts) == 24_000


def test_spark_takes_a_catalogued_file_that_allows_no_random_access(spark, cli, parts):
    (parts / "5.csv.bz2").write_bytes(bz2.compress((parts / "0.csv").read_bytes()))
    expected = cli("sample", parts, "-n", 300, "-s", 2)
    with pytest.warns(drawlot.DrawlotWarning, match="no random access"):
        drawlot.spark.index(spark, parts, catalog=True)
    drawn = drawlot.spark.sample(spark, parts, 300, seed=2, partitions=7)
    assert drawn.header + b"".join(drawn.to_rdd().collect()) == expected
