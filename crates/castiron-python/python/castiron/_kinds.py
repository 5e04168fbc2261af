"""Takes the columns out of pyarrow's, Polars's and pandas's objects, and puts the results back.

No library is imported before it is met.
"""

import functools
import re
import sys
from abc import ABC, abstractmethod
from typing import Any

from . import _native

Results = list[tuple[int, _native.Stream]]

# Earlier versions lack a part of the PyCapsule interface, or give wrong values through it.
OLDEST = {"pyarrow": (16, 0), "polars": (1, 22), "pandas": (1, 5)}


@functools.cache
def release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


def check_version(library: str, version: str) -> None:
    major, minor = OLDEST[library]
    if release(version) < (major, minor):
        raise ImportError(f"castiron needs {library} {major}.{minor} or later, and this is {version}")


def is_instance(data: object, library: str, *classes: str) -> bool:
    module = sys.modules.get(library)
    if module is None or not isinstance(data, tuple(getattr(module, name) for name in classes)):
        return False
    check_version(library, module.__version__)
    return True


class Columns(ABC):
    """A table, or a single column."""

    has_wide_decimals = True
    has_tags = True

    def __init__(self, data: Any, names: list[str], is_table: bool) -> None:
        self.data = data
        self.names = names
        self.is_table = is_table

    @abstractmethod
    def column(self, index: int) -> object: ...

    def field(self, index: int) -> object:
        """The column's Arrow field, where the column alone does not tell its tag and nullability."""
        return None

    @abstractmethod
    def with_results(self, results: Results) -> Any: ...

    @abstractmethod
    def table(self, array: _native.Array) -> Any: ...


class Pyarrow(Columns):
    def __init__(self, data: Any) -> None:
        is_table = is_instance(data, "pyarrow", "Table", "RecordBatch")
        super().__init__(data, data.schema.names if is_table else [""], is_table)

    def column(self, index: int) -> object:
        return self.data.column(index) if self.is_table else self.data

    def field(self, index: int) -> object:
        return self.data.schema.field(index) if self.is_table else None

    def with_results(self, results: Results) -> Any:
        import pyarrow as pa

        from ._tags import with_tag

        data = self.data
        is_chunked = isinstance(data, (pa.Table, pa.ChunkedArray))
        for index, result in results:
            column = pa.chunked_array(result) if is_chunked else pa.array(next(result))
            field = pa.field(result)
            data = data.set_column(index, field, column) if self.is_table else with_tag(column, field)
        if self.is_table and b"pandas" in (data.schema.metadata or {}):
            stated = data.schema.metadata[b"pandas"].decode()
            restated = _native.without_pandas_types(stated, {self.names[index] for index, _ in results})
            data = data.replace_schema_metadata(data.schema.metadata | {b"pandas": restated})
        return data

    def table(self, array: _native.Array) -> Any:
        import pyarrow as pa

        return pa.table(array)


class Polars(Columns):
    has_wide_decimals = False

    def __init__(self, data: Any) -> None:
        import polars as pl

        self.has_tags = release(pl.__version__) >= (1, 36)
        is_table = is_instance(data, "polars", "DataFrame")
        super().__init__(data, data.columns if is_table else [data.name], is_table)

    def column(self, index: int) -> object:
        import polars as pl

        column = self.data.to_series(index) if self.is_table else self.data
        if column.dtype == pl.Object:
            # They would come as the bytes of their addresses.
            raise TypeError(f'column "{column.name}" holds Python objects, which have no SQL type')
        if str(column.dtype) in ("Int128", "UInt128"):
            raise TypeError(f'column "{column.name}" is {column.dtype}, which Arrow lacks; make it a Decimal or String')
        if not self.has_tags and column.dtype in (pl.Categorical, pl.Enum):
            # Those versions cannot export them.
            return column.cast(pl.String)
        return column

    def with_results(self, results: Results) -> Any:
        import polars as pl

        columns = [pl.Series(self.names[index], result) for index, result in results]
        if self.is_table:
            return self.data.with_columns(columns)
        return columns[0] if columns else self.data

    def table(self, array: _native.Array) -> Any:
        import polars as pl

        return pl.DataFrame(array)


class Pandas(Columns):
    def __init__(self, data: Any) -> None:
        import pyarrow as pa

        check_version("pyarrow", pa.__version__)
        is_table = is_instance(data, "pandas", "DataFrame")
        labels = data.columns if is_table else ["" if data.name is None else data.name]
        super().__init__(data, [str(label) for label in labels], is_table)

    def column(self, index: int) -> object:
        import pyarrow as pa

        from ._objects import loss

        series = self.data.iloc[:, index] if self.is_table else self.data
        try:
            array = pa.array(series, from_pandas=True)
            cause = loss(series.array, array.type) if series.dtype == object else None
        except (pa.ArrowException, OverflowError) as error:
            cause = str(error)
        if cause:
            advice = 'astype("string") makes text of its values'
            raise TypeError(f'column "{self.names[index]}" has no one Arrow type ({cause}); {advice}')
        return array

    def with_results(self, results: Results) -> Any:
        import pandas as pd
        import pyarrow as pa

        from ._tags import with_tag

        data = self.data.copy(deep=False)
        for index, result in results:
            values = pd.arrays.ArrowExtensionArray(with_tag(pa.chunked_array(result), pa.field(result)))
            if self.is_table:
                data.isetitem(index, values)
            else:
                data = pd.Series(values, index=data.index, name=data.name, copy=False)
                data.attrs = self.data.attrs
        return data

    def table(self, array: _native.Array) -> Any:
        import pyarrow as pa

        return pa.table(array).to_pandas()


def columns_of(data: object) -> Columns | None:
    if is_instance(data, "pyarrow", "Array", "ChunkedArray", "Table", "RecordBatch"):
        return Pyarrow(data)
    if is_instance(data, "polars", "Series", "DataFrame"):
        return Polars(data)
    if is_instance(data, "pandas", "Series", "DataFrame"):
        return Pandas(data)
    return None
