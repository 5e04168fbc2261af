"""Conversion of files."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from . import _native
from ._keywords import ArrowType, ConvertKeywords, Path, Type
from ._spec import Spec
from ._summary import Summary, summary_from
from ._targets import for_table

if TYPE_CHECKING:
    from typing_extensions import Unpack


def convert(
    input: Path,
    output: Path | None = None,
    cast: Mapping[str, Type] | Spec | ArrowType | None = None,
    **keywords: Unpack[ConvertKeywords],
) -> Summary:
    """Casts columns of a Parquet or Arrow file, or of every file in a folder.

    Each output appears whole or not at all, also after an error or Ctrl-C.

    Args:
        input: A file or a folder. Any path may be "s3://bucket/key".
        output: A file, or the folder to mirror a folder into. A dry run needs none.
        cast: The new types, by column or by path; a `Spec`; or a schema that every output is to have.

    Keyword Args:
        unify: Give every file of a folder one schema.
        compression: The codec of the cast columns, such as "zstd:9".
        overwrite: Replace existing files. The output may then be the input.
        resume: Skip the files that a stopped run finished.
        raw_files: Mirror the files of a table with a log, deleted rows and all.
        dry_run: Count what would fail, and write nothing.
        rejects: A Parquet file for every value that becomes NULL.

    It takes the keywords of `castiron.cast` too.

    Raises:
        CastError: For the first bad value, in strict mode.
        OSError: If a file cannot be read or written.

    >>> summary = convert("samples/orders.parquet", cast={"ordered": "DATE"}, dry_run=True)
    >>> summary.columns[0].failed_values
    0
    """
    return summary_from(*_native.convert(input, output, {} if cast is None else for_table(cast), keywords))
