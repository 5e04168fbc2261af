"""Keeps a type's tag on a pyarrow column. Without it, an IPV4 would be a mere number."""

from __future__ import annotations

from typing import Any

import pyarrow as pa


class Tagged(pa.ExtensionType):  # type: ignore[misc]
    """It is not registered, so it changes nothing in how pyarrow reads files."""

    tag: str

    def __init__(self, storage_type: pa.DataType) -> None:
        super().__init__(storage_type, self.tag)

    def __arrow_ext_serialize__(self) -> bytes:
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type: pa.DataType, serialized: bytes) -> Tagged:
        return cls(storage_type)

    def __hash__(self) -> int:
        return hash(self.tag)


class Ipv4(Tagged):
    tag = "castiron.ipv4"


class Ipv6(Tagged):
    tag = "castiron.ipv6"


class Bitmap(Tagged):
    tag = "castiron.bitmap"


class Hll(Tagged):
    tag = "castiron.hll"


class Variant(Tagged):
    tag = "arrow.parquet.variant"


# A LARGEINT is the same number without its tag, and pyarrow can then add and sort it.
BY_TAG: dict[str | None, type[Tagged]] = {kind.tag: kind for kind in (Ipv4, Ipv6, Bitmap, Hll, Variant)}


def with_tag(column: Any, tag: str | None) -> Any:
    """A table's schema has room for a tag. A column alone has only its type."""
    kind = BY_TAG.get(tag)
    return column if kind is None else kind(column.type).wrap_array(column)
