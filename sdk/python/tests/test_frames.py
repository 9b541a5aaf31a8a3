"""Sums as analysts use them: some rows, several portfolios, and frames in and out."""

import datetime
from decimal import Decimal

import blindsum
import numpy as np
import pandas as pd
import polars as pl
import pytest
from blindsum import DataError, NotFoundError, UsageError

DAYS = [datetime.date(2026, 1, day) for day in (2, 5, 6)]
COLUMNS = {"A": [0.1, 0.2, 0.3], "B": [10.5, None, 30.0]}
FRAME = pd.DataFrame(COLUMNS, index=pd.DatetimeIndex(DAYS, name="date"))
POLARS = pl.DataFrame({"date": DAYS, **COLUMNS})
NARROW = {"A": pl.Float32, "B": pl.Float32}
PORTFOLIOS = {"bold": {"A": 0.6}, "calm": {"A": 0.1, "B": 2}}


@pytest.fixture
def prices(client, name):
    client.publish_table(name, FRAME)
    return client.table(name)


def test_only_the_rows_that_are_asked_for_are_received(prices):
    assert prices.sum({"A": 10}, last=1) == {"2026-01-06": 3}
    assert prices.last_report.received_bytes == 2 * 16
    assert list(prices.sum({"A": 10}, from_=FRAME.index[1]).values()) == [2, 3]
    assert list(prices.sum({"A": 10}, to=DAYS[1], verify=True).values()) == [1, 2]
    with pytest.raises(NotFoundError, match='nearest are "2026-01-02" and "2026-01-05"'):
        prices.sum({"A": 1}, from_="2026-01-03")
    with pytest.raises(UsageError, match="last="):
        prices.sum({"A": 1}, last=0)


@pytest.mark.parametrize(
    "functions",
    [
        PORTFOLIOS,
        {"bold": [0.6, 0], "calm": pd.Series(PORTFOLIOS["calm"])},
        pd.DataFrame(PORTFOLIOS),
        pd.DataFrame(PORTFOLIOS).astype(pd.SparseDtype("float32")),
        pl.DataFrame(
            [("A", 0.6, 0.1), ("B", None, 2)],
            schema={"series": pl.String, "bold": pl.Float32, "calm": pl.Float32},
            orient="row",
        ),
    ],
)
def test_several_portfolios_take_one_retrieval(prices, functions):
    values = prices.sum_many(functions, last=2, index="datetime")
    assert values.to_dict("list") == {
        "bold": [Decimal("0.12"), Decimal("0.18")],
        "calm": [None, Decimal("60.03")],
    }
    assert list(values.index) == list(FRAME.index[1:])
    assert prices.last_report.functions == 2


def test_mistakes_among_portfolios_name_the_remedy(prices):
    for functions in (PORTFOLIOS, pd.DataFrame(PORTFOLIOS)):
        with pytest.raises(UsageError, match="sum_many"):
            prices.sum(functions)
    with pytest.raises(UsageError, match="use sum"):
        prices.sum_many({"A": 1})
    with pytest.raises(DataError, match='"idle" has no weight'):
        prices.sum_many({**PORTFOLIOS, "idle": {"A": 0}})
    with pytest.warns(blindsum.Notice, match="1 of the 2 weights of 'cash'") as caught:
        prices.sum_many({**PORTFOLIOS, "cash": {"A": 1, "USD": 1}}, unknown="skip")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("kind", "index"),
    [
        ("datetime", FRAME.index),
        ("datetime", pd.date_range("2026-01-01", periods=3, freq="12h")),
        ("datetime", pd.date_range("2026-03-07", periods=3, tz="America/New_York")),
        ("period", pd.period_range("2026-01", periods=3, freq="M")),
        ("period", pd.period_range("2026Q1", periods=3, freq="Q")),
        ("integer", pd.RangeIndex(2020, 2023)),
    ],
)
def test_a_result_lines_up_with_the_frame_that_was_published(client, name, kind, index):
    frame = FRAME.set_axis(index)
    client.publish_table(name, frame)
    sums = client.table(name).sum({"A": 2})
    assert list(sums.to_pandas(index=kind).astype(float) - frame.A) == [0.1, 0.2, 0.3]
    assert list(sums.to_pandas().index) == list(sums)


@pytest.mark.parametrize("kind", ["datetime", "period", "integer"])
def test_the_order_of_day_and_month_is_never_guessed(client, name, kind):
    client.publish_table(name, pd.DataFrame({"A": [1]}, index=["01/02/2026"]))
    with pytest.raises(DataError, match="01/02/2026.*format="):
        client.table(name).sum([1]).to_pandas(index=kind)


@pytest.mark.parametrize(
    ("table", "keywords"),
    [
        (POLARS, {}),
        (POLARS.cast(NARROW), {}),
        (POLARS.fill_null(np.nan).cast(NARROW).cast({"date": pl.Datetime}), {}),
        (POLARS.select("A", "B", "date"), {"label": "date"}),
        (FRAME.astype(pd.SparseDtype("float64")), {}),
        (FRAME.astype(pd.SparseDtype("float32", 0)), {}),
    ],
)
def test_every_kind_of_frame_gives_one_version(client, prices, name, table, keywords):
    expected = prices.version()
    assert client.publish_table(name, table, **keywords).version == expected


def test_polars_weights_count_as_they_are_printed(client, prices, name):
    narrow = pl.Series([0.6, 0], dtype=pl.Float32)
    for weights in (narrow, pl.DataFrame({"series": ["A", "B"], "weight": narrow})):
        assert prices.sum(weights, last=1) == {"2026-01-06": Decimal("0.18")}
    with pytest.raises(DataError, match="label='date'"):
        client.publish_table(name, POLARS.select("A", "date"))


def test_records_come_from_a_polars_frame_or_from_nested_json(client, name, tmp_path):
    frame = pl.DataFrame({"id": ["a"], "score": pl.Series([0.1], dtype=pl.Float32)})
    version = client.publish_records(name, frame, key="id").version
    assert client.records(name).lookup("a") == ["0.1"]

    path = tmp_path / "nested.json"
    path.write_text('{"report": {"hits": [{"id": "a", "score": 0.1}]}}')
    with pytest.raises(DataError, match="each="):
        client.publish_records(name, path, key="id")
    assert client.publish_records(name, path, key="id", each="hits").version == version
