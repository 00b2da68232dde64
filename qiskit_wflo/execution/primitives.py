"""What differs between the makes of V2 primitive: their backend, width, shots and seed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator, StatevectorSampler
from qiskit.providers import BackendV2

from .._classes import is_a
from .._threads import turn_at

# What Qiskit's and Aer's primitives are set to when they are made.
_FACTORY_SHOTS, _FACTORY_PRECISION = 1024, 1 / 64
_RUNTIMES_SHOTS = 4096
# Beyond these widths one circuit takes minutes, or more memory than most machines have.
_WIDEST_REFERENCE_CIRCUIT = 22
_WIDEST_STATEVECTOR = 28


def backend_of(primitive: Any) -> BackendV2 | None:
    """The backend that a primitive runs on, if it tells."""
    backend = getattr(primitive, "backend", None)
    if callable(backend):  # A method in Runtime, and a property in Qiskit.
        backend = backend()
    if backend is None:
        backend = getattr(primitive, "_backend", None)  # Aer has no public name for it.
    return backend if isinstance(backend, BackendV2) else None


def setting(primitive: Any, path: str, default: Any = None) -> Any:
    """An option such as ``"twirling.enable_gates"``, unless it is missing or left automatic."""
    found = getattr(primitive, "options", None)
    for name in path.split("."):
        found = found.get(name) if isinstance(found, dict) else getattr(found, name, None)
    is_open = (
        found is None or is_a(found, "UnsetType") or (isinstance(found, str) and found == "auto")
    )
    return default if is_open else found


def is_runtimes(primitive: Any) -> bool:
    """Whether this is one of IBM Runtime's primitives, current or deprecated."""
    return hasattr(getattr(primitive, "options", None), "twirling")


def device_of(primitive: Any) -> BackendV2 | None:
    """The backend, if it is a device or stands for one."""
    backend = backend_of(primitive)
    return None if backend is None or backend.coupling_map is None else backend


def device_name(primitive: Any) -> str | None:
    """What tells one source of results from another, or ``None`` if the primitive does not say."""
    if isinstance(primitive, StatevectorSampler | StatevectorEstimator):
        return "a simulator without noise"
    if (backend := backend_of(primitive)) is None:
        return None
    noise = getattr(backend.options, "noise_model", None)
    if backend.coupling_map is None and noise is None and _is_simulator(backend):
        return "a simulator without noise"
    # A fake backend makes its noise model when it first runs, so only Aer's can be told.
    if noise is None or not backend.name.startswith("aer"):
        return backend.name
    return f"{backend.name} with noise on {', '.join(noise.noise_instructions)}"


def width_limit(primitive: Any) -> tuple[float, str]:
    """The most qubits that a primitive can run, and how to get more."""
    to_mps = "use Aer with the method 'matrix_product_state'"
    if isinstance(primitive, StatevectorSampler | StatevectorEstimator):
        return _WIDEST_REFERENCE_CIRCUIT, to_mps
    backend = backend_of(primitive)
    if backend is None:
        return math.inf, ""
    device = backend.num_qubits if backend.coupling_map is not None else math.inf
    run_options = getattr(getattr(primitive, "options", None), "run_options", None) or {}
    method = run_options.get("method", getattr(backend.options, "method", "automatic"))
    simulated = math.inf
    if _is_simulator(backend) and method not in ("matrix_product_state", "tensor_network"):
        simulated = _WIDEST_STATEVECTOR // (2 if method == "density_matrix" else 1)
    return (device, "use a larger device") if device <= simulated else (simulated, to_mps)


def default_shots(sampler: Any) -> int:
    """The shots that a Sampler is set to take."""
    options = getattr(sampler, "options", None)
    for shots in (getattr(holder, "default_shots", None) for holder in (sampler, options)):
        if isinstance(shots, int):
            return shots
    return _RUNTIMES_SHOTS if is_runtimes(sampler) else _FACTORY_SHOTS


