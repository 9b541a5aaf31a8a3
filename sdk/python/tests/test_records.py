import json
import tracemalloc

import blindsum
import numpy as np
import pandas as pd
import pytest
from blindsum import DataError, UsageError


def test_a_dict_is_looked_up_as_the_command_does(client, command, name):
    client.publish_records(name, {"1201": "New Jersey", 1212: ["Manhattan", "Bronx"], "é": ""})
    records = client.records(name)
    assert records.lookup("1201") == ["New Jersey"]
    assert records.lookup("9") is None

    keys = ["1212", "9", " 1201 ", "e\u0301"]
    results = json.loads(command("lookup", name, *keys, "--json"))["results"]
    expected = {
        key: result["values"] for key, result in zip(keys, results, strict=True) if result["found"]
    }
    assert len(expected) == 3
    assert records.lookup_many(iter(keys), pad_to=10) == expected
    assert records.last_report.functions == 10
    assert records.lookup_many(np.array([1212, 7])) == {1212: ["Manhattan", "Bronx"]}


def test_a_member_of_a_plain_list_has_no_values(client, name):
    client.publish_records(name, (f"{number}.example" for number in range(25_000)))
    blocked = client.records(name)
    assert blocked.lookup("24999.example") == []
    assert "0.example" in blocked
    assert "25000.example" not in blocked


def test_a_frame_a_dict_and_a_file_of_the_same_records_are_one_version(client, name, tmp_path):
    path = tmp_path / "airports.csv"
    path.write_text("name,code,runways\nTegel,TXL,2\n,XXX,0\n")
    frame = pd.DataFrame({"name": ["Tegel", None], "code": ["TXL", "XXX"], "runways": [2, 0]})
    mapping = {"TXL": {"name": "Tegel", "runways": 2}, "XXX": {"runways": 0, "name": None}}
    versions = {
        client.publish_records(name, path, key="code").version,
        client.publish_records(name, frame, key="code").version,
        client.publish_records(name, mapping).version,
    }
    assert len(versions) == 1
    assert client.records(name).lookup("TXL") == [{"name": "Tegel", "runways": "2"}]

    client.publish_records(name, frame, key="code", value="name")
    assert client.records(name).lookup("TXL") == ["Tegel"]
    client.publish_records(name, frame, key="code", no_value=True)
    assert client.records(name).lookup("TXL") == []


def test_keywords_are_the_commands_flags(client, command, name, tmp_path):
    path = tmp_path / "list.txt"
    path.write_text("a title\n% a remark\n1;Ads.Example\n2;b.example\n")
    flags = "--key 2 --no-value --separator ; --comment % --skip-rows 1 --ignore-case --salt s"
    expected = command("publish", name, path, "--dry-run", "--buckets", "4", *flags.split())
    with pytest.warns(blindsum.Notice, match="comment"):
        published = client.publish_records(
            name,
            path,
            key=2,
            no_value=True,
            separator=";",
            comment="%",
            skip_rows=1,
            ignore_case=True,
            salt="s",
            buckets=4,
        )
    assert published.version == expected
    assert "ADS.example" in client.records(name)


def test_the_values_of_a_folder_are_bytes(client, name, tmp_path):
    (tmp_path / "text").write_bytes(b"text")
    (tmp_path / "binary").write_bytes(b"\xff\x00")
    client.publish_records(name, tmp_path)
    found = client.records(name).lookup_many(["text", "binary"])
    assert found == {"text": [b"text"], "binary": [b"\xff\x00"]}


def test_a_miss_in_the_other_case_is_pointed_out_at_the_callers_line(client, name):
    client.publish_records(name, ["ABC", "DEF"])
    with pytest.warns(blindsum.Notice, match="upper case") as caught:
        assert client.records(name).lookup("abc") is None
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("records", "keywords", "error", "remedy"),
    [
        ({1201.0: "a"}, {}, UsageError, "text or an integer"),
        ({"a": b"bytes"}, {}, DataError, "decode it"),
        ({"a": ("x", "y")}, {}, DataError, "as text"),
        ({"a": []}, {}, DataError, "plain list"),
        ({"a": {"x": 1}, "b": {"y": 1}}, {}, DataError, "other columns"),
        ({"a": "x", "b": {"y": 1}}, {}, DataError, "other columns"),
        ([], {}, DataError, "at least one"),
        ([""], {}, DataError, "leave that record out"),
        (["a"], {"lines": True}, UsageError, "leave it out"),
        (["a"], {"ignorecase": True}, UsageError, "did you mean ignore_case="),
        (["a"], {"buckets": 3}, UsageError, "power of two"),
        (pd.Series(["a"]), {}, UsageError, "to_dict"),
        (pd.DataFrame({"a": ["x"]}), {}, UsageError, "give key="),
        (pd.DataFrame({"a": ["x", None]}), {"key": "a"}, UsageError, "text or an integer"),
    ],
)
def test_records_that_could_be_misread_are_refused(client, name, records, keywords, error, remedy):
    with pytest.raises(error, match=remedy):
        client.publish_records(name, records, **keywords)


def test_one_key_is_not_taken_for_a_list_of_letters(client):
    with pytest.raises(UsageError, match="use lookup"):
        client.records("any").lookup_many("abc")


def test_any_collection_is_a_list_of_columns_and_an_empty_one_is_refused(client, name, tmp_path):
    path = tmp_path / "people.tsv"
    path.write_text("id\tcity\tsecret\n7\tOslo\tx\n")
    frame = pd.read_csv(path, sep="\t")
    for source, keywords in [(path, {"separator": "tab"}), (frame, {})]:
        for columns in [{"city"}, frame.columns[1:2], iter(["city"])]:
            client.publish_records(name, source, key="id", value=columns, **keywords)
            assert client.records(name).lookup("7") == ["Oslo"]
        with pytest.raises(UsageError, match="names no column"):
            client.publish_records(name, source, key="id", value=[])


@pytest.mark.filterwarnings("ignore:this lookup moves")
def test_membership_decodes_no_value(client, name):
    with pytest.warns(blindsum.Notice, match="longest bucket"):
        client.publish_records(name, {"heavy": "x" * 4_000_000})
    records = client.records(name)
    tracemalloc.start()
    assert "heavy" in records
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1_000_000


def test_rules_cover_their_keys_and_a_key_of_another_type_is_no_miss(client, name):
    client.publish_records(
        name, {"ads.example": "ads"}, key_type="domain", cover=True, levels=[1, 2]
    )
    records = client.records(name)
    assert records.lookup("https://www.ADS.example/") == ["ads"]
    with pytest.raises(UsageError, match="not a domain name"):
        assert "a b" in records
    hit, miss, invalid = records.lookup_each(["x.ads.example", "example", "a b"])
    assert (hit.found, hit.rule, hit.values) == (True, "||ads.example^", ["ads"])
    assert (miss.found, invalid.found) == (False, None)
    assert "not a domain name" in invalid.error and "ads" not in repr(hit)

    client.update(name, {"news.example": "news"}, ["ads.example"], key_type="domain", cover=True)
    assert list(client.records(name).lookup_many(["ads.example", "a.news.example"])) == [
        "a.news.example"
    ]
