"""What a primitive really sends for a request, and how long a device takes for it.

IBM's guide "Workload usage" gives overhead + (rep_delay + circuit length) × executions.
"""

import math
from dataclasses import dataclass
from typing import Any

from qiskit import QiskitError, QuantumCircuit
from qiskit.transpiler import Target

from .fake_devices import imitated_device
from .primitives import device_of, setting
from .usage import SECONDS_A_JOB, SECONDS_AN_EXECUTION

# What the guide's quick formula takes, for a device that does not tell its own.
_USUAL_REP_DELAY = 250e-6
_SLOW_READOUT = 6e-6  # For a retired device that has none on record.
_SLOW_RESET = 1e-5  # The most that is allowed for initialising, beyond the guide's formula.
# The scale factors of zero-noise extrapolation, when they are left to Runtime.
_NOISE_FACTORS = (1, 3, 5)
# Runtime's own rule for the shots of one twirl, when it is left to choose.
_FEWEST_SHOTS_A_TWIRL, _MOST_TWIRLS = 64, 32


@dataclass(frozen=True)
class Tariff:
    """How one primitive's options multiply a request.

    Attributes:
        twirls: Runtime's ``num_randomizations`` and ``shots_per_randomization``, if it twirls.
            ``None`` for either is left to Runtime.
        repeats: The executions for each shot that is asked for, under ZNE or PEC.
        folds: How many times over those run the circuit's entangling gates.
        calibrates: Whether each job learns the readout errors, for TREX.
        calibration_twirls: Their number, if the user has set it.
        execution_seconds: The mean time from the start of one execution to that of the next.
        calibration_seconds: The same for those that only calibrate.
        undoes_gates: Whether it scales values back up by all that the gates took from them. A
            straight line through ZNE's points does not.
        is_known: ``False`` if the primitive may send more than this.
    """

    twirls: tuple[int | None, int | None] | None
    repeats: float
    folds: float
    calibrates: bool
    calibration_twirls: int | None
    execution_seconds: float
    calibration_seconds: float
    undoes_gates: bool
    is_known: bool

    def twirled(self, shots: int) -> tuple[int, int]:
        """How many versions of each circuit are sent, and the shots of each."""
        if self.twirls is None or not shots:
            return 1, shots
        count, each = self.twirls
        if each is None:
            each = (
                math.ceil(shots / count)
                if count
                else max(_FEWEST_SHOTS_A_TWIRL, math.ceil(shots / _MOST_TWIRLS))
            )
        return count or math.ceil(shots / each), each

    def sent(self, shots: int) -> int:
        """The shots that each circuit really gets."""
        return math.prod(self.twirled(shots))

    def calibration_shots(self, shots: int) -> int:
        """Those that Runtime adds to each job."""
        count, each = self.twirled(shots)
        return self.calibrates * (self.calibration_twirls or count) * each

    def seconds(self, jobs: int, executions: float, calibrations: float) -> float:
        """What IBM would bill."""
        on_device = executions * self.execution_seconds + calibrations * self.calibration_seconds
        return math.ceil(1e5 * (SECONDS_A_JOB * jobs + on_device)) / 1e5


