"""The private parts of other libraries that the package relies on. The guide lists them."""

from importlib import import_module

import numba
import numpy as np
import pytest
from numba.core.caching import FunctionCache
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from qiskit_ibm_runtime import Batch, Session
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qiskit_wflo._classes import is_a


def test_numba_can_compile_without_reference_counting():
    def allocate():
        return np.zeros(3)

    assert len(numba.njit(allocate)()) == 3
    with pytest.raises(numba.TypingError):
        numba.njit(_nrt=False)(allocate)()


def test_a_numba_dispatcher_asks_its_cache_before_it_compiles():
    asked = []

    def double(x):
        return 2 * x

    class RecordingCache(FunctionCache):
        def load_overload(self, sig, target_context):
            asked.append(sig)

        def save_overload(self, sig, data):
            pass

    dispatcher = numba.njit(double)
    dispatcher._cache = RecordingCache(double)
    assert dispatcher(21) == 42
    assert len(asked) == 1
    assert callable(dispatcher._cache.flush)


@pytest.mark.parametrize("primitive_type", [SamplerV2, EstimatorV2])
def test_aers_primitives_keep_their_backend(primitive_type):
    backend = AerSimulator()
    assert primitive_type.from_backend(backend)._backend is backend


@pytest.mark.parametrize("sampler_type", [SamplerV2, StatevectorSampler])
def test_a_samplers_seed_can_be_replaced(sampler_type):
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.measure_all()

    def sample(sampler):
        return sampler.run([circuit], shots=100).result()[0].data.meas.get_bitstrings()

    reseeded = sampler_type(seed=1)
    reseeded._seed = 2
    assert sample(reseeded) == sample(sampler_type(seed=2))
    assert sample(reseeded) != sample(sampler_type(seed=1))


def test_the_reference_estimator_keeps_its_seed():
    assert StatevectorEstimator(seed=5)._seed == 5


@pytest.mark.parametrize("mode_type", [Session, Batch])
def test_a_runtime_session_knows_that_it_is_closed(mode_type):
    session = mode_type(FakeManilaV2())
    assert session._active is True
    session.close()
    assert session._active is False


def test_runtime_marks_an_option_that_is_not_set():
    assert is_a(import_module("qiskit_ibm_runtime.options.utils").Unset, "UnsetType")


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("qiskit_ibm_runtime", "IBMBackend Session Batch RuntimeJobV2 Executor NoiseLearner"),
        (
            "qiskit_ibm_runtime.exceptions",
            "RuntimeJobNotFound RuntimeJobFailureError RuntimeJobMaxTimeoutError "
            "RuntimeInvalidStateError RuntimeProgramNotFound IBMNotAuthorizedError",
        ),
        ("qiskit_ibm_runtime.api.exceptions", "RequestsApiError"),
        ("qiskit_aer.backends.aerbackend", "AerBackend"),
        ("qiskit.passmanager", "BasePassManager"),
        ("qiskit_optimization.converters", "QuadraticProgramConverter"),
        ("qiskit_addon_opt_mapper", "OptimizationProblem"),
        ("qiskit_addon_opt_mapper.converters", "OptimizationProblemConverter"),
        ("distributed", "KilledWorker"),
        ("py_wake.superposition_models", "SquaredSum MaxSum"),
        ("py_wake.deficit_models", "TurboGaussianDeficit TurboNOJDeficit"),
    ],
)
def test_the_classes_that_are_recognized_by_name_keep_their_names(module, names):
    for name in names.split():
        assert getattr(import_module(module), name).__name__ == name
