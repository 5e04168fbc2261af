"""Installs a wheel or an sdist in a new environment, and uses it as the README does: try_package.py FILE."""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

SAMPLE = Path(__file__).resolve().parent.parent / "samples/orders.parquet"

WITH_NO_OTHER_PACKAGE = """
from importlib import metadata, resources
import castiron

assert any(file.name == "LICENSE" and "Apache License" in file.read_text() for file in metadata.files("castiron"))
assert resources.files("castiron").joinpath("py.typed").is_file()
assert castiron.convert("orders.parquet", "dated.parquet", {"ordered": "DATE"}).rows > 0
"""

WITH_PYARROW = """
from decimal import Decimal
import castiron
import pyarrow as pa
import pyarrow.parquet as pq

prices = castiron.cast(pa.array(["19.99", "n/a"] * 100), "DECIMAL(9,2)", mode="non-strict")
assert prices.to_pylist() == [Decimal("19.99"), None] * 100
for name in ["dated.parquet", "typed.parquet"]:
    assert pq.read_table(name)["ordered"].type == pa.date32()
"""


def main(package: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        venv.create(work / "env", with_pip=True)
        programs = work / "env" / ("Scripts" if os.name == "nt" else "bin")

        def run(program: str, *arguments: str) -> bytes:
            return subprocess.check_output([programs / program, *arguments], cwd=work)

        shutil.copy(SAMPLE, work)
        run("python", "-m", "pip", "install", "--no-cache-dir", str(package))
        run("python", "-I", "-c", WITH_NO_OTHER_PACKAGE)
        (work / "orders.toml").write_bytes(run("castiron", "suggest", "orders.parquet"))
        run("castiron", "convert", "orders.parquet", "typed.parquet", "--spec", "orders.toml")
        run("castiron", "convert", "typed.parquet", "typed.parquet", "--overwrite", "--cast", "id=DOUBLE")
        run("python", "-m", "pip", "install", "pyarrow")
        run("python", "-I", "-c", WITH_PYARROW)
    print(f"{package.name} installs and works")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
