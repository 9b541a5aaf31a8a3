"""A set of replicas, and how far to trust them."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

from . import _native
from ._errors import DataError, Notice, UsageError
from ._keywords import RecordsKeywords, TableKeywords, as_list
from ._reading import Dataset, Records
from ._records import Seal, layout_of_update, names_columns, read_additions, read_records
from ._results import Published
from ._summing import Table
from ._tables import read_table
from ._values import StrPath, existing, is_frame, key_text, whole_number

if TYPE_CHECKING:
    import numpy.typing
    import pandas
    import polars


@dataclass(frozen=True)
class Replica:
    """How to reach one replica, where its address is not enough."""

    url: str
    _: KW_ONLY
    token: str | None = field(default=None, repr=False)
    """It is sent to this replica only."""
    ca: StrPath | None = None
    """A PEM file of the only certificate authorities to trust, in place of the system's."""


class Client:
    """A set of replicas with different operators. Threads may share one.

    `token` is for replicas on loopback. Elsewhere give each `Replica` its own, or one operator
    could use it on another. With `publisher`, one public key or a list of them, only versions that
    such a key signed are read.

    The client stays private if `collude` replicas pool what they see, corrects `liars` wrong
    answers, and does not wait for the `spare` slowest. `timeout` is the seconds that one request
    may take. `allow_http` allows plain HTTP to other machines, where an eavesdropper then learns
    what you ask for.

    Where a mirror has yet to copy the newest version, a reader waits up to 10 seconds for it. With
    `max_lag` and a `publisher` it reads at once an earlier one that was signed within that many
    seconds.

    `keep_connections` saves a handshake for each call. A replica can then see when your program
    exits or calls again, and so perhaps how long it spent on a result.
    """

    def __init__(
        self,
        replicas: Iterable[str | Replica],
        token: str | None = None,
        *,
        publisher: str | list[str] | None = None,
        collude: int = 1,
        liars: int = 0,
        spare: int = 0,
        scheme: Literal["auto", "masked", "binary", "general", "threshold", "dpf"] = "auto",
        allow_http: bool = False,
        timeout: float = 60,
        max_lag: float | timedelta | None = None,
        keep_connections: bool = False,
    ) -> None:
        if isinstance(replicas, str | Replica):
            raise UsageError("give a list of replicas, with an address for each")
        if not isinstance(timeout, int | float) or not 0 < timeout <= 86_400:
            raise UsageError("give timeout= a number of seconds, up to a day")
        if publisher is not None and not as_list(publisher):
            raise UsageError("publisher= names no key; give one, or None to read unsigned versions")
        entries = [_entry(replica, token) for replica in replicas]
        settings = {
            "replicas": entries,
            "publishers": as_list(publisher),
            "collude": whole_number("collude", collude, 1),
            "liars": whole_number("liars", liars, 0),
            "spare": whole_number("spare", spare, 0),
            "scheme": None if scheme == "auto" else scheme,
            "allow_http": allow_http,
            "timeout": timedelta(seconds=timeout),
            "max_lag": None if max_lag is None else _duration("max_lag", max_lag),
            "keep_connections": bool(keep_connections),
            "state_folder": _state_folder(),
        }
        self._native = _native.Client(settings)
        self._urls = [url for url, _, _ in entries]

    def records(
        self,
        name: str,
        *,
        at: str | None = None,
        follow: bool = False,
        every: float | timedelta | None = None,
        max_lag: float | timedelta | None = None,
    ) -> Records:
        """Records to look keys up in: the version `at`, or else the newest at the first use.

        With `follow`, a call first checks for a newer version if the last check is older than
        `every` seconds (10 by default). If it cannot catch up, it goes on with a warning for
        `max_lag` seconds (300 by default), and then raises `UnavailableError`.
        """
        which = _which(at, follow, every, max_lag)
        return Records(name, _native.Records(self._native, name, which))

    def dataset(
        self,
        name: str,
        *,
        at: str | None = None,
        up_to: int | None = None,
        follow: bool = False,
        every: float | timedelta | None = None,
        max_lag: float | timedelta | None = None,
    ) -> Dataset:
        """A folder to fetch files from. Its version is chosen as for `records`.

        With `up_to`, a file hides only among those of at most that many bytes, and costs less.
        """
        size = None if up_to is None else whole_number("up_to", up_to, 0)
        which = _which(at, follow, every, max_lag)
        return Dataset(name, _native.Dataset(self._native, name, which, size))

    def table(
        self,
        name: str,
        *,
        at: str | None = None,
        follow: bool = False,
        every: float | timedelta | None = None,
        max_lag: float | timedelta | None = None,
    ) -> Table:
        """A table to sum over. Its version is chosen as for `records`."""
        return Table(name, _native.Table(self._native, name, _which(at, follow, every, max_lag)))

    def publish(
        self,
        name: str,
        files: StrPath | Mapping[str, bytes],
        *,
        hidden: bool = False,
        sign: StrPath | None = None,
        valid_for: timedelta | None = None,
    ) -> Published:
        """Makes a folder, or a dict of names and bytes, the newest version on every replica.

        Only what a replica lacks is sent, so calling it again resumes. `hidden` includes names that
        start with a dot. `sign` is the file of a key from `blindsum keygen`, and readers refuse
        its signature after `valid_for`.
        """
        key = _signing_key(sign, valid_for)
        return self._publish(name, _read_files(files, hidden), key, valid_for)

    def publish_table(
        self,
        name: str,
        table: StrPath
        | pandas.DataFrame
        | polars.DataFrame
        | numpy.typing.NDArray[Any]
        | Mapping[str, Any],
        *,
        sign: StrPath | None = None,
        valid_for: timedelta | None = None,
        **keywords: Unpack[TableKeywords],
    ) -> Published:
        """Publishes a table, as `publish` does files. Each column is a series.

        The index of a DataFrame gives the labels, and the rows of an array or a dict of lists are
        numbered from 0. In a polars DataFrame the labels are the column `label`, or else the first
        if it is not of numbers. A file is read as on the command line, whose flags are `keywords`.
        """
        key = _signing_key(sign, valid_for)
        return self._publish(name, read_table(table, keywords), key, valid_for)

    def publish_records(
        self,
        name: str,
        records: StrPath
        | pandas.DataFrame
        | polars.DataFrame
        | Mapping[Any, Any]
        | Iterable[str | int],
        *,
        sign: StrPath | None = None,
        valid_for: timedelta | None = None,
        seal: StrPath | None = None,
        **keywords: Unpack[RecordsKeywords],
    ) -> Published:
        """Publishes records, as `publish` does files.

        They are a dict of keys and values, a DataFrame with `key=`, or some keys as a plain list.
        A file or a folder is read as on the command line, whose flags are the `keywords`.
        `seal` is the file of a seal key, with which the records are encrypted.
        """
        key = _signing_key(sign, valid_for)
        upload = read_records(records, keywords, _seal(seal, name))
        return self._publish(name, upload, key, valid_for)

    def update(
        self,
        name: str,
        add: StrPath | pandas.DataFrame | Mapping[Any, Any] | Iterable[str | int] | None = None,
        remove: Iterable[str | int] = (),
        *,
        sign: StrPath | None = None,
        valid_for: timedelta | None = None,
        max_removed: float | None = None,
        seal: StrPath | None = None,
        **keywords: Unpack[RecordsKeywords],
    ) -> Published:
        """Adds, replaces and removes keys of published records, as one new version.

        `add` is read as `publish_records` reads it, and replaces the values of the keys that it
        names. With `sign`, the update builds on the version that this key signed last.
        `max_removed` is the largest share of the keys that may go, from 0 to 1. Sealed records
        need `seal`, the file of their seal key.
        """
        if isinstance(remove, str | bytes | os.PathLike) or is_frame(remove):
            raise UsageError("give remove= a list of keys")
        key = _signing_key(sign, valid_for)
        added = read_additions(add, keywords)
        for note in added.notes if added else ():
            warnings.warn(note, Notice, stacklevel=2)
        changes = {
            "added": added,
            "by_name": names_columns(add),
            "layout": layout_of_update(keywords, _seal(seal, name)),
            "removed": [key_text(key) for key in remove],
            "max_removed": max_removed,
            "key": key,
            "valid_for": valid_for,
        }
        return _published(*self._native.update(name, changes), depth=3)

    def _publish(
        self, name: str, upload: _native.Upload, key: str | None, valid_for: timedelta | None
    ) -> Published:
        # These come first, so that a program that makes them errors publishes nothing.
        for note in upload.notes:
            warnings.warn(note, Notice, stacklevel=3)
        return _published(*self._native.publish(name, upload, key, valid_for), depth=4)

    def __repr__(self) -> str:
        return f"<Client of {', '.join(self._urls)}>"


