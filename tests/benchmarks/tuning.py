"""Tuning of the optimizers' presets by an evolution strategy.

    python -m tests.benchmarks.tuning sqoe-long budget [GENERATIONS]

The arguments name one of ``TABLES`` and one preset in it. The search starts from the current
preset, and prints the new one. Each candidate is judged by its mean rank within its generation, on
instances whose seeds no benchmark reports. The search is random, so it gives a preset that is as
good as the current one, but not the same digits.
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
from qiskit_wflo.optimizers.pce import descent, loss_gradient, on_primitive
from qiskit_wflo.optimizers.pce import presets as pce_presets
from qiskit_wflo.optimizers.problem import Problem, ProgramProblem
from qiskit_wflo.optimizers.relaxation.hyperparameters import HyperparameterSampler
from qiskit_wflo.optimizers.relaxation.loss import relaxed_loss
from qiskit_wflo.optimizers.sqoe import presets as sqoe_presets
from qiskit_wflo.optimizers.sqoe import schedules, simulation
from qiskit_wflo.optimizers.sqoe.on_primitive import STEPS_BY_FAMILY, TIGHT_STEPS
from qiskit_wflo.optimizers.sqoe.restarts import DENSE_REHEAT_STEPS
from qiskit_wflo.optimizers.sqoe.tuned import start_chains
from qiskit_wflo.optimizers.variational.replay import Replay
from qiskit_wflo.optimizers.variational.training import TrainingContext
from qiskit_wflo.qubo.binary_model import BinaryModel, Constraints
from qiskit_wflo.qubo.presolve import Reduction, presolve
from qiskit_wflo.wind import JensenWake
from tests import families, problems

POPULATION = 32
PARENTS = 6
FIRST_SEED = 1000


def farms(*cases):
    """Return a maker of the program of each named farm, given as its name and its grid."""
    return [
        lambda seed, case=case: load_case(case[0], grid=case[1]).to_quadratic_program()
        for case in cases
    ]


def farm_among_houses(grid, count, margin, seed, **options):
    """Build a farm with spacing, and noise limits ``margin`` times the quietest layout's noise."""
    farm = load_case("windfarm-a", grid=grid, **options)
    rng = np.random.default_rng(seed)
    sites = (farm.sites - farm.sites.mean(axis=0)) / np.ptp(farm.sites[:, 0])
    houses = rng.normal(size=(40, 2))
    houses *= rng.uniform(0.62, 0.85, (40, 1)) / np.abs(houses).max(axis=1, keepdims=True)
    sound_shares = cdist(houses, sites) ** -2.4
    is_close = cdist(sites, sites) < 0.17
    quiet = []
    for _ in range(6 * count):
        quiet = quiet[1 - count :]
        loudness = ((sound_shares[:, quiet].sum(axis=1, keepdims=True) + sound_shares) ** 6).sum(
            axis=0
        )
        quiet.append(np.argmin(np.where(is_close[quiet].any(axis=0), np.inf, loudness)))
    limits = np.full(40, margin * sound_shares[:, quiet].sum(axis=1).max())
    constraints = Constraints.count_and_conflicts(grid**2, count, np.argwhere(np.triu(is_close, 1)))
    constraints = constraints.concatenated(
        Constraints.from_matrix(sparse.csr_array(sound_shares), limits - np.inf, limits)
    )
    return BinaryModel(np.full(grid**2, -farm.free_power), np.array(farm.pair_losses), constraints)


