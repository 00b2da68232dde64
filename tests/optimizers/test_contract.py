"""What a user of qiskit-optimization expects of any optimizer."""

import warnings

import numpy as np
import pytest
from qiskit.circuit.library import efficient_su2
from qiskit.primitives import StatevectorSampler
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from qiskit_optimization import QiskitOptimizationError, QuadraticProgram
from qiskit_optimization.algorithms import (
    ADMMOptimizer,
    ADMMParameters,
    CobylaOptimizer,
    RecursiveMinimumEigenOptimizer,
    WarmStartQAOAOptimizer,
)
from qiskit_optimization.algorithms import OptimizationResultStatus as Status
from qiskit_optimization.converters import QuadraticProgramToQubo
from qiskit_optimization.minimum_eigensolvers import QAOA
from qiskit_optimization.optimizers import COBYLA

from qiskit_wflo import PCEOptimizer, SQOEOptimizer, load_case
from tests.primitives import RandomSampler
from tests.problems import brute_force, max_cut, quadratic_knapsack


@pytest.fixture(params=[SQOEOptimizer, PCEOptimizer])
def kind(request):
    return request.param


def binary_program(size, linear=None, *constraints):
    program = QuadraticProgram()
    for _ in range(size):
        program.binary_var()
    if linear is not None:
        program.minimize(linear=linear)
    for constraint in constraints:
        program.linear_constraint(*constraint)
    return program


def test_bit_order(kind):
    assert kind(seed=0).solve(binary_program(2, [1, -2])).x.tolist() == [0, 1]


def test_fval_belongs_to_x(kind):
    program = binary_program(3)
    program.maximize(7.5, [1, -2, 0.3], {(0, 1): 4, (2, 2): -1})
    result = kind(seed=0).solve(program)
    assert result.fval == program.objective.evaluate(result.x) == 10.5
    assert (result.x == result.measured_x).all()
    assert result.fval == result.measured_fval


def test_a_fixed_integer(kind):
    program = binary_program(1)
    program.integer_var(0, 0, "n")
    program.minimize(linear=[-1, -1])
    assert kind(seed=0).solve(program).variables_dict == {"x0": 1, "n": 0}


def test_a_slack_of_zero_range(kind):
    assert kind(seed=0).solve(binary_program(2, [-1, -1], ([1, 1], "<=", 0))).x.tolist() == [0, 0]


@pytest.mark.parametrize("converters", [None, QuadraticProgramToQubo()])
def test_no_slack_leaks_out(kind, converters):
    program = binary_program(1, [-1], ([1], "<=", 1), ([1], ">=", 0))
    assert kind(seed=0, converters=converters).solve(program).x.tolist() == [1]


@pytest.mark.parametrize("method", ["tuned", "paper"])
@pytest.mark.parametrize("constraint", [({}, "==", 1), ([1, 1], ">=", 3), ([2, 2], "==", 1)])
def test_an_impossible_constraint(kind, constraint, method):
    result = kind(seed=0, method=method, steps=3).solve(binary_program(2, [1, 1], constraint))
    assert result.status == Status.INFEASIBLE


@pytest.mark.parametrize("method", ["tuned", "paper"])
@pytest.mark.parametrize("size", [0, 1, 3])
def test_no_variables_or_no_objective(kind, size, method):
    result = kind(seed=0, method=method, steps=3).solve(binary_program(size))
    assert (len(result.x), result.fval, result.status) == (size, 0, Status.SUCCESS)
    assert "SUCCESS" in str(result)


def test_samples_are_distinct_sorted_and_sum_to_one(kind):
    result = kind(sampler=RandomSampler(), seed=0, steps=1).solve(max_cut(14, 4, 0))
    values = [sample.fval for sample in result.samples]
    assert len({sample.x.tobytes() for sample in result.samples}) == len(values) > 1
    assert values == sorted(values, reverse=True)
    assert values[0] == result.fval
    assert min(sample.probability for sample in result.samples) > 0
    assert sum(sample.probability for sample in result.samples) == pytest.approx(1)


def test_forced_variables_take_no_circuit(kind):
    result = kind().solve(load_case("windfarm-a", grid=4).to_quadratic_program())
    assert (result.x.sum(), result.usage.jobs) == (16, 0)


def test_penalty_and_converters(kind):
    program = quadratic_knapsack(8, 1)
    for options in ({"penalty": 1e6}, {"penalty": 1e-3}):
        assert kind(seed=0, **options).solve(program).fval == brute_force(program)
    result = kind(seed=0, converters=[QuadraticProgramToQubo()]).solve(program)
    assert len(result.x) == 8
    assert program.is_feasible(result.x)


def test_inside_the_recursive_optimizer(kind):
    program = max_cut(9, 4, 2)
    result = RecursiveMinimumEigenOptimizer(kind(seed=0), min_num_vars=4).solve(program)
    assert result.fval == brute_force(program)


@pytest.mark.slow
def test_inside_admm(kind):
    program = binary_program(3)
    program.continuous_var(0, 4, "u")
    program.minimize(20, [1, 2, 3, -20], {("u", "u"): 5})
    program.linear_constraint([1, 1, 1, 0], ">=", 1)
    program.linear_constraint([1, 1, 0, 0], "==", 1)
    parameters = ADMMParameters(rho_initial=1001, beta=1000, factor_c=900, maxiter=6, tol=1e-6)
    result = ADMMOptimizer(kind(seed=0), CobylaOptimizer(), parameters).solve(program)
    assert result.x == pytest.approx([1, 0, 0, 2], abs=0.01)


