"""Choosing a device's qubits from its calibration data."""

from typing import Any

from qiskit.transpiler import Target

_BEAM = 400
# A gate or a qubit that is this bad is out of order.
_BROKEN = 0.5


def quietest_qubits(target: Target, count: int, *, apart: bool) -> list[int]:
    """The qubits with the least readout error, and if ``apart``, no two of them coupled.

    Raises:
        ValueError: If that many cannot be kept apart.
    """
    links = _link_errors(target)
    by_error = sorted(range(target.num_qubits), key=lambda qubit: _qubit_error(target, qubit))
    # Taking the quietest first can block too many, so fall back on packing them tightly.
    by_degree = sorted(by_error, key=lambda qubit: len(links[qubit]))
    most = 0
    for order in (by_error, by_degree):
        chosen: list[int] = []
        for qubit in order:
            if not (apart and links[qubit].keys() & chosen):
                chosen.append(qubit)
        if len(chosen) >= count:
            return chosen[:count]
        most = max(most, len(chosen))
    raise ValueError(
        f"Only {most} qubits that are not neighbours were found on this device, and not {count}. "
        "Lower num_qubits, or drop avoid_neighbors."
    )


def quietest_line(target: Target, length: int, *, gates_per_link: int) -> list[int]:
    """A path of coupled qubits with a low total error, by beam search.

    Raises:
        ValueError: If the device has no such path.
    """
    links = _link_errors(target)
    errors = [_qubit_error(target, qubit) for qubit in range(target.num_qubits)]
    paths = sorted((error, [qubit]) for qubit, error in enumerate(errors))
    for _ in range(length - 1):
        paths = sorted(
            (error + errors[qubit] + gates_per_link * link_error, [*path, qubit])
            for error, path in paths
            for qubit, link_error in links[path[-1]].items()
            if qubit not in path and link_error < _BROKEN
        )[:_BEAM]
    if not paths:
        raise ValueError(
            f"This device has no line of {length} working qubits. "
            "Choose a k that needs fewer, or give a pass_manager that may insert swaps."
        )
    return paths[0][1]


def _qubit_error(target: Target, qubit: int) -> float:
    gates = (name for name in ("measure", "sx") if name in target)
    return sum(_error(target[name].get((qubit,))) for name in gates)


def _link_errors(target: Target) -> list[dict[int, float]]:
    """For each qubit, its neighbours and the error of the best gate to each."""
    links: list[dict[int, float]] = [{} for _ in range(target.num_qubits)]
    for name in target:
        for qubits, properties in target[name].items():
            if qubits is not None and len(qubits) == 2:
                for one, other in (qubits, qubits[::-1]):
                    links[one][other] = min(links[one].get(other, 1.0), _error(properties))
    return links


def _error(properties: Any) -> float:
    return getattr(properties, "error", None) or 0.0
