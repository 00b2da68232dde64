"""One of a plant's several farms, with the others as its neighbours."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..._arrays import Bools
from ..._source import Unsettled
from ...land import Area
from ...land.points import LayoutFile
from ...wind import Turbine
from ..text.sources import listed


def picked(standing: LayoutFile, farm: int | str) -> Bools:
    """Which turbines belong to the farm of a number, from 1, or of a name."""
    titles = [*dict.fromkeys(standing.farms or ())]
    found = [
        each
        for each in titles
        if str(farm).casefold() in (each.casefold(), *each.casefold().split(": ", 1))
    ]
    if len(found) != 1:
        has = f"the farms {listed(titles)}" if titles else "only one farm"
        raise Unsettled(f"farm = {farm!r} must pick one, but it has {has}.", titles, farm=1)
    return np.array(standing.farms) == found[0]


def around(boundary: Area, own: LayoutFile) -> Area:
    """The polygons of a boundary that a farm stands in, and not only on the edge of."""
    points = shapely.points(own.coordinates if boundary.geographic else own.positions)
    parcels = shapely.get_parts(boundary.marked or boundary.geometry)
    inside = np.array(
        [shapely.contains(each.buffer(-1e-3 * each.area**0.5), points).sum() for each in parcels]
    )
    kept = shapely.union_all(parcels[inside > 0] if inside.any() else parcels)
    return replace(boundary, geometry=boundary.geometry.intersection(kept).buffer(0), marked=None)


def within(boundary: Area, found: LayoutFile | None) -> LayoutFile | None:
    """The points that lie in a boundary, or else the nearest one."""
    if found is None:
        return None
    apart = shapely.distance(
        boundary.geometry,
        shapely.points(found.coordinates if boundary.geographic else found.positions),
    )
    return found.some(apart == apart.min())


def by_type(
    found: LayoutFile, names: Sequence[str] | None, types: Sequence[Turbine]
) -> list[tuple[LayoutFile, Turbine]]:
    """A file's turbines, split by the names of their types. With none, all have the first."""
    if names is None:
        return [(replace(found, types=None), types[0])]
    masks = [(np.array(names) == each.name, each) for each in types]
    return [(found.some(mask), each) for mask, each in masks if mask.any()]
