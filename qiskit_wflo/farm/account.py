"""An account of what a farm was made from, as JSON values."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from .._source import Source
from ..economics.routing import can_route
from ..land.systems import system_title
from ..land.zones import Land
from ..wind import Turbine

if TYPE_CHECKING:
    from .wind_farm import WindFarmLayout

_RATINGS = "rated_power", "diameter", "hub_height", "cut_in", "cut_out", "air_density"
_SAMPLE = 2000


def account_of(farm: "WindFarmLayout", more: list[Source]) -> dict[str, Any]:
    """Each input, with every warning about it. ``more`` are the sources that the farm keeps."""
    land = farm.land
    sources = [farm.rose.source, farm.turbine.source]
    sources += [] if land is None else [land.source, *(zone.source for zone in land.zones)]
    sources += [each.source for each in (farm.costs, farm.depth) if each is not None] + more
    return {
        "wind": _wind(farm),
        "turbine": _turbine(farm.turbine),
        "land": None if land is None else _land(land),
        "existing": _existing(farm, more),
        "costs": _costs(farm),
        "depth": _depth(farm),
        "warnings": list(dict.fromkeys(each for source in sources for each in source.warnings)),
    }


def economic_notes(farm: "WindFarmLayout") -> Source:
    """What has to be assumed about the economics, and what of them is unused.

    Raises:
        ValueError: If a layout could not be valued.
    """
    costs, notes = farm.costs, Source()
    if costs is not None and farm.turbine.power_curve is None:
        raise ValueError("Costs need a turbine with a power curve.")
    if costs is not None and costs.needs_depth and farm.depth is None:
        raise ValueError(
            f"The foundations of {costs.source.file or 'the costs'} are priced by depth. Give "
            "depth= (--depth), or one number for the foundation."
        )
    if farm.depth is not None and not (costs and costs.needs_depth):
        notes = notes.warned(
            "the depth changes nothing without foundations priced by depth (--costs)."
        )
    if not (costs and costs.cables):
        if farm.substations is not None:
            notes = notes.warned(
                "the substation changes no value without cables in the costs (--costs)."
            )
        return notes
    if farm.substations is None:
        notes = notes.warned(
            "the substation is placed amid the turbines. Give it with --substation X,Y."
        )
    if not can_route():
        notes = notes.warned(
            "the cables are a spanning tree, whose length is only a lower bound. To route them, "
            "install the extra: qiskit-wflo[cables]."
        )
    return notes


def _wind(farm: "WindFarmLayout") -> dict[str, Any]:
    rose = farm.rose
    account = {"file": rose.source.file, **rose.source.facts, "mean_speed": rose.mean_speed}
    if rose.field is not None:
        sites = farm.yields.sites
        means = np.multiply(*rose.field.climates(sites[:: len(sites) // _SAMPLE + 1])).sum(
            axis=(1, 2)
        )
        if (means := means[np.isfinite(means)]).size:
            account["mean_speed"] = float(means.mean())
            account["mean_speeds"] = [float(means.min()), float(means.max())]
    return account


def _turbine(turbine: Turbine) -> dict[str, Any]:
    ratings = {name: getattr(turbine, name) for name in _RATINGS}
    named = {"file": turbine.source.file, "name": turbine.name}
    return named | {name: value and float(value) for name, value in ratings.items()}


def _existing(farm: "WindFarmLayout", sources: list[Source]) -> dict[str, Any] | None:
    if (existing := farm.existing) is None:
        return None
    theirs = existing.turbine
    return {
        "files": [
            each.file for each in sources if each.file and each is not (theirs and theirs.source)
        ],
        "count": len(existing.positions),
        "turbine": theirs and _turbine(theirs),
        "is_own": existing.is_own,
    }


def _costs(farm: "WindFarmLayout") -> dict[str, Any] | None:
    if (costs := farm.costs) is None:
        return None
    names = [each.name for each in fields(costs) if each.name != "source"]
    prices = {name: np.array(getattr(costs, name), dtype=float).tolist() for name in names}
    return {"file": costs.source.file, **prices, "objective": farm.objective}


def _depth(farm: "WindFarmLayout") -> dict[str, Any] | None:
    if (depth := farm.depth) is None:
        return None
    found = depth.at(farm.sites)
    found = found[np.isfinite(found)]
    span = [float(found.min()), float(found.max())] if len(found) else None
    return {"file": depth.source.file, **depth.source.facts, "range": span}


def _land(land: Land) -> dict[str, Any]:
    projection, system = land.projection, "metres, with y as north"
    if projection is not None:
        own = projection.users_grid
        system = "longitude and latitude" if own is None else system_title(own)
    return {
        "file": land.source.file,
        "coordinate_system": system,
        "true_north": projection.true_north if projection else 0.0,
        "area_km2": land.boundary.area / 1e6,
        "usable_km2": land.boundary.difference(land.excluded).area / 1e6,
        "zones": [
            {
                "file": zone.source.file,
                "kind": zone.kind,
                "distance": zone.distance or None,
                "takes_km2": zone.region.intersection(land.boundary).area / 1e6,
            }
            for zone in land.zones
        ],
    }
