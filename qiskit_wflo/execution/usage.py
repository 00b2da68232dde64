"""What a solve asks of a primitive."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Usage:
    """The quantum resources of a solve, as used or as estimated.

    Training on the embedded simulation uses none of them: only its readout counts.

    Attributes:
        qubits: The qubits that the circuit acts on.
        depth: The depth of the deepest circuit, after transpiling.
        jobs: Jobs submitted, failed ones included.
        circuits: Parameter sets times measurement bases, plus calibration circuits.
        shots: Shots over all circuits. An exact Estimator uses none.
    """

    qubits: int = 0
    depth: int = 0
    jobs: int = 0
    circuits: int = 0
    shots: int = 0

    def __str__(self) -> str:
        return (
            f"qubits {self.qubits}, depth {self.depth}, jobs {self.jobs:,}, "
            f"circuits {self.circuits:,}, shots {self.shots:,}"
        )


def add_usage(usage: Usage, more: Usage, times: int = 1) -> Usage:
    """``usage`` after the jobs of ``more`` have run as well."""
    return replace(
        usage,
        jobs=usage.jobs + times * more.jobs,
        circuits=usage.circuits + times * more.circuits,
        shots=usage.shots + times * more.shots,
    )
