import tracemalloc
from itertools import product

import numpy as np
import pytest
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.converters import QuadraticProgramToQubo
from scipy import sparse

from qiskit_wflo import SQOEOptimizer, load_case
from qiskit_wflo.optimizers.problem import ProgramProblem
from qiskit_wflo.qubo.binary_model import BinaryModel, Constraints
from qiskit_wflo.qubo.penalties import PenalizedCost
from qiskit_wflo.qubo.penalty_recovery import RecoveredInequality, recover_penalized_constraint
from qiskit_wflo.qubo.presolve import presolve
from qiskit_wflo.qubo.presolve_steps import PresolveLog
from tests import families
from tests.problems import every_answer, linear_feasibility_check, max_cut, random_program


def model_of(program):
    return ProgramProblem(program, [], PresolveLog([])).model


@pytest.mark.parametrize("seed", range(20))
def test_the_model_agrees_with_its_program(seed):
    program = random_program(seed)
    code, model = ProgramProblem(program, [], PresolveLog([])), model_of(program)
    for bits in np.random.default_rng(seed).integers(0, 2, (8, model.size)):
        x = code.decode(bits)
        assert model.sense * model.cost(bits) == pytest.approx(program.objective.evaluate(x))
        assert (model.constraints.violation(bits) == 0) == program.is_feasible(x)
        assert (code.decode(code.encode(x)) == x).all()


@pytest.mark.parametrize("seed", range(20))
def test_presolve_keeps_every_feasible_answer_and_its_cost(seed):
    def feasible(model, expand):
        every = map(np.array, product((0, 1), repeat=model.size))
        return {
            tuple(expand(x)): model.cost(x) for x in every if not model.constraints.violation(x)
        }

    model = model_of(random_program(seed))
    reduction = presolve(model)
    assert feasible(reduction.model, reduction.expand) == pytest.approx(feasible(model, np.array))


@pytest.mark.parametrize("seed", range(30))
def test_tightening_big_coefficients_changes_no_answer(seed):
    rng = np.random.default_rng(seed)
    row = rng.normal(size=6) * rng.choice([1, 1, 1e4], 6)
    bound = np.array([row @ rng.integers(0, 2, 6) + 0.3 * (-1) ** seed])
    sides = (bound, bound + np.inf) if seed % 2 else (bound - np.inf, bound)
    rules = Constraints.from_matrix(sparse.csr_array(row[None]), *sides)
    reduction = presolve(BinaryModel(np.zeros(6), np.zeros((6, 6)), rules))
    for bits in map(np.array, product((0, 1), repeat=reduction.model.size)):
        tight = reduction.model.constraints.violation(bits)
        assert (tight == 0) == (rules.violation(reduction.expand(bits)) == 0)


def test_the_papers_cost_is_the_multilinear_qubo():
    farm, rng = load_case("alltwalis", grid=8), np.random.default_rng(0)
    cost = PenalizedCost(model_of(farm.to_quadratic_program()), 400)
    qubo = farm.to_qubo(count_weight=400, spacing_weight=400).objective
    relaxed = rng.random(64)
    assert cost(relaxed) == pytest.approx(qubo.evaluate(relaxed))
    pairs, moved = np.array([[0, 1], [20, 21], [63, 63]]), rng.random((2, 3, 2))
    changes = cost.local_changes(relaxed, pairs, moved)
    for trial, pair in np.ndindex(2, 3):
        after = relaxed.copy()
        after[pairs[pair][::-1]] = moved[trial, pair][::-1]
        assert changes[trial, pair] == pytest.approx(cost(after) - cost(relaxed))


def test_baked_penalties_become_constraints_again():
    farm = load_case("alltwalis")
    found = recover_penalized_constraint(model_of(farm.to_qubo())).constraints
    assert found.upper[0] == 10
    assert len(found) == farm.to_quadratic_program().get_num_linear_constraints()
    plain = model_of(max_cut(10, 8, 0))
    assert recover_penalized_constraint(plain) is plain


@pytest.mark.slow
def test_a_sparse_program_is_never_made_dense():
    SQOEOptimizer(seed=0).solve(max_cut(20, 4, 0))  # Compiling would count as memory.
    program = max_cut(10_000, 4, 0)
    tracemalloc.start()
    result = SQOEOptimizer(seed=0, steps=1).solve(program)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000**2 / 2  # A dense matrix of single bytes would be twice this.
    assert result.fval > 0.8 * 20_000


@pytest.mark.parametrize("seed", range(60))
def test_presolve_of_integers_keeps_the_feasible_set(seed):
    rng, program = np.random.default_rng(seed), QuadraticProgram()
    program.binary_var()
    for lowest in rng.integers(-3, 2, 3).tolist():
        program.integer_var(lowest, lowest + int(rng.integers(1, 6)))
    program.minimize(1, rng.normal(size=4), rng.normal(size=(4, 4)))
    points = list(product(*(range(v.lowerbound, v.upperbound + 1) for v in program.variables)))
    inside = points[rng.integers(len(points))]
    for sense in rng.choice(["==", "==", "<=", ">="], rng.integers(1, 4)):
        row = rng.integers(-2, 4, 4)
        program.linear_constraint(row, sense, int(row @ inside) + (seed % 7 == 0))
    problem = ProgramProblem(program, [])
    model = problem.model
    found = {
        tuple(problem.decode(bits)): model.cost(bits)
        for bits in every_answer(model.size)
        if not problem.rank(problem.decode(bits))[0] and not model.constraints.violation(bits)
    }
    feasible = filter(linear_feasibility_check(program), points)
    expected = {x: program.objective.evaluate(list(x)) for x in feasible}
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_taking_slack_bits_out_keeps_the_minimum(seed):
    rng, program = np.random.default_rng(seed), QuadraticProgram()
    program.binary_var_list(6)
    program.maximize(
        0, rng.integers(-5, 20, 6) + 0.5, np.triu(rng.integers(-2, 3, (6, 6)), 1) * (seed % 2)
    )
    weights = rng.integers(1, 9, 6) * rng.choice([1, 1, 1, -1], 6)
    program.linear_constraint(weights, ("<=", ">=")[seed % 3 == 0], int(weights.sum() // 2))
    model = model_of(QuadraticProgramToQubo(None if seed % 5 else 60).convert(program))
    slack = RecoveredInequality.find(model)
    feasible = [x for x in every_answer(6) if not slack.model.constraints.violation(x)]
    assert len(feasible) == sum(map(program.is_feasible, every_answer(6)))
    costs = [model.cost(slack.expand(x)) for x in feasible]
    assert costs == pytest.approx([slack.model.cost(x) for x in feasible])
    assert min(costs) == pytest.approx(min(map(model.cost, every_answer(model.size))))


def test_a_penalty_that_is_too_light_to_be_a_constraint_stays():
    assert (
        RecoveredInequality.find(
            model_of(QuadraticProgramToQubo(0.5).convert(families.knapsack(8, 0)))
        )
        is None
    )
