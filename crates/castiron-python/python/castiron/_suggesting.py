"""Suggestions of types for text columns."""

import os
from typing import Any

from . import _native
from ._kinds import library_of
from ._spec import Spec


def suggest(data: Any, *, threads: int | None = None) -> Spec:
    """Reads every row of a table's text columns, and gives a spec with the types that lose nothing.

    It does not guess. A column that allows two readings stays text, and a comment offers them.

    Args:
        data: A table of pyarrow, Polars or pandas, any other Arrow stream, or the path of a file or folder.
        threads: At most so many threads do the work. The default is all cores.

    >>> import pyarrow as pa
    >>> table = pa.table({"votes": ["1,369", "N/A"], "zip": ["08059", "10001"]})
    >>> cast(table, suggest(table)).to_pydict()
    {'votes': [1369, None], 'zip': ['08059', '10001']}
    """
    keywords = {"threads": threads}
    if isinstance(data, str | os.PathLike):
        return Spec(_native.suggest_for_files(data, keywords))
    library = library_of(data.__class__)
    if library and library.is_table:
        return Spec(_native.suggest_for_columns(library.text_columns(data), keywords))
    if library:
        raise TypeError("a spec is for a table, and this is one column")
    return Spec(_native.suggest_for_data(data, keywords))
