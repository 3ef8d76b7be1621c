"""gs:// and az://, against stand-ins. Both get static credentials, so no token is fetched."""

import base64
import json
from urllib.parse import parse_qs, urlsplit

from loopback import Once, Reply, table

SAMPLE = ("sample", "-n", 20, "-s", 7)
DATE = "Mon, 01 Jan 2024 00:00:00 GMT"


def test_gs_reads_objects_and_prefixes(drawlot, bucket, proxy, metadata, local, content):
    """Google's XML API reads and lists as S3 does, so moto stands in."""
    account = dict.fromkeys(["private_key", "private_key_id", "client_email"], "")
    account |= {"disable_oauth": True, "gcs_base_url": proxy.url}
    settings = {"GOOGLE_SERVICE_ACCOUNT_KEY": json.dumps(account), "GOOGLE_BASE_URL": proxy.url}
    bucket.s3.put_object(Bucket=bucket.name, Key="dir/a.csv", Body=content, ACL="public-read")
    metadata.requests.clear()
    for key in ["dir/a.csv", "dir/"]:
        done = drawlot(*SAMPLE, f"gs://{bucket.name}/{key}", **settings)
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
