"""The Pauli correlation encoding as an optimization algorithm."""

from collections.abc import Callable
from os import PathLike
from typing import Literal

from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, BaseSamplerV2
from qiskit.transpiler import PassManager
from qiskit_optimization.algorithms import OptimizationResult
from qiskit_optimization.converters import QuadraticProgramConverter

from ..result import Step
from ..variational.optimizer import EncodedOptimizer
from .solver import PCESolver


class PCEOptimizer(EncodedOptimizer):
    """Solve a problem with each variable on a Pauli string of k qubits.

    n qubits hold 3·C(n, k) variables: 7 hold 105, and 14 hold 10,296. The options that are not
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
        presolve: bool = True,
    ) -> None:
        self._solver = PCESolver.of(locals())
