"""From a farm to a legal layout in one call."""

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
from .evaluation import turbines_of
from .infeasibility import explain_illegal, infeasibility_reason
from .lattices.moving import with_the_lattice_moved
from .lattices.search import has_rows
from .layout import Layout
from .levels import level_count, timed_solve
from .pair_model import PairModel
from .refinement.counts import finalists, layouts_by_count
from .refinement.on_the_grid import annealed_sites
from .refinement.refiner import Refiner, better
from .wind_farm import WindFarm, model_of

_LOG = logging.getLogger("qiskit_wflo")
_USUAL_SPACING = 3  # Rotor diameters. Makers ask for a load assessment below about this.


@dataclass(frozen=True, eq=False)
class FarmSolution:
    """A legal layout, and how it was found.

    Attributes:
        layout: The answer, after refinement if there was any.
        unrefined: The optimizer's own layout, on the candidate sites. Refinement may have had to
            repair it.
        result: The optimizer's result. Its ``fval`` is the pair model's value, and no energy.
        seconds: How long the optimizer took.
        refine_seconds: How long refinement took, or ``None`` if there was none.
        annealed: The layout after refinement's first stage, the classical annealer on the
            candidate sites, or ``None`` if that did not run.
        repaired: Whether the optimizer's own answer broke a rule, which the annealer mended.
        levels: How many problems the optimizer solved, from coarse to fine.
        by_count: For a range of counts, the briefly refined layouts that were compared.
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
    """Choose the sites, check the rules, and refine the layout off the grid.

    This package's optimizers get the farm as arrays, which spares building a large
    ``QuadraticProgram``. Over 6,400 sites are solved in four levels, from coarse to fine, which
    share the optimizer's ``time_limit`` and ``max_jobs``.

    Args:
        farm: The farm.
        optimizer: Any optimization algorithm. The default is ``SQOEOptimizer(seed=seed)``.
        refine: Whether to go on with :func:`refine_solution`. By default that is done if the farm
            has a boundary and its turbine a power curve, but not while a Runtime session is
            open, since that would be billed for the time.
        seed: Seeds the refinement and the default optimizer.

    Raises:
        NoLegalLayoutError: If the layout breaks a rule.
        ValueError: If ``refine`` is true for a farm that cannot be refined.
    """
    refines = check_refinable(farm, refine)
    optimizer = optimizer or SQOEOptimizer(seed=seed)
    solution = chosen_sites(farm, optimizer)
    if refines and as_solver(optimizer).holds_a_session:
        refines = bool(refine)
        _LOG.warning(
            "A Runtime session is billed by the clock, %s. Call refine_solution(farm, solution) "
            "after the session has closed.",
            "and refining in it takes long" if refines else "so the layout is not refined",
        )
    return refine_solution(farm, solution, seed=seed) if refines else finished(farm, solution)


def refine_solution(
    farm: WindFarm,
    solution: FarmSolution,
    *,
    seed: int | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> FarmSolution:
    """Improve an optimizer's layout classically: on the candidate sites, and then off them.

    The first stage is the annealer, started from that layout. It is left out if the answer is
    the annealer's already. For a range of counts, several are then compared under the full model.

    Args:
        farm: The farm.
        solution: What ``solve_farm`` gave for it.
        seed: Makes the refinement repeatable.
        on_progress: Called with the share of the work that is done.

    Raises:
        NoLegalLayoutError: If the layout breaks a rule that the annealer cannot mend.
        ValueError: If the farm has no boundary, or its turbine no power curve.
    """
    check_refinable(farm, True)
    started, start = time.perf_counter(), solution.unrefined
    if not getattr(solution.result, "is_annealed", False):
        annealed = farm.interpret(annealed_sites(model_of(farm), start, seed))
        solution = replace(solution, layout=annealed, annealed=annealed)
        solution = _noting_repair(solution, start)
        start = max(annealed, start, key=lambda each: (each.is_legal, each.objective))
    checked_legal(farm, replace(solution, layout=start))
    layout, by_count = _off_the_grid(
        model_of(farm), start, seed, on_progress or (lambda share: None)
    )
    seconds = time.perf_counter() - started
    return finished(
        farm, replace(solution, layout=layout, by_count=tuple(by_count), refine_seconds=seconds)
    )


def _off_the_grid(
    model: PairModel, start: Layout, seed: int | None, on_progress: Callable[[float], None]
) -> tuple[Layout, list[Layout]]:
    refiner = Refiner(model, start, rng := np.random.default_rng(seed))
    is_one_count = model.rules.counts[0] == model.rules.counts[1]
    if has_rows(model.rules):
        refiner.keep_to(model.site.candidates[model.usable_sites])
        by_count = (
            [] if is_one_count else layouts_by_count(model, start, refiner, seed, lambda done: None)
        )
        start = reduce(better, by_count, start)
        return with_the_lattice_moved(model, start, refiner, rng, on_progress), by_count
    if is_one_count:
        return refiner.refined(start, on_progress), []
    by_count = layouts_by_count(model, start, refiner, seed, lambda done: on_progress(done / 2))
    close = finalists(by_count, refiner)
    for place, each in enumerate(close):

        def report(done: float, place: int = place) -> None:
            on_progress((1 + (place + done) / len(close)) / 2)

        refiner.fit_to(each)
        start = better(
            better(start, each),
            refiner.annealed(turbines_of(model.site, each), len(close) ** -0.5, report),
        )
    if (count := len(start.positions)) in model.rules.counts and model.rules.count.is_given:
        _LOG.warning(
            "The best count, %d, is an end of the range. One beyond it may be better.", count
        )
    return start, by_count


def chosen_sites(farm: WindFarm, optimizer: OptimizationAlgorithm) -> FarmSolution:
    """An optimizer's own layout, legal or not."""
    if reason := infeasibility_reason(model_of(farm)):
        raise NoLegalLayoutError(reason)
    result, seconds = timed_solve(model_of(farm), optimizer)
    if result.x is None:
        raise NoLegalLayoutError("No legal layout was found: the solver returned no answer.")
    solution = solution_of(farm, optimizer, result, seconds)
    measured = getattr(result, "measured_x", None)
    if measured is None or (measured == result.x).all():
        return solution
    return _noting_repair(solution, farm.interpret(measured))


