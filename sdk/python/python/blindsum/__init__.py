"""Look up a key, fetch a file or compute a weighted sum, without any server learning which.

    client = blindsum.Client(["https://a.example", "https://b.example"])
    client.records("callers").lookup("1201")
    client.dataset("maps").get("berlin.mbtiles")
    client.table("prices").sum({"AAPL": "0.6", "MSFT": 0.4})

That holds as long as the replicas do not pool what they see. The data itself is not secret.
"""

from ._client import Client, Replica
from ._errors import (
    DataError,
    Error,
    NotFoundError,
    Notice,
    UnavailableError,
    UsageError,
    VerificationError,
)
from ._native import VERSION
from ._reading import Dataset, Records
from ._results import Lookup, Published, Report, Sums
from ._summing import Table

__version__ = VERSION

__all__ = [
    "Client",
    "DataError",
    "Dataset",
    "Error",
    "NotFoundError",
    "Lookup",
    "Notice",
    "Published",
    "Records",
    "Replica",
    "Report",
    "Sums",
    "Table",
    "UnavailableError",
    "UsageError",
    "VerificationError",
]

# Tracebacks and help() should show the names that users can import.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name, VERSION
