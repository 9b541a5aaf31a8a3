"""Clients generated from both OpenAPI descriptions work. `scripts/check-openapi` runs this."""

import base64
import importlib
import io
import json
import os
import pkgutil
import ssl
import subprocess
from pathlib import Path

import gateway_client
import pytest
import replica_client
from gateway_client.api.reading import compute_sum, get_file, lookup, lookup_many
from gateway_client.models import Keys, Sum, SumWeights
from replica_client.api.default import answer, download, offer, outline, put_file
from replica_client.models import JsonQuery, Run
from replica_client.types import File

GENERATED = Path(os.environ["GENERATED"])
CONTENT = bytes(range(256)) * 1000


@pytest.fixture
def gateway():
    return gateway_client.Client(os.environ["GATEWAY_URL"], httpx_args={"trust_env": False})


@pytest.fixture
def replica():
    return replica_client.AuthenticatedClient(
        os.environ["REPLICA_URL"],
        token=os.environ["BLINDSUM_TOKEN"],
        verify_ssl=ssl.create_default_context(cafile=GENERATED / "b-ca.pem"),
        httpx_args={"trust_env": False},
    )


def publish(dataset, path, *flags):
    subprocess.run([os.environ["BLINDSUM_BINARY"], "publish", dataset, path, *flags], check=True)


@pytest.mark.parametrize("package", [gateway_client, replica_client])
def test_every_module_imports_and_every_route_has_one(package):
    names = [
        found.name for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    modules = [importlib.import_module(name) for name in names]
    generated = [module.__name__ for module in modules if hasattr(module, "sync_detailed")]
    paths = json.loads((GENERATED / f"{package.__name__}.json").read_text())["paths"]
    described = [operation["operationId"] for item in paths.values() for operation in item.values()]
    assert sorted(name.rsplit(".", 1)[1].rstrip("_") for name in generated) == sorted(described)


def test_keys_are_looked_up_through_the_gateway(gateway, tmp_path):
    (tmp_path / "list.csv").write_text("key,city,region\n1201,Hoboken,NJ\na/b?c é,Paris,FR\n")
    publish("places", tmp_path / "list.csv", "--records", "--header", "yes")
    hit = lookup.sync("places", "a/b?c é", client=gateway)
    assert hit.found is True
    assert [value.to_dict() for value in hit.values] == [{"city": "Paris", "region": "FR"}]

    (tmp_path / "list.txt").write_text("1201|New Jersey\n1202|Washington D.C.\n")
    publish("texts", tmp_path / "list.txt", "--records")
    results = lookup_many.sync("texts", client=gateway, body=Keys(["1201", "9999"])).results
    assert [(one.found, one.values) for one in results] == [(True, ["New Jersey"]), (False, [])]

    (tmp_path / "networks.txt").write_text("10.0.0.0/8\n")
    publish("networks", tmp_path / "networks.txt", "--key-type", "ip")
    keys = Keys(["10.1.2.3", "11.0.0.1", "ten"])
    hit, miss, invalid = lookup_many.sync("networks", client=gateway, body=keys).results
    assert (hit.rule, miss.rule) == ("10.0.0.0/8", None)
    assert invalid.error and invalid.found is gateway_client.types.UNSET
    assert lookup.sync("absent", "1201", client=gateway).code == "unknown-dataset"


def test_a_file_is_fetched_through_the_gateway(gateway, tmp_path):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/north tile").write_bytes(CONTENT)
    (tmp_path / "other").write_text("other")
    publish("atlas", tmp_path)
    assert get_file.sync("atlas", "maps/north tile", client=gateway).payload.read() == CONTENT
    assert get_file.sync("atlas", "south", client=gateway).code == "unknown-file"


def test_a_sum_is_computed_through_the_gateway(gateway, tmp_path):
    (tmp_path / "prices.csv").write_text("date,AAPL,MSFT\nMonday,250.10,410.25\nTuesday,251.30,\n")
    publish("prices", tmp_path / "prices.csv")
    weights = SumWeights.from_dict({"AAPL": "0.6", "MSFT": "0.4"})
    rows = compute_sum.sync("prices", client=gateway, body=Sum(weights)).rows
    assert [(row.label, row.values) for row in rows] == [
        ("Monday", ["314.16"]),
        ("Tuesday", [None]),
    ]


def test_a_replica_takes_bytes_answers_a_query_and_names_what_it_lacks(replica):
    changed = put_file.sync("raw", "file", client=replica, body=File(io.BytesIO(CONTENT)))
    assert download.sync("raw", "file", client=replica).payload.read() == CONTENT

    row = [{"layer": 0, "coefficients": [1]}]
    query = {"dataset": "raw", "version": changed.version, "field": "gf2", "layers": 1}
    rows = answer.sync(client=replica, body=JsonQuery.from_dict({**query, "rows": [row]})).rows
    assert base64.b64decode(rows[0]) == CONTENT

    unheld = outline.sync("raw", changed.version, client=replica)
    unheld.version = "1" * 64
    unheld.manifest = ["2" * 64]
    assert offer.sync("raw", client=replica, body=unheld).missing == [Run(start=0, end=1)]
