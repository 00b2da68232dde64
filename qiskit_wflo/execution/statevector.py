"""An exact statevector simulation of the layered ansatz of PCE, with an adjoint gradient.

A state is a real array with shape (2, amplitudes), for the real and the imaginary parts. Each gate
acts on the top bit of the amplitude's index, and moves that bit to the bottom. Every loop thus runs
over two contiguous halves, and vectorises. After one gate on each qubit, the bits are back in their
original order.
"""

from math import cos, sin, sqrt
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import compiled, inner
from ..encodings.pce import PCEEncoding

_SQRT_HALF = sqrt(0.5)
# A gate is stored as (a, b, c, d), for the matrix [[a + ib, c + id], [-c + id, a - ib]]. These are
# the gates that rotate into the Z, X and Y bases.
_BASIS_CHANGES = np.array(
    [[1, 0, 0, 0], [_SQRT_HALF, 0, _SQRT_HALF, 0], [_SQRT_HALF, 0, 0, -_SQRT_HALF]]
)


class AnsatzSimulator(NamedTuple):
    """The shape of the ansatz, and the work arrays of one thread.

    Attributes:
        qubits: The number of qubits.
        layers: The number of layers.
        cnot_permutation: The index to which one layer's chain of CNOTs moves each amplitude.
        masks: The qubits of each variable's Pauli string, as a bit mask.
        basis_starts: The first variable of the Z, X and Y bases, and then the number of variables.
        gates: The combined RY and RX gates at the last simulated point, with shape (layers, qubits,
            4).
        final_states: The state at that point, rotated into each of the three bases.
        state: A work array for the state.
        adjoint: A work array for the adjoint state.
        work: A work array for the Walsh-Hadamard transform, and for gates on the adjoint state.
        spare: A work array that receives the output of a gate.
    """

    qubits: int
    layers: int
    cnot_permutation: Ints
    masks: Ints
    basis_starts: Ints
    gates: Floats
    final_states: Floats
    state: Floats
    adjoint: Floats
    work: Floats
    spare: Floats


def new_simulator(encoding: PCEEncoding) -> AnsatzSimulator:
    """Allocate a simulator for an encoding that uses the layered ansatz."""
    assert encoding.layers is not None
    qubits = encoding.circuit.num_qubits
    cnot_permutation = np.arange(2**qubits)
    for qubit in range(qubits - 1):
        cnot_permutation ^= (cnot_permutation >> qubit & 1) << (qubit + 1)
    groups = [encoding.supports.get(basis, np.zeros((0, qubits), bool)) for basis in "ZXY"]
    state, adjoint, work, spare = np.zeros((4, 2, 2**qubits))
    return AnsatzSimulator(
        qubits=qubits,
        layers=encoding.layers,
        cnot_permutation=cnot_permutation.astype(np.uint32),
        masks=np.concatenate(groups) @ (1 << np.arange(qubits)),
        basis_starts=np.cumsum([0, *map(len, groups)]),
        gates=np.zeros((encoding.layers, qubits, 4)),
        final_states=np.zeros((3, 2, 2**qubits)),
        state=state,
        adjoint=adjoint,
        work=work,
        spare=spare,
    )


@compiled
def expectation_values(simulator: AnsatzSimulator, point: Floats, values: Floats) -> None:
    """Write each variable's expectation value at ``point`` to ``values``."""
    state = simulator.state
    spare = simulator.spare
    state[:] = 0.0
    state[0, 0] = 1.0
    for layer in range(simulator.layers):
        for qubit in range(simulator.qubits - 1, -1, -1):
            y = point[2 * layer * simulator.qubits + qubit] / 2
            x = point[(2 * layer + 1) * simulator.qubits + qubit] / 2
            gate = simulator.gates[layer, qubit]
            gate[0] = cos(x) * cos(y)
            gate[1] = -sin(x) * sin(y)
            gate[2] = -cos(x) * sin(y)
            gate[3] = -sin(x) * cos(y)
            _apply(gate, 1.0, state, spare)
            state, spare = spare, state
        for index in range(len(simulator.cnot_permutation)):
            spare[0, simulator.cnot_permutation[index]] = state[0, index]
            spare[1, simulator.cnot_permutation[index]] = state[1, index]
        state, spare = spare, state
    _copy(state, simulator.final_states[0])
    for basis in range(3):
        rotated = simulator.final_states[basis]
        probabilities = simulator.work[0]
        _copy(simulator.final_states[0], rotated)
        _change_basis(simulator, basis, 1.0, rotated)
        for index in range(len(probabilities)):
            probabilities[index] = rotated[0, index] ** 2 + rotated[1, index] ** 2
        _walsh_hadamard(simulator.qubits, simulator.work)
        parities = simulator.work[simulator.qubits % 2]
        for variable in range(simulator.basis_starts[basis], simulator.basis_starts[basis + 1]):
            values[variable] = parities[simulator.masks[variable]]


