"""An account of what a farm was made from, as JSON values."""

from typing import Any

from ..land.ground import Land
from ..land.systems import system_title
from ..wind import Turbine, WindRose


def account_of(rose: WindRose, turbine: Turbine, land: Land | None) -> dict[str, Any]:
    """The wind at the hub, the turbine and the land, with every warning about them."""
    sources = [rose.source, turbine.source]
    sources += [] if land is None else [land.source, *(zone.source for zone in land.zones)]
    return {
        "wind": {"file": rose.source.file, **rose.source.facts, "mean_speed": rose.mean_speed},
        "turbine": {
            "file": turbine.source.file,
            "name": turbine.name,
            **{
                name: None if (value := getattr(turbine, name)) is None else float(value)
                for name in (
                    "rated_power",
                    "diameter",
                    "hub_height",
                    "cut_in",
                    "cut_out",
                    "air_density",
                )
            },
        },
        "land": None if land is None else _land(land),
        "warnings": list(dict.fromkeys(each for source in sources for each in source.warnings)),
    }


def _land(land: Land) -> dict[str, Any]:
    projection, system = land.projection, "metres, with y as north"
    if projection is not None:
        own = projection.user_system or projection.definition
        system = "longitude and latitude" if land.in_degrees else system_title(own)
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
