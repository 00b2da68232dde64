"""A user's starting layout: scoring it, and relating a later layout's turbines to its own."""

import re
from dataclasses import dataclass, replace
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
# Matches a name that ends in its only number, such as "7" or "WTG-07".
_NUMBERED_NAME = re.compile(r"\D*([0-9]{1,9})")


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

    def types_of(given: Layout | LayoutFile) -> tuple[str, ...] | None:
        # A farm with one type has no choice to make, whatever the start calls its turbines.
        return (given.types or None) if site.offered_count > 1 else None

    if isinstance(start, LayoutFile):
        ordered = in_numbered_order(start)
        layout = farm.score(points_on_map(ordered, site.projection)[0], types=types_of(ordered))
        return replace(layout, names=ordered.names or ())
    if not isinstance(start, Layout):
        return farm.score(start)
    types = types_of(start)
    if start.coordinates is not None and site.projection is not None:
        # The other farm may have had another map.
        degrees = site.projection.to_degrees(start.positions)
        if not np.allclose(degrees, start.coordinates, rtol=0, atol=1e-9):
            return farm.score(start.coordinates, geographic=True, types=types)
    return farm.score(start.positions, types=types)


def in_numbered_order(layout_file: LayoutFile) -> LayoutFile:
    """Reorder a file's turbines, so that each has the number that the file gives it."""
    wanted_rows = _rows_from_names(layout_file.names, len(layout_file.points))
    return layout_file.some(_order_for(wanted_rows))


def _rows_from_names(names: tuple[str, ...] | None, count: int) -> Ints:
    """Return the row, counted from 0, that the number in each turbine's name asks for.

    Each turbine keeps its present row if a name has no number, or the numbers repeat or include 0.
    """
    matches = [_NUMBERED_NAME.fullmatch(name) for name in names or ()]
    numbers = [int(match[1]) for match in matches if match]
    is_numbering = len(set(numbers)) == count and 0 not in numbers
    return np.array(numbers, int) - 1 if is_numbering else np.arange(count)


def _order_for(wanted_rows: Ints) -> Ints:
    """Return an order that puts each turbine in its wanted row, of which no two are the same.

    The turbines whose rows are past the end fill the rows that are left, the lowest first.
    """
    count = len(wanted_rows)
    by_row = np.argsort(wanted_rows)
    fits = wanted_rows[by_row] < count
    order = np.full(count, -1)
    order[wanted_rows[by_row[fits]]] = by_row[fits]
    order[order < 0] = by_row[~fits]
    return order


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

    The numbers run from 1 without a gap. Turbines whose own number is too high, and then added
    turbines, take the numbers that are free.
    """
    count = len(layout.positions)
    before, after = _matching(cdist(start.positions, layout.positions)).T
    start_rows = _rows_from_names(start.names, len(start.positions))
    # An added turbine asks for a row beyond all the others, so that it gets a free one last.
    wanted_rows = max([count, *start_rows]) + 1 + np.arange(count)
    wanted_rows[after] = start_rows[before]
    order = _order_for(wanted_rows)
    if (order == np.arange(count)).all():
        return layout
    sites = None if layout.sites is None else np.array(layout.sites)[order]
    return evaluate_layout(model.site, model.rules, turbines_of(model.site, layout)[order], sites)
