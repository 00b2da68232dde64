"""A fake device cut down to the qubits that a circuit would use, for a study's many runs.

Aer reads its whole noise model for each job, and Runtime's Estimator measures every qubit. On a
patch the errors are the same, and a job takes a fraction of the time.
"""

import copy
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit.circuit.library import RXGate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import InstructionProperties, Target

from ..encodings.encoding import Encoding
from ..encodings.pce import PCEEncoding
from .fake_devices import fake_device, noisy_simulator
from .qubit_choice import quietest_line, quietest_qubits, working_qubit_count

# A density matrix of more qubits takes longer than following each shot through a product state,
# and one of a line's takes over a gigabyte.
_MOST_APART, _MOST_IN_LINE = 7, 13
# How much of a qubit's over-rotation is left from one job to the next.
_MEMORY = 0.8


class _Patch(BackendV2):
    max_circuits = None

    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name=name)
        self._target = target

    @property
    def target(self) -> Target:
        return self._target

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Any, **options: Any) -> Any:
        raise NotImplementedError("Aer runs in its place.")


def patch_simulator(
    name: str, encoding: Encoding, noise: str, two_qubit_error: float | None
) -> Any:
    """Aer on the qubits that a solve would choose, with another error on its links if given."""
    target, width = fake_device(name).target, encoding.circuit.num_qubits
    if isinstance(encoding, PCEEncoding):
        qubits = quietest_line(target, width, gates_per_link=encoding.layers or 1)
        method = "density_matrix" if noise == "full" and width <= _MOST_IN_LINE else "statevector"
    else:
        qubits = quietest_qubits(target, min(width, working_qubit_count(target)), apart=False)
        method = (
            "density_matrix" if noise == "full" and width <= _MOST_APART else "matrix_product_state"
        )
    return copy.deepcopy(_simulator(name, tuple(qubits), noise, method, two_qubit_error))


@lru_cache(maxsize=8)
def _simulator(
    name: str, qubits: tuple[int, ...], noise: str, method: str, link_error: float | None
) -> Any:
    whole, places = fake_device(name).target, {qubit: place for place, qubit in enumerate(qubits)}
    properties = whole.qubit_properties and [whole.qubit_properties[each] for each in qubits]
    target = Target(num_qubits=len(qubits), dt=whole.dt, qubit_properties=properties)
    for gate in whole:
        own = {
            tuple(places[each] for each in on): (
                InstructionProperties(known.duration, link_error)
                if link_error and len(on) == 2
                else known
            )
            for on, known in whole[gate].items()
            if on is not None and places.keys() >= set(on)
        }
        if own:
            target.add_instruction(whole.operation_from_name(gate), own, name=gate)
    simulator = noisy_simulator(_Patch(name, target), noise, method)
    simulator.set_options(max_parallel_threads=1)  # A study has a process on each core.
    return simulator


def drifting(kind: Any, spread: float, rng: np.random.Generator) -> Any:
    """A Runtime primitive's class, under which each pulse turns too far by a share that drifts.

    Each qubit has its own share, whose standard deviation is ``spread``.
    """
    from qiskit_aer.noise import NoiseModel, coherent_unitary_error

    class Drifting(kind):
        def __init__(self, simulator: Any, options: Any = None) -> None:
            super().__init__(simulator, options)
            self._steady = simulator.options.noise_model or NoiseModel(simulator.operation_names)
            self._shares = rng.normal(0, spread, simulator.num_qubits)

        def run(self, pubs: Any, **options: Any) -> Any:
            news = rng.normal(0, spread * np.sqrt(1 - _MEMORY**2), len(self._shares))
            self._shares, noise = _MEMORY * self._shares + news, copy.deepcopy(self._steady)
            for qubit, share in enumerate(self._shares):
                for gate, angle in (("sx", np.pi / 2), ("x", np.pi)):
                    error = coherent_unitary_error(RXGate(share * angle).to_matrix())
                    noise.add_quantum_error(error, gate, [qubit], warnings=False)
            self.backend().set_options(noise_model=noise)
            return super().run(pubs, **options)

    return Drifting
