"""Which height of a wind file to read, and the shear between its heights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats
from ..._source import Unsettled
from ...wind import WindRose
from ..text.sources import Reading

_USUAL_SHEAR = -0.05, 0.6


@dataclass(frozen=True)
class Heights:
    """In metres: the height that the user asked for, and the hub's. Either may be unknown."""

    asked: float | None
    hub: float | None

    def among(self, read: Reading, levels: Sequence[float]) -> float:
        """The height to read from a file with several."""
        if (target := self.asked or self.hub) is None:
            listed = ", ".join(f"{level:g}" for level in sorted(levels)[:12])
            raise Unsettled(
                f"choose one of the heights {listed} with height= (--height), "
                "or give hub_height= (--hub-height).",
                levels,
                height=max(levels),
            )
        read.record(heights=sorted(map(float, levels)))
        return target


def at_own_height(rose: WindRose, stated: float | None, wanted: Heights) -> WindRose:
    """The rose of a file with one height, which the user gives if the file does not."""
    if stated is not None and wanted.asked not in (None, stated):
        raise Unsettled(
            f"it holds the wind at {stated:g} m only, and not at {wanted.asked:g} m. Leave out "
            "height= (--height), and raise the wind to the hub with shear= (--shear).",
            height=float(stated),
            shear=0.14,
        )
    height = stated or wanted.asked
    return rose.replaced(height=None if height is None else float(height))


def neighbours(levels: Sequence[float], target: float) -> list[float]:
    """The nearest height, and then the one that brackets ``target`` with it, if one does."""
    by_distance = sorted(levels, key=lambda level: abs(np.log(level / target)))
    across = [level for level in by_distance if (level - target) * (by_distance[0] - target) < 0]
    return by_distance[:1] + across[:1]


def fitted_shear(read: Reading, levels: Floats, means: Floats) -> float:
    """The exponent of the power law through mean speeds at several heights."""
    assert len(set(levels)) > 1
    if not (means > 0).all():
        raise ValueError("a height has no wind, so no shear can be fitted. Choose with --height.")
    shear = float(np.polyfit(np.log(levels), np.log(means), 1)[0])
    if not _USUAL_SHEAR[0] < shear < _USUAL_SHEAR[1]:
        read.note(
            "implausible-shear",
            f"its heights give a shear of {shear:.2f}. Check them, or give shear= (--shear).",
        )
    return shear


def beyond_the_levels(
    read: Reading, rose: WindRose, level: float, shear: float, wanted: Heights
) -> WindRose:
    """The outermost height's rose, at the height asked for, or with the shear to reach the hub."""
    if wanted.asked is None:
        return rose.replaced(height=float(level), shear=shear)
    read.note(
        "extrapolated-height",
        f"it has no wind at {wanted.asked:g} m, so that at {level:g} m is scaled by its shear.",
    )
    read.record(shear=shear)
    return rose.scaled((wanted.asked / level) ** shear).replaced(height=float(wanted.asked))


def from_levels(
    read: Reading, levels: Sequence[float], rose_at: Callable[[float], WindRose], wanted: Heights
) -> WindRose:
    """The rose of a file that has one for each of its heights."""
    if len(levels) == 1:
        return at_own_height(rose_at(levels[0]), levels[0] or None, wanted)
    target = wanted.among(read, levels)
    near = neighbours(levels, target)
    if near[0] == target:
        return rose_at(target).replaced(height=float(target))
    roses = {level: rose_at(level) for level in (near if len(near) == 2 else levels)}
    shear = fitted_shear(
        read, np.array([*roses]), np.array([each.mean_speed for each in roses.values()])
    )
    if len(near) == 1:
        return beyond_the_levels(read, roses[near[0]], near[0], shear, wanted)
    read.record(interpolated_between=sorted(map(float, near)))
    return roses[near[0]].scaled((target / near[0]) ** shear).replaced(height=float(target))
