"""Choosing which height of a wind file to read, and fitting the shear between its heights.

All heights are in metres above the ground.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats
from ..._source import AmbiguousInputError
from ...wind import WindRose
from ..text.context import ReadContext

# A fitted shear exponent outside this range gets a warning.
_PLAUSIBLE_SHEAR = (-0.05, 0.6)


@dataclass(frozen=True)
class HeightRequest:
    """The height at which the wind is needed.

    Attributes:
        height: The height that the user asked for, if any.
        hub_height: The turbine's hub height, if it is known.
    """

    height: float | None = None
    hub_height: float | None = None

    def target_height(self, context: ReadContext, heights: Sequence[float]) -> float:
        """Return the height to aim for in a file that has several, and record the file's own."""
        target = self.height or self.hub_height
        if target is None:
            choices = ", ".join(f"{height:g}" for height in sorted(heights)[:12])
            raise AmbiguousInputError(
                f"choose one of the heights {choices} with height=, or give hub_height=.",
                heights,
                height=max(heights),
            )
        context.record(heights=sorted(map(float, heights)))
        return target


def with_single_height(
    rose: WindRose, file_height: float | None, request: HeightRequest
) -> WindRose:
    """Set the height of a rose from a file with one height: the file's own, or else the user's."""
    if file_height is not None and request.height not in (None, file_height):
        raise AmbiguousInputError(
            f"it holds the wind at {file_height:g} m only, and not at {request.height:g} m. Leave "
            "out height=, and raise the wind to the hub with shear=.",
            height=float(file_height),
            shear=0.14,
        )
    height = file_height or request.height
    return rose.replaced(height=None if height is None else float(height))


def bracketing_heights(heights: Sequence[float], target: float) -> list[float]:
    """Return the height nearest to ``target``, and then any nearest one on its other side."""
    by_distance = sorted(heights, key=lambda height: abs(np.log(height / target)))
    nearest = by_distance[0]
    on_other_side = [height for height in by_distance if (height - target) * (nearest - target) < 0]
    return [nearest, *on_other_side[:1]]


def fit_shear(context: ReadContext, heights: Floats, mean_speeds: Floats) -> float:
    """Return the exponent of the power law that best fits the mean speeds at several heights."""
    assert len(set(heights)) > 1
    if not (mean_speeds > 0).all():
        raise ValueError(
            "one of its heights has no wind, so no shear can be fitted. Choose one with height=."
        )
    shear = float(np.polyfit(np.log(heights), np.log(mean_speeds), 1)[0])
    if not _PLAUSIBLE_SHEAR[0] < shear < _PLAUSIBLE_SHEAR[1]:
        context.warn(
            "implausible-shear",
            f"its heights give a shear exponent of {shear:.2f}. Check them, or give shear=.",
        )
    return shear


def extrapolate_rose(
    context: ReadContext, rose: WindRose, rose_height: float, shear: float, request: HeightRequest
) -> WindRose:
    """Prepare the rose of a file's outermost height for a target beyond that height.

    If the user asked for a height, the rose is scaled to it. Otherwise the rose keeps its height
    and carries the shear exponent, with which a farm brings it to the hub.
    """
    if request.height is None:
        return rose.replaced(height=float(rose_height), shear=shear)
    context.warn(
        "extrapolated-height",
        f"it has no wind at {request.height:g} m, so the wind at {rose_height:g} m is scaled by "
        "the file's shear.",
    )
    context.record(shear=shear)
    scaled = rose.scaled((request.height / rose_height) ** shear)
    return scaled.replaced(height=float(request.height))


def rose_from_heights(
    context: ReadContext,
    heights: Sequence[float],
    rose_at: Callable[[float], WindRose],
    request: HeightRequest,
) -> WindRose:
    """Return the rose at the requested height, from a file that has a rose at each of ``heights``.

    Between two heights, the nearer rose is scaled by the power law through both. Beyond the
    heights, the power law is fitted to all of them.
    """
    if len(heights) == 1:
        return with_single_height(rose_at(heights[0]), heights[0] or None, request)
    target = request.target_height(context, heights)
    bracket = bracketing_heights(heights, target)
    nearest = bracket[0]
    if nearest == target:
        return rose_at(target).replaced(height=float(target))
    is_between = len(bracket) == 2
    roses = {height: rose_at(height) for height in (bracket if is_between else heights)}
    mean_speeds = np.array([rose.mean_speed for rose in roses.values()])
    shear = fit_shear(context, np.array(list(roses)), mean_speeds)
    if not is_between:
        return extrapolate_rose(context, roses[nearest], nearest, shear, request)
    context.record(interpolated_between=sorted(map(float, bracket)))
    return roses[nearest].scaled((target / nearest) ** shear).replaced(height=float(target))
