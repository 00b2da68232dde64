"""Solving a farm: running an optimizer, checking the rules, and refining the layout."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult
from scipy.spatial.distance import pdist

from ..errors import NoLegalLayoutError, RefinementInterrupted
from ..optimizers.interface import as_solver
from ..optimizers.sqoe.optimizer import SQOEOptimizer
from ..rules import EffectiveTurbulence
from .effort import EffortName, effort_named
from .evaluation import turbines_of
from .infeasibility import explain_illegal, infeasibility_reason
from .layout import Layout
from .levels import level_count, timed_solve
from .refinement.refiner import better
from .refinement_stages import Refinement
from .start import Move, Start, moves_between, numbered_like, score_start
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
            refinement repaired it. If no optimizer ran, it is the start.
        result: The optimizer's result. Its ``fval`` is the value in the pair model, not an AEP. It
            is ``None`` if a start was refined without an optimizer.
        seconds: The wall-clock time of the optimizer, in seconds.
        refine_seconds: The wall-clock time of refinement in seconds, or ``None`` if there was none.
        annealed: The layout after the first stage of refinement, which is the classical annealer on
            the candidate positions. It is ``None`` if that stage did not run.
        repaired: Whether the optimizer's own answer broke a rule, and the annealer repaired it.
        levels: The number of problems that the optimizer solved, from coarse to fine.
        by_count: For a range of counts, the briefly refined layout of each count that was compared.
        solver: The name of the optimizer's class.
        start: The layout that the solve started from, scored under this farm's rules, if any.
        effort: ``"quick"``, ``"normal"`` or ``"thorough"``.
        is_interrupted: Whether Ctrl-C ended refinement early.
    """

    layout: Layout
    unrefined: Layout
    result: OptimizationResult | None
    seconds: float
    refine_seconds: float | None = None
    annealed: Layout | None = None
    repaired: bool = False
    levels: int = 1
    by_count: tuple[Layout, ...] = ()
    solver: str | None = None
    start: Layout | None = None
    effort: EffortName = "normal"
    is_interrupted: bool = False

    @property
    def moves(self) -> tuple[Move, ...]:
        """A move for each final turbine and then for each removed one, if there was a start."""
        return () if self.start is None else moves_between(self.start, self.layout)


