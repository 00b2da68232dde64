"""Solving a farm: running an optimizer, checking the rules, and refining the layout."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult
from scipy.spatial.distance import pdist

from ..errors import NoLegalLayoutError
from ..optimizers.interface import as_solver
from ..optimizers.sqoe.optimizer import SQOEOptimizer
from ..rules import EffectiveTurbulence
from .evaluation import turbines_of
from .infeasibility import explain_illegal, infeasibility_reason
from .lattices.refining import refine_lattice
from .lattices.search import has_rows
from .layout import Layout
from .levels import level_count, timed_solve
from .pair_model import PairModel
from .refinement.counts import finalists, layouts_by_count
from .refinement.grid_annealing import anneal_on_candidates
from .refinement.refiner import Refiner, better
from .wind_farm import WindFarm, model_of

_LOG = logging.getLogger("qiskit_wflo")
# Turbine makers ask for a load assessment at a spacing below about this many rotor diameters.
_USUAL_SPACING = 3


@dataclass(frozen=True, eq=False)
class FarmSolution:
    """A legal layout, with a record of how it was found.

    Attributes:
        layout: The final layout, after refinement if there was any.
        unrefined: The optimizer's own layout, on the candidate positions. It may be illegal if
            refinement repaired it.
        result: The optimizer's result. Its ``fval`` is the value in the pair model, not an AEP.
        seconds: The wall-clock time of the optimizer, in seconds.
        refine_seconds: The wall-clock time of refinement in seconds, or ``None`` if there was none.
        annealed: The layout after the first stage of refinement, which is the classical annealer on
            the candidate positions. It is ``None`` if that stage did not run.
        repaired: Whether the optimizer's own answer broke a rule, and the annealer repaired it.
        levels: The number of problems that the optimizer solved, from coarse to fine.
        by_count: For a range of counts, the briefly refined layout of each count that was compared.
        solver: The name of the optimizer's class.
    """

    layout: Layout
    unrefined: Layout
    result: OptimizationResult
    seconds: float
    refine_seconds: float | None = None
    annealed: Layout | None = None
    repaired: bool = False
    levels: int = 1
    by_count: tuple[Layout, ...] = ()
    solver: str | None = None


def solve_farm(
    farm: WindFarm,
    optimizer: OptimizationAlgorithm | None = None,
    *,
    refine: bool | None = None,
    seed: int | None = None,
) -> FarmSolution:
    """Optimize a farm's layout: choose among the candidate positions, and then refine the result.

    This package's optimizers receive the farm as arrays, which avoids building a large
    ``QuadraticProgram``. A farm with over 6,400 bits (candidate positions times turbine types) is
    solved in four levels from coarse to fine, which share the optimizer's ``time_limit`` and
    ``max_jobs``.

    Args:
        farm: The farm, a :class:`WindFarmLayout`.
        optimizer: Any Qiskit optimization algorithm. The default is ``SQOEOptimizer(seed=seed)``.
        refine: Whether to continue with :func:`refine_solution`. By default, the layout is refined
            if the farm has a boundary and its turbine has a power curve, but not while a Runtime
            session is open, since the session would be billed for that time.
        seed: The seed of refinement and of the default optimizer. With ``None``, runs may differ.

    Returns:
        The solution, whose ``layout`` is legal.

    Raises:
        NoLegalLayoutError: If no layout was found that meets every rule.
        ValueError: If ``refine`` is true for a farm that cannot be refined, or the farm has too few
            usable candidate positions.

    Example:
        >>> from qiskit_wflo import AnnealingOptimizer, load_case, solve_farm
        >>> farm = load_case("mosetti", grid=5)
        >>> solution = solve_farm(farm, AnnealingOptimizer(seed=1, steps=1))
        >>> len(solution.layout.positions), solution.layout.is_legal
        (16, True)
    """
    should_refine = check_refinable(farm, refine)
    optimizer = optimizer or SQOEOptimizer(seed=seed)
    solution = solve_on_candidates(farm, optimizer)
    if should_refine and as_solver(optimizer).has_open_session:
        should_refine = bool(refine)
        _LOG.warning(
            "A Runtime session is billed by the clock, %s. Call refine_solution(farm, solution) "
            "after the session has closed.",
            "and refining in it takes long" if should_refine else "so the layout is not refined",
        )
    return (
        refine_solution(farm, solution, seed=seed)
        if should_refine
        else finalize_solution(farm, solution)
    )


def refine_solution(
    farm: WindFarm,
    solution: FarmSolution,
    *,
    seed: int | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> FarmSolution:
    """Improve an optimizer's layout classically, first on the candidate positions and then freely.

    The first stage runs the annealer from the optimizer's layout, unless that layout already came
    from the annealer. The second stage moves the turbines continuously. For a range of counts, it
    also compares several counts under the full wake model.

    Args:
        farm: The farm, a :class:`WindFarmLayout`.
        solution: What :func:`solve_farm` returned for this farm.
        seed: The seed that makes refinement repeatable. With ``None``, runs may differ.
        on_progress: A function that is called with the fraction of the work that is done.

    Returns:
        A new solution with the refined ``layout``. Its ``unrefined`` is still the optimizer's own.

    Raises:
        NoLegalLayoutError: If the layout breaks a rule, and the annealer cannot repair it.
        ValueError: If the farm has no boundary, or its turbine has no power curve.
    """
    check_refinable(farm, True)
    started = time.perf_counter()
    start = solution.unrefined
    if not getattr(solution.result, "is_annealed", False):
        annealed = farm.interpret(anneal_on_candidates(model_of(farm), start, seed))
        solution = replace(solution, layout=annealed, annealed=annealed)
        solution = _record_repair(solution, start)
        start = max(annealed, start, key=lambda layout: (layout.is_legal, layout.objective))
    require_legal(farm, replace(solution, layout=start))
    layout, by_count = _refine_positions(
        model_of(farm), start, seed, on_progress or (lambda done: None)
    )
    seconds = time.perf_counter() - started
    return finalize_solution(
        farm, replace(solution, layout=layout, by_count=tuple(by_count), refine_seconds=seconds)
    )


def _refine_positions(
    model: PairModel, start: Layout, seed: int | None, on_progress: Callable[[float], None]
) -> tuple[Layout, list[Layout]]:
    """Return the refined layout, and the layouts that were compared for a range of counts."""
    rng = np.random.default_rng(seed)
    refiner = Refiner(model, start, rng)
    has_count_range = model.rules.counts[0] < model.rules.counts[1]
    if has_rows(model.rules):
        refiner.restrict_to(model.site.candidates[model.usable_candidates])
        by_count = []
        if has_count_range:
            by_count = layouts_by_count(model, start, refiner, seed, lambda done: None)
        start = reduce(better, by_count, start)
        return refine_lattice(model, start, refiner, rng, on_progress), by_count
    if not has_count_range:
        return refiner.refine(start, on_progress), []

    by_count = layouts_by_count(model, start, refiner, seed, lambda done: on_progress(done / 2))
    contenders = finalists(by_count, refiner)
    best = start
    for rank, layout in enumerate(contenders):

        def report(done: float, rank: int = rank) -> None:
            on_progress((1 + (rank + done) / len(contenders)) / 2)

        refiner.calibrate(layout)
        effort = len(contenders) ** -0.5
        refined = refiner.anneal(turbines_of(model.site, layout), effort, report)
        best = better(better(best, layout), refined)
    count = len(best.positions)
    if count in model.rules.counts and model.rules.count.is_given:
        _LOG.warning(
            "The best count, %d, is an end of the range. One beyond it may be better.", count
        )
    return best, by_count


def solve_on_candidates(farm: WindFarm, optimizer: OptimizationAlgorithm) -> FarmSolution:
    """Run the optimizer, and return its unrefined solution, which may be illegal.

    Raises:
        NoLegalLayoutError: If some budget cannot be met, or the optimizer returns no answer.
    """
    reason = infeasibility_reason(model_of(farm))
    if reason:
        raise NoLegalLayoutError(reason)
    result, seconds = timed_solve(model_of(farm), optimizer)
    if result.x is None:
        raise NoLegalLayoutError("No legal layout was found: the solver returned no answer.")
    solution = solution_from_result(farm, optimizer, result, seconds)
    measured = getattr(result, "measured_x", None)
    if measured is None or (measured == result.x).all():
        return solution
    return _record_repair(solution, farm.interpret(measured))


def solution_from_result(
    farm: WindFarm,
    optimizer: OptimizationAlgorithm,
    result: OptimizationResult,
    seconds: float,
) -> FarmSolution:
    """Score an optimizer's result, and return it as an unrefined solution."""
    layout = farm.interpret(result)
    name = type(optimizer).__name__
    return FarmSolution(
        layout, layout, result, seconds, levels=level_count(model_of(farm)), solver=name
    )


