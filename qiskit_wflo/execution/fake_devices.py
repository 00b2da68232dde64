"""Runtime's fake devices by name, and simulators that have their noise but are far faster."""

import re
from functools import cache
from typing import Any

from qiskit.providers import BackendV2

NOISE_LEVELS = ("none", "readout", "full")


@cache
def fake_device(name: str) -> Any:
    """Return the shared instance of the fake device with this name, such as ``"fake_fez"``.

    Raises:
        ValueError: If Runtime has no fake device of that name.
    """
    if name not in _fake_device_classes():
        raise ValueError(
            f"Unknown fake backend {name!r}. Try fake_fez, fake_brisbane or fake_miami."
        )
    return _fake_device_classes()[name]()


def source_fake_device(backend: BackendV2) -> Any:
    """Return the fake device that an Aer simulator imitates, or ``None`` if there is none.

    Aer drops the ``rep_delay`` of the device that it was made from, which the fake device has.
    """
    match = re.fullmatch(r"aer_simulator_from\((?:fake|ibm)_(\w+)\)", backend.name or "")
    if match is None:
        return None
    name = f"fake_{match[1]}"
    return fake_device(name) if name in _fake_device_classes() else None


def noisy_simulator(device: BackendV2, noise: str, method: str) -> Any:
    """Build an Aer simulator with a device's qubits, gates and error rates.

    Args:
        device: The device to imitate.
        noise: Which errors to simulate: ``"none"``, ``"readout"`` or ``"full"``.
        method: Aer's simulation method.
    """
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel

    model = None
    is_full = noise == "full"
    if noise != "none":
        model = NoiseModel.from_backend(device, gate_error=is_full, thermal_relaxation=is_full)
    return AerSimulator.from_backend(device, noise_model=model, method=method)


@cache
def _fake_device_classes() -> dict[Any, Any]:
    from qiskit_ibm_runtime import fake_provider

    return {getattr(kind, "backend_name", None): kind for kind in vars(fake_provider).values()}
