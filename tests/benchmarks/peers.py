"""Beside other solvers, in equal time, each with both cores."""

import time

import dimod
import loky
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_optimization.algorithms import MinimumEigenOptimizer
from qiskit_optimization.minimum_eigensolvers import QAOA
from qiskit_optimization.optimizers import COBYLA

from qiskit_wflo import (
    GurobiBaseline,
    PCEOptimizer,
    SolverUnavailableError,
    SQOEOptimizer,
    load_case,
    solve_farm,
)
from tests.problems import BEST_KNOWN, BEST_KNOWN_LARGE, brute_force, max_cut, quadratic_knapsack

from .measuring import solve_seeds

# Penalties to try, as shares of the largest pair loss. Each peer gets the one that suits it best.
WEIGHTS = (0.05, 0.2, 0.6)
SHARES_OF_THE_TIME = (1 / 16, 1 / 4, 1)
HIT = 1 - 1e-6


def long_tabu_run(program):
    """The best value that two tabu searches of 15 s find for an unconstrained maximisation."""
    qubo = -program.objective.quadratic.to_array() - np.diag(program.objective.linear.to_array())
    pool = loky.get_reusable_executor(2)
    found = pool.map(_sample, ["tabu"] * 2, [qubo] * 2, [15] * 2, range(2))
    return max(-x @ qubo @ x for samples in found for x in samples)


def classical():
    yield "Case", "Sites", "Solver", "Seconds", "Share of best known", "Seconds to reach it"
    cases = {key: BEST_KNOWN[key][0] for key in (("windfarm-a", 9), ("windfarm-b", 9))}
    for (case, grid), best in (cases | BEST_KNOWN_LARGE).items():
        farm = load_case(case, grid=grid)
        power, seconds, reached = _sqoe(farm, best)
        rows = [("SQOE", seconds, power, reached)]
        if len(farm.sites) <= 200:
            solution = solve_farm(farm, PCEOptimizer(seed=0))
            hit = solution.layout.power > HIT * best
            rows.append(("PCE", solution.seconds, solution.layout.power, hit and solution.seconds))
        for name in ("tabu", "annealing", "Gurobi"):
            try:
                powers = _ladder(name, farm, seconds)
            except SolverUnavailableError:
                continue
            reached = next((limit for limit, power in powers.items() if power > HIT * best), None)
            rows.append((name, seconds, powers[seconds], reached))
        for name, seconds, power, reached in rows:
            reach = f"{reached:.2f}" if reached else "not reached"
            yield (
                f"{case}, L = {grid}",
                grid**2,
                name,
                f"{seconds:.1f}",
                f"{power / best:.3%}",
                reach,
            )


def qaoa():
    yield "Problem", "Solver", "Qubits", "Worst of 3", "Seconds"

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

    makers = {
        "QAOA, 2 layers": make_qaoa,
        "SQOE": lambda s: SQOEOptimizer(seed=s),
        "PCE": lambda s: PCEOptimizer(seed=s),
    }
    for name, program in (
        ("max-cut, 16 nodes", max_cut(16, 4, 10)),
        ("quadratic knapsack, 9 items", quadratic_knapsack(9, 10)),
    ):
        for solver, make in makers.items():
            shares, seconds, result = solve_seeds(make, program, brute_force(program), 3)
            qubits = (
                result.usage.qubits if hasattr(result, "usage") else len(result.raw_samples[0].x)
            )
            yield name, solver, qubits, f"{shares.min():.1%}", f"{seconds.mean():.2f}"


def _sqoe(farm, best):
    times = []
    _ = farm.pair_losses
    started = time.perf_counter()

    def watch(step):
        if step.feasible and step.fval > HIT * best:
            times.append(time.perf_counter() - started)

    solution = solve_farm(farm, SQOEOptimizer(seed=0, callback=watch))
    return solution.layout.power, solution.seconds, min(times, default=None)


def _ladder(name, farm, seconds):
    """A peer's best legal power within each of several time limits."""
    limits = [share * seconds for share in SHARES_OF_THE_TIME]
    if name == "Gurobi":
        GurobiBaseline()._check_license(len(farm.sites))
        program = farm.to_quadratic_program()
        return {t: GurobiBaseline(time_limit=t).solve(program).fval or 0 for t in limits}
    weight = max(WEIGHTS, key=lambda weight: _peer(name, farm, weight, seconds / 4))
    return {limit: _peer(name, farm, weight, limit) for limit in limits}


def _peer(name, farm, weight, seconds):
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
        _sample, [name] * 2, [qubo] * 2, [seconds] * 2, range(2)
    )
    legal = [x for samples in found for x in samples if x.sum() == count]
    return max((count * farm.free_power - x @ losses @ x / 2 for x in legal), default=0)


def _sample(name, qubo, seconds, seed):
    """Sample for about that long. Building the model is not counted."""
    model = dimod.BinaryQuadraticModel(qubo, "BINARY")
    if name == "tabu":
        found = TabuSampler().sample(model, timeout=max(1, round(1000 * seconds)), seed=seed)
    else:
        sampler, largest = SimulatedAnnealingSampler(), np.ptp(qubo[np.triu_indices(len(qubo), 1)])
        options = {"beta_range": (2 / largest, 100 / largest), "seed": seed}
        pilot = sampler.sample(model, num_sweeps=500, **options).info["timing"]["sampling_ns"] / 1e9
        sweeps = max(10, int(500 * seconds / pilot / 4))
        found = sampler.sample(model, num_sweeps=sweeps, num_reads=4, **options)
    return found.record.sample[:, np.argsort(list(found.variables))].astype(float)
