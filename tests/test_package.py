import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

import qiskit_wflo

ROOT = Path(__file__).parents[1]
# A package may import only those before it.
LAYERS = [
    "wind",
    "model",
    "encodings",
    "execution",
    "optimizers",
    "farm",
    "cases",
    "plots",
    "io",
    "study",
    "cli",
]


def test_the_readmes_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(example, {})
    assert re.search(r"power 47\d\d\..*\nLegal", capsys.readouterr().out)


@pytest.mark.parametrize("name", ["", ".wind", ".io", ".plots", ".study"])
def test_every_public_name_is_documented(name):
    module, manual = import_module(f"qiskit_wflo{name}"), (ROOT / "docs" / "api.rst").read_text()
    for public in module.__all__:
        assert getattr(module, public).__doc__
        assert re.search(rf":: {public}$", manual, re.MULTILINE)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    package = Path(qiskit_wflo.__file__).parent
    for path in (package / layer).rglob("*.py"):
        depth = len(path.relative_to(package).parts)
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ImportFrom) and node.level == depth and node.module:
                assert node.module.split(".")[0] not in LAYERS[LAYERS.index(layer) :], path
