"""An exact simulation of PCE's layered ansatz, with an adjoint gradient.

A state is an array by (real or imaginary part, amplitude). Each gate acts on the top bit of the
index and moves that bit to the bottom, so every loop runs over two contiguous halves and
vectorises. After a gate on each qubit the order is as before.
"""

from math import cos, sin, sqrt
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import compiled, inner
from ..encodings.pce import PCEEncoding

_HALF = sqrt(0.5)
# A gate of SU(2) is (a, b, c, d) for the matrix [[a + ib, c + id], [-c + id, a - ib]].
_INTO_BASIS = np.array([[1, 0, 0, 0], [_HALF, 0, _HALF, 0], [_HALF, 0, 0, -_HALF]])


class Simulator(NamedTuple):
    """The ansatz's shape and the work arrays of one thread."""

    qubits: int
    layers: int
    chain: Ints  # Where the chain of CNOTs sends each amplitude.
    masks: Ints  # Each variable's qubits, as an index.
    starts: Ints  # The variables of basis Z, X and Y lie between these.
    gates: Floats
    in_basis: Floats
    state: Floats
    adjoint: Floats
    work: Floats
    spare: Floats


def new_simulator(encoding: PCEEncoding) -> Simulator:
    """A simulator for an encoding on the paper's ansatz."""
    assert encoding.layers is not None
    qubits = encoding.circuit.num_qubits
    chain = np.arange(2**qubits)
    for qubit in range(qubits - 1):
        chain ^= (chain >> qubit & 1) << (qubit + 1)
    groups = [encoding.supports.get(basis, np.zeros((0, qubits), bool)) for basis in "ZXY"]
    return Simulator(
        qubits,
        encoding.layers,
        chain.astype(np.uint32),
        np.concatenate(groups) @ (1 << np.arange(qubits)),
        np.cumsum([0, *map(len, groups)]),
        np.zeros((encoding.layers, qubits, 4)),
        np.zeros((3, 2, 2**qubits)),
        *np.zeros((4, 2, 2**qubits)),
    )


@compiled
def expectation_values(sim: Simulator, point: Floats, values: Floats) -> None:
    """Write each variable's expectation value at ``point`` to ``values``."""
    state, spare = sim.state, sim.spare
    state[:] = 0.0
    state[0, 0] = 1.0
    for layer in range(sim.layers):
        for qubit in range(sim.qubits - 1, -1, -1):
            y = point[2 * layer * sim.qubits + qubit] / 2
            x = point[(2 * layer + 1) * sim.qubits + qubit] / 2
            gate = sim.gates[layer, qubit]
            gate[0], gate[1] = cos(x) * cos(y), -sin(x) * sin(y)
            gate[2], gate[3] = -cos(x) * sin(y), -sin(x) * cos(y)
            _apply(gate, 1.0, state, spare)
            state, spare = spare, state
        for index in range(len(sim.chain)):
            spare[0, sim.chain[index]], spare[1, sim.chain[index]] = (
                state[0, index],
                state[1, index],
            )
        state, spare = spare, state
    _copy(state, sim.in_basis[0])
    for basis in range(3):
        turned, weights = sim.in_basis[basis], sim.work[0]
        _copy(sim.in_basis[0], turned)
        _change_basis(sim, basis, 1.0, turned)
        for index in range(len(weights)):
            weights[index] = turned[0, index] ** 2 + turned[1, index] ** 2
        _walsh_hadamard(sim.qubits, sim.work)
        parities = sim.work[sim.qubits % 2]
        for variable in range(sim.starts[basis], sim.starts[basis + 1]):
            values[variable] = parities[sim.masks[variable]]


