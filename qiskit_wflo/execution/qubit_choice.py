"""Choosing a device's qubits from its calibration data."""

from statistics import median
from typing import Any

from qiskit.transpiler import Target

_BEAM = 400
# A gate or a qubit that is this bad is out of order.
_BROKEN = 0.5
# A qubit with no error on record ranks behind all that work, on a device that records any.
_UNKNOWN = 0.49
# A qubit is good if its error is under either of these: a share, or a multiple of the median.
_GOOD_ERROR, _GOOD_MULTIPLE = 0.03, 2


def good_qubit_count(target: Target, *, apart: bool) -> int:
    """How many qubits are worth using at once."""
    errors = _qubit_errors(target)
    limit = max(_GOOD_ERROR, _GOOD_MULTIPLE * median(errors.values() or [0.0]))
    good = [qubit for qubit in sorted(errors, key=errors.__getitem__) if errors[qubit] <= limit]
    return len(_spread(good, _link_errors(target)) if apart else good)


def working_qubit_count(target: Target) -> int:
    """How many qubits are not out of order."""
    return len(_qubit_errors(target))


def quietest_qubits(target: Target, count: int, *, apart: bool) -> list[int]:
    """The qubits with the least readout error, and if ``apart``, no two of them coupled.

    Raises:
        ValueError: If that many do not work, or cannot be kept apart.
    """
    links, errors = _link_errors(target), _qubit_errors(target)
    if len(errors) < count:
        raise ValueError(
            f"Only {len(errors)} of this device's qubits work, and not {count}. Lower num_qubits."
        )
    by_error = sorted(errors, key=errors.__getitem__)
    # Taking the quietest first can block too many, so fall back on packing them tightly.
    by_degree = sorted(by_error, key=lambda qubit: len(links[qubit]))
    most = 0
    for order in (by_error, by_degree):
        chosen = _spread(order, links) if apart else order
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
    links, errors = _link_errors(target), _qubit_errors(target)
    paths = sorted((error, [qubit]) for qubit, error in errors.items())
    for _ in range(length - 1):
        paths = sorted(
            (error + errors[qubit] + gates_per_link * link_error, [*path, qubit])
            for error, path in paths
            for qubit, link_error in links[path[-1]].items()
            if qubit in errors and qubit not in path and link_error < _BROKEN
        )[:_BEAM]
    if not paths:
        raise ValueError(
            f"This device has no line of {length} working qubits. "
            "Choose a k that needs fewer, or give a pass_manager that may insert swaps."
        )
    return paths[0][1]


def _spread(order: list[int], links: list[dict[int, float]]) -> list[int]:
    chosen: list[int] = []
    for qubit in order:
        if not links[qubit].keys() & chosen:
            chosen.append(qubit)
    return chosen


def _qubit_errors(target: Target) -> dict[int, float]:
    """The error of each working qubit. Runtime leaves a dead one without its instructions."""
    rotations = [name for name in ("sx", "r", "u", "u3", "ry", "rx") if name in target][:1]
    errors = dict.fromkeys(range(target.num_qubits), 0.0)
    for name in ["measure", *rotations]:
        if name not in target or None in target[name]:  # It is ideal, and on every qubit.
            continue
        known = _errors(target[name])
        errors = {
            qubit: error + known[qubit,]
            for qubit, error in errors.items()
            if known.get((qubit,), 1) < _BROKEN
        }
    return errors


def _link_errors(target: Target) -> list[dict[int, float]]:
    """For each qubit, its neighbours and the error of the best gate to each."""
    links: list[dict[int, float]] = [{} for _ in range(target.num_qubits)]
    for name in target:
        for qubits, error in _errors(target[name]).items():
            if qubits is not None and len(qubits) == 2:
                for one, other in (qubits, qubits[::-1]):
                    links[one][other] = min(links[one].get(other, 1.0), error)
    return links


def _errors(instruction: Any) -> dict[Any, float]:
    """An instruction's error on each set of qubits that has it."""
    recorded = {qubits: getattr(each, "error", None) for qubits, each in instruction.items()}
    unknown = _UNKNOWN if any(recorded.values()) else 0.0
    return {qubits: unknown if error is None else error for qubits, error in recorded.items()}