def solve_farm(
    farm: WindFarm,
    optimizer: OptimizationAlgorithm | None = None,
    *,
    refine: bool | None = None,
    seed: int | None = None,
    start: Start | None = None,
    effort: EffortName = "normal",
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
        start: A layout to improve, and to repair if it breaks a rule: a :class:`Layout`, the result
            of ``read_layout``, or rows of x and y in metres on the farm's map. Its turbines keep
            their numbers, and the result is never worse than a legal start. It goes straight to
            refinement, unless you give an ``optimizer`` or the layout is not refined.
        effort: How long to work: ``"quick"``, ``"normal"`` or ``"thorough"``. It scales refinement,
            and the default steps of this package's optimizers unless they run on a primitive.

    Returns:
        The solution, whose ``layout`` is legal.

    Raises:
        NoLegalLayoutError: If no layout was found that meets every rule.
        ValueError: If ``refine`` is true for a farm that cannot be refined, or the farm has too few
            usable candidate positions.
        RefinementInterrupted: If Ctrl-C ends refinement. It holds the best legal solution so far.

    Example:
        >>> from qiskit_wflo import AnnealingOptimizer, load_case, solve_farm
        >>> farm = load_case("mosetti", grid=5)
        >>> solution = solve_farm(farm, AnnealingOptimizer(seed=1, steps=1))
        >>> len(solution.layout.positions), solution.layout.is_legal
        (16, True)
    """
    should_refine = check_refinable(farm, refine)
    scored_start = None if start is None else score_start(farm, start)
    if scored_start is not None and should_refine and optimizer is None:
        return refine_solution(farm, start_solution(farm, scored_start, effort), seed=seed)
    optimizer = optimizer or SQOEOptimizer(seed=seed)
    solution = solve_on_candidates(farm, optimizer, scored_start, effort)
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
    effort: EffortName | None = None,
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
        effort: ``"quick"``, ``"normal"`` or ``"thorough"``. The default is the solution's own.

    Returns:
        A new solution with the refined ``layout``. Its ``unrefined`` is still the optimizer's own.

    Raises:
        NoLegalLayoutError: If the layout breaks a rule, and the annealer cannot repair it.
        ValueError: If the farm has no boundary, or its turbine has no power curve.
        RefinementInterrupted: If Ctrl-C ends refinement. It holds the best legal solution so far.
    """
    check_refinable(farm, True)
    started = time.perf_counter()
    solution = replace(solution, effort=effort or solution.effort)
    refinement = Refinement(
        model_of(farm),
        solution.unrefined,
        seed,
        effort_named(solution.effort),
        on_progress or (lambda done: None),
    )
    is_interrupted = False
    try:
        _run_stages(refinement, solution)
    except KeyboardInterrupt:
        if not better(refinement.best, solution.start).is_legal:
            raise
        is_interrupted = True
    solution = replace(
        solution,
        layout=refinement.best,
        annealed=refinement.annealed or solution.annealed,
        by_count=tuple(refinement.by_count),
        refine_seconds=time.perf_counter() - started,
        is_interrupted=is_interrupted,
    )
    if solution.result is not None:
        solution = _record_repair(solution, solution.unrefined)
    solution = finalize_solution(farm, solution)
    if is_interrupted:
        raise RefinementInterrupted(solution)
    return solution


def _run_stages(refinement: Refinement, solution: FarmSolution) -> None:
    if solution.result is None:
        refinement.improve_start()
        return
    if not getattr(solution.result, "is_annealed", False):
        refinement.anneal_on_candidates()
    refinement.best = better(refinement.best, solution.start)
    refinement.move_turbines()


def start_solution(farm: WindFarm, start: Layout, effort: EffortName) -> FarmSolution:
    """Return a solution that consists only of a user's start, which refinement will improve.

    Raises:
        NoLegalLayoutError: If some budget cannot be met.
    """
    reason = None if start.is_legal else infeasibility_reason(model_of(farm))
    if reason:
        raise NoLegalLayoutError(reason)
    return FarmSolution(start, start, None, 0.0, levels=0, start=start, effort=effort)


def solve_on_candidates(
    farm: WindFarm,
    optimizer: OptimizationAlgorithm,
    start: Layout | None = None,
    effort: EffortName = "normal",
) -> FarmSolution:
    """Run the optimizer, and return its unrefined solution, which may be illegal.

    The optimizer's warm start is the candidate positions nearest to any ``start``.

    Raises:
        NoLegalLayoutError: If some budget cannot be met, or the optimizer returns no answer.
    """
    solver = as_solver(optimizer).with_effort(effort_named(effort).search)
    if start is not None:
        if solver.warm_start is not None or solver.given.get("initial_point") is not None:
            raise ValueError("Give start=, or the optimizer's own start, and not both.")
        solver = solver.for_part(model_of(farm).nearest_bits(start), 1, is_first=True)
    reason = infeasibility_reason(model_of(farm))
    if reason:
        raise NoLegalLayoutError(reason)
    result, seconds = timed_solve(model_of(farm), solver)
    if result.x is None:
        raise NoLegalLayoutError("No legal layout was found: the solver returned no answer.")
    solution = solution_from_result(farm, optimizer, result, seconds)
    solution = replace(solution, start=start, effort=effort)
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
    """Return a final solution, after checking that it is legal and warning of a tight spacing.

    Its turbines get the numbers of any start, and a better legal start takes its place.
    """
    if solution.start is not None:
        layout = numbered_like(solution.start, model_of(farm), solution.layout)
        solution = replace(solution, layout=better(layout, solution.start))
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