def tariff_of(primitive: Any, circuits: list[QuantumCircuit]) -> Tariff:
    """For transpiled circuits. Runtime's current and deprecated primitives name options alike."""
    level = 0
    if is_runtimes_estimator := hasattr(getattr(primitive, "options", None), "resilience_level"):
        level = setting(primitive, "resilience_level", 1)
    calibrates = setting(primitive, "resilience.measure_mitigation", level >= 1)
    cancels = setting(primitive, "resilience.pec_mitigation", False)
    factors: Any = (1,)
    if setting(primitive, "resilience.zne_mitigation", level >= 2):
        factors = setting(primitive, "resilience.zne.noise_factors", _NOISE_FACTORS)
    amplifies = len(factors) > 1 and setting(primitive, "resilience.zne.amplifier") == "pea"
    learns_gates = cancels or amplifies
    twirls_any = (
        calibrates or learns_gates or setting(primitive, "twirling.enable_gates", level >= 2)
    )
    twirls_any = twirls_any or setting(primitive, "twirling.enable_measure", level >= 1)
    count, each = (
        setting(primitive, f"twirling.{name}")
        for name in ("num_randomizations", "shots_per_randomization")
    )
    each = each or (_FEWEST_SHOTS_A_TWIRL if cancels and not count else None)
    overhead = setting(primitive, "resilience.pec.max_overhead") if cancels else 1
    is_current = hasattr(primitive, "finalize_options")  # The deprecated one learns noise itself.
    is_boxed = twirls_any or is_runtimes_estimator
    folds = 1 if amplifies else sum(factors) / len(factors)
    seconds = _execution_seconds(primitive, circuits, folds if is_boxed else None)
    return Tariff(
        twirls=(count, each) if twirls_any else None,
        repeats=len(factors) * (overhead or 1),
        folds=folds,
        calibrates=bool(calibrates),
        calibration_twirls=setting(
            primitive,
            "resilience.measure_noise_learning.num_randomizations",
            None if is_current else _MOST_TWIRLS,
        ),
        execution_seconds=seconds[0],
        calibration_seconds=seconds[1],
        undoes_gates=cancels
        or (len(factors) > 1 and setting(primitive, "resilience.zne.extrapolator") != "linear"),
        is_known=bool(overhead) and (is_current or not learns_gates),
    )


def _execution_seconds(
    primitive: Any, circuits: list[QuantumCircuit], folds: float | None
) -> tuple[float, float]:
    """Of the circuits, and of a calibration. With ``folds``, Runtime rebuilds them in layers."""
    delay = setting(primitive, "execution.rep_delay", setting(primitive, "run_options.rep_delay"))
    if (device := device_of(primitive)) is None:
        quick = SECONDS_AN_EXECUTION + (0 if delay is None else delay - _USUAL_REP_DELAY)
        return quick, quick
    if delay is None:
        configuration = getattr(imitated_device(device) or device, "configuration", lambda: None)()
        delay = getattr(configuration, "default_rep_delay", None) or _USUAL_REP_DELAY
    target = device.target
    # A twirl, or a change of basis, is up to two pulses on each qubit.
    dressing = 2 * max(_longest(target, name) for name in ("sx", "u2", "x"))
    if not dressing:
        return (delay + SECONDS_AN_EXECUTION - _USUAL_REP_DELAY,) * 2
    idle = (
        min(_longest(target, "reset"), _SLOW_RESET)
        + dressing
        + (_longest(target, "measure") or _SLOW_READOUT)
    )
    length = max(_length(circuit, target, dressing, folds) for circuit in circuits)
    return delay + idle + length, delay + idle


def _length(circuit: QuantumCircuit, target: Target, dressing: float, folds: float | None) -> float:
    """Up to the measurement."""
    gates = circuit.remove_final_measurements(inplace=False)
    try:
        scheduled = gates.estimate_duration(target)
    except QiskitError:  # Some gate has no duration on record.
        return (
            (folds or 1) * gates.depth() * max(_longest(target, each) for each in gates.count_ops())
        )
    links = {
        (step.name, tuple(gates.find_bit(each).index for each in step.qubits))
        for step in gates.data
        if len(step.qubits) == 2 and step.name != "barrier"
    }
    if folds is None or not links:
        return scheduled
    slowest = max(target[name][qubits].duration for name, qubits in links)
    return max(
        scheduled, folds * gates.depth(lambda step: len(step.qubits) == 2) * (slowest + dressing)
    )


def _longest(target: Target, name: str) -> float:
    found = target[name].values() if name in target else ()
    return max((getattr(each, "duration", None) or 0.0 for each in found), default=0.0)