@compiled
def adjoint_gradient(
    simulator: AnsatzSimulator, point: Floats, value_gradient: Floats, gradient: Floats
) -> None:
    """Write the gradient of ``value_gradient @ values`` by the parameters to ``gradient``.

    ``point`` must be the point that ``expectation_values`` last simulated.
    """
    state = simulator.state
    adjoint = simulator.adjoint
    spare = simulator.spare
    work = simulator.work
    adjoint[:] = 0.0
    for basis in range(3):
        work[0, :] = 0.0
        for variable in range(simulator.basis_starts[basis], simulator.basis_starts[basis + 1]):
            work[0, simulator.masks[variable]] = value_gradient[variable]
        _walsh_hadamard(simulator.qubits, work)
        diagonal = work[simulator.qubits % 2]
        for part in range(2):
            for index in range(len(diagonal)):
                state[part, index] = diagonal[index] * simulator.final_states[basis, part, index]
        _change_basis(simulator, basis, -1.0, state)
        for part in range(2):
            for index in range(len(diagonal)):
                adjoint[part, index] += state[part, index]
    _copy(simulator.final_states[0], state)
    for layer in range(simulator.layers - 1, -1, -1):
        for part in range(2):
            for index in range(len(simulator.cnot_permutation)):
                spare[part, index] = state[part, simulator.cnot_permutation[index]]
                work[part, index] = adjoint[part, simulator.cnot_permutation[index]]
        state, spare, adjoint, work = spare, state, work, adjoint
        for qubit in range(simulator.qubits - 1, -1, -1):
            y_index = 2 * layer * simulator.qubits + qubit
            x_index = (2 * layer + 1) * simulator.qubits + qubit
            along_x, along_y, along_z = _pauli_overlaps(adjoint, state)
            gradient[x_index] = along_x
            # The RX that follows the RY has turned its axis towards Z.
            gradient[y_index] = cos(point[x_index]) * along_y + sin(point[x_index]) * along_z
            _apply(simulator.gates[layer, qubit], -1.0, state, spare)
            _apply(simulator.gates[layer, qubit], -1.0, adjoint, work)
            state, spare, adjoint, work = spare, state, work, adjoint


@inner
def _apply(gate: Floats, sign: float, source: Floats, target: Floats) -> None:
    """Apply a gate, or for a sign of -1 its inverse, to the top bit."""
    a = gate[0]
    b = sign * gate[1]
    c = sign * gate[2]
    d = sign * gate[3]
    half = source.shape[1] // 2
    re0 = source[0, :half]
    re1 = source[0, half:]
    im0 = source[1, :half]
    im1 = source[1, half:]
    real = target[0]
    imag = target[1]
    for k in range(half):
        real[2 * k] = a * re0[k] - b * im0[k] + c * re1[k] - d * im1[k]
        real[2 * k + 1] = a * re1[k] + b * im1[k] - c * re0[k] - d * im0[k]
    for k in range(half):
        imag[2 * k] = a * im0[k] + b * re0[k] + c * im1[k] + d * re1[k]
        imag[2 * k + 1] = a * im1[k] - b * re1[k] - c * im0[k] + d * re0[k]


@inner
def _pauli_overlaps(left: Floats, right: Floats) -> tuple[float, float, float]:
    """Return Im⟨left|P|right⟩ for P = X, Y and Z on the top bit."""
    half = left.shape[1] // 2
    # The names say left or right, real or imaginary, and the value of the top bit.
    lr0 = left[0, :half]
    lr1 = left[0, half:]
    li0 = left[1, :half]
    li1 = left[1, half:]
    rr0 = right[0, :half]
    rr1 = right[0, half:]
    ri0 = right[1, :half]
    ri1 = right[1, half:]
    x = y = z = 0.0
    for k in range(half):
        x += lr0[k] * ri1[k] - li0[k] * rr1[k] + lr1[k] * ri0[k] - li1[k] * rr0[k]
        y += lr1[k] * rr0[k] + li1[k] * ri0[k] - lr0[k] * rr1[k] - li0[k] * ri1[k]
        z += lr0[k] * ri0[k] - li0[k] * rr0[k] - lr1[k] * ri1[k] + li1[k] * rr1[k]
    return x, y, z


@inner
def _change_basis(simulator: AnsatzSimulator, basis: int, sign: float, state: Floats) -> None:
    """Rotate every qubit into a basis, or out of it for a sign of -1, in place."""
    if basis == 0:
        return
    source = state
    target = simulator.spare
    for _ in range(simulator.qubits):
        _apply(_BASIS_CHANGES[basis], sign, source, target)
        source, target = target, source
    if simulator.qubits % 2:
        _copy(source, state)


@inner
def _walsh_hadamard(qubits: int, work: Floats) -> None:
    """Transform ``work[0]`` into ``work[qubits % 2]``, which gives all parities at once."""
    source = work[0]
    target = work[1]
    half = len(source) // 2
    for _ in range(qubits):
        low = source[:half]
        high = source[half:]
        for k in range(half):
            target[2 * k] = low[k] + high[k]
            target[2 * k + 1] = low[k] - high[k]
        source, target = target, source


@inner
def _copy(source: Floats, target: Floats) -> None:
    for part in range(2):
        for index in range(source.shape[1]):
            target[part, index] = source[part, index]
