"""The solver behind ``SQOEOptimizer``, which chooses the circuit and the trainer for a problem."""

from dataclasses import dataclass
from typing import Any

from typing_extensions import override

from ..._arrays import check_integer, check_positive
from ...encodings.sqoe import SQOEEncoding
from ...execution.primitives import device_of, runs_wide_circuits_quickly, width_limit
from ...execution.qubit_choice import good_qubit_count, working_qubit_count
from ..options import CircuitOptions
from ..variational.optimizer import EncodedSolver
from ..variational.training import Trainer
from .embedded import SQOEEmbeddedTrainer
from .on_primitive import SQOEPrimitiveTrainer, max_useful_qubits
from .paper import SHOTS as PAPER_SHOTS
from .paper import SQOEPaperTrainer

# This width is narrow enough for every simulator.
_DEFAULT_QUBITS = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class SQOEOptions(CircuitOptions):
    """The arguments of ``SQOEOptimizer``, which documents them."""

    num_qubits: int | None = None
    learning_rate: float | None = None
    paper_shots = PAPER_SHOTS

    def __post_init__(self) -> None:
        check_integer(self.num_qubits, "num_qubits", optional=True)
        if self.learning_rate is not None:
            check_positive(self.learning_rate, "learning_rate")
            if self.method != "paper":
                raise ValueError(
                    "learning_rate is for method='paper'. The tuned method sets its own."
                )
        super().__post_init__()

    @override
    def signature(self) -> dict[str, Any]:
        return {
            "optimizer": "sqoe",
            "num_qubits": self.num_qubits and int(self.num_qubits),
            "learning_rate": self.learning_rate and float(self.learning_rate),
        } | super().signature()


class SQOESolver(EncodedSolver):
    """The solver behind ``SQOEOptimizer``."""

    name = "SQOEOptimizer"
    options_type = SQOEOptions
    options: SQOEOptions

    @override
    def _encode(self, size: int) -> SQOEEncoding:
        point_size = (size + 1) // 2
        if self.options.num_qubits:
            qubits = min(self.options.num_qubits, point_size)
        else:
            qubits = self._default_width(size)
        self._check_width(qubits, "Lower num_qubits")
        return SQOEEncoding(size, qubits)

    def _default_width(self, size: int) -> int:
        """Choose the number of qubits. The tuned method takes all the good qubits of a device.

        On a device, more qubits cost nothing, while more shots do.
        """
        options = self.options
        device = device_of(self.options.primitive)
        usual_width = int(min(_DEFAULT_QUBITS, width_limit(options.primitive)[0]))
        angles = (size + 1) // 2
        if device is None or options.pass_manager is not None:
            return min(usual_width, angles)
        usable_qubits = working_qubit_count(device.target)
        if options.avoid_neighbors:
            usable_qubits = usable_qubits // 3 + 1
        width = max(1, min(usual_width, usable_qubits))
        if options.method == "paper":
            return min(width, angles)
        if runs_wide_circuits_quickly(options.primitive):
            width = max(width, good_qubit_count(device.target, apart=options.avoid_neighbors))
        return min(width, max_useful_qubits(size))

    @override
    def _trainer_class(self) -> type[Trainer]:
        if self.options.method == "paper":
            return SQOEPaperTrainer
        return SQOEEmbeddedTrainer if self.options.primitive is None else SQOEPrimitiveTrainer
