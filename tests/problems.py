"""Seeded test problems, and solvers to check them against."""

from copy import deepcopy
from itertools import product

import networkx as nx
import numpy as np
from qiskit_addon_opt_mapper import OptimizationProblem
from qiskit_optimization import QuadraticProgram, applications

from qiskit_wflo import AnnealingOptimizer, PCEOptimizer, SQOEOptimizer

# How far from the optimum any seed may end on a small problem. The benchmarks have the usual gaps.
MARGINS = {SQOEOptimizer: 0.06, AnnealingOptimizer: 0.06, PCEOptimizer: 0.2}
# Best known power under the published model, with the sites that give it, by (case, grid).
BEST_KNOWN = {
    ("windfarm-a", 4): (4099.663, range(16)),
    ("windfarm-a", 7): (4662.063, [*range(7), 14, 34, *range(42, 49)]),
    ("windfarm-a", 9): (4744.923, [0, 6, 7, 8, 13, 14, 21, 28, 36, 62, 72, 73, 75, 77, 79, 80]),
    ("windfarm-b", 7): (10250.365, range(49)),
    ("windfarm-b", 9): (
        11470.437,
        np.r_[0:10, 17, 18, 20:30, 35, 36, 42:46, 49:52, 54:59, 62, 63, 70:81],
    ),
    ("alltwalis", 7): (999.576, [0, 3, 6, 15, 18, 28, 33, 38, 43, 48]),
    ("alltwalis", 8): (986.684, [0, 4, 7, 18, 29, 32, 43, 47, 56, 61]),
    ("alltwalis", 9): (1005.893, [0, 3, 6, 29, 32, 35, 45, 61, 72, 77]),
    ("alltwalis", 10): (1000.701, [0, 4, 7, 30, 36, 49, 60, 65, 79, 96]),
}
BEST_KNOWN_LARGE = {
    ("windfarm-b", 13): 12377.83,
    ("windfarm-c", 19): 22234.47,
    ("windfarm-b", 25): 13105.80,
    ("windfarm-d", 49): 36344.44,
}


def bits_of(sites, size):
    return np.isin(np.arange(size), list(sites)).astype(int)


