"""Receipts of objects, and catalogs above named objects."""

import json

from loopback import KEY_ID, SECRET, TOKEN, table

URL = "s3://b/data"


def put_day(store, day, first=None):
    store.put(f"data/{day}/part.csv", table(500, first=500 * day if first is None else first))


def test_shards_of_a_plan_fit_together_although_a_day_is_added(run, store):
    for day in range(1, 5):
        put_day(store, day)
    run("index", "--catalog", URL)
    whole = run("sample", "-n", 300, "-s", 1, URL).stdout
    run("explain", "-n", 300, "-s", 1, "--strict", URL, "--receipt", "s3://b/plan.json")
    joined = run("replay", "s3://b/plan.json", "--shard", "0/2").stdout
    put_day(store, 0)
    done = run("replay", "s3://b/plan.json", "--shard", "1/2")
    assert joined + done.stdout == whole
    assert f"note: {URL}/0/part.csv: it is not in the receipt" in done.stderr


def test_a_replay_names_the_object_that_is_gone_or_new(run, store, tmp_path):
    for day in range(2, 6):
        put_day(store, day)
    first = run("sample", "-n", 300, URL, "--receipt", "r.json").stdout
    text = (tmp_path / "r.json").read_text()
    assert not any(secret in text for secret in (KEY_ID, SECRET, TOKEN))
    assert run("replay", "r.json").stdout == first
    put_day(store, 3, first=1501)
    refusal = run("replay", "r.json", status=1).stderr
    assert f"{URL}/3/part.csv: it is not the file of the receipt" in refusal
    assert json.loads(text)["files"][1]["etag"]
    del store.objects["data/2/part.csv"]
    put_day(store, 6)
    assert (
        f"{URL}/2/part.csv: it is in the receipt, but is gone"
        in run("replay", "r.json", status=1).stderr
    )


def test_a_signed_url_is_kept_without_its_query(run, server, store, tmp_path):
    put_day(store, 1)
    url = f"{server.url}/b/data/1/part.csv?signature=private"
    first = run("sample", "-n", 600, url, "--receipt", "r.json").stdout
    assert "private" not in (tmp_path / "r.json").read_text()
    assert run("replay", "r.json", url).stdout == first


def test_a_catalog_serves_a_lower_prefix_and_named_objects(run, server, store):
    for day in range(1, 5):
        put_day(store, day)
    run("index", "--catalog", URL)
    assert run("count", f"{URL}/2/", f"{URL}/4/").stdout == b"1000\n"
    assert not any(".csv" in request.path for request in server.requests)
    named = [f"{URL}/{day}/part.csv" for day in (3, 1)]
    done = run("sample", "-n", 5, "-s", 1, *named, "--access", "index")
    assert done.stdout == run("sample", "-n", 5, "-s", 1, *named, "--access", "scan").stdout
