"""A cluster of worker processes and an S3 server, both on loopback."""

import logging
import os
import subprocess
import uuid
from pathlib import Path

import pytest

# Whatever the user has set up for AWS must play no part, in this process or in the workers.
for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
    del os.environ[name]
os.environ.update(
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    no_proxy="127.0.0.1",
)

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def command():
    """Runs the arcz command, which must succeed in silence, and returns its output."""
    path = os.environ.get("ARCZ")
    if not path:
        subprocess.run(["cargo", "build", "-q", "--locked"], cwd=ROOT, check=True)
        path = ROOT / "target/debug/arcz"

    def run(*arguments, input=b""):
        done = subprocess.run([path, *map(str, arguments)], input=input, capture_output=True, check=False)
        assert (done.returncode, done.stderr) == (0, b""), done.stdout[:1000]
        return done.stdout

    return run


@pytest.fixture(scope="session")
def cluster():
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=logging.CRITICAL, **loopback) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with cluster.get_client() as client:
        client.wait_for_workers(2, timeout=60)
        yield client


@pytest.fixture(scope="session")
def s3_server():
    from s3_server import S3Server

    with S3Server() as server:
        yield server


@pytest.fixture
def s3(s3_server):
    """The server, with a new bucket."""
    s3_server.start_afresh(uuid.uuid4().hex)
    return s3_server
