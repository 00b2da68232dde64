"""An evolutionary search for good lattices.

Many random lattices are screened. In each later round, fewer survivors are improved by small moves.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ..._arrays import Floats, Ints
from ..._threads import CHAINS, map_chains
from ...errors import NoLegalLayoutError
from ...land.candidates import MAX_DENSE_CANDIDATES
from ...rules import Rows
from ...rules.rows import MIN_CROSSING_ANGLE, crossing_angle
from ...rules.rule_set import RuleSet
from ...wind.fleet import Turbines
from ..pair_model import PairModel
from ..refinement.rule_tables import ActiveBudgets, build_rule_tables
from ..refinement.value_raster import Raster
from ..site import Site
from .screening import (
    BEARING,
    LANE,
    OFFSET,
    POINT_COUNT,
    WORK,
    ScreeningData,
    new_workspace,
    screen_lattices,
)

# Work is counted in roughly nanoseconds, but equally on any machine. A small farm reaches the limit
# on lattices first.
_WORK_PER_THREAD = 4e9
_MAX_LATTICES = 80_000
# The number of lattices that enter each round. The random start takes as much work as one round.
_SURVIVORS = 400, 120, 40, 16
_GENERATIONS = 24
# Random lattices have up to this many points for each turbine, plus the spare ones. A denser
# lattice gains little, and is slow to screen.
_MAX_POINTS_PER_TURBINE = 2.5
_SPARE_POINTS = 40
# The greatest ratio between the two lane widths of a random lattice.
_MAX_ASPECT_RATIO = 6
# How far a move shifts the lines at the edge of the farm, in lane widths.
_MIN_MOVE = 0.003
_MAX_MOVE = 0.5
_VALUE_RASTER_NODES = 40_000
# These margins keep the rounding of written coordinates from making a lane too narrow, or a
# crossing too flat.
_SPARE_METRES = 0.01
_SPARE_DEGREES = 0.01


class LatticePoints(NamedTuple):
    """The allowed points of one lattice.

    Attributes:
        points: One row of x and y for each point, in metres.
        lines: For each point, the number of its line in each family.
        chosen: The indices of a good choice of points for the turbines.
    """

    points: Floats
    lines: Ints
    chosen: Ints


class LatticeSearch:
    """The search for lattices on a farm that has a boundary and a rule of rows.

    Args:
        model: The farm's optimization model.
        counts: The smallest and the largest number of turbines.
        rng: The source of random numbers.

    Attributes:
        kind: The type index that stands in for all types during the search.
        centre: The centroid of the usable land, from which a lattice's offsets are measured.
    """

    def __init__(self, model: PairModel, counts: tuple[int, int], rng: np.random.Generator) -> None:
        site = model.site
        value_model = model.value_model
        (self._rule,) = model.rules.of_shape(Rows)
        assert site.land is not None
        choices = site.choices[model.is_usable]
        budgets = ActiveBudgets(model, choices)
        self.kind = _representative_kind(
            choices, budgets.shares(choices).sum(axis=1), value_model(choices).net
        )
        self._rng = rng

        ground = site.land.usable()
        self.centre = shapely.get_coordinates(ground.centroid)[0]
        self._area = ground.area
        hull = shapely.get_coordinates(ground.convex_hull) - self.centre
        self._radius = np.hypot(*hull.T).max()

        def net_values(points: Floats, kind: int) -> Floats:
            return value_model(site.turbines_at(points, kind)).net[:, None]

        table = site.energy_model.pair_table(self.kind, self.kind)
        turbine_values = Raster.of(site, _VALUE_RASTER_NODES, net_values, None)
        # The table holds one turbine's loss, and the other turbine's is at the opposite bearing.
        one_way = table.table[:, :-1]
        losses = one_way + np.roll(one_way, one_way.shape[1] // 2, axis=1)
        value_per_watt = value_model.value_per_watt
        self._data = ScreeningData(
            rules=build_rule_tables(model, budgets),
            turbine_values=turbine_values,
            losses=value_per_watt * np.column_stack([losses, losses[:, 0]]),
            min_distance=float(table.min_distance),
            rows_per_log=(len(losses) - 1) / float(np.log(table.max_distance / table.min_distance)),
            kind=self.kind,
            existing=np.array(model.rules.existing.positions),
            existing_kinds=np.array(model.rules.existing.kinds),
            centre=self.centre,
            hull=hull,
            min_count=counts[0],
            max_count=min(counts[1], len(site.candidates)),
            penalty=float(
                np.abs(turbine_values.values).max() + value_per_watt * site.energy_model.free_power
            ),
        )
        self._max_points = _MAX_POINTS_PER_TURBINE * self._data.max_count + _SPARE_POINTS
        size = int(min(1.5 * self._max_points, MAX_DENSE_CANDIDATES))
        self._workspaces = [new_workspace(self._data, size) for _ in range(CHAINS)]

    def best_lattices(self, work_factor: float = 1.0) -> Floats:
        """Run the search, and return a few lattices of different descent, with the best first."""
        # A small sample measures the work for one lattice, which sets the number of trials.
        self._evaluate(self._random_lattices(100))
        work = sum(workspace.counters[WORK] for workspace in self._workspaces) / 100
        total_trials = work_factor * min(CHAINS * _WORK_PER_THREAD / work, _MAX_LATTICES)
        trials = int(total_trials / (len(_SURVIVORS) + 1)) + 1
        lattices = self._random_lattices(trials)
        values = self._evaluate(lattices)
        for survivors in _SURVIVORS:
            kept = np.argsort(-values, kind="stable")[: min(survivors, trials // _GENERATIONS + 1)]
            lattices = lattices[kept]
            values = values[kept]
            children_per_parent = max(1, trials // (_GENERATIONS * len(kept)))
            for _ in range(_GENERATIONS):
                children = self.mutate(np.repeat(lattices, children_per_parent, axis=0), _MAX_MOVE)
                child_values = self._evaluate(children).reshape(-1, children_per_parent)
                is_better = child_values.max(axis=1) > values
                best_child = child_values.argmax(axis=1) + children_per_parent * np.arange(
                    len(kept)
                )
                lattices[is_better] = children[best_child[is_better]]
                values = np.maximum(values, child_values.max(axis=1))
        return lattices[np.argsort(-values, kind="stable")]

    def points_of(self, lattice: Floats) -> LatticePoints:
        """Return the allowed points of one lattice, with a good choice among them."""
        workspace = self._workspaces[0]
        screen_lattices(self._data, workspace, lattice[None], np.zeros(1))
        count = int(workspace.counters[POINT_COUNT])
        return LatticePoints(
            workspace.points[:count].copy(),
            workspace.lines[:count].copy(),
            np.flatnonzero(workspace.is_chosen),
        )

    def mutate(self, lattices: Floats, max_move: float) -> Floats:
        """Rotate, stretch or shift each lattice at random, by up to about ``max_move`` lanes."""
        rng = self._rng
        lanes = lattices[:, LANE : LANE + 2]
        sizes = _MIN_MOVE * (max_move / _MIN_MOVE) ** rng.random((len(lattices), 1))
        metres = sizes * np.minimum(lanes.min(axis=1, keepdims=True), self._radius)
        # Each of the six scales moves the lines at the edge of the farm by the same distance.
        rotation = np.tile(np.degrees(metres / self._radius), 2)
        scales = np.hstack([rotation, lanes * metres / self._radius, metres / lanes])
        is_moved = rng.random(lattices.shape) < 0.6
        return self._enforce_rule(
            lattices + is_moved * scales * rng.standard_normal(lattices.shape)
        )

    def _random_lattices(self, count: int) -> Floats:
        """Draw lattices with random bearings, offsets, numbers of points and aspect ratios."""
        rng = self._rng
        lane = float(self._rule.lane)
        first = rng.uniform(0, 180, count)
        second = first + rng.uniform(MIN_CROSSING_ANGLE, 180 - MIN_CROSSING_ANGLE, count)
        lattices = self._enforce_rule(np.column_stack([first, second, rng.random((count, 4))]))
        min_points = 0.9 * self._data.min_count
        points = min_points * (self._max_points / min_points) ** rng.random(count)
        lane_product = self._area / points * np.sin(np.radians(crossing_angle(*lattices[:, :2].T)))
        max_ratio = np.clip(lane_product / lane**2, 1, _MAX_ASPECT_RATIO)
        ratio = max_ratio ** np.clip(rng.uniform(-1.2, 1.2, count), -1, 1)
        lattices[:, LANE : LANE + 2] = np.sqrt(lane_product * [ratio, 1 / ratio]).T
        return self._enforce_rule(lattices)

    def _enforce_rule(self, lattices: Floats) -> Floats:
        """Adjust the bearings and the lane widths in place, so that they meet the rule of rows."""
        fixed = self._rule.on_the_map
        min_angle = MIN_CROSSING_ANGLE + _SPARE_DEGREES
        angle = np.clip(
            (lattices[:, BEARING + 1] - lattices[:, BEARING]) % 180, min_angle, 180 - min_angle
        )
        if fixed:
            lattices[:, BEARING] = fixed[0]
        lattices[:, BEARING + 1] = fixed[1] if len(fixed) > 1 else lattices[:, BEARING] + angle
        lanes = lattices[:, LANE:OFFSET]
        lanes[:] = np.maximum(lanes, float(self._rule.lane) + _SPARE_METRES)
        return lattices

    def _evaluate(self, lattices: Floats) -> Floats:
        """Screen the lattices in parallel, and return their values."""
        values = np.zeros(len(lattices))
        # The parts of `values` are views, into which the threads write.
        jobs = zip(
            self._workspaces,
            np.array_split(lattices, CHAINS),
            np.array_split(values, CHAINS),
            strict=True,
        )
        map_chains(lambda job: screen_lattices(self._data, *job), jobs)
        return values


def _representative_kind(choices: Turbines, budget_use: Floats, net_values: Floats) -> int:
    """Return the type that uses the least of the budgets, and in a tie has the highest value."""
    ranks = {
        kind: (round(budget_use[indices].mean(), 6), -net_values[indices].mean())
        for kind, indices in choices.by_kind()
    }
    return min(ranks, key=ranks.__getitem__)


def has_rows(rules: RuleSet) -> bool:
    """Return whether a farm's turbines must stand on a lattice. Two such rules are an error."""
    if len(rules.of_shape(Rows)) > 1:
        raise ValueError("A farm takes one rule of rows.")
    return bool(rules.of_shape(Rows))


def with_lattice_candidates(model: PairModel) -> Site:
    """Return the site with the points of the best lattice as its candidate positions.

    Raises:
        NoLegalLayoutError: If the best lattice has fewer points than there are turbines.
    """
    site = model.site
    count = model.rules.counts[0]
    (rule,) = model.rules.of_shape(Rows)
    assert site.land is not None
    # The seed is fixed, so that the same inputs always build the same farm.
    search = LatticeSearch(model, model.rules.counts, np.random.default_rng(0))
    points = search.points_of(search.best_lattices()[0]).points
    if len(points) < count:
        raise NoLegalLayoutError(
            f"No legal layout was found: only {len(points)} of {count} turbines could be placed in "
            f"{rule}. Lower the count or the lane, or allow more ground."
        )
    points.flags.writeable = False
    return replace(site, candidates=points, avoidance=site.land.is_avoided(points).astype(float))
