import json
from decimal import Decimal

import blindsum
import numpy as np
import pandas as pd
import pytest
from blindsum import DataError, UsageError

CSV = "date,AAPL,MSFT,NVDA\n2026-01-02,250.1,410.25,140\n2026-01-05,251.3,,142\n"
PORTFOLIO = {"2026-01-02": Decimal("314.16"), "2026-01-05": None}


def frame():
    dates = pd.DatetimeIndex(["2026-01-02", "2026-01-05"], name="date")
    columns = {"AAPL": [250.1, 251.3], "MSFT": [410.25, np.nan], "NVDA": [140, 142]}
    return pd.DataFrame(columns, index=dates)


@pytest.fixture
def prices(client, name):
    client.publish_table(name, frame())
    return client.table(name)


@pytest.mark.parametrize(
    "table",
    [
        frame(),
        frame().astype("float32"),
        frame().astype("Float32"),
        frame().convert_dtypes(),
        frame().astype("string"),
        frame().map(lambda cell: Decimal(str(cell))),
    ],
)
def test_a_frame_has_the_version_of_its_csv(client, command, name, tmp_path, table):
    path = tmp_path / "prices.csv"
    path.write_text(CSV)
    assert client.publish_table(name, table).version == command("publish", name, path, "--dry-run")


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", "<f2", "<i4"])
def test_an_array_has_the_version_of_its_npy_file(client, command, name, tmp_path, dtype):
    array = np.array([[0.1, -2.5, 3], [4, 5e-3, 600]]).astype(dtype)
    np.save(tmp_path / "array.npy", array)
    expected = command("publish", name, tmp_path / "array.npy", "--dry-run")
    assert client.publish_table(name, array).version == expected
    assert client.publish_table(name, dict(enumerate(array.T))).version == expected


def test_a_masked_cell_is_missing(client, name):
    client.publish_table(name, np.ma.masked_equal([[1.0, 2.0], [-99.0, 3.0]], -99))
    assert client.table(name).sum([1, 1]) == {"0": 3, "1": None}


def test_keywords_are_the_commands_flags_and_errors_name_them(client, command, name, tmp_path):
    path = tmp_path / "long.csv"
    path.write_text("date;ticker;price;volume\nMon;A;1,5;7\nMon;B;2,5;8\nTue;A;-1;9\nTue;B;4;9\n")
    flags = "--pivot ticker --value price --na -1 --label 1"
    expected = command("publish", name, path, "--dry-run", *flags.split())
    with pytest.warns(blindsum.Notice):
        published = client.publish_table(
            name, path, pivot="ticker", value="price", na="-1", label=1
        )
    assert published.version == expected

    path.write_text("day;A\nMon;1,234\n")
    with pytest.raises(DataError, match="long.csv: .*decimal_mark='"):
        client.publish_table(name, path)


@pytest.mark.parametrize(
    "weights",
    [
        {"AAPL": "0.6", "MSFT": 0.4},
        {"aapl": "60%", "MSFT": Decimal("4E-1")},
        pd.Series({"MSFT": 0.4, "AAPL": 0.6}),
        pd.Series({"MSFT": 0.4, "AAPL": 0.6}, dtype="float32"),
        np.array([0.6, 0.4, 0], dtype="float32"),
        [0.6, "0.4", 0],
    ],
)
def test_weights_in_any_form_give_the_exact_sum(prices, weights):
    assert prices.sum(weights) == PORTFOLIO


def test_a_sum_is_the_commands_to_the_last_digit(prices, command, name):
    weights = {"AAPL": "0.123456789012345678901234567", "MSFT": "-3"}
    terms = [f"{series}={weight}" for series, weight in weights.items()]
    rows = json.loads(command("sum", name, *terms, "--missing", "zero", "--json"))["rows"]
    sums = prices.sum(weights, missing="zero", verify=True)
    assert sums.rows() == [(row["label"], Decimal(row["values"][0])) for row in rows]
    assert str(sums["2026-01-02"]) == "-1199.8734570680123457068012347933"
    assert prices.last_report.functions == 2


def test_sums_go_to_pandas_exactly(prices):
    series = prices.sum({"AAPL": "0.6", "MSFT": 0.4}).to_pandas()
    assert series.index.name == "date"
    assert series.to_dict() == PORTFOLIO
    assert prices.series() == ["AAPL", "MSFT", "NVDA"]
    assert prices.sum({"NVDA": 1}, top=1) == {"2026-01-05": 142}


def test_unknown_names_are_listed_or_left_out(prices):
    weights = {"NVDA": 2, "Cash": 1, "Gold": 1}
    with pytest.raises(blindsum.NotFoundError, match='"Cash", "Gold".*unknown="skip"'):
        prices.sum(weights)
    with pytest.warns(blindsum.Notice, match="2 of the 3 weights.*50.0%"):
        assert list(prices.sum(weights, unknown="skip").values()) == [280, 284]


def test_a_repeated_label_loses_no_row(client, name):
    client.publish_table(name, pd.DataFrame({"a": [1, 2, 3]}, index=["x", "x", "y"]))
    sums = client.table(name).sum({"a": 1})
    assert sums.rows() == [("x", 1), ("x", 2), ("y", 3)]
    assert sums["y"] == 3
    with pytest.raises(DataError, match=r"rows\(\)"):
        dict(sums)


@pytest.mark.parametrize(
    ("table", "keywords", "error", "remedy"),
    [
        (frame().reset_index(), {}, DataError, "set_index"),
        (frame().replace(250.1, np.inf), {}, DataError, "as missing"),
        (frame().rename(columns={"MSFT": "AAPL"}), {}, DataError, "once"),
        (frame(), {"pivot": "a"}, UsageError, "leave it out"),
        (pd.DataFrame(), {}, UsageError, "at least one row"),
        (np.zeros(3), {}, UsageError, "two dimensions"),
        ({"a": [1], "b": [1, 2]}, {}, DataError, "one value for each label"),
        ({"a": pd.Series([1])}, {}, UsageError, "DataFrame"),
        (__file__, {"header": 0}, UsageError, "True or False"),
        (__file__, {"repeats": "sum"}, UsageError, "'add'"),
        ("no-such-file.csv", {}, FileNotFoundError, "no-such-file"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(client, name, table, keywords, error, remedy):
    with pytest.raises(error, match=remedy):
        client.publish_table(name, table, **keywords)


def test_a_weight_with_a_doubtful_comma_gets_a_remedy_that_sum_allows(prices):
    with pytest.raises(DataError, match="without the comma"):
        prices.sum({prices.series()[0]: "1,234"})
