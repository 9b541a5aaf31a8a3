import time

import blindsum
import pandas as pd
import pytest
from blindsum import Client, DataError, Replica, UnavailableError, UsageError
from conftest import TOKEN


def test_an_update_gives_the_id_of_a_full_publish(client, name):
    client.publish_records(name, {"a": "1", "b": "2", "c": "3"}, buckets=4)
    updated = client.update(name, add={"a": ["4", "5"], 7: "6"}, remove=["b", "absent"])
    whole = client.publish_records(f"{name}-2", {"a": ["4", "5"], "c": "3", "7": "6"}, buckets=4)
    assert updated.version == whole.version
    assert client.update(name, add={}).version == whole.version


def test_columns_are_matched_by_name(client, name, tmp_path):
    client.publish_records(name, {"a": {"why": "ads", "since": "1"}})
    client.update(name, pd.DataFrame({"since": [2], "host": ["b"], "why": ["spam"]}), key="host")
    assert client.records(name).lookup("b") == [{"why": "spam", "since": "2"}]

    (tmp_path / "empty.csv").write_text("host,why,since\n")
    assert client.update(name, tmp_path / "empty.csv", key="host").files == 2
    with pytest.raises(UsageError, match="but the dataset has"):
        client.update(name, {"c": {"reason": "ads", "since": "3"}})
    with pytest.raises(DataError, match="has 1 cells"):
        client.update(name, {"c": "ads"})
    with pytest.raises(UsageError, match="a larger max_removed="):
        client.update(name, remove=["a"], max_removed=0.2)
    with pytest.raises(UsageError, match="a list of keys"):
        client.update(name, remove="a")


def test_a_follower_keeps_up_and_fails_once_a_mirror_is_frozen(
    client, command, urls, name, tmp_path
):
    key = tmp_path / "key"
    public = command("keygen", "-o", key)
    client.publish_records(name, ["a"], sign=key)
    reader = Client(urls, publisher=public, keep_connections=True)
    held = reader.records(name)
    lenient = reader.records(name, follow=True, every=0)
    strict = reader.records(name, follow=True, every=0, max_lag=0.1)
    assert all("a" in handle for handle in (held, lenient, strict))

    client.update(name, ["b"], sign=key)
    assert ["b" in handle for handle in (held, lenient, strict)] == [False, True, True]

    Client([Replica(urls[0], token=TOKEN)]).update(name, ["c"], sign=key)
    with pytest.warns(blindsum.Notice, match="may be out of date"):
        assert "c" not in lenient
    with pytest.warns(blindsum.Notice, match="may be out of date"):
        assert "c" not in Client(urls, publisher=public, max_lag=3600).records(name)
    time.sleep(0.15)
    with pytest.raises(UnavailableError, match="out of date for over"):
        assert "c" in strict


def test_settings_for_following_need_a_handle_that_follows(client):
    with pytest.raises(UsageError, match="give follow=True"):
        client.table("t", every=1)
    with pytest.raises(UsageError, match="leave one out"):
        client.dataset("d", at="0" * 64, follow=True)


def test_a_clients_lag_needs_a_publisher(urls):
    with pytest.raises(UsageError, match="leave its max_lag= out"):
        Client(urls, max_lag=60)


def test_a_signature_that_cannot_be_remembered_brings_a_notice(
    urls, command, name, tmp_path, monkeypatch
):
    key = tmp_path / "key"
    command("keygen", "-o", key)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (tmp_path / "blindsum/statements/signed/.lock").mkdir(parents=True)
    with pytest.warns(blindsum.Notice, match="could then not notice a rollback"):
        Client(urls, TOKEN).publish_records(name, ["a"], sign=key)
