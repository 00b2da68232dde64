"""From a farm to a legal layout in one call."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult

from ..errors import NoLegalLayoutError
from ..execution.usage import Usage
from ..optimizers.base import EncodedOptimizer
from ..optimizers.gurobi import GurobiBaseline
from ..optimizers.problem import Problem
from ..optimizers.sqoe.optimizer import SQOEOptimizer
from .layout import Layout
from .packing import most_placed
from .refinement import refined
from .wind_farm import WindFarmLayout


@dataclass(frozen=True, eq=False)
class FarmSolution:
    """A legal layout, and how it was found.

    Attributes:
        layout: The answer, after refinement if there was any.
        unrefined: The optimizer's own layout, on the candidate sites.
        result: The optimizer's result. Its ``fval`` is the pair model's value, and no energy.
        seconds: How long the optimizer took.
        refine_seconds: How long refinement took, or ``None`` if there was none.
    """

    layout: Layout
    unrefined: Layout
    result: OptimizationResult
    seconds: float
    refine_seconds: float | None = None


def solve_farm(
    farm: WindFarmLayout,
    optimizer: OptimizationAlgorithm | None = None,
    *,
    refine: bool | None = None,
    seed: int | None = None,
) -> FarmSolution:
    """Choose the sites, check the rules, and refine the layout off the grid.

    This package's optimizers get the farm as arrays, which spares building a large
    ``QuadraticProgram``.

    Args:
        farm: The farm.
        optimizer: Any optimization algorithm. The default is ``SQOEOptimizer(seed=seed)``.
        refine: Whether to move the turbines off the grid afterwards, by classical annealing. By
            default that is done if the farm has a boundary and its turbine a power curve.
        seed: Seeds the refinement and the default optimizer.

    Raises:
        NoLegalLayoutError: If the optimizer's layout breaks a rule.
        ValueError: If ``refine`` is true for a farm that cannot be refined.
    """
    refines = check_refinable(farm, refine)
    result, seconds = timed_solve(farm, optimizer or SQOEOptimizer(seed=seed))
    if result.x is None:
        raise NoLegalLayoutError("No legal layout was found: the solver returned no answer.")
    layout = farm.interpret(result)
    if not layout.is_legal:
        raise NoLegalLayoutError(explain_illegal(farm, layout), layout)
    solution = FarmSolution(layout, layout, result, seconds)
    return refine_solution(farm, solution, seed, lambda share: None) if refines else solution


def check_refinable(farm: WindFarmLayout, refine: bool | None) -> bool:
    """Whether to refine, which takes land to move on and an energy to improve."""
    possible = farm._land is not None and farm.turbine.power_curve is not None
    if refine and not possible:
        raise ValueError(
            f"{farm.name} stays on its sites: refining needs a boundary and a power curve."
        )
    return possible and refine is not False


def refine_solution(
    farm: WindFarmLayout,
    solution: FarmSolution,
    seed: int | None,
    on_progress: Callable[[float], None],
) -> FarmSolution:
    """The solution with its layout moved off the grid."""
    started = time.perf_counter()
    layout = refined(farm, solution.unrefined, np.random.default_rng(seed), on_progress)
    return replace(solution, layout=layout, refine_seconds=time.perf_counter() - started)


def timed_solve(
    farm: WindFarmLayout, optimizer: OptimizationAlgorithm
) -> tuple[OptimizationResult, float]:
    """An optimizer's result, legal or not, and its seconds without the building of the problem."""
    if isinstance(optimizer, EncodedOptimizer):
        optimizer._check_size(len(farm.sites))
    elif isinstance(optimizer, GurobiBaseline):
        optimizer._check_license(len(farm.sites))
    if isinstance(optimizer, EncodedOptimizer) and not optimizer._options.converters:
        solve: Callable[[], OptimizationResult]
        solve = partial(optimizer._solve, Problem(farm._formulation.constrained()))
    else:
        solve = partial(optimizer.solve, farm.to_quadratic_program())
    started = time.perf_counter()
    return solve(), time.perf_counter() - started


def estimate_usage(farm: WindFarmLayout, optimizer: EncodedOptimizer) -> Usage:
    """What solving the farm would submit."""
    return optimizer._estimate(Problem(farm._formulation.constrained()))


def explain_illegal(farm: WindFarmLayout, layout: Layout) -> str:
    """Which rule is in the way, and what to do about it."""
    rules = " and ".join(sorted({violation.rule for violation in layout.violations}))
    placed = most_placed(farm, layout)
    if placed < farm.count:
        return (
            f"No legal layout was found: only {placed} of {farm.count} turbines could be placed. "
            f"The spacing of {farm.spacing:g} m is in the way. Lower the count or the spacing, "
            "or allow more ground. If it is a near miss, "
            "finer candidate sites may help (--resolution)."
        )
    return (
        f"No legal layout was found: the solver's answer breaks the {rules} rule "
        f"({layout.violations[0].message}). The turbines do fit, "
        "so try more steps, another seed or another solver."
    )
