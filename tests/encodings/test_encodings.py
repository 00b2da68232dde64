"""Every way to get expectation values, held against Qiskit's Statevector."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import Pauli, Statevector
from qiskit_aer.primitives import EstimatorV2, SamplerV2

from qiskit_wflo import PCEOptimizer, SQOEOptimizer
from qiskit_wflo.encodings.pce import PCEEncoding, layered_ansatz
from qiskit_wflo.encodings.sqoe import SQOEEncoding
from qiskit_wflo.execution.adapters import EstimatorAdapter, SamplerAdapter, measured_circuits
from qiskit_wflo.execution.embedded import embedded_measure
from qiskit_wflo.execution.jobs import JobRunner
from qiskit_wflo.execution.statevector import adjoint_gradient, expectation_values, new_simulator
from qiskit_wflo.optimizers.pce.linear_model import measure_linear_models
from tests.problems import max_cut

SHOTS = 20_000
ROUTES = [
    "embedded",
    "embedded shots",
    SamplerV2,
    StatevectorSampler,
    EstimatorV2,
    StatevectorEstimator,
]
# Variables, k, qubits, rotations and CNOTs, as the paper prints them.
PCE_GATES = [
    (16, 1, 6, 24, 10), (16, 2, 4, 24, 9), (16, 3, 5, 40, 16), (16, 4, 6, 60, 25),
    (49, 1, 17, 68, 32), (49, 6, 8, 112, 49), (49, 10, 12, 264, 121),
    (64, 2, 8, 48, 21), (64, 3, 7, 56, 24), (64, 4, 7, 70, 30), (64, 6, 8, 112, 49),
    (81, 2, 8, 48, 21), (81, 3, 7, 56, 24), (81, 7, 9, 144, 64), (81, 8, 10, 180, 81),
]  # fmt: skip


def measure_by(route, encoding):
    """A way to measure, and how near the exact values it should come."""
    noise = 5 / SHOTS**0.5
    if isinstance(route, str):
        shots = SHOTS if "shots" in route else None
        return embedded_measure(
            encoding, shots, np.random.default_rng(0)
        ), noise if shots else 1e-12
    if route in (SamplerV2, StatevectorSampler):
        circuits = measured_circuits(encoding)
        adapter = SamplerAdapter(route(), encoding, circuits, shots=SHOTS, mitigate=False)
        return JobRunner(adapter, 0).measure, noise
    return JobRunner(
        EstimatorAdapter(route(), encoding, encoding.circuit, shots=None), 0
    ).measure, 1e-10


def exact_values(encoding, point):
    state = Statevector(encoding.circuit.assign_parameters(point))
    return np.array([state.expectation_value(each).real for each in encoding.observables()])


@pytest.mark.parametrize("route", ROUTES)
def test_sqoe_values(route):
    def one_qubit(angle, pauli):
        circuit = QuantumCircuit(1)
        circuit.ry(angle, 0)
        return Statevector(circuit).expectation_value(Pauli(pauli)).real

    encoding, point = SQOEEncoding(23, 11), np.random.default_rng(0).uniform(0, 2 * np.pi, 12)
    expected = [[one_qubit(angle, "Z"), one_qubit(0.3 * (angle - 3.5), "X")] for angle in point]
    measure, tolerance = measure_by(route, encoding)
    values = encoding.read(measure, point[None])[0]
    assert values == pytest.approx(np.ravel(expected)[:23], abs=tolerance)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(("size", "k", "qubits"), [(17, 2, 4), (28, 3, 5), (2, 1, 1)])
def test_pce_values(route, size, k, qubits):
    encoding = PCEEncoding(size, k, layered_ansatz(qubits, 3), layers=3)
    points = np.random.default_rng(1).uniform(0, 2 * np.pi, (2, encoding.point_size))
    measure, tolerance = measure_by(route, encoding)
    expected = np.array([exact_values(encoding, point) for point in points])
    assert encoding.read(measure, points) == pytest.approx(expected, abs=tolerance)
    labels = [each.paulis[0].to_label().replace("I", "") for each in encoding.observables()]
    assert set(labels) <= {"X" * k, "Y" * k, "Z" * k}
    assert len({each.paulis[0] for each in encoding.observables()}) == size


def test_the_adjoint_gradient_and_the_shift_rule_match_finite_differences():
    encoding, rng = PCEEncoding(28, 2, layered_ansatz(5, 2), layers=2), np.random.default_rng(2)
    point, slopes = rng.uniform(0, 6, 20), rng.normal(size=28)
    steps = 1e-6 * np.eye(20)
    jacobian = (
        np.array(
            [exact_values(encoding, point + d) - exact_values(encoding, point - d) for d in steps]
        )
        / 2e-6
    )
    simulator, gradient = new_simulator(encoding), np.zeros(20)
    expectation_values(simulator, point, np.zeros(28))
    adjoint_gradient(simulator, point, slopes, gradient)
    assert gradient == pytest.approx(jacobian @ slopes, abs=1e-7)
    (measured,) = measure_linear_models(
        encoding, embedded_measure(encoding, None, rng), point[None]
    )
    assert measured.jacobian == pytest.approx(jacobian, abs=1e-7)


def test_shared_parameters_do_not_obey_the_shift_rule():
    circuit = efficient_su2(3, reps=1)
    assert PCEEncoding(9, 1, circuit).obeys_parameter_shift
    circuit.rx(circuit.parameters[0], 1)
    assert not PCEEncoding(9, 1, circuit).obeys_parameter_shift


@pytest.mark.parametrize(("size", "k", "qubits", "rotations", "cnots"), PCE_GATES)
def test_the_papers_pce_gate_table(size, k, qubits, rotations, cnots):
    circuit = PCEOptimizer(method="paper", k=k, steps=1, shots=8).solve(max_cut(size, 2, 0)).circuit
    assert circuit.num_qubits == qubits
    assert dict(circuit.count_ops()) == {"ry": rotations / 2, "rx": rotations / 2, "cx": cnots}


@pytest.mark.parametrize("q", [5, 6, 7, 8, 10, 15, 20])
def test_the_papers_sqoe_gate_table(q):
    result = SQOEOptimizer(method="paper", num_qubits=q, steps=1).solve(max_cut(49, 2, 0))
    assert (result.usage.qubits, dict(result.circuit.count_ops())) == (q, {"ry": q})
