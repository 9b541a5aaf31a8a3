"""Makes a table to publish, from a path, a DataFrame, an array or a dict."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import DataError, UsageError
from ._keywords import TableKeywords, complete, refuse_others
from ._values import (
    cells_of,
    existing,
    is_array,
    is_frame,
    is_missing,
    is_polars_frame,
    is_polars_series,
    is_series,
    name_text,
)

if TYPE_CHECKING:
    import pandas
    import polars


def read_table(table: object, given: Mapping[str, Any]) -> _native.Upload:
    keywords = complete(given, TableKeywords.__optional_keys__)
    if isinstance(table, str | os.PathLike):
        return _native.table_in_file(existing(table), keywords)
    if is_polars_frame(table):
        refuse_others(given, ("label",), "a polars DataFrame")
        return _from_polars(table, given.get("label"))
    refuse_others(given, (), "a table in memory")
    if is_frame(table):
        return _from_frame(table)
    if is_array(table):
        if table.ndim != 2:
            raise UsageError("an array must have two dimensions, with a column for each series")
        return _numbered(len(table), enumerate(table.T))
    if isinstance(table, Mapping):
        return _from_mapping(table)
    raise UsageError("give the table as a path, a DataFrame, an array or a dict of lists")


def _from_frame(frame: pandas.DataFrame) -> _native.Upload:
    names = [name_text(name) for name in frame.index.names if name is not None]
    labels = [name_text(label) for label in frame.index]
    builder = _native.TableBuilder(" ".join(names) or "index", labels)
    for name, column in frame.items():
        try:
            _add(builder, name_text(name), column)
        except DataError as error:
            if column.dtype.kind in "fiu":
                raise
            raise DataError(f"{error}; if it holds the labels, use set_index({name!r})") from None
    return builder.finish()


def _from_polars(frame: polars.DataFrame, label: object) -> _native.Upload:
    """Such a frame has no index, so its labels are a column: the first, unless it is of numbers."""
    if label is None and frame.width and not frame.dtypes[0].is_numeric():
        label = frame.columns[0]
    if label is None:
        builder = _native.TableBuilder("index", [str(row) for row in range(frame.height)])
    elif isinstance(label, str) and label in frame.columns:
        builder = _native.TableBuilder(label, [name_text(cell) for cell in cells_of(frame[label])])
    else:
        raise UsageError(f"there is no column {label!r}; give label= one of {frame.columns}")
    for column in frame.iter_columns():
        if column.name == label:
            continue
        try:
            _add(builder, column.name, column)
        except DataError as error:
            if column.dtype.is_numeric():
                raise
            raise DataError(
                f"{error}; if it holds the labels, give label={column.name!r}"
            ) from None
    return builder.finish()


def _from_mapping(table: Mapping[Any, Any]) -> _native.Upload:
    for column in table.values():
        # A pandas Series has labels of its own, which going by position would ignore.
        is_list = is_array(column) or is_polars_series(column) or isinstance(column, list | tuple)
        if not is_list:
            raise UsageError("give each series of a dict as a list or an array, or use a DataFrame")
    rows = len(next(iter(table.values()), ()))
    return _numbered(rows, table.items())


def _numbered(rows: int, columns: Iterable[tuple[object, Any]]) -> _native.Upload:
    """A table whose rows are labelled from 0, as those of an .npy file are."""
    builder = _native.TableBuilder("index", [str(row) for row in range(rows)])
    for name, column in columns:
        _add(builder, name_text(name), column)
    return builder.finish()


def _add(builder: _native.TableBuilder, name: str, column: Any) -> None:
    values: Any = column.values if is_series(column) else column
    # Subclasses, such as masked arrays, hold more than their bytes show.
    is_plain = type(values).__name__ == "ndarray" and values.ndim == 1
    if is_plain and values.dtype == "<f8":
        builder.add_float64(name, values.tobytes())
    elif is_plain and values.dtype == "<f4":
        builder.add_float32(name, values.tobytes())
    else:
        texts = [None if is_missing(cell) else str(cell) for cell in cells_of(column)]
        builder.add_texts(name, texts)
