"""The handle of a table."""

from __future__ import annotations

from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._errors import UsageError
from ._reading import _Handle
from ._results import IndexKind, Sums, check_index_kind, pandas_index
from ._values import name_text, whole_number
from ._weights import Terms, read_functions, read_weights

if TYPE_CHECKING:
    import pandas

    from ._weights import Functions, Weights


class Table(_Handle[_native.Table]):
    """One version of a published table. It comes from `Client.table`."""

    def series(self) -> list[str]:
        """The names of the series, in order."""
        return self._native.series()

    def sum(
        self,
        weights: Weights,
        *,
        verify: bool = False,
        missing: Literal["empty", "zero"] = "empty",
        unknown: Literal["refuse", "skip"] = "refuse",
        top: int | None = None,
        last: int | None = None,
        from_: object = None,
        to: object = None,
    ) -> Sums:
        """The exact sum of series times weights, in every row. No replica sees the weights.

        `weights` is a dict or a Series by name, or an array with one weight for each series. A
        float counts as it is printed, so 0.1 is one tenth.

        A sum is checked only with `verify`, at twice the cost, or if the client allows for liars.
        `missing="zero"` counts a missing cell as 0, `unknown="skip"` leaves out weights that name
        no series, and `top` keeps only that many of the largest rows, largest first.

        `from_` and `to` are the labels of the first and the last row to sum, and `last` keeps that
        many at the end. Only those rows are sent, so replicas see which they are.
        """
        options = _options(verify, missing, unknown, top) | _span(last, from_, to)
        results = self._compute([("sum", read_weights(weights))], options)
        values = _decimals(results["columns"][0])
        return Sums(results["label_name"], list(zip(results["labels"], values, strict=True)))

    def sum_many(
        self,
        functions: Functions,
        *,
        verify: bool = False,
        missing: Literal["empty", "zero"] = "empty",
        unknown: Literal["refuse", "skip"] = "refuse",
        top: int | None = None,
        last: int | None = None,
        from_: object = None,
        to: object = None,
        index: IndexKind = "text",
    ) -> pandas.DataFrame:
        """Several sums in one retrieval, as a pandas DataFrame with a column of Decimals for each.

        `functions` is a dict of weights by name, or a DataFrame with a row for each series and a
        column for each function. Replicas see how many there are. `top` ranks by the first, `index`
        is that of `Sums.to_pandas`, and the other keywords are those of `sum`.
        """
        import pandas

        check_index_kind(index)
        options = _options(verify, missing, unknown, top) | _span(last, from_, to)
        named = read_functions(functions)
        results = self._compute(named, options)
        frame = pandas.DataFrame(
            dict(enumerate(map(_decimals, results["columns"]))),
            index=pandas_index(results["labels"], results["label_name"], index),
            dtype=object,
        )
        return frame.set_axis([name for name, _ in named], axis="columns")

    def _compute(self, named: list[tuple[Any, Terms]], options: dict[str, Any]) -> _native._Sums:
        functions = [(name_text(name), *terms) for name, terms in named]
        results = self._native.sum(functions, options)
        notes = []
        for (name, _, texts), (count, share) in zip(functions, results["left_out"], strict=True):
            whose = f" of {name!r}" if len(functions) > 1 else ""
            if count:
                notes.append(
                    f"left out {count} of the {len(texts)} weights{whose}, which name no series "
                    f"and make up {share:.1%} of their total size"
                )
        self._finish(results["report"], notes, depth=4)
        return results


def _options(verify: bool, missing: str, unknown: str, top: int | None) -> dict[str, Any]:
    if missing not in ("empty", "zero"):
        raise UsageError("give missing= 'empty' or 'zero'")
    if unknown not in ("refuse", "skip"):
        raise UsageError("give unknown= 'refuse' or 'skip'")
    return {
        "verify": bool(verify),
        "missing_is_zero": missing == "zero",
        "skip_unknown": unknown == "skip",
        "top": None if top is None else whole_number("top", top, 1),
    }


def _span(last: int | None, from_: object, to: object) -> dict[str, Any]:
    return {
        "last": None if last is None else whole_number("last", last, 1),
        "from_label": None if from_ is None else name_text(from_),
        "to_label": None if to is None else name_text(to),
    }


def _decimals(texts: list[str | None]) -> list[Decimal | None]:
    return [None if text is None else Decimal(text) for text in texts]
