"""Files on web servers, with ranges and without."""

import datetime
import ipaddress
import ssl
from dataclasses import replace

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from loopback import Gathering, Once, Reply, Server, table

SAMPLE = ("sample", "-n", 20, "-s", 7)
VALIDATORS = {
    "strong": lambda digest: {"ETag": f'"{digest}"'},
    "weak": lambda digest: {"ETag": f'W/"{digest}"'},
    "date": lambda digest: {"Last-Modified": f"Mon, 01 Jan {int(digest[:3], 16)} 00:00:00 GMT"},
}


def test_a_query_is_sent_as_it_is_and_does_not_decide_the_format(
    drawlot, web, site, local, content
):
    site.put("/a+b.csv", content)
    target = "/a%2Bb.csv?name=x.jsonl&sig=a%2Fb"
    assert drawlot(*SAMPLE, web.url + target).stdout == drawlot(*SAMPLE, local).stdout
    assert {request.target for request in web.requests} == {target, target.replace("?", ".dlx?")}


def test_a_presigned_url_is_read(drawlot, bucket, local, content):
    bucket.put("a.csv", content)
    url = bucket.s3.generate_presigned_url("get_object", {"Bucket": bucket.name, "Key": "a.csv"})
    assert drawlot(*SAMPLE, url).stdout == drawlot(*SAMPLE, local).stdout


def test_an_index_outlives_a_signature_and_its_reads_go_out_together(
    drawlot, web, site, local, content
):
    site.put("/a.csv", content)
    url = f"{web.url}/a.csv?sig="
    assert "--index-dir" in drawlot("index", url + "1", status=1).stderr
    drawlot("index", url + "1", "--index-dir", "indexes")
    # Three reads check the index, and those of the records follow.
    checks = iter(range(4))
    web.fault = Gathering(3, lambda request: next(checks, None) is None)
    few = ("sample", "-n", 4, "-s", 2)
    done = drawlot(*few, url + "2", "--index-dir", "indexes", "--access", "index", "-j", 1)
    assert done.stdout == drawlot(*few, local).stdout
    assert web.fault.met


def test_without_a_validator_an_index_needs_trust(drawlot, web, site):
    site.put("/a.csv", table(2000))
    site.validator = lambda digest: {}
    source = (f"{web.url}/a.csv", "--index-dir", "indexes")
    drawlot("index", *source)
    assert "stale" in drawlot(*SAMPLE, *source, "--access", "index", status=1).stderr
    drawlot(*SAMPLE, *source, "--access", "index", "--trust-index")


@pytest.mark.parametrize("validator", VALIDATORS)
def test_any_validator_shows_an_overwrite(drawlot, web, site, content, validator):
    site.put("/a.csv", content)
    site.validator = VALIDATORS[validator]
    edited = content.replace(b"x", b"y")
    web.fault = Once(lambda request: request.start > 2 << 20, lambda _: site.put("/a.csv", edited))
    assert "overwritten" in drawlot(*SAMPLE, f"{web.url}/a.csv", status=1).stderr
    assert any("If-Match" in request.headers for request in web.requests) == (validator == "strong")


def allowance(drawlot, web, site):
    """4 + 32 MiB, and room for a test build's larger code.

    A release build takes 8 MiB for a tiny file. Long work reaches up to twice as much of the code.
    """
    site.put("/tiny.txt", b"a\n")
    idle = drawlot("count", f"{web.url}/tiny.txt", "--stats", "-").stats["peak_memory_bytes"]
    return ((4 + 32) << 20) + 2 * max(idle - (8 << 20), 0)


def test_a_scan_reads_ahead_within_the_least_memory(drawlot, web, site, content):
    site.put("/a.csv", content * 20)
    web.fault = Gathering(4, lambda request: request.start > 20 << 20)
    done = drawlot(*SAMPLE, f"{web.url}/a.csv", "--memory", "4MiB", "-j", 1, "--stats", "-")
    assert web.fault.met
    assert web.sent == done.stats["bytes_read"] == 20 * len(content)
    assert done.stats["peak_memory_bytes"] <= allowance(drawlot, web, site)


