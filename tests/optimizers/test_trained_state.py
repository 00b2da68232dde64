"""What a researcher sees of the circuits, checked against Qiskit's ``Statevector``."""

import pickle

import numpy as np
import pytest
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import Statevector
from qiskit_optimization import QuadraticProgram

from qiskit_wflo import AnnealingOptimizer, PCEOptimizer, SQOEOptimizer
from tests.primitives import ExactSampler
from tests.problems import max_cut

BOTH = pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
METHODS = pytest.mark.parametrize("method", ["tuned", "paper"])


def statevector_values(result):
    observables, values = result.observables, {}
    for circuit in result.bound_circuits():
        assert not circuit.num_parameters and not circuit.num_clbits
        state = Statevector(circuit)
        values |= {
            bit: state.expectation_value(observables[bit]) for bit in circuit.metadata["bits"]
        }
    return np.real([values[bit] for bit in range(len(observables))])


@pytest.mark.parametrize(
    ("optimizer", "size", "circuits"),
    [
        (SQOEOptimizer(steps=1), 40, 4),
        (SQOEOptimizer(steps=1), 25, 3),
        (SQOEOptimizer(steps=1, num_qubits=4), 3, 2),
        (PCEOptimizer(steps=1), 40, 1),
        (PCEOptimizer(steps=1, k=2, ansatz=efficient_su2(3, reps=1)), 8, 1),
    ],
)
def test_the_bound_circuits_give_the_expectation_values(optimizer, size, circuits):
    result = pickle.loads(pickle.dumps(optimizer.solve(max_cut(size, 2, 0))))
    assert len(result.bound_circuits()) == circuits
    assert statevector_values(result) == pytest.approx(result.expectation_values, abs=1e-9)
    assert (result.x == (result.expectation_values > 0)).all()


@BOTH
@METHODS
def test_measured_values_have_only_shot_noise_and_survive_a_checkpoint(kind, method, tmp_path):
    options = {"method": method, "shots": 4000, "steps": 2, "checkpoint": tmp_path / "run.json"}
    result, again = (kind(sampler=ExactSampler(), **options).solve(max_cut(9, 4, 0)) for _ in "ab")
    assert statevector_values(result) == pytest.approx(result.expectation_values, abs=0.1)
    assert (again.expectation_values == result.expectation_values).all()


@BOTH
def test_bits_that_presolve_fixed_have_no_entry(kind):
    program = max_cut(6, 3, 0)
    program.linear_constraint({2: 1}, "==", 1)
    result = kind(steps=1).solve(program)
    assert (np.delete(result.x, 2) == (result.expectation_values > 0)).all()
    program.linear_constraint(np.ones(6), "==", 6)
    result = kind(steps=1).solve(program)
    assert (len(result.expectation_values), result.observables, result.bound_circuits()) == (
        0,
        [],
        [],
    )


@BOTH
@METHODS
def test_a_step_has_its_parameters_and_its_loss(kind, method):
    program = max_cut(12, 4, 0)
    step = (
        kind(method=method, steps=3, shots=None if method == "tuned" else 10**6, seed=0)
        .solve(program)
        .history[-1]
    )
    again = kind(method=method, initial_point=step.parameters, steps=0, shots=10**6).solve(program)
    sharpness = 5 * np.sqrt(12) if (kind, method) == (PCEOptimizer, "tuned") else 10
    relaxed = (1 + np.tanh(sharpness * statevector_values(again))) / 2
    assert step.loss == pytest.approx(-program.objective.evaluate(relaxed), abs=0.1)


def without_an_objective(size):
    program = QuadraticProgram()
    program.binary_var_list(size)
    return program


@BOTH
def test_chains_start_from_a_warm_start_of_fractions(kind):
    fractions = np.repeat([0.1, 0.9], 30)
    optimizer = kind(sampler=ExactSampler(), warm_start=fractions, steps=1, shots=2000, seed=0)
    first = optimizer.solve(without_an_objective(60)).history[0].x
    assert first[:30].mean() < 0.45 < 0.55 < first[30:].mean()
    assert (first != fractions.round()).any()


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "paper", "shots": 10**5}],
)
@BOTH
def test_reading_out_a_warm_start_of_fractions_rounds_it(kind, options):
    fractions = np.array([0.9, 0.2, 0.0, 1 + 1e-9, 0.97, 0.8])
    result = kind(warm_start=fractions, steps=0, seed=0, **options).solve(without_an_objective(6))
    assert (result.x == fractions.round()).all()


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer, AnnealingOptimizer])
def test_a_relaxation_of_integers_and_bits_is_a_warm_start(kind):
    program = QuadraticProgram()
    program.binary_var_list(2)
    program.integer_var(0, 7)
    program.maximize(linear=[3, 2, 1])
    program.linear_constraint([2, 2, 1], "<=", 5.5)
    assert kind(warm_start=[1, 0.4, 2.7], seed=0).solve(program).fval == 6
    with pytest.raises(ValueError, match=r"variable 1 cannot be 1\.4"):
        kind(warm_start=[1, 1.4, 2]).solve(program)
