import inspect
import pickle
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numba
import pytest
from qiskit_optimization.algorithms import OptimizationAlgorithm

import qiskit_wflo

ROOT = Path(__file__).parents[1]


def test_the_readmes_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(example, {})
    assert re.search(r"power 47\d\d\..*\nLegal", capsys.readouterr().out)


@pytest.mark.parametrize(
    "name", ["", ".land", ".wind", ".economics", ".rules", ".io", ".plots", ".study"]
)
def test_every_public_name_is_documented(name):
    module, manual = import_module(f"qiskit_wflo{name}"), (ROOT / "docs" / "api.rst").read_text()
    for each in module.__all__:
        assert getattr(module, each).__doc__
        assert re.search(rf":: {each}$", manual, re.MULTILINE)


@pytest.mark.parametrize("name", ["SQOEOptimizer", "PCEOptimizer", "AnnealingOptimizer"])
def test_an_optimizer_shows_only_what_the_manual_lists(name):
    kind = getattr(qiskit_wflo, name)
    shown = {each for each in dir(kind()) if each[0] != "_"} - {*dir(OptimizationAlgorithm)}
    assert shown <= {"estimate_usage", *inspect.signature(kind).parameters}


@pytest.mark.slow
def test_a_cache_from_an_earlier_version_is_compiled_over(tmp_path):
    (tmp_path / "hot.py").write_text(
        "from qiskit_wflo._compiled import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"
    )
    command = [sys.executable, "-c", "import hot; print(hot.twice(21))"]
    subprocess.run(command, cwd=tmp_path, check=True)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(pickle.dumps(numba.__version__, -1) + b"cqiskit_wflo.gone\nModel\n.")
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "42\n"
