"""Other tools read what the command writes. CASTIRON names the binary, if it is not the debug build."""

import os
import subprocess
from pathlib import Path

import pytest

BINARY = Path(os.environ.get("CASTIRON", Path(__file__).parents[2] / "target/debug/castiron")).absolute()


@pytest.fixture
def convert(tmp_path, monkeypatch):
    """Runs the command in an empty folder, and returns its standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, wrapper=()):
        done = subprocess.run([*wrapper, BINARY, "convert", *arguments], capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stderr
        return done.stderr

    return run
