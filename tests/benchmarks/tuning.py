"""The search behind the optimizers' tables of constants.

    python -m tests.benchmarks.tuning sqoe-long budget [GENERATIONS]

It breeds one row of one table, starting from today's, and prints the new row. Each recipe is judged
by its mean rank among its generation, on instances whose seeds no benchmark reports. The search is
random, so it gives a row that is as good as the table's, and not the same digits.
"""

import sys

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from qiskit_wflo import PCEOptimizer, load_case
from qiskit_wflo._threads import map_chains, one_blas_thread
from qiskit_wflo.execution.embedded import embedded_measure
from qiskit_wflo.execution.statevector import new_simulator
from qiskit_wflo.optimizers.deadline import Deadline
from qiskit_wflo.optimizers.interface import as_solver
from qiskit_wflo.optimizers.pce import descent, measured, recipes, slopes
from qiskit_wflo.optimizers.problem import Problem, ProgramProblem
from qiskit_wflo.optimizers.relaxation.breeding import Breeder
from qiskit_wflo.optimizers.relaxation.loss import relaxed_loss
from qiskit_wflo.optimizers.sqoe import schedules, simulation
from qiskit_wflo.optimizers.sqoe.explorer import _DENSE_REHEAT_STEPS
from qiskit_wflo.optimizers.sqoe.measured import _STEPS, _TIGHT_STEPS
from qiskit_wflo.optimizers.sqoe.tuned import started_chains
from qiskit_wflo.optimizers.variational.replay import Replay
from qiskit_wflo.optimizers.variational.training import Training
from qiskit_wflo.qubo.binary_model import BinaryModel, Constraints
from qiskit_wflo.qubo.presolve import Reduction, presolve
from qiskit_wflo.wind import JensenWake
from tests import families, problems

POPULATION, PARENTS, FIRST_SEED = 32, 6, 1000


def farms(*cases):
    return [
        lambda seed, case=case: load_case(case[0], grid=case[1]).to_quadratic_program()
        for case in cases
    ]


def farm_among_houses(grid, count, margin, seed, **options):
    """A farm with spacing, under noise limits that are this factor over the quietest layout's."""
    farm, rng = load_case("windfarm-a", grid=grid, **options), np.random.default_rng(seed)
    sites = (farm.sites - farm.sites.mean(axis=0)) / np.ptp(farm.sites[:, 0])
    houses = rng.normal(size=(40, 2))
    houses *= rng.uniform(0.62, 0.85, (40, 1)) / np.abs(houses).max(axis=1, keepdims=True)
    heard, is_close = cdist(houses, sites) ** -2.4, cdist(sites, sites) < 0.17
    quiet = []
    for _ in range(6 * count):
        quiet = quiet[1 - count :]
        loudness = ((heard[:, quiet].sum(axis=1, keepdims=True) + heard) ** 6).sum(axis=0)
        quiet.append(np.argmin(np.where(is_close[quiet].any(axis=0), np.inf, loudness)))
    limits = np.full(40, margin * heard[:, quiet].sum(axis=1).max())
    rules = Constraints.count_and_conflicts(grid**2, count, np.argwhere(np.triu(is_close, 1)))
    rules = rules.joined(Constraints.stated(sparse.csr_array(heard), limits - np.inf, limits))
    return BinaryModel(np.full(grid**2, -farm.free_power), np.array(farm.pair_losses), rules)


LARGE_DENSE = [
    lambda seed: farm_among_houses(32, 6, 1.25, seed, wake=JensenWake()),
    lambda seed: farm_among_houses(34, 10, 1.2, seed, wake=JensenWake()),
]
# The rows for reheats start from the good answer that another row gives, and are ranked from there.
STARTS = {"gentle": schedules._LONG["count"], "reheat": schedules._DENSE["many"]}
# What each row is bred on.
INSTANCES = {
    "free": [
        lambda seed: problems.max_cut(200, 6, seed),
        lambda seed: families.few_bits_on(100, seed),
    ],
    "stiff": [lambda seed: families.portfolio(30, 4, seed)],
    "count": farms(("windfarm-a", 9), ("windfarm-b", 13)),
    "brief": farms(("windfarm-a", 8), ("windfarm-a", 10), ("windfarm-b", 9), ("windfarm-b", 13)),
    "large": farms(("windfarm-c", 19), ("windfarm-b", 25)),
    "gentle": farms(("windfarm-c", 19), ("windfarm-b", 25)),
    "conflicts": farms(("alltwalis", 8), ("alltwalis", 10)),
    "budget": [
        lambda seed: families.multi_knapsack(100, 5, seed),
        lambda seed: families.knapsack(60, seed),
    ],
    "tight": [
        lambda seed: families.tour(9, seed),
        lambda seed: families.quadratic_assignment(9, seed),
    ],
    "packing": [
        lambda seed: families.bin_packing(10, seed),
        lambda seed: families.colouring(16, 7, seed),
    ],
    "many": LARGE_DENSE,
    "reheat": LARGE_DENSE,
    "dense": [
        lambda seed: farm_among_houses(16, 8, 1.15, seed),
        lambda seed: farm_among_houses(24, 8, 1.25, seed),
        lambda seed: families.dispersion_under_limits(60, 10, 16, seed),
    ],
    "flow": [lambda seed: families.grid_path(9, seed)[0]],
    "products": [
        lambda seed: families.quadratic_equalities(120, 5, seed),
        lambda seed: families.quadratic_equalities(60, 8, seed),
    ],
}
# On a primitive, that row is for capacities that leave little room.
SHORT_PACKING = [
    lambda seed: families.generalised_assignment(5, 30, seed),
    lambda seed: families.generalised_assignment(4, 20, seed),
]
# On a primitive, and for PCE, the problems are smaller.
SMALL_DENSE = [
    lambda seed: farm_among_houses(10, 6, 1.25, seed),
    lambda seed: families.dispersion_under_limits(60, 10, 16, seed),
    lambda seed: families.dispersion_under_limits(80, 8, 20, seed, share=0.92),
]


