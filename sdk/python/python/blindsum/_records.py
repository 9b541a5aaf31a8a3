"""Makes records to publish, from a path, a dict, a DataFrame, a Series or some keys."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._errors import DataError, UsageError
from ._keywords import RecordsKeywords, as_list, complete, refuse_others
from ._values import cells_of, existing, is_frame, is_polars_frame, is_series, key_text, name_text

if TYPE_CHECKING:
    import pandas
    import polars

# A key, with a cell for each column of its value.
Row: TypeAlias = tuple[str, list[str]]

# The text of a seal key, and the name of the dataset.
Seal: TypeAlias = tuple[str, str]

_LAYOUT = ("ignore_case", "buckets", "salt", "levels")
_MEANING = ("key_type", "cover")
_ROWS_AT_ONCE = 10_000


def read_records(records: object, given: Mapping[str, Any], seal: Seal | None) -> _native.Upload:
    upload = _read(records, given, seal, for_update=False)
    assert upload is not None
    return upload


def read_additions(records: object, given: Mapping[str, Any]) -> _native.Upload | None:
    """The records that an update adds, unless there are none."""
    if records is None:
        refuse_others(given, _MEANING, "an update that adds nothing")
        return None
    if layout := [name for name in _LAYOUT if name in given]:
        raise UsageError(f"an update keeps the dataset's layout; leave out {layout[0]}=")
    return _read(records, given, None, for_update=True)


def layout_of_update(given: Mapping[str, Any], seal: Seal | None) -> dict[str, Any]:
    """The keywords that say what an update's keys mean, as the native half takes them."""
    meaning = {keyword: given[keyword] for keyword in _MEANING if keyword in given}
    return {
        **complete(meaning, RecordsKeywords.__optional_keys__),
        "seal": seal,
        "for_update": True,
    }


def names_columns(records: object) -> bool:
    """Whether the columns have names. A dict of plain values suits any one column."""
    if not isinstance(records, Mapping):
        return True
    return any(isinstance(one, Mapping) for values in records.values() for one in _several(values))


def _read(
    records: object, given: Mapping[str, Any], seal: Seal | None, *, for_update: bool
) -> _native.Upload | None:
    if given.get("value") is not None:
        # An iterator could be read only once.
        given = {**given, "value": as_list(given["value"])}
    keywords = complete(given, RecordsKeywords.__optional_keys__)
    layout = {**keywords, "seal": seal, "for_update": for_update}
    if keywords["no_value"] and keywords["value"]:
        raise UsageError("give value= or no_value=, and not both")
    if given.get("value") is not None and not keywords["value"]:
        raise UsageError("value= names no column; give one, or no_value=True")
    if isinstance(records, str | os.PathLike):
        path = existing(records)
        if path.is_dir():
            refuse_others(given, (*_LAYOUT, "hidden"), "a folder")
        else:
            refuse_others(given, keywords.keys() - {"hidden"}, "a list")
        return _native.records_in_path(path, keywords, layout)

    if is_frame(records) or is_polars_frame(records):
        refuse_others(given, (*_LAYOUT, *_MEANING, "key", "value", "no_value"), "a DataFrame")
        columns, rows = _from_frame(records, given)
    else:
        refuse_others(given, (*_LAYOUT, *_MEANING), "records in memory")
        columns, rows = _from_objects(records)
    builder = _native.RecordsBuilder(columns, layout)
    is_empty = True
    while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        builder.add(some)
        is_empty = False
    return None if is_empty and for_update else builder.finish()


def _from_frame(
    frame: pandas.DataFrame | polars.DataFrame, given: Mapping[str, Any]
) -> tuple[list[str], Iterator[Row]]:
    key = given.get("key")
    if key is None or key not in frame.columns:
        raise UsageError(f"give key= the column of keys: one of {list(frame.columns)}")
    if len(set(frame.columns)) < len(frame.columns):
        raise DataError("two columns have one name; rename one")
    values = as_list(given.get("value")) or [name for name in frame.columns if name != key]
    if given.get("no_value"):
        values = []
    for name in values:
        if name not in frame.columns:
            raise UsageError(f"there is no column {name!r}; give one of {list(frame.columns)}")
    lines = zip(*(cells_of(frame[name]) for name in [key, *values]), strict=True)
    rows = ((key_text(first), [_cell(cell) for cell in rest]) for first, *rest in lines)
    return [name_text(name) for name in values], rows


def _from_objects(records: object) -> tuple[list[str], Iterator[Row]]:
    if is_series(records):
        # A Series could be keys, or values by key.
        raise UsageError("give a Series as list(series) for its items, or series.to_dict()")
    if isinstance(records, Mapping):
        return _from_mapping(records)
    if isinstance(records, Iterable) and not isinstance(records, bytes):
        return [], ((key_text(key), []) for key in records)
    raise UsageError("give the records as a path, a dict, a DataFrame or a list of keys")


def _from_mapping(records: Mapping[Any, Any]) -> tuple[list[str], Iterator[Row]]:
    """Each value is one cell or a dict of cells, and a list holds several: as lookups give them."""
    first = next((value for values in records.values() for value in _several(values)), None)
    names = list(first) if isinstance(first, Mapping) else None

    def rows() -> Iterator[Row]:
        for key, values in records.items():
            if not _several(values):
                raise DataError(f"{key!r} has no value; for a plain list, give only the keys")
            for value in _several(values):
                yield key_text(key), _cells(key, value, names)

    return ["value"] if names is None else [name_text(name) for name in names], rows()


def _several(values: object) -> list[Any]:
    return values if isinstance(values, list) else [values]


def _cells(key: object, value: object, names: list[Any] | None) -> list[str]:
    if names is None and not isinstance(value, Mapping):
        return [_cell(value)]
    if names is not None and isinstance(value, Mapping) and value.keys() == set(names):
        return [_cell(value[name]) for name in names]
    raise DataError(f"the value of {key!r} has other columns than the first; give all the same")


def _cell(value: object) -> str:
    if isinstance(value, bytes | bytearray):
        raise DataError("a value is bytes; decode it, or publish a folder of files as the records")
    if isinstance(value, Iterable) and not isinstance(value, str):
        raise DataError(f"a cell is of type {type(value).__name__}; give it as text, such as JSON")
    return name_text(value)
