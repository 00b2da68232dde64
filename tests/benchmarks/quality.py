"""Quality with default options and no polish."""

import numpy as np
from qiskit_aer.primitives import EstimatorV2, SamplerV2

from qiskit_wflo import GurobiBaseline, PCEOptimizer, SQOEOptimizer, load_case, solve_farm
from qiskit_wflo.farm.packing import random_layout
from tests.problems import BEST_KNOWN, application_programs, quadratic_knapsack, scaled

from .measuring import solve_seeds, timed

BEST_OF_A9 = BEST_KNOWN["windfarm-a", 9][0]


def small_cases():
    yield (
        "Case",
        "L",
        "Random",
        "SQOE hits",
        "SQOE s",
        "PCE legal",
        "PCE median",
        "PCE worst",
        "PCE s",
    )
    for (case, grid), (best, _) in BEST_KNOWN.items():
        farm, rng = load_case(case, grid=grid), np.random.default_rng(0)
        program = farm.to_quadratic_program()
        random = np.median([random_layout(farm, rng).power for _ in range(20)]) / best
        sqoe = [solve_farm(farm, SQOEOptimizer(seed=seed)) for seed in range(20)]
        pce = [timed(PCEOptimizer(seed=seed).solve, program) for seed in range(20)]
        layouts = [farm.interpret(result) for result, _ in pce]
        shares = [layout.power / best * layout.is_legal for layout in layouts]
        yield (
            case,
            grid,
            f"{random:.1%}",
            f"{sum(abs(each.layout.power - best) < 1e-3 for each in sqoe)}/20",
            f"{np.median([each.seconds for each in sqoe]):.2f}",
            f"{sum(layout.is_legal for layout in layouts)}/20",
            f"{np.median(shares):.2%}",
            f"{min(shares):.2%}",
            f"{np.median([seconds for _, seconds in pce]):.1f}",
        )


def on_aer():
    yield "Optimizer", "Worst of 3", "Qubits", "Jobs", "Seconds"
    program = load_case("windfarm-a", grid=9).to_quadratic_program()
    for name, make in (
        ("SQOE on `SamplerV2()`", lambda seed: SQOEOptimizer(sampler=SamplerV2(), seed=seed)),
        ("PCE on `EstimatorV2()`", lambda seed: PCEOptimizer(estimator=EstimatorV2(), seed=seed)),
    ):
        shares, seconds, last = solve_seeds(make, program, BEST_OF_A9, 3)
        yield (
            name,
            f"{shares.min():.2%}",
            last.usage.qubits,
            last.usage.jobs,
            f"{seconds.mean():.1f}",
        )


def programs():
    yield "Problem", "SQOE worst", "SQOE s", "PCE worst", "PCE s"
    instances = [application_programs(seed) for seed in range(10, 15)]
    families = {name: [each[name] for each in instances] for name in instances[0]}
    families["quadratic knapsack, 100 items"] = [quadratic_knapsack(100, s) for s in range(10, 13)]
    known = {
        name: [(program, GurobiBaseline().solve(program).fval) for program in members]
        for name, members in families.items()
    }
    farm = load_case("windfarm-a", grid=9)
    known["`to_qubo()` of A at L = 9"] = [(farm.to_qubo(), -BEST_OF_A9)]
    for factor in (1e6, 1e-6):
        program = scaled(farm.to_quadratic_program(), factor)
        known[f"A at L = 9, times {factor:g}"] = [(program, factor * BEST_OF_A9)]
    for name, members in known.items():
        row = [name]
        for kind in (SQOEOptimizer, PCEOptimizer):
            runs = [solve_seeds(lambda s, k=kind: k(seed=s), *member, 2) for member in members]
            row += [
                f"{min(run[0].min() for run in runs):.2%}",
                f"{np.mean([run[1] for run in runs]):.2f}",
            ]
        yield row
