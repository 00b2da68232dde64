"""Primitives that watch, fail or lie."""

import numpy as np
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import JobError
from qiskit.quantum_info import Pauli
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


class ExactSampler(BaseSamplerV2):
    """Shots from the exact state of our own circuits, for all rows at once, which is fast.

    The jobs for which ``flips_coins`` is true, counted from 1, give random bits instead.
    """

    def __init__(self, flips_coins=lambda job: False, *, readout_error=0.0, seed=0):
        self.readout_error = readout_error
        self.flips_coins, self.rng, self.rows = flips_coins, np.random.default_rng(seed), []

    def run(self, pubs, *, shots=None):
        self.rows.append(pubs[0][1])
        is_random, results = self.flips_coins(len(self.rows)), []
        for circuit, rows in pubs:
            if is_random or not circuit.num_nonlocal_gates():
                chances = np.full((len(rows), circuit.num_qubits), 0.5)
                if not is_random:
                    chances = np.abs(_qubit_states(circuit, rows)[..., 1]) ** 2
                bits = self.rng.random((len(rows), shots, circuit.num_qubits)) < chances[:, None]
            else:
                cumulative = np.cumsum(np.abs(_states(circuit, rows)) ** 2, axis=1)
                drawn = [np.searchsorted(each, self.rng.random(shots)) for each in cumulative]
                bits = np.array(drawn)[..., None] >> np.arange(circuit.num_qubits) & 1 > 0
            if self.readout_error:
                bits ^= self.rng.random(bits.shape) < self.readout_error
            data = DataBin(meas=BitArray.from_bool_array(bits, order="little"), shape=(len(rows),))
            results.append(SamplerPubResult(data))
        return FinishedJob(PrimitiveResult(results))


def _gates(circuit, rows):
    """Each gate's qubits, and its matrix for each row."""
    columns = dict(zip(circuit.parameters, rows.T, strict=True))
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.name in ("rx", "ry"):
            half = columns[step.params[0]][:, None, None] / 2
            axis = Pauli(step.name[1].upper()).to_matrix()
            yield qubits, np.cos(half) * np.eye(2) - 1j * np.sin(half) * axis
        elif step.name not in ("measure", "barrier"):
            yield qubits, step.operation.to_matrix()[None]


def _qubit_states(circuit, rows):
    states = np.tile([1 + 0j, 0], (len(rows), circuit.num_qubits, 1))
    for (qubit,), matrix in _gates(circuit, rows):
        states[:, qubit] = (matrix @ states[:, qubit, :, None])[..., 0]
    return states


def _states(circuit, rows):
    basis = np.arange(2**circuit.num_qubits)
    states = np.tile((basis == 0) + 0j, (len(rows), 1))
    for qubits, matrix in _gates(circuit, rows):
        if len(qubits) == 2:  # A CNOT.
            states = states[:, basis ^ (basis >> qubits[0] & 1) << qubits[1]]
        else:
            pairs = states.reshape(len(rows), -1, 2, 2 ** qubits[0])
            weights = matrix[:, None, :, :, None]
            mixed = weights[:, :, :, 0] * pairs[:, :, :1] + weights[:, :, :, 1] * pairs[:, :, 1:]
            states = mixed.reshape(len(rows), -1)
    return states


def used_qubits(circuit, name):
    steps = (step for step in circuit.data if step.name == name)
    return [tuple(circuit.find_bit(qubit).index for qubit in step.qubits) for step in steps]
