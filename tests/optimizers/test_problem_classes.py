"""Problems of qiskit-addon-opt-mapper, operators, quadratic constraints, and poor fits."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from qiskit_addon_opt_mapper import OptimizationProblem
from qiskit_addon_opt_mapper.applications import Knapsack
from qiskit_addon_opt_mapper.converters import OptimizationProblemToQubo
from qiskit_optimization import QiskitOptimizationError, QuadraticProgram
from qiskit_optimization.converters import QuadraticProgramToQubo

from qiskit_wflo import AnnealingOptimizer, GurobiBaseline, PCEOptimizer, SQOEOptimizer, load_case
from tests import families
from tests.primitives import ExactSampler
from tests.problems import MARGINS, brute_force, every_point, random_polynomial_problem

BOTH = pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
ALL = pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer, AnnealingOptimizer])


def optimum(problem):
    sense = problem.objective.sense.value
    points = filter(problem.is_feasible, every_point(problem))
    return sense * min(sense * problem.objective.evaluate(x) for x in points)


@ALL
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_an_opt_mapper_problem_is_answered_in_its_own_variables(kind, seed):
    problem = random_polynomial_problem(seed)
    assert kind().is_compatible(problem)
    result = kind(seed=0).solve(problem)
    assert result.variable_names == [each.name for each in problem.variables]
    assert result.fval == problem.objective.evaluate(result.x) == optimum(problem)
    assert problem.is_feasible(result.x)
    assert kind(warm_start=result, steps=1).solve(problem).fval == result.fval


@ALL
def test_an_operator_is_answered_by_qubit(kind):
    rng = np.random.default_rng(0)
    labels = ["".join(rng.choice(["I", "Z"], 8)) for _ in range(30)]
    operator = SparsePauliOp([*labels, "I" * 8, labels[0]], rng.normal(size=32))
    energies, result = operator.to_matrix().diagonal().real, kind(seed=0).solve(operator)
    assert result.fval == pytest.approx(energies.min())
    assert result.x @ 2 ** np.arange(8) == energies.argmin()


def test_a_long_string_is_not_multiplied_out():
    operator = SparsePauliOp.from_sparse_list([("Z" * 60, range(60), 2), ("Z", [3], 1)], 60)
    assert SQOEOptimizer(seed=0, steps=1).solve(operator).fval == -3


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (SparsePauliOp(["ZZ", "IX"]), r"X on qubits \[0\]"),
        (SparsePauliOp(["ZZ"], [1j]), "must be real"),
        (SparsePauliOp(["ZZ"], np.array([Parameter("a")])), "assign_parameters"),
        ((SparsePauliOp("Z"), 1.0), "operator alone"),
        (Knapsack([1], [1], 1), "to_optimization_problem"),
        (np.eye(3), "not a ndarray"),
        (None, "not a NoneType"),
    ],
)
def test_anything_else_is_incompatible_with_a_reason(given, cause):
    optimizer = SQOEOptimizer()
    assert not optimizer.is_compatible(given)
    assert not GurobiBaseline().is_compatible(given)
    with pytest.raises((TypeError, QiskitOptimizationError), match=cause) as raised:
        optimizer.solve(given)
    assert optimizer.get_compatibility_msg(given) in str(raised.value)


def test_each_package_has_its_own_converters():
    problem = Knapsack([3, 4, 5], [2, 3, 4], 5).to_optimization_problem()
    assert SQOEOptimizer(seed=0, converters=OptimizationProblemToQubo()).solve(problem).fval == 7
    reason = SQOEOptimizer(converters=QuadraticProgramToQubo()).get_compatibility_msg(problem)
    assert "cannot convert" in reason


def test_a_farm_as_an_opt_mapper_problem():
    farm = load_case("alltwalis", grid=7)
    problem = farm.to_optimization_problem()
    ours, theirs = (
        AnnealingOptimizer(seed=0).solve(each) for each in (farm.to_quadratic_program(), problem)
    )
    assert isinstance(problem, OptimizationProblem)
    assert problem.objective.evaluate(theirs.x) == pytest.approx(ours.fval)
    assert farm.interpret(theirs).is_legal


@pytest.mark.slow
def test_opt_mapper_is_optional():
    script = (
        "import sys; sys.modules['qiskit_addon_opt_mapper'] = None\n"
        "from qiskit_wflo import SQOEOptimizer, load_case\n"
        "farm = load_case('windfarm-a', grid=4)\n"
        "print(SQOEOptimizer().solve(farm.to_quadratic_program()).status.name)\n"
        "farm.to_optimization_problem()"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == "SUCCESS\n"
    assert "qiskit-wflo[opt-mapper]" in run.stderr


@ALL
@pytest.mark.parametrize(
    ("make", "optimum"),
    [
        (lambda: families.risk_budget(30, 20), 6.563961),
        (lambda: families.risk_budget(30, 20, count=4), 6.563961),
        (lambda: families.quadratic_equalities(30, 3, 20), 285),
        (lambda: families.grid_path(6, 20)[0], 255),
        (lambda: families.makespan(10, 3, 20, unit=0.1), 5.1),
    ],
)
@pytest.mark.slow
def test_families_against_gurobi(kind, make, optimum):
    """Gurobi proved each optimum. They are stored, since the first proof takes 15 seconds."""
    program = make()
    result = kind(seed=0).solve(program)
    assert program.is_feasible(result.x)
    assert result.fval == pytest.approx(optimum, rel=MARGINS[kind])


@ALL
@pytest.mark.slow
def test_terms_that_vanish_when_feasible_change_no_answer(kind):
    plain, rewritten = (families.labelling(12, 3, 20, mixing=each) for each in (0, 400))
    assert kind(seed=0).solve(rewritten).fval == GurobiBaseline().solve(plain).fval


@BOTH
@pytest.mark.slow
def test_products_are_learned_from_the_circuit(kind):
    problem = families.spin_glass(40, 3, 160, 0)

    def mean_value(flips_coins):
        optimizers = (
            kind(sampler=ExactSampler(flips_coins), seed=seed, steps=12) for seed in range(4)
        )
        return np.mean([optimizer.solve(problem).fval for optimizer in optimizers])

    assert mean_value(lambda job: False) < 1.3 * mean_value(lambda job: job > 1) < 0


@BOTH
def test_the_papers_methods_take_a_quadratic_constraint(kind):
    program = families.risk_budget(6, 0)
    result = kind(method="paper", seed=0, steps=150, penalty=20).solve(program)
    assert program.is_feasible(result.x)
    assert result.fval <= brute_force(program)


@pytest.mark.slow
def test_capacities_on_a_sampler():
    program = families.generalised_assignment(3, 12, 20)
    result = SQOEOptimizer(sampler=ExactSampler(), seed=0).solve(program)
    assert program.is_feasible(result.x)
    assert result.fval <= 1.08 * GurobiBaseline().solve(program).fval


def test_the_advice_on_a_continuous_variable_works():
    def with_makespan(declare):
        hours, program = 100 * np.sqrt([2, 3, 5, 7, 11]), QuadraticProgram()
        program.binary_var_list(5)
        declare(program)(0, 2000, "makespan")
        program.minimize(linear={"makespan": 1})
        program.linear_constraint([*hours, -1], "<=", 0)
        program.linear_constraint([*hours, 1], ">=", hours.sum())
        return program

    continuous = with_makespan(lambda program: program.continuous_var)
    assert "bounded integer variable" in SQOEOptimizer().get_compatibility_msg(continuous)
    result = SQOEOptimizer(seed=0).solve(with_makespan(lambda program: program.integer_var))
    assert result.fval == np.ceil(GurobiBaseline().solve(continuous).fval)


@ALL
def test_wide_integers_behind_big_m_constraints_get_a_warning_first(kind, caplog):
    program = QuadraticProgram()
    program.binary_var_list(3, "open")
    program.integer_var_list(3, 0, 10**5, "flow")
    program.minimize(linear=[900, 800, 700, 1, 2, 3])
    program.linear_constraint([0, 0, 0, 1, 1, 1], ">=", 5000)
    for link in range(3):
        program.linear_constraint({link: -(10**5), 3 + link: 1}, "<=", 0)
    seen = []
    kind(steps=1, callback=lambda step: seen.append(caplog.text)).solve(program)
    assert "big-M constraints switch on and off (flow3, flow4, flow5)" in seen[0]
    assert "ScipyMilpOptimizer" in seen[0]
    caplog.clear()
    kind(steps=1).solve(families.makespan(6, 2, 0, unit=101))
    assert "big-M" not in caplog.text
