"""Runtime's fake devices by name, and simulators that have their noise but are far faster."""

import re
from functools import cache
from typing import Any

from qiskit.providers import BackendV2

NOISES = ("none", "readout", "full")


@cache
def fake_device(name: str) -> Any:
    """The one instance of that device.

    Raises:
        ValueError: If Runtime has none of that name.
    """
    if name not in _kinds():
        raise ValueError(
            f"Unknown fake backend {name!r}. Try fake_fez, fake_brisbane or fake_miami."
        )
    return _kinds()[name]()


def imitated_device(backend: BackendV2) -> Any:
    """The fake twin of the device that Aer was made from, whose ``rep_delay`` Aer drops."""
    found = re.fullmatch(r"aer_simulator_from\((?:fake|ibm)_(\w+)\)", backend.name or "")
    return fake_device(name) if found and (name := f"fake_{found[1]}") in _kinds() else None


def noisy_simulator(device: BackendV2, noise: str, method: str) -> Any:
    """Aer with a device's qubits and gates, and one of ``NOISES`` at its error rates."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel

    model, full = None, noise == "full"
    if noise != "none":
        model = NoiseModel.from_backend(device, gate_error=full, thermal_relaxation=full)
    return AerSimulator.from_backend(device, noise_model=model, method=method)


@cache
def _kinds() -> dict[Any, Any]:
    from qiskit_ibm_runtime import fake_provider

    return {getattr(kind, "backend_name", None): kind for kind in vars(fake_provider).values()}
