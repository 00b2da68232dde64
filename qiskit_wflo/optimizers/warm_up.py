"""Compiling ahead of a timed solve."""

from functools import cache
from typing import Any

import numpy as np
from qiskit_optimization.algorithms import OptimizationAlgorithm

from ..qubo.binary_model import BinaryModel, Constraints
from .annealing.optimizer import AnnealingOptimizer
from .pce.optimizer import PCEOptimizer
from .problem import Problem
from .sqoe.optimizer import SQOEOptimizer


def warm_up(optimizer: OptimizationAlgorithm) -> None:
    """Solve a tiny problem once, so that compiling and importing are not counted as solving."""
    for kind in (SQOEOptimizer, PCEOptimizer):
        if isinstance(optimizer, kind):
            _solve_tiny(kind, method=optimizer.options.method, polish=optimizer.options.polish)
    if isinstance(optimizer, AnnealingOptimizer):
        _solve_tiny(AnnealingOptimizer)


@cache
def _solve_tiny(kind: Any, **options: Any) -> None:
    rules = Constraints.count_and_conflicts(4, 2, np.array([[0, 1]]))
    model = BinaryModel(np.arange(4.0), 1 - np.eye(4), rules)
    kind(seed=0, steps=1, **options).solve_problem(Problem(model))
