"""The status of an answer, the feasibility tolerance, and the switch and the list of presolve."""

import numpy as np
import pytest
from qiskit_addon_opt_mapper import OptimizationProblem
from qiskit_optimization import QuadraticProgram

from qiskit_wflo import AnnealingOptimizer, GurobiBaseline, PCEOptimizer, SQOEOptimizer, load_case
from qiskit_wflo.qubo.presolve_steps import PresolveStep
from tests import families
from tests.problems import max_cut
from tests.released_problems import decimal_big_m, decimal_budget
from tests.tiny_problems import tiny_problems, value_of

OURS = [SQOEOptimizer, PCEOptimizer, AnnealingOptimizer]
each_of_ours = pytest.mark.parametrize("kind", OURS)


def solve(kind, problem, **options):
    return (kind() if kind is GurobiBaseline else kind(seed=0, steps=2, **options)).solve(problem)


def program_of(objective, *constraints, bounds=(0, 1)):
    program = QuadraticProgram()
    program.integer_var_list(len(objective), *bounds)
    program.maximize(linear=objective)
    for constraint in constraints:
        program.linear_constraint(*constraint)
    return program


@each_of_ours
@pytest.mark.parametrize("limit", [6, 6.5, 8])
def test_a_product_constraint_that_a_fixed_bit_makes_redundant(kind, limit):
    program = program_of([1] * 6 + [0], ({6: 1}, "==", 0))
    program.quadratic_constraint([1] * 6 + [0], {(0, 6): 10}, "<=", limit)
    result = solve(kind, program)
    assert (result.fval, result.status.name) == (6, "SUCCESS")


@pytest.mark.parametrize("kind", [*OURS, GurobiBaseline])
@pytest.mark.parametrize(
    ("objective", "constraint", "bounds", "best"),
    [
        ([1], ([0.1], "<=", 0.3), (0, 10), 3),
        ([7, 4], ([0.4, 1.1], "<=", 5), (2, 9), 57),
        ([3, 3, 1], ([0.1, 0.2, 0.05], "<=", 0.3), (0, 1), 6),
        ([-1, -1, -3], ([0.7, 0.1, 0.9], ">=", 0.8), (0, 1), -2),
        ([1, 1, 1], ([0.1, 0.2, -0.3], "==", 0), (0, 1), 3),
        ([1, 1], ([49, -49], "==", 98), (0, 5), 8),
    ],
)
def test_a_budget_may_be_spent_exactly(kind, objective, constraint, bounds, best):
    result = solve(kind, program_of(objective, constraint, bounds=bounds))
    assert (result.fval, result.status.name) == (best, "SUCCESS")


@each_of_ours
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(
    "constraint",
    [
        ([1e9, 1e9 + 1], "<=", 2e9),
        ([1e-12, 2e-12], "<=", 2.9e-12),
        ([0.1, 0.2], "<=", 0.3 - 1e-8),
        ([1e12, 1], "<=", 1e12),
        ([1e3, 1e-7], "<=", 1e3),
    ],
)
def test_the_tolerance_hides_no_real_violation(kind, constraint, presolve):
    result = solve(kind, program_of([3, 2], constraint), presolve=presolve)
    assert (result.x.tolist(), result.status.name) == ([1, 0], "SUCCESS")


def test_generous_bounds_lose_no_point_to_rounding():
    program = program_of([1, -1], ([0.1, -0.1], "<=", 0.3), ([0, 1], "==", 0), bounds=(-1e15, 1e15))
    program.linear_constraint([1, 0], ">=", 0)
    assert solve(AnnealingOptimizer, program).x.tolist() == [3, 0]


@each_of_ours
def test_a_continuous_variable_is_rounded_to_the_side_that_is_feasible(kind):
    problem = OptimizationProblem()
    problem.integer_var(1, 3, "n")
    problem.spin_var("s")
    problem.continuous_var(-1e20, 1e20, "t")
    problem.minimize(linear={"n": -2.8, "s": 1.5, "t": 1})
    problem.linear_constraint({"n": 0.9, "s": -1.6, "t": -1}, "<=", -1.8)
    problem.linear_constraint({"s": 2.8, "t": 3}, ">=", -1)
    result = solve(kind, problem)
    assert result.x == pytest.approx([3, 1, 2.9], rel=1e-14)
    assert all(problem.is_feasible(sample.x) for sample in result.samples)


def test_the_advice_to_round_measured_times_works():
    def makespan(hours):
        program = QuadraticProgram()
        program.binary_var_list(len(hours))
        program.continuous_var(name="end")
        program.minimize(linear={"end": 1})
        program.linear_constraint([*hours, -1], "<=", 0)
        program.linear_constraint([*hours, 1], ">=", hours.sum())
        return program

    hours = np.sqrt([2, 3, 5, 7, 11])
    reason = AnnealingOptimizer().get_compatibility_msg(makespan(hours))
    assert "For end, it is enough to round" in reason
    rounded = makespan(hours.round(3))
    best = GurobiBaseline().solve(rounded).fval
    assert AnnealingOptimizer(seed=0).solve(rounded).fval == pytest.approx(best)


