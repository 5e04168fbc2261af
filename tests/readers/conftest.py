"""Other tools read what the command writes. CASTIRON names the binary, if it is not the debug build."""

import os
import subprocess
from pathlib import Path

import pytest

BINARY = os.environ.get("CASTIRON", Path(__file__).parents[2] / "target/debug/castiron")


@pytest.fixture
def convert():
    def run(*arguments):
        done = subprocess.run([BINARY, "convert", *arguments], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr

    return run
