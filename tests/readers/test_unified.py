"""A unified folder is one table to readers that are not told to merge schemas."""

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

DRIFTS = {
    "wider integers": (pa.array([1], pa.int16()), pa.array([2**40])),
    "integers and floats": (pa.array([1], pa.int32()), pa.array([1.5])),
    "all NULL at first": (pa.nulls(1), pa.array(["a"])),
    "layouts of text": (pa.array(["a"]).dictionary_encode(), pa.array(["b"], pa.large_string())),
    "a new field": (pa.array([{"a": 1, "b": None}]), pa.array([{"b": "x", "a": 2}])),
    "elements": (pa.array([[1]], pa.list_(pa.int8())), pa.array([[2**40, None]])),
}


@pytest.mark.parametrize("drift", DRIFTS)
def test_readers_see_one_table(tmp_path, convert, drift):
    first, second = DRIFTS[drift]
    raw, out = tmp_path / "raw", tmp_path / "out"
    raw.mkdir()
    pq.write_table(pa.table({"id": [0], "c": first}), raw / "0.parquet")
    pq.write_table(pa.table({"added": [True], "c": second, "id": [1]}), raw / "1.parquet")
    convert(raw, out, "--unify")

    expected = [{"id": 0, "c": first[0].as_py(), "added": None}, {"id": 1, "c": second[0].as_py(), "added": True}]
    assert pq.read_table(out).to_pylist() == expected
    assert pl.read_parquet(out).to_dicts() == expected
    assert duckdb.read_parquet(f"{out}/*.parquet").to_arrow_table().to_pylist() == expected