def require_legal(farm: WindFarm, solution: FarmSolution) -> FarmSolution:
    """Return the solution if it is legal, and otherwise raise ``NoLegalLayoutError``."""
    if not solution.layout.is_legal:
        reason = explain_illegal(model_of(farm), solution.layout)
        raise NoLegalLayoutError(reason, solution.layout, solution)
    return solution


def finalize_solution(farm: WindFarm, solution: FarmSolution) -> FarmSolution:
    """Return a final solution, after checking that it is legal and warning of a tight spacing."""
    require_legal(farm, solution)
    warning = spacing_warning(farm, solution.layout)
    if warning:
        _LOG.warning("%s", warning)
    return solution


def spacing_warning(farm: WindFarm, layout: Layout) -> str | None:
    """Return a warning if the user gave no spacing and turbines stand close, or else ``None``.

    Optimized layouts favour tight rows across the wind, which such a user may not expect. If the
    effective turbulence is known, its table says more, and there is no warning.
    """
    if EffectiveTurbulence.name in layout.results:
        return None
    if not model_of(farm).site.has_default_spacing or len(layout.positions) < 2:
        return None
    rotors = turbines_of(model_of(farm).site, layout).each("diameter")
    larger = np.maximum.outer(rotors, rotors)[np.triu_indices(len(rotors), 1)]
    closest = (pdist(layout.positions) / larger).min()
    if closest >= _USUAL_SPACING:
        return None
    return (
        f"No spacing was given, and the closest turbines are {np.floor(10 * closest) / 10:g}D "
        f"apart. Turbulence may forbid less than {_USUAL_SPACING}D: give a spacing or an ellipse."
    )


def _record_repair(solution: FarmSolution, original: Layout) -> FarmSolution:
    """Mark the solution as repaired, with a warning, if it is legal and the original was not."""
    if original.is_legal or not solution.layout.is_legal:
        return solution
    _LOG.warning(
        "The optimizer's own layout was not legal (%s). The classical annealer repaired it.",
        original.violations[0],
    )
    return replace(solution, repaired=True)


def check_refinable(farm: WindFarm, refine: bool | None) -> bool:
    """Return whether to refine. That needs a boundary to move within, and a power curve.

    Raises:
        ValueError: If ``refine`` is true but refinement is not possible.
    """
    possible = farm.land is not None and farm.turbine.power_curve is not None
    if refine and not possible:
        raise ValueError(
            f"{farm.name} stays on its sites: refining needs a boundary and a power curve."
        )
    return possible and refine is not False