def boldly(ranks):
    """Rank an infeasible answer as a middling one. Feasibility first would breed only caution."""
    usual = np.median([cost for miss, cost in ranks if not miss] or [0])
    return [(usual, miss) if miss else (cost, 0) for miss, cost in ranks]


def sqoe(steps, shots):
    def ranks(model, population, row, rng):
        # On a primitive, rows that bind few bits get more jobs.
        count = (_STEPS | {"brief": 19}).get(row, _TIGHT_STEPS) if shots else steps
        loss, start = relaxed_loss(model), None

        def descended(batch, count):
            chains = started_chains(loss, schedules.schedule(batch, count), start, None, rng)
            simulation.descend(loss, chains, count, shots, rng, Deadline(None))
            return chains.records.signs

        if row in STARTS:
            start = min(descended(np.tile(STARTS[row], (8, 1)), count), key=model.rank)
        ends = descended(population, _DENSE_REHEAT_STEPS if row == "reheat" else count)
        found = [model.rank(signs) for signs in ends]
        if row == "reheat":
            return [
                rank if (end != start).any() else (np.inf, 0)
                for rank, end in zip(found, ends, strict=True)
            ]
        return boldly(found) if row in ("dense", "many") or (shots and row == "packing") else found

    return ranks


def pce_exact(model, population, row, rng):
    loss, encoding = relaxed_loss(model), as_solver(PCEOptimizer())._encode(model.size)

    def rank(job):
        recipe, rng = job
        walker = descent.new_walker(rng.uniform(0, 2 * np.pi, encoding.point_size), model.size)
        cooling = slopes.new_cooling(loss, recipes.Constants.of(recipe), None)
        descent.descend(
            new_simulator(encoding), loss, cooling, walker, 1000, 0.0, 0.0, rng, Deadline(None)
        )
        return model.rank(cooling.records.signs[0])

    return map_chains(rank, zip(population, rng.spawn(len(population)), strict=True))


def pce_measured(model, population, row, rng):
    encoding, found = as_solver(PCEOptimizer())._encode(model.size), []
    for recipe in population:
        recipes._MEASURED[relaxed_loss(model).family] = recipe
        search = measured.MeasuredSearch(
            Reduction.none(model), encoding, rng, as_solver(PCEOptimizer()).options
        )
        measure = embedded_measure(encoding, search.plan.shots[1] // 2, rng)
        hooks = {"on_step": lambda step: None, "jobs": lambda: 0, "deadline": Deadline(None)}
        training = Training(
            Problem(model),
            Reduction.none(model),
            measure,
            loss=search.loss_at,
            replay=Replay(),
            **hooks,
        )
        search.train(training, None, is_warm=False, requests=search.plan.requests)
        found.append(training.leaders[0].rank)
    return found


TABLES = {
    "sqoe-long": (schedules._LONG, sqoe(400, 0), schedules._CHANGING + schedules.GAIN),
    "sqoe-dense": (schedules._DENSE, sqoe(400, 0), schedules._CHANGING + schedules.GAIN),
    "sqoe-short": (schedules._SHORT, sqoe(39, 128), schedules._CHANGING + schedules.GAIN),
    "pce-exact": (recipes._EXACT, pce_exact, 0),
    "pce-measured": (recipes._MEASURED, pce_measured, 0),
}


def bred(table, row, generations, rng):
    """The new recipe, and the share of fresh trials in which it beats or ties with today's."""
    rows, ranks, gain_column = TABLES[table]
    today = best = rows[row].copy()

    makers = SHORT_PACKING if (table, row) == ("sqoe-short", "packing") else INSTANCES[row]
    if row == "dense" and table != "sqoe-dense":
        makers = SMALL_DENSE

    def trials(population, seed):
        made = (make(seed) for make in makers)
        models = (
            each if isinstance(each, BinaryModel) else ProgramProblem(each, []).model
            for each in made
        )
        models = (presolve(model).model for model in models)
        return [ranks(model, population, row, rng) for model in models]

    for seed in range(FIRST_SEED, FIRST_SEED + generations):
        population = Breeder(best[None], gain_column, rng).draw(POPULATION)
        places = [
            [sorted(found).index(each) for each in found] for found in trials(population, seed)
        ]
        best = population[np.argsort(np.mean(places, axis=0))[:PARENTS]].mean(axis=0)
    final = trials(np.array([best, today] * (POPULATION // 2)), FIRST_SEED - 1)
    rows[row] = today
    return best, np.mean(
        [new <= old for found in final for new, old in zip(found[::2], found[1::2], strict=True)]
    )


if __name__ == "__main__":
    table, row, *more = sys.argv[1:]
    with one_blas_thread():
        recipe, share = bred(table, row, int(more[0]) if more else 200, np.random.default_rng(0))
    print(f"{row:10}" + " ".join(f"{value:.2g}" for value in np.exp(recipe)))
    print(f"It is as good as today's row, or better, in {share:.0%} of the trials.")
