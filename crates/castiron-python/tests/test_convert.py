"""Files, from Python and from the package's command."""

import dataclasses
import errno
import json
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import castiron

ORDERS = "samples/orders.parquet"
COMMAND = Path(sys.executable).with_name("castiron")


def command(*arguments):
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=False)


def test_the_summary_is_the_commands():
    summary = castiron.convert(Path(ORDERS), "out.parquet", {"quantity": pa.int32()}, mode="non-strict")
    assert pq.read_table("out.parquet")["quantity"].null_count == summary.columns[0].failed_values == 5
    assert pickle.loads(pickle.dumps(summary)) == summary
    line = ["convert", ORDERS, "out.parquet", "--cast", "quantity=INT", "--mode", "non-strict", "--overwrite"]
    assert f"{summary}\n" == re.sub(r"--null-if '(.*)'", r'null_if={"quantity": "\1"}', command(*line).stdout)
    keys = json.loads(json.dumps(dataclasses.asdict(summary)).replace('"from_"', '"from"'))
    del keys["_text"]
    assert keys == json.loads(command(*line, "--json").stdout)


def test_the_command_has_its_exit_statuses():
    assert command("convert", ORDERS, "out.parquet", "--cast", "quantity=INT").returncode == 1
    assert command("convert").returncode == 2
    assert command("schema", "none.parquet").returncode == 4
    assert castiron.__version__ in command("--version").stdout


def test_a_folder_is_unified_with_rejects_and_warnings():
    os.mkdir("raw")
    pq.write_table(pa.table({"n": ["1.5", "bad"]}), "raw/a.parquet")
    pq.write_table(pa.table({"n": [2], "extra": [True]}), "raw/b.parquet")
    with pytest.warns(castiron.CastWarning, match='column "n"') as warned:
        summary = castiron.convert("raw", "typed", {"n": "INT"}, unify=True, mode="non-strict", rejects="bad.parquet")
    assert [str(warning.message) for warning in warned] == summary.warnings
    assert warned[0].filename == __file__
    assert pq.read_table("typed").to_pydict() == {"n": [1, None, 2], "extra": [None, None, True]}
    assert pq.read_table("bad.parquet")["value"].to_pylist() == ["bad"]


@pytest.mark.parametrize(
    ("arguments", "keywords", "kind"),
    [
        ((ORDERS, "out.parquet", {"quantity": "INT"}), {}, castiron.CastError),
        (("none.parquet", "out.parquet", {"id": "INT"}), {}, FileNotFoundError),
        ((ORDERS, ORDERS, {"id": "INT"}), {}, FileExistsError),
        ((__file__, "out.parquet", {"id": "INT"}), {}, OSError),
        ((ORDERS, "out.csv", {"id": "INT"}), {}, ValueError),
        ((ORDERS, "out.parquet", {"none": "INT"}), {}, ValueError),
        ((ORDERS, "out.parquet", {"id": "INT"}), {"compression": "rar"}, ValueError),
        ((ORDERS, "out.parquet", "INT"), {}, TypeError),
        ((ORDERS, "out.parquet"), {}, TypeError),
        ((ORDERS, None, {"id": "INT"}), {}, TypeError),
        ((3, "out.parquet", {"id": "INT"}), {}, TypeError),
    ],
)
def test_errors_have_their_usual_kinds_and_leave_nothing(arguments, keywords, kind):
    with pytest.raises(kind) as raised:
        castiron.convert(*arguments, **keywords)
    assert type(raised.value) is kind
    assert os.listdir() == ["samples"]


def test_an_os_error_has_its_number_and_file_and_hints_name_keywords():
    with pytest.raises(FileNotFoundError) as raised:
        castiron.convert("none.parquet", "out.parquet", {"id": "INT"})
    assert (raised.value.errno, raised.value.filename) == (errno.ENOENT, "none.parquet")
    with pytest.raises(FileExistsError) as raised:
        castiron.convert(ORDERS, ORDERS, {"id": "INT"})
    assert raised.value.__notes__ == ["hint: overwrite=True replaces what is there"]
