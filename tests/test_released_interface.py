"""Every name, keyword, attribute, flag and project key of each release must keep working.

``tests/data/surface-v*.json`` list them, one file for each release.
"""

import dataclasses
import inspect
import json
from functools import cache
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest
import typer

import qiskit_wflo
from qiskit_wflo.cli import app
from qiskit_wflo.io.project.schema import ProjectKeysWithRules
from tests.problems import max_cut

SURFACES = sorted((Path(__file__).parent / "data").glob("surface-v*.json"))
# Classes whose attributes are set by their constructors are checked on a real object.
EXAMPLES = {
    "AnnealingOptimizer": qiskit_wflo.AnnealingOptimizer,
    "EncodedResult": lambda: qiskit_wflo.SQOEOptimizer(steps=1).solve(max_cut(4, 2, 0)),
    "GurobiBaseline": qiskit_wflo.GurobiBaseline,
    "GurobiResult": lambda: qiskit_wflo.GurobiBaseline().solve(max_cut(4, 2, 0)),
    "HeuristicResult": lambda: qiskit_wflo.AnnealingOptimizer(steps=1).solve(max_cut(4, 2, 0)),
    "NoLegalLayoutError": lambda: qiskit_wflo.NoLegalLayoutError("message"),
    "PCEOptimizer": qiskit_wflo.PCEOptimizer,
    "SolveInterruptedError": lambda: qiskit_wflo.SolveInterruptedError("message"),
    "SQOEOptimizer": qiskit_wflo.SQOEOptimizer,
    "WindFarmLayout": lambda: qiskit_wflo.load_case("alltwalis"),
    "WindRose": lambda: qiskit_wflo.wind.WindRose([0], [8], [1]),
}


def released(part):
    """The entries of one part of every release's list, as test parameters."""
    return [
        pytest.param(name, words.split(), id=f"{path.stem}-{name}")
        for path in SURFACES
        for name, words in json.loads(path.read_text()).get(part, {}).items()
    ]


def public(name):
    module, _, path = name.partition(":")
    return attrgetter(path)(import_module(module))


@pytest.mark.parametrize(("name", "parameters"), released("names"))
def test_a_released_call_still_fits_the_signature(name, parameters):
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
    owner = public(name)
    if owner.__name__ in EXAMPLES:
        present = dir(EXAMPLES[owner.__name__]())
    elif dataclasses.is_dataclass(owner):
        present = [*dir(owner), *(field.name for field in dataclasses.fields(owner))]
    else:
        present = [*dir(owner), *inspect.get_annotations(owner)]
    assert set(attributes) <= set(present)


@pytest.mark.parametrize(("name", "flags"), released("flags"))
def test_a_released_flag_still_works(name, flags):
    group = typer.main.get_command(app)
    parameters = (group.commands[name] if name else group).params
    assert set(flags) <= {flag for each in parameters for flag in each.opts + each.secondary_opts}


@cache
def project_schema():
    return ProjectKeysWithRules.model_json_schema()


def keys_of_table(node):
    """The keys of a table in the project file's JSON schema, each with its own schema."""
    if "$ref" in node:
        node = project_schema()["$defs"][node["$ref"].rpartition("/")[2]]
    keys = dict(node.get("properties", {}))
    for option in node.get("anyOf", []):
        keys |= keys_of_table(option)
    if "items" in node:
        keys |= keys_of_table(node["items"])
    return keys


@pytest.mark.parametrize(("table", "keys"), released("project_keys"))
def test_a_released_key_of_the_project_file_is_still_known(table, keys):
    known = keys_of_table(project_schema())
    for name in filter(None, table.split(".")):
        known = keys_of_table(known[name])
    assert set(keys) <= set(known)
