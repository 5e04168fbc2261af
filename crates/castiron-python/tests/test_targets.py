"""Every layout that a cast takes, at any depth, gives a file that other tools read."""

import datetime as dt
from decimal import Decimal

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import castiron

MOMENT = dt.datetime.fromisoformat("2021-06-07T08:09:10")
UNITS = ["s", "ms", "us", "ns"]
TEXTS = [pa.string(), pa.large_string(), pa.string_view()]
# Each target, with a text and the value that it stands for.
LEAVES = [
    *((kind, "7", 7) for kind in [pa.int8(), pa.uint16(), pa.uint64(), pa.float16(), pa.float32()]),
    *((kind(9, 1), "7.5", Decimal("7.5")) for kind in [pa.decimal32, pa.decimal64, pa.decimal128]),
    (pa.decimal256(9, 1), "7.5", Decimal("7.5")),
    (pa.bool_(), "true", True),
    *((kind, "2021-06-07", MOMENT.date()) for kind in [pa.date32(), pa.date64()]),
    *((pa.timestamp(unit), str(MOMENT), MOMENT) for unit in UNITS),
    *((pa.timestamp(unit, "Asia/Tokyo"), str(MOMENT), MOMENT.replace(tzinfo=dt.UTC)) for unit in UNITS),
    *((kind, "08:09:10", MOMENT.time()) for kind in [*map(pa.time32, UNITS[:2]), *map(pa.time64, UNITS[2:])]),
    *((pa.duration(unit), "30:00:01", dt.timedelta(hours=30, seconds=1)) for unit in UNITS),
    *((kind, "ab", "ab") for kind in TEXTS),
    *((kind, "ab", b"ab") for kind in [pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(2)]),
    *((pa.dictionary(keys, kind), "ab", "ab") for keys in [pa.int8(), pa.uint32(), pa.int64()] for kind in TEXTS),
    (pa.dictionary(pa.int32(), pa.int64()), "7", 7),
    (pa.dictionary(pa.int32(), pa.timestamp("s")), str(MOMENT), MOMENT),
    (pa.run_end_encoded(pa.int32(), pa.string()), "ab", "ab"),
]
# Each container: its type around another, its value around another, and the way to the inner value.
LISTS = [pa.list_, pa.large_list, pa.list_view, pa.large_list_view, lambda kind: pa.list_(kind, 1)]
CONTAINERS = [
    (lambda kind: kind, lambda value: value, lambda value: value),
    *((kind, lambda value: [value], lambda value: value[0]) for kind in LISTS),
    (lambda kind: pa.struct({"f": kind}), lambda value: {"f": value}, lambda value: value["f"]),
    (lambda kind: pa.map_(pa.string(), kind), lambda value: [("k", value)], lambda value: entry(value)),
]
READERS = {
    "pyarrow": lambda: pq.read_table("b.parquet"),
    "polars": lambda: pl.read_parquet("b.parquet").to_arrow(),
    "duckdb": lambda: duckdb.read_parquet("b.parquet").to_arrow_table(),
}


def entry(entries):
    """Polars may give a map as a list of structs."""
    return entries[0]["value"] if isinstance(entries[0], dict) else entries[0][1]


@pytest.mark.parametrize(("leaf", "text", "expected"), LEAVES, ids=[str(leaf[0]) for leaf in LEAVES])
def test_readers_get_the_value(leaf, text, expected):
    columns, casts = {}, {}
    for index, (of_type, of_value, _) in enumerate(CONTAINERS):
        source = pa.list_ if of_type in LISTS else of_type
        columns[f"c{index}"] = pa.array([of_value(text)] * 2, source(pa.string()))
        casts[f"c{index}"] = of_type(leaf)
    table = pa.table(columns)
    pq.write_table(table, "a.parquet", row_group_size=1, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY")
    with pa.ipc.new_file("a.arrow", table.schema) as file:
        file.write_table(table, max_chunksize=1)
    for source in ["a.parquet", "a.arrow"]:
        for output in ["b.parquet", "b.arrow"]:
            castiron.convert(source, output, casts, overwrite=True)
        for reader, read in (READERS | {"ipc": lambda: pa.ipc.open_file("b.arrow").read_all()}).items():
            if reader == "duckdb" and pa.types.is_duration(leaf):
                # Parquet has no such type, and DuckDB does not read Arrow's schema.
                continue
            for (_, _, inside), column in zip(CONTAINERS, read().columns, strict=True):
                assert list(map(inside, column.to_pylist())) == [expected] * 2, f"{reader}: {column.type} of {source}"


def test_a_negative_scale_is_refused_for_parquet():
    pq.write_table(pa.table({"c": ["749"]}), "a.parquet")
    with pytest.raises(OSError, match="scale: -2"):
        castiron.convert("a.parquet", "b.parquet", {"c": pa.decimal128(5, -2)})
