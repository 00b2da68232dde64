"""The quantum resources that a solve uses."""

from dataclasses import dataclass, replace

# The quick formula of IBM's guide "Workload usage".
SECONDS_PER_JOB = 2.0
SECONDS_PER_EXECUTION = 0.00035
# The service takes five jobs a minute from each user.
_SECONDS_BETWEEN_JOBS = 12.0


@dataclass(frozen=True)
class Usage:
    """The quantum resources of a solve, as used or as estimated.

    Training on the embedded simulation uses none of them, so only the readout of such a solve
    counts.

    Attributes:
        qubits: The number of qubits that the circuit acts on.
        depth: The depth of the deepest circuit, after transpiling.
        jobs: The number of jobs, including failed ones and those from before a checkpoint was
            resumed.
        circuits: The number of parameter sets times measurement bases, plus calibration circuits.
        shots: The total over all circuits, after twirling has rounded them up. An exact Estimator
            uses none.
        qpu_seconds: An estimate of the QPU time that IBM would bill for these jobs, in seconds. It
            is 0 for an exact Estimator, which cannot be a device.
        is_lower_bound: Whether the primitive does not report all that it sends, so that the real
            shots and times may be far larger.
    """

    qubits: int = 0
    depth: int = 0
    jobs: int = 0
    circuits: int = 0
    shots: int = 0
    qpu_seconds: float = 0.0
    is_lower_bound: bool = False

    def __post_init__(self) -> None:
        if self.shots and not self.qpu_seconds:  # Release 0.1 stored no time.
            seconds = SECONDS_PER_JOB * self.jobs + SECONDS_PER_EXECUTION * self.shots
            object.__setattr__(self, "qpu_seconds", round(seconds, 5))

    @property
    def wall_seconds(self) -> float:
        """The shortest wall-clock time for the jobs, in seconds, which is what a session is billed.

        It allows for the service's limit of five jobs a minute, but not for any queue.
        """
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
            f"{counts}, shots {self.shots:,}, about {format_duration(self.qpu_seconds)} of device "
            "time, "
            f"at least {format_duration(self.wall_seconds)} on the clock"
        )


def format_duration(seconds: float) -> str:
    """Format a time in seconds if it is short, and otherwise in minutes."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    decimals = 1 if seconds < 600 else 0
    return f"{seconds / 60:,.{decimals}f} minutes"


def add_usage(usage: Usage, more: Usage, times: int = 1) -> Usage:
    """Return ``usage`` plus ``times`` the jobs of ``more``, keeping its own qubits and depth."""
    return replace(
        usage,
        jobs=usage.jobs + times * more.jobs,
        circuits=usage.circuits + times * more.circuits,
        shots=usage.shots + times * more.shots,
        qpu_seconds=round(usage.qpu_seconds + times * more.qpu_seconds, 5),
        is_lower_bound=usage.is_lower_bound or more.is_lower_bound,
    )
