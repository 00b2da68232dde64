"""The base classes that define and validate the TOML tables of a project file."""

from abc import abstractmethod
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator


def _relative_to_project(path: str, info: ValidationInfo) -> str:
    """Join a path to the project's folder, which is passed as the validation context."""
    full_path = (info.context or Path()) / Path(path).expanduser()
    if full_path.exists():
        return str(full_path)
    # The project may have been written on Windows.
    return str(Path(str(full_path).replace("\\", "/")))


FilePath = Annotated[str, AfterValidator(_relative_to_project)]
# A length is a number of metres, or a text in rotor diameters such as "4D".
Length = float | str
_CellValue = str | int | float | bool
_ColumnKey = str | int


class Keys(BaseModel):
    """A table of a project file, in which an unknown key is an error."""

    model_config = ConfigDict(
        frozen=True, strict=True, allow_inf_nan=False, defer_build=True, serialize_by_alias=True
    )

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            valid_keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in valid_keys:
                    raise ValueError(unknown_key_message(key, valid_keys))
        return table


class InputKeys(Keys):
    """A table that may name a data file, and that declares how the file is to be read.

    docs/project.md explains each key under "Saying what a file means".
    """

    file: FilePath | None = None
    layer: str | int | None = None
    columns: dict[str, _ColumnKey | list[_ColumnKey]] | None = None
    units: dict[str, str] | None = None
    where: dict[str, _CellValue | list[_CellValue]] | None = None
    crs: str | int | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    skip_incomplete: bool | None = None


class FileKeys(InputKeys):
    """A table that must name a data file."""

    file: FilePath


class RuleKeys(Keys):
    """The table of a rule. Every subclass that sets ``heading`` is part of the project file.

    Attributes:
        heading: The table's heading, such as ``"[rows]"``, or ``"[[noise]]"`` if it may repeat.
    """

    heading: ClassVar[str] = ""

    @abstractmethod
    def to_rule(self, files: Any) -> Any:
        """Build the rule. ``files`` is a ``ProjectInputs``, which reads any file it needs."""


def unknown_key_message(key: str, valid_keys: list[str]) -> str:
    """Return the error message for an unknown key, which suggests the nearest valid key."""
    (nearest,) = get_close_matches(key.lower(), valid_keys, 1, 0)
    return (
        f"the key {key!r} is unknown. Did you mean {nearest!r}? "
        f"The keys are {', '.join(valid_keys)}."
    )
