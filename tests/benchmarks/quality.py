"""Quality with default options and no polish."""

from functools import partial

import numpy as np
from qiskit_aer.primitives import EstimatorV2, SamplerV2

from qiskit_wflo import AnnealingOptimizer, GurobiBaseline, PCEOptimizer, SQOEOptimizer
from qiskit_wflo.farm.packing import random_layout
from qiskit_wflo.farm.wind_farm import model_of
from tests import families
from tests.problems import BEST_KNOWN, application_programs, quadratic_knapsack, scaled

from .measuring import SEEDS, Runs, best_objective, solve_farm_seeds, timed

HIT = 1 - 1e-9
# The recipes were bred on instances with seeds below this.
UNSEEN = 10


def small_cases():
    yield "Case", "L", "Random", "SQOE hits", "s", "Annealer hits", "s", "PCE", "s"
    for case, grid in BEST_KNOWN:
        (farm, best), rng = best_objective(case, grid), np.random.default_rng(0)
        random = np.median([random_layout(model_of(farm), rng).objective for _ in range(20)]) / best
        row = [case, grid, f"{random:.1%}"]
        for kind in (SQOEOptimizer, AnnealingOptimizer):
            runs = solve_farm_seeds(kind, farm, best, range(20))
            row += [f"{(runs.shares > HIT).sum()}/20", runs.time]
        runs = solve_farm_seeds(PCEOptimizer, farm, best)
        yield *row, runs.quality, runs.time


def on_aer():
    yield "Optimizer", "Case", "Seeds", "Median / worst", "Qubits", "Jobs", "Seconds"
    sqoe = "SQOE on `SamplerV2()`", partial(SQOEOptimizer, sampler=SamplerV2())
    pce = "PCE on `EstimatorV2()`", partial(PCEOptimizer, estimator=EstimatorV2())
    for (name, make), case, seeds in (
        (sqoe, "windfarm-a", 5),
        (sqoe, "windfarm-b", 5),
        (sqoe, "alltwalis", 10),
        (pce, "windfarm-a", 5),
    ):
        runs = solve_farm_seeds(make, *best_objective(case, 9), range(seeds))
        usage = runs.results[-1].usage
        yield name, case, seeds, runs.quality, usage.qubits, usage.jobs, runs.time


def programs():
    instances = [application_programs(UNSEEN + seed) for seed in SEEDS]
    known = {name: _solved([each[name] for each in instances]) for name in instances[0]}
    known["quadratic knapsack, 100 items"] = _family(quadratic_knapsack, 100)
    farm, best = best_objective("windfarm-a", 9)
    known["`to_qubo()` of A at L = 9"] = [(farm.to_qubo(), -best)] * len(SEEDS)
    for factor in (1e6, 1e-6):
        program = scaled(farm.to_quadratic_program(), factor)
        known[f"A at L = 9, times {factor:g}"] = [(program, factor * best)] * len(SEEDS)
    yield from _table(known.items())


def public_families():
    def known():
        yield "tour, 8 cities", _family(families.tour, 8)
        yield "tour, 12 cities", _family(families.tour, 12)
        yield "12 × 12 quadratic assignment", _family(families.quadratic_assignment, 12)
        yield "dense QUBO with few bits on", _family(families.few_bits_on, 100)
        yield "knapsack with 5 rows", _family(families.multi_knapsack, 100, 5)
        yield "bin packing", _family(families.bin_packing, 10)
        yield "vehicle routing", _family(families.vehicle_routing, 8)
        yield "graph colouring", _family(families.colouring, 16, 7)
        knapsacks = _family(families.knapsack, 50)
        yield "knapsack as a QUBO", [(families.converted(each), -best) for each, best in knapsacks]
        yield (
            "portfolio over 10 periods",
            _solved([families.portfolio(70, 10, UNSEEN)]) * len(SEEDS),
        )

    yield from _table(known())


def _family(make, *sizes):
    return _solved(make(*sizes, UNSEEN + seed) for seed in SEEDS)


def _solved(programs):
    """Each with Gurobi's proved optimum, or else the better of its and a long annealing's."""
    known = []
    for program in programs:
        found = (
            [GurobiBaseline(time_limit=1).solve(program)] if program.get_num_vars() <= 200 else []
        )
        if not (found and found[0].proved):
            found.append(AnnealingOptimizer(seed=UNSEEN, steps=24).solve(program))
        sense = program.objective.sense.value
        values = [each.fval for each in found if each.status.name == "SUCCESS"]
        known.append((program, sense * min(sense * value for value in values)))
    return known


def _table(known):
    yield "Problem", "Variables", "SQOE", "s", "PCE", "s"
    for name, members in known:
        programs, bests = zip(*members, strict=True)
        row = [name, programs[0].get_num_vars()]
        for kind in (SQOEOptimizer, PCEOptimizer):
            solved = [timed(kind(seed=seed).solve, each) for seed, each in enumerate(programs)]
            runs = Runs.of(solved, np.array(bests), programs[0].objective.sense.value)
            row += [runs.quality, runs.time]
        yield row
