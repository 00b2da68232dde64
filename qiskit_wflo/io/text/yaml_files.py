"""Reading YAML safely, with windIO's ``!include`` kept within limits."""

import hashlib
import io
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.nodes import Node

from ..._arrays import Floats, finite_array
from .decoding import check_size
from .formats import YAML_TYPES, file_type, foreign_yaml
from .netcdf import opened_netcdf
from .sources import Reading, naming

_MAX_BYTES = 20_000_000
_MAX_INCLUDES = 64
_MAX_VALUES = 10_000_000

# The last document, with the digests of its files. One file may serve as a layout, a plant and a
# turbine, and parsing it takes seconds.
_last_parsed: dict[tuple[Any, ...], tuple[dict[str, Any], dict[Path, bytes]]] = {}


def read_yaml(read: Reading, *, list_as: str | None = None) -> dict[str, Any]:
    """Read a YAML mapping, with its includes filled in. No tag can run code.

    A file that is a list is put under the key ``list_as``, if there is one.
    """
    key = read.path.absolute(), list_as, read.declared("encoding")
    document, digests = _last_parsed.get(key, ({}, {}))
    if not digests or any(_digest(path) != digest for path, digest in digests.items()):
        document = _load(read, read.path, (), included := list[Path]())
        if list_as and isinstance(document, list):
            document = {list_as: document}
        if not isinstance(document, dict):
            raise ValueError("the file does not hold a YAML mapping.")
        _check_size(document)
        digests = {path.absolute(): _digest(path) for path in (read.path, *included)}
        _last_parsed.clear()
        _last_parsed[key] = document, digests
    read.opened(*digests)
    return document


def with_includes(path: Path) -> list[Path]:
    """List a file with all that it includes. A malformed one is left for its reader to refuse."""
    read = Reading(path, {})
    if file_type(path) in YAML_TYPES:
        with suppress(ValueError, OSError, RecursionError):
            read_yaml(read, list_as="wind_farm")
    return [path, *read.source.paths[1:]]


def _digest(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
    return b""


def entry(document: Any, *keys: str) -> Any:
    """The value under nested keys, or an error that names the missing one."""
    for depth, key in enumerate(keys):
        if not isinstance(document, dict) or document.get(key) is None:
            raise ValueError(f"{'.'.join(keys[: depth + 1])} is missing.")
        document = document[key]
    return document


def part(document: dict[str, Any], key: str, *outer: str) -> Any:
    """A part of a windIO plant, from its own file or from within any of the ``outer`` keys."""
    inner = document
    for name in outer:
        inner = optional(inner, name) or inner
    if optional(inner, key) is None:
        raise ValueError(f"{key} is missing.{foreign_yaml(document)}")
    return inner[key]


def optional(document: Any, *keys: str) -> Any:
    """The value under nested keys, or ``None``."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def numbers(document: Any, *keys: str) -> Floats:
    """The list of numbers under nested keys."""
    return finite_array(entry(document, *keys), ".".join(keys))


def number(document: Any, *keys: str) -> float:
    """The one number under nested keys."""
    values = numbers(document, *keys)
    if len(values) != 1:
        raise ValueError(f"{'.'.join(keys)} must be one number.")
    return float(values[0])


def points(document: Any) -> Floats:
    """Rows of x and y, from a mapping with a list of each."""
    x, y = numbers(document, "x"), numbers(document, "y")
    if len(x) != len(y):
        raise ValueError(f"there are {len(x)} values of x, but {len(y)} of y.")
    return np.column_stack([x, y])


class _Bounded(SafeConstructor):
    """Merge keys expand while a document is built, so its nodes are counted first."""

    def construct_document(self, node: Any) -> Any:
        _check_size(node)
        return super().construct_document(node)


def _load(read: Reading, path: Path, parents: tuple[Path, ...], included: list[Path]) -> Any:
    def include(_: Any, node: Any) -> Any:
        target = path.parent / str(node.value).replace("\\", "/")
        place = f"line {node.start_mark.line + 1}"
        included.append(target)
        if len(included) > _MAX_INCLUDES:
            raise ValueError(f"{place}: there are more than {_MAX_INCLUDES} includes.")
        if target.resolve() in (*parents, path.resolve()):
            raise ValueError(f"{place}: {node.value} is included in a circle.")
        if not target.is_file() or target.suffix.lower() not in (".yaml", ".yml", ".nc"):
            raise ValueError(
                f"{place}: the include {node.value} is not a YAML or NetCDF file that exists."
            )
        with naming(target):
            if target.suffix.lower() == ".nc":
                return netcdf_as_yaml(target)
            return _load(read, target, (*parents, path.resolve()), included)

    # A class of its own, since constructors are registered on the class, and windIO adds its own.
    constructor: Any = type("Constructor", (_Bounded,), {})
    constructor.add_constructor("!include", include)
    constructor.add_constructor("tag:yaml.org,2002:seq", SafeConstructor.construct_yaml_seq)
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = constructor
    try:
        return yaml.load(read.text(path, limit=_MAX_BYTES))
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        raise ValueError(
            f"{place}the YAML is malformed: {getattr(error, 'problem', error)}."
        ) from None


def netcdf_as_yaml(path: Path) -> Any:
    """A NetCDF file as the mapping that windIO makes of it."""
    import windIO

    with opened_netcdf(path) as dataset:
        check_size(dataset.nbytes)
    # windIO reads NetCDF only as the include of some named YAML stream.
    stream = io.StringIO("!include '" + path.name.replace("'", "''") + "'")
    stream.name = str(path)
    return windIO.load_yaml(stream)


def _check_size(document: Any) -> None:
    if _expanded_size(document, {}) > _MAX_VALUES:
        raise ValueError(f"its aliases expand to more than {_MAX_VALUES:,} values.")


def _expanded_size(value: Any, known: dict[int, int]) -> int:
    value = value.value if isinstance(value, Node) else value
    if not isinstance(value, dict | list | tuple):
        return 1
    if id(value) not in known:
        known[id(value)] = _MAX_VALUES + 1  # What a value that holds itself comes to.
        children = value.values() if isinstance(value, dict) else value
        known[id(value)] = 1 + sum(_expanded_size(child, known) for child in children)
    return known[id(value)]
