"""The command ``qiskit-wflo solve``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from .terminal import print_table, progress_bar, say

if TYPE_CHECKING:
    from ..farm.solving import FarmSolution
    from ..farm.wind_farm import WindFarm


def solve(
    target: Target = None,
    *,
    out: Out = None,
    solver: Annotated[
        Solver, Option(help="The optimizer that chooses the positions.")
    ] = Solver.sqoe,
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
    qiskit-wflo solve iea37-16 --out plan
    qiskit-wflo solve plant.yaml --out plan
    qiskit-wflo solve --wind mast.tab --turbine V112.wtg --boundary lease.geojson \\
        --count 24 --spacing 4D --out plan
    qiskit-wflo solve plant.yaml --costs costs.toml --depth depth.asc --count 60..110 --out plan
    """
    from ..farm.solving import (
        check_refinable,
        finalize_solution,
        refine_solution,
        solve_on_candidates,
    )
    from .input_summary import print_farm
    from .layout_tables import print_layout
    from .output import OutputFolder
    from .project_flags import project_from_flags
    from .runner import Runner

    project = project_from_flags(target, flags_of(rules, files, site, reading))
    output = OutputFolder(out, project, target, checkpoint)
    farm = project.to_farm()
    output.check_rule_files(farm)
    will_refine = check_refinable(farm, refine)
    runner = Runner(farm, [solver], options, backend_options, polish=polish, checkpoint=checkpoint)
    print_farm(farm)
    runner.confirm_usage()
    with runner.open_optimizer(solver) as optimizer:
        solution = solve_on_candidates(farm, optimizer)
    # Refinement waits until any session has closed, because a session's idle time is billed.
    if will_refine:
        with progress_bar("Refining") as advance:
            solution = refine_solution(
                farm, solution, seed=options.seed, on_progress=lambda share: advance(share, 1)
            )
    else:
        finalize_solution(farm, solution)
    _print_optimizer_result(farm, solution, solver, polish)
    _print_refinement(solution)
    say()
    print_layout(solution.layout)
    details = {"solver": solver, "backend": backend_options.backend, "polish": polish}
    output.write(farm, solution.layout, solution, details | vars(options))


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
        say(f"Before refinement: {describe_yield(solution.unrefined)}")
        if solution.annealed is not None:
            say(f"After annealing:   {describe_yield(solution.annealed)} (on the grid, classical)")
        cost = f"{solution.refine_seconds:.0f} s, classical"
        say(f"After refinement:  {describe_yield(solution.layout)} ({cost})")
    if solution.by_count:
        say("\nThe counts that were compared, each briefly refined:")
        print_table(*count_table(solution.by_count), text_columns=0)
