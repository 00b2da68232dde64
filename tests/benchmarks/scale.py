"""Large problems."""

from functools import partial

import numpy as np
from qiskit_aer.primitives import EstimatorV2

from qiskit_wflo import PCEOptimizer, SQOEOptimizer, WindFarmLayout
from qiskit_wflo.land import Area
from qiskit_wflo.wind import Turbine, WindRose
from tests.problems import BEST_KNOWN_LARGE, max_cut

from .measuring import best_objective, solve_farm_seeds, solve_seeds
from .peers import long_tabu_run

# Beyond this PCE takes most of a minute.
_MOST_BITS_FOR_PCE = 625
LEASE = [(0, 0), (7000, 500), (6200, 4200), (2500, 5600), (-400, 3900)]
SECTORS, SHARES = np.arange(0, 360, 30), np.array([4, 4, 5, 7, 8, 6, 9, 12, 15, 15, 10, 5]) / 100
SCALES, SHAPE = 9 + 14 * SHARES, 2.3


def large_problems():
    yield "Problem", "Variables", "SQOE", "s", "With polish", "more s", "PCE", "s"
    for case, grid in BEST_KNOWN_LARGE:
        yield _row(f"{case}, L = {grid}", grid**2, solve_farm_seeds, *best_objective(case, grid))
    for nodes, degree in ((800, 12), (1000, 6)):
        program = max_cut(nodes, degree, 10)
        yield _row(f"max-cut, degree {degree}", nodes, solve_seeds, program, long_tabu_run(program))


def lease():
    """24 turbines, 4D apart, on 30 km² under a made-up offshore wind."""
    rose = WindRose.from_weibull(SECTORS, SHARES, scale=SCALES, shape=[SHAPE] * 12)
    speeds = np.array([3, 5, 7, 9, 11, 13, 25])
    turbine = Turbine(
        120,
        power_curve=(speeds, [0, 3e5, 1e6, 2.2e6, 3.4e6, 3.6e6, 3.6e6]),
        thrust_curve=(speeds, [0.88, 0.83, 0.8, 0.77, 0.6, 0.33, 0.05]),
    )
    return WindFarmLayout.from_boundary(Area(LEASE), rose, turbine, count=24, spacing="4D")


def _row(name, size, solve, problem, best):
    sqoe = solve(SQOEOptimizer, problem, best)
    # Reading the trained point again spares training a second time for the polish.
    reader = partial(SQOEOptimizer, estimator=EstimatorV2(), max_jobs=1, polish=True)
    polished = solve(
        lambda seed: reader(seed=seed, initial_point=sqoe.results[seed].optimal_point),
        problem,
        best,
    )
    pce = solve(PCEOptimizer, problem, best) if size <= _MOST_BITS_FOR_PCE else None
    cells = [(each.quality, each.time) if each else ("", "") for each in (sqoe, polished, pce)]
    return name, size, *(cell for pair in cells for cell in pair)
