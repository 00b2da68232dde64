"""The command ``qiskit-wflo compare``."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from .options import (
    BackendOptions,
    FarmOptions,
    FileOptions,
    Out,
    ReadingOptions,
    SiteOptions,
    Solver,
    SolverOptions,
    Target,
    flags_of,
)
from .terminal import print_table, say

if TYPE_CHECKING:
    from ..farm.layout import Layout
    from ..farm.solving import FarmSolution
    from ..farm.wind_farm import WindFarm
    from .runner import Runner

# The baseline is the median of this many random layouts. An odd number has a middle one.
_RANDOM_LAYOUTS = 15


def compare(
    target: Target = None,
    *,
    out: Out = None,
    solver: Annotated[
        list[Solver] | None, Option(help="Repeatable. [default: all four]", show_default=False)
    ] = None,
    rules: FarmOptions,
    files: FileOptions,
    site: SiteOptions,
    reading: ReadingOptions,
    options: SolverOptions,
    backend_options: BackendOptions,
) -> None:
    """Compare SQOE, PCE, annealing and Gurobi on one farm, without refinement.

    \b
    qiskit-wflo compare alltwalis
    qiskit-wflo compare windfarm-a --grid 7 --backend aer --out results
    """
    from ..farm.infeasibility import explain_illegal
    from ..farm.wind_farm import model_of
    from .input_summary import print_farm
    from .layout_tables import print_layout
    from .output import OutputFolder
    from .project_flags import project_from_flags
    from .runner import Runner

    project = project_from_flags(target, flags_of(rules, files, site, reading))
    output = OutputFolder(out, project, target)
    farm = project.to_farm()
    output.check_rule_files(farm)
    solvers = list(dict.fromkeys(solver or Solver))
    runner = Runner(farm, solvers, options, backend_options)
    print_farm(farm)
    runner.confirm_usage()
    solutions, remarks = _solve_with_each(farm, solvers, runner)
    winner = _best_solver(solutions)
    baseline = _random_baseline(farm, options.seed) if winner else None
    if solutions:
        say()
        _print_comparison(farm, solutions, solutions[winner].layout if winner else None, baseline)
    if options.decompose:
        remarks.insert(0, "Each solver ran inside a decomposition, a classical search over blocks.")
    for remark in remarks:
        say(remark)
    if not solutions:
        raise ValueError("No solver gave a layout.")
    if winner is None:
        first_solution = next(iter(solutions.values()))
        raise ValueError(explain_illegal(model_of(farm), first_solution.layout))
    say(f"\nBest layout, from {runner.label(winner)}:")
    print_layout(solutions[winner].layout)
    if out is not None:
        details = {"solver": winner, "backend": backend_options.backend, **vars(options)}
        details |= _comparison_record(farm, solutions, remarks, baseline)
        output.write(farm, solutions[winner].layout, solutions[winner], details)


def _solve_with_each(
    farm: "WindFarm", solvers: list[Solver], runner: "Runner"
) -> "tuple[dict[str, FarmSolution], list[str]]":
    """Return each solver's solution, legal or not, and remarks such as why one is missing."""
    from ..errors import SolveInterruptedError, SolverUnavailableError
    from ..farm.levels import timed_solve
    from ..farm.solving import solution_from_result
    from ..farm.wind_farm import model_of
    from ..optimizers.gurobi import GurobiResult
    from .runner import gurobi_verdict

    solutions = {}
    remarks = []
    for solver in solvers:
        try:
            with runner.open_optimizer(solver) as optimizer:
                result, seconds = timed_solve(model_of(farm), optimizer)
        except (SolverUnavailableError, SolveInterruptedError) as error:
            remarks.append(f"{solver} is left out: {error}")
            continue
        if result.x is None:
            remarks.append(f"{solver} found no legal layout.")
            continue
        solution = solution_from_result(farm, optimizer, result, seconds)
        solutions[str(solver)] = solution
        if isinstance(result, GurobiResult):
            remarks.append(gurobi_verdict(result))
        if not solution.layout.is_legal:
            remarks.append(f"{solver}'s layout is NOT LEGAL, {solution.layout.violations[0]}.")
    return solutions, remarks


