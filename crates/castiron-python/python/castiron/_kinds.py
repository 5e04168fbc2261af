"""Takes the columns out of pyarrow's, Polars's and pandas's objects, and puts the results back.

No library is imported before it is met.
"""

import contextlib
import functools
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from . import _native
from ._targets import Like, for_table

Results = list[tuple[int, _native.Stream]]

# Earlier versions lack a part of the PyCapsule interface, or give wrong values through it.
OLDEST = {"pyarrow": (16, 0), "polars": (1, 22), "pandas": (1, 5)}

ODD_IN_POLARS = {"Object", "Int128", "UInt128", "Categorical", "Enum"}


def are_many_and_short(chunks: int, column: Any) -> bool:
    """A library joins such chunks in less time than it takes to export them."""
    return chunks >= 32 and len(column) <= 512 * chunks


def copied(value: Any) -> Any:
    if type(value) is dict:
        return {key: copied(each) for key, each in value.items()}
    return value.copy() if isinstance(value, list | set) else value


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

    def by_name(self, data: Any, to: object, keywords: Any) -> tuple[object, Any]:
        """The same arguments, with a name in the place of each label that is no str."""
        return to, keywords

    def cast(self, data: Any, to: object, keywords: Any) -> Any:
        to, keywords = self.by_name(data, to, keywords)
        if self.is_table:
            fetch, to = functools.partial(self.fetch, data), for_table(to)
            results = _native.cast_table(self.names(data), fetch, to, keywords, self.limits)
            return self.of_results(data, results) if isinstance(to, Like) else self.with_results(data, results)
        column, name = self.export(data)
        result = _native.cast_column(column, name, to, keywords, self.limits)
        return data if result is None else self.column_like(data, result)

    def rejects(self, data: Any, to: object, keywords: Any) -> Any:
        to, keywords = self.by_name(data, to, keywords)
        if self.is_table:
            fetch = functools.partial(self.fetch, data)
            return self.table(_native.rejects_of_table(self.names(data), fetch, for_table(to), keywords))
        return self.table(_native.rejects_of_column(*self.export(data), to, keywords))

    def text_columns(self, table: Any) -> list[tuple[str, object]]:
        """Each column that may hold text, with its name. One that has no Arrow type is left out."""
        columns = []
        for index, name in enumerate(self.names(table)):
            with contextlib.suppress(TypeError):
                columns.append((name, self.fetch(table, index)[0]))
        return columns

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
    def with_results(self, table: Any, results: Results) -> Any:
        """The table with some of its columns replaced."""

    @abstractmethod
    def of_results(self, table: Any, results: Results) -> Any:
        """A table of the same kind that has only these columns."""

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

    def of_results(self, table: Any, results: Results) -> Any:
        pa = self.pa
        is_chunked = isinstance(table, pa.Table)
        columns = [pa.chunked_array(result) if is_chunked else pa.array(next(result)) for _, result in results]
        # pandas's description is of other columns.
        metadata = {key: value for key, value in (table.schema.metadata or {}).items() if key != b"pandas"}
        schema = pa.schema([pa.field(result) for _, result in results], metadata or None)
        return type(table).from_arrays(columns, schema=schema)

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

    def of_results(self, table: Any, results: Results) -> Any:
        return self.pl.DataFrame([self.column_like(None, result) for _, result in results])

    def table(self, array: _native.Array) -> Any:
        return self.pl.DataFrame(array)


