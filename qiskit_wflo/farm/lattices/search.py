"""Finding good lattices: many at random, of which ever fewer are improved by small moves."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ..._arrays import Floats, Ints
from ..._threads import CHAINS, map_chains
from ...errors import NoLegalLayoutError
from ...land.candidates import MAX_DENSE_SITES
from ...rules import Rows
from ...rules.rows import LEAST_CROSSING, crossing
from ...rules.rulebook import Rules
from ..pair_model import PairModel
from ..refinement.limits import Budgets, limits_of
from ..refinement.worth_raster import Raster
from ..site import Site
from .screening import BEARING, LANE, OFFSET, Screen, new_choice, screen_lattices

# For each core, in about nanoseconds, but the same on any machine. A small farm needs fewer.
_WORK, _MOST_LATTICES = 4e9, 80_000
# How many lattices go on to each round of moves. The random ones take as long as a round.
_SURVIVORS = 400, 120, 40, 16
_GENERATIONS = 24
# Points for each turbine, and so many more. Past that a lattice gains little, and is slow.
_FULLEST, _SPARE_POINTS = 2.5, 40
_LONGEST_CELL = 6
# In lanes: how far a move shifts the lines at the farm's edge.
SMALLEST_MOVE, _LARGEST_MOVE = 0.003, 0.5
_WORTH_NODES = 40_000
# Keeps the rounding of written coordinates from narrowing a lane, or flattening a crossing.
_SPARE_METRES, _SPARE_DEGREES = 0.01, 0.01


class Laid(NamedTuple):
    """A lattice's allowed points, each with its two lines, and a good choice among them."""

    points: Floats
    lines: Ints
    chosen: Ints


