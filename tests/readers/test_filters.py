"""Readers skip pages and row groups by their statistics, so wrong ones lose rows without an error."""

import datetime
import operator
import random
from decimal import Decimal

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

ROWS = 30_000
COMPARISONS = {"=": operator.eq, "<": operator.lt, ">=": operator.ge}
# The value of each type for a number. Its order as text is not its order as a value.
VALUES = {
    "INT": lambda n: n,
    "UINT64": lambda n: (n + 150) * 6 * 10**16,
    "DOUBLE": lambda n: n / 4,
    "DECIMAL(9,2)": lambda n: Decimal(n * 7).scaleb(-2),
    "DECIMAL(30,2)": lambda n: Decimal(n * 10**20).scaleb(-2),
    "DATE": lambda n: datetime.date(1970, 1, 1) + datetime.timedelta(n * 30),
    "DATETIME(6)": lambda n: (
        datetime.datetime.combine(datetime.date(1970, 1, 1), datetime.time()) + datetime.timedelta(hours=n * 7)
    ),
    "STRING": str,
}


def rows_found(path, sign, value):
    kind = pq.read_schema(path).field("c").type
    scalar = pa.scalar(value, kind)
    literal = pl.lit(value, pl.read_parquet_schema(path)["c"])
    query = f"select id from read_parquet(?) where c {sign} ?"
    return {
        "pyarrow": pq.read_table(path, filters=[("c", sign, scalar)])["id"].to_pylist(),
        "polars": pl.scan_parquet(path).filter(COMPARISONS[sign](pl.col("c"), literal)).collect()["id"].to_list(),
        "duckdb": sorted(row for (row,) in duckdb.execute(query, [str(path), value]).fetchall()),
    }


def last_data_page(path):
    chunk = pq.read_metadata(path).row_group(0).column(1)
    end = chunk.dictionary_page_offset + chunk.total_compressed_size
    # Few enough to stay clear of the header, which loses its statistics.
    return path.read_bytes()[end - 48 : end]


@pytest.mark.parametrize("to", VALUES)
def test_readers_find_the_same_rows_after_the_short_way_and_the_ordinary_way(tmp_path, convert, to):
    chance = random.Random(to)
    # Rising with some noise, so that there is something to skip.
    numbers = [row * 280 // ROWS - 140 + chance.randint(-9, 9) for row in range(ROWS)]
    numbers = [None if chance.random() < 0.1 else number for number in numbers]
    values = [None if number is None else VALUES[to](number) for number in numbers]
    stored = numbers if to == "STRING" else [None if value is None else str(value) for value in values]
    source, short, ordinary = (tmp_path / f"{name}.parquet" for name in ("in", "short", "ordinary"))
    table = pa.table({"id": range(ROWS), "c": stored})
    pq.write_table(table, source, row_group_size=5000, max_rows_per_page=700, compression="zstd")

    convert(source, short, f"--cast=c={to}")
    convert(source, ordinary, f"--cast=c={to}", "--compression=snappy")
    assert last_data_page(source) == last_data_page(short) != last_data_page(ordinary)

    for number in (-149, -100, 0, chance.randint(-140, 140), 148):
        for sign, compare in COMPARISONS.items():
            bound = VALUES[to](number)
            expected = [row for row, value in enumerate(values) if value is not None and compare(value, bound)]
            for path in (short, ordinary):
                for reader, found in rows_found(path, sign, bound).items():
                    assert found == expected, f"{reader} on {path.name}: c {sign} {bound}"