def _published(outcome: str, is_unsigned: bool, notes: list[str], *, depth: int) -> Published:
    if is_unsigned:
        notes.append("readers who name the publisher ignore this version; sign it with sign=")
    for note in notes:
        warnings.warn(note, Notice, stacklevel=depth)
    return Published(**json.loads(outcome))


def _which(at: str | None, follow: bool, every: object, max_lag: object) -> dict[str, object]:
    """Which version a handle reads."""
    if not follow:
        if every is not None or max_lag is not None:
            raise UsageError("every= and max_lag= are for a handle that follows; give follow=True")
        return {"at": at, "follow": None}
    if at is not None:
        raise UsageError("a handle cannot both stay at= a version and follow; leave one out")
    every = _duration("every", 10 if every is None else every)
    max_lag = _duration("max_lag", 300 if max_lag is None else max_lag)
    return {"at": None, "follow": (every, max_lag)}


def _duration(keyword: str, given: object) -> timedelta:
    seconds = given.total_seconds() if isinstance(given, timedelta) else given
    if not isinstance(seconds, int | float) or not 0 <= seconds <= 366 * 86_400:
        raise UsageError(f"give {keyword}= a number of seconds or a timedelta, up to a year")
    return timedelta(seconds=seconds)


def _entry(replica: str | Replica, token: str | None) -> tuple[str, str | None, bytes | None]:
    if isinstance(replica, str):
        return replica, token, None
    ca = None if replica.ca is None else existing(replica.ca).read_bytes()
    return replica.url, replica.token or token, ca


