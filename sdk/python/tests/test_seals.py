import blindsum
import pytest
from blindsum import UnavailableError, UsageError
from conftest import TOKEN, replica


def test_sealed_records_are_read_through_the_replica_that_has_the_key(
    client, command, urls, name, tmp_path
):
    seal = tmp_path / "seal.key"
    command("keygen", "--seal", "-o", str(seal))
    with replica(str(tmp_path / "own.db"), "--seal-key", str(seal)) as own:
        both = blindsum.Client([own, urls[0]], token=TOKEN)
        both.publish_records(name, {"a": "one", "b": "two"}, seal=seal)
        with pytest.raises(UsageError, match="give seal="):
            both.update(name, remove=["a"])
        both.update(name, {"c": "three"}, ["a"], seal=seal)
        assert both.records(name).lookup_many(["a", "b", "c"]) == {
            "b": ["two"],
            "c": ["three"],
        }
        assert not both.records(name).lookup_each(["b"])[0].unreadable

    with pytest.warns(blindsum.Notice, match="nobody can look keys up"):
        client.publish_records(name, ["a"], seal=seal)
    with pytest.raises(UnavailableError, match="has its seal key"):
        client.records(name).lookup("a")
