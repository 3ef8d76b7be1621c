"""Schemes, odd keys, and the empty objects that mark folders."""

import pytest

from loopback import Reply, table

SAMPLE = ("sample", "-n", 20, "-s", 7)


def test_an_empty_object_does_not_hide_what_is_below_it(drawlot, bucket):
    for marker in ["data", "data/day=1", "data/day=1/", "data/day=2"]:
        bucket.put(marker, b"")
    bucket.put("data/part-0.csv", table(5))
    bucket.put("data/day=1/part-0.csv", table(50))
    assert drawlot("count", bucket.url("data")).stdout == b"55\n"
    assert drawlot("count", bucket.url("data/"), bucket.url("data/day=1")).stdout == b"105\n"


def test_an_empty_object_with_nothing_below_it_is_an_empty_file(drawlot, bucket, proxy):
    bucket.put("data2/a.csv", table(5))
    bucket.put("data/", b"")
    assert drawlot("count", bucket.put("data", b"")).stdout == b"0\n"
    proxy.fault = lambda request: Reply(404) if "list-type" in request.target else None
    assert drawlot("count", bucket.url("data")).stdout == b"0\n"


def test_without_a_listing_an_empty_object_is_a_file_only_by_its_extension(drawlot, bucket, proxy):
    proxy.fault = lambda request: Reply(403) if "list-type" in request.target else None
    assert drawlot("count", bucket.put("empty.txt", b"")).stdout == b"0\n"
    assert "may mark a folder" in drawlot("count", bucket.put("data", b""), status=1).stderr


def test_keys_with_two_slashes_are_listed_read_and_indexed(drawlot, bucket, tmp_path):
    keys = ["dir/ <&>%2F.csv", "dir//a.csv", "dir/a.csv", "dir/b///c.csv", "dir/b/c.csv"]
    for number, key in enumerate(keys):
        bucket.put(key, table(10, first=10 * number))
    bucket.put("dir/b//", b"")
    everything = ("sample", "-p", 1, bucket.url("dir"))
    assert drawlot(*everything).stdout == table(50)
    assert drawlot(*everything, "--include", "*.csv").stdout == table(50)
    for name in ["dir//a.csv", "dir//"]:
        assert drawlot("sample", "-p", 1, bucket.url(name)).stdout == table(10, first=10)
    drawlot("index", bucket.url("dir/"))
    assert {f"{key}.dlx" for key in keys} <= set(bucket.keys())
    assert drawlot(*everything, "--access", "index").stdout == table(50)


@pytest.mark.parametrize("key", ["dir/./b.csv", "dir/x/../b.csv", "/b.csv", "dir/\n.csv", "dir/b/"])
def test_a_key_that_cannot_be_requested_is_an_error_unless_it_is_empty(drawlot, proxy, key):
    def listing(size):
        entry = f"<Key>{key}</Key><Size>{size}</Size><LastModified>2024-01-01T00:00:00Z"
        page = f"<ListBucketResult><Contents>{entry}</LastModified></Contents></ListBucketResult>"
        return lambda request: Reply(200, page.encode())

    proxy.fault = listing(9)
    message = drawlot("count", "s3://bucket/", status=1).stderr
    assert key.replace("\n", "\\n") in message and "rename it" in message
    proxy.fault = listing(0)
    assert "rename it" not in drawlot("count", "s3://bucket/", status=1).stderr


@pytest.mark.parametrize("scheme", ["s3a", "s3n"])
def test_hadoops_schemes_are_s3(drawlot, bucket, local, content, scheme):
    url, root = bucket.put("dir/a.csv", content), f"{scheme}://{bucket.name}"
    drawlot("index", url, "--index-dir", bucket.url("indexes"))
    indexed = ("--index-dir", f"{root}/indexes", "--access", "index")
    drawlot(*SAMPLE, f"{root}/dir", *indexed, "-o", f"{root}/few.csv")
    assert bucket.get("few.csv") == drawlot(*SAMPLE, local).stdout
    outputs = ("-o", f"{root}/new.csv", "--rest", bucket.url("new.csv"))
    assert "two outputs" in drawlot(*SAMPLE, url, *outputs, status=2).stderr


@pytest.mark.parametrize("front", ["file://", "file://localhost", "file:"])
def test_a_file_url_is_a_path(drawlot, tmp_path, front):
    folder = tmp_path / "día 100%"
    (folder / "data").mkdir(parents=True)
    (folder / "data/a.csv").write_bytes(table(500))
    url = front + folder.as_uri().removeprefix("file://")
    (folder / "list").write_text(f"{url}/data/a.csv\n")
    drawlot("index", f"{url}/data", "--index-dir", f"{url}/indexes")
    drawlot(
        *(*SAMPLE, "--files-from", f"{url}/list", "--access", "index"),
        *("--index-dir", f"{url}/indexes", "-o", f"{url}/few.csv", f"--stats={url}/stats"),
    )
    assert (folder / "few.csv").read_bytes() == drawlot(*SAMPLE, folder / "data").stdout
    assert {path.name for path in folder.iterdir()} >= {"indexes", "stats"}
    assert list(tmp_path.iterdir()) == [folder]
    drawlot(*SAMPLE, folder / "few.csv", "-o", f"{url}/few.csv", status=2)


@pytest.mark.parametrize(
    ("url", "problem"),
    [
        ("hdfs://me:hunter2@cluster/a", "the scheme hdfs:// is not supported"),
        ("file://elsewhere/a", "a path on this machine"),
    ],
)
def test_an_unknown_scheme_is_named(drawlot, local, tmp_path, url, problem):
    for command in [
        ("count", url),
        ("count", "--files-from", url),
        (*SAMPLE, local, "-o", url),
        (*SAMPLE, local, "--stats", url),
        (*SAMPLE, local, "--index-dir", url),
        ("index", local, "--index-dir", url),
        ("generate", "--records", 1, "-o", url),
    ]:
        message = drawlot(*command, status=1).stderr
        assert problem in message and "hunter2" not in message, command
    assert list(tmp_path.iterdir()) == [local]


def test_a_local_path_may_look_like_a_url(drawlot, tmp_path):
    (tmp_path / "odd:").mkdir()
    (tmp_path / "odd:/a.csv").write_bytes(table(50))
    drawlot("index", "odd://a.csv", "--index-dir", "odd://indexes")
    drawlot("sample", "-p", 1, "odd://a.csv", "-o", "odd://b.csv")
    assert (tmp_path / "odd:/b.csv").read_bytes() == table(50)
