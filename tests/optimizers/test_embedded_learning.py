"""On the embedded simulation too, both optimizers learn from their circuits and read from them."""

import numpy as np
import pytest

from qiskit_wflo import PCEOptimizer, SQOEOptimizer, load_case
from qiskit_wflo.optimizers.pce import descent
from qiskit_wflo.optimizers.pce import embedded as embedded_pce
from qiskit_wflo.optimizers.problem import ProgramProblem
from qiskit_wflo.optimizers.relaxation.loss import FAMILIES, relaxed_loss
from qiskit_wflo.optimizers.sqoe import gradient_step, restarts
from qiskit_wflo.qubo.presolve import presolve
from tests import families
from tests.optimizers.test_trained_state import statevector_values
from tests.problems import max_cut

# One problem for each family, each too large for random bits to come near its optimum.
PROBLEMS = {
    "free": lambda: max_cut(120, 6, 0),
    "count": lambda: load_case("windfarm-a", grid=9).to_quadratic_program(),
    "budget": lambda: families.multi_knapsack(80, 3, 0),
    "conflicts": lambda: load_case("alltwalis", grid=10).to_quadratic_program(),
    "tight": lambda: families.quadratic_assignment(8, 0),
    "packing": lambda: families.generalised_assignment(4, 20, 0),
    "flow": lambda: families.grid_path(6, 0)[0],
    "products": lambda: families.quadratic_equalities(60, 3, 0),
    "dense": lambda: families.dispersion_under_limits(60, 10, 16, 0),
}


def replace_simulated_values_by_noise(monkeypatch):
    def descend_on_noise(loss, chains, steps, shots, rng, deadline):
        for step in range(steps):
            gradient_step.place_probes(
                chains, int(rng.integers(gradient_step.SPARE_RANDOM_NUMBERS))
            )
            chains.values[:] = rng.random(chains.values.shape, np.float32) * 2 - 1
            gradient_step.take_step(loss, chains, step >= steps // 4)

    def descend_in_overwhelming_noise(*arguments):
        *before, _, rng, deadline = arguments
        descent.descend(*before, 1e6, rng, deadline)

    monkeypatch.setattr(restarts, "descend", descend_on_noise)
    monkeypatch.setattr(embedded_pce, "descend", descend_in_overwhelming_noise)


def test_there_is_a_problem_for_each_family():
    for family in FAMILIES:
        model = presolve(ProgramProblem(PROBLEMS[family](), []).model).model
        assert relaxed_loss(model).family == family


@pytest.mark.slow
@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
@pytest.mark.parametrize("family", PROBLEMS)
def test_the_answer_is_the_circuits_and_noise_spoils_it(kind, family, monkeypatch):
    problem = PROBLEMS[family]()
    honest = kind(seed=0, steps=3).solve(problem)
    assert ((statevector_values(honest) > 0) == (honest.expectation_values > 0)).all()
    encoded = presolve(ProgramProblem(problem, []).model).free
    assert (honest.x[encoded] == (honest.expectation_values > 0)).all()
    replace_simulated_values_by_noise(monkeypatch)
    spoiled = kind(seed=0, steps=1).solve(problem)
    loss = problem.objective.sense.value * (spoiled.fval - honest.fval) / abs(honest.fval)
    assert honest.status.name == "SUCCESS"
    assert spoiled.status.name == "INFEASIBLE" or loss > 0.04
