"""Objects, prefixes, indexes and outputs, against moto."""

import gzip
import os
import shlex
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from loopback import Gathering, table

SAMPLE = ("sample", "-n", 20, "-s", 7)
STATS = ("--stats", "-")


def assert_counts_agree(done, server):
    seen = (len(server.requests), server.sent)
    assert (done.stats["read_requests"], done.stats["bytes_read"]) == seen


@pytest.mark.parametrize(
    "command",
    [
        SAMPLE,
        ("sample", "--fraction", "30%", "-s", 1, "--shuffle", "--memory", "4MiB"),
        ("sample", "-n", 2, "-s", 1, "--access", "probe", "--quote", "none"),
        ("sample", "-n", 9, "-s", 1, "--record-size", 1),
        ("get", "--records", "59999,5,10-19"),
        ("count",),
    ],
    ids=["scan", "two passes", "probe", "arithmetic", "get", "count"],
)
def test_an_object_gives_the_bytes_of_the_local_file(drawlot, bucket, local, content, command):
    url = bucket.put("a dir/día=1/50% +?#.csv", content)
    expected = drawlot(*command, local).stdout
    assert expected
    assert drawlot(*command, url).stdout == expected


def test_a_scan_fetches_each_byte_once_in_large_requests(drawlot, bucket, proxy, content):
    done = drawlot(*SAMPLE, bucket.put("a.csv", content), *STATS)
    data = [request for request in proxy.requests if request.path.endswith(".csv")]
    assert sum(request.sent for request in data) == len(content)
    assert len(data) <= 3 + len(content) // (1 << 20)
    assert all(request.headers["If-Match"] for request in data[1:])
    assert_counts_agree(done, proxy)


def test_twenty_records_of_200_mb_cost_little(drawlot, bucket, proxy, tmp_path):
    local = tmp_path / "big.csv"
    drawlot("generate", "--records", 2_100_000, "--record-size", 100, "-o", local)
    drawlot("index", local)
    size = local.stat().st_size
    assert size >= 200_000_000
    url = bucket.put("big.csv", local.read_bytes())
    bucket.put("big.csv.dlx", (tmp_path / "big.csv.dlx").read_bytes())
    expected = drawlot(*SAMPLE, local).stdout
    local.unlink()

    done = drawlot(*SAMPLE, url, "--trust-index", *STATS)
    print(f"{len(proxy.requests)} requests, {proxy.sent} of {size} bytes")
    assert done.stdout == expected
    assert done.stats["access"] == "index"
    assert len(proxy.requests) <= 60
    assert proxy.sent < 0.05 * size
    assert_counts_agree(done, proxy)
    bucket.s3.delete_object(Bucket=bucket.name, Key="big.csv")


def test_a_prefix_of_1050_objects_is_the_directory(drawlot, bucket, proxy, tmp_path):
    files = {f"day={n % 3}/part-{n}.csv": table(3, first=3 * n) for n in range(1050)}
    files |= dict.fromkeys(["_SUCCESS", "_tmp/a.csv", "day=1/.a.csv", "a.csv.crc"], b"not data\n")
    for name, content in files.items():
        (tmp_path / "dir" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "dir" / name).write_bytes(content)
    objects = {f"dir/{name}": content for name, content in files.items()}
    objects |= {"dir/": b"", "dir/day=0/": b"", "dir2/other.csv": b"not data\n"}
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(bucket.put, objects, objects.values()))

    proxy.fault = Gathering(16, lambda request: request.path.endswith(".csv"))
    command = ("sample", "-n", 500, "-s", 3)
    done = drawlot(*command, bucket.url("dir/"), *STATS)
    assert done.stdout == drawlot(*command, "dir").stdout
    assert done.stats["records"] == 3150
    pages = [request for request in proxy.requests if "list-type" in request.target]
    above = [request for request in proxy.requests if request.path.endswith("/_catalog")]
    # It has several pages, so two listings more look for the log of a table.
    assert (len(pages), len(above), len(proxy.requests)) == (2 + 2, 1, 2 + 2 + 1 + 1050)
    assert proxy.fault.met
    assert_counts_agree(done, proxy)


