"""What the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qiskit_wflo import load_case
from qiskit_wflo.farm.levels import timed_solve
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.io import read_result
from tests.problems import BEST_KNOWN, BEST_KNOWN_LARGE, bits_of


def timed(function, *arguments):
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


SEEDS, FEW_SEEDS = range(5), range(3)


@dataclass
class Runs:
    """Shares of the best value, which are 0 where infeasible, with seconds and results."""

    shares: np.ndarray
    seconds: np.ndarray
    results: list

    @classmethod
    def of(cls, runs, bests, sense):
        """From pairs of a result and its seconds."""
        results, seconds = zip(*runs, strict=True)
        values = np.array([result.fval for result in results])
        feasible = np.array([result.status.name == "SUCCESS" for result in results])
        shares = (1 - sense * (values - bests) / np.abs(bests)) * feasible
        return cls(shares, np.array(seconds), list(results))

    @property
    def quality(self):
        """The median and the worst, and how many were infeasible."""
        good = self.shares[self.shares > 0]
        text = f"{np.median(self.shares):.2%} / {good.min():.2%}" if len(good) else "none"
        missing = len(self.shares) - len(good)
        return text + f", {missing} of {len(self.shares)} infeasible" * bool(missing)

    @property
    def time(self):
        return f"{np.median(self.seconds):.1f}"


def solve_seeds(make, program, best, seeds=SEEDS):
    runs = [timed(make(seed=seed).solve, program) for seed in seeds]
    return Runs.of(runs, best, program.objective.sense.value)


def solve_farm_seeds(make, farm, best, seeds=SEEDS):
    """``best`` is an objective value. Building the problem is not timed."""
    return Runs.of([timed_solve(model_of(farm), make(seed=seed)) for seed in seeds], best, -1)


def best_objective(case, grid):
    farm = load_case(case, grid=grid)
    if (case, grid) in BEST_KNOWN_LARGE:
        return farm, BEST_KNOWN_LARGE[case, grid]
    return farm, farm.interpret(bits_of(BEST_KNOWN[case, grid][1], grid**2)).objective


def in_new_process(*arguments, folder=None):
    """The output, seconds and peak gigabytes of a Python process."""
    started = time.perf_counter()
    # Through a small parent, so that the peak does not start from this process's own size.
    report = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", report, sys.executable, *map(str, arguments)]
    *lines, peak = subprocess.check_output(command, text=True, cwd=folder).splitlines()
    unit = 1 if os.uname().sysname == "Darwin" else 1024
    return "\n".join(lines), time.perf_counter() - started, int(peak) * unit / 1e9


def solved_in_new_process(seed, *arguments, out=None, source=None):
    """The ``result.json``, seconds and peak gigabytes of ``qiskit-wflo solve``.

    ``out`` is a folder that keeps the results. ``source`` holds another release of the package.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = out or scratch
        command = "-m", "qiskit_wflo", "solve", *arguments, "--seed", seed, "--out", folder
        _, seconds, peak = in_new_process(*command, folder=source)
        return read_result(Path(folder) / "result.json"), seconds, peak


def positions_of(layout):
    return np.array([[each["x"], each["y"]] for each in layout["turbines"]])
