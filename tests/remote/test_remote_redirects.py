"""Redirects, and the bearer token that must not follow them."""

import threading

import pytest

from loopback import Reply, Server, table

SAMPLE = ("sample", "-n", 20, "-s", 7, "--memory", "4MiB")
TOKEN = "the-bearer-token"


def redirect(location):
    return Reply(302, headers={"Location": location})


class Tickets:
    """Redirects to signed URLs on `web`, each of which is good for `uses` requests."""

    def __init__(self, web, uses, refusal=None):
        self.web, self.uses, self.refusal = web, uses, refusal or Reply(403)
        self.left, self.lock = [], threading.Lock()
        web.fault = self.check

    def __call__(self, request):
        if request.path != "/a.csv":
            return Reply(404)
        with self.lock:
            self.left.append(self.uses)
            return redirect(f"{self.web.url}/blob?ticket={len(self.left) - 1}")

    def check(self, request):
        ticket = int(request.target.rpartition("=")[2])
        with self.lock:
            self.left[ticket] -= 1
            return self.refusal if self.left[ticket] < 0 else None


@pytest.fixture
def expected(drawlot, site, local, content):
    site.put("/blob", content)
    return drawlot(*SAMPLE, local).stdout


def test_a_redirect_is_followed_once(drawlot, web, expected):
    with Server(tickets := Tickets(web, 1000)) as hub:
        done = drawlot(*SAMPLE, f"{hub.url}/a.csv", "--stats", "-")
    assert done.stdout == expected
    assert len(tickets.left) == 1 and len(web.requests) > 5
    assert done.stats["read_requests"] == len(hub.requests) + len(web.requests)


@pytest.mark.parametrize(
    "refusal", [Reply(400), Reply(403), Reply(404), redirect("/login")], ids=lambda r: r.status
)
def test_an_expired_target_is_replaced_once_for_all_requests(drawlot, web, expected, refusal):
    tickets = Tickets(web, 2, refusal)
    # Only the first ticket expires.
    with Server(tickets) as hub:
        hub.fault = lambda request: setattr(tickets, "uses", 1000) if tickets.left else None
        assert drawlot(*SAMPLE, f"{hub.url}/a.csv").stdout == expected
    assert len(tickets.left) == 2


def test_targets_that_serve_one_request_are_soon_not_kept(drawlot, web, site):
    site.put("/blob", table(480_000))
    with Server(tickets := Tickets(web, 1)) as hub:
        assert drawlot("count", f"{hub.url}/a.csv", "--memory", "4MiB").stdout == b"480000\n"
    assert sum(left < 0 for left in tickets.left) <= 3 < len(tickets.left) - 20


def test_a_new_target_must_hold_the_same_version(drawlot, web, site, content, expected):
    tickets = Tickets(web, 3)
    edited = content.replace(b"x", b"y")
    with Server(tickets) as hub:
        hub.fault = lambda r: site.put("/blob", edited) if r.start and tickets.left else None
        assert "overwritten" in drawlot(*SAMPLE, f"{hub.url}/a.csv", status=1).stderr


@pytest.mark.parametrize("location", ["/a.csv", "file:///a.csv"])
def test_a_redirect_that_leads_nowhere_is_an_error(drawlot, web, location):
    web.fault = lambda request: redirect(location)
    assert "redirects too often" in drawlot("count", f"{web.url}/a.csv", status=1).stderr
    assert len(web.requests) <= 11


def bearer(server):
    return {"DRAWLOT_BEARER_TOKEN": TOKEN, "DRAWLOT_BEARER_HOST": server.url}


def authorizations(*requests):
    return {request.headers["Authorization"] for request in requests}


def test_the_token_goes_to_its_host_and_to_no_target_elsewhere(drawlot, web, expected):
    with Server(tickets := Tickets(web, 3)) as hub:
        assert drawlot(*SAMPLE, f"{hub.url}/a.csv", **bearer(hub)).stdout == expected
    assert len(tickets.left) > 1
    assert authorizations(*hub.requests) == {f"Bearer {TOKEN}"}
    assert authorizations(*web.requests) == {None}


def test_credentials_follow_a_redirect_only_while_it_stays_on_the_host(drawlot, web, expected):
    with Server(lambda request: redirect(f"{web.url}/blob")) as other:
        for location, is_trusted in [(f"{web.url}/blob", True), (other.url, False)]:
            web.fault = lambda r, to=location: redirect(to) if r.path == "/a.csv" else None
            for user, header in [("", f"Bearer {TOKEN}"), ("me:pw@", "Basic bWU6cHc=")]:
                web.requests.clear()
                done = drawlot(*SAMPLE, f"http://{user}{web.host}/a.csv", **bearer(web))
                assert done.stdout == expected
                reads = [request for request in web.requests if request.path == "/blob"]
                assert authorizations(*reads) == {header if is_trusted else None}
    assert authorizations(*other.requests) == {None}


def test_other_inputs_do_not_get_the_token(drawlot, web, site, proxy, bucket, content, expected):
    with Server(site) as other:
        urls = [f"{other.url}/blob", f"{web.url}/blob", bucket.put("blob", content)]
        drawlot("count", *urls, **bearer(web))
    assert authorizations(*web.requests) == {f"Bearer {TOKEN}"}
    assert not any(TOKEN in str(request.headers) for request in other.requests + proxy.requests)


def test_plain_http_gets_the_token_only_on_request(drawlot, web, expected):
    drawlot("count", f"{web.url}/blob", **bearer(web) | {"DRAWLOT_BEARER_HOST": web.host})
    assert authorizations(*web.requests) == {None}


def test_the_token_is_never_shown(drawlot, web):
    web.fault = lambda request: Reply(401, str(request.headers).encode())
    for change, problem in [
        ({}, "answered 401"),
        ({"DRAWLOT_BEARER_HOST": None}, "needs DRAWLOT_BEARER_HOST"),
        ({"DRAWLOT_BEARER_HOST": f"{TOKEN}@{web.host}"}, "must be one host"),
        ({"DRAWLOT_BEARER_TOKEN": f"{TOKEN}\n"}, "line break"),
    ]:
        message = drawlot("count", f"{web.url}/a.csv", status=1, **bearer(web) | change).stderr
        assert problem in message and TOKEN not in message
    assert authorizations(*web.requests) == {f"Bearer {TOKEN}"}
