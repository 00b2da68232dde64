"""The Pauli correlation encoding as an optimization algorithm."""

import hashlib
from collections.abc import Callable
from math import ceil
from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, BaseSamplerV2
from qiskit.transpiler import PassManager
from qiskit_optimization.algorithms import OptimizationResult
from qiskit_optimization.converters import QuadraticProgramConverter

from ..._arrays import check_integer
from ...encodings.pce import PCEEncoding, layered_ansatz, qubits_needed
from ...qubo.binary_model import BinaryModel
from ..result import Step
from ..variational.optimizer import EncodedOptimizer
from ..variational.training import Search
from .embedded import EmbeddedSearch
from .measured import MeasuredSearch
from .paper import SHOTS as PAPER_SHOTS
from .paper import PaperSearch

_MAX_SIMULATED_QUBITS = 18
_PARAMETERS_PER_BIT = 1.5


class PCEOptimizer(EncodedOptimizer):
    """Solve a ``QuadraticProgram`` with each variable on a Pauli string of k qubits.

    n qubits hold 3·C(n, k) variables: 7 hold 105, and 12 hold 2772. The options that are not
    listed here are as for :class:`SQOEOptimizer`.

    Args:
        k: How many qubits each string acts on. The default needs the fewest qubits.
        layers: The depth of the ansatz. The default is 1.5 parameters for each variable, or the
            paper's k + 1 layers under ``method="paper"``.
        ansatz: A parameterised circuit, without measurements, in place of the paper's layers of
            RY, RX and a CNOT chain. With no primitive it trains on Aer, which is slower.

    Raises:
        ValueError: If an option is out of range, or two options exclude each other.
    """

    most_bits = 2772  # All that 12 qubits hold.
    size_remedy = "Use SQOEOptimizer"

    def __init__(
        self,
        *,
        sampler: BaseSamplerV2 | None = None,
        estimator: BaseEstimatorV2 | None = None,
        k: int | None = None,
        layers: int | None = None,
        ansatz: QuantumCircuit | None = None,
        pass_manager: PassManager | None = None,
        shots: int | None = None,
        seed: int | None = None,
        method: Literal["tuned", "paper"] = "tuned",
        steps: int | None = None,
        time_limit: float | None = None,
        sharpness: float | None = None,
        max_jobs: int | None = None,
        initial_point: ArrayLike | None = None,
        warm_start: OptimizationResult | ArrayLike | None = None,
        penalty: float | None = None,
        converters: QuadraticProgramConverter | list[QuadraticProgramConverter] | None = None,
        callback: Callable[[Step], object] | None = None,
        polish: bool = False,
        checkpoint: str | PathLike[str] | None = None,
        mitigate_readout: bool = False,
    ) -> None:
        check_integer(k, "k", optional=True)
        check_integer(layers, "layers", optional=True)
        if ansatz is not None:
            _check_ansatz(ansatz, layers)
        self._k, self._layers, self._ansatz = k, layers, ansatz
        if shots is None and method == "paper" and estimator is None:
            shots = PAPER_SHOTS
        super().__init__(
            sampler=sampler,
            estimator=estimator,
            pass_manager=pass_manager,
            shots=shots,
            seed=seed,
            method=method,
            steps=steps,
            time_limit=time_limit,
            sharpness=sharpness,
            max_jobs=max_jobs,
            initial_point=initial_point,
            warm_start=warm_start,
            penalty=penalty,
            converters=converters,
            callback=callback,
            polish=polish,
            checkpoint=checkpoint,
            mitigate_readout=mitigate_readout,
        )

    def _encode(self, size: int) -> PCEEncoding:
        options = self.options
        best_k = min(range(1, 8), key=lambda k: qubits_needed(size, k))
        k = self._k or best_k
        qubits = qubits_needed(size, k)
        remedy = f"Use k={best_k}, which needs {qubits_needed(size, best_k)} qubits"
        if self._ansatz is not None:
            if self._ansatz.num_qubits < qubits:
                raise ValueError(
                    f"The ansatz's {self._ansatz.num_qubits} qubits cannot hold {size} variables "
                    f"with k={k}: that takes {qubits}."
                )
            qubits, remedy = self._ansatz.num_qubits, "Use a narrower ansatz"
        simulates = options.primitive is None or options.warm_start is not None
        if simulates and qubits > _MAX_SIMULATED_QUBITS:
            raise ValueError(
                f"k={k} cannot hold {size} variables on the {_MAX_SIMULATED_QUBITS} qubits that "
                f"the embedded simulation has: the circuit has {qubits}. {remedy}."
            )
        self._check_width(qubits, f"With k={k}, {size} variables need that many. {remedy}")
        if self._ansatz is not None:
            return PCEEncoding(size, k, self._ansatz)
        tuned_layers = max(3, ceil(_PARAMETERS_PER_BIT * size / (2 * qubits)))
        layers = self._layers or (k + 1 if options.method == "paper" else tuned_layers)
        return PCEEncoding(size, k, layered_ansatz(qubits, layers), layers=layers)

    def _search(self, model: BinaryModel, encoding: Any, rng: np.random.Generator) -> Search:
        options = self.options
        shared = model, encoding, rng, options.penalty
        if options.method == "paper":
            return PaperSearch(*shared, steps=options.steps, sharpness=options.sharpness)
        if options.primitive is None and self._ansatz is None:
            return EmbeddedSearch(*shared, steps=options.steps, shots=options.shots)
        return MeasuredSearch(*shared, steps=options.steps, own_shots=options.shots)

    def _own_settings(self) -> dict[str, Any]:
        return {
            "optimizer": "pce",
            "k": self._k and int(self._k),
            "layers": self._layers and int(self._layers),
            "ansatz": None if self._ansatz is None else _digest(self._ansatz),
        }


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
