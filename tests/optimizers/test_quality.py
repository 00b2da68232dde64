"""Quality on a few seeds. The benchmarks measure it on many."""

import numpy as np
import pytest
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import Statevector
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResultStatus

from qiskit_wflo import GurobiBaseline, PCEOptimizer, SQOEOptimizer, load_case, solve_farm
from qiskit_wflo.encodings.pce import PCEEncoding
from tests.primitives import RandomSampler
from tests.problems import (
    BEST_KNOWN,
    application_programs,
    brute_force,
    max_cut,
    quadratic_knapsack,
    random_program,
    scaled,
)

BOTH = pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])


@pytest.mark.parametrize(("case", "grid"), BEST_KNOWN)
@pytest.mark.slow
def test_the_small_cases(case, grid):
    farm, best = load_case(case, grid=grid), BEST_KNOWN[case, grid][0]
    assert solve_farm(farm, SQOEOptimizer(seed=grid)).layout.power == pytest.approx(best, abs=1e-3)
    assert solve_farm(farm, PCEOptimizer(seed=grid)).layout.power > 0.985 * best


@BOTH
@pytest.mark.parametrize("seed", range(25))
def test_random_programs_against_brute_force(kind, seed):
    program = random_program(seed)
    result = kind(seed=seed).solve(program)
    assert result.status == OptimizationResultStatus.SUCCESS
    assert program.is_feasible(result.x)
    assert result.fval == program.objective.evaluate(result.x)
    assert result.fval == pytest.approx(brute_force(program))


@pytest.mark.parametrize("name", application_programs(0))
@pytest.mark.slow
def test_applications_against_gurobi(name):
    program = application_programs(3)[name]
    best = GurobiBaseline().solve(program).fval
    assert SQOEOptimizer(seed=0).solve(program).fval == pytest.approx(best)
    result = PCEOptimizer(seed=0).solve(program)
    assert program.is_feasible(result.x)
    assert result.fval == pytest.approx(best, rel=0.1)


@BOTH
@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.slow
def test_the_objectives_scale_does_not_matter(kind, factor):
    program = quadratic_knapsack(30, 0)
    result = kind(seed=0).solve(scaled(program, factor))
    assert program.is_feasible(result.x)
    assert result.fval / factor >= 0.99 * GurobiBaseline().solve(program).fval


@BOTH
@pytest.mark.parametrize("big_m", [4, 1000, 1e9])
@pytest.mark.parametrize(("sign", "sense"), [(1, "<="), (-1, ">=")])
def test_big_m_constraints(kind, big_m, sign, sense):
    program = QuadraticProgram()
    program.binary_var_list(15)
    program.maximize(linear=[8, 6, 5, 3, 3, 1, 1, 1, 2, 8, 6, 9, -12, -30, -12])
    for group in range(3):
        members = dict.fromkeys(range(4 * group, 4 * group + 4), sign)
        program.linear_constraint(members | {12 + group: -sign * big_m}, sense, 0)
    assert kind(seed=0).solve(program).fval == 23


@BOTH
@pytest.mark.slow
def test_baked_penalties(kind):
    farm = load_case("windfarm-a", grid=9)
    layout = farm.interpret(kind(seed=0).solve(farm.to_qubo()))
    assert layout.is_legal
    assert layout.power > 0.99 * 4744.923


@pytest.mark.parametrize(
    ("kind", "primitive"),
    [
        (SQOEOptimizer, {"sampler": SamplerV2(), "steps": 20}),
        (SQOEOptimizer, {"estimator": EstimatorV2()}),
        (SQOEOptimizer, {"shots": 32}),
        (PCEOptimizer, {"sampler": SamplerV2(), "steps": 10}),
        (PCEOptimizer, {"estimator": EstimatorV2(), "steps": 10}),
        (PCEOptimizer, {"shots": 1024}),
        (PCEOptimizer, {"ansatz": efficient_su2(5, reps=3), "steps": 10}),
    ],
)
@pytest.mark.slow
def test_every_route_solves_a_farm(kind, primitive, small_farm):
    best = solve_farm(small_farm, GurobiBaseline()).layout.power
    assert solve_farm(small_farm, kind(seed=1, **primitive)).layout.power > 0.97 * best


@BOTH
@pytest.mark.parametrize("method", ["tuned", "paper"])
@pytest.mark.slow
def test_random_bits_give_a_poor_answer(kind, method):
    program = max_cut(40, 4, 0)
    best = SQOEOptimizer(seed=0).solve(program).fval
    result = kind(sampler=RandomSampler(), seed=0, method=method, steps=3).solve(program)
    assert result.fval < 0.8 * best


def test_the_answer_is_what_the_circuit_gives_at_the_optimal_point(small_program):
    sqoe = SQOEOptimizer(seed=0).solve(small_program)
    values = np.column_stack([np.cos(sqoe.optimal_point), np.sin(0.3 * (sqoe.optimal_point - 3.5))])
    assert (sqoe.x == (values.ravel()[:25] > 0)).all()
    pce = PCEOptimizer(seed=0, k=2).solve(small_program)
    state = Statevector(pce.circuit.assign_parameters(pce.optimal_point))
    values = np.real(
        [state.expectation_value(o) for o in PCEEncoding(25, 2, pce.circuit).observables()]
    )
    assert (pce.x == (values > 0)).all()
    assert np.abs(values).min() > 0.05
