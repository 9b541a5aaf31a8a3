"""What calls give back."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

from ._errors import DataError, UsageError

if TYPE_CHECKING:
    import pandas

IndexKind: TypeAlias = Literal["text", "datetime", "period", "integer"]

# The end of a time that says its zone.
_ZONE = re.compile(r":[\d.]+(Z|[+-]\d\d(:?\d\d)?)$")


@dataclass(frozen=True, kw_only=True)
class Report:
    """What one retrieval cost. It holds nothing of what was asked, so it is safe to log."""

    version: str
    """The id of the version that was read."""
    scheme: str
    functions: int
    """The number of keys, files or sums that the replicas saw, padding included."""
    setup_bytes: int
    """What was received to open the dataset. Every retrieval from one handle reports the same."""
    sent_bytes: int
    received_bytes: int
    bound_bytes: int
    """The least that any scheme could receive."""
    dataset_bytes: int
    """What downloading everything would cost."""
    asked: list[str]
    """The addresses of the replicas that were asked."""
    faulty: list[str]
    """The addresses of the replicas that lied or were left out."""
    warnings: list[str]


@dataclass(frozen=True, kw_only=True)
class Published:
    """A version that is now current on every replica."""

    version: str
    """Its id, which readers can give as `at`."""
    files: int
    """The number of files, series or keys."""
    bytes: int
    sent_bytes: int
    """What was sent to all replicas together. They are sent only what they lack."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Lookup:
    """The result for one key. Its repr shows nothing of it."""

    key: Any
    found: bool | None
    """Whether the key is listed, or None if it has an `error`."""
    values: list[Any]
    rule: str | None
    """With a key type, the rule that decided, which may be an exception."""
    error: str | None
    """Why the key is not of the dataset's type."""
    unreadable: bool
    """Whether the key is listed, but its sealed values do not open. Each cell is then U+FFFD."""


class Sums(Mapping[str, Decimal | None]):
    """The exact sum in each row, by its label. It is None where a series is missing.

    Enough sums give the weights away, so its repr shows none. `dict(sums)` shows them all.
    """

    def __init__(self, label_name: str, rows: list[tuple[str, Decimal | None]]) -> None:
        self._label_name = label_name
        self._rows = rows
        self._by_label = dict(rows)
        counts = Counter(label for label, _ in rows)
        self._repeated = {label for label, count in counts.items() if count > 1}

    def rows(self) -> list[tuple[str, Decimal | None]]:
        """Each label with its sum, in order, even where labels repeat."""
        return list(self._rows)

    def to_pandas(self, *, index: IndexKind = "text") -> pandas.Series[Any]:
        """The sums as a Series of Decimals. Add `.astype(float)` to plot them or mix with floats.

        Labels are published as text, which lines up with no other kind of index. `index` makes
        them a DatetimeIndex, a PeriodIndex or integers again.
        """
        import pandas

        labels = pandas_index([label for label, _ in self._rows], self._label_name, index)
        values = [value for _, value in self._rows]
        return pandas.Series(values, index=labels, name="sum", dtype=object)

    def __getitem__(self, label: str) -> Decimal | None:
        if label in self._repeated:
            raise DataError(f"several rows have the label {label!r}; use rows() or to_pandas()")
        return self._by_label[label]

    def __contains__(self, label: object) -> bool:
        return label in self._by_label

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_label)

    def __len__(self) -> int:
        return len(self._by_label)

    def __repr__(self) -> str:
        return f"<Sums of {len(self._rows)} rows: see them with dict(), rows() or to_pandas()>"


def check_index_kind(kind: str) -> None:
    if kind not in get_args(IndexKind):
        raise UsageError("give index= 'text', 'datetime', 'period' or 'integer'")


def pandas_index(labels: list[str], name: str, kind: IndexKind) -> pandas.Index[Any]:
    """Dates must be in ISO 8601, since 01/02/2026 could be either of two days."""
    import pandas

    check_index_kind(kind)
    try:
        if kind == "datetime":
            # The offsets of one zone differ between summer and winter, so only UTC suits them all.
            is_zoned = any(_ZONE.search(label) for label in labels)
            return pandas.to_datetime(labels, format="ISO8601", utc=is_zoned).rename(name)
        if kind == "period":
            if not all(label[:4].isdigit() for label in labels):
                raise ValueError
            return pandas.PeriodIndex([pandas.Period(label) for label in labels], name=name)
        if kind == "integer":
            return pandas.Index([int(label) for label in labels], name=name)
    except (ValueError, TypeError):
        raise DataError(
            f"the labels, such as {labels[:1]}, do not all suit index={kind!r}; leave it out, and "
            "convert the text yourself, as with pandas.to_datetime(..., format=...)"
        ) from None
    return pandas.Index(labels, name=name)
