"""Turns the weights of one function, or of several, into text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

from ._errors import DataError, UsageError
from ._values import cells_of, is_array, is_frame, is_missing, is_polars_frame, is_series, name_text

if TYPE_CHECKING:
    import numpy.typing
    import pandas
    import polars

    Weight: TypeAlias = str | int | float | Decimal
    Weights: TypeAlias = (
        Mapping[Any, Weight]
        | pandas.Series[Any]
        | polars.DataFrame
        | numpy.typing.NDArray[Any]
        | Iterable[Weight]
    )
    Functions: TypeAlias = Mapping[Any, Weights] | pandas.DataFrame | polars.DataFrame

# The names of the series, unless the weights go by position, and each weight.
Terms: TypeAlias = tuple[list[str] | None, list[str]]


def read_weights(weights: Any) -> Terms:
    if isinstance(weights, Mapping):
        return _terms(list(weights), list(weights.values()))
    if is_series(weights):
        return _terms(list(weights.index), cells_of(weights))
    if is_polars_frame(weights) and weights.width == 2:
        return _read_polars(weights)[0][1]
    if is_frame(weights) or is_polars_frame(weights) or (is_array(weights) and weights.ndim != 1):
        raise UsageError(
            "the weights must have one dimension; give one column or one row, or use sum_many"
        )
    if isinstance(weights, Iterable) and not isinstance(weights, str | bytes | Set):
        return _terms(None, cells_of(weights))
    raise UsageError("give the weights as a dict, a Series or an array")


def read_functions(functions: object) -> list[tuple[Any, Terms]]:
    """The name and the terms of each function."""
    if is_frame(functions):
        columns = [(name, cells_of(column)) for name, column in functions.items()]
        read = _read_columns(list(functions.index), columns)
    elif is_polars_frame(functions):
        read = _read_polars(functions)
    elif isinstance(functions, Mapping):
        if not all(_is_several(weights) for weights in functions.values()):
            raise UsageError("give sum_many a dict of dicts; for one function, use sum")
        read = [(name, read_weights(weights)) for name, weights in functions.items()]
    else:
        raise UsageError("give the functions as a dict of dicts, or as the columns of a DataFrame")
    if not read:
        raise UsageError("there is nothing to sum; give at least one function")
    return read


def _read_polars(frame: polars.DataFrame) -> list[tuple[Any, Terms]]:
    if not frame.width or frame.dtypes[0].is_numeric():
        raise UsageError("a polars DataFrame must name the series in its first column, as text")
    names, *columns = frame.get_columns()
    return _read_columns(list(names), [(column.name, cells_of(column)) for column in columns])


def _read_columns(
    names: list[Any], columns: list[tuple[Any, list[Any]]]
) -> list[tuple[Any, Terms]]:
    """Among several functions an empty cell is 0, as it is in a file."""
    read = []
    for title, cells in columns:
        if len(columns) > 1:
            cells = [0 if is_missing(cell) else cell for cell in cells]
        read.append((title, _terms(names, cells)))
    return read


def _is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _terms(names: list[Any] | None, values: list[Any]) -> Terms:
    for place, value in enumerate(values):
        if isinstance(value, Mapping):
            raise UsageError("a weight must be one number; for several functions, use sum_many")
        if isinstance(value, tuple | list):
            raise UsageError("a weight must be one number; give pairs as dict(pairs)")
        if is_missing(value):
            name = names[place] if names else place
            raise DataError(f"the weight of {name!r} is missing; give it a number, or 0")
    texts = [str(value) for value in values]
    return (None if names is None else [name_text(name) for name in names]), texts
