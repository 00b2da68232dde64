"""Primitives that watch, fail or lie."""

import numpy as np
from qiskit.primitives import BitArray
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import JobError
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import SamplerV2


class FinishedJob:
    def __init__(self, outcome):
        self.outcome = outcome

    def result(self):
        if isinstance(self.outcome, BaseException):
            raise self.outcome
        return self.outcome


class WatchedSampler(SamplerV2):
    """Keeps each job's pubs and result. The calls for which ``fails`` is true raise ``error``."""

    def __init__(self, fails=lambda call: False, error=None, **options):
        super().__init__(**options)
        self.fails, self.error = fails, error or JobError("the device dropped out")
        self.calls, self.jobs, self.results = 0, [], []

    def run(self, pubs, *, shots=None):
        self.calls += 1
        if self.fails(self.calls):
            return FinishedJob(self.error)
        self.jobs.append([SamplerPub.coerce(pub, shots) for pub in pubs])
        self.results.append(super().run(self.jobs[-1]).result())
        return FinishedJob(self.results[-1])


class RandomSampler(SamplerV2):
    """Returns random bits, whatever the circuit."""

    def __init__(self):
        super().__init__(default_shots=64)
        self.rng = np.random.default_rng(0)

    def run(self, pubs, *, shots=None):
        result = super().run(pubs, shots=shots).result()
        for bits in (pub.data.meas for pub in result):
            coins = self.rng.random((*bits.shape, bits.num_shots, bits.num_bits)) < 0.5
            bits.array[...] = BitArray.from_bool_array(coins).array
        return FinishedJob(result)


def noisy_simulator(device, *, full=False, method="automatic"):
    """A fake device's qubits and error rates, on a simulator that is far faster than it."""
    noise = NoiseModel.from_backend(device, gate_error=full, thermal_relaxation=full)
    return AerSimulator.from_backend(device, noise_model=noise, method=method)
