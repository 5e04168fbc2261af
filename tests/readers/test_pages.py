"""The encodings and checksums of new pages, and what it takes to write them."""

import sys
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest


@pytest.mark.parametrize(("to", "is_split"), [("INT", False), ("DECIMAL(12,1)", False), ("FLOAT", True)])
def test_only_floats_stay_split(convert, to, is_split):
    pq.write_table(pa.table({"c": [3.0]}), "a.parquet", use_dictionary=False, use_byte_stream_split=True)
    convert("a.parquet", "b.parquet", f"--cast=c={to}")
    assert ("BYTE_STREAM_SPLIT" in pq.read_metadata("b.parquet").row_group(0).column(0).encodings) == is_split


@pytest.mark.parametrize("use_dictionary", [True, False])
@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("is_nested", [True, False])
def test_new_pages_have_checksums_if_the_old_ones_had(convert, use_dictionary, version, is_nested):
    numbers = [row % 70 for row in range(50_000)]
    wrap = (lambda value: [value]) if is_nested else (lambda value: value)
    options = {"use_dictionary": use_dictionary, "data_page_version": version, "compression": "none"}
    pq.write_table(pa.table({"c": [wrap(str(n)) for n in numbers]}), "a.parquet", write_page_checksum=True, **options)
    convert("a.parquet", "b.parquet", "--cast=c[]=INT" if is_nested else "--cast=c=INT")

    expected = list(map(wrap, numbers))
    assert pq.read_table("b.parquet", page_checksum_verification=True)["c"].to_pylist() == expected
    assert pl.read_parquet("b.parquet")["c"].to_list() == expected
    assert duckdb.read_parquet("b.parquet").to_arrow_table()["c"].to_pylist() == expected
    chunk = pq.read_metadata("b.parquet").row_group(0).column(0)
    start = chunk.dictionary_page_offset or chunk.data_page_offset
    for offset in (start + 200, start + chunk.total_compressed_size - 1):
        damaged = bytearray(Path("b.parquet").read_bytes())
        damaged[offset] ^= 1
        with pytest.raises(OSError, match="CRC"):
            pq.read_table(pa.BufferReader(bytes(damaged)), page_checksum_verification=True)


@pytest.mark.parametrize("precision", [19, 38])
def test_readers_take_plain_pages_of_wide_decimals(convert, precision):
    numbers = [None if row % 7 == 0 or 8000 < row < 17_000 else row - 9000 for row in range(30_000)]
    pq.write_table(pa.table({"c": numbers}), "a.parquet", use_dictionary=False, write_page_checksum=True)
    convert("a.parquet", "b.parquet", f"--cast=c=DECIMAL({precision},0)")

    assert pq.read_table("b.parquet", page_checksum_verification=True)["c"].to_pylist() == numbers
    assert pl.read_parquet("b.parquet")["c"].to_list() == numbers
    assert duckdb.read_parquet("b.parquet").to_arrow_table()["c"].to_pylist() == numbers
    assert pl.scan_parquet("b.parquet").filter(pl.col("c") < -8997).collect()["c"].to_list() == [-8999, -8998]
    chunk = pq.read_metadata("b.parquet").row_group(0).column(0)
    damaged = bytearray(Path("b.parquet").read_bytes())
    damaged[chunk.data_page_offset + chunk.total_compressed_size - 1] ^= 1
    with pytest.raises(OSError, match="CRC"):
        pq.read_table(pa.BufferReader(bytes(damaged)), page_checksum_verification=True)


PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10, file=sys.stderr)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the peak is in kilobytes there")
@pytest.mark.parametrize("to", ["ARRAY<BIGINT>", "VARCHAR(1)"])
def test_rows_that_compress_well_are_read_in_small_batches(convert, to):
    if to == "VARCHAR(1)":
        column = pa.repeat("x" * 60_000, 6000)
    else:
        column = pa.ListArray.from_arrays(list(range(0, 24_000_001, 4000)), pa.repeat(pa.scalar(1, "int8"), 24_000_000))
    pq.write_table(pa.table({"c": column}), "a.parquet")
    told = convert(
        "a.parquet", "b.parquet", f"--cast=c={to}", "--compression=zstd", wrapper=[sys.executable, "-c", PEAK]
    )
    assert int(told.split()[-1]) < 200


def test_rejects_of_many_columns_share_their_files(convert):
    names = [f"c{index}" for index in range(80)]
    pq.write_table(pa.table(dict.fromkeys(names, pa.repeat("x" * 500, 300))), "a.parquet")
    flags = [*(f"--cast={name}=DATE" for name in names), "--mode=non-strict", "--rejects=bad.parquet"]
    convert("a.parquet", "b.parquet", *flags, wrapper=["sh", "-c", 'ulimit -n 40 && exec "$@"', "sh"])
    assert pq.read_metadata("bad.parquet").num_rows == 80 * 300


def test_a_dry_run_says_that_it_keeps_no_rejects(convert):
    pq.write_table(pa.table({"c": ["?"]}), "a.parquet")
    assert "no file of rejects" in convert("a.parquet", "--cast=c=INT", "--dry-run", "--rejects=bad.parquet")