class LazyPolars(Polars):
    """The cast is one expression of the plan. The other columns do not pass through it."""

    def cast(self, data: Any, to: object, keywords: Any) -> Any:
        pl, eager = self.pl, Polars(is_table=True)
        # The caller may change its lists and dicts before the frame is collected.
        to, keywords = copied(to), copied(keywords)
        empty = pl.DataFrame(schema=data.collect_schema())
        target = for_table(to)
        # Planning it for no rows finds each mistake now, and gives the types.
        fetch = functools.partial(self.fetch, empty)
        results = _native.cast_table(self.names(empty), fetch, target, keywords, self.limits)
        if not results:
            return data
        typed = self.of_results(empty, results)
        indices = list(range(empty.width)) if isinstance(target, Like) else [index for index, _ in results]

        def cast_batch(rows: Any) -> Any:
            return eager.cast(rows.struct.unnest(), to, keywords).to_struct(rows.name)

        name = "_" * (1 + max(map(len, empty.columns)))
        # A limit on rejects holds for all rows, so those must come at once.
        has_limit = keywords.get("max_rejects") is not None or "max_rejects" in getattr(to, "_normalized", "")
        columns = pl.struct(pl.nth(indices)).alias(name)
        columns = columns.map_batches(cast_batch, return_dtype=pl.Struct(typed.schema), is_elementwise=not has_limit)
        if isinstance(target, Like):
            return data.select(columns).unnest(name)
        return data.with_columns(columns).with_columns(pl.col(name).struct.field("*")).drop(name)

    def rejects(self, data: Any, to: object, keywords: Any) -> Any:
        return super().rejects(data.collect(), to, keywords)

    def text_columns(self, table: Any) -> list[tuple[str, object]]:
        types = table.collect_schema().dtypes()
        indices = [index for index, dtype in enumerate(types) if not (dtype.is_numeric() or dtype.is_temporal())]
        return super().text_columns(table.select(self.pl.nth(indices)).collect()) if indices else []


class Pandas(Library):
    def __init__(self, is_table: bool) -> None:
        import pandas as pd

        from ._objects import loss

        super().__init__(is_table)
        checked_version(pd)
        self.pd = pd
        self.arrow = Pyarrow(is_table=False)
        self.loss = loss

    def by_name(self, data: Any, to: object, keywords: Any) -> tuple[object, Any]:
        if self.is_table and isinstance(to, self.arrow.pa.Schema):
            # pyarrow lists an index among the columns, and it stays an index.
            levels = {*map(str, data.index.names), *(f"__index_level_{level}__" for level in range(data.index.nlevels))}
            levels -= set(self.names(data))
            to = self.arrow.pa.schema([field for field in to if field.name not in levels])

        def renamed(value: object) -> object:
            if not isinstance(value, Mapping) or all(isinstance(label, str) for label in value):
                return value
            names = dict(zip(data.columns, self.names(data), strict=True)) if self.is_table else {}
            return {names.get(label, str(label)): each for label, each in value.items()}

        return renamed(to), {keyword: renamed(value) for keyword, value in keywords.items()}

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
        texts = {label for label in table.columns if isinstance(label, str)}
        # 1 and "1" are two labels.
        return [
            f"{label} ({type(label).__name__})" if not isinstance(label, str) and str(label) in texts else str(label)
            for label in table.columns
        ]

    def fetch(self, table: Any, index: int) -> tuple[object, object]:
        return self.export(table.iloc[:, index])[0], None

    def with_results(self, table: Any, results: Results) -> Any:
        table = table.copy(deep=False)
        for index, result in results:
            table.isetitem(index, self.values(result))
        return table

    def of_results(self, table: Any, results: Results) -> Any:
        names = [self.arrow.pa.field(result).name for _, result in results]
        frame = self.pd.DataFrame({index: self.values(result) for index, result in results}, index=table.index)
        frame.columns, frame.attrs = names, table.attrs
        return frame

    def table(self, array: _native.Array) -> Any:
        return self.arrow.table(array).to_pandas()


# Each library's module, its classes of columns, and its classes of tables.
LIBRARIES: list[tuple[type[Library], str, list[str], list[str]]] = [
    (Pyarrow, "pyarrow", ["Array", "ChunkedArray"], ["Table", "RecordBatch"]),
    (Polars, "polars", ["Series"], ["DataFrame"]),
    (LazyPolars, "polars", [], ["LazyFrame"]),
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
