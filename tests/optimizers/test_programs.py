"""Assignments, integers, converted programs, wrappers and time limits."""

import time

import numpy as np
import pytest
from qiskit_optimization import QiskitOptimizationError, QuadraticProgram
from qiskit_optimization.algorithms import (
    ADMMOptimizer,
    ADMMParameters,
    MinimumEigenOptimizer,
    RecursiveMinimumEigenOptimizer,
    SlsqpOptimizer,
)
from qiskit_optimization.minimum_eigensolvers import NumPyMinimumEigensolver

from qiskit_wflo import (
    AnnealingOptimizer,
    CheckpointError,
    GurobiBaseline,
    PCEOptimizer,
    SQOEOptimizer,
    load_case,
    solve_farm,
)
from qiskit_wflo.optimizers.deadline import Deadline
from tests import families
from tests.primitives import ExactSampler
from tests.problems import MARGINS, max_cut

BOTH = pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
ALL = pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer, AnnealingOptimizer])
EXACT = MinimumEigenOptimizer(NumPyMinimumEigensolver())
FAMILIES = {
    "tour": lambda: families.tour(9, 20),
    "assignment": lambda: families.quadratic_assignment(8, 20),
    "few bits on": lambda: families.few_bits_on(60, 20),
    "knapsacks": lambda: families.multi_knapsack(50, 5, 20),
    "bins": lambda: families.bin_packing(7, 20),
    "routes": lambda: families.vehicle_routing(6, 20),
    "colours": lambda: families.colouring(10, 5, 20),
    "portfolio": lambda: families.portfolio(15, 4, 20),
}


@BOTH
@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.slow
def test_families_against_gurobi(kind, name):
    program = FAMILIES[name]()
    result = kind(seed=0).solve(program)
    assert program.is_feasible(result.x)
    assert result.fval == pytest.approx(GurobiBaseline().solve(program).fval, rel=MARGINS[kind])


@BOTH
@pytest.mark.slow
def test_one_hot_rows_on_a_primitive(kind):
    program = families.tour(6, 20)
    result = kind(sampler=ExactSampler(), seed=0).solve(program)
    assert program.is_feasible(result.x)
    assert result.fval <= 1.25 * GurobiBaseline().solve(program).fval


@ALL
@pytest.mark.slow
def test_a_knapsack_that_is_already_a_qubo(kind):
    program = families.knapsack(40, 20)
    qubo = families.converted(program)
    result = kind(seed=0).solve(qubo)
    assert result.fval == pytest.approx(qubo.objective.evaluate(result.x))
    assert -result.fval >= 0.99 * GurobiBaseline().solve(program).fval
    assert kind(warm_start=result, steps=1).solve(qubo).fval <= result.fval


@ALL
@pytest.mark.parametrize(("top", "best"), [(1000, 1105), (100_000, 110_401)])
def test_integers_that_equalities_tie(kind, top, best):
    program = QuadraticProgram()
    program.integer_var_list(3, 0, top)
    program.minimize(linear=[1, 2, 3])
    program.linear_constraint([1, 1, 1], "==", int(0.777 * top))
    program.linear_constraint([1, -1, 0], "==", int(0.123 * top) + 1)
    result = kind(seed=0).solve(program)
    assert (result.fval, program.is_feasible(result.x)) == (best, True)


def test_wide_integers_are_found_closely_and_polished_to_the_last_bit():
    program, wanted = QuadraticProgram(), np.array([12_345, 777, 40_001])
    program.integer_var_list(3, 0, 50_000)
    program.minimize(wanted @ wanted, -2 * wanted, np.eye(3))
    result = SQOEOptimizer(seed=0, polish=True).solve(program)
    # Over 30 seeds, the circuit's own answer was at most 5 away.
    assert result.measured_x == pytest.approx(wanted, abs=50)
    assert result.x == pytest.approx(wanted, abs=1)


@ALL
def test_the_idioms_of_lp_files(kind):
    offset = QuadraticProgram()
    offset.binary_var_list(2)
    offset.continuous_var(1, 1)
    offset.minimize(linear=[1, -1, 14])
    implied = QuadraticProgram()
    implied.integer_var_list(2)
    implied.maximize(linear=[1, 2])
    implied.linear_constraint([1, 1], "<=", 10)
    defined = QuadraticProgram()
    defined.binary_var_list(3)
    defined.continuous_var(-np.inf, 0.75)
    defined.maximize(linear=[0, 0, 0, 1])
    defined.linear_constraint([0.1, 0.2, 0.6, -1], "==", 0)
    for program, best in ((offset, 13), (implied, 20), (defined, 0.7)):
        assert kind().is_compatible(program)
        result = kind(seed=0).solve(program)
        assert (result.fval, result.status.name) == (pytest.approx(best), "SUCCESS")


