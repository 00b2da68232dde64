"""Vanishing terms, quadratic constraints, higher orders and the largest problems."""

from functools import partial

import numpy as np
from qiskit_addon_opt_mapper import OptimizationProblem

from qiskit_wflo import AnnealingOptimizer, GurobiBaseline, PCEOptimizer, SQOEOptimizer
from tests import families
from tests.primitives import ExactSampler
from tests.problems import max_cut

from .measuring import SEEDS, Runs, solve_seeds, timed
from .quality import UNSEEN

KINDS = SQOEOptimizer, PCEOptimizer, AnnealingOptimizer
FAMILIES = {
    "labelling with vanishing terms": partial(families.labelling, 50, 4),
    "path with flow rows": partial(families.grid_path, 10),
    "risk budget": partial(families.risk_budget, 150),
    "3 quadratic equalities": partial(families.quadratic_equalities, 50, 3),
    "5 quadratic equalities": partial(families.quadratic_equalities, 150, 5),
    "120 cubic terms": partial(families.spin_glass, 30, 3, 120),
    "300 cubic and 300 quartic terms": partial(families.spin_glass, 30, 4, 300),
    "makespan, 30 jobs on 4 machines": partial(families.makespan, 30, 4),
}
# The optimum that exhaustive searches have published.
LEAST_ENERGY_OF_30 = 59


def beyond_qubos():
    yield "Problem", "Variables", "SQOE", "s", "PCE", "s", "Annealer", "s"
    for name, make in FAMILIES.items():
        yield name, *_row([make(UNSEEN + seed) for seed in SEEDS], KINDS)
    sequences = families.low_autocorrelation(30), LEAST_ENERGY_OF_30
    yield "low autocorrelation", *_row([sequences] * len(SEEDS), KINDS)
    instances = [families.generalised_assignment(5, 30, UNSEEN + seed) for seed in SEEDS]
    on_a_sampler = [lambda seed: SQOEOptimizer(sampler=ExactSampler(seed=seed), seed=seed)]
    yield "generalised assignment, on a Sampler", *_row(instances, on_a_sampler)


def largest():
    """One seed. The reference is the annealer, for three times its usual rounds."""
    yield "Optimizer", "Max-cut of 7000 nodes, degree 12", "Qubits", "s"
    program = max_cut(7000, 12, UNSEEN)
    best = AnnealingOptimizer(seed=UNSEEN, steps=24).solve(program).fval
    for kind in KINDS[:2]:
        runs = solve_seeds(kind, program, best, [0])
        yield kind.__name__, runs.quality, runs.results[0].usage.qubits, runs.time


def _row(instances, kinds):
    """An instance may come with its optimum. No run is left out of the search for the best."""
    problems, optima = zip(
        *(each if isinstance(each, tuple) else (each, None) for each in instances), strict=True
    )
    solved = [
        [timed(kind(seed=seed).solve, each) for seed, each in enumerate(problems)] for kind in kinds
    ]
    sense, bests = problems[0].objective.sense.value, []
    for seed, (problem, optimum) in enumerate(zip(problems, optima, strict=True)):
        found = [runs[seed][0] for runs in solved] + ([] if optimum else _references(problem))
        values = [each.fval for each in found if each.status.name == "SUCCESS"]
        bests.append(optimum or sense * min(sense * value for value in values))
    measured = [Runs.of(runs, np.array(bests), sense) for runs in solved]
    return problems[0].get_num_vars(), *(
        cell for runs in measured for cell in (runs.quality, runs.time)
    )


def _references(problem):
    found = (
        []
        if isinstance(problem, OptimizationProblem)
        else [GurobiBaseline(time_limit=1).solve(problem)]
    )
    if not (found and found[0].proved):
        found.append(AnnealingOptimizer(seed=UNSEEN, steps=16).solve(problem))
    return found
