"""Parquet objects: the rows that pyarrow takes, for a bounded number of requests and bytes."""

import io
import random
import subprocess
import sys
from pathlib import Path

import pyarrow
import pyarrow.parquet as pq
import pytest

ROWS = 40_000


def rows(count, first=0):
    """Rows of 500 bytes that do not compress."""
    noise = random.Random(first)
    text = [noise.randbytes(250).hex() for _ in range(count)]
    return pyarrow.table({"id": range(first, first + count), "text": text})


def as_parquet(table, **keywords):
    file = io.BytesIO()
    pq.write_table(table, file, use_dictionary=False, **keywords)
    return file.getvalue()


@pytest.fixture(scope="module")
def big():
    return rows(ROWS)


@pytest.fixture
def drawn(drawlot):
    """The rows of a table that the seed 1 draws."""

    def drawn(table, num):
        numbers = drawlot("positions", "--of", len(table), "-n", num, "-s", 1).stdout
        return table.take([int(number) for number in numbers.split()])

    return drawn


@pytest.fixture
def sample(run):
    """What the command draws with the seed 1, as an Arrow table."""

    def sample(url, num, *flags):
        done = run("sample", "-n", num, "-s", 1, url, "--to", "parquet", *flags)
        assert "warning" not in done.stderr
        return pq.read_table(pyarrow.BufferReader(done.stdout))

    return sample


def assert_at_most(server, requests, sent):
    assert len(server.requests) <= requests and server.sent <= sent


def test_a_count_reads_only_the_footer(run, server, store, big):
    store.put("a.parquet", as_parquet(big, row_group_size=5000))
    assert run("count", "s3://b/a.parquet").stdout == b"%d\n" % ROWS
    assert_at_most(server, 4, 300_000)


def test_an_offset_index_leads_to_the_pages(sample, drawn, server, store, big):
    """Of 20 MB, ten rows cost ten pages of 50 KB, and the pages of their numbers."""
    small_pages = {"data_page_size": 1, "write_batch_size": 100, "write_page_index": True}
    store.put("a.parquet", as_parquet(big, row_group_size=10_000, **small_pages))
    assert sample("s3://b/a.parquet", 10) == drawn(big, 10)
    assert_at_most(server, 35, 2_000_000)


def test_columns_that_are_not_chosen_are_not_fetched(sample, drawn, server, store, big):
    store.put("a.parquet", as_parquet(big, row_group_size=10_000))
    assert sample("s3://b/a.parquet", 5000, "--columns", "id") == drawn(big.select(["id"]), 5000)
    assert_at_most(server, 15, 1_000_000)


def test_an_index_leads_into_large_pages(run, sample, drawn, server, store, big):
    content = as_parquet(big, data_page_size=8 << 20)
    store.put("a.parquet", content)
    assert sample("s3://b/a.parquet", 10) == drawn(big, 10)
    assert len(content) / 2 < server.sent < len(content) * 1.2

    run("index", "s3://b/a.parquet")
    assert set(store.objects) == {"a.parquet", ".a.parquet.dlx"}
    assert_at_most(server, 70, len(content) * 1.2)
    assert sample("s3://b/a.parquet", 10) == drawn(big, 10)
    assert_at_most(server, 30, 2_500_000)


def test_a_catalog_of_100_partitions(run, sample, drawn, server, store):
    def data_paths():
        return {request.path for request in server.requests if request.path.endswith(".parquet")}

    tables, size = [], 0
    for day in range(100, 200):
        table = rows(50, first=day * 50)
        content = as_parquet(table)
        store.put(f"data/day={day}/0.parquet", content)
        tables.append(table.append_column("day", pyarrow.array([day] * 50, "int32")))
        size += len(content)
    expected = drawn(pyarrow.concat_tables(tables), 5)
    assert sample("s3://b/data", 5) == expected
    assert_at_most(server, 130, size * 1.2)

    run("index", "--catalog", "s3://b/data")
    assert_at_most(server, 130, size * 1.2)
    assert run("count", "s3://b/data").stdout == b"5000\n"
    assert not data_paths()
    assert_at_most(server, 5, 100_000)
    assert sample("s3://b/data", 5) == expected
    assert data_paths() == {f"/b/data/day={day}/0.parquet" for day in expected["day"].to_pylist()}
    assert_at_most(server, 20, size / 5)


