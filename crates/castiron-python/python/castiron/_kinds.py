"""Takes the columns out of pyarrow's, Polars's and pandas's objects, and puts the results back.

No library is imported before it is met.
"""

import contextlib
import functools
import re
import sys
from abc import ABC, abstractmethod
from typing import Any

from . import _native

Results = list[tuple[int, _native.Stream]]

# Earlier versions lack a part of the PyCapsule interface, or give wrong values through it.
OLDEST = {"pyarrow": (16, 0), "polars": (1, 22), "pandas": (1, 5)}

ODD_IN_POLARS = {"Object", "Int128", "UInt128", "Categorical", "Enum"}


def are_many_and_short(chunks: int, column: Any) -> bool:
    """A library joins such chunks in less time than it takes to export them."""
    return chunks >= 32 and len(column) <= 512 * chunks


def checked_version(module: Any) -> tuple[int, ...]:
    version = tuple(map(int, re.findall(r"\d+", module.__version__)[:2]))
    major, minor = OLDEST[module.__name__]
    if version < (major, minor):
        raise ImportError(
            f"castiron needs {module.__name__} {major}.{minor} or later, and this is {module.__version__}"
        )
    return version


class Library(ABC):
    """How one class of a library is cast: a table, or a single column."""

    limits = _native.Limits()

    def __init__(self, is_table: bool) -> None:
        self.is_table = is_table

    def cast(self, data: Any, to: object, keywords: Any) -> Any:
        if self.is_table:
            fetch = functools.partial(self.fetch, data)
            return self.with_results(data, _native.cast_table(self.names(data), fetch, to, keywords, self.limits))
        column, name = self.export(data)
        result = _native.cast_column(column, name, to, keywords, self.limits)
        return data if result is None else self.column_like(data, result)

    def rejects(self, data: Any, to: object, keywords: Any) -> Any:
        if self.is_table:
            fetch = functools.partial(self.fetch, data)
            return self.table(_native.rejects_of_table(self.names(data), fetch, to, keywords))
        return self.table(_native.rejects_of_column(*self.export(data), to, keywords))

    @abstractmethod
    def export(self, column: Any) -> tuple[object, str]:
        """A column as Arrow data, and its name."""

    @abstractmethod
    def column_like(self, column: Any, result: _native.Array | _native.Stream) -> Any: ...

    @abstractmethod
    def names(self, table: Any) -> list[str]: ...

    @abstractmethod
    def fetch(self, table: Any, index: int) -> tuple[object, object]:
        """A column as Arrow data, and its field where the column alone does not tell its tag and nullability."""

    @abstractmethod
    def with_results(self, table: Any, results: Results) -> Any: ...

    @abstractmethod
    def table(self, array: _native.Array) -> Any: ...


class Pyarrow(Library):
    def __init__(self, is_table: bool) -> None:
        import pyarrow as pa

        from ._tags import with_tag

        super().__init__(is_table)
        checked_version(pa)
        self.pa = pa
        self.with_tag = with_tag

    def export(self, column: Any) -> tuple[object, str]:
        pa = self.pa
        is_split = isinstance(column, pa.ChunkedArray) and are_many_and_short(column.num_chunks, column)
        if is_split and (pa.types.is_primitive(column.type) or pa.types.is_string(column.type)):
            # Damaged chunks stay apart, so that our own check names the fault.
            with contextlib.suppress(pa.ArrowException):
                column = pa.table([column], [""]).combine_chunks()[0]
        return column, ""

    def column_like(self, column: Any, result: _native.Array | _native.Stream) -> Any:
        values = self.pa.array(result) if isinstance(result, _native.Array) else self.pa.chunked_array(result)
        return self.with_tag(values, result._tag)

    def names(self, table: Any) -> list[str]:
        return list(table.schema.names)

    def fetch(self, table: Any, index: int) -> tuple[object, object]:
        return self.export(table.column(index))[0], table.field(index)

    def with_results(self, table: Any, results: Results) -> Any:
        pa = self.pa
        if not results:
            return table
        columns, fields, metadata = table.columns, list(table.schema), table.schema.metadata
        is_chunked = isinstance(table, pa.Table)
        for index, result in results:
            columns[index] = pa.chunked_array(result) if is_chunked else pa.array(next(result))
            fields[index] = pa.field(result)
        if b"pandas" in (metadata or {}):
            names = {fields[index].name for index, _ in results}
            metadata = metadata | {b"pandas": _native.without_pandas_types(metadata[b"pandas"].decode(), names)}
        return type(table).from_arrays(columns, schema=pa.schema(fields, metadata))

    def table(self, array: _native.Array) -> Any:
        return self.pa.table(array)


