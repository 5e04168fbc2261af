"""The Python of the README, the manual and the docstrings, as it is written."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import ROOT

import castiron


def blocks(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run(script):
    Path("script.py").write_text(script)
    return subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=False, timeout=300)


@pytest.mark.parametrize(
    "documented", [castiron, castiron.cast, castiron.rejects, castiron.convert, castiron.suggest, castiron.Spec]
)
def test_docstrings(documented):
    examples = doctest.DocTestParser().get_doctest(documented.__doc__, dict(vars(castiron)), "docstring", None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert failed == 0 < tried


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "crates/castiron-python/README.md"])
def test_pages(page):
    script = "\n".join(block for block in blocks(page) if "dask" not in block)
    assert "assert" in script
    done = run(script)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_dask_recipe_on_two_worker_processes():
    [recipe] = [block for block in blocks("docs/python.md") if "dask" in block]
    for index in range(4):
        os.makedirs(f"raw/part={index}")
        pq.write_table(pa.table({"day": [f"2024-05-0{index + 1}", None]}), f"raw/part={index}/0.parquet")
    done = run(recipe)
    assert done.stdout == "8 rows\n", done.stderr
    assert pq.read_table("typed")["day"].type == pa.date32()

    pq.write_table(pa.table({"day": ["2024-05-01", "soon"]}), "raw/part=0/1.parquet")
    done = run(recipe)
    assert done.stdout == "day 1 soon\n", done.stderr
