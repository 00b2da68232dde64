"""Which circuit and which update rule PCE uses for a problem."""

import hashlib
from dataclasses import dataclass
from math import ceil
from typing import Any

from qiskit import QuantumCircuit

from ..._arrays import check_integer
from ...encodings.pce import PCEEncoding, layered_ansatz, qubits_needed
from ..options import Options
from ..variational.optimizer import EncodedSolver
from ..variational.training import Search
from .embedded import EmbeddedSearch
from .measured import MeasuredSearch
from .paper import SHOTS as PAPER_SHOTS
from .paper import PaperSearch

_MAX_SIMULATED_QUBITS = 18
_PARAMETERS_PER_BIT = 1.5
# All that six qubits hold.
_BITS_IN_A_BLOCK = 60


@dataclass(frozen=True, kw_only=True, eq=False)
class PCEOptions(Options):
    """The arguments of ``PCEOptimizer``."""

    k: int | None = None
    layers: int | None = None
    ansatz: QuantumCircuit | None = None
    paper_shots = PAPER_SHOTS

    def __post_init__(self) -> None:
        check_integer(self.k, "k", optional=True)
        check_integer(self.layers, "layers", optional=True)
        if self.ansatz is not None:
            _check_ansatz(self.ansatz, self.layers)
        super().__post_init__()

    def signature(self) -> dict[str, Any]:
        return {
            "optimizer": "pce",
            "k": self.k and int(self.k),
            "layers": self.layers and int(self.layers),
            "ansatz": None if self.ansatz is None else _digest(self.ansatz),
        } | super().signature()


class PCESolver(EncodedSolver):
    """What is behind ``PCEOptimizer``."""

    name, options_type = "PCEOptimizer", PCEOptions
    options: PCEOptions
    most_bits = 10_296  # All that 14 qubits hold.
    size_remedy = "Use SQOEOptimizer"

    def block_size(self, bits_on: int) -> int:
        return _BITS_IN_A_BLOCK

    def _encode(self, size: int) -> PCEEncoding:
        options = self.options
        best_k = min(range(1, 8), key=lambda k: qubits_needed(size, k))
        k = options.k or best_k
        qubits = qubits_needed(size, k)
        remedy = f"Use k={best_k}, which needs {qubits_needed(size, best_k)} qubits"
        if options.ansatz is not None:
            if options.ansatz.num_qubits < qubits:
                raise ValueError(
                    f"The ansatz's {options.ansatz.num_qubits} qubits cannot hold {size} variables "
                    f"with k={k}: that takes {qubits}."
                )
            qubits, remedy = options.ansatz.num_qubits, "Use a narrower ansatz"
        simulates = options.primitive is None or options.warm_start is not None
        if simulates and qubits > _MAX_SIMULATED_QUBITS:
            raise ValueError(
                f"k={k} cannot hold {size} variables on the {_MAX_SIMULATED_QUBITS} qubits that "
                f"the embedded simulation has: the circuit has {qubits}. {remedy}."
            )
        self._check_width(qubits, f"With k={k}, {size} variables need that many. {remedy}")
        if options.ansatz is not None:
            return PCEEncoding(size, k, options.ansatz)
        tuned_layers = max(3, ceil(_PARAMETERS_PER_BIT * size / (2 * qubits)))
        layers = options.layers or (k + 1 if options.method == "paper" else tuned_layers)
        return PCEEncoding(size, k, layered_ansatz(qubits, layers), layers=layers)

    def _rule(self) -> type[Search]:
        if self.options.method == "paper":
            return PaperSearch
        is_embedded = self.options.primitive is None and self.options.ansatz is None
        return EmbeddedSearch if is_embedded else MeasuredSearch


def _digest(circuit: QuantumCircuit) -> str:
    gates = [
        (
            step.name,
            [circuit.find_bit(qubit).index for qubit in step.qubits],
            *map(str, step.params),
        )
        for step in circuit.data
    ]
    return hashlib.sha256(repr(gates).encode()).hexdigest()[:16]


def _check_ansatz(ansatz: QuantumCircuit, layers: int | None) -> None:
    if not isinstance(ansatz, QuantumCircuit):
        raise TypeError(f"ansatz must be a QuantumCircuit, not {ansatz!r}.")
    if layers is not None:
        raise ValueError("Give an ansatz or a number of layers, and not both.")
    if not ansatz.num_parameters or ansatz.num_clbits:
        raise ValueError("The ansatz must have parameters, and no classical bits or measurements.")
