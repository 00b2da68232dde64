"""The command ``qiskit-wflo solve``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from .._source import printable
from .options import (
    BackendOptions,
    Effort,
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
from .terminal import INTERRUPTED_STATUS, print_table, progress_bar, say

if TYPE_CHECKING:
    from ..farm.solving import FarmSolution
    from ..farm.wind_farm import WindFarm


def solve(
    target: Target = None,
    *,
    out: Out = None,
    solver: Annotated[
        Solver | None,
        Option(
            help="The optimizer that chooses the positions. [default: sqoe, or none with --start]",
            show_default=False,
        ),
    ] = None,
    start: Annotated[
        Path | None,
        Option(metavar="FILE", help="A layout to improve, and to repair if it breaks a rule."),
    ] = None,
    effort: Annotated[Effort, Option(help="How long to work.")] = Effort.normal,
    refine: Annotated[
        bool | None,
        Option(
            "--refine/--no-refine",
            help="Anneal classically afterwards, on the grid and then off it. "
            "[default: yes, but not for the paper's cases]",
            show_default=False,
        ),
    ] = None,
    polish: Annotated[
        bool, Option("--polish", help="Run the classical annealer from the measured answer.")
    ] = False,
    checkpoint: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save to this file after every job, and resume from it."),
    ] = None,
    rules: FarmOptions,
    files: FileOptions,
    site: SiteOptions,
    reading: ReadingOptions,
    options: SolverOptions,
    backend_options: BackendOptions,
) -> None:
    """Find a legal layout for a named case or for your own farm.

    \b
    qiskit-wflo solve project.toml --out plan
    qiskit-wflo solve project.toml --start plan/layout.csv --out plan2
    qiskit-wflo solve iea37-16 --out plan
    qiskit-wflo solve plant.yaml --out plan
    qiskit-wflo solve --wind mast.tab --turbine V112.wtg --boundary lease.geojson \\
        --count 24 --spacing 4D --out plan
    qiskit-wflo solve plant.yaml --costs costs.toml --depth depth.asc --count 60..110 --out plan
    """
    from ..farm.solving import (
        check_refinable,
        finalize_solution,
        solve_on_candidates,
        start_solution,
    )
    from ..io.project.farms import build_farm, build_farm_with_start
    from ..io.project.inputs import ProjectInputs
    from ..io.project.project import validate_keys
    from .input_summary import print_farm
    from .output import OutputFolder
    from .project_flags import project_from_flags
    from .runner import Runner

    project = project_from_flags(target, flags_of(rules, files, site, reading))
    output = OutputFolder(out, project, target, checkpoint, start)
    inputs = ProjectInputs(validate_keys(project.keys))
    if start is None:
        farm = build_farm(inputs, {})
        start_layout = None
    else:
        farm, start_layout = build_farm_with_start(inputs, str(start))
    output.check_rule_files(farm)
    will_refine = check_refinable(farm, refine)
    effort_name: Any = str(effort)
    optimizer_flags = solver, polish, checkpoint, replace(options, seed=None), backend_options
    asks_for_optimizer = optimizer_flags != (None, False, None, SolverOptions(), BackendOptions())
    if start_layout is not None and will_refine and not asks_for_optimizer:
        print_farm(farm)
        solution = start_solution(farm, start_layout, effort_name)
    else:
        if start is not None and backend_options.train_embedded:
            raise ValueError("--train-embedded trains from nothing, so it is not for --start.")
        solver = solver or Solver.sqoe
        runner = Runner(
            farm, [solver], options, backend_options, polish=polish, checkpoint=checkpoint
        )
        print_farm(farm)
        runner.confirm_usage()
        with runner.open_optimizer(solver) as optimizer:
            solution = solve_on_candidates(farm, optimizer, start_layout, effort_name)
    # Refinement waits until any session has closed, because a session's idle time is billed.
    if will_refine:
        solution = _refine(farm, solution, options.seed)
    else:
        solution = finalize_solution(farm, solution)
    _print_solution(farm, solution, solver, polish)
    details = {"solver": solver, "backend": backend_options.backend, "polish": polish}
    if start is not None:
        details["start"] = printable(start.name)
    output.write(farm, solution.layout, solution, details | vars(options))
    if solution.is_interrupted:
        say("Refinement was interrupted. This is the best legal layout that it had found.")
        raise Exit(INTERRUPTED_STATUS)


def _refine(farm: "WindFarm", solution: "FarmSolution", seed: int | None) -> "FarmSolution":
    """Refine a solution. After Ctrl-C, return the best legal layout so far if there is one."""
    from ..errors import RefinementInterrupted
    from ..farm.solving import refine_solution

    try:
        with progress_bar("Refining") as advance:
            return refine_solution(
                farm, solution, seed=seed, on_progress=lambda share: advance(share, 1)
            )
    except RefinementInterrupted as interrupt:
        return interrupt.solution


def _print_solution(
    farm: "WindFarm", solution: "FarmSolution", solver: str | None, polish: bool
) -> None:
    """Print what each stage did, and then the layout."""
    from ..io.output.start_summary import describe_changes
    from ..io.output.text_tables import describe_blades, describe_yield
    from .layout_tables import print_layout

    if solution.start is not None:
        say(f"The start:         {describe_yield(solution.start)}")
    if solver is not None:
        _print_optimizer_result(farm, solution, solver, polish)
    _print_refinement(solution)
    if solution.start is not None:
        say("\n".join(describe_changes(solution)))
    blades = describe_blades(farm, solution.layout)
    if blades:
        say(blades)
    say()
    print_layout(solution.layout)


def _print_optimizer_result(
    farm: "WindFarm", solution: "FarmSolution", solver: str, polish: bool
) -> None:
    """Print what the optimizer did, and which parts of that were classical searches."""
    from ..io.output.text_tables import describe_decomposition, describe_yield
    from ..optimizers.result import DecompositionResult, EncodedResult
    from .runner import gurobi_verdict

    result = solution.result
    if solution.layout.rows:
        say(
            f"A classical search chose the lattice, whose {len(farm.sites)} points are the "
            "candidate positions."
        )
    if solution.levels > 1:
        say(f"The positions were solved in {solution.levels} levels, from coarse to fine.")
    if isinstance(result, EncodedResult):
        say(f"{solver}: {solution.seconds:.1f} s; {result.usage}")
        if polish and result.measured_x is not None:
            say(f"As measured: {describe_yield(farm.interpret(result.measured_x))}")
            say(f"After polish: {describe_yield(solution.unrefined)}")
    elif isinstance(result, DecompositionResult):
        usage = f"; {result.usage}" if result.usage.jobs else ""
        say(f"decomposition around {solver}: {solution.seconds:.1f} s{usage}")
        say(f"A classical search {describe_decomposition(result)}.")
    elif solver == Solver.gurobi:
        say(f"{solver}: {solution.seconds:.1f} s. {gurobi_verdict(result)}")
    else:
        say(f"{solver}: {solution.seconds:.1f} s. Classical, with no circuit.")


def _print_refinement(solution: "FarmSolution") -> None:
    """Print what each stage of refinement gained, and any turbine counts that it compared."""
    from ..io.output.text_tables import count_table, describe_yield

    if solution.refine_seconds is not None:
        if solution.result is not None:
            say(f"Before refinement: {describe_yield(solution.unrefined)}")
        if solution.annealed is not None:
            say(f"After annealing:   {describe_yield(solution.annealed)} (on the grid, classical)")
        cost = f"{solution.refine_seconds:.0f} s, classical"
        say(f"After refinement:  {describe_yield(solution.layout)} ({cost})")
    if solution.by_count:
        say("\nThe counts that were compared, each briefly refined:")
        print_table(*count_table(solution.by_count), text_columns=0)
