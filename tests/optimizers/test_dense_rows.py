"""Programs with many inequalities that each weigh most of the bits."""

from itertools import combinations

import numpy as np
import pytest
from qiskit_optimization import QuadraticProgram
from scipy import sparse

from qiskit_wflo import AnnealingOptimizer, GurobiBaseline, PCEOptimizer, SQOEOptimizer
from qiskit_wflo.qubo.binary_model import BinaryModel, Constraints
from qiskit_wflo.qubo.presolve import presolve
from tests import families
from tests.primitives import ExactSampler


def shares(rng, size, rows):
    sites, ears = rng.random((size, 2)), rng.random((rows, 2)) * (0.5, 1) + (1.1, 0)
    ears[::2, 0] = 1 - ears[::2, 0]
    return 0.1 / ((ears[:, None] - sites) ** 2).sum(axis=2), sites


@pytest.mark.parametrize("seed", range(6))
def test_presolve_drops_rows_and_keeps_the_same_answers(seed):
    rng, size = np.random.default_rng(seed), 34
    matrix = shares(rng, size, 30)[0] - 0.1 * (seed % 2)
    signs = rng.choice([-1.0, 1.0], 30)
    lower, upper = np.where(signs < 0, -1.6, -np.inf), np.where(signs > 0, 1.6, np.inf)
    counts = Constraints.from_matrix(
        sparse.csr_array(np.ones((1, size))), np.array([3.0 - seed % 3]), np.array([3.0])
    )
    rows = counts.concatenated(
        Constraints.from_matrix(sparse.csr_array(matrix * signs[:, None]), lower, upper)
    )
    reduction = presolve(BinaryModel(np.zeros(size), np.zeros((size, size)), rows))
    every = [each for count in (1, 2, 3) for each in combinations(range(size), count)]
    bits = np.array([np.isin(range(size), each) for each in every], float)

    def meets(rows, bits):
        totals = bits @ rows.matrix.T
        return ((rows.lower <= totals) & (totals <= rows.upper)).all(axis=1)

    kept = meets(reduction.model.constraints, bits[:, reduction.free])
    assert (meets(rows, bits) == kept & ~bits[:, ~reduction.free].any(axis=1)).all()
    assert 0 < kept.mean() < 1 and len(reduction.model.constraints) < 25


def dispersion(seed, sense, scale=1.0):
    """Sites that repel each other, towards the ears that hem them in."""
    rng, program = np.random.default_rng(seed), QuadraticProgram()
    matrix, sites = shares(rng, 45, 16)
    apart = np.linalg.norm(sites[:, None] - sites, axis=2)
    program.binary_var_list(45)
    program.maximize(
        linear=scale * (6 + rng.random(45)), quadratic=-scale * np.triu(0.2 / (0.05 + apart), 1)
    )
    program.linear_constraint(np.ones(45), sense, 5)
    for row in matrix:
        program.linear_constraint(-1000 * row, ">=", -2000)
    for pair in np.argwhere(np.triu(apart < 0.15, 1)).tolist():
        program.linear_constraint(dict.fromkeys(pair, 1), "<=", 1)
    return program


@pytest.mark.parametrize(
    ("seed", "sense", "scale"), [(0, "==", 1), (1, "<=", 1e6), (2, "==", 1e-3)]
)
@pytest.mark.slow
def test_each_optimizer_against_gurobi(seed, sense, scale):
    program = dispersion(seed, sense, scale)
    best = scale * GurobiBaseline().solve(dispersion(seed, sense)).fval
    for kind, share in ((SQOEOptimizer, 0.998), (AnnealingOptimizer, 0.998), (PCEOptimizer, 0.97)):
        result = kind(seed=seed).solve(program)
        assert program.is_feasible(result.x) and result.fval >= share * best


@pytest.mark.slow
def test_sqoe_still_learns_from_its_shots():
    program = dispersion(0, "==")
    few, many = (
        [SQOEOptimizer(seed=seed, shots=each, steps=1).solve(program) for seed in range(3)]
        for each in (1, 1000)
    )
    assert sum(each.fval for each in many) > sum(
        each.fval * (each.status.name == "SUCCESS") for each in few
    )


@pytest.mark.slow
@pytest.mark.parametrize("repulsion", [12, 0])
def test_sqoe_on_a_sampler_meets_dense_constraints(repulsion):
    program = families.dispersion_under_limits(60, 10, 16, 0, repulsion=repulsion)
    best = AnnealingOptimizer(seed=0).solve(program).fval
    for seed in range(2):
        result = SQOEOptimizer(sampler=ExactSampler(), seed=seed).solve(program)
        assert program.is_feasible(result.x)
        assert result.fval >= 0.88 * best
        assert result.usage.jobs <= 200
