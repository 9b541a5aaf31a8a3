"""What can go wrong, sorted by cause. A local file that fails raises Python's own OSError."""


class Error(Exception):
    """The base of the package's exceptions. Every message names a remedy."""


class UsageError(Error, ValueError):
    """An argument or a setting cannot be used."""


class DataError(Error, ValueError):
    """A table, a list or some weights cannot be used as they are."""


class NotFoundError(Error, LookupError):
    """There is no such dataset, version, file or series. An absent key is no error."""


class UnavailableError(Error):
    """Too few replicas could be reached, accepted the token, or hold the version."""


class VerificationError(Error):
    """A replica answered wrongly, or the publisher's signature does not hold."""


class Notice(UserWarning):
    """The call succeeded, but something was skipped, assumed or amiss."""
