"""What the benchmarks share."""

import os
import subprocess
import sys
import time

import numpy as np


def timed(function, *arguments):
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


def solve_seeds(make, program, best, seeds):
    """The share of ``best`` (0 if infeasible), the seconds and the result, for each seed."""
    runs = [timed(make(seed).solve, program) for seed in range(seeds)]
    sense = program.objective.sense.value
    shares = [
        (1 - sense * (result.fval - best) / abs(best)) * (result.status.name == "SUCCESS")
        for result, _ in runs
    ]
    return np.array(shares), np.array([seconds for _, seconds in runs]), runs[-1][0]


def in_new_process(*arguments):
    """The output, seconds and peak gigabytes of a Python process."""
    started = time.perf_counter()
    # Through a small parent, so that the peak does not start from this process's own size.
    report = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", report, sys.executable, *map(str, arguments)]
    *lines, peak = subprocess.check_output(command, text=True).splitlines()
    unit = 1 if os.uname().sysname == "Darwin" else 1024
    return "\n".join(lines), time.perf_counter() - started, int(peak) * unit / 1e9
