"""What a solve asks of a primitive."""

from dataclasses import dataclass, replace

# The quick formula of IBM's guide "Workload usage".
SECONDS_A_JOB, SECONDS_AN_EXECUTION = 2.0, 0.00035
# The service takes five jobs a minute from each user.
_SECONDS_BETWEEN_JOBS = 12.0


@dataclass(frozen=True)
class Usage:
    """The quantum resources of a solve, as used or as estimated.

    Training on the embedded simulation uses none of them: only its readout counts.

    Attributes:
        qubits: The qubits that the circuit acts on.
        depth: The depth of the deepest circuit, after transpiling.
        jobs: Jobs submitted, failed ones included, and those from before a checkpoint was resumed.
        circuits: Parameter sets times measurement bases, plus calibration circuits.
        shots: Shots over all circuits, as twirling rounds them. An exact Estimator uses none.
        qpu_seconds: An estimate of the device time that IBM would bill for these jobs. It is 0
            for an exact Estimator, which no device can be.
        is_lower_bound: Whether the primitive does not tell all that it sends, so that the shots
            and the times may be far more.
    """

    qubits: int = 0
    depth: int = 0
    jobs: int = 0
    circuits: int = 0
    shots: int = 0
    qpu_seconds: float = 0.0
    is_lower_bound: bool = False

    def __post_init__(self) -> None:
        if self.shots and not self.qpu_seconds:  # As release 0.1 stored it.
            quick = SECONDS_A_JOB * self.jobs + SECONDS_AN_EXECUTION * self.shots
            object.__setattr__(self, "qpu_seconds", round(quick, 5))

    @property
    def wall_seconds(self) -> float:
        """The least time that the jobs take at the service's rate, which a session bills."""
        if not self.qpu_seconds or not self.jobs:
            return self.qpu_seconds
        paced = _SECONDS_BETWEEN_JOBS * (self.jobs - 1) + self.qpu_seconds / self.jobs
        return max(paced, self.qpu_seconds)

    def __str__(self) -> str:
        counts = f"qubits {self.qubits}, depth {self.depth}, jobs {self.jobs:,}"
        counts += f", circuits {self.circuits:,}"
        if self.is_lower_bound:
            return f"{counts}, and an unknown cost: the primitive does not tell all that it sends"
        if not self.shots:
            return f"{counts}, exact" if self.circuits else counts
        return (
            f"{counts}, shots {self.shots:,}, about {duration(self.qpu_seconds)} of device time, "
            f"at least {duration(self.wall_seconds)} on the clock"
        )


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
        is_lower_bound=usage.is_lower_bound or more.is_lower_bound,
    )
