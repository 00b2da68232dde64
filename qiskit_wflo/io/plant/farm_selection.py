"""Selecting one of a plant's several farms, so that the others become its neighbours."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._arrays import Bools
from ..._source import AmbiguousInputError
from ...land import Area
from ...land.points import LayoutFile
from ...wind import Turbine
from ..text.context import format_list


def farm_mask(layout: LayoutFile, farm: int | str) -> Bools:
    """Return which turbines belong to a farm, given by its number from 1 or by its name."""
    titles = list(dict.fromkeys(layout.farms or ()))
    # A title is the number and the name, as in "2: East".
    matches = [
        title
        for title in titles
        if str(farm).casefold() in (title.casefold(), *title.casefold().split(": ", 1))
    ]
    if len(matches) != 1:
        available = f"the farms {format_list(titles)}" if titles else "only one farm"
        message = f"farm = {farm!r} must pick one farm, but the plant has {available}."
        raise AmbiguousInputError(message, titles, farm=1)
    return np.array(layout.farms) == matches[0]


def occupied_parcels(boundary: Area, layout: LayoutFile) -> Area:
    """Reduce a boundary to the polygons that have turbines inside, and not only on their edges."""
    points = _as_points(layout, boundary)
    parcels = shapely.get_parts(boundary.marked or boundary.geometry)
    shrunk = [parcel.buffer(-1e-3 * parcel.area**0.5) for parcel in parcels]
    is_occupied = np.array([shapely.contains(parcel, points).any() for parcel in shrunk])
    kept = shapely.union_all(parcels[is_occupied] if is_occupied.any() else parcels)
    return replace(boundary, geometry=boundary.geometry.intersection(kept).buffer(0), marked=None)


def points_in_or_nearest(boundary: Area, points: LayoutFile | None) -> LayoutFile | None:
    """Keep the points that lie in a boundary, or else the one that is nearest to it."""
    if points is None:
        return None
    distances = shapely.distance(boundary.geometry, _as_points(points, boundary))
    return points.some(distances == distances.min())


def _as_points(layout: LayoutFile, boundary: Area) -> Any:
    """Return a layout as shapely points in the coordinates of a boundary."""
    return shapely.points(layout.coordinates if boundary.geographic else layout.positions)


def split_by_type(
    layout: LayoutFile, type_names: Sequence[str] | None, types: Sequence[Turbine]
) -> list[tuple[LayoutFile, Turbine]]:
    """Split a layout into one part for each type that it uses.

    ``type_names`` has the name of each turbine's type. With ``None``, all have the first type.
    """
    if type_names is None:
        return [(replace(layout, types=None), types[0])]
    parts = []
    for turbine in types:
        has_type = np.array(type_names) == turbine.name
        if has_type.any():
            parts.append((layout.some(has_type), turbine))
    return parts
