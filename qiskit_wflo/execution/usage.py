"""What a solve asks of a primitive."""

from dataclasses import dataclass, replace

# The quick formula of IBM's guide "Workload usage".
_SECONDS_A_JOB, _SECONDS_AN_EXECUTION = 2.0, 0.00035


@dataclass(frozen=True)
class Usage:
    """The quantum resources of a solve, as used or as estimated.

    Training on the embedded simulation uses none of them: only its readout counts.

    Attributes:
        qubits: The qubits that the circuit acts on.
        depth: The depth of the deepest circuit, after transpiling.
        jobs: Jobs submitted, failed ones included, and those from before a checkpoint was resumed.
        circuits: Parameter sets times measurement bases, plus calibration circuits.
        shots: Shots over all circuits. An exact Estimator uses none.
        qpu_seconds: An estimate of the device time that IBM would bill for these jobs. It is 0
            for an exact Estimator, which no device can be. A session is billed by the clock.
    """

    qubits: int = 0
    depth: int = 0
    jobs: int = 0
    circuits: int = 0
    shots: int = 0
    qpu_seconds: float = 0.0

    def __post_init__(self) -> None:
        if not self.qpu_seconds:
            object.__setattr__(self, "qpu_seconds", device_seconds(self.jobs, self.shots))

    def __str__(self) -> str:
        counts = f"qubits {self.qubits}, depth {self.depth}, jobs {self.jobs:,}"
        counts += f", circuits {self.circuits:,}"
        if not self.shots:
            return f"{counts}, exact" if self.circuits else counts
        return f"{counts}, shots {self.shots:,}, about {duration(self.qpu_seconds)} of device time"


def device_seconds(jobs: int, executions: float) -> float:
    """What that many jobs, with that many executions in all, would be billed."""
    return round(_SECONDS_A_JOB * jobs + _SECONDS_AN_EXECUTION * executions, 5) * (executions > 0)


def duration(seconds: float) -> str:
    """A time in seconds or minutes."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:,.{int(seconds < 600)}f} minutes"


def add_usage(usage: Usage, more: Usage, times: int = 1) -> Usage:
    """``usage`` after the jobs of ``more`` have run as well."""
    return replace(
        usage,
        jobs=usage.jobs + times * more.jobs,
        circuits=usage.circuits + times * more.circuits,
        shots=usage.shots + times * more.shots,
        qpu_seconds=round(usage.qpu_seconds + times * more.qpu_seconds, 5),
    )