def _state_folder() -> Path | None:
    """Where the command line keeps the latest statements, so that neither accepts a rollback."""
    for folder in (os.environ.get("XDG_STATE_HOME", ""), os.path.expanduser("~/.local/state")):
        if os.path.isabs(folder):
            return Path(folder, "blindsum", "statements")
    return None


def _signing_key(sign: StrPath | None, valid_for: timedelta | None) -> str | None:
    if valid_for is not None:
        if sign is None:
            raise UsageError("valid_for= is the lifetime of a signature; give sign= too")
        if not isinstance(valid_for, timedelta) or valid_for < timedelta(seconds=1):
            raise UsageError("give valid_for= a timedelta of at least a second")
    return None if sign is None else _secret("sign", sign)


def _seal(path: StrPath | None, dataset: str) -> Seal | None:
    return None if path is None else (_secret("seal", path), dataset)


def _secret(keyword: str, path: StrPath) -> str:
    # Someone may give the key in place of its file's name, and an error must not repeat it.
    if "PRIVATE+" in os.fspath(path):
        raise UsageError(f"{keyword}= takes the name of a file, and not the key that is in it")
    return existing(path).read_text(encoding="utf-8", errors="replace")


def _read_files(files: StrPath | Mapping[str, bytes], hidden: bool) -> _native.Upload:
    if isinstance(files, Mapping):
        for name, content in files.items():
            if not isinstance(content, bytes):
                raise DataError(f"the content of {name!r} is not bytes; encode it")
        return _native.files_in_memory(list(files.items()))
    if not isinstance(files, str | os.PathLike) or not existing(files).is_dir():
        raise UsageError("publish takes a folder or a dict; use publish_table or publish_records")
    return _native.files_in_folder(existing(files), hidden)