def max_cut(nodes, degree, seed):
    """Sparse, and built without the application class, which is slow at this size."""
    graph = nx.gnm_random_graph(nodes, nodes * degree // 2, seed=seed)
    program = QuadraticProgram("max-cut")
    program.binary_var_list(nodes)
    program.maximize(linear=dict(graph.degree), quadratic=dict.fromkeys(graph.edges, -2))
    return program


def quadratic_knapsack(items, seed):
    rng = np.random.default_rng(seed)
    profits = np.triu(rng.integers(1, 101, (items, items)) * (rng.random((items, items)) < 0.25))
    weights = rng.integers(1, 51, items)
    program = QuadraticProgram("quadratic knapsack")
    program.binary_var_list(items)
    program.maximize(quadratic=profits)
    program.linear_constraint(weights, "<=", int(weights.sum() * rng.uniform(0.2, 0.6)))
    return program


def application_programs(seed):
    """qiskit-optimization's applications, at about 25 variables."""
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(24, 0.25, seed=seed)
    weights = rng.integers(1, 30, 25).tolist()
    subsets = [rng.choice(30, rng.integers(2, 6), replace=False).tolist() for _ in range(25)]
    made = {
        "max-cut": applications.Maxcut(graph),
        "stable set": applications.StableSet(graph),
        "vertex cover": applications.VertexCover(graph),
        "graph partition": applications.GraphPartition(graph),
        "knapsack": applications.Knapsack(
            rng.integers(1, 50, 25).tolist(), weights, sum(weights) // 3
        ),
        "set packing": applications.SetPacking(subsets),
        "5-city TSP": applications.Tsp.create_random_instance(5, seed=seed),
    }
    return {name: application.to_quadratic_program() for name, application in made.items()}


def random_program(seed):
    """A small program with integers, a constant, and fractional constraints of every sense."""
    rng = np.random.default_rng(seed)
    program = QuadraticProgram()
    program.binary_var_list(int(rng.integers(2, 6)))
    for index in range(rng.integers(0, 3)):
        lowest = int(rng.integers(-3, 2))
        program.integer_var(lowest, lowest + int(rng.integers(0, 5)), f"n{index}")
    size = program.get_num_vars()
    set_objective = program.minimize if rng.random() < 0.5 else program.maximize
    set_objective(rng.normal(), rng.normal(size=size), rng.normal(size=(size, size)))
    inside = np.array([rng.integers(v.lowerbound, v.upperbound + 1) for v in program.variables])
    for sense in rng.choice(["<=", ">=", "=="], rng.integers(0, 4)):
        row = rng.integers(-8, 9, size) / 4
        slack = {"<=": 1, ">=": -1, "==": 0}[sense] * rng.random()
        program.linear_constraint(row, sense, row @ inside + slack)
    return program


def brute_force(program):
    """The best feasible objective value, by the program's own methods."""
    sense = program.objective.sense.value
    quadratic, linear = program.objective.quadratic.to_array(), program.objective.linear.to_array()
    points = every_point(program)
    costs = sense * (((points @ quadratic) * points).sum(axis=1) + points @ linear)
    best = next(x for x in points[np.argsort(costs)] if program.is_feasible(x))
    return program.objective.evaluate(best)


def linear_feasibility_check(program):
    """Like ``program.is_feasible`` for linear constraints, which is too slow for many points."""
    constraints = program.linear_constraints
    matrix = np.array([each.linear.to_array() for each in constraints])
    limits = np.array([each.rhs for each in constraints])
    senses = np.array([each.sense.name for each in constraints])

    def is_feasible(x):
        sums = matrix @ x
        is_too_high = (sums > limits) & (senses != "GE")
        is_too_low = (sums < limits) & (senses != "LE")
        return not (is_too_high | is_too_low).any()

    return is_feasible


def scaled(program, factor):
    """A copy with its objective multiplied."""
    copy = deepcopy(program)
    objective = copy.objective
    objective.constant *= factor
    objective.linear = factor * objective.linear.to_array()
    objective.quadratic = factor * objective.quadratic.to_array()
    return copy


def random_polynomial_problem(seed):
    """Bits, spins and an integer, with terms up to the fourth order in every place."""
    rng, problem = np.random.default_rng(seed), OptimizationProblem()
    for kind in rng.choice(["binary", "spin"], 5):
        getattr(problem, f"{kind}_var")()
    lowest = int(rng.integers(-2, 2))
    problem.integer_var(lowest, lowest + int(rng.integers(0, 4)))

    def expression():
        def terms(degree):
            return {
                tuple(rng.integers(0, 6, degree).tolist()): int(
                    rng.integers(1, 4) * rng.choice([-1, 1])
                )
                for _ in range(rng.integers(1, 4))
            }

        return {
            "linear": rng.integers(-2, 3, 6),
            "quadratic": terms(2),
            "higher_order": {3: terms(3), 4: terms(4)},
        }

    (problem.minimize if seed % 2 else problem.maximize)(1.5, **expression())
    points = every_point(problem)
    inside = points[rng.integers(len(points))]
    for sense in rng.choice(["<=", ">=", "=="], rng.integers(0, 3)):
        constraint = problem.higher_order_constraint(sense=sense, **expression())
        constraint.rhs = constraint.evaluate(inside)
    if seed % 3 == 0:  # Presolve fixes this one.
        problem.linear_constraint({0: 1}, "==", inside[0])
    return problem


def every_point(problem):
    ranges = [
        (-1, 1)
        if each.vartype.name == "SPIN"
        else range(int(each.lowerbound), int(each.upperbound) + 1)
        for each in problem.variables
    ]
    return np.array(list(product(*ranges)), dtype=float)


def every_answer(size):
    return map(np.array, product((0, 1), repeat=size))