LARGE_DENSE = [
    lambda seed: farm_among_houses(32, 6, 1.25, seed, wake=JensenWake()),
    lambda seed: farm_among_houses(34, 10, 1.2, seed, wake=JensenWake()),
]
# A preset for reheats is tuned from the good solution that another preset finds.
STARTS = {
    "gentle_reheat": sqoe_presets.LONG_PRESETS["count"],
    "dense_reheat": sqoe_presets.DENSE_PRESETS["dense_large"],
}
# The problems that each preset is tuned on.
INSTANCES = {
    "free": [
        lambda seed: problems.max_cut(200, 6, seed),
        lambda seed: families.few_bits_on(100, seed),
    ],
    "high_penalty": [lambda seed: families.portfolio(30, 4, seed)],
    "count": farms(("windfarm-a", 9), ("windfarm-b", 13)),
    "brief": farms(("windfarm-a", 8), ("windfarm-a", 10), ("windfarm-b", 9), ("windfarm-b", 13)),
    "large": farms(("windfarm-c", 19), ("windfarm-b", 25)),
    "gentle_reheat": farms(("windfarm-c", 19), ("windfarm-b", 25)),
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
    "dense_large": LARGE_DENSE,
    "dense_reheat": LARGE_DENSE,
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
# On a primitive, the preset "packing" is for capacities that leave little room.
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


def rank_infeasible_as_median(ranks):
    """Rank an infeasible solution as a median one, since feasibility first would favour caution."""
    usual = np.median([cost for violation, cost in ranks if not violation] or [0])
    return [(usual, violation) if violation else (cost, 0) for violation, cost in ranks]


def sqoe_ranker(steps, shots):
    """Return a function that runs SQOE with each candidate, and gives each one's rank."""

    def rank_population(model, population, name, rng):
        # On a primitive, the number of steps depends on the problem's family.
        count = (STEPS_BY_FAMILY | {"brief": 19}).get(name, TIGHT_STEPS) if shots else steps
        loss = relaxed_loss(model)
        start = None

        def run_descents(batch, count):
            chains = start_chains(loss, schedules.schedule(batch, count), start, None, rng)
            simulation.descend(loss, chains, count, shots, rng, Deadline(None))
            return chains.best.signs

        if name in STARTS:
            start = min(run_descents(np.tile(STARTS[name], (8, 1)), count), key=model.rank)
        solutions = run_descents(
            population, DENSE_REHEAT_STEPS if name == "dense_reheat" else count
        )
        ranks = [model.rank(signs) for signs in solutions]
        if name == "dense_reheat":
            return [
                rank if (solution != start).any() else (np.inf, 0)
                for rank, solution in zip(ranks, solutions, strict=True)
            ]
        if name in ("dense", "dense_large") or (shots and name == "packing"):
            return rank_infeasible_as_median(ranks)
        return ranks

    return rank_population


def pce_exact(model, population, name, rng):
    """Run PCE with exact gradients with each candidate, and return each one's rank."""
    loss = relaxed_loss(model)
    encoding = as_solver(PCEOptimizer())._encode(model.size)

    def rank(job):
        logs, rng = job
        iterate = descent.new_iterate(rng.uniform(0, 2 * np.pi, encoding.point_size), model.size)
        state = loss_gradient.new_descent_state(
            loss, pce_presets.PCEHyperparameters.from_logs(logs), None
        )
        descent.descend(
            new_simulator(encoding), loss, state, iterate, 1000, 0.0, 0.0, rng, Deadline(None)
        )
        return model.rank(state.best.signs[0])

    return map_chains(rank, zip(population, rng.spawn(len(population)), strict=True))


def pce_measured(model, population, name, rng):
    """Run PCE on linear models under shot noise with each candidate, and return each one's rank."""
    encoding = as_solver(PCEOptimizer())._encode(model.size)
    ranks = []
    for logs in population:
        pce_presets.MEASURED_PRESETS[relaxed_loss(model).family] = logs
        trainer = on_primitive.PCEPrimitiveTrainer(
            Reduction.none(model), encoding, rng, as_solver(PCEOptimizer()).options
        )
        measure = embedded_measure(encoding, trainer.plan.shots[1] // 2, rng)
        hooks = {"on_step": lambda step: None, "jobs": lambda: 0, "deadline": Deadline(None)}
        training = TrainingContext(
            Problem(model),
            Reduction.none(model),
            measure,
            loss=trainer.loss_at,
            replay=Replay(),
            **hooks,
        )
        trainer.train(training, None, is_warm=False, requests=trainer.plan.requests)
        ranks.append(training.best_solutions[0].rank)
    return ranks


# For each table: its presets, the function that ranks candidates, and where the objective's weight
# is in a flattened preset.
TABLES = {
    "sqoe-long": (
        sqoe_presets.LONG_PRESETS,
        sqoe_ranker(400, 0),
        sqoe_presets.OBJECTIVE_WEIGHT_INDEX,
    ),
    "sqoe-dense": (
        sqoe_presets.DENSE_PRESETS,
        sqoe_ranker(400, 0),
        sqoe_presets.OBJECTIVE_WEIGHT_INDEX,
    ),
    "sqoe-short": (
        sqoe_presets.SHORT_PRESETS,
        sqoe_ranker(39, 128),
        sqoe_presets.OBJECTIVE_WEIGHT_INDEX,
    ),
    "pce-exact": (pce_presets.EXACT_PRESETS, pce_exact, pce_presets.OBJECTIVE_WEIGHT_INDEX),
    "pce-measured": (
        pce_presets.MEASURED_PRESETS,
        pce_measured,
        pce_presets.OBJECTIVE_WEIGHT_INDEX,
    ),
}


def tune_preset(table, name, generations, rng):
    """Return the tuned log hyperparameters, and how often they are as good as the current ones."""
    presets, rank_population, objective_weight_index = TABLES[table]
    current = best = presets[name].copy()

    makers = SHORT_PACKING if (table, name) == ("sqoe-short", "packing") else INSTANCES[name]
    if name == "dense" and table != "sqoe-dense":
        makers = SMALL_DENSE

    def run_trials(population, seed):
        trials = []
        for make in makers:
            instance = make(seed)
            is_model = isinstance(instance, BinaryModel)
            model = presolve(instance if is_model else ProgramProblem(instance, []).model).model
            trials.append(rank_population(model, population, name, rng))
        return trials

    for seed in range(FIRST_SEED, FIRST_SEED + generations):
        population = HyperparameterSampler(best[None], objective_weight_index, rng).draw(POPULATION)
        positions = [
            [sorted(ranks).index(rank) for rank in ranks] for ranks in run_trials(population, seed)
        ]
        best = population[np.argsort(np.mean(positions, axis=0))[:PARENTS]].mean(axis=0)
    final = run_trials(np.array([best, current] * (POPULATION // 2)), FIRST_SEED - 1)
    presets[name] = current
    return best, np.mean(
        [new <= old for ranks in final for new, old in zip(ranks[::2], ranks[1::2], strict=True)]
    )


def format_preset(preset_class, values):
    """Write a preset as source code, taking its numbers in order from the iterator ``values``."""
    arguments = []
    for field, field_type in preset_class.__annotations__.items():
        if field_type is float:
            text = f"{next(values):.2g}"
        elif field_type == tuple[float, float]:
            text = f"({next(values):.2g}, {next(values):.2g})"
        else:
            text = format_preset(field_type, values)
        arguments.append(f"{field}={text}")
    return f"{preset_class.__name__}({', '.join(arguments)})"


if __name__ == "__main__":
    table, name, *optional = sys.argv[1:]
    with one_blas_thread():
        logs, success_rate = tune_preset(
            table, name, int(optional[0]) if optional else 200, np.random.default_rng(0)
        )
    preset_class = {
        "pce-exact": pce_presets.PCEHyperparameters,
        "pce-measured": pce_presets.PCEPrimitivePreset,
    }.get(table, sqoe_presets.SQOEPreset)
    print(f'"{name}": {format_preset(preset_class, iter(np.exp(logs)))},')
    print(f"It is as good as the current preset, or better, in {success_rate:.0%} of the trials.")
