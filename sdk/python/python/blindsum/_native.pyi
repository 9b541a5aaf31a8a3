from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from typing import TypedDict, final, type_check_only

__all__ = [
    "VERSION",
    "Client",
    "Dataset",
    "Records",
    "Table",
    "Upload",
    "TableBuilder",
    "RecordsBuilder",
    "files_in_folder",
    "files_in_memory",
    "table_in_file",
    "records_in_path",
]

VERSION: str

@final
class Client:
    def __new__(cls, settings: Mapping[str, object]) -> Client: ...
    def publish(
        self, name: str, upload: Upload, key: str | None, valid_for: timedelta | None
    ) -> tuple[str, bool, list[str]]: ...
    def update(self, name: str, changes: Mapping[str, object]) -> tuple[str, bool, list[str]]: ...

@final
class Dataset:
    def __new__(
        cls, client: Client, name: str, which: Mapping[str, object], up_to: int | None
    ) -> Dataset: ...
    def version(self) -> str: ...
    def files(self) -> list[tuple[str, int]]: ...
    def get(self, file: str) -> tuple[bytes, str]: ...
    def get_to(self, file: str, path: Path) -> str: ...

@type_check_only
class _Lookups(TypedDict):
    found: int
    values: list[list[list[str] | bytes] | None]
    rules: list[str | None]
    errors: list[str | None]
    unreadable: list[bool]
    columns: list[str]
    case: str | None
    report: str

@final
class Records:
    def __new__(cls, client: Client, name: str, which: Mapping[str, object]) -> Records: ...
    def version(self) -> str: ...
    def lookup(self, keys: list[str], pad_to: int, decode: bool, each: bool) -> _Lookups: ...

@type_check_only
class _Sums(TypedDict):
    label_name: str
    labels: list[str]
    columns: list[list[str | None]]
    left_out: list[tuple[int, float]]
    report: str

@final
class Table:
    def __new__(cls, client: Client, name: str, which: Mapping[str, object]) -> Table: ...
    def version(self) -> str: ...
    def series(self) -> list[str]: ...
    def sum(
        self,
        functions: list[tuple[str, list[str] | None, list[str]]],
        options: Mapping[str, object],
    ) -> _Sums: ...

@final
class Upload:
    @property
    def notes(self) -> list[str]: ...

@final
class TableBuilder:
    def __new__(cls, label_name: str, labels: list[str]) -> TableBuilder: ...
    def add_texts(self, name: str, cells: list[str | None]) -> None: ...
    def add_float64(self, name: str, bytes: bytes) -> None: ...
    def add_float32(self, name: str, bytes: bytes) -> None: ...
    def finish(self) -> Upload: ...

@final
class RecordsBuilder:
    def __new__(cls, columns: list[str], layout: Mapping[str, object]) -> RecordsBuilder: ...
    def add(self, rows: list[tuple[str, list[str]]]) -> None: ...
    def finish(self) -> Upload: ...

def files_in_folder(folder: Path, hidden: bool) -> Upload: ...
def files_in_memory(files: list[tuple[str, bytes]]) -> Upload: ...
def table_in_file(path: Path, keywords: Mapping[str, object]) -> Upload: ...
def records_in_path(
    path: Path, keywords: Mapping[str, object], layout: Mapping[str, object]
) -> Upload | None: ...