def test_what_no_constraint_settles_is_still_refused():
    program = QuadraticProgram()
    program.integer_var(name="stock")
    program.continuous_var(0, 1, "level")
    program.linear_constraint([1, 1], ">=", 3)
    program.minimize(quadratic=np.eye(2))
    with pytest.raises(QiskitOptimizationError, match=r"level.*stock"):
        SQOEOptimizer().solve(program)


@ALL
def test_a_binary_that_is_fixed_on_purpose_stays_fixed(kind):
    program = max_cut(2, 1, 0)
    program.maximize(linear=[1, 1])
    program.variables[0].upperbound = 0
    assert kind(seed=0).solve(program).x.tolist() == [0, 1]


@ALL
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_the_recursive_optimizer_does_as_well_as_around_an_exact_solver(kind, seed):
    rng, program = np.random.default_rng(seed), QuadraticProgram()
    program.binary_var_list(6)
    program.maximize(linear=rng.integers(1, 20, 6), quadratic={(0, 1): int(rng.integers(-5, 6))})
    program.linear_constraint(rng.integers(1, 8, 6), "<=", 12)
    if seed % 2:
        program.linear_constraint([1, 1, 1, 0, 0, 0], "==", 1)
    ours, exact = (
        RecursiveMinimumEigenOptimizer(inner, min_num_vars=4).solve(program)
        for inner in (kind(seed=seed), EXACT)
    )
    assert (ours.fval, ours.status) == (exact.fval, exact.status)


def by_admm(inner, seed):
    rng, program = np.random.default_rng(seed), QuadraticProgram()
    program.binary_var_list(4)
    program.continuous_var(0, 4, "u")
    program.minimize(0, [*rng.uniform(0.5, 2, 4), -20], {("u", "u"): 5})
    program.linear_constraint([*rng.integers(1, 3, 4), 1], "<=", 4)
    program.linear_constraint([0, 1, 1, 1, 0], ">=", 1)
    program.linear_constraint([1, 1, 0, 0, 0], "==", 1)
    parameters = ADMMParameters(rho_initial=1001, beta=1000, factor_c=900, maxiter=5, tol=1e-9)
    return ADMMOptimizer(inner, SlsqpOptimizer(), parameters).solve(program)


@ALL
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_admm_does_as_well_as_around_an_exact_solver(kind, seed):
    assert by_admm(kind(seed=seed), seed).x == pytest.approx(by_admm(EXACT, seed).x, abs=1e-6)


def test_a_checkpoint_inside_a_wrapper(tmp_path):
    def inner(sampler):
        return SQOEOptimizer(sampler=sampler, steps=3, checkpoint=tmp_path / "run.json")

    def dies(job):
        if job == 7:
            raise KeyboardInterrupt

    samplers = ExactSampler(dies), ExactSampler(), ExactSampler()
    with pytest.raises(KeyboardInterrupt):
        by_admm(inner(samplers[0]), 0)
    first, again = (by_admm(inner(sampler), 0) for sampler in samplers[1:])
    assert [len(each.rows) for each in samplers] == [7, 4 * len(first.state.x0_saved) - 6, 0]
    assert (again.x == first.x).all()
    with pytest.raises(CheckpointError, match="another problem"):
        by_admm(inner(ExactSampler()), 1)


@ALL
@pytest.mark.slow
def test_a_time_limit_ends_the_search_with_its_best_answer(kind):
    farm = load_case("windfarm-b", grid=13)
    # A million rounds would never end, so no clock is needed to tell that the limit was kept.
    solution = solve_farm(farm, kind(seed=0, steps=10**6, time_limit=3))
    feasible = [step.fval for step in solution.result.history if step.feasible]
    assert solution.result.fval == pytest.approx(max(feasible))


@BOTH
def test_a_time_limit_on_a_primitive_still_reads_the_circuit(kind):
    sampler = ExactSampler()
    optimizer = kind(sampler=sampler, time_limit=0.05, callback=lambda step: time.sleep(0.05))
    result = optimizer.solve(max_cut(10, 4, 0))
    assert (len(result.history), len(sampler.rows)) == (1, 2)
    with pytest.raises(ValueError, match="time_limit"):
        kind(time_limit=0)


@pytest.mark.parametrize("limit", [1e-6, 0.1, 60])
def test_a_search_leaves_a_small_part_of_its_time_limit_for_the_result(limit):
    assert 0.8 * limit <= Deadline.for_search(limit).seconds < limit
