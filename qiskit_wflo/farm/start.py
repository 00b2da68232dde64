"""A user's starting layout: scoring it, and relating a later layout's turbines to its own."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from .._arrays import Floats, Ints
from ..land.points import LayoutFile, points_on_map
from .evaluation import evaluate_layout, turbines_of
from .layout import Layout
from .pair_model import PairModel
from .wind_farm import WindFarm, model_of

Start = Layout | LayoutFile | ArrayLike


@dataclass(frozen=True)
class Move:
    """What became of one turbine of a starting layout, or a turbine that was added to it.

    Attributes:
        before: The turbine's row in the starting layout, or ``None`` if it was added.
        after: Its row in the final layout, or ``None`` if it was removed.
        distance: How far it moved in metres, or ``None`` if it was added or removed.
    """

    before: int | None
    after: int | None
    distance: float | None


def score_start(farm: WindFarm, start: Start) -> Layout:
    """Score a starting layout under this farm's rules, since it may come from another farm."""
    if isinstance(start, str | PathLike):
        raise TypeError("start takes a layout. Read the file with qiskit_wflo.io.read_layout.")
    site = model_of(farm).site
    if not isinstance(start, Layout | LayoutFile):
        return farm.score(start)
    # A farm with one type has no choice to make, whatever the start calls its turbines.
    types = (start.types or None) if site.offered_count > 1 else None
    if isinstance(start, LayoutFile):
        return farm.score(points_on_map(start, site.projection)[0], types=types)
    if start.coordinates is not None and site.projection is not None:
        # The other farm may have had another map.
        degrees = site.projection.to_degrees(start.positions)
        if not np.allclose(degrees, start.coordinates, rtol=0, atol=1e-9):
            return farm.score(start.coordinates, geographic=True, types=types)
    return farm.score(start.positions, types=types)


def moves_between(start: Layout, layout: Layout) -> tuple[Move, ...]:
    """Match the turbines of two layouts, in the order of ``layout`` and then the removed ones."""
    distances = cdist(start.positions, layout.positions)
    origin_of = {after: before for before, after in _matching(distances).tolist()}
    moves = []
    for after in range(len(layout.positions)):
        before = origin_of.get(after)
        distance = None if before is None else float(distances[before, after])
        moves.append(Move(before, after, distance))
    removed = sorted(set(range(len(start.positions))) - set(origin_of.values()))
    return (*moves, *(Move(before, None, None) for before in removed))


def _matching(distances: Floats) -> Ints:
    """Return rows of a start's turbine and the final turbine that it became."""
    # Under the square root, one long move beats a chain of shorter ones, so that a turbine that
    # stayed where it was is not said to have moved.
    return np.column_stack(linear_sum_assignment(np.sqrt(distances)))


def numbered_like(start: Layout, model: PairModel, layout: Layout) -> Layout:
    """Reorder a layout, so that each turbine has the number of the one that it came from.

    Added turbines come last. If turbines were removed, the last ones take their numbers.
    """
    count = len(layout.positions)
    before, after = _matching(cdist(start.positions, layout.positions)).T
    order = np.full(count, -1)
    order[before[before < count]] = after[before < count]
    order[order < 0] = np.setdiff1d(np.arange(count), order)
    if (order == np.arange(count)).all():
        return layout
    sites = None if layout.sites is None else np.array(layout.sites)[order]
    return evaluate_layout(model.site, model.rules, turbines_of(model.site, layout)[order], sites)
