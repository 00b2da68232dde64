"""Beside other solvers, in equal time, each with both cores."""

import dimod
import loky
import numpy as np
from dwave.samplers import TabuSampler
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_optimization.algorithms import MinimumEigenOptimizer
from qiskit_optimization.minimum_eigensolvers import QAOA
from qiskit_optimization.optimizers import COBYLA

from qiskit_wflo import AnnealingOptimizer, GurobiBaseline, PCEOptimizer, SQOEOptimizer
from tests.problems import BEST_KNOWN_LARGE, brute_force, max_cut, quadratic_knapsack

from .measuring import SEEDS, Runs, best_objective, in_new_process, solve_farm_seeds, solve_seeds

# Penalties to try, as shares of the largest pair loss. Tabu gets the one that suits it best.
WEIGHTS = (0.05, 0.2, 0.6)


def long_tabu_run(program):
    """The best value that two tabu searches of 15 s find for an unconstrained maximisation."""
    qubo = -program.objective.quadratic.to_array() - np.diag(program.objective.linear.to_array())
    pool = loky.get_reusable_executor(2)
    found = pool.map(_sample, [qubo] * 2, [15] * 2, range(2))
    return max(-x @ qubo @ x for samples in found for x in samples)


def classical():
    yield "Case", "Sites", "Seconds", "Annealer", "Tabu", "Gurobi"
    for case, grid in (("windfarm-a", 9), *BEST_KNOWN_LARGE):
        farm, best = best_objective(case, grid)
        ours = solve_farm_seeds(AnnealingOptimizer, farm, best)
        seconds, gurobi = float(np.median(ours.seconds)), ""
        weight = max(WEIGHTS, key=lambda weight: _tabu(farm, weight, seconds / 4, 99))
        tabu = np.array([_tabu(farm, weight, seconds, seed) for seed in SEEDS]) / best
        if len(farm.sites) <= 200:
            limited = GurobiBaseline(time_limit=seconds)
            gurobi = solve_farm_seeds(lambda seed, same=limited: same, farm, best).quality
        yield (
            f"{case}, L = {grid}",
            grid**2,
            ours.time,
            ours.quality,
            Runs(tabu, [], []).quality,
            gurobi,
        )


def qaoa():
    yield "Problem", "Solver", "Qubits", "Median / worst", "Seconds"

    def make_qaoa(seed):
        manager = generate_preset_pass_manager(1, backend=AerSimulator())
        start = np.random.default_rng(seed).uniform(0, 1, 4)
        solver = QAOA(
            SamplerV2(seed=seed),
            COBYLA(maxiter=60),
            reps=2,
            initial_point=start,
            pass_manager=manager,
        )
        return MinimumEigenOptimizer(solver)

    makers = {"QAOA, 2 layers": make_qaoa, "SQOE": SQOEOptimizer, "PCE": PCEOptimizer}
    for name, program in (
        ("max-cut, 16 nodes", max_cut(16, 4, 10)),
        ("quadratic knapsack, 9 items", quadratic_knapsack(9, 10)),
    ):
        for solver, make in makers.items():
            runs = solve_seeds(make, program, brute_force(program))
            last = runs.results[-1]
            qubits = last.usage.qubits if hasattr(last, "usage") else len(last.raw_samples[0].x)
            yield name, solver, qubits, runs.quality, runs.time


def _tabu(farm, weight, seconds, seed):
    """The free power is replaced by the price of the last turbine, so a weak penalty is enough."""
    losses, count = farm.pair_losses, farm.count
    chosen = np.zeros(len(losses))
    for _ in range(count):
        chosen[np.argmin(np.where(chosen, np.inf, losses @ chosen))] = 1
    price, penalty = np.where(chosen, np.inf, losses @ chosen).min(), weight * losses.max()
    qubo = np.triu(losses + 2 * penalty, 1) + np.eye(len(losses)) * (
        penalty * (1 - 2 * count) - price
    )
    found = loky.get_reusable_executor(2).map(
        _sample, [qubo] * 2, [seconds] * 2, (2 * seed, 2 * seed + 1)
    )
    legal = [x for samples in found for x in samples if x.sum() == count]
    return max((count * farm.free_power - x @ losses @ x / 2 for x in legal), default=0)


def _sample(qubo, seconds, seed):
    """Sample for about that long. Building the model is not counted."""
    model = dimod.BinaryQuadraticModel(qubo, "BINARY")
    found = TabuSampler().sample(model, timeout=max(1, round(1000 * seconds)), seed=seed)
    return found.record.sample[:, np.argsort(list(found.variables))].astype(float)


def first_command():
    yield "Command", "Seconds"
    command = "-m", "qiskit_wflo", "compare", "alltwalis", "--seed"
    seconds = [in_new_process(*command, seed)[1] for seed in range(3)]
    yield "compare alltwalis", f"{np.median(seconds):.1f}"
