"""Selection of a device's qubits by their calibration data."""

from statistics import median
from typing import Any

from qiskit.transpiler import Target

# The number of partial paths that the beam search keeps.
_BEAM_WIDTH = 400
# A gate or a qubit with this error rate or more is out of order.
_BROKEN_ERROR = 0.5
# The error that is assumed where a device records some errors but not this one. It ranks the qubit
# behind all the others that work.
_UNKNOWN_ERROR = 0.49
# A qubit is good if its error is at most this rate, or at most this multiple of the median.
_GOOD_ERROR = 0.03
_GOOD_MULTIPLE = 2


def good_qubit_count(target: Target, *, apart: bool) -> int:
    """Count the qubits whose errors are low. With ``apart``, no two of them may be coupled."""
    errors = _qubit_errors(target)
    limit = max(_GOOD_ERROR, _GOOD_MULTIPLE * median(errors.values() or [0.0]))
    good = [qubit for qubit in sorted(errors, key=errors.__getitem__) if errors[qubit] <= limit]
    return len(_without_neighbours(good, _link_errors(target)) if apart else good)


def working_qubit_count(target: Target) -> int:
    """Count the qubits that are not out of order."""
    return len(_qubit_errors(target))


def lowest_error_qubits(target: Target, count: int, *, apart: bool) -> list[int]:
    """Choose the ``count`` qubits with the lowest readout and single-qubit gate errors.

    With ``apart``, no two of them are coupled.

    Raises:
        ValueError: If too few qubits work, or too few can be kept apart.
    """
    links = _link_errors(target)
    errors = _qubit_errors(target)
    if len(errors) < count:
        raise ValueError(
            f"Only {len(errors)} of this device's qubits work, and not {count}. Lower num_qubits."
        )
    by_error = sorted(errors, key=errors.__getitem__)
    # Taking the best qubits first can block too many. The fallback starts with those that have the
    # fewest neighbours.
    by_degree = sorted(by_error, key=lambda qubit: len(links[qubit]))
    most_found = 0
    for order in (by_error, by_degree):
        chosen = _without_neighbours(order, links) if apart else order
        if len(chosen) >= count:
            return chosen[:count]
        most_found = max(most_found, len(chosen))
    raise ValueError(
        f"Only {most_found} qubits that are not neighbours were found on this device, "
        f"and not {count}. Lower num_qubits, or drop avoid_neighbors."
    )


def lowest_error_line(target: Target, length: int, *, gates_per_link: int) -> list[int]:
    """Find a path of coupled qubits with a low total error, by beam search.

    Args:
        target: The device.
        length: The number of qubits in the path.
        gates_per_link: How many two-qubit gates the circuit applies to each pair of neighbours.

    Raises:
        ValueError: If the device has no such path.
    """
    links = _link_errors(target)
    errors = _qubit_errors(target)
    paths = sorted((error, [qubit]) for qubit, error in errors.items())
    for _ in range(length - 1):
        paths = sorted(
            (error + errors[qubit] + gates_per_link * link_error, [*path, qubit])
            for error, path in paths
            for qubit, link_error in links[path[-1]].items()
            if qubit in errors and qubit not in path and link_error < _BROKEN_ERROR
        )[:_BEAM_WIDTH]
    if not paths:
        raise ValueError(
            f"This device has no line of {length} working qubits. "
            "Choose a k that needs fewer, or give a pass_manager that may insert swaps."
        )
    return paths[0][1]


def _without_neighbours(order: list[int], links: list[dict[int, float]]) -> list[int]:
    """Take qubits in the given order, and skip each that is coupled to one already taken."""
    chosen: list[int] = []
    for qubit in order:
        if not links[qubit].keys() & chosen:
            chosen.append(qubit)
    return chosen


def _qubit_errors(target: Target) -> dict[int, float]:
    """Return the error of each working qubit. Runtime gives a dead qubit no instructions."""
    rotations = [name for name in ("sx", "r", "u", "u3", "ry", "rx") if name in target][:1]
    errors = dict.fromkeys(range(target.num_qubits), 0.0)
    for name in ["measure", *rotations]:
        if name not in target or None in target[name]:  # The instruction has no errors.
            continue
        instruction_errors = _instruction_errors(target[name])
        errors = {
            qubit: error + instruction_errors[qubit,]
            for qubit, error in errors.items()
            if instruction_errors.get((qubit,), 1) < _BROKEN_ERROR
        }
    return errors


def _link_errors(target: Target) -> list[dict[int, float]]:
    """Map each qubit's neighbours to the error of the best gate between the two."""
    links: list[dict[int, float]] = [{} for _ in range(target.num_qubits)]
    for name in target:
        for qubits, error in _instruction_errors(target[name]).items():
            if qubits is not None and len(qubits) == 2:
                for qubit, neighbour in (qubits, qubits[::-1]):
                    links[qubit][neighbour] = min(links[qubit].get(neighbour, 1.0), error)
    return links


def _instruction_errors(instruction: Any) -> dict[Any, float]:
    """Return an instruction's error on each tuple of qubits that supports it."""
    recorded = {
        qubits: getattr(properties, "error", None) for qubits, properties in instruction.items()
    }
    unknown = _UNKNOWN_ERROR if any(recorded.values()) else 0.0
    return {qubits: unknown if error is None else error for qubits, error in recorded.items()}
