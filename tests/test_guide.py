"""Each recipe of the contributor's guide is followed to the letter, on a copy of the package."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
GUIDE = (ROOT / "docs" / "contributing.md").read_text()
RECIPES = dict(re.findall(r"^### ([^\n]+)\n(.*?)(?=^##+ )", GUIDE, re.MULTILINE | re.DOTALL))
# A block is a file if the sentence before it ends in "create `path`:" or "append to `path`:".
BLOCK = re.compile(r"(?:(create|append to) `([^`]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL | re.I)


def run_python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def follow(recipe, folder):
    """Write the recipe's files and run its examples. Return how many were run."""
    for part in ("qiskit_wflo", "tests/data"):
        shutil.copytree(ROOT / part, folder / part)
    runs = 0
    for action, path, language, text in BLOCK.findall(RECIPES[recipe]):
        if action:
            with (folder / path).open("w" if action.lower() == "create" else "a") as file:
                file.write(text)
        elif language == "python":
            run_python(folder, "-c", text)
            runs += 1
        else:
            for session in text.split("$ qiskit-wflo ")[1:]:
                command, *expected = session.splitlines()
                output = run_python(folder, "-m", "qiskit_wflo", *shlex.split(command))
                assert all(line in output for line in expected), output
                runs += 1
    return runs


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["A cost", "A wake model", "A reader", "An encoding"])
def test_a_recipe_works_as_it_is_written(recipe, tmp_path):
    assert follow(recipe, tmp_path) >= 1


@pytest.mark.slow
def test_a_new_rule_takes_one_file_and_one_line_and_reaches_every_output(tmp_path):
    assert follow("A rule", tmp_path) == 2
    review = tmp_path / "review"
    header, first, _ = (review / "view.csv").read_text().splitlines()
    assert header == "house,x,y,angle" and first.startswith("Mill farm,400.0,300.0,")
    table = json.loads((review / "result.json").read_text())["layout"]["results"]["view"]
    assert table["margins"] == [pytest.approx(25 - row["angle"]) for row in table["rows"]]
    report = (review / "report.html").read_text()
    assert "The view from each house" in report and "It is broken" in report
    assert "It binds" not in report
