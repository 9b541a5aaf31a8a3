"""Searches a folder of text by meaning, and no replica learns the question or the results.

Each passage is a row of a table, with a series for each dimension of its embedding. The question's
embedding is the secret weights, so a row's sum is the passage's likeness to the question. The text
of the best rows then comes from one padded lookup.

    pip install numpy onnxruntime 'tokenizers>=1' huggingface_hub
    export BLINDSUM_REPLICAS=http://127.0.0.1:7401,http://127.0.0.1:7402 BLINDSUM_TOKEN=...
    python search.py publish notes ~/notes
    python search.py ask notes
"""

import argparse
import os
import re
import sys
from pathlib import Path

import blindsum
import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from tokenizers import Tokenizer, Truncation

MODEL = "Xenova/all-MiniLM-L6-v2"
RESULTS = 5
# Sums are exact, so fewer digits keep them in range. Six barely move a likeness between -1 and 1.
PLACES = 6


def embed(texts: list[str]) -> NDArray[np.float64]:
    """A vector of length 1 for each text: the mean of the vectors of its tokens."""
    settings = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    settings.padding = None
    settings.truncation = Truncation(max_length=256)
    tokenizer = settings.compile()
    model = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"))
    vectors = []
    for text in texts:
        ids = np.array([tokenizer.encode(text).ids], dtype=np.int64)
        inputs = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
        mean = model.run(None, inputs)[0][0].mean(axis=0, dtype=np.float64)
        vectors.append(mean / np.linalg.norm(mean))
    return np.array(vectors).round(PLACES)


def read_passages(folder: Path) -> list[dict[str, str]]:
    """The paragraphs of the text files, in pieces of up to 150 words. Short ones are left out."""
    passages = []
    for path in sorted(folder.rglob("*")):
        file = path.relative_to(folder)
        is_hidden = any(part.startswith(".") for part in file.parts)
        if is_hidden or path.suffix not in (".txt", ".md", ".rst") or not path.is_file():
            continue
        for paragraph in re.split(r"\n\s*\n", path.read_text("utf-8", errors="replace")):
            words = paragraph.split()
            for start in range(0, len(words) if len(words) >= 8 else 0, 150):
                passages.append({"file": str(file), "text": " ".join(words[start : start + 150])})
    return passages


def publish(client: blindsum.Client, name: str, folder: Path) -> None:
    passages = read_passages(folder)
    if not passages:
        sys.exit(f"{folder} has no paragraphs; give a folder of .txt, .md or .rst files")
    vectors = embed([passage["text"] for passage in passages])
    client.publish_records(f"{name}-text", dict(enumerate(passages)))
    client.publish_table(f"{name}-vectors", vectors)
    print(f"published {len(passages)} passages", file=sys.stderr)


def ask(client: blindsum.Client, name: str, question: str) -> None:
    weights = embed([question])[0]
    vectors = client.table(f"{name}-vectors")
    texts = client.records(f"{name}-text")
    # Unverified, a replica could lift a passage of its choice into the results.
    best = vectors.sum(weights, top=RESULTS, verify=True)
    found = texts.lookup_many(best, pad_to=RESULTS)

    for row, [passage] in found.items():
        lines = [f"{best[row]:.3f}  {passage['file']}", f"       {passage['text']}"]
        # The text is the publisher's, and must not steer the terminal.
        print(*("".join(filter(str.isprintable, line)) for line in lines), sep="\n")
    reports = [report for report in (vectors.last_report, texts.last_report) if report]
    moved = sum(cost.setup_bytes + cost.sent_bytes + cost.received_bytes for cost in reports)
    whole = sum(cost.dataset_bytes for cost in reports)
    print(f"moved {moved:,} bytes; the vectors and the text are {whole:,}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description="Private search by meaning.")
    parser.add_argument("action", choices=["publish", "ask"])
    parser.add_argument("name", help="the start of the names of its two datasets")
    parser.add_argument("folder", nargs="?", type=Path, help="the text to publish")
    arguments = parser.parse_args()
    if (arguments.action == "publish") != (arguments.folder is not None):
        parser.error("give publish a folder, and give ask its question on standard input")
    try:
        replicas = os.environ.get("BLINDSUM_REPLICAS", "").split(",")
        client = blindsum.Client(replicas, token=os.environ.get("BLINDSUM_TOKEN"))
        if arguments.action == "publish":
            publish(client, arguments.name, arguments.folder)
        else:
            # Not an argument, which the shell's history would keep.
            ask(client, arguments.name, input("Question: " if sys.stdin.isatty() else ""))
    except blindsum.Error as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
