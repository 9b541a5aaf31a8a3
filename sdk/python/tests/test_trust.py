import socket
import time
from datetime import timedelta

import blindsum
import pytest
from blindsum import Client, Replica, UnavailableError, UsageError, VerificationError
from conftest import TOKEN


def spoil(answer):
    return bytes([answer[0] ^ 1]) + answer[1:]


def test_a_wrong_answer_fails_verification(client, watched, relay, name):
    client.publish(f"{name}-files", {"a": b"one", "b": b"two"})
    client.publish_records(f"{name}-records", ["a", "b"])
    client.publish_table(f"{name}-table", {"a": [1], "b": [2]})
    relay.on_answer = spoil
    with pytest.raises(VerificationError, match=r"Client\(liars=1\)"):
        watched.dataset(f"{name}-files").get("a")
    with pytest.raises(VerificationError):
        watched.records(f"{name}-records").lookup("absent")
    with pytest.raises(VerificationError):
        watched.table(f"{name}-table").sum([1, 1], verify=True)


@pytest.mark.parametrize("weights", [[1, 1], [1, 1, 1], {"unlisted": 1}])
def test_an_outage_comes_before_any_mistake(client, watched, relay, name, weights):
    client.publish_table(name, {"a": [1], "b": [2]})
    relay.on_answer = lambda answer: answer[1:]
    with pytest.raises(UnavailableError):
        watched.table(name).sum(weights)


def test_a_liar_is_corrected_and_named(four_urls, relay, name):
    Client([Replica(url, token=TOKEN) for url in four_urls]).publish(name, {"a": b"1", "b": b"2"})
    relay.on_answer = spoil
    files = Client([relay.url, *four_urls[1:]], liars=1).dataset(name)
    with pytest.warns(blindsum.Notice, match="corrected wrong answers"):
        assert files.get("b") == b"2"
    assert files.last_report.faulty == [relay.url]
    assert files.last_report.scheme == "threshold"


def test_a_reader_who_names_the_publisher_gets_only_signed_versions(
    client, command, urls, name, tmp_path
):
    key = tmp_path / "key"
    public = command("keygen", "-o", key)
    client.publish_records(name, {"a": "unsigned"})
    with pytest.raises(VerificationError, match="no replica shows a statement"):
        Client(urls, publisher=public).records(name).lookup("a")

    client.publish_records(name, {"a": "signed"}, sign=key, valid_for=timedelta(days=1))
    with pytest.warns(blindsum.Notice, match="sign it with sign="):
        client.publish_records(name, {"a": "forged"})
    assert Client(urls, publisher=[public]).records(name).lookup("a") == ["signed"]


def test_statements_are_remembered_where_the_command_keeps_them(
    client, command, urls, name, tmp_path, monkeypatch
):
    public = command("keygen", "-o", tmp_path / "key")
    client.publish_records(name, ["a"], sign=tmp_path / "key")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert "a" in Client(urls, publisher=public).records(name)
    assert list((tmp_path / "blindsum" / "statements").iterdir())


def test_the_scheme_can_be_chosen(client, urls, name):
    client.publish_records(name, map(str, range(100)))
    records = Client(urls, scheme="dpf").records(name)
    assert 7 in records
    assert records.last_report.scheme == "dpf"


def test_errors_are_sorted_by_cause(client, urls, name):
    client.publish(name, {"berlin": b"1", "paris": b"2"})
    with pytest.raises(blindsum.NotFoundError, match='did you mean "berlin"'):
        client.dataset(name).get("berlim")
    with pytest.raises(blindsum.NotFoundError, match="no dataset"):
        client.dataset("unpublished").files()
    with pytest.raises(UsageError, match=r"client.dataset\(\)"):
        client.records(name).lookup("berlin")
    with pytest.raises(UnavailableError, match=r"Replica\(url, token="):
        Client(urls).publish(name, {"a": b""})
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        down = f"http://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(UnavailableError, match=down):
            Client([urls[0], down], timeout=1).dataset(name).get("berlin")


@pytest.mark.parametrize(
    ("replicas", "settings", "remedy"),
    [
        ("https://a.example", {}, "a list"),
        (["http://a.example", "https://b.example"], {}, "allow_http=True"),
        (["https://a.example", "https://a.example/"], {}, "each replica once"),
        (["https://a.example", "https://b.example"], {"token": "shared"}, "its own"),
        (["https://a.example", "https://b.example"], {"collude": 2}, "more replicas"),
        (["https://a.example", "https://b.example"], {"spare": 1}, "more replicas"),
        (["https://a.example", "https://b.example"], {"liars": -1}, "at least 0"),
        (["https://a.example", "https://b.example"], {"publisher": []}, "names no key"),
        (["https://a.example", "https://b.example"], {"publisher": ""}, "copy it again"),
    ],
)
def test_unsafe_settings_are_refused(replicas, settings, remedy):
    with pytest.raises(UsageError, match=remedy):
        Client(replicas, **settings)


def test_a_held_handle_proves_nothing_once_its_statement_has_expired(
    client, command, urls, name, tmp_path
):
    public = command("keygen", "-o", tmp_path / "key")
    client.publish_records(name, ["a"], sign=tmp_path / "key", valid_for=timedelta(seconds=2))
    records = Client(urls, publisher=public).records(name)
    assert "b" not in records
    time.sleep(2)
    with pytest.raises(VerificationError, match="has expired"):
        assert "b" not in records
