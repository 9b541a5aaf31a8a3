"""Turns users' objects into text, without importing pandas, polars or numpy."""

from __future__ import annotations

import datetime
import numbers
import os
import sys
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

from ._errors import UsageError

if TYPE_CHECKING:
    import numpy.typing
    import pandas
    import polars

StrPath: TypeAlias = str | os.PathLike[str]


def _is_instance(value: object, module: str, kind: str) -> bool:
    # Whoever holds such an object has imported its module.
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def is_frame(value: object) -> TypeGuard[pandas.DataFrame]:
    return _is_instance(value, "pandas", "DataFrame")


def is_series(value: object) -> TypeGuard[pandas.Series[Any]]:
    return _is_instance(value, "pandas", "Series")


def is_polars_frame(value: object) -> TypeGuard[polars.DataFrame]:
    return _is_instance(value, "polars", "DataFrame")


def is_polars_series(value: object) -> TypeGuard[polars.Series]:
    return _is_instance(value, "polars", "Series")


def is_array(value: object) -> TypeGuard[numpy.typing.NDArray[Any]]:
    return _is_instance(value, "numpy", "ndarray")


def is_missing(value: object) -> bool:
    """Whether it is None, a NaN, or one of the marks that pandas and numpy have for no value."""
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return True
    if isinstance(value, Decimal):
        return value.is_nan()
    return isinstance(value, numbers.Real) and value != value


def is_integer(value: object) -> TypeGuard[int]:
    is_duration = _is_instance(value, "numpy", "timedelta64")
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and not is_duration


def cells_of(values: Any) -> list[Any]:
    """The items of a sequence. A narrow float keeps its type, so that 0.1 still prints as 0.1."""
    if is_series(values) and values.dtype.kind == "f":
        # A sparse column has the type of its cells in one attribute, and a nullable one in another.
        dense: Any = getattr(values.dtype, "subtype", values.dtype)
        width = getattr(dense, "numpy_dtype", dense)
        return list(values.to_numpy(dtype=width, na_value=float("nan")))
    if is_polars_series(values) and values.dtype.is_float() and str(values.dtype) != "Float64":
        return [None if text is None else float(text) for text in values.cast(str)]
    return list(values)


def name_text(value: object) -> str:
    """A label, a name or a cell as a CSV file would have it. Midnight is left off a date."""
    if isinstance(value, str):
        return value
    if is_missing(value):
        return ""
    if isinstance(value, tuple):
        return " ".join(map(name_text, value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def key_text(key: object) -> str:
    """A key as text. A float is refused, since 1201.0 would never match 1201."""
    if isinstance(key, str):
        return key
    if is_integer(key):
        return str(key)
    raise UsageError(f"a key is of type {type(key).__name__}; give it as text or an integer")


def whole_number(keyword: str, value: object, least: int) -> int:
    if not is_integer(value) or not least <= value < 1 << 63:
        raise UsageError(f"give {keyword}= a whole number of at least {least}")
    return int(value)


def existing(path: StrPath) -> Path:
    """The path, with ~ expanded. It raises OSError if nothing is there."""
    expanded = Path(path).expanduser()
    expanded.stat()
    return expanded