class LatticeSearch:
    """For a farm that has land and a rule of rows."""

    def __init__(self, model: PairModel, counts: tuple[int, int], rng: np.random.Generator) -> None:
        site, worth, (self._rule,) = model.site, model.worth, model.rules.of_shape(Rows)
        assert site.land is not None
        budgets = Budgets(model, choices := site.choices[model.is_usable])
        # One type stands for all: that which takes least of the budgets, and else is worth most.
        taken, net = budgets.at(choices).sum(axis=1), worth(choices).net
        self.kind = min(
            choices.by_kind(),
            key=lambda each: (round(taken[each[1]].mean(), 6), -net[each[1]].mean()),
        )[0]
        ground, table = site.land.usable(), site.yields.pair_table(self.kind, self.kind)
        self.centre, self._area = shapely.get_coordinates(ground.centroid)[0], ground.area
        hull = shapely.get_coordinates(ground.convex_hull) - self.centre
        self._radius, self._rng = np.hypot(*hull.T).max(), rng
        worths = Raster.of(
            site, _WORTH_NODES, lambda *where: worth(site.turbines_at(*where)).net[:, None], None
        )
        one_way = table.table[:, :-1]
        losses = one_way + np.roll(one_way, one_way.shape[1] // 2, axis=1)
        self._screen = Screen(
            limits=limits_of(model, budgets),
            worths=worths,
            losses=worth.rate * np.column_stack([losses, losses[:, 0]]),
            nearest=float(table.nearest),
            rows_per_log=(len(losses) - 1) / float(np.log(table.longest / table.nearest)),
            kind=self.kind,
            existing=np.array(model.rules.existing.positions),
            existing_kinds=np.array(model.rules.existing.kinds),
            centre=self.centre,
            hull=hull,
            least=counts[0],
            most=min(counts[1], len(site.candidates)),
            penalty=float(np.abs(worths.values).max() + worth.rate * site.yields.free_power),
        )
        self._fullest = _FULLEST * self._screen.most + _SPARE_POINTS
        size = int(min(1.5 * self._fullest, MAX_DENSE_SITES))
        self._choices = [new_choice(self._screen, size) for _ in range(CHAINS)]

    def best(self) -> Floats:
        """A few lattices of different descent, from the best down."""
        self._values(self._random(100))
        work = sum(each.tally[0] for each in self._choices) / 100
        trials = int(min(CHAINS * _WORK / work, _MOST_LATTICES) / (len(_SURVIVORS) + 1)) + 1
        lattices = self._random(trials)
        values = self._values(lattices)
        for survivors in _SURVIVORS:
            kept = np.argsort(-values, kind="stable")[: min(survivors, trials // _GENERATIONS + 1)]
            lattices, values = lattices[kept], values[kept]
            litter = max(1, trials // (_GENERATIONS * len(kept)))
            for _ in range(_GENERATIONS):
                children = self.moved(np.repeat(lattices, litter, axis=0), _LARGEST_MOVE)
                found = self._values(children).reshape(-1, litter)
                is_better = found.max(axis=1) > values
                best = found.argmax(axis=1) + litter * np.arange(len(kept))
                lattices[is_better] = children[best[is_better]]
                values = np.maximum(values, found.max(axis=1))
        return lattices[np.argsort(-values, kind="stable")]

    def laid(self, lattice: Floats) -> Laid:
        """One lattice's points."""
        screen_lattices(self._screen, choice := self._choices[0], lattice[None], np.zeros(1))
        count = int(choice.tally[1])
        return Laid(
            choice.points[:count].copy(), choice.lines[:count].copy(), np.flatnonzero(choice.is_on)
        )

    def moved(self, lattices: Floats, furthest: float) -> Floats:
        """Each lattice turned, stretched or shifted, by up to about so many lanes."""
        rng, lanes = self._rng, lattices[:, LANE : LANE + 2]
        sizes = SMALLEST_MOVE * (furthest / SMALLEST_MOVE) ** rng.random((len(lattices), 1))
        metres = sizes * np.minimum(lanes.min(axis=1, keepdims=True), self._radius)
        turn = np.tile(np.degrees(metres / self._radius), 2)
        units = np.hstack([turn, lanes * metres / self._radius, metres / lanes])
        is_moved = rng.random(lattices.shape) < 0.6
        return self._lawful(lattices + is_moved * units * rng.standard_normal(lattices.shape))

    def _random(self, count: int) -> Floats:
        rng, lane = self._rng, float(self._rule.lane)
        first = rng.uniform(0, 180, count)
        second = first + rng.uniform(LEAST_CROSSING, 180 - LEAST_CROSSING, count)
        lattices = self._lawful(np.column_stack([first, second, rng.random((count, 4))]))
        fewest = 0.9 * self._screen.least
        points = fewest * (self._fullest / fewest) ** rng.random(count)
        product = self._area / points * np.sin(np.radians(crossing(*lattices[:, :2].T)))
        widest = np.clip(product / lane**2, 1, _LONGEST_CELL)
        ratio = widest ** np.clip(rng.uniform(-1.2, 1.2, count), -1, 1)
        lattices[:, LANE : LANE + 2] = np.sqrt(product * [ratio, 1 / ratio]).T
        return self._lawful(lattices)

    def _lawful(self, lattices: Floats) -> Floats:
        fixed, least = self._rule.on_the_map, LEAST_CROSSING + _SPARE_DEGREES
        between = np.clip(
            (lattices[:, BEARING + 1] - lattices[:, BEARING]) % 180, least, 180 - least
        )
        lattices[:, BEARING] = fixed[0] if fixed else lattices[:, BEARING]
        lattices[:, BEARING + 1] = fixed[1] if fixed[1:] else lattices[:, BEARING] + between
        lanes = lattices[:, LANE:OFFSET]
        lanes[:] = np.maximum(lanes, float(self._rule.lane) + _SPARE_METRES)
        return lattices

    def _values(self, lattices: Floats) -> Floats:
        values = np.zeros(len(lattices))
        parts = zip(*(np.array_split(each, CHAINS) for each in (lattices, values)), strict=True)
        jobs = zip(self._choices, parts, strict=True)
        map_chains(lambda job: screen_lattices(self._screen, job[0], *job[1]), jobs)
        return values


def has_rows(rules: Rules) -> bool:
    """Tell whether a farm's turbines must stand on a lattice."""
    if len(rules.of_shape(Rows)) > 1:
        raise ValueError("A farm takes one rule of rows.")
    return bool(rules.of_shape(Rows))


def on_a_lattice(model: PairModel) -> Site:
    """The site, with the best lattice's points as its candidates.

    Raises:
        NoLegalLayoutError: If no lattice has enough.
    """
    site, (count, _), (rule,) = model.site, model.rules.counts, model.rules.of_shape(Rows)
    assert site.land is not None
    # A farm is the same whenever it is built, so this takes no seed.
    search = LatticeSearch(model, model.rules.counts, np.random.default_rng(0))
    points = search.laid(search.best()[0]).points
    if len(points) < count:
        raise NoLegalLayoutError(
            f"No legal layout was found: only {len(points)} of {count} turbines could be placed in "
            f"{rule}. Lower the count or the lane, or allow more ground."
        )
    points.flags.writeable = False
    return replace(site, candidates=points, avoidance=site.land.is_avoided(points).astype(float))
