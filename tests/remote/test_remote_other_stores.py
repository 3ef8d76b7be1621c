"""gs:// and az://, against stand-ins. Both get static credentials, so no token is fetched."""

import base64
import json
from urllib.parse import parse_qs, urlsplit

import pytest

from blob_service import DATE, KEY, SIGNATURE, BlobService
from loopback import Once, Reply, Server, table

SAMPLE = ("sample", "-n", 20, "-s", 7)
ABFSS = "abfss://box@account.dfs.core.windows.net"


@pytest.fixture
def google(proxy):
    account = dict.fromkeys(["private_key", "private_key_id", "client_email"], "")
    account |= {"disable_oauth": True, "gcs_base_url": proxy.url}
    return {"GOOGLE_SERVICE_ACCOUNT_KEY": json.dumps(account), "GOOGLE_BASE_URL": proxy.url}


@pytest.fixture
def blobs():
    return BlobService()


@pytest.fixture
def service(blobs):
    with Server(blobs) as server:
        yield server


@pytest.fixture
def azure(service):
    """The endpoint takes the place of the host that an abfss:// URL names."""
    return {
        "AZURE_STORAGE_ACCOUNT": "account",
        "AZURE_STORAGE_ACCOUNT_KEY": KEY,
        "AZURE_STORAGE_ENDPOINT": service.url,
    }


def test_gs_reads_objects_and_prefixes(drawlot, bucket, google, metadata, local, content):
    """Google's XML API reads and lists as S3 does, so moto stands in."""
    bucket.s3.put_object(Bucket=bucket.name, Key="dir/a.csv", Body=content, ACL="public-read")
    metadata.requests.clear()
    for key in ["dir/a.csv", "dir/"]:
        done = drawlot(*SAMPLE, f"gs://{bucket.name}/{key}", **google)
        assert done.stdout == drawlot(*SAMPLE, local).stdout
    assert not metadata.requests


def test_az_reads_objects_and_paged_prefixes(drawlot, web, site, metadata, local, content):
    def one_blob_a_page(request):
        query = parse_qs(urlsplit(request.target).query)
        if "comp" not in query:
            return None
        at = int(query.get("marker", ["0"])[0])
        path, (blob, digest) = sorted(site.files.items())[at]
        page = f"""<EnumerationResults><Blobs><Blob><Name>{path.removeprefix("/box/")}</Name>
            <Properties><Last-Modified>{DATE}</Last-Modified><Etag>{digest}</Etag>
            <Content-Length>{len(blob)}</Content-Length><Content-Type>text/csv</Content-Type>
            </Properties></Blob></Blobs>
            <NextMarker>{at + 1 if at + 1 < len(site.files) else ""}</NextMarker>
            </EnumerationResults>"""
        return Reply(200, page.encode())

    settings = {
        "AZURE_STORAGE_ACCOUNT": "account",
        "AZURE_STORAGE_ACCOUNT_KEY": base64.b64encode(b"dummy").decode(),
        "AZURE_CREDENTIAL_TYPE": "access_key",
        "AZURE_STORAGE_ENDPOINT": web.url,
    }
    site.validator = lambda digest: {"ETag": f'"{digest}"', "Last-Modified": DATE}
    site.put("/box/dir/a.csv", content)
    site.put("/box/dir/b.csv", content)
    web.fault = one_blob_a_page
    metadata.requests.clear()
    for url, files in [("az://box/dir/a.csv", [local]), ("az://box/dir/", [local, local])]:
        assert drawlot(*SAMPLE, url, **settings).stdout == drawlot(*SAMPLE, *files).stdout
    assert all(r.headers["Authorization"].startswith("SharedKey account:") for r in web.requests)

    web.fault = Once(lambda request: request.start, lambda _: site.put("/box/dir/a.csv", table(9)))
    assert "overwritten" in drawlot("count", "az://box/dir/a.csv", status=1, **settings).stderr
    assert not metadata.requests


def is_part(request):
    return "partNumber=" in request.target or "blockid=" in request.target


def check_writes(drawlot, server, folder, get, local, settings):
    """Writes a small output and one of two parts, of which one has to be sent twice."""
    server.fault = Once(is_part, lambda request: Reply(503))
    drawlot(*SAMPLE, local, "-o", f"{folder}/few.csv", "--rest", f"{folder}/rest.csv", **settings)
    drawlot(*SAMPLE, local, "-o", "few.csv", "--rest", "rest.csv")
    for name in ["few.csv", "rest.csv"]:
        assert get(name) == (local.parent / name).read_bytes()
    assert sum(map(is_part, server.requests)) == 3

    server.fault = lambda request: Reply(403) if is_part(request) else None
    drawlot("shuffle", local, "-o", f"{folder}/few.csv", status=1, **settings)
    assert get("few.csv") == (local.parent / "few.csv").read_bytes()


def test_gs_is_written_whole_or_in_parts(drawlot, bucket, proxy, google, local):
    def as_s3(request):
        # Google's uploads are S3's, but moto fails on a bearer token when one begins.
        del request.headers["Authorization"]
        request.headers["Authorization"] = "AWS4-HMAC-SHA256 Credential=key/1/us-east-1/s3/request"
        return forward(request)

    forward, proxy.answer = proxy.answer, as_s3
    check_writes(drawlot, proxy, f"gs://{bucket.name}", bucket.get, local, google)
    assert "Uploads" not in bucket.s3.list_multipart_uploads(Bucket=bucket.name)


