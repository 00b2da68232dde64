"""Transpilation of an encoding's circuits for a backend, which is done once for each solve."""

from itertools import permutations
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import GateDirection

from .._threads import lock_for
from ..encodings.encoding import Encoding
from ..encodings.pce import PCEEncoding
from .primitives import backend_of, is_runtime_primitive
from .qubit_choice import lowest_error_line, lowest_error_qubits


def transpile_circuits(
    circuits: list[QuantumCircuit],
    encoding: Encoding,
    primitive: Any,
    *,
    pass_manager: Any,
    avoid_neighbors: bool,
) -> list[QuantumCircuit]:
    """Transpile circuits for a primitive's backend, with the user's pass manager if there is one.

    With neither a backend nor a pass manager, the circuits are returned as they are.
    """
    backend = backend_of(primitive)
    if pass_manager is None and backend is not None:
        pass_manager = _default_pass_manager(
            circuits, encoding, backend, avoid_neighbors, is_runtime_primitive(primitive)
        )
    if pass_manager is None:
        return circuits
    # For a few small circuits, starting worker processes would take longer than the work.
    with lock_for(pass_manager):
        return list(pass_manager.run(circuits, num_processes=1))


def _default_pass_manager(
    circuits: list[QuantumCircuit],
    encoding: Encoding,
    backend: BackendV2,
    avoid_neighbors: bool,
    may_twirl: bool,
) -> Any:
    """Build a pass manager for the device's best qubits, or ``None`` if none is needed."""
    target = backend.target
    width = encoding.circuit.num_qubits
    layout = None
    if backend.coupling_map is None:
        if may_twirl:  # Aer takes any gate, but Runtime can twirl only a device's.
            return generate_preset_pass_manager(1, basis_gates=["rz", "sx", "x", "cx"])
        used = {name for circuit in circuits for name in circuit.count_ops()}
        if used <= {*target.operation_names, "barrier"}:
            return None
    elif not isinstance(encoding, PCEEncoding):
        layout = lowest_error_qubits(target, width, apart=avoid_neighbors)
    elif encoding.layers is not None:
        layout = lowest_error_line(target, width, gates_per_link=encoding.layers)
    manager = generate_preset_pass_manager(
        2, target=target, initial_layout=layout, seed_transpiler=0
    )
    if layout and "cx" in target and "ecr" in target:
        manager.pre_init = _cnot_direction_pass(target, layout)
    return manager


def _cnot_direction_pass(target: Target, layout: list[int]) -> PassManager:
    """Reverse CNOTs in advance, which Qiskit fails to do on a device with both CX and ECR links."""
    backward = [link[::-1] for link in target["cx"] if link[::-1] not in target["cx"]]
    links = [
        (layout.index(first), layout.index(second))
        for first, second in permutations(layout, 2)
        if (first, second) not in backward
    ]
    return PassManager([GateDirection(CouplingMap(links))] if links else [])
