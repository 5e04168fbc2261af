"""What a conversion did. The attributes are the keys of the command's JSON."""

import json
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Example:
    """A value that failed."""

    file: str
    row: int
    path: str
    value: str
    cause: str


@dataclass(frozen=True)
class Source:
    """A type that a column had, and in how many files."""

    type: str | None
    arrow_type: str
    details: list[str]
    files: int
    first_file: str


@dataclass(frozen=True)
class ColumnSummary:
    """A column or a path that was cast. `from_` is its old type in the first file."""

    name: str
    from_: str
    to: str
    sources: list[Source]
    dropped: list[str]
    was_nullable: bool
    nullable: bool
    failed_values: int
    failed_rows: int
    changed_values: int
    examples: list[Example]


@dataclass(frozen=True, repr=False)
class Summary:
    """What a conversion did, or would do. It prints as the command's report."""

    dry_run: bool
    mode: str
    rows: int
    files: int
    resumed_files: int
    left_out: list[str]
    columns: list[ColumnSummary]
    warnings: list[str]
    _text: str
    dropped_columns: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return self._text.rstrip()


def _column_from(keys: dict[str, Any]) -> ColumnSummary:
    keys["from_"] = keys.pop("from")
    keys["sources"] = [Source(**source) for source in keys["sources"]]
    keys["examples"] = [Example(**example) for example in keys["examples"]]
    return ColumnSummary(**keys)


def summary_from(as_json: str, as_text: str) -> Summary:
    keys = json.loads(as_json)
    keys["columns"] = [_column_from(column) for column in keys["columns"]]
    return Summary(**keys, _text=as_text)