@pytest.mark.parametrize("threads", [2, 16])
def test_spilling_and_uploading_keep_to_the_least_memory(
    drawlot, web, site, bucket, content, threads
):
    site.put("/a.csv", content * 8)
    command = ("sample", "--fraction", "25%", "--shuffle", "--memory", "4MiB", "-j", threads)
    done = drawlot(*command, f"{web.url}/a.csv", "-o", bucket.url("out.csv"), "--stats", "-")
    assert done.stats["spill_blocks_written"] > 0
    assert done.stats["peak_memory_bytes"] <= allowance(drawlot, web, site)


@pytest.mark.parametrize("is_chunked", [False, True])
@pytest.mark.parametrize("command", [SAMPLE, ("sample", "--fraction", "1%", "-s", 7)])
def test_a_server_that_ignores_range_is_read_once_as_a_stream(
    drawlot, web, site, local, content, command, is_chunked
):
    site.put("/a.csv", content)
    site.has_ranges, site.is_chunked = False, is_chunked
    done = drawlot(*command, f"{web.url}/a.csv", "--stats", "-")
    assert done.stdout == drawlot(*command, local).stdout
    assert (len(web.requests), web.sent) == (1, len(content))


def test_a_store_that_ignores_range_is_read_as_a_stream(drawlot, bucket, proxy, local, content):
    proxy.fault = lambda request: request.headers.__delitem__("Range")
    expected = drawlot(*SAMPLE, local).stdout
    url = bucket.put("dir/a.csv", content)
    assert drawlot(*SAMPLE, url).stdout == expected


@pytest.mark.parametrize("is_chunked", [False, True])
def test_a_broken_stream_goes_on_only_if_it_starts_the_same(
    drawlot, web, site, local, content, is_chunked
):
    site.put("/a.csv", content)
    site.has_ranges, site.is_chunked, site.validator = False, is_chunked, lambda digest: {}
    web.fault = Once(bool, lambda request: replace(site(request), cut=3_000_001))
    assert drawlot(*SAMPLE, f"{web.url}/a.csv").stdout == drawlot(*SAMPLE, local).stdout
    assert len(web.requests) == 2

    other = Reply(200, content.replace(b"x", b"y", 1), cut=3_000_001, chunked=is_chunked)
    web.fault = Once(bool, lambda request: other)
    assert "overwritten" in drawlot(*SAMPLE, f"{web.url}/a.csv", status=1).stderr


def test_short_ranges_are_continued_and_wrong_ones_refused(drawlot, web, site, local, content):
    def answer_with(change):
        def fault(request):
            request.headers.replace_header("Range", "bytes={}-{}".format(*change(*request.range)))

        return fault

    site.put("/a.csv", content)
    web.fault = answer_with(lambda first, last: (first, min(last, first + 300_000)))
    assert drawlot(*SAMPLE, f"{web.url}/a.csv").stdout == drawlot(*SAMPLE, local).stdout
    web.fault = answer_with(lambda first, last: (0, last - first))
    assert "other bytes" in drawlot(*SAMPLE, f"{web.url}/a.csv", status=1).stderr


def test_https_needs_a_trusted_certificate(drawlot, site, local, content, tmp_path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.timezone.utc)
    name, day = x509.Name.from_rfc4514_string("CN=test"), datetime.timedelta(days=1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(address, False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    (tmp_path / "cert").write_bytes(certificate.public_bytes(pem))
    (tmp_path / "key").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert", tmp_path / "key")

    site.put("/a.csv", content)
    with Server(site, tls) as server:
        url = f"{server.url}/a.csv"
        assert "is not trusted" in drawlot(*SAMPLE, url, status=1).stderr
        assert not server.requests
        for variable in ["SSL_CERT_FILE", "AWS_CA_BUNDLE"]:
            done = drawlot(*SAMPLE, url, **{variable: "cert"})
            assert done.stdout == drawlot(*SAMPLE, local).stdout
