"""The keywords, for type checkers. The native module reads and checks them."""

import datetime
import os
from collections.abc import Collection, Mapping
from typing import Any, Literal, Protocol, TypedDict


class ArrowType(Protocol):
    def __arrow_c_schema__(self) -> object: ...


class PolarsType(Protocol):
    def is_nested(self) -> bool: ...


Type = str | ArrowType | PolarsType | type[PolarsType]
Path = str | os.PathLike[str]
Texts = str | Collection[str]


class CastKeywords(TypedDict, total=False):
    """Each option also takes a dict by column."""

    mode: Literal["strict", "non-strict"] | Mapping[Any, str]
    lossless: bool | Mapping[Any, bool]
    null_if: Texts | Mapping[Any, Texts] | None
    true_if: Texts | Mapping[Any, Texts] | None
    false_if: Texts | Mapping[Any, Texts] | None
    date_format: Texts | Mapping[Any, Texts] | None
    number_format: str | Mapping[Any, str] | None
    epoch: str | Mapping[Any, str] | None
    time_zone: str | Mapping[Any, str] | None
    today: str | datetime.date | Mapping[Any, str | datetime.date] | None
    exact_floats: bool | Mapping[Any, bool]
    fields_by_name: bool | Mapping[Any, bool]
    decimal_separator: str | Mapping[Any, str]
    group_separator: str | Mapping[Any, str] | None
    max_rejects: int | str | Mapping[Any, int | str] | None
    drop_extra: bool
    threads: int | None


class ConvertKeywords(CastKeywords, total=False):
    unify: bool
    compression: str | None
    overwrite: bool
    resume: bool
    raw_files: bool
    dry_run: bool
    rejects: Path | None
