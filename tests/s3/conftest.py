"""S3, through the Python package and its command, which must be installed."""

import os
import subprocess
import sys

import pytest
from servers import ENVIRONMENT, Bucket, Proxy, start_moto


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def command():
    """Runs the package's `castiron`, and checks its exit status."""

    def run(*arguments, status=0):
        line = [sys.executable, "-m", "castiron", *arguments]
        done = subprocess.run(line, capture_output=True, text=True, check=False, timeout=300)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def moto():
    server, port = start_moto()
    yield port
    server.kill()
    server.wait()


@pytest.fixture
def s3(moto, monkeypatch, in_empty_folder):
    """A new bucket. castiron reaches it through `s3.proxy`, which can record and spoil requests."""
    with Proxy(moto) as proxy:
        for name, value in (ENVIRONMENT | {"AWS_ENDPOINT_URL": proxy.url}).items():
            monkeypatch.setenv(name, value)
        bucket = Bucket(moto, proxy)
        yield bucket
    assert bucket.open_uploads() == []
