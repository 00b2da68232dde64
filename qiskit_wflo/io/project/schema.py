"""The keys of a project file, as pydantic models. docs/project.md says what each key means."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from ..._project_keys import FileKeys, FilePath, InputKeys, Keys, Length, RuleKeys
from ...rules.depth import DepthKeys
from ...rules.ellipse import EllipseKeys

FORMAT_VERSION = 1
# The user chooses the keys of these tables, so a key "file" in them is not a path.
_FREE_FORM_TABLES = ("where", "losses")

# This lets a single table stand for a list of one table.
_ONE_OR_MANY = BeforeValidator(lambda value: [value] if isinstance(value, dict) else value)


class WindKeys(InputKeys):
    """The ``[wind]`` table."""

    height: float | None = None
    shear: float | None = None
    location: str | None = None
    roughness: float | None = None


class TurbineKeys(InputKeys):
    """One ``[[turbines]]`` table, or the ``turbine`` of some existing turbines."""

    name: str | None = None
    diameter: float | None = None
    hub_height: float | None = None
    air_density: float | None = None
    cut_out: float | None = None
    table: int | None = None
    price: float | None = None
    sound: float | list[float] | FileKeys | None = None


class BoundaryKeys(InputKeys):
    """The ``[boundary]`` table, which needs no file if a plant gives the boundary."""

    rotor_inside: bool = False


class SetbackKeys(FileKeys):
    """One ``[[keep_away]]`` table."""

    distance: Length


class ExistingKeys(FileKeys):
    """One ``[[existing]]`` table."""

    turbine: TurbineKeys | str | None = None
    own: bool = False


class WakeKeys(Keys):
    """The ``[wake]`` table."""

    model: (
        Literal["jensen", "gaussian", "published", "turbopark", "niayifar", "bastankhah"] | None
    ) = None
    turbulence: float | None = None
    expansion: float | None = None
    direction_step: float | None = None


class CostKeys(Keys):
    """The ``[costs]`` table, whose keys override those of any costs file that it names."""

    file: FilePath | None = None
    price: float | None = None
    discount_rate: float | None = None
    years: float | None = None
    turbine: float | None = None
    operation: float | None = None
    foundation: float | list[list[float]] | None = None
    cables: list[list[float]] | None = None


class ProjectKeys(Keys):
    """A whole project file, except for the tables that the rules define."""

    version: Literal[1] = 1
    name: str | None = None
    case: str | None = None
    grid: int | None = None
    plant: FilePath | None = None
    farm: int | str | None = None
    count: int | str | list[int] | None = None
    capacity_mw: float | None = None
    spacing: Length | EllipseKeys | None = None
    resolution: Length | None = None
    tolerance: float | None = None
    objective: Literal["energy", "npv", "lcoe"] | None = None
    losses: dict[str, float] | None = None
    substations: list[list[float]] = Field(default=[])
    crs: str | int | None = None
    geographic: bool | None = None
    decimal: Literal[".", ","] | None = None
    wake: WakeKeys = Field(default_factory=WakeKeys)
    wind: WindKeys = Field(default_factory=WindKeys)
    turbines: Annotated[list[TurbineKeys], _ONE_OR_MANY] = Field(default=[])
    boundary: BoundaryKeys | None = None
    exclude: Annotated[list[FileKeys], _ONE_OR_MANY] = Field(default=[])
    avoid: Annotated[list[FileKeys], _ONE_OR_MANY] = Field(default=[])
    keep_away: Annotated[list[SetbackKeys], _ONE_OR_MANY] = Field(default=[])
    existing: Annotated[list[ExistingKeys], _ONE_OR_MANY] = Field(default=[])
    costs: CostKeys | None = None
    depth: DepthKeys | None = None
    layout: InputKeys = Field(default_factory=InputKeys)

    @model_validator(mode="after")
    def _check_boundary_file(self) -> Self:
        if self.boundary is not None and self.boundary.file is None:
            describes_a_file = self.boundary.model_fields_set - {"file", "rotor_inside"}
            if describes_a_file or self.plant is None:
                raise ValueError("boundary, file: it is missing.")
        return self


def _rule_fields() -> dict[str, Any]:
    """Return the type and the default of each rule's table, by the table's key."""
    fields: dict[str, Any] = {}
    table: Any
    for table in RuleKeys.__subclasses__():
        key = table.heading.strip("[]")
        if table.heading.startswith("[["):
            fields[key] = Annotated[list[table], _ONE_OR_MANY], []
        elif table.heading:
            fields[key] = table | None, None
    return fields


# The model of a whole project file, including the table of every rule.
ProjectKeysWithRules = create_model("SchemaWithRules", __base__=ProjectKeys, **_rule_fields())


def file_references(keys: Any) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield each table among a project's nested keys that names a file, with the key that does."""
    items = keys.items() if isinstance(keys, dict) else enumerate(keys)
    for key, value in items:
        if key in ("file", "plant"):
            yield keys, key
        elif isinstance(value, dict | list) and key not in _FREE_FORM_TABLES:
            yield from file_references(value)
