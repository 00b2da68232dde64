"""The executions that a primitive really sends for a request, and the QPU time that they take.

IBM's guide "Workload usage" gives a job's time as a fixed overhead plus (rep_delay + circuit
length) × executions.

Runtime's error mitigation adds executions through twirling, twirled readout error extinction
(TREX), zero-noise extrapolation (ZNE) and probabilistic error cancellation (PEC).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qiskit import QiskitError, QuantumCircuit
from qiskit.transpiler import Target

from .fake_devices import source_fake_device
from .primitives import device_of, get_option
from .usage import SECONDS_PER_EXECUTION, SECONDS_PER_JOB

# Times are in seconds.
# The rep_delay in the guide's quick formula, for a device that does not report its own.
_USUAL_REP_DELAY = 250e-6
# The readout time of a retired device that has none on record.
_SLOW_READOUT = 6e-6
# The most time that is added to the guide's formula for initialising the qubits.
_SLOW_RESET = 1e-5
# Runtime's default noise factors for ZNE.
_NOISE_FACTORS = (1, 3, 5)
# Left to choose, Runtime gives each twirl at least this many shots, and makes at most this many
# twirls.
_MIN_SHOTS_PER_TWIRL = 64
_MAX_TWIRLS = 32


@dataclass(frozen=True)
class ExecutionOverhead:
    """The factors by which a primitive's options multiply the executions of a request.

    Attributes:
        twirls: Runtime's ``num_randomizations`` and ``shots_per_randomization``, or ``None``
            without twirling. Either number is ``None`` if Runtime chooses it.
        repeats: The executions for each requested shot, which is above 1 under ZNE or PEC.
        folds: The mean factor by which those executions repeat the entangling gates.
        calibrates: Whether each job learns the readout errors, for TREX.
        calibration_twirls: The number of twirls for that calibration, or ``None`` if it follows the
            circuits' own.
        execution_seconds: The mean time from the start of one execution to the start of the next.
        calibration_seconds: That time for an execution that only calibrates.
        undoes_gate_damping: Whether mitigation scales the values back up by all that gate errors
            took from them. A linear extrapolation in ZNE does not.
        is_known: ``False`` if the primitive may send more executions than these factors say.
    """

    twirls: tuple[int | None, int | None] | None
    repeats: float
    folds: float
    calibrates: bool
    calibration_twirls: int | None
    execution_seconds: float
    calibration_seconds: float
    undoes_gate_damping: bool
    is_known: bool

    def split_into_twirls(self, shots: int) -> tuple[int, int]:
        """Return how many twirled versions of each circuit are sent, and the shots of each."""
        if self.twirls is None or not shots:
            return 1, shots
        count, shots_per_twirl = self.twirls
        if shots_per_twirl is None:
            if count:
                shots_per_twirl = math.ceil(shots / count)
            else:
                shots_per_twirl = max(_MIN_SHOTS_PER_TWIRL, math.ceil(shots / _MAX_TWIRLS))
        return count or math.ceil(shots / shots_per_twirl), shots_per_twirl

    def actual_shots(self, shots: int) -> int:
        """Return the shots that each circuit really gets when ``shots`` are requested."""
        return math.prod(self.split_into_twirls(shots))

    def calibration_shots(self, shots: int) -> int:
        """Return the shots that Runtime adds to each job to calibrate the readout."""
        if not self.calibrates:
            return 0
        count, shots_per_twirl = self.split_into_twirls(shots)
        return (self.calibration_twirls or count) * shots_per_twirl

    def qpu_seconds(self, jobs: int, executions: float, calibrations: float) -> float:
        """Estimate the QPU time that IBM would bill for these numbers of jobs and executions."""
        on_device = executions * self.execution_seconds + calibrations * self.calibration_seconds
        return math.ceil(1e5 * (SECONDS_PER_JOB * jobs + on_device)) / 1e5


def execution_overhead(primitive: Any, circuits: list[QuantumCircuit]) -> ExecutionOverhead:
    """Work out a primitive's overhead on transpiled circuits, from its options.

    Runtime's current and deprecated primitives use the same names for these options.
    """
    is_runtime_estimator = hasattr(getattr(primitive, "options", None), "resilience_level")
    level = get_option(primitive, "resilience_level", 1) if is_runtime_estimator else 0
    uses_trex = get_option(primitive, "resilience.measure_mitigation", level >= 1)
    uses_pec = get_option(primitive, "resilience.pec_mitigation", False)
    noise_factors = _noise_factors(primitive, level)
    uses_zne = len(noise_factors) > 1
    # Probabilistic error amplification (PEA) injects noise, and so folds no gates.
    uses_pea = uses_zne and get_option(primitive, "resilience.zne.amplifier") == "pea"
    learns_gate_noise = uses_pec or uses_pea
    twirls = _twirls(primitive, level, is_implied=uses_trex or learns_gate_noise, uses_pec=uses_pec)
    pec_overhead = get_option(primitive, "resilience.pec.max_overhead") if uses_pec else 1
    # Only the deprecated Estimator learns the noise itself, in executions that it does not report.
    is_current = hasattr(primitive, "finalize_options")
    is_rebuilt_in_layers = twirls is not None or is_runtime_estimator
    folds = 1 if uses_pea else sum(noise_factors) / len(noise_factors)
    execution_seconds, calibration_seconds = _execution_seconds(
        primitive, circuits, folds if is_rebuilt_in_layers else None
    )
    is_nonlinear_zne = uses_zne and get_option(primitive, "resilience.zne.extrapolator") != "linear"
    return ExecutionOverhead(
        twirls=twirls,
        repeats=len(noise_factors) * (pec_overhead or 1),
        folds=folds,
        calibrates=bool(uses_trex),
        calibration_twirls=get_option(
            primitive,
            "resilience.measure_noise_learning.num_randomizations",
            None if is_current else _MAX_TWIRLS,
        ),
        execution_seconds=execution_seconds,
        calibration_seconds=calibration_seconds,
        undoes_gate_damping=uses_pec or is_nonlinear_zne,
        is_known=bool(pec_overhead) and (is_current or not learns_gate_noise),
    )


def _noise_factors(primitive: Any, resilience_level: int) -> Sequence[float]:
    """Return the noise factors of ZNE, or the single factor 1 if ZNE is off."""
    if get_option(primitive, "resilience.zne_mitigation", resilience_level >= 2):
        return get_option(primitive, "resilience.zne.noise_factors", _NOISE_FACTORS)
    return (1,)


def _twirls(
    primitive: Any, resilience_level: int, *, is_implied: bool, uses_pec: bool
) -> tuple[int | None, int | None] | None:
    """Return ``ExecutionOverhead.twirls``. Some mitigation implies twirling without its option."""
    twirls_gates = get_option(primitive, "twirling.enable_gates", resilience_level >= 2)
    twirls_measurements = get_option(primitive, "twirling.enable_measure", resilience_level >= 1)
    if not (is_implied or twirls_gates or twirls_measurements):
        return None
    count = get_option(primitive, "twirling.num_randomizations")
    shots_per_twirl = get_option(primitive, "twirling.shots_per_randomization") or None
    if uses_pec and not count and not shots_per_twirl:
        shots_per_twirl = _MIN_SHOTS_PER_TWIRL
    return count, shots_per_twirl


def _execution_seconds(
    primitive: Any, circuits: list[QuantumCircuit], folds: float | None
) -> tuple[float, float]:
    """Return the time of one execution of the longest circuit, and of one calibration.

    ``folds`` is ``None`` if the circuits run as they are, and is set if Runtime rebuilds them in
    twirled layers.
    """
    delay = get_option(
        primitive, "execution.rep_delay", get_option(primitive, "run_options.rep_delay")
    )
    device = device_of(primitive)
    if device is None:
        seconds = SECONDS_PER_EXECUTION + (0 if delay is None else delay - _USUAL_REP_DELAY)
        return seconds, seconds
    if delay is None:
        source = source_fake_device(device) or device
        configuration = getattr(source, "configuration", lambda: None)()
        delay = getattr(configuration, "default_rep_delay", None) or _USUAL_REP_DELAY
    target = device.target
    # A twirl, or a change of basis, is up to two pulses on each qubit.
    twirl_seconds = 2 * max(_max_duration(target, name) for name in ("sx", "u2", "x"))
    if not twirl_seconds:
        seconds = delay + SECONDS_PER_EXECUTION - _USUAL_REP_DELAY
        return seconds, seconds
    reset_and_readout = (
        min(_max_duration(target, "reset"), _SLOW_RESET)
        + twirl_seconds
        + (_max_duration(target, "measure") or _SLOW_READOUT)
    )
    length = max(_circuit_seconds(circuit, target, twirl_seconds, folds) for circuit in circuits)
    return delay + reset_and_readout + length, delay + reset_and_readout


def _circuit_seconds(
    circuit: QuantumCircuit, target: Target, twirl_seconds: float, folds: float | None
) -> float:
    """Return the duration of a circuit's gates, up to its measurement."""
    gates = circuit.remove_final_measurements(inplace=False)
    try:
        scheduled = gates.estimate_duration(target)
    except QiskitError:  # Some gate has no duration on record.
        slowest_gate = max(_max_duration(target, name) for name in gates.count_ops())
        return (folds or 1) * gates.depth() * slowest_gate
    links = {
        (gate.name, tuple(gates.find_bit(qubit).index for qubit in gate.qubits))
        for gate in gates.data
        if len(gate.qubits) == 2 and gate.name != "barrier"
    }
    if folds is None or not links:
        return scheduled
    slowest = max(target[name][qubits].duration for name, qubits in links)
    return max(
        scheduled,
        folds * gates.depth(lambda gate: len(gate.qubits) == 2) * (slowest + twirl_seconds),
    )


def _max_duration(target: Target, name: str) -> float:
    """Return the longest recorded duration of an instruction on any qubits, or 0 if it has none."""
    all_properties = target[name].values() if name in target else ()
    return max(
        (getattr(properties, "duration", None) or 0.0 for properties in all_properties), default=0.0
    )
