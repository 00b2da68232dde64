"""Reading YAML safely, with limits on windIO's ``!include``, and looking up nested keys."""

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
from .context import ReadContext, file_name_in_errors
from .decoding import check_size
from .formats import YAML_SUFFIXES, file_suffix, yaml_format_hint
from .netcdf import open_netcdf

_MAX_BYTES = 20_000_000
_MAX_INCLUDES = 64
_MAX_VALUES = 10_000_000

# A cache of the last document that was parsed, with the digest of each of its files. One file may
# serve as a layout, a plant and a turbine, and parsing it takes seconds.
_last_parsed: dict[tuple[Any, ...], tuple[dict[str, Any], dict[Path, bytes]]] = {}


def read_yaml(context: ReadContext, *, list_as: str | None = None) -> dict[str, Any]:
    """Read a YAML mapping, with its includes filled in. No tag can run code.

    If ``list_as`` is given, a file that is a list is returned as the value of that key.
    """
    cache_key = (context.path.absolute(), list_as, context.declared("encoding"))
    document, digests = _last_parsed.get(cache_key, ({}, {}))
    if not digests or any(_digest(path) != digest for path, digest in digests.items()):
        included: list[Path] = []
        document = _load(context, context.path, (), included)
        if list_as and isinstance(document, list):
            document = {list_as: document}
        if not isinstance(document, dict):
            raise ValueError("the file does not hold a YAML mapping.")
        _check_expanded_size(document)
        digests = {path.absolute(): _digest(path) for path in (context.path, *included)}
        _last_parsed.clear()
        _last_parsed[cache_key] = document, digests
    context.add_paths(*digests)
    return document


def file_and_includes(path: Path) -> list[Path]:
    """Return a file and all that it includes. A malformed file is left for its reader to refuse."""
    context = ReadContext(path, {})
    if file_suffix(path) in YAML_SUFFIXES:
        with suppress(ValueError, OSError, RecursionError):
            read_yaml(context, list_as="wind_farm")
    return [path, *context.source.paths[1:]]


def _digest(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
    return b""


def get_required(document: Any, *keys: str) -> Any:
    """Return the value under nested keys, or raise an error that names the missing key."""
    for depth, key in enumerate(keys):
        if not isinstance(document, dict) or document.get(key) is None:
            raise ValueError(f"{'.'.join(keys[: depth + 1])} is missing.")
        document = document[key]
    return document


def get_optional(document: Any, *keys: str) -> Any:
    """Return the value under nested keys, or ``None`` if any of the keys is missing."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def get_section(document: dict[str, Any], key: str, *outer_keys: str) -> Any:
    """Return a section of a windIO plant, which is nested under some or none of ``outer_keys``.

    The depth varies, because a user may give the whole plant or the file of just one part.
    """
    parent = document
    for outer_key in outer_keys:
        parent = get_optional(parent, outer_key) or parent
    if get_optional(parent, key) is None:
        raise ValueError(f"{key} is missing.{yaml_format_hint(document)}")
    return parent[key]


def get_numbers(document: Any, *keys: str) -> Floats:
    """Return the list of finite numbers under nested keys."""
    return finite_array(get_required(document, *keys), ".".join(keys))


def get_number(document: Any, *keys: str) -> float:
    """Return the single finite number under nested keys."""
    values = get_numbers(document, *keys)
    if len(values) != 1:
        raise ValueError(f"{'.'.join(keys)} must be one number.")
    return float(values[0])


def get_points(document: Any) -> Floats:
    """Return an array of shape (points, 2) from a mapping with the lists ``x`` and ``y``."""
    x = get_numbers(document, "x")
    y = get_numbers(document, "y")
    if len(x) != len(y):
        raise ValueError(f"there are {len(x)} values of x, but {len(y)} of y.")
    return np.column_stack([x, y])


class _SizeLimitedConstructor(SafeConstructor):
    """A constructor that refuses a document whose aliases would expand too far."""

    def construct_document(self, node: Any) -> Any:
        """Count the nodes first, because merge keys expand while the document is built."""
        _check_expanded_size(node)
        return super().construct_document(node)


def _load(context: ReadContext, path: Path, parents: tuple[Path, ...], included: list[Path]) -> Any:
    """Parse one file, which ``parents`` include, and append its own includes to ``included``."""

    def include(_: Any, node: Any) -> Any:
        target = path.parent / str(node.value).replace("\\", "/")
        line = f"line {node.start_mark.line + 1}"
        included.append(target)
        if len(included) > _MAX_INCLUDES:
            raise ValueError(f"{line}: there are more than {_MAX_INCLUDES} includes.")
        if target.resolve() in (*parents, path.resolve()):
            raise ValueError(f"{line}: {node.value} is included in a circle.")
        if not target.is_file() or target.suffix.lower() not in (".yaml", ".yml", ".nc"):
            raise ValueError(
                f"{line}: the include {node.value} is not a YAML or NetCDF file that exists."
            )
        with file_name_in_errors(target):
            if target.suffix.lower() == ".nc":
                return netcdf_to_windio(target)
            return _load(context, target, (*parents, path.resolve()), included)

    # Constructors are registered on the class, and windIO registers its own, so each file gets a
    # new class.
    constructor: Any = type("Constructor", (_SizeLimitedConstructor,), {})
    constructor.add_constructor("!include", include)
    constructor.add_constructor("tag:yaml.org,2002:seq", SafeConstructor.construct_yaml_seq)
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = constructor
    try:
        return yaml.load(context.read_text(path, limit=_MAX_BYTES))
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        prefix = f"line {mark.line + 1}: " if mark else ""
        raise ValueError(
            f"{prefix}the YAML is malformed: {getattr(error, 'problem', error)}."
        ) from None


def netcdf_to_windio(path: Path) -> Any:
    """Read a NetCDF file as the mapping that windIO makes of it."""
    import windIO

    with open_netcdf(path) as dataset:
        check_size(dataset.nbytes)
    # windIO reads NetCDF only as an include of a named YAML stream.
    stream = io.StringIO("!include '" + path.name.replace("'", "''") + "'")
    stream.name = str(path)
    return windIO.load_yaml(stream)


def _check_expanded_size(document: Any) -> None:
    if _expanded_size(document, {}) > _MAX_VALUES:
        raise ValueError(f"its aliases expand to more than {_MAX_VALUES:,} values.")


def _expanded_size(value: Any, size_by_id: dict[int, int]) -> int:
    """Count the values that a node or a value holds once all of its aliases are expanded."""
    if isinstance(value, Node):
        value = value.value
    if not isinstance(value, dict | list | tuple):
        return 1
    if id(value) not in size_by_id:
        # A value that contains itself meets this placeholder, and so exceeds the limit.
        size_by_id[id(value)] = _MAX_VALUES + 1
        children = value.values() if isinstance(value, dict) else value
        size_by_id[id(value)] = 1 + sum(_expanded_size(child, size_by_id) for child in children)
    return size_by_id[id(value)]
