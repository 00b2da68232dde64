"""Which circuit and which update rule SQOE uses for a problem."""

from dataclasses import dataclass
from typing import Any

from ..._arrays import check_integer, check_positive
from ...encodings.sqoe import SQOEEncoding
from ...execution.primitives import device_of, runs_wide_circuits_quickly, width_limit
from ...execution.qubit_choice import good_qubit_count, working_qubit_count
from ..options import Options
from ..variational.optimizer import EncodedSolver
from ..variational.training import Search
from .embedded import EmbeddedSearch
from .measured import MeasuredSearch, most_useful_qubits
from .paper import SHOTS as PAPER_SHOTS
from .paper import PaperSearch

# Narrow enough for every simulator.
_DEFAULT_QUBITS = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class SQOEOptions(Options):
    """The arguments of ``SQOEOptimizer``."""

    num_qubits: int | None = None
    learning_rate: float | None = None
    paper_shots = PAPER_SHOTS

    def __post_init__(self) -> None:
        check_integer(self.num_qubits, "num_qubits", optional=True)
        if self.learning_rate is not None:
            check_positive(self.learning_rate, "learning_rate")
            if self.method != "paper":
                raise ValueError("learning_rate is for method='paper'. The tuned one has none.")
        super().__post_init__()

    def signature(self) -> dict[str, Any]:
        return {
            "optimizer": "sqoe",
            "num_qubits": self.num_qubits and int(self.num_qubits),
            "learning_rate": self.learning_rate and float(self.learning_rate),
        } | super().signature()


class SQOESolver(EncodedSolver):
    """What is behind ``SQOEOptimizer``."""

    name, options_type = "SQOEOptimizer", SQOEOptions
    options: SQOEOptions

    def _encode(self, size: int) -> SQOEEncoding:
        point_size = (size + 1) // 2
        qubits = (
            min(self.options.num_qubits, point_size)
            if self.options.num_qubits
            else self._width(size)
        )
        self._check_width(qubits, "Lower num_qubits")
        return SQOEEncoding(size, qubits)

    def _width(self, size: int) -> int:
        """On a device qubits cost nothing and shots do, so tuned SQOE takes all the good ones."""
        options, device = self.options, device_of(self.options.primitive)
        usual = int(min(_DEFAULT_QUBITS, width_limit(options.primitive)[0]))
        angles = (size + 1) // 2
        if device is None or options.pass_manager is not None:
            return min(usual, angles)
        room = working_qubit_count(device.target)
        width = max(1, min(usual, room // 3 + 1 if options.avoid_neighbors else room))
        if options.method == "paper":
            return min(width, angles)
        if runs_wide_circuits_quickly(options.primitive):
            width = max(width, good_qubit_count(device.target, apart=options.avoid_neighbors))
        return min(width, most_useful_qubits(size))

    def _rule(self) -> type[Search]:
        if self.options.method == "paper":
            return PaperSearch
        return EmbeddedSearch if self.options.primitive is None else MeasuredSearch
