"""Polynomials, linear rules in another form, vanishing terms and bounding variables."""

from itertools import combinations

import numpy as np
import pytest
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import ScipyMilpOptimizer

from qiskit_wflo.optimizers.annealing import bit_state
from qiskit_wflo.optimizers.problem import ProgramProblem
from qiskit_wflo.qubo.model_arrays import build_model_arrays
from qiskit_wflo.qubo.penalties import PenalizedCost
from qiskit_wflo.qubo.presolve import presolve
from qiskit_wflo.qubo.vanishing_terms import without_vanishing_terms
from tests import families
from tests.problems import every_answer, every_point, random_polynomial_problem


def model_of(program):
    return ProgramProblem(program, []).model


def best_by_bits(program):
    problem = ProgramProblem(program, [])
    bits = min(every_answer(problem.model.size), key=problem.model.rank)
    return problem.finalize(problem.decode(bits)), problem.model


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow
def test_a_polynomial_problem_keeps_its_feasible_points_and_their_values(seed):
    given = random_polynomial_problem(seed)
    problem = ProgramProblem(given, [])
    reduction = presolve(problem.model)
    ranks = {
        tuple(problem.decode(reduction.expand(bits))): reduction.model.rank(bits)
        for bits in every_answer(reduction.model.size)
    }
    found = {x: problem.sense * cost for x, (miss, cost) in ranks.items() if not miss}
    expected = {
        tuple(x): given.objective.evaluate(x) for x in every_point(given) if given.is_feasible(x)
    }
    assert found == pytest.approx(expected)
    for x in map(np.array, expected):
        assert (problem.decode(problem.encode(x)) == x).all()


@pytest.mark.parametrize("seed", range(20))
def test_the_annealers_running_sums_follow_the_products(seed):
    model = model_of(random_polynomial_problem(seed))
    arrays = build_model_arrays(model)
    state, zero = bit_state.new_bit_state(arrays), model.cost(np.zeros(model.size))
    for bits in np.random.default_rng(seed).integers(0, 2, (6, model.size), dtype=np.int8):
        bit_state.load_bits(arrays, state, bits)
        flipped = [model.cost(abs(bits - each)) for each in np.eye(model.size)]
        assert state.totals[bit_state.COST] == pytest.approx(model.cost(bits) - zero)
        assert (1 - 2 * bits) * state.gradient == pytest.approx(
            np.array(flipped) - model.cost(bits)
        )
        if model.products:
            room = model.products.upper - model.products.polynomials.values(bits)[1:]
            assert (arrays.upper - state.sums)[len(arrays.upper) - len(room) :] == pytest.approx(
                room
            )


def test_the_papers_cost_has_the_products():
    model, rng = model_of(families.risk_budget(8, 0)), np.random.default_rng(0)
    cost, relaxed, moved = PenalizedCost(model, 10), rng.random(8), rng.random((1, 1, 2))
    assert cost(np.ones(8)) == pytest.approx(
        model.cost(np.ones(8)) + 10 * model.rank(np.ones(8))[0] ** 2
    )
    change = cost.local_changes(relaxed, np.array([[0, 1]]), moved)[0, 0]
    assert change == pytest.approx(cost(np.append(moved, relaxed[2:])) - cost(relaxed))


ROW = np.array([1, 2, -1, 3, 1])
PAIRS = list(combinations(range(5), 2))


