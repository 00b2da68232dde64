"""Simulators of only the qubits that a circuit would use on a fake device, for a study's runs.

Aer reads its whole noise model for each job, and Runtime's Estimator measures every qubit. On the
smaller device the errors are the same, and a job takes a fraction of the time.
"""

import copy
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit.circuit.library import RXGate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import InstructionProperties, Target
from typing_extensions import override

from ..encodings.encoding import Encoding
from ..encodings.pce import PCEEncoding
from .fake_devices import fake_device, noisy_simulator
from .qubit_choice import lowest_error_line, lowest_error_qubits, working_qubit_count

# The widest circuits that are simulated as density matrices. Beyond the first, following each shot
# through a product state is faster. Beyond the second, the matrix takes over a gigabyte.
_MAX_UNENTANGLED_QUBITS = 7
_MAX_ENTANGLED_QUBITS = 13
# The correlation between a qubit's over-rotations in two successive jobs.
_DRIFT_CORRELATION = 0.8


class _Subdevice(BackendV2):
    """Describes some of a device's qubits, so that Aer can be built from them."""

    max_circuits = None

    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name=name)
        self._target = target

    @property
    @override
    def target(self) -> Target:
        return self._target

    @classmethod
    @override
    def _default_options(cls) -> Options:
        return Options()

    @override
    def run(self, run_input: Any, **options: Any) -> Any:
        raise NotImplementedError("Aer runs in its place.")


def subdevice_simulator(
    name: str, encoding: Encoding, noise: str, two_qubit_error: float | None
) -> Any:
    """Build an Aer simulator of the qubits that a solve would choose on a fake device.

    Args:
        name: The name of the fake device.
        encoding: The encoding whose circuit is to run.
        noise: Which errors to simulate: ``"none"``, ``"readout"`` or ``"full"``.
        two_qubit_error: An error rate for every two-qubit gate, or ``None`` for the device's own.
    """
    target = fake_device(name).target
    width = encoding.circuit.num_qubits
    if isinstance(encoding, PCEEncoding):
        qubits = lowest_error_line(target, width, gates_per_link=encoding.layers or 1)
        method = "statevector"
        max_density_matrix_qubits = _MAX_ENTANGLED_QUBITS
    else:
        qubits = lowest_error_qubits(target, min(width, working_qubit_count(target)), apart=False)
        method = "matrix_product_state"
        max_density_matrix_qubits = _MAX_UNENTANGLED_QUBITS
    if noise == "full" and width <= max_density_matrix_qubits:
        method = "density_matrix"
    return copy.deepcopy(_simulator(name, tuple(qubits), noise, method, two_qubit_error))


@lru_cache(maxsize=8)
def _simulator(
    name: str, qubits: tuple[int, ...], noise: str, method: str, link_error: float | None
) -> Any:
    """Build the simulator of some of a fake device's qubits, renumbered from 0."""
    device_target = fake_device(name).target
    new_indices = {qubit: index for index, qubit in enumerate(qubits)}
    properties = device_target.qubit_properties and [
        device_target.qubit_properties[qubit] for qubit in qubits
    ]
    target = Target(num_qubits=len(qubits), dt=device_target.dt, qubit_properties=properties)
    for gate in device_target:
        kept_properties = {}
        for gate_qubits, gate_properties in device_target[gate].items():
            if gate_qubits is None or not new_indices.keys() >= set(gate_qubits):
                continue
            if link_error and len(gate_qubits) == 2:
                gate_properties = InstructionProperties(gate_properties.duration, link_error)
            kept_properties[tuple(new_indices[qubit] for qubit in gate_qubits)] = gate_properties
        if kept_properties:
            target.add_instruction(
                device_target.operation_from_name(gate), kept_properties, name=gate
            )
    simulator = noisy_simulator(_Subdevice(name, target), noise, method)
    simulator.set_options(max_parallel_threads=1)  # A study has a process on each core.
    return simulator


def with_calibration_drift(kind: Any, spread: float, rng: np.random.Generator) -> Any:
    """Subclass a Runtime primitive so that its pulses over-rotate by an amount that drifts.

    Args:
        kind: The primitive's class.
        spread: The standard deviation of each qubit's over-rotation, as a fraction of the angle.
        rng: The source of the drift.
    """
    from qiskit_aer.noise import NoiseModel, coherent_unitary_error

    class Drifting(kind):
        """A primitive on an Aer simulator whose calibration changes from job to job."""

        def __init__(self, simulator: Any, options: Any = None) -> None:
            super().__init__(simulator, options)
            self._static_noise = simulator.options.noise_model or NoiseModel(
                simulator.operation_names
            )
            self._over_rotations = rng.normal(0, spread, simulator.num_qubits)

        def run(self, pubs: Any, **options: Any) -> Any:
            """Let the over-rotations drift by one step, and then run the job."""
            innovations = rng.normal(
                0, spread * np.sqrt(1 - _DRIFT_CORRELATION**2), len(self._over_rotations)
            )
            self._over_rotations = _DRIFT_CORRELATION * self._over_rotations + innovations
            noise = copy.deepcopy(self._static_noise)
            for qubit, over_rotation in enumerate(self._over_rotations):
                for gate, angle in (("sx", np.pi / 2), ("x", np.pi)):
                    error = coherent_unitary_error(RXGate(over_rotation * angle).to_matrix())
                    noise.add_quantum_error(error, gate, [qubit], warnings=False)
            self.backend().set_options(noise_model=noise)
            return super().run(pubs, **options)

    return Drifting