def test_a_prefix_larger_than_read_ahead_is_scanned_and_indexed(drawlot, bucket, proxy, tmp_path):
    (tmp_path / "dir").mkdir()
    for n in range(24):
        (tmp_path / f"dir/{n}.csv").write_bytes(table(3000, first=3000 * n))
        bucket.put(f"dir/{n}.csv", table(3000, first=3000 * n))
    size = sum(path.stat().st_size for path in (tmp_path / "dir").iterdir())
    command = (*SAMPLE, "--memory", "4MiB")
    expected = drawlot(*command, "dir").stdout
    assert drawlot(*command, bucket.url("dir")).stdout == expected
    # Each object is read for its dialect, and again for its records.
    assert proxy.sent < 2.1 * size

    drawlot("index", bucket.url("dir"))
    proxy.requests.clear()
    assert drawlot(*command, bucket.url("dir"), "--access", "index").stdout == expected
    assert proxy.sent < size / 4

    # So little memory has room for two lanes. The default has one for each object.
    proxy.fault = Gathering(24, lambda request: request.path.endswith(".dlx"))
    assert drawlot(*SAMPLE, bucket.url("dir"), "--access", "index").stdout == expected
    assert proxy.fault.met


def test_an_index_is_written_beside_the_object_and_tied_to_its_version(
    drawlot, bucket, local, content
):
    url = bucket.put("a.csv", content)
    drawlot("index", url)
    assert bucket.keys() == ["a.csv", "a.csv.dlx"]
    assert drawlot(*SAMPLE, url, "--access", "index").stdout == drawlot(*SAMPLE, local).stdout

    # The size and the blocks that are hashed stay as they were; only the ETag can tell.
    edited = content[:100_000] + content[100_000:].replace(b"xxxx", b"\n0,x", 1)
    bucket.put("a.csv", edited)
    local.write_bytes(edited)
    done = drawlot(*SAMPLE, url)
    assert "stale" in done.stderr
    assert done.stdout == drawlot(*SAMPLE, local).stdout


def test_an_uploaded_index_needs_trust_or_verification(drawlot, bucket, local, content, tmp_path):
    drawlot("index", local)
    url = bucket.put("a.csv", content)
    bucket.put("a.csv.dlx", (tmp_path / "local.csv.dlx").read_bytes())
    indexed, expected = (*SAMPLE, url, "--access", "index"), drawlot(*SAMPLE, local).stdout
    assert "--trust-index" in drawlot(*indexed, status=1).stderr
    assert drawlot(*indexed, "--trust-index").stdout == expected
    drawlot("index", "--verify", url)
    assert drawlot(*indexed).stdout == expected


@pytest.mark.parametrize("is_remote", [False, True])
def test_an_index_is_kept_in_the_index_dir(drawlot, bucket, local, content, tmp_path, is_remote):
    url = bucket.put("a.csv", content)
    place = ("--index-dir", bucket.url("indexes") if is_remote else "indexes")
    drawlot("index", url, *place)
    assert len(bucket.keys()) == 1 + is_remote
    assert {path.name for path in tmp_path.iterdir()} - {"indexes"} == {"local.csv"}
    done = drawlot(*SAMPLE, url, *place, "--access", "index")
    assert done.stdout == drawlot(*SAMPLE, local).stdout


def test_outputs_are_uploaded_whole_or_in_parts(drawlot, bucket, proxy, local):
    drawlot(*SAMPLE, local, "-o", bucket.url("few.csv"), "--rest", bucket.url("rest.csv"))
    drawlot(*SAMPLE, local, "-o", "few.csv", "--rest", "rest.csv")
    for name in ["few.csv", "rest.csv"]:
        assert bucket.get(name) == (local.parent / name).read_bytes()
    assert sum("partNumber" in request.target for request in proxy.requests) == 2


