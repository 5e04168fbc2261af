"""SQL CAST for Arrow columns and Parquet files, with Apache Doris's answers.

>>> import castiron, pyarrow as pa
>>> castiron.cast(pa.array(["19.99", "n/a"]), "DECIMAL(9,2)", mode="non-strict").to_pylist()
[Decimal('19.99'), None]
"""

from ._casting import cast, rejects
from ._converting import convert
from ._errors import CastError, CastWarning
from ._native import Array, Stream, __version__
from ._spec import Spec
from ._suggesting import suggest
from ._summary import ColumnSummary, Example, Source, Summary

__all__ = [
    "Array",
    "CastError",
    "CastWarning",
    "ColumnSummary",
    "Example",
    "Source",
    "Spec",
    "Stream",
    "Summary",
    "__version__",
    "cast",
    "convert",
    "rejects",
    "suggest",
]
