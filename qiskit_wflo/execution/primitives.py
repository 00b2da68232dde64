"""Access to what V2 primitives keep in different places: their backend, width, shots and seed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator, StatevectorSampler
from qiskit.providers import BackendV2

from .._classes import is_a
from .._threads import lock_for

# The defaults of Qiskit's and Aer's primitives.
_DEFAULT_SHOTS = 1024
_DEFAULT_PRECISION = 1 / 64
# The default of Runtime's primitives.
_RUNTIME_DEFAULT_SHOTS = 4096
# Beyond these widths, one circuit takes minutes or more memory than most machines have. The first
# is for Qiskit's reference primitives.
_WIDEST_REFERENCE_CIRCUIT = 22
_WIDEST_STATEVECTOR = 28


def backend_of(primitive: Any) -> BackendV2 | None:
    """Return the backend that a primitive runs on, or ``None`` if it does not report one."""
    backend = getattr(primitive, "backend", None)
    if callable(backend):  # It is a method in Runtime, and a property in Qiskit.
        backend = backend()
    if backend is None:
        backend = getattr(primitive, "_backend", None)  # Aer has no public name for it.
    return backend if isinstance(backend, BackendV2) else None


def get_option(primitive: Any, path: str, default: Any = None) -> Any:
    """Return an option such as ``"twirling.enable_gates"``, or ``default`` if unset or auto."""
    value = getattr(primitive, "options", None)
    for name in path.split("."):
        value = value.get(name) if isinstance(value, dict) else getattr(value, name, None)
    is_unset = (
        value is None or is_a(value, "UnsetType") or (isinstance(value, str) and value == "auto")
    )
    return default if is_unset else value


def is_runtime_primitive(primitive: Any) -> bool:
    """Tell whether this is one of IBM Runtime's primitives, current or deprecated."""
    return hasattr(getattr(primitive, "options", None), "twirling")


def device_of(primitive: Any) -> BackendV2 | None:
    """Return the primitive's backend if it is a device or imitates one, or else ``None``."""
    backend = backend_of(primitive)
    return None if backend is None or backend.coupling_map is None else backend


def device_name(primitive: Any) -> str | None:
    """Describe where a primitive's results come from, or return ``None`` if that is unknown."""
    if isinstance(primitive, StatevectorSampler | StatevectorEstimator):
        return "a simulator without noise"
    backend = backend_of(primitive)
    if backend is None:
        return None
    noise = getattr(backend.options, "noise_model", None)
    if backend.coupling_map is None and noise is None and _is_simulator(backend):
        return "a simulator without noise"
    # A fake backend builds its noise model when it first runs, so only Aer's is described.
    if noise is None or not backend.name.startswith("aer"):
        return backend.name
    return f"{backend.name} with noise on {', '.join(noise.noise_instructions)}"


def width_limit(primitive: Any) -> tuple[float, str]:
    """Return the most qubits that a primitive can run, and advice on how to get more."""
    mps_advice = "use Aer with the method 'matrix_product_state'"
    if isinstance(primitive, StatevectorSampler | StatevectorEstimator):
        return _WIDEST_REFERENCE_CIRCUIT, mps_advice
    backend = backend_of(primitive)
    if backend is None:
        return math.inf, ""
    device_limit = backend.num_qubits if backend.coupling_map is not None else math.inf
    run_options = getattr(getattr(primitive, "options", None), "run_options", None) or {}
    method = run_options.get("method", getattr(backend.options, "method", "automatic"))
    simulator_limit = math.inf
    if _is_simulator(backend) and method not in ("matrix_product_state", "tensor_network"):
        simulator_limit = _WIDEST_STATEVECTOR // (2 if method == "density_matrix" else 1)
    if device_limit <= simulator_limit:
        return device_limit, "use a larger device"
    return simulator_limit, mps_advice


def default_shots(sampler: Any) -> int:
    """Return the shots that a Sampler takes if a job does not specify them."""
    options = getattr(sampler, "options", None)
    for shots in (getattr(holder, "default_shots", None) for holder in (sampler, options)):
        if isinstance(shots, int):
            return shots
    return _RUNTIME_DEFAULT_SHOTS if is_runtime_primitive(sampler) else _DEFAULT_SHOTS


