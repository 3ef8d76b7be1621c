"""An S3 bucket that answers quickly, or after a set delay. The benchmarks use it too."""

import hashlib
import time
from urllib.parse import parse_qs, urlsplit
from xml.sax.saxutils import escape

from loopback import Reply

PAGE = 1000
DATE = "Mon, 01 Jan 2024 00:00:00 GMT"


class SlowStore:
    """The answer of a server with one bucket, `b`. It takes no multipart uploads."""

    def __init__(self, delay=0.0):
        self.objects, self.delay = {}, delay

    def put(self, key, content):
        self.objects[key] = (content, f'"{hashlib.md5(content).hexdigest()}"')

    def __call__(self, request):
        time.sleep(self.delay)
        key = request.path.removeprefix("/b").removeprefix("/")
        if request.method == "PUT":
            self.put(key, request.body)
            return Reply(200, headers={"ETag": self.objects[key][1]})
        if request.method == "DELETE":
            self.objects.pop(key, None)
            return Reply(204)
        return (
            self.read(key, request) if key else self.list(parse_qs(urlsplit(request.target).query))
        )

    def read(self, key, request):
        if key not in self.objects:
            return Reply(404)
        content, tag = self.objects[key]
        headers = {"ETag": tag, "Last-Modified": DATE}
        if not request.range:
            return Reply(200, content, headers)
        first, last = request.start, min(request.range[1], len(content) - 1)
        headers["Content-Range"] = f"bytes {first}-{last}/{len(content)}"
        return Reply(206, content[first : last + 1], headers)

    def list(self, query):
        prefix, after = (query.get(name, [""])[0] for name in ("prefix", "continuation-token"))
        keys = sorted(key for key in list(self.objects) if key.startswith(prefix) and key > after)
        page = "".join(
            f"<Contents><Key>{escape(key)}</Key><Size>{len(self.objects[key][0])}</Size>"
            f"<ETag>{self.objects[key][1]}</ETag>"
            "<LastModified>2024-01-01T00:00:00.000Z</LastModified></Contents>"
            for key in keys[:PAGE]
        )
        if len(keys) > PAGE:
            page += f"<NextContinuationToken>{escape(keys[PAGE - 1])}</NextContinuationToken>"
        return Reply(200, f"<ListBucketResult>{page}</ListBucketResult>".encode())
