"""The base classes of the tables in a project file."""

from abc import abstractmethod
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator


def _relative_to_project(path: str, info: ValidationInfo) -> str:
    # A project may have been written on Windows.
    given = (info.context or Path()) / Path(path).expanduser()
    return str(given if given.exists() else Path(str(given).replace("\\", "/")))


File = Annotated[str, AfterValidator(_relative_to_project)]
Length = float | str
_Cell = str | int | float | bool
_Column = str | int


class Keys(BaseModel):
    """A table, in which an unknown key is an error."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        known = [*cls.model_fields]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise ValueError(unknown_key(key, known))
        return given


class InputKeys(Keys):
    """A table that may name a file, and that says what the file means."""

    file: File | None = None
    layer: str | int | None = None
    columns: dict[str, _Column | list[_Column]] | None = None
    units: dict[str, str] | None = None
    where: dict[str, _Cell | list[_Cell]] | None = None
    crs: str | int | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    skip_incomplete: bool | None = None


class FileKeys(InputKeys):
    """A table that must name a file."""

    file: File


class RuleKeys(Keys):
    """The table of a rule. Every subclass that sets ``heading`` is part of the project file.

    Attributes:
        heading: The table's heading, such as ``"[rows]"``, or ``"[[noise]]"`` if it may repeat.
    """

    heading: ClassVar[str] = ""

    @abstractmethod
    def to_rule(self, files: Any) -> Any:
        """Build the rule. ``files`` is the project's ``Inputs``, which reads any file for it."""


def unknown_key(key: str, known: list[str]) -> str:
    """Write a sentence that names the nearest known key."""
    (nearest,) = get_close_matches(key.lower(), known, 1, 0)
    return f"the key {key!r} is unknown. Did you mean {nearest!r}? The keys are {', '.join(known)}."
