"""Every client here has dummy keys, and a loopback address for every endpoint, from the start."""

import itertools
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import boto3
import pytest
from botocore.config import Config

from loopback import KEY_ID, SECRET, TOKEN, Reply, Server, Site, forward_to, table
from slow_store import SlowStore

ROOT = Path(__file__).resolve().parents[2]
DRAWLOT = Path(os.environ.get("DRAWLOT", ROOT / "target/debug/drawlot")).resolve()
BUCKETS = (f"bucket{number}" for number in itertools.count())


def pytest_configure():
    """A shell's background job ignores SIGINT. Commands would inherit that, but not a handler."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def instance_role(request):
    if request.path.endswith("/api/token"):
        return Reply(200, b"metadata-token")
    if request.path.endswith("/security-credentials/"):
        return Reply(200, b"role")
    keys = {"AccessKeyId": "ASIAOFTHEROLE", "SecretAccessKey": SECRET, "Token": TOKEN}
    return Reply(200, json.dumps({**keys, "Expiration": "2999-01-01T00:00:00Z"}).encode())


@pytest.fixture(scope="session")
def metadata():
    with Server(instance_role) as server:
        yield server


@pytest.fixture(scope="session")
def environment(metadata, tmp_path_factory):
    """Built from nothing, so that no proxy, profile or real key can be in it."""
    return {
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path_factory.mktemp("home")),
        "NO_PROXY": "*",
        "AWS_ACCESS_KEY_ID": KEY_ID,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_SESSION_TOKEN": TOKEN,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": metadata.url,
        "AWS_EC2_METADATA_SERVICE_ENDPOINT": metadata.url,
        "AWS_METADATA_ENDPOINT": metadata.url,
        "GCE_METADATA_HOST": metadata.host,
        "GCE_METADATA_IP": metadata.host,
        "IDENTITY_ENDPOINT": metadata.url,
    }


@pytest.fixture(scope="session")
def moto(environment, tmp_path_factory):
    """The port of a moto server."""
    log = tmp_path_factory.mktemp("moto") / "log"
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", "0"]
    # Objects stay in memory: from disk, moto reads all of one for every range.
    own = {"MOTO_S3_DEFAULT_KEY_BUFFER_SIZE": str(1 << 30)}
    with log.open("wb") as out:
        server = subprocess.Popen(command, env=environment | own, stdout=out, stderr=out)
    try:
        deadline = time.monotonic() + 120
        while not (port := re.search(r"Running on http://127.0.0.1:(\d+)\s", log.read_text())):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)
        yield int(port[1])
    finally:
        server.kill()
        server.wait()


@pytest.fixture(scope="module")
def s3(moto, environment):
    """A client that goes straight to moto, so that the proxy counts drawlot alone."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.upper().startswith("AWS_") or name.upper().endswith("_PROXY"):
                patch.delenv(name)
        for name, value in environment.items():
            patch.setenv(name, value)
        config = Config(signature_version="s3v4", request_checksum_calculation="when_required")
        yield boto3.Session().client("s3", endpoint_url=f"http://127.0.0.1:{moto}", config=config)


class Bucket:
    def __init__(self, s3):
        self.s3, self.name = s3, next(BUCKETS)
        s3.create_bucket(Bucket=self.name)

    def put(self, key, content):
        self.s3.put_object(Bucket=self.name, Key=key, Body=content)
        return self.url(key)

    def get(self, key):
        return self.s3.get_object(Bucket=self.name, Key=key)["Body"].read()

    def keys(self):
        listing = self.s3.list_objects_v2(Bucket=self.name)
        return [entry["Key"] for entry in listing.get("Contents", [])]

    def url(self, key):
        return f"s3://{self.name}/{key}"


@pytest.fixture
def bucket(s3):
    return Bucket(s3)


@pytest.fixture
def proxy(moto):
    with Server(forward_to(moto)) as server:
        yield server


@pytest.fixture
def site():
    return Site()


@pytest.fixture
def web(site):
    with Server(site) as server:
        yield server


@pytest.fixture
def drawlot(environment, proxy, tmp_path):
    """Runs the command in `tmp_path`, with S3 behind the proxy. A variable set to None is unset."""

    def run(*args, status=0, **variables):
        env = environment | {"AWS_ENDPOINT_URL": proxy.url} | variables
        env = {name: value for name, value in env.items() if value is not None}
        done = subprocess.run(
            [DRAWLOT, *map(str, args)],
            env=env,
            cwd=tmp_path,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=60,
        )
        done.stderr = done.stderr.decode()
        assert done.returncode == status, done.stderr
        if "--stats" in args and status == 0:
            done.stats = json.loads(done.stderr.splitlines()[-1])
        return done

    return run


@pytest.fixture(scope="session")
def content():
    """About 6 MB: more than read-ahead holds under the least --memory."""
    return table(60_000)


@pytest.fixture
def local(tmp_path, content):
    (tmp_path / "local.csv").write_bytes(content)
    return tmp_path / "local.csv"


@pytest.fixture
def store():
    return SlowStore()


@pytest.fixture
def server(store):
    with Server(store) as server:
        yield server


@pytest.fixture
def run(drawlot, server):
    """Runs the command against the store, which then has only that run's requests."""

    def run(*args, **keywords):
        server.requests.clear()
        return drawlot(*args, AWS_ENDPOINT_URL=server.url, **keywords)

    return run
