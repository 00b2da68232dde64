"""Large problems, memory and parallel studies."""

import re
import tempfile

from qiskit_wflo import PCEOptimizer, SQOEOptimizer, load_case
from qiskit_wflo.study import Experiment, run_study
from tests.problems import BEST_KNOWN_LARGE, max_cut

from .measuring import in_new_process, solve_seeds, timed
from .peers import long_tabu_run


def large_problems():
    yield "Problem", "Variables", "SQOE", "SQOE s", "PCE", "PCE s", "PCE qubits"
    problems = [
        (f"{case} at L = {grid}", load_case(case, grid=grid).to_quadratic_program(), best)
        for (case, grid), best in BEST_KNOWN_LARGE.items()
    ]
    for nodes, degree in ((800, 12), (1000, 6)):
        program = max_cut(nodes, degree, 10)
        problems.append((f"max-cut, degree {degree}", program, long_tabu_run(program)))
    for name, program, best in problems:
        row = [name, program.get_num_vars()]
        for kind in (SQOEOptimizer, PCEOptimizer):
            shares, seconds, result = solve_seeds(lambda s, k=kind: k(seed=s), program, best, 1)
            row += [f"{shares[0]:.2%}", f"{seconds[0]:.1f}"]
        yield *row, result.usage.qubits


def resources():
    yield "In a new process, imports included", "Result", "Seconds", "Peak GB"
    farm = "import qiskit_wflo as w; farm = w.load_case('windfarm-d', grid=49{})"
    losses = "; import time; t = time.time(); farm.pair_losses; print(f'{time.time() - t:.1f} s')"
    solve = "; print(round(w.SQOEOptimizer(seed=0).solve(farm.to_quadratic_program()).fval, 2))"
    sparse = (
        "import qiskit_wflo as w; from tests.problems import max_cut; "
        "print(w.SQOEOptimizer(seed=0).solve(max_cut(10_000, 6, 0)).fval)"
    )
    for name, script in (
        ("Pair losses of 2401 sites, published", farm.format("") + losses),
        ("Pair losses of 2401 sites, Jensen", farm.format(", wake='jensen'") + losses),
        ("SQOE on D at L = 49, through a `QuadraticProgram`", farm.format("") + solve),
        ("SQOE on a max-cut of 10,000 nodes and 30,000 edges", sparse),
    ):
        output, seconds, peak = in_new_process("-c", script)
        yield name, output, f"{seconds:.1f}", f"{peak:.2f}"
    for command in ("solve windfarm-d --grid 49 --seed 0", "--help"):
        output, seconds, peak = in_new_process("-m", "qiskit_wflo", *command.split())
        power = "".join(re.findall(r"power ([\d.]+)", output))
        yield f"`qiskit-wflo {command}`", power, f"{seconds:.1f}", f"{peak:.2f}"


def workers():
    yield "Runs", "One worker, s", "Two workers, s", "Speed-up"
    design, seconds = [Experiment("windfarm-a", "sqoe", grid=9, runs=128)], []
    for count in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            seconds.append(
                timed(lambda n=count, f=folder: run_study(design, f, workers=n, report=False))[1]
            )
    yield 128, f"{seconds[0]:.1f}", f"{seconds[1]:.1f}", f"{seconds[0] / seconds[1]:.2f}"