class Polars(Library):
    def __init__(self, is_table: bool) -> None:
        import polars as pl

        super().__init__(is_table)
        self.pl = pl
        self.is_old = checked_version(pl) < (1, 36)
        self.limits = _native.Limits(no_wide_decimals=True, no_tags=self.is_old, only_views=True)
        # What the constructor comes to after it has tried every other kind of values, which takes as long as a short cast.
        self.read_stream = getattr(getattr(pl.Series(), "_s", None), "from_arrow_c_stream", None)
        self.wrap = getattr(pl.Series, "_from_pyseries", None)

    def export(self, column: Any) -> tuple[object, str]:
        name, kind = column.name, type(column.dtype).__name__
        if kind not in ODD_IN_POLARS:
            return column.rechunk() if are_many_and_short(column.n_chunks(), column) else column, name
        if kind == "Object":
            # They would come as the bytes of their addresses.
            raise TypeError(f'column "{name}" holds Python objects, which have no SQL type')
        if kind in ("Int128", "UInt128"):
            raise TypeError(f'column "{name}" is {kind}, which Arrow lacks; make it a Decimal or String')
        if self.is_old:
            # Those versions cannot export categories.
            return column.cast(self.pl.String), name
        return column, name

    def column_like(self, column: Any, result: _native.Array | _native.Stream) -> Any:
        if self.read_stream and self.wrap:
            return self.wrap(self.read_stream(result))
        return self.pl.Series(result)

    def names(self, table: Any) -> list[str]:
        return list(table.columns)

    def fetch(self, table: Any, index: int) -> tuple[object, object]:
        return self.export(table.to_series(index))[0], None

    def with_results(self, table: Any, results: Results) -> Any:
        table = table.clone()
        for index, result in results:
            table.replace_column(index, self.column_like(None, result))
        return table

    def table(self, array: _native.Array) -> Any:
        return self.pl.DataFrame(array)


class Pandas(Library):
    def __init__(self, is_table: bool) -> None:
        import pandas as pd

        from ._objects import loss

        super().__init__(is_table)
        checked_version(pd)
        self.pd = pd
        self.arrow = Pyarrow(is_table=False)
        self.loss = loss

    def export(self, column: Any) -> tuple[object, str]:
        pa, name = self.arrow.pa, "" if column.name is None else str(column.name)
        try:
            array = pa.array(column, from_pandas=True)
            cause = self.loss(column.array, array.type) if column.dtype == object else None
        except (pa.ArrowException, OverflowError) as error:
            cause = str(error)
        if cause:
            advice = 'astype("string") makes text of its values'
            raise TypeError(f'column "{name}" has no one Arrow type ({cause}); {advice}')
        return array, name

    def values(self, result: _native.Array | _native.Stream) -> Any:
        return self.pd.arrays.ArrowExtensionArray(self.arrow.column_like(None, result))

    def column_like(self, column: Any, result: _native.Array | _native.Stream) -> Any:
        series = self.pd.Series(self.values(result), index=column.index, name=column.name, copy=False)
        series.attrs = column.attrs
        return series

    def names(self, table: Any) -> list[str]:
        return [str(label) for label in table.columns]

    def fetch(self, table: Any, index: int) -> tuple[object, object]:
        return self.export(table.iloc[:, index])[0], None

    def with_results(self, table: Any, results: Results) -> Any:
        table = table.copy(deep=False)
        for index, result in results:
            table.isetitem(index, self.values(result))
        return table

    def table(self, array: _native.Array) -> Any:
        return self.arrow.table(array).to_pandas()


# Each library's module, its classes of columns, and its classes of tables.
LIBRARIES: list[tuple[type[Library], str, list[str], list[str]]] = [
    (Pyarrow, "pyarrow", ["Array", "ChunkedArray"], ["Table", "RecordBatch"]),
    (Polars, "polars", ["Series"], ["DataFrame"]),
    (Pandas, "pandas", ["Series"], ["DataFrame"]),
]


def is_subclass(kind: type, library: str, classes: list[str]) -> bool:
    module = sys.modules.get(library)
    return module is not None and issubclass(kind, tuple(getattr(module, name) for name in classes))


def is_reader(data: object) -> bool:
    return is_subclass(type(data), "pyarrow", ["RecordBatchReader"])


@functools.lru_cache(maxsize=256)
def library_of(kind: type) -> Library | None:
    for library, name, columns, tables in LIBRARIES:
        if is_subclass(kind, name, columns + tables):
            return library(is_subclass(kind, name, tables))
    return None