def solution_of(
    farm: WindFarm,
    optimizer: OptimizationAlgorithm,
    result: OptimizationResult,
    seconds: float,
) -> FarmSolution:
    """An optimizer's answer, scored and not yet refined."""
    layout, name = farm.interpret(result), type(optimizer).__name__
    return FarmSolution(
        layout, layout, result, seconds, levels=level_count(model_of(farm)), solver=name
    )


def checked_legal(farm: WindFarm, solution: FarmSolution) -> FarmSolution:
    """The same solution, or a ``NoLegalLayoutError``."""
    if not solution.layout.is_legal:
        reason = explain_illegal(model_of(farm), solution.layout)
        raise NoLegalLayoutError(reason, solution.layout, solution)
    return solution


def finished(farm: WindFarm, solution: FarmSolution) -> FarmSolution:
    """The same for the last stage, with any note on it."""
    if note := spacing_note(farm, checked_legal(farm, solution).layout):
        _LOG.warning("%s", note)
    return solution


def spacing_note(farm: WindFarm, layout: Layout) -> str | None:
    """Our layouts favour tight rows across the wind, which a user who said nothing may not want."""
    if not model_of(farm).site.has_default_spacing or len(layout.positions) < 2:
        return None
    rotors = turbines_of(model_of(farm).site, layout).each("diameter")
    larger = np.maximum.outer(rotors, rotors)[np.triu_indices(len(rotors), 1)]
    if (closest := (pdist(layout.positions) / larger).min()) >= _USUAL_SPACING:
        return None
    return (
        f"No spacing was given, and the closest turbines are {np.floor(10 * closest) / 10:g}D "
        f"apart. Turbulence may forbid less than {_USUAL_SPACING}D: give a spacing or an ellipse."
    )


def _noting_repair(solution: FarmSolution, own: Layout) -> FarmSolution:
    if own.is_legal or not solution.layout.is_legal:
        return solution
    _LOG.warning(
        "The optimizer's own layout was not legal (%s). The classical annealer repaired it.",
        own.violations[0],
    )
    return replace(solution, repaired=True)


def check_refinable(farm: WindFarm, refine: bool | None) -> bool:
    """Whether to refine, which takes land to move on and an energy to improve."""
    possible = farm.land is not None and farm.turbine.power_curve is not None
    if refine and not possible:
        raise ValueError(
            f"{farm.name} stays on its sites: refining needs a boundary and a power curve."
        )
    return possible and refine is not False
