"""Building a wind that varies over the site, from the points of a file of any format."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._arrays import Floats
from ...land.crs import is_geographic
from ...land.surface import Surface
from ...wind import WindRose
from ...wind.field import WindField
from ...wind.rose import mean_rose
from ..text.context import ReadContext
from ..text.units import LENGTH_UNITS, unit_factor
from .frequencies import is_usual_total
from .heights import HeightRequest, bracketing_heights, rose_from_heights, with_single_height


def build_wind_surface(
    context: ReadContext, points: Floats, values: Floats, crs: str | None
) -> Surface:
    """Build a surface from points of shape (points, 2) and a row of ``values`` for each point."""
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a finite number.")
    points = points * (unit_factor(context, "x", LENGTH_UNITS) or 1)
    if crs is not None and is_geographic(crs) and np.abs(points).max() > 360:
        # These numbers cannot be degrees, so the user gave that system for other files.
        crs = None
    surface = Surface.from_points(points, values, crs=crs, are_cells=False)
    context.record(points=int(surface.nodes.has_data.sum()))
    return surface


def rose_from_fields(
    context: ReadContext,
    file_heights: list[float | None],
    field_at: Callable[[float | None], WindField],
    request: HeightRequest,
) -> WindRose:
    """Return the mean rose, with its wind field, of a file that has a field at each height."""
    heights = [height for height in file_heights if height]
    if len(heights) < 2:
        return with_single_height(mean_rose(field_at(file_heights[0])), file_heights[0], request)
    target = request.target_height(context, heights)
    bracket = bracketing_heights(heights, target)
    if len(bracket) == 2:
        field = _interpolate_fields(field_at, bracket, target)
        if field is not None:
            context.record(interpolated_between=sorted(bracket))
            return mean_rose(field).replaced(height=float(target))
    return rose_from_heights(context, heights, lambda height: mean_rose(field_at(height)), request)


def warn_of_unusual_totals(context: ReadContext, totals: Floats) -> None:
    """Warn if the smallest or the largest sum of a point's frequencies is not 1, 100 or 1000."""
    totals = totals[totals > 0]
    if not len(totals):
        return
    if not (is_usual_total(totals.min(), 0.03) and is_usual_total(totals.max(), 0.03)):
        context.warn(
            "scaled-frequencies",
            f"the frequencies at a point sum to between {totals.min():.3g} and {totals.max():.3g}, "
            "and were scaled to a sum of 1. Are some sectors missing?",
        )


def common_height(context: ReadContext, heights: Floats) -> float:
    """Return the median height of points that each have their own, and warn if they differ."""
    median = float(np.median(heights))
    if np.ptp(heights) > 0.5:
        context.warn(
            "mixed-heights",
            f"its points are {heights.min():g} to {heights.max():g} m high, "
            f"and are all taken at {median:g} m.",
        )
    return median


def _interpolate_fields(
    field_at: Callable[[float], WindField], heights: list[float], target: float
) -> WindField | None:
    """Interpolate each point in log height, or return ``None`` if the two fields' points differ."""
    fields = [field_at(height) for height in heights]
    nearer, further = (field.surface for field in fields)
    assert nearer is not None and further is not None
    if nearer.values.shape != further.values.shape or not np.array_equal(
        nearer.nodes.has_data, further.nodes.has_data
    ):
        return None
    weight = np.log(target / heights[0]) / np.log(heights[1] / heights[0])
    surface = replace(nearer, values=nearer.values + weight * (further.values - nearer.values))
    return replace(max(fields, key=lambda field: len(field.speeds)), surface=surface)
