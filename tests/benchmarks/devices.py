"""Windfarm A at L = 9 in a Runtime session, under the noise of a fake device of 156 qubits."""

from functools import partial

from qiskit_ibm_runtime import SamplerV2, Session
from qiskit_ibm_runtime.fake_provider import FakeFez

from qiskit_wflo import PCEOptimizer, SQOEOptimizer, load_case
from tests.primitives import noisy_simulator

from .measuring import solve_seeds
from .quality import BEST_OF_A9


def under_noise():
    yield "Optimizer", "Noise", "Mitigation", "Legal", "Best", "Worst legal", "Jobs", "Seconds"
    program = load_case("windfarm-a", grid=9).to_quadratic_program()
    points = [PCEOptimizer(seed=seed).solve(program).optimal_point for seed in range(5)]
    for full in (False, True):
        for name, method, seeds, make in (
            (
                "SQOE",
                "matrix_product_state",
                1 if full else 5,
                lambda seed, **more: SQOEOptimizer(seed=seed, **more),
            ),
            (
                "PCE, read in one job",
                "density_matrix" if full else "automatic",
                3 if full else 5,
                lambda seed, **more: PCEOptimizer(
                    seed=seed, initial_point=points[seed], max_jobs=1, **more
                ),
            ),
        ):
            backend = noisy_simulator(FakeFez(), full=full, method=method)
            for mitigate in (False, True):
                with Session(backend) as session:
                    options = {
                        "sampler": SamplerV2(mode=session),
                        "shots": 1024,
                        "mitigate_readout": mitigate,
                    }
                    shares, seconds, last = solve_seeds(
                        partial(make, **options), program, BEST_OF_A9, seeds
                    )
                legal = shares[shares > 0]
                span = [f"{legal.max():.2%}", f"{legal.min():.2%}"] if len(legal) else ["", ""]
                noise, used = "full" if full else "readout", "on" if mitigate else "off"
                yield (
                    name,
                    noise,
                    used,
                    f"{len(legal)}/{seeds}",
                    *span,
                    last.usage.jobs,
                    f"{seconds.mean():.1f}",
                )