def _best_solver(solutions: "dict[str, FarmSolution]") -> str | None:
    """Return the solver that found the best legal layout, or ``None`` if no layout is legal."""
    # Rounding makes mirror images of a layout tie, so that the first solver is named.
    objectives = {
        solver: float(f"{solution.layout.objective:.10g}")
        for solver, solution in solutions.items()
        if solution.layout.is_legal
    }
    return max(objectives, key=objectives.__getitem__, default=None)


def _random_baseline(farm: "WindFarm", seed: int | None) -> "Layout | None":
    """Return the median of some random legal layouts, or ``None`` if none was found."""
    import numpy as np

    from ..farm.packing import random_layout
    from ..farm.wind_farm import model_of

    rng = np.random.default_rng(seed)
    attempts = [random_layout(model_of(farm), rng) for _ in range(_RANDOM_LAYOUTS)]
    layouts = [layout for layout in attempts if layout is not None]
    layouts.sort(key=lambda layout: layout.objective)
    return layouts[len(layouts) // 2] if layouts else None


def _comparison_record(
    farm: "WindFarm",
    solutions: "dict[str, FarmSolution]",
    remarks: list[str],
    baseline: "Layout | None",
) -> dict[str, Any]:
    """Return what ``result.json`` stores about the comparison."""
    from ..farm.wind_farm import model_of
    from ..io.output.results import layout_record, optimizer_record

    projection = model_of(farm).site.projection
    comparison = {
        solver: {
            "layout": layout_record(solution.layout, projection),
            **optimizer_record(solution.result, solution.seconds),
        }
        for solver, solution in solutions.items()
        if solution.result is not None
    }
    return {
        "comparison": comparison,
        "remarks": remarks,
        "random_baseline": None if baseline is None else layout_record(baseline, projection),
    }


def _print_comparison(
    farm: "WindFarm",
    solutions: "dict[str, FarmSolution]",
    best: "Layout | None",
    baseline: "Layout | None",
) -> None:
    """Print a table with a row for each solver, and one for the random baseline."""
    rows = []
    for solver, solution in solutions.items():
        usage = getattr(solution.result, "usage", None)
        quantum_cost = (usage.qubits, usage.jobs) if usage else ("-", "-")
        layout_cells = _layout_cells(farm, solution.layout, best)
        rows.append([solver, *layout_cells, *quantum_cost, f"{solution.seconds:.1f}"])
    if baseline is not None:
        rows.append(["random (median)", *_layout_cells(farm, baseline, best), "-", "-", "-"])
    # The paper's cases have no power curve, so their power has no unit.
    unit = "" if farm.turbine.power_curve is None else " (MW)"
    economic_headers = {"npv": "Value (million)", "lcoe": "Cost of a MWh"}
    objective_header = economic_headers.get(farm.objective, f"Objective{unit}")
    headers = ["Solver", f"Power{unit}", objective_header, "Gap", "Violations", "Avoided"]
    print_table([*headers, "Qubits", "Jobs", "Seconds"], rows)
    if farm.avoidance.any():
        cost = f"{farm.avoidance_cost / 1e6:.3f} MW" if unit else f"{farm.avoidance_cost:g}"
        say(f"The gap is in the objective, which is charged {cost} for each avoided position used.")


def _layout_cells(farm: "WindFarm", layout: "Layout", best: "Layout | None") -> list[Any]:
    """Return a layout's power, objective, gap to the best, violations and avoided positions."""
    gap = "-"
    if best is not None and layout.is_legal:
        gap = f"{max(0.0, best.objective - layout.objective) / (abs(best.objective) or 1):.2%}"
    scale = 1e6 if layout.energy else 1
    # The objective is maximized, so for the cost of energy it holds the negative of that cost.
    objective = -layout.objective if farm.objective == "lcoe" else layout.objective / scale
    power = layout.power / scale
    return [f"{power:.3f}", f"{objective:.3f}", gap, len(layout.violations), len(layout.avoided)]
