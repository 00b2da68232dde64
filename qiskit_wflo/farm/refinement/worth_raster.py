"""Where turbines may go and what they are worth there, for compiled code."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..._arrays import Floats
from ..._compiled import compiled
from ...land.edges import Edges, edges_of, is_inside
from ...land.surface import Surface
from ...land.zones import CLEARANCE
from ..wind_farm import WindFarmLayout
from ..worth import SiteWorth

_MOST_NODES, _MOST_CLIMATE_VALUES = 250_000, 3e7


class Ground(NamedTuple):
    """A farm's land, with its ``SiteWorth`` as a raster."""

    edges: Edges
    sites: Floats
    substations: Floats
    spacing: float
    diameter: float
    avoided_edges: Edges
    avoidance_cost: float
    west: float
    south: float
    x_pitch: float
    y_pitch: float
    raster: Floats  # By (y, x): the worth, and then what a watt of wake loss costs in each sector.


def ground_of(farm: WindFarmLayout, worth: SiteWorth) -> Ground:
    """The raster's lines are those of any grid in the data, so that its peaks are not blunted."""
    assert farm.land is not None
    usable, field = farm.land.usable(), farm.rose.field
    depth = worth.project.depth if worth.project else None
    surfaces = [each for each in (field and field.surface, depth and depth.surface) if each]
    nodes = _MOST_NODES if field or depth else 1.0
    if field is not None:
        nodes = min(nodes, _MOST_CLIMATE_VALUES / (len(field.sectors) * len(field.speeds)))
    x, y = _axes(usable.bounds, nodes, surfaces[0] if surfaces else None)
    smooth, exposure = worth.smooth_part(
        np.column_stack([each.ravel() for each in np.meshgrid(x, y)])
    )
    raster = np.column_stack([smooth, worth.rate * exposure.factors]).reshape(len(y), len(x), -1)
    nearest = distance_transform_edt(
        np.isnan(raster[..., 0]), return_distances=False, return_indices=True
    )
    return Ground(
        edges=edges_of(usable),
        sites=farm.sites[farm.is_usable],
        substations=np.zeros((0, 2)) if farm.substations is None else np.array(farm.substations),
        spacing=(farm.spacing or farm.turbine.diameter) + CLEARANCE,
        diameter=float(farm.turbine.diameter),
        avoided_edges=edges_of(farm.land.avoided.buffer(CLEARANCE, join_style="mitre")),
        avoidance_cost=worth.rate * worth.avoidance_cost,
        west=float(x[0]),
        south=float(y[0]),
        x_pitch=float(x[1] - x[0]),
        y_pitch=float(y[1] - y[0]),
        raster=np.ascontiguousarray(np.nan_to_num(raster[*nearest])),
    )


def _axes(bounds: tuple[float, ...], nodes: float, surface: Surface | None) -> list[Floats]:
    wanted = math.sqrt((bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) / nodes)
    axes, lines = [], surface and surface.axes()
    for low, high, own in zip(bounds[:2], bounds[2:], lines or (None, None), strict=True):
        origin, pitch = low, wanted
        if own is not None and (cell := float(np.median(np.diff(own)))) > wanted:
            origin, pitch = own[np.abs(own - low).argmin()], cell / math.floor(cell / wanted)
        first, last = math.floor((low - origin) / pitch), math.ceil((high - origin) / pitch)
        axes.append(origin + pitch * np.arange(first, max(last, first + 1) + 1))
    return axes


@compiled
def worth_at(ground: Ground, x: float, y: float, exposure: Floats) -> float:
    """A lone turbine's worth. Its ``exposure`` is filled in."""
    raster = ground.raster
    east = min(max((x - ground.west) / ground.x_pitch, 0.0), raster.shape[1] - 1.000001)
    north = min(max((y - ground.south) / ground.y_pitch, 0.0), raster.shape[0] - 1.000001)
    i, j, worth = int(east), int(north), 0.0
    for layer in range(raster.shape[2]):
        lower = raster[j, i, layer] + (east - i) * (raster[j, i + 1, layer] - raster[j, i, layer])
        upper = raster[j + 1, i, layer]
        upper += (east - i) * (raster[j + 1, i + 1, layer] - upper)
        if layer:
            exposure[layer - 1] = lower + (north - j) * (upper - lower)
        else:
            worth = lower + (north - j) * (upper - lower)
    return worth - ground.avoidance_cost * is_inside(ground.avoided_edges, x, y)
