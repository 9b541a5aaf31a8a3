import os

import blindsum
import pytest


def test_a_folder_has_the_commands_version_and_comes_back_whole(client, command, name, tmp_path):
    folder = tmp_path / "tiles"
    (folder / "städte").mkdir(parents=True)
    large = os.urandom(3_000_000)
    (folder / "städte" / "köln").write_bytes(large)
    (folder / "small").write_bytes(b"small")
    (folder / ".env").write_bytes(b"secret")

    with pytest.warns(blindsum.Notice, match=r"skipped .*\.env"):
        published = client.publish(name, folder)
    assert published.version == command("publish", name, folder, "--dry-run")
    assert (published.files, published.bytes) == (2, 3_000_005)

    tiles = client.dataset(name)
    assert tiles.files() == {"small": 5, "städte/köln": 3_000_000}
    assert tiles.get("small") == b"small"
    tiles.get_to("städte/köln", tmp_path / "fetched")
    assert (tmp_path / "fetched").read_bytes() == large
    assert tiles.last_report.received_bytes > 3_000_000

    small_ones = client.dataset(name, up_to=100)
    assert small_ones.get("small") == b"small"
    assert small_ones.last_report.received_bytes < 1000
    assert client.publish(name, folder, hidden=True).files == 3


def test_a_handle_keeps_the_version_of_its_first_use(client, name):
    old = client.publish(name, {"a": b"old", "b": b""}).version
    used = client.dataset(name)
    unused = client.dataset(name)
    assert used.version() == old
    client.publish(name, {"a": b"new", "b": b""})
    assert used.get("a") == b"old"
    assert unused.get("a") == b"new"
    assert client.dataset(name, at=old).get("a") == b"old"
