"""Wind that varies over a site, from the rows of any file."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._arrays import Floats
from ...land.surface import Surface
from ...land.systems import is_geographic
from ...wind import WindRose
from ...wind.field import WindField
from ...wind.rose import mean_rose
from ..text.sources import Reading
from ..text.units import LENGTH, unit_factor
from .frequencies import is_whole
from .heights import Heights, at_own_height, from_levels, neighbours


def wind_surface(read: Reading, points: Floats, rows: Floats, crs: str | None) -> Surface:
    """A row of values at each point. Degrees are meant for other files if these are large."""
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a finite number.")
    points = points * (unit_factor(read, "x", LENGTH) or 1)
    if crs is not None and is_geographic(crs) and np.abs(points).max() > 360:
        crs = None
    surface = Surface.of_points(points, rows, crs=crs, are_cells=False)
    read.record(points=int(surface.nodes.known.sum()))
    return surface


def varying_rose(
    read: Reading,
    levels: list[float | None],
    field_at: Callable[[float | None], WindField],
    wanted: Heights,
) -> WindRose:
    """The rose of a file that has a field for each of its heights."""
    known = [level for level in levels if level]
    if len(known) < 2:
        return at_own_height(mean_rose(field_at(levels[0])), levels[0], wanted)
    near = neighbours(known, target := wanted.among(read, known))
    if len(near) == 2 and (between := _between(field_at, near, target)) is not None:
        read.record(interpolated_between=sorted(near))
        return mean_rose(between).replaced(height=float(target))
    return from_levels(read, known, lambda level: mean_rose(field_at(level)), wanted)


def note_if_scaled(read: Reading, totals: Floats) -> None:
    """Say so if the frequencies at some point are no shares, percentages or per mille."""
    totals = totals[totals > 0]
    if len(totals) and not all(is_whole(each, 0.03) for each in (totals.min(), totals.max())):
        read.note(
            "scaled-frequencies",
            f"the frequencies at a point sum to between {totals.min():.3g} and {totals.max():.3g}, "
            "and were scaled to a sum of 1. Are some sectors missing?",
        )


def one_height(read: Reading, heights: Floats) -> float:
    """The height of points that each have their own."""
    usual = float(np.median(heights))
    if np.ptp(heights) > 0.5:
        read.note(
            "mixed-heights",
            f"its points are {heights.min():g} to {heights.max():g} m high, "
            f"and are all taken at {usual:g} m.",
        )
    return usual


def _between(
    field_at: Callable[[float], WindField], levels: list[float], height: float
) -> WindField | None:
    """Each point's own profile, linear in log height, if both heights have the same points."""
    first, second = map(field_at, levels)
    lower, upper = first.surface, second.surface
    assert lower is not None and upper is not None
    if lower.values.shape != upper.values.shape or not np.array_equal(
        lower.nodes.known, upper.nodes.known
    ):
        return None
    share = np.log(height / levels[0]) / np.log(levels[1] / levels[0])
    blended = replace(lower, values=lower.values + share * (upper.values - lower.values))
    return replace(max(first, second, key=lambda each: len(each.speeds)), surface=blended)
