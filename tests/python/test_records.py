"""Indexed files as a sequence."""

import multiprocessing
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest

import drawlot


@pytest.fixture(scope="module")
def rows(table):
    """Every record, from a scan."""
    return list(drawlot.sample(table, fraction=1))


@pytest.fixture
def records(indexed):
    return drawlot.Records(indexed)


def test_it_behaves_as_a_list(records, rows, table):
    assert records.header + b"".join(records) == table.read_bytes()
    assert len(records) == len(rows) == 20_000
    assert list(reversed(records)) == rows[::-1]
    slices = [slice(5, 9), slice(None, None, -7), slice(-3, 10**30), slice(9, 5)]
    for index in [0, 19_999, -1, -20_000, numpy.int64(17), *slices]:
        assert records[index] == rows[index]
    for index in [20_000, -20_001, 10**30]:
        with pytest.raises(IndexError, match="there are 20000"):
            records[index]
    with pytest.raises(TypeError):
        records[1.0]


@pytest.mark.parametrize("size", [0, 5, 3000])
def test_a_batch_keeps_its_order_and_its_repeats(records, rows, size):
    indices = random.Random(1).choices(range(-20_000, 20_000), k=size) * 2
    assert records.__getitems__(numpy.array(indices, int)) == [rows[i] for i in indices]


def test_threads_share_it(records, rows):
    indices = random.Random(2).choices(range(20_000), k=2000)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(records.__getitem__, indices)) == [rows[i] for i in indices]


def send_lookups(records, pipe):
    pipe.send([records[7], *records[::3]])


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_use_it_after_the_parent_has(records, rows, method):
    assert records[:] == rows
    context = multiprocessing.get_context(method)
    ours, theirs = context.Pipe()
    worker = context.Process(target=send_lookups, args=(records, theirs), daemon=True)
    worker.start()
    assert ours.poll(60)
    assert ours.recv() == [rows[7], *rows[::3]]
    worker.join()
    assert records[::5] == rows[::5]


def test_a_pickle_names_its_files_and_notices_a_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fixed.bin").write_bytes(b"aabbcc")
    pickled = pickle.dumps(drawlot.Records("fixed.bin", record_size=2))
    monkeypatch.chdir("/")
    assert list(pickle.loads(pickled)) == [b"aa", b"bb", b"cc"]
    (tmp_path / "fixed.bin").write_bytes(b"aabbccdd")
    with pytest.raises(OSError, match="has changed"):
        pickle.loads(pickled)[0]


def test_it_needs_an_index(table):
    with pytest.raises(ValueError, match="needs an index"):
        drawlot.Records(table)
