"""``qiskit-wflo solve``."""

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
    solver: Annotated[Solver, Option(help="What chooses the sites.")] = Solver.sqoe,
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
        Path | None, Option(metavar="FILE", help="Save after every job, and go on from here.")
    ] = None,
    rules: FarmOptions,
    files: FileOptions,
    site: SiteOptions,
    reading: ReadingOptions,
    options: SolverOptions,
    where: BackendOptions,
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
    from ..farm.solving import check_refinable, chosen_sites, finished, refine_solution
    from ..io.project.flags import project_of
    from .account import describe
    from .output import Output
    from .runner import Runner

    project = project_of(target, flags_of(rules, files, site, reading))
    output, farm = Output(out, project, target, checkpoint), project.to_farm()
    output.check(farm)
    refines = check_refinable(farm, refine)
    runner = Runner(farm, [solver], options, where, polish=polish, checkpoint=checkpoint)
    describe(farm)
    runner.announce()
    with runner.ready(solver) as optimizer:
        solution = chosen_sites(farm, optimizer)
    if refines:  # After any session has closed, since its idle time is billed.
        with progress_bar("Refining") as advance:
            solution = refine_solution(
                farm, solution, seed=options.seed, on_progress=lambda share: advance(share, 1)
            )
    _report(farm, solution if refines else finished(farm, solution), solver, polish)
    details = {"solver": solver, "backend": where.backend, "polish": polish, **vars(options)}
    output.write(farm, solution.layout, solution, details)


def _report(farm: "WindFarm", solution: "FarmSolution", solver: str, polish: bool) -> None:
    from ..io.output.wording import blocks_solved, count_table, yield_of
    from ..optimizers.result import DecompositionResult, EncodedResult
    from .runner import gurobi_verdict
    from .turbines import print_turbines

    result = solution.result
    if solution.layout.rows:
        say(f"A classical search chose the lattice, whose {len(farm.sites)} points are the sites.")
    if solution.levels > 1:
        say(f"The sites were solved in {solution.levels} levels, from coarse to fine.")
    if isinstance(result, EncodedResult):
        say(f"{solver}: {solution.seconds:.1f} s; {result.usage}")
        if polish and result.measured_x is not None:
            say(f"As measured: {yield_of(farm.interpret(result.measured_x))}")
            say(f"After polish: {yield_of(solution.unrefined)}")
    elif isinstance(result, DecompositionResult):
        usage = f"; {result.usage}" if result.usage.jobs else ""
        say(f"decomposition around {solver}: {solution.seconds:.1f} s{usage}")
        say(f"A classical search {blocks_solved(result)}.")
    else:
        verdict = (
            gurobi_verdict(result) if solver == Solver.gurobi else "Classical, with no circuit."
        )
        say(f"{solver}: {solution.seconds:.1f} s. {verdict}")
    if solution.refine_seconds is not None:
        say(f"Before refinement: {yield_of(solution.unrefined)}")
        if solution.annealed is not None:
            say(f"After annealing:   {yield_of(solution.annealed)} (on the grid, classical)")
        cost = f"{solution.refine_seconds:.0f} s, classical"
        say(f"After refinement:  {yield_of(solution.layout)} ({cost})")
    if solution.by_count:
        say("\nThe counts that were compared, each briefly refined:")
        print_table(*count_table(solution.by_count), text=0)
    say()
    print_turbines(solution.layout)
