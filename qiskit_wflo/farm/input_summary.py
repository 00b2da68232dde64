"""The input summary: a description of everything that a farm was built from, as JSON values."""

from dataclasses import fields
from functools import reduce
from typing import Any

import numpy as np

from .._source import Source
from ..economics import Costs
from ..economics.depth import depths_at
from ..land.crs import system_title
from ..land.zones import Land
from ..rules.shapes import Rule
from ..wind import EngineeringWake, Turbine
from ..wind.sound import is_total_level, octave_levels, total_level
from ..wind.turbine import typical_wake_loss
from .site import Site

_TURBINE_ATTRIBUTES = (
    "rated_power",
    "diameter",
    "hub_height",
    "cut_in",
    "cut_out",
    "air_density",
    "price",
)
# The mean speed of a wind that varies is taken over at most this many positions.
_MAX_SAMPLED_POSITIONS = 2000


def joined_sources(site: Site, rules: list[Rule]) -> Source:
    """Gather the warnings, the unused parts and the paths of all the inputs into one source."""
    sources = [site.rose.source, *(turbine.source for turbine in site.types)]
    if site.land is not None:
        sources += [site.land.source, *(zone.source for zone in site.land.zones)]
    sources += [given.source for given in (site.costs, site.depth) if given is not None]
    sources += [*site.existing_sources, *(rule.source for rule in rules), site.notes]
    return reduce(Source.merged_with, sources)


def unused_records(source: Source) -> list[dict[str, Any]]:
    """Return the unused parts of each file, as JSON values."""
    return [
        unused._asdict() | {"columns": [*unused.columns], "lines": [*unused.lines]}
        for unused in source.unused
    ]


def input_summary(site: Site, rules: list[Rule], source: Source) -> dict[str, Any]:
    """Summarize every input. ``source`` holds the warnings and the unused parts of them all."""
    land = site.land
    uses_turbulence = isinstance(site.wake, EngineeringWake) and site.wake.needs_turbulence
    return {
        "wind": _wind_summary(site),
        "turbine": _turbine_summary(site.turbine),
        "turbines": [_turbine_summary(turbine) for turbine in site.types[: site.offered_count]],
        "land": None if land is None else _land_summary(land),
        "existing": _existing_summary(site),
        "costs": _costs_summary(site),
        "depth": _depth_summary(site),
        "turbulence": mean_turbulence(site) if uses_turbulence else None,
        "losses": site.losses,
        "rules": [": ".join(filter(None, [str(rule), rule.details])) for rule in rules],
        "tolerance": site.tolerance,
        "sound": [_sound_summary(turbine) for turbine in site.types if turbine.sound is not None],
        "unused": unused_records(source),
        "warnings": [*source.warnings],
        "warning_codes": [note.code for note in source.notes],
    }


def mean_turbulence(site: Site) -> float | None:
    """Return the ambient turbulence intensity, or ``None`` if it is unknown.

    An intensity that varies with the speed is averaged, weighted by the power that wakes cost.
    """
    if site.turbulence is None or np.ndim(site.turbulence) == 0:
        return site.turbulence
    rose = site.rose
    weights = rose.probabilities * typical_wake_loss(site.turbine, rose.speeds) + 1e-30
    return float(np.average(np.interp(rose.speeds, *site.turbulence), weights=weights))


def _wind_summary(site: Site) -> dict[str, Any]:
    rose = site.rose
    summary = {"file": rose.source.file, **rose.source.facts, "mean_speed": rose.mean_speed}
    if rose.field is not None:
        positions = site.energy_model.positions
        sample = positions[:: len(positions) // _MAX_SAMPLED_POSITIONS + 1]
        speeds, probabilities = rose.field.climates(sample)
        means = (speeds * probabilities).sum(axis=(1, 2))
        means = means[np.isfinite(means)]
        if means.size:
            summary["mean_speed"] = float(means.mean())
            summary["mean_speeds"] = [float(means.min()), float(means.max())]
    return summary


def _turbine_summary(turbine: Turbine) -> dict[str, Any]:
    attributes = {name: getattr(turbine, name) for name in _TURBINE_ATTRIBUTES}
    identity = {"file": turbine.source.file, "name": turbine.name}
    return identity | {name: value and float(value) for name, value in attributes.items()}


def _sound_summary(turbine: Turbine) -> dict[str, Any]:
    octaves = octave_levels(turbine.sound)
    return {
        "turbine": turbine.name,
        "total": total_level(octaves),
        "octaves": octaves.round(2).tolist(),
        "is_generic": is_total_level(turbine.sound),
    } | turbine.source.facts.get("sound", {})


def _existing_summary(site: Site) -> dict[str, Any] | None:
    existing = site.existing
    if existing is None:
        return None
    kinds = np.unique(existing.kinds)
    return {
        "files": [*dict.fromkeys(source.file for source in site.existing_sources if source.file)],
        "count": len(existing),
        "turbine": existing.turbine and _turbine_summary(existing.turbine),
        "turbines": [_turbine_summary(site.types[kind]) for kind in kinds] if kinds.any() else [],
        "is_own": existing.is_own,
    }


def _costs_summary(site: Site) -> dict[str, Any] | None:
    costs = site.costs
    if costs is None:
        return None
    names = [field.name for field in fields(Costs) if field.name != "source"]
    prices = {name: np.array(getattr(costs, name), dtype=float).tolist() for name in names}
    return {"file": costs.source.file, **prices, "objective": site.objective}


def _depth_summary(site: Site) -> dict[str, Any] | None:
    depth = site.depth
    if depth is None:
        return None
    depths = depths_at(depth, site.candidates)
    depths = depths[np.isfinite(depths)]
    depth_range = [float(depths.min()), float(depths.max())] if len(depths) else None
    return {"file": depth.source.file, **depth.source.facts, "range": depth_range}


def _land_summary(land: Land) -> dict[str, Any]:
    projection = land.projection
    system = "metres, with y as north"
    if projection is not None:
        crs = projection.input_system
        system = "longitude and latitude" if crs is None else system_title(crs)
    return {
        "file": land.source.file,
        "coordinate_system": system,
        "true_north": projection.true_north if projection else 0.0,
        "rotor_inside": land.rotor_inside,
        "area_km2": land.boundary.area / 1e6,
        "usable_km2": land.boundary.difference(land.excluded).area / 1e6,
        "zones": [
            {
                "file": zone.source.file,
                "kind": zone.kind,
                "distance": max((distance for _, distance in zone.features), default=0) or None,
                "has_several_distances": len(zone.features) > 1,
                "takes_km2": zone.region.intersection(land.boundary).area / 1e6,
            }
            for zone in land.zones
        ],
    }
