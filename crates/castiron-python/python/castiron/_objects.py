"""Finds what pyarrow would lose in making Arrow of Python objects: it goes by the first one's type."""

import datetime as dt
import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

# The first that fits counts.
KINDS: list[tuple[Any, str]] = [
    ((bool, np.bool_), "booleans"),
    ((dt.timedelta, np.timedelta64), "durations"),
    ((numbers.Number, Decimal), "numbers"),
    ((dt.datetime, np.datetime64), "datetimes"),
    (dt.date, "dates"),
    (dt.time, "times"),
]


def is_missing(value: object) -> bool:
    return value is None or value is pd.NA or value is pd.NaT or (isinstance(value, float) and np.isnan(value))


def loss(values: Sequence[Any], inferred: pa.DataType) -> str | None:
    """Why the inferred type does not hold these values, at any depth."""
    if pa.types.is_string(inferred) or pa.types.is_large_string(inferred):
        return None
    values = [value for value in values if not is_missing(value)]
    if pa.types.is_list(inferred):
        return loss([element for value in values for element in value], inferred.value_type)
    if pa.types.is_struct(inferred):
        rows = [value for value in values if isinstance(value, dict)]
        return next(filter(None, (loss([row.get(field.name) for row in rows], field.type) for field in inferred)), None)
    classes = set(map(type, values))
    kinds = {next((kind for bases, kind in KINDS if issubclass(each, bases)), "other objects") for each in classes}
    if len(kinds) > 1:
        return f"it mixes {' and '.join(sorted(kinds))}"
    if pa.types.is_temporal(inferred):
        have_zones = {getattr(value, "tzinfo", None) is not None for value in values}
        if len(have_zones) > 1 or (True in have_zones and pa.types.is_time(inferred)):
            return "some of its values would lose or gain a time zone"
        has_nanoseconds = (getattr(value, "nanosecond", 0) or getattr(value, "nanoseconds", 0) for value in values)
        if getattr(inferred, "unit", "") != "ns" and any(has_nanoseconds):
            return "its objects would lose their nanoseconds"
    return None
