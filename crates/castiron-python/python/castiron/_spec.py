"""A spec: the types and options of a table's columns, as a TOML file."""

from __future__ import annotations

from . import _native
from ._keywords import Path


class Spec:
    """The columns to cast, with their options. `cast`, `rejects` and `convert` take one in place of a dict.

    It prints as its TOML text, with the comments. Two are equal if they ask for the same casts.

    Raises:
        ValueError: For a mistake in the text, with its line.

    >>> spec = Spec('[columns.day]\\ntype = "DATE"')
    >>> spec == Spec('version = 1\\ncolumns.day = {type = "date"}')
    True
    """

    __module__ = "castiron"

    def __init__(self, text: str) -> None:
        self._normalized = _native.normalized_spec(text)
        self._spec_text = text

    @classmethod
    def load(cls, path: Path) -> Spec:
        """Reads a spec file."""
        return cls(_native.read_spec(path))

    def save(self, path: Path) -> None:
        """Writes a spec file."""
        with open(path, "w", encoding="utf-8", newline="") as file:
            file.write(self._spec_text)

    def __str__(self) -> str:
        return self._spec_text

    def __repr__(self) -> str:
        return self._spec_text

    def __eq__(self, other: object) -> bool:
        return self._normalized == other._normalized if isinstance(other, Spec) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._normalized)

    def __reduce__(self) -> tuple[type[Spec], tuple[str]]:
        return Spec, (self._spec_text,)