@pytest.mark.parametrize(
    ("linear", "quadratic", "sense", "rhs", "is_linear"),
    [
        ({0: 1, 1: 1}, {}, "<=", 1, True),
        ({}, {(0, 0): 2, (1, 1): 1, (4, 4): 1, (3, 3): 1}, "<=", 3, True),
        ({}, {(0, 1): 1}, "==", 0, True),
        ({2: -1}, {(0, 1): 1}, "==", 0, True),
        ({0: 1}, {(0, 1): -1}, "<=", 0, True),
        ({}, {(0, 1): 1, (2, 3): 2, (1, 4): 1}, "<=", 0.5, True),
        ({}, {(0, 1): -1, (2, 3): -2}, ">=", 0, True),
        ({}, dict.fromkeys(PAIRS, 1), "==", 3, True),
        (-6 * ROW, np.outer(ROW, ROW), "==", -9, True),
        (-6 * ROW, np.outer(ROW, ROW), "<=", -5, True),
        (-6 * ROW, np.outer(ROW, ROW), ">=", -5, False),
        ({}, {(0, 1): 4, (1, 2): 3, (2, 3): 2, (0, 0): 2}, "<=", 5, False),
    ],
)
def test_linear_rules_in_another_form_are_recognised(linear, quadratic, sense, rhs, is_linear):
    program = QuadraticProgram()
    program.binary_var_list(5)
    program.quadratic_constraint(linear, quadratic, sense, rhs)
    model = model_of(program)
    assert (model.products is None) == is_linear
    for bits in every_answer(5):
        assert (model.rank(bits)[0] == 0) == program.is_feasible(bits)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", ["labelling", "path"])
def test_projection_keeps_the_cost_of_every_feasible_point(name, seed):
    program = families.grid_path(3, seed)[0] if name == "path" else families.labelling(4, 3, seed)
    model = model_of(program)
    projected = without_vanishing_terms(model)
    assert projected is not model
    feasible = [x for x in every_answer(model.size) if not model.constraints.violation(x)]
    assert list(map(projected.cost, feasible)) == pytest.approx(list(map(model.cost, feasible)))


def test_projection_finds_the_plain_problem_and_keeps_it_sparse():
    plain, mixed = (model_of(families.labelling(40, 4, 0, mixing=each)) for each in (0, 400))
    projected = without_vanishing_terms(mixed)
    assert np.linalg.norm(projected.coupling_norms()) < np.linalg.norm(plain.coupling_norms())
    assert projected.couplings.nnz < 2 * plain.couplings.nnz < mixed.couplings.nnz
    portfolio = model_of(families.portfolio(20, 5, 0))
    assert without_vanishing_terms(portfolio) is portfolio


@pytest.mark.parametrize("seed", range(40))
def test_a_variable_that_only_bounds_others_keeps_the_optimum(seed):
    rng, program = np.random.default_rng(seed), QuadraticProgram()
    sign, unit = (-1) ** seed, rng.choice([1, 0.5, 0.1, 1 / 3])
    program.binary_var_list(4)
    ends = sorted(sign * np.array([rng.choice([-1e20, 0, 3]), rng.choice([1e20, 40])]))
    (program.continuous_var if seed % 5 else program.integer_var)(*ends, "level")
    (program.minimize if sign > 0 else program.maximize)(linear=[*rng.integers(-2, 3, 4), 1])
    for _ in range(rng.integers(1, 4)):
        row = [*(unit * rng.integers(-2, 5, 4)), -sign * rng.choice([1, 1, 2])]
        program.linear_constraint(row, "<=", unit * rng.integers(-3, 3))
    x, _ = best_by_bits(program)
    assert program.is_feasible(x)
    assert program.objective.evaluate(x) == pytest.approx(
        ScipyMilpOptimizer().solve(program).fval, abs=1e-5
    )


@pytest.mark.parametrize("sense", ["==", "<="])
def test_a_variable_that_stands_for_a_quadratic_takes_no_bit(sense):
    matrix, program = np.random.default_rng(0).normal(size=(6, 6)), QuadraticProgram()
    program.binary_var_list(6)
    program.continuous_var(-1e20, 1e20, "cost")
    program.minimize(linear={"cost": 1})
    program.quadratic_constraint({"cost": -1}, np.pad(matrix, (0, 1)), sense, 0)
    x, model = best_by_bits(program)
    assert (model.size, model.products) == (6, None)
    assert x[-1] == pytest.approx(min(each @ matrix @ each for each in every_answer(6)))
    assert sense == "==" or program.is_feasible(x)
