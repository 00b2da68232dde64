"""The fake device that an experiment runs on, with its noise and its mitigation."""

import math
from bisect import bisect_right
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from .._arrays import check_positive
from ..execution.fake_devices import NOISES, fake_device
from ..execution.patches import drifting, patch_simulator
from ..execution.usage import SECONDS_A_JOB, duration
from ..optimizers.interface import as_solver
from ..optimizers.problem import Problem

# With the resilience level of Runtime's Estimator for those that it applies.
MITIGATIONS = {"none": None, "readout": None, "trex": 1, "zne": 2}
# Runtime's own 32 twirls and its exponential fit take minutes a job to simulate.
_QUICKER = {
    "twirling": {"num_randomizations": 4},
    "resilience": {"zne": {"extrapolator": "linear"}},
}
# Runtime would send a twirled circuit no fewer times.
_FEWEST_SHOTS = 64


@dataclass(frozen=True, kw_only=True)
class Device:
    """The arguments of ``Experiment`` that say where its circuits run."""

    backend: str
    noise: str = "readout"
    mitigation: str = "none"
    train_embedded: bool = False
    device_seconds: float | None = None
    two_qubit_error: float | None = None
    drift: float | None = None

    def __post_init__(self) -> None:
        if not str(self.backend).startswith("fake_"):
            raise ValueError(
                f"A study runs on a fake device, such as fake_fez, and not on {self.backend!r}."
            )
        fake_device(self.backend)
        for name, known in (("noise", NOISES), ("mitigation", tuple(MITIGATIONS))):
            if getattr(self, name) not in known:
                raise ValueError(
                    f"{name} must be one of {', '.join(known)}, not {getattr(self, name)!r}."
                )
            object.__setattr__(self, name, str(getattr(self, name)))
        for name in ("device_seconds", "two_qubit_error", "drift"):
            if (value := getattr(self, name)) is not None:
                check_positive(value, name)
                object.__setattr__(self, name, float(value))
        if self.two_qubit_error and (self.noise != "full" or self.two_qubit_error >= 0.5):
            raise ValueError("two_qubit_error must be below 0.5, and needs noise='full'.")

    def setting(self) -> dict[str, Any]:
        """As JSON values, without the later ones that are not used."""
        return {name: value for name, value in asdict(self).items() if value}

    def words(self) -> list[str]:
        """For a label."""
        words = [self.backend, f"noise={self.noise}", f"mitigation={self.mitigation}"]
        numbers = {
            "seconds": self.device_seconds,
            "error": self.two_qubit_error,
            "drift": self.drift,
        }
        words += ["train_embedded"] * bool(self.train_embedded)
        return words + [f"{name}={value:g}" for name, value in numbers.items() if value]

    def solver_for(self, optimizer: Any, problem: Problem, seed: int) -> Any:
        """The solver of an optimizer that has no primitive, on this device."""
        from qiskit_ibm_runtime import EstimatorV2, SamplerV2

        solver: Any = as_solver(optimizer)
        if (encoding := solver.encoding_of(problem)) is None:
            return solver
        simulator = patch_simulator(self.backend, encoding, self.noise, self.two_qubit_error)
        level = MITIGATIONS[self.mitigation]
        kind = SamplerV2 if level is None else EstimatorV2
        if self.drift:
            kind = drifting(kind, self.drift, np.random.default_rng([seed, 1]))
        if level is None:
            changes = {"sampler": kind(simulator), "mitigate_readout": self.mitigation == "readout"}
        else:
            changes = {"estimator": kind(simulator, {"resilience_level": level} | _QUICKER)}
        if self.train_embedded:
            changes |= {"initial_point": solver.solve(problem).optimal_point, "steps": 0}
        solver = solver.with_options(**changes)
        return (
            solver if self.device_seconds is None else _fitted(solver, problem, self.device_seconds)
        )


DEVICE_ARGUMENTS = [each.name for each in fields(Device)]


def _fitted(solver: Any, problem: Problem, seconds: float) -> Any:
    """With the most shots that fit. The paper's methods keep theirs, and lose jobs instead."""

    def most(name: str, values: range, start: Any) -> Any:
        def cost(value: int) -> float:
            try:
                return start.with_options(**{name: value}).estimate(problem).qpu_seconds
            except ValueError:  # No job holds so many shots.
                return math.inf

        fitting = bisect_right(values, seconds, key=cost)
        return start.with_options(**{name: values[fitting - 1]}) if fitting else None

    # No device takes an execution in under a tenth of a millisecond.
    shots = range(_FEWEST_SHOTS, int(1e4 * seconds), _FEWEST_SHOTS // 8)
    if solver.options.steps == 0:
        if found := most("readout_shots", shots, solver.with_options(shots=None)):
            return found
    elif solver.options.method != "paper":
        if found := most("shots", shots, solver):
            return found
        solver = solver.with_options(shots=_FEWEST_SHOTS)
    jobs = range(1, int(min(solver.options.max_jobs or math.inf, seconds / SECONDS_A_JOB)) + 1)
    if found := most("max_jobs", jobs, solver):
        return found
    raise ValueError(f"Not even the readout fits in {duration(seconds)} of device time.")
