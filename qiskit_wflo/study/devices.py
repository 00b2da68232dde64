"""The fake device that an experiment runs on, with its noise and its mitigation."""

import math
from bisect import bisect_right
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from .._arrays import check_positive
from ..execution.fake_devices import NOISE_LEVELS, fake_device
from ..execution.subdevices import subdevice_simulator, with_calibration_drift
from ..execution.usage import SECONDS_PER_JOB, format_duration
from ..optimizers.interface import as_solver
from ..optimizers.problem import Problem

# Each mitigation's resilience level on Runtime's Estimator, or None if it runs on a Sampler.
MITIGATIONS = {"none": None, "readout": None, "trex": 1, "zne": 2}
# Runtime's defaults, 32 twirls and an exponential fit, take minutes for each job to simulate.
_QUICK_RESILIENCE_OPTIONS = {
    "twirling": {"num_randomizations": 4},
    "resilience": {"zne": {"extrapolator": "linear"}},
}
# Runtime runs a twirled circuit at least this many times.
_MIN_SHOTS = 64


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
        for name, choices in (("noise", NOISE_LEVELS), ("mitigation", tuple(MITIGATIONS))):
            if getattr(self, name) not in choices:
                raise ValueError(
                    f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}."
                )
            object.__setattr__(self, name, str(getattr(self, name)))
        for name in ("device_seconds", "two_qubit_error", "drift"):
            value = getattr(self, name)
            if value is not None:
                check_positive(value, name)
                object.__setattr__(self, name, float(value))
        if self.two_qubit_error and (self.noise != "full" or self.two_qubit_error >= 0.5):
            raise ValueError("two_qubit_error must be below 0.5, and needs noise='full'.")

    def to_json(self) -> dict[str, Any]:
        """Return the settings as JSON values, leaving out those that are not set."""
        return {name: value for name, value in asdict(self).items() if value}

    def label_words(self) -> list[str]:
        """Return the words that these settings add to an experiment's label."""
        words = [self.backend, f"noise={self.noise}", f"mitigation={self.mitigation}"]
        numbers = {
            "seconds": self.device_seconds,
            "error": self.two_qubit_error,
            "drift": self.drift,
        }
        if self.train_embedded:
            words.append("train_embedded")
        return words + [f"{name}={value:g}" for name, value in numbers.items() if value]

    def solver_for(self, optimizer: Any, problem: Problem, seed: int) -> Any:
        """Return the solver of an optimizer that has no primitive, set up to run on this device."""
        from qiskit_ibm_runtime import EstimatorV2, SamplerV2

        solver: Any = as_solver(optimizer)
        encoding = solver.encoding_of(problem)
        if encoding is None:  # Presolve fixed every variable, so no circuit runs.
            return solver
        simulator = subdevice_simulator(self.backend, encoding, self.noise, self.two_qubit_error)
        resilience_level = MITIGATIONS[self.mitigation]
        primitive_type = SamplerV2 if resilience_level is None else EstimatorV2
        if self.drift:
            primitive_type = with_calibration_drift(
                primitive_type, self.drift, np.random.default_rng([seed, 1])
            )
        if resilience_level is None:
            changes = {
                "sampler": primitive_type(simulator),
                "mitigate_readout": self.mitigation == "readout",
            }
        else:
            changes = {
                "estimator": primitive_type(
                    simulator, {"resilience_level": resilience_level} | _QUICK_RESILIENCE_OPTIONS
                )
            }
        if self.train_embedded:
            changes |= {"initial_point": solver.solve(problem).optimal_point, "steps": 0}
        solver = solver.with_options(**changes)
        if self.device_seconds is None:
            return solver
        return _fit_to_qpu_time(solver, problem, self.device_seconds)


DEVICE_ARGUMENTS = [field.name for field in fields(Device)]


def _fit_to_qpu_time(solver: Any, problem: Problem, seconds: float) -> Any:
    """Return the solver with as many shots, or else as many jobs, as fit in some QPU time.

    The paper's methods keep their number of shots, so only their jobs are limited.
    """

    def with_largest(option: str, values: range, base_solver: Any) -> Any:
        """Return the solver with the largest value of an option that fits, or ``None``."""

        def qpu_seconds(value: int) -> float:
            try:
                return base_solver.with_options(**{option: value}).estimate(problem).qpu_seconds
            except ValueError:  # No job holds so many shots.
                return math.inf

        fitting_count = bisect_right(values, seconds, key=qpu_seconds)
        if not fitting_count:
            return None
        return base_solver.with_options(**{option: values[fitting_count - 1]})

    # No device runs a shot in under a tenth of a millisecond, which bounds the search.
    shot_counts = range(_MIN_SHOTS, int(1e4 * seconds), _MIN_SHOTS // 8)
    if solver.options.steps == 0:
        fitted = with_largest("readout_shots", shot_counts, solver.with_options(shots=None))
        if fitted:
            return fitted
    elif solver.options.method != "paper":
        fitted = with_largest("shots", shot_counts, solver)
        if fitted:
            return fitted
        solver = solver.with_options(shots=_MIN_SHOTS)
    max_jobs = int(min(solver.options.max_jobs or math.inf, seconds / SECONDS_PER_JOB))
    fitted = with_largest("max_jobs", range(1, max_jobs + 1), solver)
    if fitted:
        return fitted
    raise ValueError(f"Not even the readout fits in {format_duration(seconds)} of device time.")
