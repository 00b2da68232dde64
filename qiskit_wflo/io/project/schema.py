"""The keys of a project file. docs/project.md says what each means."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from ..text.sources import Meaning, unknown_key

VERSION = 1


def _from_the_project(path: str, info: ValidationInfo) -> str:
    # A project may have been written on Windows.
    given = (info.context or Path()) / Path(path).expanduser()
    return str(given if given.exists() else Path(str(given).replace("\\", "/")))


File = Annotated[str, AfterValidator(_from_the_project)]
Length = float | str
Cell = str | int | float | bool
Column = str | int
# A lone table stands for a list of one.
Several = BeforeValidator(lambda given: [given] if isinstance(given, dict) else given)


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


class Input(Keys):
    """A table that names a file, or that adds to a plant's."""

    file: File | None = None
    layer: str | int | None = None
    columns: dict[str, Column | list[Column]] | None = None
    units: dict[str, str] | None = None
    where: dict[str, Cell | list[Cell]] | None = None
    crs: str | int | None = None
    decimal: Literal[".", ","] | None = None

    @property
    def meaning(self) -> Meaning:
        """As a reader takes it."""
        keys: Any = {key: getattr(self, key) for key in ("layer", "columns", "units", "where")}
        return keys | {"own_crs": self.crs and str(self.crs)}


class Named(Input):
    """One that must name its file."""

    file: File


class Wind(Input):
    height: float | None = None
    shear: float | None = None
    location: str | None = None
    roughness: float | None = None


class TurbineType(Input):
    name: str | None = None
    diameter: float | None = None
    hub_height: float | None = None
    air_density: float | None = None
    cut_out: float | None = None
    table: int | None = None
    price: float | None = None
    sound: float | list[float] | Named | None = None


class KeepAway(Named):
    distance: Length


class Existing(Named):
    turbine: TurbineType | str | None = None
    own: bool = False


class Noise(Named):
    limit: float | str
    model: Literal["iso", "german"] = "iso"
    ground: float | None = None
    height: float | None = None
    margin: float = 0.0


class Oval(Keys):
    along: Length
    across: Length
    bearing: float | None = None


class Lanes(Keys):
    lane: Length
    bearings: list[float] | None = None


class Seabed(Input):
    max: float | None = None


class Terrain(Named):
    max_slope: float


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
    """The whole file."""

    version: Literal[1] = 1
    name: str | None = None
    case: str | None = None
    grid: int | None = None
    plant: File | None = None
    farm: int | str | None = None
    count: int | str | list[int] | None = None
    capacity_mw: float | None = None
    spacing: Length | Oval | None = None
    resolution: Length | None = None
    objective: Literal["energy", "npv", "lcoe"] | None = None
    losses: dict[str, float] | None = None
    substations: list[list[float]] = []
    crs: str | int | None = None
    geographic: bool | None = None
    decimal: Literal[".", ","] | None = None
    wake: Wake = Field(default_factory=Wake)
    wind: Wind = Field(default_factory=Wind)
    turbines: Annotated[list[TurbineType], Several] = []
    boundary: Named | None = None
    exclude: Annotated[list[Named], Several] = []
    avoid: Annotated[list[Named], Several] = []
    keep_away: Annotated[list[KeepAway], Several] = []
    existing: Annotated[list[Existing], Several] = []
    costs: Prices | None = None
    depth: Seabed | None = None
    terrain: Terrain | None = None
    noise: Annotated[list[Noise], Several] = []
    rows: Lanes | None = None
    layout: Input = Field(default_factory=Input)


def holders_of_files(document: Any) -> Iterator[tuple[dict[str, Any], str]]:
    """Each table of a project's keys that names a file, with the key that does."""
    for key, value in document.items() if isinstance(document, dict) else enumerate(document):
        if key in ("file", "plant"):
            yield document, key
        elif isinstance(value, dict | list) and key != "where":
            yield from holders_of_files(value)
