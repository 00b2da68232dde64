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
from qiskit_optimization.algorithms import OptimizationAlgorithm

from qiskit_wflo import load_case
from qiskit_wflo.cli import app

ROOT = Path(__file__).parents[1]


def released(part):
    """Each release's public names with their parameters, attributes or flags, as parameters."""
    return [
        pytest.param(name, words.split(), id=f"{path.stem}-{name}")
        for path in sorted((ROOT / "tests" / "data").glob("surface-v*.json"))
        for name, words in json.loads(path.read_text()).get(part, {}).items()
    ]


def public(name):
    module, _, path = name.partition(":")
    return attrgetter(path)(import_module(module))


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


@pytest.mark.parametrize(("name", "parameters"), released("names"))
def test_a_released_call_still_works(name, parameters):
    """A * marks a keyword-only parameter, and a = one with a default."""
    found = public(name)
    if not parameters:
        return
    signature = inspect.signature(found)
    by_place = [each.strip("=") for each in parameters if each[0] != "*"]
    assert list(signature.bind_partial(*by_place).arguments) == by_place
    for given in (parameters, [each for each in parameters if each[-1] != "="]):
        signature.bind(**dict.fromkeys(each.strip("*=") for each in given))


@pytest.mark.parametrize(("name", "attributes"), released("attributes"))
def test_a_released_attribute_is_still_there(name, attributes):
    found = load_case("alltwalis") if name.endswith("WindFarmLayout") else public(name)
    set_when_built = found.__init__.__code__.co_names
    fields = getattr(found, "__dataclass_fields__", ())
    assert set(attributes) <= {*dir(found), *set_when_built, *fields}


@pytest.mark.parametrize(("name", "flags"), released("flags"))
def test_a_released_flag_still_works(name, flags):
    group = typer.main.get_command(app)
    parameters = group.commands.get(name, group).params
    assert set(flags) <= {flag for each in parameters for flag in each.opts + each.secondary_opts}


@pytest.mark.parametrize("name", ["SQOEOptimizer", "PCEOptimizer", "AnnealingOptimizer"])
def test_an_optimizer_shows_only_what_the_manual_lists(name):
    kind = public(f"qiskit_wflo:{name}")
    shown = {each for each in dir(kind()) if each[0] != "_"} - {*dir(OptimizationAlgorithm)}
    assert shown <= {"estimate_usage", *inspect.signature(kind).parameters}


def test_a_cache_from_an_earlier_version_is_compiled_over(tmp_path):
    (tmp_path / "hot.py").write_text(
        "from qiskit_wflo._compiled import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"
    )
    command = [sys.executable, "-c", "import hot; print(hot.twice(21))"]
    subprocess.run(command, cwd=tmp_path, check=True)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(pickle.dumps(numba.__version__, -1) + b"cqiskit_wflo.gone\nModel\n.")
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "42\n"
