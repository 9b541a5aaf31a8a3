"""Fetch a file privately from two replicas, with the JSON API and the standard library.

    python3 examples/get.py URL URL DATASET FILE > OUTPUT

One replica gets random bits, one for each file. The other gets the same bits with the wanted
file's bit flipped. Each answers with the XOR of the files whose bits are set, so the XOR of the
two answers is the file. The standard library has no BLAKE3, so this does not check the result.
"""

import base64
import ipaddress
import json
import secrets
import sys
import urllib.error
import urllib.parse
import urllib.request
from typing import Any

# Only these handlers: a proxy or a redirect could bring both queries to one party.
OPENER = urllib.request.OpenerDirector()
OPENER.add_handler(urllib.request.HTTPHandler())
OPENER.add_handler(urllib.request.HTTPSHandler())


def call(url: str, query: dict[str, Any] | None = None) -> Any:
    """GET, or POST a query, and return the JSON reply."""
    body = None if query is None else json.dumps(query).encode()
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
    with OPENER.open(request, timeout=60) as response:
        reply = json.load(response)
        if response.status != 200:
            sys.exit(f"{url}: {reply['detail']!r}")
        return reply


def is_protected(url: str) -> bool:
    """Whether traffic to this address is hidden from the network."""
    parts = urllib.parse.urlsplit(url)
    if parts.scheme == "https" or parts.hostname == "localhost":
        return True
    try:
        return ipaddress.ip_address(parts.hostname or "").is_loopback
    except ValueError:
        return False


def get(replicas: list[str], dataset: str, name: str) -> bytes:
    """Return the file `name`, without either replica learning which it was."""
    if not all(map(is_protected, replicas)):
        sys.exit("an eavesdropper would see both queries; use https")
    if len({call(f"{url}/info")["replica"] for url in replicas}) != 2:
        sys.exit("both addresses are one replica; give two different ones")
    newest = {call(f"{url}/datasets/{dataset}")["versions"][0]["version"] for url in replicas}
    if len(newest) != 1:
        sys.exit("the replicas' newest versions differ; run `blindsum sync`")
    version = newest.pop()
    manifest, other = (call(f"{url}/datasets/{dataset}/versions/{version}") for url in replicas)
    if manifest != other:
        sys.exit("the replicas' manifests differ; one of them is at fault")
    names = [file["name"] for file in manifest["files"]]
    # A name that is not listed is fetched like the first, since silence would give it away.
    index = names.index(name) if name in names else 0

    # Walk every window, even past the end of this file, or its length would show.
    padded, window = manifest["padded_length"], manifest["window_length"]
    answers: list[list[bytes]] = [[], []]
    for offset in range(0, padded, window):
        length = min(window, padded - offset)
        bits = [secrets.randbits(1) for _ in names]
        flipped = [bit ^ (place == index) for place, bit in enumerate(bits)]
        for url, share, parts in zip(replicas, (bits, flipped), answers, strict=True):
            # In gf2 every coefficient has one digit, so the query needs no padding.
            query = {
                "dataset": dataset,
                "version": version,
                "field": "gf2",
                "offset": offset,
                "length": length,
                "layers": 1,
                "rows": [[{"layer": 0, "coefficients": share}]],
            }
            parts.append(base64.b64decode(call(f"{url}/answer", query)["rows"][0]))
            if len(parts[-1]) != length:
                sys.exit(f"{url} sent an answer of the wrong length; tell its operator")

    if name not in names:
        sys.exit(f"there is no file {name!r}; see `blindsum ls {dataset}`")
    # Decode only now: zeros are quicker than data, and the pace of the queries would show it.
    first, second = (int.from_bytes(b"".join(parts)) for parts in answers)
    return (first ^ second).to_bytes(padded)[: manifest["files"][index]["size"]]


def main() -> None:
    """Write the file that the arguments name to standard output."""
    if len(sys.argv) != 5:
        sys.exit("usage: get.py URL URL DATASET FILE > OUTPUT")
    *replicas, dataset, name = sys.argv[1:]
    try:
        sys.stdout.buffer.write(get([url.rstrip("/") for url in replicas], dataset, name))
    except urllib.error.URLError as error:
        sys.exit(f"cannot reach a replica ({error.reason}); check the addresses")


if __name__ == "__main__":
    main()
