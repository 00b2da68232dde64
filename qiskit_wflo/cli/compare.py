"""``qiskit-wflo compare``."""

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
    where: BackendOptions,
) -> None:
    """Compare SQOE, PCE, annealing and Gurobi on one farm, without refinement.

    \b
    qiskit-wflo compare alltwalis
    qiskit-wflo compare windfarm-a --grid 7 --backend aer --out results
    """
    from ..farm.infeasibility import explain_illegal
    from ..farm.wind_farm import model_of
    from ..io.output.results import layout_record, optimizer_record
    from ..io.project.flags import project_of
    from .account import describe
    from .output import Output
    from .runner import Runner
    from .turbines import print_turbines

    project = project_of(target, flags_of(rules, files, site, reading))
    output, farm = Output(out, project, target), project.to_farm()
    output.check(farm)
    names = list(dict.fromkeys(solver or Solver))
    runner = Runner(farm, names, options, where)
    describe(farm)
    runner.announce()
    solutions, remarks = _solve_with_each(farm, names, runner)
    legal = [name for name, solution in solutions.items() if solution.layout.is_legal]
    # Rounded, so that mirror images tie and the first solver is named.
    winner = max(
        legal, key=lambda name: float(f"{solutions[name].layout.objective:.10g}"), default=None
    )
    baseline = _random_baseline(farm, options.seed) if winner else None
    if solutions:
        say()
        _print_comparison(farm, solutions, solutions[winner].layout if winner else None, baseline)
    if options.decompose:
        remarks.insert(0, "Each solver ran inside a decomposition, a classical search over blocks.")
    for remark in remarks:
        say(remark)
    if winner is None:
        first = next(iter(solutions.values()), None)
        raise ValueError(
            explain_illegal(model_of(farm), first.layout) if first else "No solver gave a layout."
        )
    say(f"\nBest layout, from {runner.label(winner)}:")
    print_turbines(solutions[winner].layout)
    if out is not None:
        comparison = {
            name: {
                "layout": layout_record(each.layout, model_of(farm).site.projection),
                **optimizer_record(each.result, each.seconds),
            }
            for name, each in solutions.items()
        }
        details = {"solver": winner, "backend": where.backend, **vars(options)}
        details |= {"comparison": comparison, "remarks": remarks}
        details["random_baseline"] = baseline and layout_record(
            baseline, model_of(farm).site.projection
        )
        output.write(farm, solutions[winner].layout, solutions[winner], details)


def _solve_with_each(
    farm: "WindFarm", names: list[Solver], runner: "Runner"
) -> "tuple[dict[str, FarmSolution], list[str]]":
    """Each solver's layout, legal or not, and a line on any that gave none."""
    from ..errors import SolveInterruptedError, SolverUnavailableError
    from ..farm.levels import timed_solve
    from ..farm.solving import solution_of
    from ..farm.wind_farm import model_of
    from ..optimizers.gurobi import GurobiResult
    from .runner import gurobi_verdict

    solutions, remarks = {}, []
    for name in names:
        try:
            with runner.ready(name) as optimizer:
                result, seconds = timed_solve(model_of(farm), optimizer)
        except (SolverUnavailableError, SolveInterruptedError) as error:
            remarks.append(f"{name} is left out: {error}")
            continue
        if result.x is None:
            remarks.append(f"{name} found no legal layout.")
            continue
        solutions[str(name)] = solution_of(farm, optimizer, result, seconds)
        layout = solutions[str(name)].layout
        if isinstance(result, GurobiResult):
            remarks.append(gurobi_verdict(result))
        if not layout.is_legal:
            remarks.append(f"{name}'s layout is NOT LEGAL, {layout.violations[0]}.")
    return solutions, remarks


def _random_baseline(farm: "WindFarm", seed: int | None) -> "Layout | None":
    """The median of some random legal layouts."""
    import numpy as np

    from ..farm.packing import random_layout
    from ..farm.wind_farm import model_of

    rng, layouts = np.random.default_rng(seed), []
    for _ in range(_RANDOM_LAYOUTS):
        if (layout := random_layout(model_of(farm), rng)) is not None:
            layouts.append(layout)
    return sorted(layouts, key=lambda each: each.objective)[len(layouts) // 2] if layouts else None


def _print_comparison(
    farm: "WindFarm",
    solutions: "dict[str, FarmSolution]",
    best: "Layout | None",
    baseline: "Layout | None",
) -> None:
    def row(name: str, layout: "Layout", usage: Any, seconds: str) -> list[Any]:
        gap = "-"
        if best is not None and layout.is_legal:
            gap = f"{max(0.0, best.objective - layout.objective) / (abs(best.objective) or 1):.2%}"
        unit = 1e6 if layout.energy else 1
        objective = -layout.objective if farm.objective == "lcoe" else layout.objective / unit
        values = f"{layout.power / unit:.3f}", f"{objective:.3f}"
        cost = (usage.qubits, usage.jobs) if usage else ("-", "-")
        return [name, *values, gap, len(layout.violations), len(layout.avoided), *cost, seconds]

    rows = [
        row(name, each.layout, getattr(each.result, "usage", None), f"{each.seconds:.1f}")
        for name, each in solutions.items()
    ]
    if baseline is not None:
        rows.append(row("random (median)", baseline, None, "-"))
    unit = "" if farm.turbine.power_curve is None else " (MW)"
    objective = {"npv": "Value (million)", "lcoe": "Cost of a MWh"}.get(
        farm.objective, f"Objective{unit}"
    )
    headers = ["Solver", f"Power{unit}", objective, "Gap", "Violations", "Avoided"]
    print_table([*headers, "Qubits", "Jobs", "Seconds"], rows)
    if farm.avoidance.any():
        cost = f"{farm.avoidance_cost / 1e6:.3f} MW" if unit else f"{farm.avoidance_cost:g}"
        say(f"The gap is in the objective: it is charged {cost} for each avoided site in use.")
