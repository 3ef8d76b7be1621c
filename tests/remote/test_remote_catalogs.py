"""Many objects: how many requests they take, and how many of those are in flight."""

import gzip

import pytest

from loopback import Gathering, table

URL = "s3://b/data"


def fill(store, folder, objects, rows, pack=bytes, suffix=""):
    """Puts the same files in the store and in `folder`."""
    folder.mkdir()
    for number in range(objects):
        content = pack(table(rows, first=number * rows))
        store.put(f"data/{number:03}.csv{suffix}", content)
        (folder / f"{number:03}.csv{suffix}").write_bytes(content)


def is_for_data(request):
    return ".csv" in request.path and request.method == "GET"


def test_the_requests_for_200_catalogued_objects(run, server, store, tmp_path):
    """With blocks this small, each object's index is too long for the table, and lies in a pack."""
    fill(store, tmp_path / "data", 200, 1000)
    run("index", "--catalog", URL, "--block-size", 256)
    written = {key for key in store.objects if not key.endswith(".csv")}
    assert all(key.startswith("data/_drawlot/_") for key in written) and len(written) >= 2

    assert run("count", URL).stdout == b"200000\n"
    assert len(server.requests) <= 5 and not any(map(is_for_data, server.requests))
    for rows, most in [(10, 20), (1000, 1100)]:
        expected = run("sample", "-n", rows, "-s", 1, "data").stdout
        done = run("sample", "-n", rows, "-s", 1, URL, "--stats", "-")
        assert done.stdout == expected and "warning" not in done.stderr
        assert done.stats["read_requests"] == len(server.requests) <= most


@pytest.mark.parametrize(
    "command",
    [
        "count",
        "sample -n 5 -s 1",
        "sample -n 1 -s 1 --by note",
        "check",
        "index",
        "index --catalog",
    ],
)
def test_32_objects_are_in_flight_on_one_thread(run, server, store, tmp_path, command):
    fill(store, tmp_path / "data", 70, 20)
    server.fault = gathering = Gathering(32, is_for_data)
    run(*command.split(), URL, "-j", 1)
    assert gathering.met


@pytest.mark.parametrize(("pack", "suffix"), [(bytes, ""), (gzip.compress, ".gz")])
def test_32_catalogued_objects_are_fetched_from_on_one_thread(
    run, server, store, tmp_path, pack, suffix
):
    fill(store, tmp_path / "data", 70, 20, pack, suffix)
    run("index", "--catalog", URL)
    expected = run("sample", "-n", 300, "-s", 1, "data").stdout
    server.fault = gathering = Gathering(32, is_for_data)
    assert run("sample", "-n", 300, "-s", 1, URL, "-j", 1).stdout == expected
    assert gathering.met


def test_a_new_version_of_an_object_is_read_afresh_and_then_alone(run, server, store, tmp_path):
    fill(store, tmp_path / "data", 20, 50)
    run("index", "--catalog", URL, "--index-dir", "s3://b/indexes")
    content = table(50, first=350).replace(b"x", b"y")
    store.put("data/007.csv", content)
    (tmp_path / "data/007.csv").write_bytes(content)
    expected = run("sample", "-n", 200, "-s", 1, "data").stdout
    done = run("sample", "-n", 200, "-s", 1, URL, "--index-dir", "s3://b/indexes")
    assert done.stdout == expected and "1 file(s) changed (007.csv)" in done.stderr

    run("index", "--catalog", URL, "--index-dir", "s3://b/indexes")
    assert {request.path for request in server.requests if is_for_data(request)} == {
        "/b/data/007.csv"
    }
    assert run("count", URL, "--index-dir", "s3://b/indexes").stderr == ""
    assert len(server.requests) <= 5


def test_a_catalog_on_moto_is_verified_and_loses_its_old_packs(drawlot, bucket):
    for number in range(3):
        bucket.put(f"data/{number}.csv", table(2000))
    build = ["index", "--catalog", bucket.url("data/"), "--block-size", 256]
    drawlot(*build)
    first = set(filter(lambda key: "_pack" in key, bucket.keys()))
    for number in range(3):
        bucket.put(f"data/{number}.csv", table(2001))
    drawlot(*build)
    assert first and first.isdisjoint(bucket.keys())
    assert "matches all 6003 records" in drawlot("index", "--verify", bucket.url("data")).stderr
