"""Casts of data in memory."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._keywords import CastKeywords, Type
from ._kinds import is_reader, library_of
from ._spec import Spec
from ._targets import for_table

if TYPE_CHECKING:
    from typing_extensions import Unpack


def cast(data: Any, to: Type | Mapping[Any, Type] | Spec, **keywords: Unpack[CastKeywords]) -> Any:
    """Casts a column, or columns of a table.

    Args:
        data: A column or a table of pyarrow, Polars or pandas, which comes back as its own kind.
            A LazyFrame stays lazy.
            Any other Arrow stream comes back as a `Stream`, and any other array as an `Array`.
        to: A type's name, such as "DECIMAL(18,2)", an Arrow type or a Polars dtype. For a table, a
            dict of them by column or by path, such as "lines[].price"; a `Spec`; or a schema of
            pyarrow or Polars, which the result then has exactly.

    Keyword Args:
        mode: "strict", where a bad value raises, or "non-strict", where it becomes NULL.
        lossless: A value that the cast would change, such as 5.8 as an INT, is a bad value.
        max_rejects: How many values of a column may become NULL: a count, or a share such as "0.1%".
        null_if: A text that stands for NULL, or several.
        true_if: One more word that is true as a BOOLEAN, or several. `false_if` is its opposite.
        date_format: A strptime format, or several of which the first that fits wins. It,
            `number_format` and `epoch` need a dict by column, unless just one column is cast.
        number_format: A Snowflake format model, such as "$9,999.99".
        epoch: The numbers count from 1970, in "days", "s", "ms", "us" or "ns", or are "excel" days.
        time_zone: The zone that zoned values are moved into. The default is UTC.
        today: The date that a TIME is added to.
        exact_floats: Round floats correctly, and print their shortest digits.
        decimal_separator: The decimal point of numbers in text.
        group_separator: What stands between groups of three digits.
        fields_by_name: Match the fields of a struct by name, and not by position.
        drop_extra: Leave out the columns that a schema lacks.
        threads: At most so many threads do the work. The default is all cores.

    Each but the last two also takes a dict by column. A plain value overrides the default of a `Spec`.
    A format or an epoch needs the dict, unless just one column is cast.

    Raises:
        CastError: For the first bad value, in strict mode.
        TypeError: If the pair of types cannot be cast.

    >>> import pyarrow as pa
    >>> table = pa.table({"id": ["7"], "day": ["12/25/2023"]})
    >>> cast(table, {"id": pa.uint8(), "day": "DATE"}, date_format={"day": "%m/%d/%Y"}).to_pylist()
    [{'id': 7, 'day': datetime.date(2023, 12, 25)}]
    """
    if library := library_of(data.__class__):
        return library.cast(data, to, keywords)
    result = _native.cast_data(data, for_table(to), keywords)
    if isinstance(result, _native.Stream) and is_reader(data):
        import pyarrow as pa

        # Through Python, so that a bad value stays a CastError.
        return pa.RecordBatchReader.from_batches(pa.schema(result), map(pa.record_batch, result))
    return result


def rejects(data: Any, to: Type | Mapping[Any, Type] | Spec, **keywords: Unpack[CastKeywords]) -> Any:
    """Lists every value that `cast` with the same arguments would fail on, or make NULL.

    Returns:
        A table with the columns row, column, value, cause and path, in the order of the rows. It
        is of the library that `data` is of, or else an `Array`.

    >>> import pyarrow as pa
    >>> rejects(pa.array(["1", "300"]), "TINYINT").to_pylist()
    [{'row': 1, 'column': '', 'value': '300', 'cause': 'overflow', 'path': ''}]
    """
    if library := library_of(data.__class__):
        return library.rejects(data, to, keywords)
    table = _native.rejects_of_data(data, for_table(to), keywords)
    if is_reader(data):
        import pyarrow as pa

        return pa.table(table)
    return table
