"""Times text to DECIMAL(18,2) on two million rows, beside pyarrow and Polars.

Each library gets its own kind of column. They run in turn, and the best of 15 runs counts.
"""

import random
import time
from collections.abc import Callable
from typing import Any

import polars as pl
import pyarrow as pa

import castiron

ROWS = 2_000_000
RUNS = 15
TYPE = "DECIMAL(18,2)"


def race(peer: str, theirs: Callable[[], Any], column: object) -> None:
    casts: dict[str, Callable[[], Any]] = {
        peer: theirs,
        "castiron": lambda: castiron.cast(column, TYPE),
        "castiron, 1 thread": lambda: castiron.cast(column, TYPE, threads=1),
    }
    expected = pa.chunked_array(pl.Series(theirs()))
    best = dict.fromkeys(casts, float("inf"))
    for name, cast in casts.items():
        if not pa.chunked_array(pl.Series(cast())).equals(expected):
            raise SystemExit(f"{name} gives other values than {peer}")
    for _ in range(RUNS):
        for name, cast in casts.items():
            start = time.perf_counter()
            cast()
            best[name] = min(best[name], time.perf_counter() - start)
    for name, seconds in best.items():
        print(f"{name:20} {seconds * 1e3:7.2f} ms {best[peer] / seconds:5.1f}x")


def main() -> None:
    """Amounts have one to nine digits before the point. A tenth are negative, and one in fifty is NULL."""
    source = random.Random(0)

    def amount() -> str | None:
        sign = "-" if source.random() < 0.1 else ""
        text = f"{sign}{source.randrange(10 ** source.randint(1, 9))}.{source.randrange(100):02}"
        return None if source.random() < 0.02 else text

    texts = [amount() for _ in range(ROWS)]
    array = pa.array(texts)
    race(f"pyarrow {pa.__version__}", lambda: array.cast(pa.decimal128(18, 2)), array)
    series = pl.Series(texts)
    race(f"Polars {pl.__version__}", lambda: series.cast(pl.Decimal(18, 2)), series)


if __name__ == "__main__":
    main()
