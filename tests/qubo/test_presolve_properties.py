"""Each step of presolve against brute force: it loses no optimum, and gains no infeasible point."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from qiskit_optimization import QiskitOptimizationError, QuadraticProgram

from qiskit_wflo.optimizers.problem import ProgramProblem
from qiskit_wflo.qubo import constraint_kinds, epigraph, presolve, variable_presolve
from qiskit_wflo.qubo.original_problem import read_problem
from qiskit_wflo.qubo.penalty_recovery import RecoveredInequality, recover_penalized_constraint
from qiskit_wflo.qubo.presolve_steps import PresolveLog, PresolveStep
from qiskit_wflo.qubo.vanishing_terms import without_vanishing_terms
from tests.tiny_problems import tiny_problems, value_of

MOST_BITS = 12
STEPS_ON_VARIABLES = [
    variable_presolve.with_tightened_bounds,
    variable_presolve.without_fixed_variables,
    variable_presolve.without_determined_variables,
    epigraph.with_epigraphs_capped,
    epigraph.without_one_epigraph,
    epigraph.with_epigraphs_discretized,
]
STEPS_ON_BITS = [
    presolve.without_redundant_constraints,
    presolve.without_implied_constraints,
    presolve.with_tightened_coefficients,
    without_vanishing_terms,
]


def meets(constraints, sums):
    """Whether each row of sums is within the bounds of some constraints."""
    lowest = constraints.lower - constraints.tolerance
    highest = constraints.upper + constraints.tolerance
    return ((lowest <= sums) & (sums <= highest)).all(axis=1)


def polynomial_values(polynomials, points):
    """The value of each polynomial at each point. An odd factor stands for a spin."""
    values = np.zeros((len(points), polynomials.count))
    for number, terms in enumerate(polynomials.terms()):
        for factors, coefficient in terms.items():
            columns = [1 - 2 * points[:, f // 2] if f % 2 else points[:, f // 2] for f in factors]
            values[:, number] += coefficient * np.prod(columns, axis=0)
    return values


def through_reduced_variables(reduced, points):
    """Take points to the reduced variables and back. Also tell which are feasible there."""
    original, is_auxiliary = reduced.original, reduced.is_auxiliary
    kept, weights = reduced.kept_columns[~is_auxiliary], reduced.weights.toarray()
    y = np.zeros((len(points), len(reduced.kept_columns)))
    y[:, ~is_auxiliary] = (points[:, kept] - reduced.offsets[kept]) / weights[kept].diagonal()
    y = np.where(reduced.is_integer & np.isclose(y, y.round(), rtol=1e-12, atol=1e-9), y.round(), y)
    x = (reduced.offsets + y @ weights.T)[:, : original.size]
    y[:, is_auxiliary] = polynomial_values(original.auxiliaries, x)
    x = (reduced.offsets + y @ weights.T)[:, : original.size]
    margin = 1e-12 * (1 + np.abs(y)) * ~reduced.is_integer
    is_inside = (reduced.lower_bounds - margin <= y) & (y <= reduced.upper_bounds + margin)
    is_inside &= ~reduced.is_integer | (y % 1 == 0)
    is_met = meets(reduced.constraints, y @ reduced.constraints.matrix.T)
    return x, is_inside[:, ~is_auxiliary].all(axis=1) & is_met


def check_variables(tiny, reduced):
    optima = np.array(tiny.optimal_points, float).reshape(-1, len(tiny.variables))
    back, is_feasible = through_reduced_variables(reduced, optima)
    assert is_feasible.all(), "an optimal point was lost"
    assert back == pytest.approx(optima)
    points = np.array(tiny.points(), float)
    # Points beside the real ones too: outside the bounds, or with a derived variable a little off.
    moves = np.diag([0.05 if each.kind == "continuous" else 1 for each in tiny.variables])
    nearby = np.vstack([points, *(points + move for move in (*moves, *-moves))])
    back, is_feasible = through_reduced_variables(reduced, np.unique(nearby, axis=0))
    for x in np.unique(back[is_feasible], axis=0).tolist():
        assert tiny.is_feasible(x), "an infeasible point was gained"


def test_each_step_on_the_variables(for_all):
    changes = Counter()

    def check(tiny):
        declared = in_turn = variable_presolve.ReducedVariables.from_original(
            read_problem(tiny.build())
        )
        for step in STEPS_ON_VARIABLES:
            if (alone := step(declared)) is not declared:
                changes[step] += 1
                check_variables(tiny, alone)
            before, in_turn = in_turn, step(in_turn)
            if before is not declared and in_turn is not before:
                check_variables(tiny, in_turn)

    for_all(tiny_problems, check, examples=150)
    assert set(changes) == set(STEPS_ON_VARIABLES)


def test_a_cycle_of_constraints_does_not_multiply_rounding_errors():
    program = QuadraticProgram()
    program.integer_var(-3, -2)
    program.continuous_var_list(2, -1e20, 1e20)
    program.linear_constraint([1 / 3, 1, 0], "==", 4 / 3)
    program.linear_constraint([0, 1 / 3, 1], "==", 3)
    program.linear_constraint([0, 49000 / 3, 1000 / 3], "<=", 301000 / 9)
    program.linear_constraint([1, 1 / 3, 1 / 3], "<=", -5 / 9)
    tightened = variable_presolve.with_tightened_bounds(
        variable_presolve.ReducedVariables.from_original(read_problem(program))
    )
    only_point = np.array([-2, 2, 7 / 3])
    assert np.clip(only_point, tightened.lower_bounds, tightened.upper_bounds) == pytest.approx(
        only_point, abs=1e-14
    )


def feasible_costs(model):
    """The cost of each feasible choice of a model's bits, and infinity for the other choices."""
    bits = np.array(list(product((0.0, 1.0), repeat=model.size))).reshape(2**model.size, -1)
    costs = model.constant + bits @ model.linear + ((bits @ model.couplings) * bits).sum(axis=1) / 2
    is_feasible = meets(model.constraints, bits @ model.constraints.matrix.T)
    if model.products:
        values = polynomial_values(model.products.polynomials, bits)
        costs += values[:, 0]
        is_feasible &= meets(model.products, values[:, 1:])
    return bits.astype(np.int8), np.where(is_feasible, costs, np.inf)