@pytest.mark.filterwarnings("ignore")
def test_as_the_pre_solver_of_warm_start_qaoa(kind):
    program = max_cut(5, 3, 0)
    qaoa = QAOA(StatevectorSampler(seed=0), COBYLA(maxiter=4), initial_point=np.array([0.1, 0.1]))
    optimizer = WarmStartQAOAOptimizer(
        kind(seed=0), relax_for_pre_solver=False, qaoa=qaoa, epsilon=0.05
    )
    assert optimizer.solve(program).fval == brute_force(program)


@pytest.mark.parametrize(
    "options", [{}, {"method": "paper"}, {"sampler": SamplerV2(), "shots": 64}]
)
@pytest.mark.slow
def test_the_same_seed_gives_the_same_result(kind, options):
    points = [
        kind(seed=s, steps=2, **options).solve(max_cut(10, 4, 0)).optimal_point for s in (5, 5, 6)
    ]
    assert (points[0] == points[1]).all()
    assert (points[0] != points[2]).any()


@pytest.mark.parametrize("method", ["tuned", "paper"])
def test_the_callback_sees_each_step_and_can_stop(kind, method, small_program):
    seen = []

    def third_is_last(step):
        seen.append(step)
        return step.index == 3

    result = kind(seed=0, method=method, callback=third_is_last).solve(small_program)
    assert result.history == seen
    assert [step.index for step in seen] == [1, 2, 3]
    assert seen[-1].fval == pytest.approx(small_program.objective.evaluate(seen[-1].x))


def test_starting_from_an_earlier_point_or_a_known_solution(kind, small_program):
    first = kind(seed=0).solve(small_program)
    for start in (
        {"initial_point": first.optimal_point},
        {"warm_start": first},
        {"warm_start": first.x},
    ):
        again = kind(seed=1, steps=1, **start).solve(small_program)
        assert (again.history[0].x == first.x).all()
        assert again.fval >= first.fval - 1e-9


@pytest.mark.slow
def test_polish_repairs_and_is_reported_apart(kind):
    program = load_case("alltwalis", grid=10).to_quadratic_program()
    result = kind(sampler=RandomSampler(), seed=0, max_jobs=1, polish=True).solve(program)
    assert not program.is_feasible(result.measured_x)
    assert result.measured_fval == program.objective.evaluate(result.measured_x)
    assert len(program.get_feasibility_info(result.x)[2]) <= 1
    knapsack = quadratic_knapsack(20, 0)
    result = kind(sampler=RandomSampler(), seed=0, max_jobs=1, polish=True).solve(knapsack)
    assert result.status == Status.SUCCESS
    for flipped in np.abs(result.x - np.eye(20)):
        assert (
            not knapsack.is_feasible(flipped) or knapsack.objective.evaluate(flipped) <= result.fval
        )


def test_incompatible_programs(kind):
    program = binary_program(2)
    program.continuous_var(name="level")
    program.integer_var(name="stock")
    program.quadratic_constraint(quadratic={(2, 3): 1}, rhs=1)
    for cause in ("Continuous.*level", "bounds.*stock"):
        with pytest.raises(QiskitOptimizationError, match=cause):
            kind().solve(program)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_coefficients_that_are_not_finite(kind, bad):
    for program in (binary_program(2, [1, bad]), binary_program(2, [1, 1], ([bad, 1], "<=", 1))):
        with pytest.raises(ValueError, match="NaN or infinite"):
            kind().solve(program)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sampler": SamplerV2(), "estimator": EstimatorV2()}, "not both"),
        ({"sampler": EstimatorV2()}, "V2 Sampler"),
        ({"method": "best"}, "method"),
        ({"shots": 0}, "shots"),
        ({"max_jobs": 0}, "max_jobs"),
        ({"penalty": -1}, "penalty"),
        ({"mitigate_readout": True}, "needs a sampler"),
        ({"initial_point": [1.0]}, "initial_point has 1 parameters"),
        ({"warm_start": [1, 0]}, "warm_start"),
        ({"warm_start": [2] * 25}, "warm_start"),
    ],
)
def test_bad_options(kind, options, cause, small_program):
    with pytest.raises((ValueError, TypeError), match=cause):
        kind(**options).solve(small_program)


@pytest.mark.parametrize(
    ("optimizer", "size", "cause"),
    [
        (PCEOptimizer(k=1), 81, "k=1 cannot hold 81 variables.*Use k=3"),
        (PCEOptimizer(k=90), 81, "k=90 cannot hold"),
        (PCEOptimizer(k=2, ansatz=efficient_su2(3)), 81, "3 qubits cannot hold 81"),
        (PCEOptimizer(), 10_297, "at most 10,296.*SQOEOptimizer"),
        (PCEOptimizer(k=1, sampler=SamplerV2()), 120, "40 qubits is too wide"),
        (SQOEOptimizer(num_qubits=30, sampler=StatevectorSampler()), 81, "Lower num_qubits"),
    ],
)
def test_limits_name_the_remedy(optimizer, size, cause):
    with pytest.raises(ValueError, match=cause):
        optimizer.solve(binary_program(size))


def test_solving_raises_no_deprecation_warning(kind, small_program):
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)
        assert kind(seed=0).solve(small_program).status == Status.SUCCESS
