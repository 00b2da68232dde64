"""The solver behind ``PCEOptimizer``, which chooses the circuit and the trainer for a problem."""

import hashlib
from dataclasses import dataclass
from math import ceil
from typing import Any

from qiskit import QuantumCircuit
from typing_extensions import override

from ..._arrays import check_integer
from ...encodings.pce import PCEEncoding, layered_ansatz, qubits_needed
from ..options import CircuitOptions
from ..variational.optimizer import EncodedSolver
from ..variational.training import Trainer
from .embedded import PCEEmbeddedTrainer
from .on_primitive import PCEPrimitiveTrainer
from .paper import SHOTS as PAPER_SHOTS
from .paper import PCEPaperTrainer

# The widest circuit that the embedded simulation runs.
_MAX_SIMULATED_QUBITS = 18
# The default ansatz has at least this many parameters for each bit.
_PARAMETERS_PER_BIT = 1.5
# A block of a decomposition has as many bits as six qubits can hold.
_BLOCK_SIZE = 60


@dataclass(frozen=True, kw_only=True, eq=False)
class PCEOptions(CircuitOptions):
    """The arguments of ``PCEOptimizer``, which documents them."""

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

    @override
    def signature(self) -> dict[str, Any]:
        return {
            "optimizer": "pce",
            "k": self.k and int(self.k),
            "layers": self.layers and int(self.layers),
            "ansatz": None if self.ansatz is None else _digest(self.ansatz),
        } | super().signature()


class PCESolver(EncodedSolver):
    """The solver behind ``PCEOptimizer``."""

    name = "PCEOptimizer"
    options_type = PCEOptions
    options: PCEOptions
    max_bits = 10_296  # This is the most that 14 qubits can hold.
    size_advice = "Use SQOEOptimizer"

    @override
    def block_size(self, bits_on: int) -> int:
        return _BLOCK_SIZE

    @override
    def _encode(self, size: int) -> PCEEncoding:
        options = self.options
        best_k = min(range(1, 8), key=lambda k: qubits_needed(size, k))
        k = options.k or best_k
        qubits = qubits_needed(size, k)
        advice = f"Use k={best_k}, which needs {qubits_needed(size, best_k)} qubits"
        if options.ansatz is not None:
            if options.ansatz.num_qubits < qubits:
                raise ValueError(
                    f"The ansatz's {options.ansatz.num_qubits} qubits cannot hold {size} variables "
                    f"with k={k}: that takes {qubits}."
                )
            qubits = options.ansatz.num_qubits
            advice = "Use a narrower ansatz"
        simulates = options.primitive is None or options.warm_start is not None
        if simulates and qubits > _MAX_SIMULATED_QUBITS:
            raise ValueError(
                f"k={k} cannot hold {size} variables on the {_MAX_SIMULATED_QUBITS} qubits that "
                f"the embedded simulation has: the circuit has {qubits}. {advice}."
            )
        self._check_width(qubits, f"With k={k}, {size} variables need that many. {advice}")
        if options.ansatz is not None:
            return PCEEncoding(size, k, options.ansatz)
        tuned_layers = max(3, ceil(_PARAMETERS_PER_BIT * size / (2 * qubits)))
        layers = options.layers or (k + 1 if options.method == "paper" else tuned_layers)
        return PCEEncoding(size, k, layered_ansatz(qubits, layers), layers=layers)

    @override
    def _trainer_class(self) -> type[Trainer]:
        if self.options.method == "paper":
            return PCEPaperTrainer
        is_embedded = self.options.primitive is None and self.options.ansatz is None
        return PCEEmbeddedTrainer if is_embedded else PCEPrimitiveTrainer


def _digest(circuit: QuantumCircuit) -> str:
    gates = [
        (
            gate.name,
            [circuit.find_bit(qubit).index for qubit in gate.qubits],
            *map(str, gate.params),
        )
        for gate in circuit.data
    ]
    return hashlib.sha256(repr(gates).encode()).hexdigest()[:16]


def _check_ansatz(ansatz: QuantumCircuit, layers: int | None) -> None:
    if not isinstance(ansatz, QuantumCircuit):
        raise TypeError(f"ansatz must be a QuantumCircuit, not {ansatz!r}.")
    if layers is not None:
        raise ValueError("Give an ansatz or a number of layers, and not both.")
    if not ansatz.num_parameters or ansatz.num_clbits:
        raise ValueError("The ansatz must have parameters, and no classical bits or measurements.")