def check_model(tiny, problem, model, expand=lambda bits: bits):
    """Check a model whose bits ``expand`` takes to those of ``problem``."""
    bits, costs = feasible_costs(model)
    if tiny.least_cost is None:
        assert np.isinf(costs).all(), "an infeasible problem became feasible"
        return
    assert costs.min() == pytest.approx(float(tiny.least_cost), abs=tiny.cost_rounding)
    feasible = np.flatnonzero(np.isfinite(costs))
    feasible = feasible[np.argsort(costs[feasible], kind="stable")]
    # Decoding is slow, so the many values of an epigraph variable are only sampled.
    for place in feasible[np.unique(np.geomspace(1, len(feasible), 12).astype(int) - 1)]:
        x = problem.decode(expand(bits[place])).tolist()
        assert tiny.is_feasible(x), "an infeasible point was gained"
        assert tiny.sense * value_of(tiny.objective, x) <= costs[place] + tiny.cost_rounding


def presolved(tiny, steps):
    """``None`` if it has too many bits for brute force, or an epigraph with too fine a step."""
    try:
        problem = ProgramProblem(tiny.build(), [], PresolveLog(steps))
    except QiskitOptimizationError as error:
        assert "enough to round" in str(error)
        return None
    return problem if problem.model.size <= MOST_BITS else None


def test_each_step_on_the_bits(for_all, monkeypatch):
    monkeypatch.setattr(constraint_kinds, "_MIN_DENSE_CONSTRAINTS", 2)
    monkeypatch.setattr(constraint_kinds, "_MIN_BITS", 1)
    changes = Counter()

    def check(tiny):
        if (problem := presolved(tiny, [])) is None:
            return
        model = problem.model
        check_model(tiny, problem, model)
        bits, costs = feasible_costs(model)
        same_costs = pytest.approx(costs, abs=tiny.cost_rounding)
        for step in STEPS_ON_BITS:
            if (reduced := step(model)) is not model:
                changes[step] += 1
                assert feasible_costs(reduced)[1] == same_costs, step.__name__
        for reduction in (
            presolve.with_forced_bits_fixed(model, PresolveLog()),
            presolve.presolve(model),
        ):
            changes["fixing"] += not reduction.free.all()
            is_kept = (reduction.free | (bits == reduction.fixed_values)).all(axis=1)
            reduced_costs = np.full(len(costs), np.inf)
            reduced_costs[is_kept] = feasible_costs(reduction.model)[1]
            assert reduced_costs == same_costs
        if slack := RecoveredInequality.find(model):
            changes["slack"] += 1
            check_model(tiny, problem, slack.model, slack.expand)
        if (unpenalized := recover_penalized_constraint(model)) is not model:
            changes["penalty"] += 1
            guide = feasible_costs(unpenalized)[1]
            differences = (guide - costs)[np.isfinite(guide)]
            assert differences == pytest.approx(differences[:1].sum(), abs=tiny.cost_rounding)

    for_all(tiny_problems, check, examples=150)
    assert set(+changes) == {*STEPS_ON_BITS, "fixing", "slack", "penalty"}


def test_each_step_on_constraints_with_products_and_all_steps_together(for_all):
    on_products = {PresolveStep.LINEARIZE_CONSTRAINTS, PresolveStep.REMOVE_CONSTRAINTS}
    taken = set()

    def check(tiny):
        for steps in (*([step] for step in on_products), PresolveStep):
            if problem := presolved(tiny, steps):
                taken.update(problem.presolve_steps)
                check_model(tiny, problem, problem.model)
        if problem:
            reduction = presolve.presolve(problem.model)
            check_model(tiny, problem, reduction.model, reduction.expand)

    for_all(tiny_problems, check, examples=60)
    assert on_products <= taken
