import os
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import TOKEN
from huggingface_hub import hf_hub_download

EXAMPLE = Path(__file__).parents[1] / "examples" / "search.py"
NOTES = {
    "kitchen.txt": "Knead the dough well, let it rise overnight, and bake it in a very hot oven.",
    "garage.md": "Loosen the nuts, jack up the car, and swap the flat tyre for the spare wheel.",
    "sky.txt": "Jupiter has dozens of moons, and the four largest show in a small telescope.",
    ".private.txt": "Making bread at home is how I make bread at home, and nobody may know.",
}


def test_the_example_finds_a_passage_by_its_meaning(urls, name, tmp_path):
    try:
        hf_hub_download("Xenova/all-MiniLM-L6-v2", "onnx/model.onnx")
    except OSError as error:
        pytest.skip(f"this machine cannot download the model: {error}")
    for file, text in NOTES.items():
        (tmp_path / file).write_text(text)
    environment = {**os.environ, "BLINDSUM_REPLICAS": ",".join(urls), "BLINDSUM_TOKEN": TOKEN}

    def run(*arguments, question=""):
        command = [sys.executable, EXAMPLE, *arguments]
        done = subprocess.run(
            command, env=environment, input=question, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    run("publish", name, tmp_path)
    results = run("ask", name, question="How do I make bread?").splitlines()
    assert results[0].endswith("kitchen.txt")
    assert results[1].strip() == NOTES["kitchen.txt"]
    assert len(results) == 6


def test_the_manuals_program_prints_what_its_comments_say(urls):
    page = (Path(__file__).parents[3] / "docs" / "python.md").read_text()
    program = page.split("```python\n")[1].split("```")[0]
    environment = {**os.environ, "BLINDSUM_REPLICAS": ",".join(urls), "BLINDSUM_TOKEN": TOKEN}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    promised = [line.split("  # ")[1] for line in program.splitlines() if "  # " in line]
    assert len(promised) == 4
    assert printed.splitlines()[:4] == promised
