"""The keys of a project file. docs/project.md says what each means."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from ..._project_keys import File, FileKeys, InputKeys, Keys, Length, RuleKeys
from ...rules.depth import DepthKeys
from ...rules.ellipse import EllipseKeys

VERSION = 1
# The keys of these tables are the user's own words, so one named "file" is no path.
_TABLES_OF_USERS_NAMES = "where", "losses"

# A lone table stands for a list of one.
Several = BeforeValidator(lambda given: [given] if isinstance(given, dict) else given)


class Wind(InputKeys):
    height: float | None = None
    shear: float | None = None
    location: str | None = None
    roughness: float | None = None


class TurbineType(InputKeys):
    name: str | None = None
    diameter: float | None = None
    hub_height: float | None = None
    air_density: float | None = None
    cut_out: float | None = None
    table: int | None = None
    price: float | None = None
    sound: float | list[float] | FileKeys | None = None


class KeepAway(FileKeys):
    distance: Length


class Existing(FileKeys):
    turbine: TurbineType | str | None = None
    own: bool = False


class Wake(Keys):
    model: (
        Literal["jensen", "gaussian", "published", "turbopark", "niayifar", "bastankhah"] | None
    ) = None
    turbulence: float | None = None
    expansion: float | None = None
    direction_step: float | None = None


class Prices(Keys):
    """A file of costs, with any of its keys replaced, or the keys alone."""

    file: File | None = None
    price: float | None = None
    discount_rate: float | None = None
    years: float | None = None
    turbine: float | None = None
    operation: float | None = None
    foundation: float | list[list[float]] | None = None
    cables: list[list[float]] | None = None


class Schema(Keys):
    """The whole file, but for the tables that the rules define."""

    version: Literal[1] = 1
    name: str | None = None
    case: str | None = None
    grid: int | None = None
    plant: File | None = None
    farm: int | str | None = None
    count: int | str | list[int] | None = None
    capacity_mw: float | None = None
    spacing: Length | EllipseKeys | None = None
    resolution: Length | None = None
    objective: Literal["energy", "npv", "lcoe"] | None = None
    losses: dict[str, float] | None = None
    substations: list[list[float]] = Field(default=[])
    crs: str | int | None = None
    geographic: bool | None = None
    decimal: Literal[".", ","] | None = None
    wake: Wake = Field(default_factory=Wake)
    wind: Wind = Field(default_factory=Wind)
    turbines: Annotated[list[TurbineType], Several] = Field(default=[])
    boundary: FileKeys | None = None
    exclude: Annotated[list[FileKeys], Several] = Field(default=[])
    avoid: Annotated[list[FileKeys], Several] = Field(default=[])
    keep_away: Annotated[list[KeepAway], Several] = Field(default=[])
    existing: Annotated[list[Existing], Several] = Field(default=[])
    costs: Prices | None = None
    depth: DepthKeys | None = None
    layout: InputKeys = Field(default_factory=InputKeys)


def _tables_of_rules() -> dict[str, Any]:
    """The type and the default of each rule's table, by its key."""
    fields: dict[str, Any] = {}
    table: Any
    for table in RuleKeys.__subclasses__():
        if table.heading.startswith("[["):
            fields[table.heading.strip("[]")] = Annotated[list[table], Several], []
        elif table.heading:
            fields[table.heading.strip("[]")] = table | None, None
    return fields


SchemaWithRules = create_model("SchemaWithRules", __base__=Schema, **_tables_of_rules())


def holders_of_files(document: Any) -> Iterator[tuple[dict[str, Any], str]]:
    """Each table of a project's keys that names a file, with the key that does."""
    for key, value in document.items() if isinstance(document, dict) else enumerate(document):
        if key in ("file", "plant"):
            yield document, key
        elif isinstance(value, dict | list) and key not in _TABLES_OF_USERS_NAMES:
            yield from holders_of_files(value)
