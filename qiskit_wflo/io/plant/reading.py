"""A whole windIO plant."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from ..._arrays import Floats
from ...farm.wind_farm import WindFarmLayout
from ...wind import Area, GaussianWake, JensenWake, Turbine, WindRose
from ..text.decoding import naming, note
from ..text.yaml_files import entry, number, optional, read_yaml
from .windio import windio_area, windio_positions, windio_rose, windio_turbine


@dataclass(frozen=True, eq=False)
class Plant:
    """What a windIO wind energy system holds.

    Attributes:
        positions: The file's own layout, in metres.
        wake: The built-in model that is nearest to the one that the file names.
        spacing: The file's minimum spacing in metres, if it has one.
    """

    name: str
    rose: WindRose
    turbine: Turbine
    boundary: Area
    excluded: tuple[Area, ...]
    positions: Floats
    wake: GaussianWake | JensenWake
    spacing: float | None

    def to_farm(self, **options: Any) -> WindFarmLayout:
        """The farm, with as many turbines as the file's layout has.

        Args:
            **options: Keywords of :meth:`WindFarmLayout.from_boundary`, which override the file.
        """
        own: dict[str, Any] = {
            "count": len(self.positions),
            "wake": self.wake,
            "excluded": self.excluded,
        }
        own |= {"name": self.name} | ({"spacing": self.spacing} if self.spacing else {})
        return WindFarmLayout.from_boundary(self.boundary, self.rose, self.turbine, **own | options)


def read_plant(
    path: str | PathLike[str], *, height: float | None = None, air_density: float | None = None
) -> Plant:
    """Read a windIO wind energy system with its includes, and check it against windIO's schema.

    Args:
        path: The YAML file.
        height: Which height to use, in metres, if the wind is given at several.
        air_density: In kg/m³, for a turbine that has only a C_p curve. The default is 1.225.

    Raises:
        ValueError: If a part is missing or malformed.
    """
    path = Path(path)
    with naming(path):
        document = read_yaml(path)
        rules = optional(document, "optimisation", "constraints")
        boundary = windio_area(entry(document, "site", "boundaries"))
        if parcels := optional(rules, "area_constraints", "parcels"):
            boundary = Area(boundary.geometry.intersection(windio_area(parcels).geometry).buffer(0))
        exclusions = (
            optional(document, "site", "exclusions"),
            optional(rules, "area_constraints", "exclusion_zones"),
        )
        plant = Plant(
            name=str(document.get("name") or path.stem),
            boundary=boundary,
            excluded=tuple(windio_area(each) for each in exclusions if each),
            rose=windio_rose(path, document, height),
            turbine=windio_turbine(path, entry(document, "wind_farm"), air_density),
            positions=windio_positions(path, document),
            wake=_wake(path, optional(document, "attributes", "analysis", "wind_deficit_model")),
            spacing=_spacing(path, optional(rules, "minimum_spacing")),
        )
    _check_schema(path, document)
    return plant


def _spacing(path: Path, rule: Any) -> float | None:
    if optional(rule, "major_axis"):
        note(path, "its spacing is an ellipse, whose major axis is kept in every direction.")
        return number(rule, "major_axis")
    return number(rule, "radius") if rule else None


def _wake(path: Path, model: Any) -> GaussianWake | JensenWake:
    name = str(optional(model, "name") or "")
    if not name:
        return JensenWake()
    kind = JensenWake if name.lower() == "jensen" else GaussianWake
    given = optional(model, "wake_expansion_coefficient")
    constant = optional(given, "k_a") and not optional(given, "k_b")
    wake = kind(expansion=number(given, "k_a")) if constant else kind()
    note(path, f"its wake model {name} is taken as {wake}. Choose another with wake= (--wake).")
    return wake


def _check_schema(path: Path, document: dict[str, Any]) -> None:
    """All that we need has been read, so a departure from the schema is only worth a note."""
    import jsonschema
    import windIO

    # The schema's two kinds of minimum spacing overlap, so that it accepts neither.
    checked = {key: value for key, value in document.items() if key != "optimisation"}
    try:
        windIO.validate(checked, "plant/wind_energy_system", restrictive=False)
    except jsonschema.ValidationError as error:
        note(path, "it departs from windIO's schema. " + " ".join(str(error).split())[:300])