@pytest.mark.parametrize("folder", ["az://box", ABFSS])
def test_az_is_written_whole_or_in_blocks(drawlot, service, blobs, azure, local, folder):
    check_writes(drawlot, service, folder, blobs.get, local, azure)


@pytest.mark.parametrize("folder", [ABFSS, ABFSS.replace("abfss", "abfs"), "abfs://box"])
def test_abfs_urls_name_inputs_and_indexes(drawlot, blobs, azure, local, content, folder):
    if "@" in folder:
        del azure["AZURE_STORAGE_ACCOUNT"]
    blobs.put("a.csv", content)
    source = (f"{folder}/a.csv", "--index-dir", f"{folder}/indexes")
    drawlot("index", *source, **azure)
    assert sum(path.startswith("/box/indexes/") for path in blobs.site.files) == 1
    done = drawlot(*SAMPLE, *source, "--access", "index", **azure)
    assert done.stdout == drawlot(*SAMPLE, local).stdout


def test_an_abfss_url_is_checked_and_shown_with_its_container(drawlot, blobs, service, azure):
    blobs.put("a.csv", table(50))
    assert f"{ABFSS}/b.csv" in drawlot("count", f"{ABFSS}/b.csv", status=1, **azure).stderr
    done = drawlot(*SAMPLE, f"{ABFSS}/a.csv", "-o", "az://box/a.csv", status=2, **azure)
    assert "write somewhere else" in done.stderr
    service.requests.clear()
    for url, problem in [
        (ABFSS.replace("account", "other"), 'is for the account "account"'),
        ("abfss://box@account", "must have the form"),
    ]:
        assert problem in drawlot("count", f"{url}/a.csv", status=1, **azure).stderr
    assert not service.requests


def test_a_data_lake_directory_is_a_prefix(drawlot, blobs, azure):
    for name in ["data", "data/day=1"]:
        blobs.make_directory(name)
        blobs.put(f"{name}/a.csv", table(5))
    assert drawlot("count", f"{ABFSS}/data", **azure).stdout == b"10\n"
    assert drawlot("count", f"{ABFSS}/data/day=1", **azure).stdout == b"5\n"


def test_az_and_gs_read_keys_with_two_slashes(drawlot, blobs, azure, bucket, google):
    for key, rows in [("dir/a/b.csv", 1), ("dir/a//b.csv", 10), ("dir//&.csv", 100)]:
        blobs.put(key, table(rows))
        bucket.s3.put_object(Bucket=bucket.name, Key=key, Body=table(rows), ACL="public-read")
    assert drawlot("count", "az://box/dir", **azure).stdout == b"111\n"
    assert drawlot("count", f"gs://{bucket.name}/dir/", **google).stdout == b"111\n"


@pytest.mark.parametrize(
    "settings",
    [
        {"ACCOUNT": "account", "KEY": KEY, "ENDPOINT": "URL"},
        {"CONNECTION_STRING": f"AccountName=account;AccountKey={KEY};BlobEndpoint=URL/;"},
        {"CONNECTION_STRING": f"BlobEndpoint=URL;SharedAccessSignature=sv=1&sig={SIGNATURE}"},
    ],
    ids=["key", "string with a key", "string with a signature"],
)
def test_the_variables_of_azures_own_tools_are_read(drawlot, blobs, service, metadata, settings):
    settings = {f"AZURE_STORAGE_{k}": v.replace("URL", service.url) for k, v in settings.items()}
    blobs.put("a.csv", table(50))
    metadata.requests.clear()
    assert drawlot("count", "az://box/a.csv", **settings).stdout == b"50\n"
    assert not metadata.requests


def test_a_connection_string_may_ask_for_the_emulator(drawlot, blobs, service):
    blobs.site.put("/devstoreaccount1/box/a.csv", table(50))
    service.answer = blobs.site
    settings = {"AZURE_STORAGE_CONNECTION_STRING": "UseDevelopmentStorage=true"}
    done = drawlot("count", "az://box/a.csv", **settings, AZURITE_BLOB_STORAGE_URL=service.url)
    assert done.stdout == b"50\n"


def test_a_wrong_connection_string_is_named_and_not_shown(drawlot, service):
    front = f"BlobEndpoint={service.url};AccountName=account"
    for text, problem in [
        (f"{front};hunter2", "Name=value"),
        (f"{front}\nAccountKey=hunter2", "one line"),
        ("AccountKey=hunter2", "no AccountName"),
        ("BlobEndpoint=hunter2", "must be a URL"),
        (f"{front};AccountKey=hunter2!", "settings are wrong"),
        (f"{front};AccountKey=hunter22", "AuthenticationFailed"),
    ]:
        done = drawlot("count", "az://box/a.csv", status=1, AZURE_STORAGE_CONNECTION_STRING=text)
        assert problem in done.stderr and "hunter2" not in done.stderr
