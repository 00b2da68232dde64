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
    Solver,
    SolverOptions,
    Target,
)
from .terminal import progress_bar, say

if TYPE_CHECKING:
    from ..farm.solving import FarmSolution
    from ..farm.wind_farm import WindFarmLayout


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
    reading: ReadingOptions,
    options: SolverOptions,
    where: BackendOptions,
) -> None:
    """Find a legal layout for a named case or for your own farm.

    \b
    qiskit-wflo solve iea37-16 --out plan
    qiskit-wflo solve plant.yaml --out plan
    qiskit-wflo solve --wind mast.tab --turbine V112.wtg --boundary lease.geojson \\
        --count 24 --spacing 4D --out plan
    """
    from ..farm.solving import check_refinable, checked_legal, chosen_sites, refine_solution
    from ..io import write_solution
    from .account import describe
    from .farms import build_farm, check_output, input_paths
    from .runner import Runner

    check_output(out, target, *input_paths(files), checkpoint)
    farm = build_farm(target, files, reading, rules)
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
    _report(farm, checked_legal(farm, solution), solver, polish)
    if out is not None:
        details = {"solver": solver, "backend": where.backend, "polish": polish, **vars(options)}
        written = write_solution(farm, solution, out, details=details)
        say(f"\nWrote {', '.join(path.name for path in written)} to {out}")


def _report(farm: "WindFarmLayout", solution: "FarmSolution", solver: str, polish: bool) -> None:
    from ..optimizers.result import EncodedResult
    from .runner import gurobi_verdict
    from .turbines import print_turbines, yield_of

    result = solution.result
    if isinstance(result, EncodedResult):
        say(f"{solver}: {solution.seconds:.1f} s; {result.usage}")
        if polish and result.measured_x is not None:
            say(f"As measured: {yield_of(farm.interpret(result.measured_x))}")
            say(f"After polish: {yield_of(solution.unrefined)}")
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
    say()
    print_turbines(solution.layout)
