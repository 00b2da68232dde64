"""Array types, and the checks that every public entry point applies to numbers."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def finite_array(values: ArrayLike, name: str, *, ndim: int = 1) -> Floats:
    """Return a read-only float copy of ``values``, or raise a ``ValueError`` that names them."""
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers: {error}") from None
    if array.ndim != ndim:
        raise ValueError(f"{name} must have {ndim} dimension(s), but the shape is {array.shape}.")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0]
        raise ValueError(
            f"{name} must be finite, not NaN or infinite: entry {index[0]} is {array[*index]}."
        )
    array.flags.writeable = False
    return array


def non_negative_array(values: ArrayLike, name: str) -> Floats:
    """Return a read-only float vector, or raise a ``ValueError`` if an entry is negative."""
    array = finite_array(values, name)
    if (array < 0).any():
        index = int(np.argmax(array < 0))
        raise ValueError(f"{name} must not be negative: entry {index} is {array[index]:g}.")
    return array


def points_array(values: ArrayLike, name: str) -> Floats:
    """Return a read-only float array with rows of x and y, or raise a ``ValueError``."""
    array = finite_array(values, name, ndim=2)
    if array.shape[1] != 2:
        raise ValueError(f"{name} must be rows of x and y, but the shape is {array.shape}.")
    return array


def check_integer(value: object, name: str, *, minimum: int = 1, optional: bool = False) -> None:
    """Raise a ``ValueError`` unless ``value`` is a whole number of at least ``minimum``."""
    if value is None and optional:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")


def check_positive(value: object, name: str, *, or_zero: bool = False) -> None:
    """Raise a ``ValueError`` unless ``value`` is finite and positive, or an allowed zero."""
    number = float(value) if isinstance(value, Real) else math.nan
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        kind = "zero or a positive number" if or_zero else "a positive number"
        raise ValueError(f"{name} must be {kind}, not {value!r}.")
