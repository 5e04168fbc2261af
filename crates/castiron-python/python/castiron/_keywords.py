"""The keywords, for type checkers. The native module reads and checks them."""

import datetime
import os
from collections.abc import Collection, Mapping
from typing import Literal, Protocol, TypedDict


class ArrowType(Protocol):
    def __arrow_c_schema__(self) -> object: ...


Type = str | ArrowType
Path = str | os.PathLike[str]


class CastKeywords(TypedDict, total=False):
    mode: Literal["strict", "non-strict"]
    lossless: bool
    null_if: str | Collection[str] | Mapping[str, str | Collection[str]] | None
    date_format: str | Mapping[str, str] | None
    number_format: str | Mapping[str, str] | None
    epoch: str | Mapping[str, str] | None
    time_zone: str | None
    today: str | datetime.date | None
    exact_floats: bool
    decimal_separator: str
    group_separator: str | None
    threads: int | None


class ConvertKeywords(CastKeywords, total=False):
    unify: bool
    compression: str | None
    overwrite: bool
    resume: bool
    raw_files: bool
    dry_run: bool
    rejects: Path | None
