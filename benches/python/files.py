"""Times the command beside Polars, DuckDB and pyarrow on TPC-H lineitem, whose numbers and dates are stored as text.

Each tool runs as a whole process on all cores. They take turns, and the best time counts. It needs Linux, for peak memory.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

TURNS = 3
CENTS = "DECIMAL(15,2)"
TYPES = {
    "l_extendedprice": CENTS,
    "l_discount": CENTS,
    "l_shipdate": "DATE",
    "l_quantity": CENTS,
    "l_tax": CENTS,
    "l_commitdate": "DATE",
    "l_receiptdate": "DATE",
    "l_orderkey": "BIGINT",
    "l_partkey": "BIGINT",
    "l_suppkey": "BIGINT",
    "l_linenumber": "BIGINT",
}
# What the table calls a job, the folder of its input, and how many of the columns above it casts.
JOBS = [
    ("3 of 16 columns", "snappy", 3),
    ("11 of 16 columns", "snappy", 11),
    ("the same in Zstandard", "zstd", 11),
    ("the same in one row group", "one_group", 11),
    ("the same in 1,000 files of 2,000 rows", "small_files", 11),
]

# Libraries are imported where they are used: each tool pays only for its own, and this process stays small.


def make_inputs(work: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    generate = ["tpchgen-cli", "parquet", "--scale-factor=1", "--tables=lineitem", f"--output-dir={work}"]
    subprocess.run(generate, check=True)
    typed = pq.read_table(work / "lineitem.parquet")
    is_text = [field.name in TYPES or pa.types.is_string_view(field.type) for field in typed.schema]
    fields = [field.with_type(pa.string()) if text else field for field, text in zip(typed.schema, is_text)]
    table = typed.cast(pa.schema(fields))
    for folder in {folder for _, folder, _ in JOBS}:
        (work / folder).mkdir()
    pq.write_table(table, work / "snappy/0.parquet", row_group_size=1 << 17)
    pq.write_table(table, work / "zstd/0.parquet", row_group_size=1 << 17, compression="zstd")
    pq.write_table(table, work / "one_group/0.parquet", row_group_size=len(table))
    for number in range(1000):
        pq.write_table(table.slice(2000 * number, 2000), work / f"small_files/{number}.parquet")


def by_polars(source: Path, target: Path, types: dict[str, str], codec: str) -> None:
    import polars as pl

    def cast(name: str) -> pl.Expr:
        if types[name] == "DATE":
            return pl.col(name).str.to_date("%Y-%m-%d")
        return pl.col(name).cast(pl.Decimal(15, 2) if types[name] == CENTS else pl.Int64)

    typed = pl.scan_parquet(source).with_columns(map(cast, types))
    typed.sink_parquet(target, compression="zstd" if codec == "zstd" else "snappy")


def by_duckdb(source: Path, target: Path, types: dict[str, str], codec: str) -> None:
    import duckdb

    duckdb.execute("SET enable_progress_bar = false")
    rows = duckdb.read_parquet(str(source))
    columns = [f"{name}::{types[name]} AS {name}" if name in types else name for name in rows.columns]
    rows.select(", ".join(columns)).write_parquet(str(target), compression="zstd" if codec == "zstd" else "snappy")


def by_pyarrow(source: Path, target: Path, types: dict[str, str], codec: str) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrow_types = {CENTS: pa.decimal128(15, 2), "DATE": pa.date32(), "BIGINT": pa.int64()}
    reader = pq.ParquetFile(source)
    schema = reader.schema_arrow
    for name, to in types.items():
        schema = schema.set(schema.get_field_index(name), schema.field(name).with_type(arrow_types[to]))
    with pq.ParquetWriter(target, schema, compression=codec) as writer:
        for batch in reader.iter_batches(1 << 17):
            writer.write_batch(batch.cast(schema))


PEERS: dict[str, Callable[[Path, Path, dict[str, str], str], None]] = {
    "Polars": by_polars,
    "DuckDB": by_duckdb,
    "pyarrow": by_pyarrow,
}


def run_peer(peer: str, work: Path, folder: str, count: int) -> None:
    """A peer writes with the input's codec, as castiron does."""
    (work / peer).mkdir()
    types = dict(list(TYPES.items())[:count])
    for source in (work / folder).iterdir():
        PEERS[peer](source, work / peer / source.name, types, "zstd" if folder == "zstd" else "snappy")


def check_outputs(work: Path) -> None:
    import polars as pl

    ours = pl.read_parquet(work / "castiron")
    for peer in PEERS:
        if not pl.read_parquet(work / peer).equals(ours):
            raise SystemExit(f"{peer} and castiron wrote different tables")


def measure(command: list[str]) -> tuple[float, float]:
    """The seconds and the peak megabytes of a process."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1000


def cell(figures: list[tuple[float, float]]) -> str:
    seconds, megabytes = min(figures)
    return f"{seconds:.2f} s, {megabytes:.0f} MB"


def race(castiron: str, work: Path) -> None:
    step = [sys.executable, __file__, f"--work={work}", "--step"]
    subprocess.run([*step, "inputs"], check=True)
    print(f"| job | castiron | {' | '.join(PEERS)} | lead |\n| --- |{' ---: |' * (len(PEERS) + 2)}")
    for name, folder, count in JOBS:
        flags = [f"--cast={column}={to}" for column, to in list(TYPES.items())[:count]]
        commands = {"castiron": [castiron, "convert", str(work / folder), str(work / "castiron"), *flags]}
        commands |= {peer: [*step, peer, folder, str(count)] for peer in PEERS}
        figures: dict[str, list[tuple[float, float]]] = {tool: [] for tool in commands}
        for _ in range(TURNS):
            for tool, command in commands.items():
                shutil.rmtree(work / tool, ignore_errors=True)
                figures[tool].append(measure(command))
        subprocess.run([*step, "check"], check=True)
        fastest_peer = min(min(figures[peer]) for peer in PEERS)
        lead = fastest_peer[0] / min(figures["castiron"])[0]
        print(f"| {name} | {' | '.join(map(cell, figures.values()))} | {lead:.1f}x |", flush=True)
    suggestions = [measure([castiron, "suggest", str(work / "snappy")]) for _ in range(TURNS)]
    print(f"\n`castiron suggest` on all 16 columns: {cell(suggestions)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("castiron", nargs="?", default="castiron", help="the command to time")
    parser.add_argument("--work", type=Path, help="where to keep 2 GB of files meanwhile")
    parser.add_argument("--step", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    match arguments.step:
        case ["inputs"]:
            make_inputs(arguments.work)
        case ["check"]:
            check_outputs(arguments.work)
        case [peer, folder, count]:
            run_peer(peer, arguments.work, folder, int(count))
        case _:
            with tempfile.TemporaryDirectory(dir=arguments.work) as work:
                race(arguments.castiron, Path(work))


if __name__ == "__main__":
    main()