def is_exact(estimator: Any) -> bool:
    """Whether an Estimator that names no precision is known to take no shots."""
    kinds = type(estimator).__mro__
    return isinstance(estimator, StatevectorEstimator) or any(
        kind.__module__.startswith("qiskit_aer") for kind in kinds
    )


def estimator_shots(estimator: Any) -> int:
    """The shots that an Estimator's own precision stands for: 0 if it names none."""
    options = getattr(estimator, "options", None)
    if isinstance(shots := getattr(options, "default_shots", None), int):
        return shots
    for holder in (estimator, options):
        precision = getattr(holder, "default_precision", None)
        if isinstance(precision, float) and precision > 0:
            return math.ceil(1 / precision**2)
    return _RUNTIMES_SHOTS * is_runtimes(estimator)


def has_factory_shots(primitive: Any) -> bool:
    """Whether a primitive takes shots, and the user has not said how many."""
    options = getattr(primitive, "options", None)
    if (given := getattr(options, "model_fields_set", None)) is not None:  # Runtime tells.
        return not given & {"default_shots", "default_precision"}
    names = ("default_shots", "default_precision")
    found = [getattr(holder, name, None) for holder in (primitive, options) for name in names]
    numbers = {value for value in found if isinstance(value, int | float)}
    if not numbers:
        return is_runtimes(primitive) or not isinstance(primitive, BaseEstimatorV2)
    return numbers <= {_FACTORY_SHOTS, _FACTORY_PRECISION}


def runs_wide_circuits_quickly(primitive: Any) -> bool:
    """Whether this is a device, or a simulation of one whose time grows slowly with its width."""
    if (backend := device_of(primitive)) is None:
        return False
    if not _is_simulator(backend):
        return True
    noise = getattr(backend.options, "noise_model", None)
    noisy_gates = set(getattr(noise, "noise_instructions", ())) - {"measure"}
    return width_limit(primitive)[0] == backend.num_qubits > _WIDEST_STATEVECTOR and not noisy_gates


@contextmanager
def changed(holder: Any, name: str, value: Any) -> Iterator[None]:
    """Set an attribute or a dictionary's entry, and then put the user's own back."""
    if isinstance(holder, dict):
        before = dict(holder)
        holder[name] = value
        try:
            yield
        finally:
            holder.clear()
            holder.update(before)
    else:
        previous = getattr(holder, name)
        setattr(holder, name, value)
        try:
            yield
        finally:
            setattr(holder, name, previous)


@contextmanager
def seeded(primitive: Any, seed: int) -> Iterator[None]:
    """Seed a simulating primitive for one job, while other threads wait.

    A fixed seed would give every job the same shots, and no seed a different run each time.
    """
    holder, key = _seed_setting(primitive)
    # With an integer, the reference primitives repeat their shots for each parameter set.
    reference = isinstance(primitive, StatevectorSampler | StatevectorEstimator)
    value = np.random.default_rng(seed) if reference else seed
    if holder is None:
        yield
        return
    with turn_at(primitive), turn_at(holder), changed(holder, key, value):
        yield


def _seed_setting(primitive: Any) -> tuple[Any, str]:
    """The object or dictionary that holds a primitive's seed, and its name there."""
    options, backend = getattr(primitive, "options", None), backend_of(primitive)
    if backend is not None and not _is_simulator(backend):
        return None, ""
    if hasattr(primitive, "_seed"):  # The reference primitives and Aer's Sampler have no setter.
        return primitive, "_seed"
    if hasattr(options, "seed_simulator"):
        return options, "seed_simulator"
    if (simulator := getattr(options, "simulator", None)) is not None:
        return backend and simulator, "seed_simulator"
    if isinstance(run_options := getattr(options, "run_options", None), dict):
        return run_options, "seed_simulator"
    return None, ""


def _is_simulator(backend: BackendV2) -> bool:
    local = ("qiskit_aer", "qiskit_ibm_runtime.fake_provider", "qiskit.providers")
    kinds = [kind for kind in type(backend).__mro__ if kind not in BackendV2.__mro__]
    return any(kind.__module__.startswith(local) for kind in kinds)
