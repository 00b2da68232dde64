"""The public project class, which says what a farm is made of and how its files are to be read."""

import os
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...application import WindFarmLayout
from ..text.context import file_name_in_errors, split_path_and_layer
from ..text.toml_files import read_toml
from ..text.yaml_files import file_and_includes
from .farms import build_farm
from .inputs import ProjectInputs
from .schema import FORMAT_VERSION, ProjectKeys, ProjectKeysWithRules, file_references
from .writing import project_toml


@dataclass(frozen=True)
class Project:
    """The validated keys of a project file, from which a farm can be built.

    :func:`read_project` makes a project from a file. No data file is read until :meth:`to_farm`.

    Args:
        keys: The keys and tables of a project file, as nested dictionaries and lists. Relative
            paths start from the current folder.

    Raises:
        ValueError: If a key is unknown or missing, or its value is of the wrong type.
    """

    keys: dict[str, Any]

    def __post_init__(self) -> None:
        object.__setattr__(self, "keys", validate_keys(self.keys).model_dump(exclude_defaults=True))

    @property
    def paths(self) -> list[Path]:
        """Every file that the project names, and every file that one of those includes."""
        files = [split_path_and_layer(table[key])[0] for table, key in file_references(self.keys)]
        return [path for file in files for path in file_and_includes(file)]

    def to_farm(self, **options: Any) -> WindFarmLayout:
        """Read the project's files, and build its layout problem.

        Args:
            **options: Keyword arguments of :meth:`WindFarmLayout.from_boundary`, such as ``count``
                or ``spacing``, which override the project. Any ``rules`` are added to the
                project's own.

        Returns:
            The farm, ready to be solved or to score a layout.

        Raises:
            ValueError: If a needed input is missing, or a file is malformed or ambiguous. For an
                ambiguous file, the message shows the keys that would resolve it.
            OSError: If a file cannot be opened.
        """
        return build_farm(ProjectInputs(validate_keys(self.keys)), options)

    def to_toml(self, folder: str | PathLike[str] = ".") -> str:
        """Format the project as the text of a project file.

        Args:
            folder: The folder in which the text is to be saved. Paths are written relative to it.

        Returns:
            TOML text that :func:`read_project` reads back.
        """
        keys = validate_keys(self.keys).model_dump(exclude_defaults=True)
        return project_toml(keys, Path(os.path.realpath(folder)))


def read_project(path: str | PathLike[str]) -> Project:
    r"""Read and validate a project file.

    Args:
        path: The TOML file. The paths in it start from its own folder.

    Returns:
        The project. The data files that it names are read later, by :meth:`Project.to_farm`.

    Raises:
        ValueError: If the file is not TOML, has an unknown key or a value of the wrong type, or is
            from a later release.
        OSError: If the file cannot be opened.

    Example:
        >>> from pathlib import Path
        >>> from qiskit_wflo.io import read_project
        >>> files = {
        ...     "wind.csv": "direction,speed,frequency\n270,10,1\n",
        ...     "turbine.csv": "speed,power [kW],ct\n3,0,0.8\n12,3000,0.7\n25,3000,0.1\n",
        ...     "lease.csv": "x,y\n0,0\n1000,0\n1000,1000\n0,1000\n",
        ...     "project.toml": '''
        ...         count = 4
        ...         spacing = "4D"
        ...         wind = { file = "wind.csv" }
        ...         turbines = [{ file = "turbine.csv", diameter = 120 }]
        ...         boundary = { file = "lease.csv" }
        ...     ''',
        ... }
        >>> for name, text in files.items():
        ...     _ = Path(name).write_text(text)
        >>> farm = read_project("project.toml").to_farm()
        >>> print(f"{farm.name}: turbines at least {farm.spacing:.0f} m apart")
        lease: turbines at least 480 m apart
    """
    path = Path(path)
    with file_name_in_errors(path):
        keys = read_toml(path)
        version = keys.get("version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ValueError(f"format version {version} is from a later release.")
        return Project(validate_keys(keys, path.parent).model_dump(exclude_defaults=True))


def validate_keys(keys: dict[str, Any], folder: Path | None = None) -> ProjectKeys:
    """Validate a project's keys, whose relative paths start from ``folder``.

    Raises:
        ValueError: If any key is wrong. The message names the first one.
    """
    try:
        return ProjectKeysWithRules.model_validate(keys, context=folder)
    except ValidationError as error:
        failures = error.errors()
        failure = _most_specific_failure(failures)
        location = _describe_location(failure, keys)
        reason = _describe_reason(failure, failures)
        raise ValueError(f"{location}: {reason}" if location else reason) from None


def _most_specific_failure(failures: list[Any]) -> Any:
    """Pick the one of pydantic's errors to report.

    A value that may have several types fails once for each type. If the value is a table, the user
    meant the type whose validation got inside that table.
    """
    first, *others = failures
    if not (isinstance(first["input"], dict) and first["type"].endswith("_type")):
        return first
    for other in others:
        is_same_key = other["loc"][:1] == first["loc"][:1]
        got_inside = not other["type"].endswith("_type") or other["input"] is not first["input"]
        if is_same_key and got_inside:
            return other
    return first


def _describe_location(failure: Any, keys: dict[str, Any]) -> str:
    """Describe where a failure is, as in ``keep_away, number 1, distance``."""
    parts = []
    value: Any = keys
    # pydantic's path also has the names of a union's types, which are no keys and are skipped.
    for step in failure["loc"]:
        if isinstance(value, list) and isinstance(step, int):
            parts.append(f"number {step + 1}")
            value = value[step]
        elif isinstance(value, dict):
            is_key = str(step).islower() and (step in value or failure["type"] == "missing")
            if is_key:
                parts.append(str(step))
                value = value.get(step)
    return ", ".join(parts)


def _describe_reason(failure: Any, failures: list[Any]) -> str:
    """Describe what is wrong. For a value of the wrong type, list all the types it could have."""
    if failure["type"] == "value_error":
        return str(failure["ctx"]["error"])
    if failure["type"] == "missing":
        return "it is missing."
    of_same_value = [
        other for other in (failure, *failures[1:]) if other["input"] is failure["input"]
    ]
    types = dict.fromkeys(other["msg"].removeprefix("Input should be ") for other in of_same_value)
    return f"{failure['input']!r:.60} should be {' or '.join(types).replace('a valid', 'a')}."
