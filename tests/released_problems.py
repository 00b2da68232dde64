"""The problems that the frozen version 3 checkpoints in ``tests/data`` were written for.

A checkpoint opens only for its own problem, so these functions must never change.
"""

import numpy as np
from qiskit_optimization import QuadraticProgram

from tests import families
from tests.problems import max_cut


def decimal_budget():
    program = QuadraticProgram()
    program.integer_var_list(3, 0, 9)
    program.maximize(linear=[7, 4, 5])
    program.linear_constraint([0.4, 1.1, 0.7], "<=", 5.05)
    program.linear_constraint([1, -1, 1], "==", 4)
    return program


def decimal_big_m():
    program = QuadraticProgram()
    program.binary_var_list(8)
    program.maximize(linear=[8, 6, 5, 3, 3, 1, -4, -2])
    program.linear_constraint({0: 0.3, 1: 0.7, 2: 1.1, 6: -1000}, "<=", 0.1)
    program.linear_constraint({3: 0.2, 4: 0.4, 5: 0.9, 7: -1000}, "<=", 0.25)
    return program


def dense_constraints():
    rng = np.random.default_rng(0)
    program = QuadraticProgram()
    program.binary_var_list(20)
    program.maximize(
        linear=rng.integers(50, 100, 20), quadratic=-np.triu(rng.integers(0, 9, (20, 20)), 1)
    )
    program.linear_constraint(np.ones(20), "==", 4)
    for weights in rng.integers(1, 100, (10, 20)):
        program.linear_constraint(weights / 100, "<=", 2.605)
    return program


VERSION_3_PROBLEMS = {
    "max-cut": lambda: max_cut(14, 4, 0),
    "decimal-budget": decimal_budget,
    "decimal-big-m": decimal_big_m,
    "dense-constraints": dense_constraints,
    "makespan": lambda: families.makespan(4, 2, 0, unit=0.1),
    "quadratic-constraint": lambda: families.risk_budget(10, 0),
    "spins": lambda: families.spin_glass(8, 4, 6, 0),
}
