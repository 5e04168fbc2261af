"""The schemas and dtypes of pyarrow and Polars, as what a cast is asked for."""

import sys
from typing import Any


class Like:
    """A schema that a table is to get exactly."""

    def __init__(self, empty_table: object) -> None:
        self._empty_table = empty_table


def for_table(to: Any) -> Any:
    """A `Like` for a schema. Anything else stays as it is."""
    if to.__class__ is dict:
        return to
    pa, pl = sys.modules.get("pyarrow"), sys.modules.get("polars")
    if pa and isinstance(to, pa.Schema):
        return Like(pa.RecordBatchReader.from_batches(to, []).read_all())
    if pl and isinstance(to, pl.Schema):
        return Like(pl.DataFrame(schema=to))
    return to


def polars_column(to: object) -> object | None:
    """An empty column of a Polars dtype. The native module reads its Arrow type."""
    pl = sys.modules.get("polars")
    if pl and (isinstance(to, pl.DataType) or (isinstance(to, type) and issubclass(to, pl.DataType))):
        if str(to) in ("Object", "Int128", "UInt128"):
            raise TypeError(f"{to} is no target of a cast, since Arrow lacks it")
        column: object = pl.Series([], dtype=to)
        return column
    return None
