"""Where credentials come from, and where they must never go."""

import base64

import pytest

from loopback import KEY_ID, SECRET, TOKEN, Reply, Server, table

SAMPLE = ("sample", "-n", 5, "-s", 7)
PASSWORD, SIGNATURE = "hunter2", "c2lnbmF0dXJl"
BASIC = base64.b64encode(f"alice:{PASSWORD}".encode()).decode()
NO_KEYS = dict.fromkeys(["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"])


def assert_discreet(done):
    said = done.stderr + done.stdout.decode()
    assert done.stderr or done.stdout
    secrets = [KEY_ID, SECRET, TOKEN, "alice", PASSWORD, BASIC, SIGNATURE]
    assert [secret for secret in secrets if secret in said] == [], said


def signed(server, path):
    return f"http://alice:{PASSWORD}@{server.host}{path}?sig={SIGNATURE}"


def echo(status):
    """An error page that repeats the request, as S3's do."""
    page = "<Error><Code>Denied</Code><Message>{0.target} {0.headers}</Message></Error>"
    return lambda request: Reply(status, page.format(request).encode())


def test_no_message_or_statistic_shows_a_urls_secrets(drawlot, web, site, tmp_path):
    site.put("/a.csv", table(2000))
    site.put("/broken.csv", b'a,b\n1,"open\n')
    site.put("/broken.csv.dlx", b"no index")
    url = signed(web, "/a.csv")
    drawlot("index", url, "--index-dir", "indexes")
    site.put("/a.csv.dlx", next((tmp_path / "indexes").iterdir()).read_bytes())
    for status, *args in [
        (0, *SAMPLE, url, "--stats", "-"),
        (0, "sample", "-n", 9999, url),
        (0, "explain", "-n", 5, url),
        (0, "index", "--verify", url),
        (0, "index", url, "--index-dir", "indexes"),
        (0, *SAMPLE, url, "--no-header"),
        (1, "index", url),
        (1, "index", url, "--index-dir", signed(web, "/indexes")),
        (1, *SAMPLE, signed(web, "/broken.csv")),
        (1, *SAMPLE, signed(web, "/absent.csv")),
        (1, *SAMPLE, url, "-o", signed(web, "/out.csv")),
        (2, *SAMPLE, url, "-o", url),
        (2, *SAMPLE, url, "--stats", url),
        (1, *SAMPLE, "--files-from", url),
        (1, *SAMPLE, f"s3://{KEY_ID}:{SECRET}@bucket/a.csv"),
        (1, *SAMPLE, f"s3://no-such-bucket/a.csv?X-Amz-Signature={SIGNATURE}"),
        (2, url),
        (2, "sample", "-n", url),
        (2, "sample", f"--num={url}"),
    ]:
        assert_discreet(drawlot(*args, status=status))
    assert {path.name for path in tmp_path.iterdir()} == {"indexes"}
    assert all(request.headers["Authorization"] == f"Basic {BASIC}" for request in web.requests)


@pytest.mark.parametrize("status", [400, 403, 404])
def test_what_a_server_echoes_is_not_repeated(drawlot, web, proxy, status):
    web.fault = proxy.fault = echo(status)
    for url in [signed(web, "/a.csv"), "s3://bucket/a.csv", "s3://bucket/dir/"]:
        done = drawlot(*SAMPLE, url, status=1)
        assert f"answered {status}" in done.stderr and "Denied" in done.stderr
        assert_discreet(done)
    assert all(KEY_ID in request.headers["Authorization"] for request in proxy.requests)


def test_a_redirect_takes_no_secret_along(drawlot, web, site):
    site.put("/moved", table(50))
    with Server(lambda request: Reply(302, headers={"Location": web.url + "/moved"})) as first:
        assert drawlot("count", signed(first, "/a.csv")).stdout == b"50\n"
    passed_on = "".join(f"{request.target}{request.headers}" for request in web.requests)
    assert not any(secret in passed_on for secret in [PASSWORD, BASIC, SIGNATURE])


def test_a_wrong_setting_is_named_and_not_shown(drawlot, proxy):
    for name, value in [
        ("AWS_SESSION_TOKEN", TOKEN + "\n"),
        ("AWS_ENDPOINT_URL", f"alice:{PASSWORD}@{proxy.host}"),
        ("AWS_REGION", "us east"),
    ]:
        done = drawlot("count", "s3://bucket/a.csv", status=1, **{name: value})
        assert name in done.stderr
        assert_discreet(done)
    assert not proxy.requests


def test_the_metadata_service_is_asked_only_without_keys_and_unless_disabled(
    drawlot, bucket, proxy, metadata
):
    url = bucket.put("a.csv", table(50))
    bucket.s3.put_object_acl(Bucket=bucket.name, Key="a.csv", ACL="public-read")
    metadata.requests.clear()
    assert drawlot("count", url).stdout == b"50\n"
    assert drawlot("count", url, **NO_KEYS, AWS_EC2_METADATA_DISABLED="true").stdout == b"50\n"
    assert "Authorization" not in proxy.requests[-1].headers
    assert not metadata.requests

    assert drawlot("count", url, **NO_KEYS).stdout == b"50\n"
    assert "ASIAOFTHEROLE" in proxy.requests[-1].headers["Authorization"]
    assert len(metadata.requests) == 3


def test_missing_credentials_are_not_taken_for_a_missing_object(drawlot, proxy, web):
    endpoints = dict.fromkeys(
        ["AWS_EC2_METADATA_SERVICE_ENDPOINT", "AWS_METADATA_ENDPOINT"], web.url
    )
    message = drawlot("count", "s3://bucket/a.csv", status=1, **NO_KEYS, **endpoints).stderr
    assert "no credentials" in message and "AWS_ACCESS_KEY_ID" in message
    assert web.requests and not proxy.requests
