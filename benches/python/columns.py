"""Times `castiron.cast` beside pyarrow and Polars, and prints a table in ns a row.

Each library is set against castiron on its own kind of column. They run in turn, and the best time counts.
All run on one thread, but for the last column.
"""

import os

os.environ["POLARS_MAX_THREADS"] = "1"

import random
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

import castiron

ROWS = 1_000_000
TURNS = 15
CENTS = "DECIMAL(18,2)"


def jobs() -> Iterator[tuple[str, str, Any, str]]:
    """Each has a family, a name, a column and a type. Amounts have one to nine digits before the point."""
    source = random.Random(0)
    cents = pa.array([source.randrange(10 ** source.randint(3, 11)) for _ in range(ROWS)])
    amounts = pc.divide(cents.cast(pa.float64()), 100)
    decimals = amounts.cast(pa.decimal128(18, 2))
    texts = decimals.cast(pa.string())
    counts = pc.bit_wise_and(cents, 0xFFFFF)
    digits = counts.cast(pa.string())
    days = pc.bit_wise_and(cents, 0x7FFF).cast(pa.int32()).cast(pa.date32())
    yield "text", "text to DECIMAL(18,2)", texts, CENTS
    yield "text", "text to DOUBLE", texts, "DOUBLE"
    yield "text", "text to INT", digits, "INT"
    yield "text", "BIGINT to text", cents, "STRING"
    yield "text", "DATE to text", days, "STRING"
    yield "numbers", "BIGINT to INT", counts, "INT"
    yield "numbers", "BIGINT to DOUBLE", cents, "DOUBLE"
    yield "numbers", "DOUBLE to BIGINT, cut", amounts, "BIGINT"
    yield "numbers", "DOUBLE to DECIMAL(18,2)", amounts, CENTS
    yield "numbers", "DECIMAL(18,2) to DOUBLE", decimals, "DOUBLE"
    yield "numbers", "timestamp to DATE, cut", pc.multiply(cents, 10_000).cast(pa.timestamp("us")), "DATE"
    chunks = pa.chunked_array(digits.slice(row, 100) for row in range(0, ROWS, 100))
    yield "short", "text to INT in chunks of 100", chunks, "INT"
    yield "short", "text to INT, 1,000 rows", digits[:1000], "INT"
    yield "short", "text to INT, 10 rows", digits[:10], "INT"


def best(casts: list[Callable[[], Any]], rows: int) -> list[float]:
    repeats = 1 + 50_000 // (rows + 50)
    times = [float("inf")] * len(casts)
    for _ in range(TURNS):
        for index, cast in enumerate(casts):
            start = time.perf_counter()
            for _ in range(repeats):
                cast()
            times[index] = min(times[index], (time.perf_counter() - start) * 1e9 / repeats / rows)
    return times


def main() -> None:
    warnings.simplefilter("ignore", castiron.CastWarning)
    print("| family | cast | castiron | pyarrow | lead | castiron | Polars | lead | gain of all cores |")
    print("| --- | --- |" + " ---: |" * 7)
    leads: dict[tuple[str, str], list[float]] = {}
    for family, name, array, to in jobs():
        series = pl.Series(array)
        cast = partial(castiron.cast, to=to)
        kind, dtype = cast(array).type, cast(series).dtype
        options = pc.CastOptions(kind, allow_float_truncate=True, allow_time_truncate=True)
        casts: list[Callable[[], Any]] = [
            partial(cast, array, threads=1),
            partial(pc.cast, array, options=options),
            partial(cast, series, threads=1),
            partial(series.cast, dtype),
            partial(cast, series),
        ]
        of_array, by_arrow, of_series, by_polars = (pa.chunked_array(pl.Series(run())).cast(kind) for run in casts[:4])
        # pyarrow does not round every DECIMAL to the same DOUBLE as Polars and castiron.
        expected = by_polars if pa.types.is_decimal(array.type) else by_arrow
        if not (of_array.equals(expected) and of_series.equals(expected)):
            raise SystemExit(f"{name}: the peer gives other values")
        on_array, arrow, on_series, polars, on_all = best(casts, len(array))
        beside_arrow = f"{on_array:.2f} | {arrow:.2f} | {arrow / on_array:.1f}x"
        beside_polars = f"{on_series:.2f} | {polars:.2f} | {polars / on_series:.1f}x"
        print(f"| {family} | {name} | {beside_arrow} | {beside_polars} | {on_series / on_all:.1f}x |")
        leads.setdefault((family, "pyarrow"), []).append(arrow / on_array)
        leads.setdefault((family, "Polars"), []).append(polars / on_series)
    print()
    for (family, peer), ratios in leads.items():
        mean = statistics.geometric_mean(ratios)
        print(f"{family} beside {peer}: {mean:.1f}x (geometric mean), and {min(ratios):.1f}x at the least")


if __name__ == "__main__":
    main()
