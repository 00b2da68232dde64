"""Making an encoding's circuits fit a backend, once for each solve."""

from itertools import permutations
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from qiskit.transpiler.passes import GateDirection

from .._threads import turn_at
from ..encodings.encoding import Encoding
from ..encodings.pce import PCEEncoding
from .primitives import backend_of, is_runtimes
from .qubit_choice import quietest_line, quietest_qubits


def transpiled(
    circuits: list[QuantumCircuit],
    encoding: Encoding,
    primitive: Any,
    *,
    pass_manager: Any,
    avoid_neighbors: bool,
) -> list[QuantumCircuit]:
    """The circuits as the backend can run them, by the user's pass manager if there is one."""
    backend = backend_of(primitive)
    if pass_manager is None and backend is not None:
        pass_manager = _default_pass_manager(
            circuits, encoding, backend, avoid_neighbors, is_runtimes(primitive)
        )
    if pass_manager is None:
        return circuits
    # A few small circuits: starting worker processes would take longer than the work.
    with turn_at(pass_manager):
        return list(pass_manager.run(circuits, num_processes=1))


def _default_pass_manager(
    circuits: list[QuantumCircuit],
    encoding: Encoding,
    backend: BackendV2,
    avoid_neighbors: bool,
    may_twirl: bool,
) -> Any:
    target, width = backend.target, encoding.circuit.num_qubits
    layout = None
    if backend.coupling_map is None:
        if may_twirl:  # Aer takes any gate, but Runtime can twirl only a device's.
            return generate_preset_pass_manager(1, basis_gates=["rz", "sx", "x", "cx"])
        used = {name for circuit in circuits for name in circuit.count_ops()}
        if used <= {*target.operation_names, "barrier"}:
            return None
    elif not isinstance(encoding, PCEEncoding):
        layout = quietest_qubits(target, width, apart=avoid_neighbors)
    elif encoding.layers is not None:
        layout = quietest_line(target, width, gates_per_link=encoding.layers)
    manager = generate_preset_pass_manager(
        2, target=target, initial_layout=layout, seed_transpiler=0
    )
    if layout and "cx" in target and "ecr" in target:
        # Qiskit fails to turn a CNOT round on a device whose links have gates of both kinds.
        backward = [link[::-1] for link in target["cx"] if link[::-1] not in target["cx"]]
        links = [
            (layout.index(one), layout.index(other))
            for one, other in permutations(layout, 2)
            if (one, other) not in backward
        ]
        manager.pre_init = PassManager([GateDirection(CouplingMap(links))] if links else [])
    return manager