def test_an_input_is_never_the_output(drawlot, bucket):
    url = bucket.put("dir/a.csv", table(50))
    for source in [url, bucket.url("dir/")]:
        assert "write somewhere else" in drawlot(*SAMPLE, source, "-o", url, status=2).stderr
        assert "write somewhere else" in drawlot(*SAMPLE, source, "--stats", url, status=2).stderr
    assert bucket.get("dir/a.csv") == table(50)


def test_an_empty_object_has_no_records(drawlot, bucket):
    assert drawlot("count", bucket.put("empty.txt", b"")).stdout == b"0\n"


def test_what_is_not_there_is_named(drawlot, bucket):
    for url, cause in [
        (bucket.url("a.csv"), "NoSuchKey"),
        (bucket.url("dir/"), "no object has this prefix"),
        ("s3://no-such-bucket/dir/", "NoSuchBucket"),
        (bucket.url("a//b.csv"), "NoSuchKey"),
        (bucket.url("a/../b.csv"), "a part that is `.` or `..`"),
        (bucket.url("/b.csv"), "may not start"),
        ("s3://", "not the name of a bucket"),
    ]:
        message = drawlot("count", url, status=1).stderr
        assert url in message and cause in message


def test_compressed_objects_are_read_and_written(drawlot, bucket, local, content):
    url = bucket.put("a.csv.gz", gzip.compress(content, 1))
    expected = drawlot(*SAMPLE, local).stdout
    drawlot(*SAMPLE, url, "-o", bucket.url("few.csv.gz"))
    assert gzip.decompress(bucket.get("few.csv.gz")) == expected
    drawlot("index", url)
    assert drawlot(*SAMPLE, url, "--access", "index").stdout == expected


def test_a_mistyped_prefix_is_an_error_among_other_inputs_too(drawlot, bucket):
    bucket.put("2023/a.csv", table(5))
    done = drawlot("count", bucket.url("2023/"), bucket.url("2O24/"), status=1)
    assert "2O24" in done.stderr


def test_an_object_counts_once_beside_a_folder_of_its_name(drawlot, bucket):
    bucket.put("dir/a.csv", table(5))
    bucket.put("dir/a.csv/", b"")
    assert drawlot("count", bucket.url("dir/")).stdout == b"5\n"


def test_a_local_index_of_an_object_is_private(drawlot, bucket, tmp_path):
    drawlot("index", bucket.put("a.csv", table(50)), "--index-dir", "indexes")
    assert [path.stat().st_mode & 0o077 for path in (tmp_path / "indexes").iterdir()] == [0]


def test_more_numbered_objects_than_are_held_open(environment, server, store):
    script = 'ulimit -n 128; seq 0 49 | "$DRAWLOT" sample -p 1 --records-per-file 1 -o "s3://b/p{}"'
    env = environment | {"AWS_ENDPOINT_URL": server.url, "DRAWLOT": os.environ["DRAWLOT"]}
    subprocess.run(["bash", "-c", script], env=env, check=True, timeout=60)
    found = [store.objects[name][0] for name in sorted(store.objects)]
    assert found == [b"%d\n" % line for line in range(50)]


def test_the_examples_of_the_manual_run(drawlot, bucket, content):
    page = (Path(__file__).parents[2] / "docs/object-storage.md").read_text()
    block = page.split("```bash\n")[1].split("```")[0].replace("s3://logs/", bucket.url(""))
    for key in ["events.csv", "2024/a.csv", "2024/b.csv"]:
        bucket.put(key, content)
    for line in block.splitlines():
        drawlot(*shlex.split(line, comments=True)[1:])
    assert bucket.get("sample.csv").count(b"\n") > 10_000
