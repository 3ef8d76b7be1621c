"""As much of Azure's Blob service as drawlot uses, for the container `box` of `account`."""

import base64
import hashlib
import hmac
import re
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

from loopback import Reply, Site

KEY = base64.b64encode(b"the account's key").decode()
SIGNATURE = "c2hhcmVk"
DATE = "Mon, 01 Jan 2024 00:00:00 GMT"
SIGNED_HEADERS = [
    *("Content-Encoding", "Content-Language", "Content-Length", "Content-MD5", "Content-Type"),
    *("Date", "If-Modified-Since", "If-Match", "If-None-Match", "If-Unmodified-Since", "Range"),
]


def shared_key(request):
    """The Authorization header that the account's key gives this request."""
    url, headers = urlsplit(request.target), request.headers
    values = [headers.get(name, "") for name in SIGNED_HEADERS]
    lines = [request.method, *("" if value == "0" else value for value in values)]
    lines += [f"{name}:{headers[name]}" for name in sorted(headers) if name.startswith("x-ms-")]
    lines += [f"/account{url.path}", *(f"{k}:{v}" for k, v in sorted(parse_qsl(url.query)))]
    mac = hmac.digest(base64.b64decode(KEY), "\n".join(lines).encode(), hashlib.sha256)
    return f"SharedKey account:{base64.b64encode(mac).decode()}"


class BlobService:
    def __init__(self):
        self.site, self.blocks, self.directories = Site(), {}, set()
        self.site.validator = lambda digest: {"ETag": f'"{digest}"', "Last-Modified": DATE}

    def put(self, name, content):
        self.site.put(f"/box/{name}", content)

    def get(self, name):
        return self.site.files[f"/box/{name}"][0]

    def make_directory(self, name):
        """With a hierarchical namespace, a directory is an empty blob that says what it is."""
        self.put(name, b"")
        self.directories.add(f"/box/{name}")

    def __call__(self, request):
        query = dict(parse_qsl(urlsplit(request.target).query))
        is_signed = request.headers["Authorization"] == shared_key(request)
        if not is_signed and query.get("sig") != SIGNATURE:
            return Reply(403, b"<Error><Code>AuthenticationFailed</Code></Error>")
        if request.method == "PUT":
            return self.write(request, query)
        if query.get("comp") == "list":
            return self.list(query.get("prefix", ""))
        reply = self.site(request)
        reply.headers["x-ms-resource-type"] = self.kind(request.path)
        return reply

    def kind(self, path):
        return "directory" if path in self.directories else "file"

    def write(self, request, query):
        if query.get("comp") == "block":
            self.blocks[request.path, query["blockid"]] = request.body
        elif query.get("comp") == "blocklist":
            ids = re.findall(r"<Uncommitted>(.*?)</Uncommitted>", request.body.decode())
            self.site.put(request.path, b"".join(self.blocks[request.path, id] for id in ids))
        elif request.headers["x-ms-blob-type"] == "BlockBlob":
            self.site.put(request.path, request.body)
        else:
            return Reply(400)
        return Reply(201, headers={"ETag": '"written"'})

    def list(self, prefix):
        entries = "".join(
            f"""<Blob><Name>{escape(path.removeprefix("/box/"))}</Name><Properties>
            <Last-Modified>{DATE}</Last-Modified><Etag>{digest}</Etag>
            <ResourceType>{self.kind(path)}</ResourceType><Content-Type>text/csv</Content-Type>
            <Content-Length>{len(content)}</Content-Length></Properties></Blob>"""
            for path, (content, digest) in sorted(self.site.files.items())
            if path.startswith(f"/box/{prefix}")
        )
        page = f"<EnumerationResults><Blobs>{entries}</Blobs></EnumerationResults>"
        return Reply(200, page.encode())
