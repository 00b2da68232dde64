"""Running an optimizer on a farm, at once or from coarse to fine if it has too many candidates.

The first level is an even sample of the candidate positions. Each further level holds the previous
answer and a few candidates around each of its turbines, within a shrinking radius. The optimizer
itself solves every level.
"""

import time

import numpy as np
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult
from scipy.spatial import KDTree

from .._arrays import Floats, Ints
from ..land.candidates import MAX_DENSE_CANDIDATES, farthest_point_sample
from ..optimizers.combined_result import combine_results
from ..optimizers.interface import Solver, as_solver
from ..optimizers.problem import Problem
from ..rules.rule_set import RuleSet
from .pair_model import PairModel

_LEVELS = 4
# A level has this many bits, or this many for each turbine and type if that is more.
_BITS_PER_LEVEL = 2400
_BITS_PER_TURBINE = 8


def level_count(model: PairModel) -> int:
    """Return the number of problems that the optimizer will solve for this farm."""
    return 1 if len(model.site.choices) <= MAX_DENSE_CANDIDATES else _LEVELS


def first_problem(model: PairModel, optimizer: OptimizationAlgorithm | Solver) -> Problem:
    """Return the whole problem or its coarsest level, after checking the optimizer's size limit."""
    solver = as_solver(optimizer)
    if level_count(model) == 1:
        solver.check_size(len(model.site.choices))
        return model.problem
    return model.subproblem(_coarsest_bits(model, solver), model.rules)


def timed_solve(
    model: PairModel, optimizer: OptimizationAlgorithm | Solver, rules: RuleSet | None = None
) -> tuple[OptimizationResult, float]:
    """Run an optimizer on a farm.

    Args:
        model: The farm's optimization model.
        optimizer: The optimizer.
        rules: Rules to use in place of the model's own.

    Returns:
        The result, which may be illegal, and the seconds that it took without building the problem.
    """
    solver = as_solver(optimizer)
    if level_count(model) > 1:
        return _solve_in_levels(model, solver, rules or model.rules)
    problem = model.subproblem(None, rules) if rules else first_problem(model, solver)
    return _timed(solver, problem)


def _timed(solver: Solver, problem: Problem) -> tuple[OptimizationResult, float]:
    solve = solver.prepare(problem)
    started = time.perf_counter()
    return solve(), time.perf_counter() - started


def _solve_in_levels(
    model: PairModel, solver: Solver, rules: RuleSet
) -> tuple[OptimizationResult, float]:
    """Solve every level, and return the best result over all the bits, with the total seconds."""
    positions = model.site.choices.positions
    usable = model.usable_candidates
    level_bits = _coarsest_bits(model, solver)
    level_size = len(level_bits)
    candidates_per_level = level_size // model.site.offered_count
    coarse_spacing = _typical_spacing(positions[level_bits[:candidates_per_level]])
    fine_spacing = _typical_spacing(positions[usable])
    radii = [0, *np.geomspace(2 * coarse_spacing, 2 * fine_spacing, _LEVELS - 1)]

    chosen: Ints | None = None
    warm_start = solver.warm_start
    if warm_start is not None:
        if len(warm_start) != len(positions):
            raise ValueError(
                f"warm_start needs a number for each of the {len(positions)} bits of the farm."
            )
        # If the warm start is a relaxed solution, the bits with the largest fractions are kept.
        chosen = np.sort(np.argsort(-warm_start, kind="stable")[: round(warm_start.sum())])
        level_bits = np.union1d(chosen, level_bits[: max(level_size - len(chosen), 0)])

    results: list[OptimizationResult] = []
    total_seconds = 0.0
    best = None
    for level, radius in enumerate(radii):
        if level and chosen is not None:
            centres = chosen % len(model.site.candidates)
            nearby = _candidates_around(positions, usable, centres, radius, candidates_per_level)
            level_bits = model.bits_at(nearby)
        problem = model.subproblem(level_bits, rules)
        start = None if chosen is None else np.isin(level_bits, chosen).astype(float)
        result, seconds = _timed(solver.for_part(start, _LEVELS, is_first=not level), problem)
        results.append(result)
        total_seconds += seconds
        if result.x is None:
            break
        # Another library's optimizer takes no warm start, so it may do worse than the last level.
        if best is None or start is None or problem.rank(result.x) <= problem.rank(start):
            best = result, level_bits
            if result.x.any():
                chosen = level_bits[result.x > 0.5]
    result, level_bits = best or (results[0], level_bits)
    return combine_results(result, level_bits, len(positions), results), total_seconds


def _coarsest_bits(model: PairModel, solver: Solver) -> Ints:
    """Return the bits of the first level, which lie on an even sample of the usable candidates."""
    usable = model.usable_candidates
    (min_count, max_count) = model.rules.counts
    type_count = model.site.offered_count
    wanted = max(_BITS_PER_LEVEL, _BITS_PER_TURBINE * max_count * type_count)
    size = min(min(wanted, MAX_DENSE_CANDIDATES, solver.max_bits) // type_count, len(usable))
    if size < min(2 * min_count, len(usable)):
        raise ValueError(
            f"{min_count:,} turbines are too many for levels of {size:,} candidate positions."
        )
    solver.check_size(size * type_count)
    return model.bits_at(usable[farthest_point_sample(model.site.candidates[usable], size)])


def _candidates_around(
    positions: Floats, usable: Ints, chosen: Ints, radius: float, size: int
) -> Ints:
    """Return at most ``size`` candidates: each chosen one, and an even sample within ``radius``."""
    samples = [chosen]
    neighbourhoods = KDTree(positions[usable]).query_ball_point(
        positions[chosen], radius, return_sorted=True
    )
    for centre, neighbours in zip(chosen, neighbourhoods, strict=True):
        patch = np.append(centre, usable[neighbours])
        samples.append(patch[farthest_point_sample(positions[patch], size // len(chosen))])
    return np.unique(np.concatenate(samples))


def _typical_spacing(points: Floats) -> float:
    """Return the upper quartile of the distances between neighbours, as edges are denser."""
    distances = KDTree(points).query(points, k=2)[0][:, 1]
    return max(float(np.percentile(distances[np.isfinite(distances)], 75)), 1e-3)
