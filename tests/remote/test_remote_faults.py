"""Stores that fail, and objects that change."""

import signal
import subprocess
import threading
import time
from collections import Counter
from dataclasses import replace

import pytest

from conftest import DRAWLOT
from loopback import Once, Reply, closed_port, table

SAMPLE = ("sample", "-n", 20, "-s", 7, "--memory", "4MiB")
SLOW_DOWN = Reply(503, b"<Error><Code>SlowDown</Code></Error>")


def is_in_mid_run(request):
    return request.start > 2 << 20


@pytest.mark.parametrize("is_indexed", [False, True])
@pytest.mark.parametrize("honours_if_match", [True, False])
def test_an_overwrite_in_mid_run_is_an_error(
    drawlot, bucket, proxy, content, tmp_path, is_indexed, honours_if_match
):
    url = bucket.put("a.csv", content)
    if is_indexed:
        drawlot("index", url)

    def overwrite(request):
        bucket.put("a.csv", content.replace(b"x", b"y"))

    def fault(request):
        if not honours_if_match:
            del request.headers["If-Match"]
        return once(request)

    once, proxy.fault = Once(is_in_mid_run, overwrite), fault
    message = drawlot(*SAMPLE, url, "-o", "out.csv", status=1).stderr
    assert url in message and "overwritten" in message
    assert not (tmp_path / "out.csv").exists()


def test_an_overwrite_after_the_listing_is_an_error(drawlot, bucket, proxy):
    def overwrite(request):
        bucket.put("dir/a.csv", table(9, first=1))

    bucket.put("dir/a.csv", table(9))
    proxy.fault = Once(lambda request: request.range, overwrite)
    assert "overwritten" in drawlot("count", bucket.url("dir/"), status=1).stderr


def test_a_deletion_in_mid_run_is_an_error(drawlot, bucket, proxy, content):
    def delete(request):
        bucket.s3.delete_object(Bucket=bucket.name, Key="a.csv")

    proxy.fault = Once(is_in_mid_run, delete)
    assert "deleted" in drawlot(*SAMPLE, bucket.put("a.csv", content), status=1).stderr


