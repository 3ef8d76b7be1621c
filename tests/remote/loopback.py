"""Small servers on 127.0.0.1 that count what they are asked, and misbehave on demand."""

import hashlib
import http.client
import re
import socket
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

KEY_ID = "AKIADUMMYKEYID000000"
SECRET = "dummy/secret+of/the/tests"
TOKEN = "dummy-session-token"


@dataclass
class Request:
    method: str
    target: str
    headers: http.client.HTTPMessage
    body: bytes
    sent: int = 0

    @property
    def path(self):
        return unquote(self.target.partition("?")[0])

    @property
    def range(self):
        """The first and the last byte asked for, or None."""
        found = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        return found and (int(found[1]), int(found[2]))

    @property
    def start(self):
        return self.range[0] if self.range else 0


@dataclass
class Reply:
    status: int
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    # The connection is closed after this much of the body; -1 closes it before the status line.
    cut: int | None = None
    chunked: bool = False
    has_length: bool = True


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def serve(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.command, self.path, self.headers, body)
        self.server.requests.append(request)
        reply = self.server.fault(request) or self.server.answer(request)
        self.close_connection = reply.cut is not None
        if reply.cut == -1:
            return
        body = reply.body[: reply.cut]
        request.sent = len(body)
        self.send_response_only(reply.status)
        for name, value in reply.headers.items():
            self.send_header(name, value)
        if reply.chunked:
            self.send_header("Transfer-Encoding", "chunked")
            body = b"%x\r\n%b\r\n%b" % (len(body), body, b"" if reply.cut else b"0\r\n\r\n")
        elif reply.has_length:
            self.send_header("Content-Length", str(len(reply.body)))
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_PUT = do_POST = do_DELETE = serve


class Server(ThreadingHTTPServer):
    """Gives `fault(request)` if that is a reply, and otherwise `answer(request)`."""

    request_queue_size = 128

    def __init__(self, answer, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.answer, self.fault, self.requests = answer, lambda request: None, []
        self.host = f"127.0.0.1:{self.server_address[1]}"
        self.url = f"{'https' if tls else 'http'}://{self.host}"

    def server_bind(self):
        # The base class would also look up the machine's name.
        self.socket.bind(self.server_address)
        self.server_address = self.socket.getsockname()

    def handle_error(self, request, client_address):
        """A client that has failed hangs up on its other requests."""

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    @property
    def sent(self):
        return sum(request.sent for request in self.requests)


def forward_to(port):
    """The answer of a proxy in front of the server at this port."""

    def answer(request):
        upstream = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        try:
            upstream.request(request.method, request.target, request.body, dict(request.headers))
            response = upstream.getresponse()
            own = {"connection", "content-length", "transfer-encoding"}
            headers = {k: v for k, v in response.getheaders() if k.lower() not in own}
            return Reply(response.status, response.read(), headers)
        finally:
            upstream.close()

    return answer


class Site:
    """The answer of a web server. It ignores If-Match, as some do."""

    def __init__(self):
        self.files, self.has_ranges, self.is_chunked = {}, True, False
        self.validator = lambda digest: {"ETag": f'"{digest}"'}

    def put(self, path, content):
        self.files[path] = (content, hashlib.sha1(content).hexdigest())

    def __call__(self, request):
        if request.path not in self.files:
            return Reply(404)
        content, digest = self.files[request.path]
        headers = self.validator(digest)
        if not (self.has_ranges and request.range):
            return Reply(200, content, headers, chunked=self.is_chunked)
        first, last = request.start, min(request.range[1], len(content) - 1)
        if first > last:
            return Reply(416)
        headers["Content-Range"] = f"bytes {first}-{last}/{len(content)}"
        return Reply(206, content[first : last + 1], headers)


class Once:
    """A fault that is `action` for the first request that `matches`."""

    def __init__(self, matches, action):
        self.matches, self.action, self.unused = matches, action, threading.Lock()

    def __call__(self, request):
        if self.matches(request) and self.unused.acquire(blocking=False):
            return self.action(request)
        return None

    @property
    def happened(self):
        return self.unused.locked()


class Gathering:
    """Holds back the requests that `match` until `count` of them are waiting at once."""

    def __init__(self, count, matches):
        self.matches, self.count, self.waiting = matches, count, 0
        self.met, self.gave_up, self.change = False, False, threading.Condition()

    def __call__(self, request):
        if self.matches(request):
            with self.change:
                self.waiting += 1
                self.met |= self.waiting >= self.count and not self.gave_up
                self.change.notify_all()
                if not self.change.wait_for(lambda: self.met or self.gave_up, 10):
                    self.gave_up = True


def closed_port():
    """A socket that holds a port and does not listen on it."""
    held = socket.socket()
    held.bind(("127.0.0.1", 0))
    return held


def table(rows, first=0):
    """A CSV file with rows of about 100 bytes, some with a quoted newline."""
    notes = [b"x" * (40 + i * 7 % 101) for i in range(96)] + [b'"two\nlines, ""quoted"""']
    lines = (b"%d,%b\n" % (row, notes[row % 97]) for row in range(first, first + rows))
    return b"id,note\n" + b"".join(lines)
