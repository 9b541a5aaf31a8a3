"""What all handles share, and the handles of folders and records."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from . import _native
from ._errors import Notice, UsageError
from ._results import Lookup, Report
from ._values import (
    StrPath,
    existing,
    is_frame,
    is_polars_frame,
    key_text,
    whole_number,
)

# A str for one column, a dict for several, and bytes for a file. Which, only the dataset knows.
Value: TypeAlias = Any

_Native = TypeVar("_Native", _native.Dataset, _native.Records, _native.Table)


class _Handle(Generic[_Native]):
    last_report: Report | None
    """What the latest retrieval from this handle cost."""

    def __init__(self, name: str, native: _Native) -> None:
        self._name = name
        self._native: _Native = native
        self.last_report = None

    def version(self) -> str:
        """The id of the version that this handle reads. It changes only if the handle follows."""
        return self._native.version()

    def _finish(self, report_json: str, notes: Iterable[str] = (), depth: int = 3) -> None:
        """Keeps the report, and warns in the name of the code `depth` frames up."""
        given = json.loads(report_json)
        known = {field.name: given[field.name] for field in fields(Report)}
        report: Report = Report(**known)
        self.last_report = report
        for text in [*report.warnings, *notes]:
            warnings.warn(text, Notice, stacklevel=depth)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._name!r}>"


class Dataset(_Handle[_native.Dataset]):
    """One version of a published folder. It comes from `Client.dataset`."""

    def files(self) -> dict[str, int]:
        """The name of each file, with its size in bytes."""
        return dict(self._native.files())

    def get(self, file: str) -> bytes:
        """Fetches a file privately, and checks its hash."""
        content, report = self._native.get(file)
        self._finish(report)
        return content

    def get_to(self, file: str, path: StrPath) -> None:
        """Fetches a file of any size to `path`, which appears only once it is whole and checked."""
        target = Path(path).expanduser()
        existing(target.parent)
        self._finish(self._native.get_to(file, target))


class Records(_Handle[_native.Records]):
    """One version of published records. It comes from `Client.records`.

    A hit and a miss look alike to the replicas, and both are verified. A value is a str, or a dict
    where there are several columns, or bytes where the records were made from a folder.
    """

    def lookup(self, key: str | int) -> list[Value] | None:
        """The values of `key`, or None if it is absent.

        A member of a plain list has no values, so test for one with `key in records`. With a key
        type, the most specific rule that covers `key` decides, and a key of another type raises.
        """
        return self._look_up([key], 1).get(key)

    def lookup_many(self, keys: Iterable[Any], *, pad_to: int = 1) -> dict[Any, list[Value]]:
        """The keys that were found, with their values. It costs far less than one at a time.

        Replicas see the number of keys, rounded up to a multiple of `pad_to`.
        """
        return self._look_up(_key_list(keys), whole_number("pad_to", pad_to, 1))

    def lookup_each(self, keys: Iterable[Any], *, pad_to: int = 1) -> list[Lookup]:
        """A result for each key, in order, with the rule that decided it.

        It costs what `lookup_many` does. A key that is not of the dataset's type has an `error`.
        """
        asked = _key_list(keys)
        padding = whole_number("pad_to", pad_to, 1)
        results = self._ask(asked, padding, decode=True, depth=4, each=True)
        return [_lookup(key, place, results) for place, key in enumerate(asked)]

    def __contains__(self, key: object) -> bool:
        """Looks up `key`, and says whether it is there. None of its values is decoded."""
        return self._ask([key], 1, decode=False, depth=4)["found"] > 0

    def _look_up(self, keys: list[Any], pad_to: int) -> dict[Any, list[Value]]:
        results = self._ask(keys, pad_to, decode=True, depth=5)
        found = {}
        for key, values in zip(keys, results["values"], strict=True):
            if values is not None:
                found[key] = [_value(content, results["columns"]) for content in values]
        return found

    def _ask(
        self, keys: list[Any], pad_to: int, *, decode: bool, depth: int, each: bool = False
    ) -> _native._Lookups:
        results = self._native.lookup([key_text(key) for key in keys], pad_to, decode, each)
        notes = []
        if case := results["case"]:
            notes.append(
                f"the dataset's keys are in {case} case, which may be why a key was not found; "
                f"write it in {case} case, or ask the publisher for ignore_case"
            )
        self._finish(results["report"], notes, depth)
        return results


def _lookup(key: object, place: int, results: _native._Lookups) -> Lookup:
    contents = results["values"][place]
    error = results["errors"][place]
    return Lookup(
        key=key,
        found=None if error else contents is not None,
        values=[_value(content, results["columns"]) for content in contents or []],
        rule=results["rules"][place],
        error=error,
        unreadable=results["unreadable"][place],
    )


def _key_list(keys: Iterable[Any]) -> list[Any]:
    if isinstance(keys, str | bytes) or is_frame(keys) or is_polars_frame(keys):
        raise UsageError("give a list or a column of keys; for one, use lookup")
    return list(keys)


def _value(content: list[str] | bytes, columns: list[str]) -> Value:
    if isinstance(content, bytes):
        return content
    return content[0] if len(columns) == 1 else dict(zip(columns, content, strict=True))