def test_python_reads_a_url_and_writes_to_a_store(drawn, environment, server, store, site, web):
    table = rows(1000)
    site.put("/a.parquet", as_parquet(table, row_group_size=100))
    code = """if True:
        import sys, drawlot
        sample = drawlot.sample(sys.argv[1], 20, seed=1)
        sample.to_file("s3://b/sample.parquet")
        print(sample.to_arrow()["id"].to_pylist())
        print(drawlot.Records(sys.argv[1], columns=["id"])[-1])
    """
    words = [sys.executable, "-c", code, f"{web.url}/a.parquet"]
    env = environment | {"AWS_ENDPOINT_URL": server.url}
    done = subprocess.run(words, env=env, check=True, stdout=subprocess.PIPE, text=True, timeout=60)
    expected = drawn(table, 20)
    assert done.stdout.splitlines() == [str(expected["id"].to_pylist()), repr(b'{"id":999}\n')]
    assert pq.read_table(pyarrow.BufferReader(store.objects["sample.parquet"][0])) == expected


@pytest.mark.parametrize(
    ("data", "log", "kind"),
    [
        ("year=1", "_delta_log/0.json", "Delta Lake"),
        ("data", "metadata/v1.metadata.json", "Iceberg"),
    ],
)
def test_a_prefix_within_a_table_is_refused(run, store, data, log, kind):
    store.put(f"t/{data}/day=1/0.parquet", as_parquet(rows(5)))
    store.put("t/metadata/notes.json", b"{}")
    assert run("count", f"s3://b/t/{data}/day=1").stdout == b"5\n"
    store.put(f"t/{log}", b"{}")
    for prefix in [f"s3://b/t/{data}/day=1", f"s3://b/t/{data}/"]:
        refused = run("count", prefix, status=1)
        assert f"s3://b/t: this is a table of {kind}" in refused.stderr


def test_an_iceberg_table_is_read_by_its_log_and_kept_to_its_bucket(
    run, store, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "python")
    from iceberg_logs import Log

    log = Log(tmp_path / "t")
    data = log.data("a", [{"id": own} for own in range(200)], 1)
    log.commit(data, log.vector("v", "a", {3, 4}, 1))
    for path in [str(log.root / "data/a"), "s3://other/a"]:
        log.commit(data | {"file_path": path})
    for path in filter(Path.is_file, log.root.rglob("*")):
        store.put(str(path.relative_to(tmp_path)), path.read_bytes())

    command = ("sample", "-n", 9, "-s", 1, "--to", "csv", "--table-version", 1)
    expected = run(*command, log.root).stdout
    assert expected.count(b"\n") == 10
    for name in ["s3://b/t", "s3://b/t/metadata/v1.metadata.json"]:
        assert run(*command, name).stdout == expected
    local = ("count", "s3://b/t", "--table-version", 2)
    assert "--allow-other-locations" in run(*local, status=2).stderr
    assert run(*local, "--allow-other-locations").stdout == b"398\n"
    log.manifests.pop(2)
    log.commit()
    for name in ["snap-4.avro", "v4.metadata.json"]:
        store.put(f"t/metadata/{name}", (log.root / "metadata" / name).read_bytes())
    assert "s3://other/a, which is not on s3://b" in run("count", "s3://b/t", status=2).stderr


def test_a_delta_table_is_read_by_its_log_and_its_other_objects_are_not_listed(
    run, store, server, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "python")
    from delta_logs import Log, with_vector

    log = Log(tmp_path / "t")
    data = log.data("a b%", [{"id": own, "part": 1} for own in range(200)])
    log.commit(data := with_vector(log.root, data, {3, 4}))
    log.checkpoint("json", [data])
    log.commit({"add": data["add"] | {"path": (log.root / "a").as_uri()}})
    for path in filter(Path.is_file, log.root.rglob("*")):
        store.put(str(path.relative_to(tmp_path)), path.read_bytes())
    for number in range(4000):
        store.put(f"t/{number}.parquet", b"never committed")

    command = ("sample", "-n", 9, "-s", 1, "--to", "csv")
    expected = run(*command, f"{log.root}@v1").stdout
    assert expected.count(b"\n") == 10
    assert run(*command, "s3://b/t", "--table-version", 1).stdout == expected
    assert sum("list-type" in request.target for request in server.requests) == 2
    assert run(*command, "s3://b/t@v1").stdout == expected
    assert "which is not on s3://b" in run("count", "s3://b/t", status=2).stderr
