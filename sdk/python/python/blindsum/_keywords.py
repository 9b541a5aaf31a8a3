"""The keywords of publishing. They are the command line's flags, with _ in place of -."""

import difflib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from ._errors import UsageError
from ._values import whole_number

# A name, or a number from 1.
Column: TypeAlias = str | int


class _FileKeywords(TypedDict, total=False):
    value: Column | Sequence[Column]
    sheet: str
    skip_rows: int
    header: bool
    na: str | Sequence[str]
    separator: str
    encoding: str


class TableKeywords(_FileKeywords, total=False):
    series: Literal["columns", "rows"]
    label: Column
    no_label: bool
    ignore: Column | Sequence[Column]
    pivot: Column | Sequence[Column]
    repeats: Literal["first", "last", "add"]
    flagged: Literal["keep"]
    decimal_mark: Literal[".", ","]
    quote: str


class RecordsKeywords(_FileKeywords, total=False):
    key: Column
    each: str
    no_value: bool
    lines: bool
    comment: str
    hidden: bool
    ignore_case: bool
    buckets: int
    salt: str
    key_type: Literal["domain", "ip", "phone"]
    cover: bool
    range_end: Column
    levels: str | Sequence[int]


_LISTS = {"value", "na", "ignore", "pivot"}
_SWITCHES = {"no_label", "no_value", "lines", "hidden", "ignore_case", "cover"}
_COUNTS = {"skip_rows", "buckets"}


def complete(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """A value for every keyword that is `known`, in the form that the native half takes."""
    for keyword in given:
        if keyword not in known:
            close = difflib.get_close_matches(keyword, known, n=1)
            remedy = f"did you mean {close[0]}=?" if close else f"use {', '.join(sorted(known))}"
            raise UsageError(f"there is no keyword {keyword}=; {remedy}")
    return {keyword: _normal(keyword, given.get(keyword)) for keyword in known}


def refuse_others(given: Mapping[str, Any], allowed: Collection[str], source: str) -> None:
    for keyword in given:
        if keyword not in allowed:
            raise UsageError(f"{keyword}= does not apply to {source}; leave it out")


def as_list(value: object) -> list[Any]:
    if value is None:
        return []
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return list(value)
    return [value]


def _normal(keyword: str, value: object) -> object:
    if keyword in _LISTS:
        return [str(item) for item in as_list(value)]
    if value is None:
        return False if keyword in _SWITCHES else None
    if keyword == "levels":
        return ",".join(str(level) for level in as_list(value))
    if keyword in _COUNTS:
        return whole_number(keyword, value, 0)
    if keyword in _SWITCHES or keyword == "header":
        # In pandas, header=0 says that there is one. Here it would say the opposite.
        if not isinstance(value, bool):
            raise UsageError(f"give {keyword}= True or False")
        return value
    return str(value)