def is_exact(estimator: Any) -> bool:
    """Tell whether an Estimator that has no precision set is known to compute exact values."""
    kinds = type(estimator).__mro__
    return isinstance(estimator, StatevectorEstimator) or any(
        kind.__module__.startswith("qiskit_aer") for kind in kinds
    )


def estimator_shots(estimator: Any) -> int:
    """Return the shots that an Estimator's own precision stands for, or 0 if it has none."""
    options = getattr(estimator, "options", None)
    shots = getattr(options, "default_shots", None)
    if isinstance(shots, int):
        return shots
    for holder in (estimator, options):
        precision = getattr(holder, "default_precision", None)
        if isinstance(precision, float) and precision > 0:
            return math.ceil(1 / precision**2)
    return _RUNTIME_DEFAULT_SHOTS if is_runtime_primitive(estimator) else 0


def has_default_shots(primitive: Any) -> bool:
    """Tell whether a primitive takes shots, and the user has left their number at its default."""
    options = getattr(primitive, "options", None)
    # Runtime's options record which of them the user has set.
    set_by_user = getattr(options, "model_fields_set", None)
    if set_by_user is not None:
        return not set_by_user & {"default_shots", "default_precision"}
    names = ("default_shots", "default_precision")
    values = [getattr(holder, name, None) for holder in (primitive, options) for name in names]
    numbers = {value for value in values if isinstance(value, int | float)}
    if not numbers:
        return is_runtime_primitive(primitive) or not isinstance(primitive, BaseEstimatorV2)
    return numbers <= {_DEFAULT_SHOTS, _DEFAULT_PRECISION}


def runs_wide_circuits_quickly(primitive: Any) -> bool:
    """Tell whether this is a device, or a simulation of one whose time grows slowly with width."""
    backend = device_of(primitive)
    if backend is None:
        return False
    if not _is_simulator(backend):
        return True
    noise = getattr(backend.options, "noise_model", None)
    noisy_gates = set(getattr(noise, "noise_instructions", ())) - {"measure"}
    return width_limit(primitive)[0] == backend.num_qubits > _WIDEST_STATEVECTOR and not noisy_gates


@contextmanager
def temporarily_set(holder: Any, name: str, value: Any) -> Iterator[None]:
    """Set an attribute or a dictionary's entry, and restore the old value afterwards."""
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
def temporary_seed(primitive: Any, seed: int) -> Iterator[None]:
    """Seed a simulating primitive for one job, and keep other threads from using it meanwhile.

    A fixed seed would give every job the same shots, and no seed would make a solve unrepeatable.
    """
    holder, key = _seed_setting(primitive)
    # With an integer, the reference primitives repeat their shots for each parameter set.
    is_reference = isinstance(primitive, StatevectorSampler | StatevectorEstimator)
    value = np.random.default_rng(seed) if is_reference else seed
    if holder is None:
        yield
        return
    with lock_for(primitive), lock_for(holder), temporarily_set(holder, key, value):
        yield


def _seed_setting(primitive: Any) -> tuple[Any, str]:
    """Return the object or dictionary that holds a primitive's seed, and the seed's name there."""
    options = getattr(primitive, "options", None)
    backend = backend_of(primitive)
    if backend is not None and not _is_simulator(backend):
        return None, ""
    if hasattr(primitive, "_seed"):  # The reference primitives and Aer's Sampler have no setter.
        return primitive, "_seed"
    if hasattr(options, "seed_simulator"):
        return options, "seed_simulator"
    simulator = getattr(options, "simulator", None)
    if simulator is not None:
        return backend and simulator, "seed_simulator"
    run_options = getattr(options, "run_options", None)
    if isinstance(run_options, dict):
        return run_options, "seed_simulator"
    return None, ""


def _is_simulator(backend: BackendV2) -> bool:
    simulator_modules = ("qiskit_aer", "qiskit_ibm_runtime.fake_provider", "qiskit.providers")
    kinds = [kind for kind in type(backend).__mro__ if kind not in BackendV2.__mro__]
    return any(kind.__module__.startswith(simulator_modules) for kind in kinds)