@pytest.mark.parametrize("fault", ["503", "no reply", "half a reply"])
def test_every_request_survives_failing_once(drawlot, bucket, proxy, local, content, fault):
    bucket.put("dir/a.csv", content)
    failed = set()

    def first_time(request):
        # The end of a range stays the same when a broken transfer goes on.
        name = (request.target, request.range and request.range[1])
        if name in failed:
            return None
        failed.add(name)
        if fault == "half a reply":
            reply = proxy.answer(request)
            return replace(reply, cut=len(reply.body) // 2)
        return SLOW_DOWN if fault == "503" else Reply(200, cut=-1)

    proxy.fault = first_time
    done = drawlot(*SAMPLE, bucket.url("dir/"), "--stats", "-")
    assert done.stdout == drawlot(*SAMPLE, local).stdout
    assert len(failed) > 5
    # Half a reply is enough to show that there is no catalog above the folder.
    not_repeated = fault == "half a reply"
    assert done.stats["read_requests"] == len(proxy.requests) == 2 * len(failed) - not_repeated
    assert done.stats["bytes_read"] == proxy.sent < 1.01 * len(content)


def test_endless_503s_end_in_an_error(drawlot, bucket, proxy, content):
    url = bucket.put("a.csv", content)
    proxy.fault = lambda request: SLOW_DOWN if is_in_mid_run(request) else None
    done = drawlot(*SAMPLE, url, status=1)
    assert done.stdout == b""
    assert all(words in done.stderr for words in [url, "offset", "503", "SlowDown", "8 attempts"])
    assert max(Counter(request.range for request in proxy.requests).values()) == 8


def test_a_refusal_is_not_tried_again(drawlot, proxy):
    proxy.fault = lambda request: Reply(301, headers={"x-amz-bucket-region": "eu-west-1"})
    assert "AWS_REGION=eu-west-1" in drawlot("count", "s3://bucket/a.csv", status=1).stderr
    assert len(proxy.requests) == 1


def test_a_server_that_is_down_is_named(drawlot):
    with closed_port() as held:
        url = f"http://127.0.0.1:{held.getsockname()[1]}/a.csv"
        message = drawlot("count", url.replace("//", "//me:hunter2@") + "?s=hunter2", status=1)
    assert url in message.stderr and "cannot be reached" in message.stderr
    assert "hunter2" not in message.stderr


def test_a_failed_upload_leaves_the_old_object_and_no_parts(drawlot, bucket, proxy, local):
    url = bucket.put("out.csv", b"old")
    proxy.fault = lambda request: Reply(403) if "partNumber=2" in request.target else None
    assert url in drawlot("shuffle", local, "-o", url, status=1).stderr
    assert bucket.get("out.csv") == b"old"
    assert "Uploads" not in bucket.s3.list_multipart_uploads(Bucket=bucket.name)

    proxy.fault = Once(lambda request: "partNumber=2" in request.target, lambda request: SLOW_DOWN)
    drawlot("shuffle", local, "-s", 1, "-o", url)
    assert proxy.fault.happened
    assert bucket.get("out.csv") == drawlot("shuffle", local, "-s", 1).stdout


def test_no_output_changes_until_every_upload_has_arrived(drawlot, bucket, proxy, local, tmp_path):
    url = bucket.put("few.csv", b"old")
    (tmp_path / "few.csv").write_bytes(b"old")
    proxy.fault = lambda request: Reply(403) if "partNumber=2" in request.target else None
    for output in [url, "few.csv"]:
        drawlot(*SAMPLE, local, "-o", output, "--rest", bucket.url("rest.csv"), status=1)
    assert bucket.get("few.csv") == (tmp_path / "few.csv").read_bytes() == b"old"
    assert {path.name for path in tmp_path.iterdir()} == {"few.csv", "local.csv"}


def test_an_error_behind_a_status_of_200_is_tried_again(drawlot, bucket, proxy, local, content):
    def completes(request):
        return request.method == "POST" and "uploadId=" in request.target

    proxy.fault = Once(completes, lambda request: replace(SLOW_DOWN, status=200))
    drawlot("sample", "-p", 1, local, "-o", bucket.url("all.csv"))
    assert proxy.fault.happened
    assert bucket.get("all.csv") == content


def test_an_index_that_is_replaced_in_mid_run_is_passed_over(
    drawlot, bucket, proxy, local, content
):
    url = bucket.put("a.csv", content)
    # Small blocks make the index larger than its first request.
    drawlot("index", url, "--block-size", 16)

    def is_page(request):
        return request.path.endswith(".dlx") and 0 < request.start < request.range[1] - 4000

    def rebuild(request):
        bucket.put("a.csv.dlx", b"another")

    proxy.fault = Once(is_page, rebuild)
    done = drawlot(*SAMPLE, url)
    assert "replaced during the run" in done.stderr
    assert done.stdout == drawlot(*SAMPLE, local).stdout


def test_a_reply_that_only_a_closed_connection_ends_is_refused(drawlot, web):
    web.fault = lambda request: Reply(200, table(100), cut=500, has_length=False)
    assert "gives no length" in drawlot("count", f"{web.url}/a.csv", status=1).stderr


def test_s3s_request_timeout_is_tried_again(drawlot, bucket, proxy, local):
    page = "<Error><Code>{}</Code></Error>"
    for code, status in [("InvalidRequest", 1), ("RequestTimeout", 0)]:
        refusal = Reply(400, page.format(code).encode())
        proxy.fault = Once(lambda request: request.method == "PUT", lambda _, reply=refusal: reply)
        drawlot(*SAMPLE, local, "-o", bucket.url("few.csv"), status=status)
    assert bucket.get("few.csv") == drawlot(*SAMPLE, local).stdout


@pytest.mark.parametrize(
    ("asked", "seconds"), [("11", 11), ("Mon, 01 Jan 2024 00:00:02 GMT", 2)], ids=["long", "date"]
)
def test_retry_after_is_waited_out(drawlot, web, site, asked, seconds):
    site.put("/a.csv", table(50))
    headers = {"Retry-After": asked, "Date": "Mon, 01 Jan 2024 00:00:00 GMT"}
    web.fault = Once(bool, lambda request: Reply(429, headers=headers))
    start = time.monotonic()
    assert drawlot("count", f"{web.url}/a.csv").stdout == b"50\n"
    assert time.monotonic() - start >= seconds


def test_a_pause_of_an_hour_ends_the_run(drawlot, web):
    web.fault = lambda request: Reply(429, headers={"Retry-After": "3600"})
    assert "a pause of 3600 s" in drawlot("count", f"{web.url}/a.csv", status=1).stderr
    assert len(web.requests) == 1


def test_an_interrupt_ends_a_pause_and_leaves_no_parts(environment, bucket, proxy, local):
    refused = threading.Event()

    def fault(request):
        if "partNumber" in request.target:
            refused.set()
            return Reply(503, headers={"Retry-After": "600"})
        return None

    proxy.fault = fault
    command = [DRAWLOT, "shuffle", local, "-o", bucket.url("out.csv")]
    run = subprocess.Popen(command, env=environment | {"AWS_ENDPOINT_URL": proxy.url})
    try:
        assert refused.wait(60)
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == -signal.SIGINT
    finally:
        run.kill()
    assert any(request.method == "DELETE" for request in proxy.requests)


@pytest.mark.parametrize(
    "headers",
    [
        {"Content-Disposition": 'attachment; filename="día.csv"'},
        dict.fromkeys(["Cache-Control", "Content-Type", "x-amz-meta-a", "x-amz-version-id"], "é"),
        {"Last-Modified": "yesterday"},
        {"x-amz-meta-a": "a\x01b", "x-amz-meta b": "c", "x-amz-meta-d": "one\r\n two"},
        {f"x-amz-meta-{number}": "a" for number in range(500)},
    ],
    ids=["disposition", "not ASCII", "date", "malformed", "many"],
)
def test_a_header_that_is_not_needed_does_not_fail_a_read(drawlot, bucket, proxy, headers):
    def fault(request):
        reply = proxy.answer(request)
        given = {name.lower() for name in headers}
        others = {k: v for k, v in reply.headers.items() if k.lower() not in given}
        return replace(reply, headers=others | headers)

    proxy.fault = fault
    assert drawlot("count", bucket.put("a.csv", table(5000))).stdout == b"5000\n"
