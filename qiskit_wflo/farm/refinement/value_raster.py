"""Rasters over a farm's land for compiled code, above all that of a single turbine's value."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..._arrays import Floats
from ..._compiled import compiled, inner
from ...land.edges import Edges, is_inside, region_edges
from ...land.offsets import CLEARANCE
from ...land.surface import Surface
from ..site import Site
from ..turbine_value import TurbineValueModel

# A raster has at most this many nodes, and fewer if their wind climates hold more values than this.
_MAX_NODES = 250_000
_MAX_CLIMATE_VALUES = 3e7


class Raster(NamedTuple):
    """Values on a regular grid over the farm's map.

    Attributes:
        west: The x of the first column, in metres.
        south: The y of the first row, in metres.
        x_pitch: The distance between columns, in metres.
        y_pitch: The distance between rows, in metres.
        values: The values, with the axes (turbine type, y, x, layer).
    """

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
        align_with: Surface | None,
    ) -> "Raster":
        """Sample a function over the usable land, for each offered type.

        Args:
            site: The site, which must have land.
            nodes: The approximate number of nodes, over all the types together.
            values_at: Maps positions and a type index to values with the axes (position, layer).
            align_with: A surface whose grid lines the raster should include, so that interpolation
                does not flatten its peaks.
        """
        assert site.land is not None
        x, y = _raster_axes(
            site.land.usable().bounds, max(nodes / site.offered_count, 1), align_with
        )
        points = np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)])
        values = np.array(
            [values_at(points, kind) for kind in range(site.offered_count)], order="C"
        )
        pitches = float(x[1] - x[0]), float(y[1] - y[0])
        values = values.reshape(site.offered_count, len(y), len(x), values.shape[2])
        return cls(float(x[0]), float(y[0]), *pitches, values)


class ValueRaster(NamedTuple):
    """A tabulated ``TurbineValueModel``. All values are in the unit of the objective.

    Attributes:
        raster: The first layer is the value of a single turbine. Each further layer is the cost of
            one watt of tabulated wake loss in one wind sector.
        avoided_edges: The edges of the avoided ground.
        avoidance_cost: The charge for a turbine on avoided ground.
    """

    raster: Raster
    avoided_edges: Edges
    avoidance_cost: float


def build_value_raster(value_model: TurbineValueModel) -> ValueRaster:
    """Tabulate the value of a single turbine. Gaps in the data get the nearest node's values."""
    land = value_model.site.land
    field = value_model.site.rose.field
    assert land is not None
    valuation = value_model.valuation
    depth = valuation.depth if valuation else None
    # The raster follows the grid of the wind, or else that of the depth.
    surface = field.surface if field else None
    if surface is None and depth is not None:
        surface = depth.surface
    has_further_costs = valuation and valuation.costs.further_costs(value_model.site.choices)
    nodes = _MAX_NODES if field or depth or has_further_costs else 1.0
    if field is not None:
        nodes = min(nodes, _MAX_CLIMATE_VALUES / (len(field.sectors) * len(field.speeds)))

    def layers(points: Floats, kind: int) -> Floats:
        values, sensitivity = value_model.smooth_part(points, kind)
        return np.column_stack([values, value_model.value_per_watt * sensitivity.factors])

    raster = Raster.of(value_model.site, nodes, layers, surface)
    gaps = np.isnan(raster.values[0, ..., 0])
    nearest = distance_transform_edt(gaps, return_distances=False, return_indices=True)
    raster.values[:] = np.nan_to_num(raster.values[:, *nearest])
    avoided = region_edges(land.avoided.buffer(CLEARANCE, join_style="mitre"))
    return ValueRaster(
        raster, avoided, value_model.value_per_watt * value_model.site.avoidance_cost
    )


def _raster_axes(bounds: tuple[float, ...], nodes: float, surface: Surface | None) -> list[Floats]:
    """Return the x and y of about ``nodes`` nodes, aligned with a surface's coarser grid."""
    target_pitch = math.sqrt((bounds[2] - bounds[0]) * (bounds[3] - bounds[1]) / nodes)
    surface_axes = surface.axes() if surface else None
    axes = []
    for low, high, lines in zip(bounds[:2], bounds[2:], surface_axes or (None, None), strict=True):
        origin = low
        pitch = target_pitch
        if lines is not None:
            cell = float(np.median(np.diff(lines)))
            if cell > target_pitch:
                origin = lines[np.abs(lines - low).argmin()]
                pitch = cell / math.floor(cell / target_pitch)
        first = math.floor((low - origin) / pitch)
        last = math.ceil((high - origin) / pitch)
        axes.append(origin + pitch * np.arange(first, max(last, first + 1) + 1))
    return axes


@inner
def read_raster(raster: Raster, kind: int, x: float, y: float, layers: Floats) -> None:
    """Interpolate every layer of one type at (x, y), and write the values to ``layers``."""
    values = raster.values[kind]
    east = min(max((x - raster.west) / raster.x_pitch, 0.0), values.shape[1] - 1.000001)
    north = min(max((y - raster.south) / raster.y_pitch, 0.0), values.shape[0] - 1.000001)
    i = int(east)
    j = int(north)
    for layer in range(values.shape[2]):
        lower = values[j, i, layer] + (east - i) * (values[j, i + 1, layer] - values[j, i, layer])
        upper = values[j + 1, i, layer]
        upper += (east - i) * (values[j + 1, i + 1, layer] - upper)
        layers[layer] = lower + (north - j) * (upper - lower)


@compiled
def value_at(value_raster: ValueRaster, kind: int, x: float, y: float, layers: Floats) -> float:
    """Return the value of a single turbine at (x, y), and write the raster there to ``layers``."""
    read_raster(value_raster.raster, kind, x, y, layers)
    return layers[0] - value_raster.avoidance_cost * is_inside(value_raster.avoided_edges, x, y)
