"""A project: what a farm is made of, and what its files mean."""

import os
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...application import WindFarmLayout
from ..economics.costs import read_toml
from ..text.sources import naming, path_and_part
from ..text.yaml_files import with_includes
from .farms import farm_of
from .inputs import Inputs
from .schema import VERSION, Schema, SchemaWithRules, holders_of_files
from .writing import toml_text


@dataclass(frozen=True)
class Project:
    """What :func:`read_project` gives.

    Args:
        keys: Those of a project file, with paths from the current folder.

    Raises:
        ValueError: If a key is unknown, or its value is of the wrong kind.
    """

    keys: dict[str, Any]

    def __post_init__(self) -> None:
        object.__setattr__(self, "keys", checked(self.keys).model_dump(exclude_defaults=True))

    @property
    def paths(self) -> list[Path]:
        """Every file that it names, and every file that one of those includes."""
        named = [path_and_part(holder[key])[0] for holder, key in holders_of_files(self.keys)]
        return [path for file in named for path in with_includes(file)]

    def to_farm(self, **options: Any) -> WindFarmLayout:
        """Read the files, and build the farm.

        Args:
            **options: Keywords of :meth:`WindFarmLayout.from_boundary`, which override the file.
                Any ``rules`` are added to its own.

        Raises:
            ValueError: If a file is refused. The message shows the keys that would settle it.
        """
        return farm_of(Inputs(checked(self.keys)), options)

    def to_toml(self, folder: str | PathLike[str] = ".") -> str:
        """The text of a project file that is to stand in ``folder``."""
        keys = checked(self.keys).model_dump(exclude_defaults=True)
        return toml_text(keys, Path(os.path.realpath(folder)))


def read_project(path: str | PathLike[str]) -> Project:
    """Read a project file. The files that it names are read by :meth:`Project.to_farm`.

    Raises:
        ValueError: If it is malformed, has an unknown key, or is from a later release.
    """
    with naming(path := Path(path)):
        keys = read_toml(path)
        if isinstance(version := keys.get("version"), int) and version > VERSION:
            raise ValueError(f"format version {version} is from a later release.")
        return Project(checked(keys, path.parent).model_dump(exclude_defaults=True))


def checked(keys: dict[str, Any], folder: Path | None = None) -> Schema:
    """The keys, or an error that names the first wrong one. Their paths start from ``folder``."""
    try:
        return SchemaWithRules.model_validate(keys, context=folder)
    except ValidationError as error:
        # Of a union's members, the one that got furthest into a table is what was meant.
        first, *others = error.errors()
        inside = [each for each in others if each["loc"][:1] == first["loc"][:1]]
        if isinstance(first["input"], dict) and first["type"].endswith("_type"):
            first = next(
                (
                    each
                    for each in inside
                    if not each["type"].endswith("_type") or each["input"] is not first["input"]
                ),
                first,
            )
        # A union reports each of its members, under a name that is no key.
        place, value = list[str](), keys
        for step in first["loc"]:
            if isinstance(value, list) and isinstance(step, int):
                place, value = [*place, f"number {step + 1}"], value[step]
            elif (
                isinstance(value, dict)
                and (step in value or first["type"] == "missing")
                and str(step).islower()
            ):
                place, value = [*place, str(step)], value.get(step)  # type: ignore[arg-type,assignment]
        if first["type"] == "value_error":
            reason = str(first["ctx"]["error"])
        elif first["type"] == "missing":
            reason = "it is missing."
        else:
            same = [each for each in (first, *others) if each["input"] is first["input"]]
            kinds = dict.fromkeys(each["msg"].removeprefix("Input should be ") for each in same)
            reason = (
                f"{first['input']!r:.60} should be {' or '.join(kinds).replace('a valid', 'a')}."
            )
        raise ValueError(": ".join([", ".join(place), reason][not place :])) from None
