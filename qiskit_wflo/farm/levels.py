"""Running an optimizer on a farm: at once, or from coarse to fine if its sites are too many.

The first level is an even sample of the sites. Each further one holds the last answer and a few
sites around each of its turbines, ever nearer. The optimizer itself solves every level.
"""

import time

import numpy as np
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult
from scipy.spatial import KDTree

from .._arrays import Floats, Ints
from ..land.candidates import MAX_DENSE_SITES, spread_out
from ..optimizers.interface import Solver, as_solver
from ..optimizers.parts import whole_result
from ..optimizers.problem import Problem
from ..rules.rulebook import Rules
from .pair_model import PairModel

_LEVELS = 4
_SITES_A_LEVEL, _SITES_A_TURBINE = 2400, 8


def level_count(model: PairModel) -> int:
    """How many problems the optimizer will solve."""
    return 1 if len(model.site.choices) <= MAX_DENSE_SITES else _LEVELS


def first_problem(model: PairModel, optimizer: OptimizationAlgorithm | Solver) -> Problem:
    """The farm's own problem or its coarsest level, after a check of its size."""
    solver = as_solver(optimizer)
    if level_count(model) == 1:
        solver.check_size(len(model.site.choices))
        return model.problem
    return model.part(_coarse(model, solver), model.rules)


def timed_solve(
    model: PairModel, optimizer: OptimizationAlgorithm | Solver, rules: Rules | None = None
) -> tuple[OptimizationResult, float]:
    """An optimizer's result, legal or not, and its seconds without the building of the problem.

    ``rules`` stand in for the model's own.
    """
    solver = as_solver(optimizer)
    if level_count(model) > 1:
        return _in_levels(model, solver, rules or model.rules)
    return _timed(solver, model.part(None, rules) if rules else first_problem(model, solver))


def _timed(solver: Solver, problem: Problem) -> tuple[OptimizationResult, float]:
    solve = solver.ready_for(problem)
    started = time.perf_counter()
    return solve(), time.perf_counter() - started


def _in_levels(model: PairModel, solver: Solver, rules: Rules) -> tuple[OptimizationResult, float]:
    sites, numbers = model.site.choices.positions, _coarse(model, solver)
    chosen: Ints | None = None
    size, usable, types = len(numbers), model.usable_sites, model.site.offered
    coarse, fine = _pitch(sites[numbers[: size // types]]), _pitch(sites[usable])
    if (known := solver.known_start) is not None:
        if len(known) != len(sites):
            raise ValueError(f"warm_start needs a number for each of the {len(sites)} sites.")
        # Of a relaxed solution, the sites with the largest fractions are kept.
        chosen = np.sort(np.argsort(-known, kind="stable")[: round(known.sum())])
        numbers = np.union1d(chosen, numbers[: max(size - len(chosen), 0)])
    solves, seconds, kept = list[OptimizationResult](), 0.0, None
    for level, radius in enumerate([0, *np.geomspace(2 * coarse, 2 * fine, _LEVELS - 1)]):
        if level and chosen is not None:
            centres = chosen % len(model.site.candidates)
            numbers = model.bits_on(_around(sites, usable, centres, radius, size // types))
        problem = model.part(numbers, rules)
        start = None if chosen is None else np.isin(numbers, chosen).astype(float)
        result, taken = _timed(solver.for_part(start, _LEVELS, is_first=not level), problem)
        solves, seconds = [*solves, result], seconds + taken
        if result.x is None:
            break
        # Another library's optimizer takes no warm start, and may do worse than before.
        if kept is None or start is None or problem.judge(result.x) <= problem.judge(start):
            kept = result, numbers
            chosen = numbers[result.x > 0.5] if result.x.any() else chosen
    result, numbers = kept or (solves[0], numbers)
    return whole_result(result, numbers, len(sites), solves), seconds


def _coarse(model: PairModel, solver: Solver) -> Ints:
    usable, (least, most), types = model.usable_sites, model.rules.counts, model.site.offered
    wanted = max(_SITES_A_LEVEL, _SITES_A_TURBINE * most * types)
    size = min(min(wanted, MAX_DENSE_SITES, solver.most_bits) // types, len(usable))
    if size < min(2 * least, len(usable)):
        raise ValueError(f"{least:,} turbines are too many for levels of {size:,} sites.")
    solver.check_size(size * types)
    return model.bits_on(usable[spread_out(model.site.candidates[usable], size)])


def _around(sites: Floats, usable: Ints, chosen: Ints, radius: float, size: int) -> Ints:
    """The chosen sites, each with an even sample of those within ``radius``."""
    found = [chosen]
    within = KDTree(sites[usable]).query_ball_point(sites[chosen], radius, return_sorted=True)
    for site, near in zip(chosen, within, strict=True):
        patch = np.append(site, usable[near])
        found.append(patch[spread_out(sites[patch], size // len(chosen))])
    return np.unique(np.concatenate(found))


def _pitch(points: Floats) -> float:
    """The usual distance between neighbours. A ring along an edge is denser than the rest."""
    apart = KDTree(points).query(points, k=2)[0][:, 1]
    return max(float(np.percentile(apart[np.isfinite(apart)], 75)), 1e-3)