@compiled
def pull_back(sim: Simulator, point: Floats, slopes: Floats, gradient: Floats) -> None:
    """The gradient of ``slopes @ values`` at the point that was last simulated."""
    state, adjoint, spare, work = sim.state, sim.adjoint, sim.spare, sim.work
    adjoint[:] = 0.0
    for basis in range(3):
        work[0, :] = 0.0
        for variable in range(sim.starts[basis], sim.starts[basis + 1]):
            work[0, sim.masks[variable]] = slopes[variable]
        _walsh_hadamard(sim.qubits, work)
        diagonal = work[sim.qubits % 2]
        for part in range(2):
            for index in range(len(diagonal)):
                state[part, index] = diagonal[index] * sim.in_basis[basis, part, index]
        _change_basis(sim, basis, -1.0, state)
        for part in range(2):
            for index in range(len(diagonal)):
                adjoint[part, index] += state[part, index]
    _copy(sim.in_basis[0], state)
    for layer in range(sim.layers - 1, -1, -1):
        for part in range(2):
            for index in range(len(sim.chain)):
                spare[part, index] = state[part, sim.chain[index]]
                work[part, index] = adjoint[part, sim.chain[index]]
        state, spare, adjoint, work = spare, state, work, adjoint
        for qubit in range(sim.qubits - 1, -1, -1):
            y_place, x_place = 2 * layer * sim.qubits + qubit, (2 * layer + 1) * sim.qubits + qubit
            along_x, along_y, along_z = _pauli_overlaps(adjoint, state)
            gradient[x_place] = along_x
            # The RX that follows the RY has turned its axis towards Z.
            gradient[y_place] = cos(point[x_place]) * along_y + sin(point[x_place]) * along_z
            _apply(sim.gates[layer, qubit], -1.0, state, spare)
            _apply(sim.gates[layer, qubit], -1.0, adjoint, work)
            state, spare, adjoint, work = spare, state, work, adjoint


@inner
def _apply(gate: Floats, sign: float, source: Floats, target: Floats) -> None:
    """Apply a gate, or for a sign of -1 its inverse, to the top bit."""
    a, b, c, d = gate[0], sign * gate[1], sign * gate[2], sign * gate[3]
    half = source.shape[1] // 2
    re0, re1, im0, im1 = source[0, :half], source[0, half:], source[1, :half], source[1, half:]
    real, imag = target[0], target[1]
    for k in range(half):
        real[2 * k] = a * re0[k] - b * im0[k] + c * re1[k] - d * im1[k]
        real[2 * k + 1] = a * re1[k] + b * im1[k] - c * re0[k] - d * im0[k]
    for k in range(half):
        imag[2 * k] = a * im0[k] + b * re0[k] + c * im1[k] + d * re1[k]
        imag[2 * k + 1] = a * im1[k] - b * re1[k] - c * im0[k] + d * re0[k]


@inner
def _pauli_overlaps(left: Floats, right: Floats) -> tuple[float, float, float]:
    """Im⟨left|P|right⟩ for X, Y and Z on the top bit."""
    half = left.shape[1] // 2
    lr0, lr1, li0, li1 = left[0, :half], left[0, half:], left[1, :half], left[1, half:]
    rr0, rr1, ri0, ri1 = right[0, :half], right[0, half:], right[1, :half], right[1, half:]
    x = y = z = 0.0
    for k in range(half):
        x += lr0[k] * ri1[k] - li0[k] * rr1[k] + lr1[k] * ri0[k] - li1[k] * rr0[k]
        y += lr1[k] * rr0[k] + li1[k] * ri0[k] - lr0[k] * rr1[k] - li0[k] * ri1[k]
        z += lr0[k] * ri0[k] - li0[k] * rr0[k] - lr1[k] * ri1[k] + li1[k] * rr1[k]
    return x, y, z


@inner
def _change_basis(sim: Simulator, basis: int, sign: float, state: Floats) -> None:
    if basis == 0:
        return
    source, target = state, sim.spare
    for _ in range(sim.qubits):
        _apply(_INTO_BASIS[basis], sign, source, target)
        source, target = target, source
    if sim.qubits % 2:
        _copy(source, state)


@inner
def _walsh_hadamard(qubits: int, work: Floats) -> None:
    """Transform ``work[0]`` into ``work[qubits % 2]``, which gives all parities at once."""
    source, target = work[0], work[1]
    half = len(source) // 2
    for _ in range(qubits):
        low, high = source[:half], source[half:]
        for k in range(half):
            target[2 * k], target[2 * k + 1] = low[k] + high[k], low[k] - high[k]
        source, target = target, source


@inner
def _copy(source: Floats, target: Floats) -> None:
    for part in range(2):
        for index in range(source.shape[1]):
            target[part, index] = source[part, index]