@pytest.mark.parametrize(
    ("optimizer", "examples", "must_find_the_optimum"),
    [
        (AnnealingOptimizer(seed=0), 30, True),
        # Without presolve, a large penalty that is folded into the objective can trap the annealer.
        (AnnealingOptimizer(seed=0, presolve=False), 12, False),
        (SQOEOptimizer(seed=0, steps=2), 12, False),
        (SQOEOptimizer(seed=0, steps=2, presolve=False), 8, False),
        (PCEOptimizer(seed=0, steps=2), 8, False),
        (PCEOptimizer(seed=0, steps=2, presolve=False), 8, False),
        (SQOEOptimizer(seed=0, steps=20, method="paper"), 8, False),
    ],
    ids=["annealer", "annealer-off", "sqoe", "sqoe-off", "pce", "pce-off", "paper"],
)
def test_whole_solves_against_brute_force(optimizer, examples, must_find_the_optimum, for_all):
    """Any search must tell the truth about its answer. The annealer must find the best one too."""
    is_optimal = []

    def check(tiny):
        problem = tiny.build()
        if "enough to round" in optimizer.get_compatibility_msg(problem):
            return
        result = optimizer.solve(problem)
        for sample in result.samples:
            x = sample.x.tolist()
            assert (sample.status.name == "SUCCESS") == tiny.is_feasible(x)
            assert sample.fval == pytest.approx(value_of(tiny.objective, x), abs=tiny.cost_rounding)
        if tiny.least_cost is not None:
            excess = tiny.sense * result.fval - tiny.least_cost
            is_optimal.append(result.status.name == "SUCCESS" and abs(excess) <= tiny.cost_rounding)
            assert is_optimal[-1] or not must_find_the_optimum

    for_all(tiny_problems, check, examples=examples)
    assert np.mean(is_optimal) > 0.5 or getattr(optimizer, "method", None) == "paper"


def with_a_fixed_bit():
    return program_of([3, 2, 1], ([1, 0, 0], "==", 0), ([1, 1, 1], "<=", 2))


def with_a_product_of_two_bits():
    program = max_cut(5, 2, 0)
    program.quadratic_constraint(quadratic={(0, 1): 1}, sense="==", rhs=0)
    return program


REDUCIBLE = {
    "tightened bounds": decimal_budget,
    "fixed variables": with_a_fixed_bit,
    "substituted variables": decimal_budget,
    "reduced epigraph variables": lambda: program_of(
        [2, 3, -1], ([1, 2, -1], "<=", 0), bounds=(0, 5)
    ),
    "linearized constraints": with_a_product_of_two_bits,
    "recovered constraints": lambda: families.converted(families.knapsack(8, 0)),
    "removed redundant constraints": with_a_fixed_bit,
    "tightened coefficients": decimal_big_m,
    "removed vanishing terms": lambda: families.labelling(4, 3, 0),
}


@each_of_ours
@pytest.mark.parametrize("step", PresolveStep)
def test_each_reduction_is_listed_and_can_be_turned_off(kind, step):
    program = REDUCIBLE[step]()
    assert step.value in kind(seed=0, steps=1).solve(program).presolve
    assert kind(seed=0, steps=1, presolve=False).solve(program).presolve == []


def test_without_presolve_every_bit_is_encoded():
    on, off = (solve(SQOEOptimizer, with_a_fixed_bit(), presolve=each) for each in (True, False))
    assert (len(on.optimal_point), len(off.optimal_point)) == (1, 2)
    assert on.x.tolist() == off.x.tolist() == [0, 1, 1]
    assert solve(SQOEOptimizer, max_cut(6, 3, 0)).presolve == []


def test_without_presolve_only_a_continuous_variable_is_reduced():
    program = decimal_budget()
    program.continuous_var(name="total")
    program.linear_constraint([1, 1, 1, -1], "==", 0)
    optimizer = SQOEOptimizer(seed=0, steps=1, presolve=False)
    result = optimizer.solve(program)
    assert result.presolve == ["substituted variables"]
    assert len(result.optimal_point) == 3 * 4 / 2  # Each integer from 0 to 9 keeps its four bits.


def test_a_recovered_count_is_listed_by_the_optimizers_that_use_it():
    qubo = load_case("windfarm-a", grid=5).to_qubo()
    assert solve(SQOEOptimizer, qubo).presolve == ["recovered constraints"]
    assert solve(SQOEOptimizer, qubo, presolve=False).presolve == []


def test_presolve_must_be_a_boolean():
    with pytest.raises(TypeError, match="presolve must be True or False"):
        SQOEOptimizer(presolve="off")
