"""Quality and device time under the readout noise of a fake device of 156 qubits."""

from functools import partial

from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeFez
from qiskit_optimization.applications import Knapsack

from qiskit_wflo import PCEOptimizer, SQOEOptimizer
from qiskit_wflo.execution.usage import format_duration
from tests.primitives import noisy_simulator
from tests.problems import brute_force

from .measuring import best_objective, solve_seeds


def on_a_device():
    yield "Solve", "Seeds", "Median / worst", "Qubits", "Jobs", "Shots", "Device time"
    farm, best = best_objective("windfarm-a", 9)
    large, small = (
        (farm.to_quadratic_program(), best),
        Knapsack([5, 4, 3], [4, 3, 2], 5).to_quadratic_program(),
    )
    for name, kind, method, seeds in (
        ("SQOE", SQOEOptimizer, "matrix_product_state", 5),
        ("PCE", PCEOptimizer, "automatic", 3),
    ):
        on_device = partial(kind, sampler=SamplerV2(mode=noisy_simulator(FakeFez(), method=method)))

        def read_only(seed, kind=kind, on_device=on_device):
            point = kind(seed=seed).solve(large[0]).optimal_point
            return on_device(seed=seed, initial_point=point, max_jobs=1)

        for work, make, problem, count in (
            ("trained on the device", on_device, large, seeds),
            ("trained locally, and read on the device", read_only, large, 5),
            ("a knapsack of 3 items", on_device, (small, brute_force(small)), 5),
        ):
            runs = solve_seeds(make, *problem, range(count))
            usage = runs.results[-1].usage
            cost = usage.qubits, usage.jobs, f"{usage.shots:,}", format_duration(usage.qpu_seconds)
            yield f"{name}, {work}", count, runs.quality, *cost
