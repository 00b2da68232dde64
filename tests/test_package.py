import inspect
import json
import pickle
import re
import subprocess
import sys
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import numba
import pytest
import typer

from qiskit_wflo.cli import app

ROOT = Path(__file__).parents[1]
# Every public name with its parameters, and every flag, of release 0.1. A * is keyword-only.
RELEASED = json.loads((ROOT / "tests" / "data" / "surface-v1.json").read_text())


def test_the_readmes_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(example, {})
    assert re.search(r"power 47\d\d\..*\nLegal", capsys.readouterr().out)


@pytest.mark.parametrize("name", ["", ".wind", ".economics", ".io", ".plots", ".study"])
def test_every_public_name_is_documented(name):
    module, manual = import_module(f"qiskit_wflo{name}"), (ROOT / "docs" / "api.rst").read_text()
    for public in module.__all__:
        assert getattr(module, public).__doc__
        assert re.search(rf":: {public}$", manual, re.MULTILINE)


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_call_still_works(name):
    module, _, path = name.partition(":")
    found, released = attrgetter(path)(import_module(module)), RELEASED["names"][name].split()
    if not released:
        return
    signature = inspect.signature(found)
    by_place = [each.strip("=") for each in released if each[0] != "*"]
    assert list(signature.bind_partial(*by_place).arguments) == by_place
    for given in (released, [each for each in released if each[-1] != "="]):
        signature.bind(**dict.fromkeys(each.strip("*=") for each in given))


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_a_released_flag_still_works(name):
    group = typer.main.get_command(app)
    parameters = group.commands.get(name, group).params
    flags = {flag for each in parameters for flag in each.opts + each.secondary_opts}
    assert set(RELEASED["flags"][name].split()) <= flags


def test_a_cache_from_an_earlier_version_is_compiled_over(tmp_path):
    (tmp_path / "hot.py").write_text(
        "from qiskit_wflo._compiled import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"
    )
    command = [sys.executable, "-c", "import hot; print(hot.twice(21))"]
    subprocess.run(command, cwd=tmp_path, check=True)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(pickle.dumps(numba.__version__, -1) + b"cqiskit_wflo.gone\nModel\n.")
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "42\n"
