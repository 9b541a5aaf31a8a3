"""What a replica sees of the Python package, and what its objects print."""

import contextlib

import blindsum
import numpy as np
import pandas as pd
import pytest
from blindsum import DataError, NotFoundError, UsageError
from conftest import TOKEN


def requests_of(relay, urls, call, error=None):
    """What the first replica is sent when a new client makes `call`."""
    reader = blindsum.Client([relay.url, urls[1]])
    with pytest.raises(error) if error else contextlib.nullcontext():
        call(reader)
    return relay.take_requests()


def test_mistaken_weights_send_what_right_ones_do(client, relay, urls, name):
    client.publish_table(name, np.eye(3))

    def requests(weights, error=None):
        return requests_of(relay, urls, lambda reader: reader.table(name).sum(weights), error)

    right = requests([1, 2, 3])
    assert "/answer" in [path for _, path, _ in right]
    assert requests({"1": 5}) == right
    assert requests([1, 2], DataError) == right
    assert requests([0, 0, 0, 4], DataError) == right
    assert requests({"none": 1}, NotFoundError) == right


def test_hits_misses_and_no_keys_look_alike_under_padding(client, relay, urls, name):
    client.publish_records(name, {str(number): "x" * (number % 50) for number in range(2000)})

    def requests(keys):
        return requests_of(
            relay, urls, lambda reader: reader.records(name).lookup_many(keys, pad_to=4)
        )

    hits = requests(["1", "2", "3", "4"])
    assert "/answer" in [path for _, path, _ in hits]
    assert requests(["absent"]) == hits
    assert requests([]) == hits


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda reader: reader.table("t").sum({"a": "much"}), DataError),
        (lambda reader: reader.table("t").sum({"a": float("nan")}), DataError),
        (lambda reader: reader.table("t").sum({"a": True}), DataError),
        (lambda reader: reader.table("t").sum([0, 0]), DataError),
        (lambda reader: reader.table("t").sum(pd.Series([1, 2], index=["a", "a"])), DataError),
        (lambda reader: reader.table("t").sum(np.eye(2)), UsageError),
        (lambda reader: reader.table("t").sum({1, 2}), UsageError),
        (lambda reader: reader.table("t").sum([("a", 1)]), UsageError),
        (lambda reader: reader.records("r").lookup_many(["a", 1.5]), UsageError),
        (lambda reader: reader.dataset("d").get_to("a", "no/such/folder"), FileNotFoundError),
    ],
)
def test_a_mistake_that_needs_no_dataset_comes_before_any_contact(relay, urls, call, error):
    assert requests_of(relay, urls, call, error) == []


def test_no_repr_or_error_shows_a_secret(client, command, urls, name, tmp_path):
    client.publish_table(name, {"a": [31337]})
    assert "31337" not in repr(client.table(name).sum([1]))
    assert TOKEN not in repr(client) + repr(blindsum.Replica(urls[0], token=TOKEN))

    with pytest.raises(DataError) as caught:
        client.table(name).sum({"a": "0.7331 or so"})
    assert "7331" not in str(caught.value)

    command("keygen", "-o", tmp_path / "key")
    secret = (tmp_path / "key").read_text().strip()
    for mistake in (
        lambda: client.publish(name, {"a": b""}, sign=secret),
        lambda: blindsum.Client(urls, publisher=secret),
    ):
        with pytest.raises(UsageError) as caught:
            mistake()
        assert secret[-20:] not in str(caught.value)
