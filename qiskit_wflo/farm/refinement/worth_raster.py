"""What a lone turbine is worth anywhere on the land, for compiled code."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..._arrays import Floats
from ..._compiled import compiled, inner
from ...land.edges import Edges, edges_of, is_inside
from ...land.surface import Surface
from ...land.zones import CLEARANCE
from ..site import Site
from ..worth import SiteWorth

_MOST_NODES, _MOST_CLIMATE_VALUES = 250_000, 3e7


class Raster(NamedTuple):
    """Values by (kind of turbine, y, x, layer), at nodes on the farm's map."""

    west: float
    south: float
    x_pitch: float
    y_pitch: float
    values: Floats

    @classmethod
    def of(
        cls,
        site: Site,
        nodes: float,
        values_at: Callable[[Floats, int], Floats],
        like: Surface | None,
    ) -> "Raster":
        """Its lines are those of any grid that it is ``like``, so that no peak is blunted."""
        assert site.land is not None
        x, y = _axes(site.land.usable().bounds, max(nodes / site.offered, 1), like)
        points = np.column_stack([each.ravel() for each in np.meshgrid(x, y)])
        values = np.array([values_at(points, kind) for kind in range(site.offered)], order="C")
        pitches = float(x[1] - x[0]), float(y[1] - y[0])
        values = values.reshape(site.offered, len(y), len(x), values.shape[2])
        return cls(float(x[0]), float(y[0]), *pitches, values)


class WorthRaster(NamedTuple):
    """A ``SiteWorth``. Layers are the worth, and then what a watt of loss costs in each sector."""

    raster: Raster
    avoided_edges: Edges
    avoidance_cost: float


def worth_raster(worth: SiteWorth) -> WorthRaster:
    """A gap in the data has the values of the nearest node."""
    land, field = worth.site.land, worth.site.rose.field
    assert land is not None
    depth = worth.valuation.depth if worth.valuation else None
    surfaces = [each for each in (field and field.surface, depth and depth.surface) if each]
    has_further_costs = worth.valuation and worth.valuation.costs.further_costs(worth.site.choices)
    nodes = _MOST_NODES if field or depth or has_further_costs else 1.0
    if field is not None:
        nodes = min(nodes, _MOST_CLIMATE_VALUES / (len(field.sectors) * len(field.speeds)))

    def layers(points: Floats, kind: int) -> Floats:
        smooth, exposure = worth.smooth_part(points, kind)
        return np.column_stack([smooth, worth.rate * exposure.factors])

    raster = Raster.of(worth.site, nodes, layers, surfaces[0] if surfaces else None)
    gaps = np.isnan(raster.values[0, ..., 0])
    nearest = distance_transform_edt(gaps, return_distances=False, return_indices=True)
    raster.values[:] = np.nan_to_num(raster.values[:, *nearest])
    avoided = edges_of(land.avoided.buffer(CLEARANCE, join_style="mitre"))
    return WorthRaster(raster, avoided, worth.rate * worth.site.avoidance_cost)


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


@inner
def read_raster(raster: Raster, kind: int, x: float, y: float, layers: Floats) -> None:
    """Write each layer's value at a position."""
    values = raster.values[kind]
    east = min(max((x - raster.west) / raster.x_pitch, 0.0), values.shape[1] - 1.000001)
    north = min(max((y - raster.south) / raster.y_pitch, 0.0), values.shape[0] - 1.000001)
    i, j = int(east), int(north)
    for layer in range(values.shape[2]):
        lower = values[j, i, layer] + (east - i) * (values[j, i + 1, layer] - values[j, i, layer])
        upper = values[j + 1, i, layer]
        upper += (east - i) * (values[j + 1, i + 1, layer] - upper)
        layers[layer] = lower + (north - j) * (upper - lower)


@compiled
def worth_at(worth: WorthRaster, kind: int, x: float, y: float, layers: Floats) -> float:
    """A lone turbine's worth. The raster's ``layers`` there are filled in."""
    read_raster(worth.raster, kind, x, y, layers)
    return layers[0] - worth.avoidance_cost * is_inside(worth.avoided_edges, x, y)
