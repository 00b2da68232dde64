"""An account of what a farm was made from, as JSON values."""

from dataclasses import fields
from functools import reduce
from typing import Any

import numpy as np

from .._source import Source
from ..economics import Costs
from ..economics.depth import depths_at
from ..land.systems import system_title
from ..land.zones import Land
from ..rules.shapes import Rule
from ..wind import EngineeringWake, Turbine
from ..wind.sound import is_total, octave_levels, total_level
from ..wind.turbine import power_at_stake
from .site import Site

_RATINGS = "rated_power", "diameter", "hub_height", "cut_in", "cut_out", "air_density", "price"
_SAMPLE = 2000


def joined_sources(site: Site, rules: list[Rule]) -> Source:
    """Gather the warnings, the unused parts and the paths of all the inputs."""
    land, more = site.land, [*site.existing_sources, *(rule.source for rule in rules), site.notes]
    sources = [site.rose.source, *(each.source for each in site.types)]
    sources += [] if land is None else [land.source, *(zone.source for zone in land.zones)]
    sources += [each.source for each in (site.costs, site.depth) if each is not None] + more
    return reduce(Source.joined, sources)


def unused_records(source: Source) -> list[dict[str, Any]]:
    """List the unused parts of each file."""
    return [
        each._asdict() | {"columns": [*each.columns], "lines": [*each.lines]}
        for each in source.unused
    ]


def account_of(site: Site, rules: list[Rule], source: Source) -> dict[str, Any]:
    """Summarize each input. ``source`` has the warnings and the unused parts of them all."""
    land = site.land
    return {
        "wind": _wind(site),
        "turbine": _turbine(site.turbine),
        "turbines": [_turbine(each) for each in site.types[: site.offered]],
        "land": None if land is None else _land(land),
        "existing": _existing(site),
        "costs": _costs(site),
        "depth": _depth(site),
        "turbulence": mean_turbulence(site)
        if isinstance(site.wake, EngineeringWake) and site.wake.needs_turbulence
        else None,
        "losses": site.losses,
        "rules": [": ".join(filter(None, [str(rule), rule.details])) for rule in rules],
        "sound": [_sound(each) for each in site.types if each.sound is not None],
        "unused": unused_records(source),
        "warnings": [*source.warnings],
        "warning_codes": [note.code for note in source.notes],
    }


def mean_turbulence(site: Site) -> float | None:
    """The ambient intensity. If that varies with the speed, its mean by the power at stake."""
    if site.turbulence is None or np.ndim(site.turbulence) == 0:
        return site.turbulence
    rose = site.rose
    weights = rose.probabilities * power_at_stake(site.turbine, rose.speeds) + 1e-30
    return float(np.average(np.interp(rose.speeds, *site.turbulence), weights=weights))


def _wind(site: Site) -> dict[str, Any]:
    rose = site.rose
    account = {"file": rose.source.file, **rose.source.facts, "mean_speed": rose.mean_speed}
    if rose.field is not None:
        sites = site.yields.sites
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


def _sound(turbine: Turbine) -> dict[str, Any]:
    octaves = octave_levels(turbine.sound)
    return {
        "turbine": turbine.name,
        "total": total_level(octaves),
        "octaves": octaves.round(2).tolist(),
        "is_generic": is_total(turbine.sound),
    } | turbine.source.facts.get("sound", {})


def _existing(site: Site) -> dict[str, Any] | None:
    if (existing := site.existing) is None:
        return None
    kinds = np.unique(existing.kinds)
    return {
        "files": [*dict.fromkeys(each.file for each in site.existing_sources if each.file)],
        "count": len(existing),
        "turbine": existing.turbine and _turbine(existing.turbine),
        "turbines": [_turbine(site.types[kind]) for kind in kinds] if kinds.any() else [],
        "is_own": existing.is_own,
    }


def _costs(site: Site) -> dict[str, Any] | None:
    if (costs := site.costs) is None:
        return None
    names = [each.name for each in fields(Costs) if each.name != "source"]
    prices = {name: np.array(getattr(costs, name), dtype=float).tolist() for name in names}
    return {"file": costs.source.file, **prices, "objective": site.objective}


def _depth(site: Site) -> dict[str, Any] | None:
    if (depth := site.depth) is None:
        return None
    found = depths_at(depth, site.candidates)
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
                "distance": max((distance for _, distance in zone.features), default=0) or None,
                "has_several_distances": len(zone.features) > 1,
                "takes_km2": zone.region.intersection(land.boundary).area / 1e6,
            }
            for zone in land.zones
        ],
    }
