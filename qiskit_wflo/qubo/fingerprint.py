"""Fingerprints by which a checkpoint recognises the problem that it was written for."""

import hashlib
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Floats
from .binary_model import BinaryModel

# Entries above this share of an array's largest are compared by ratio, and the rest by difference.
_SMALL_ENTRY = 1e-4
# Multiples of this number spread evenly round a circle, so no two entries get the same phase.
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def model_digest(model: BinaryModel) -> str:
    """Hash a model's numbers in single precision, however its couplings are stored."""
    digest = hashlib.sha256()
    for vector in (model.linear, model.constraints.lower, model.constraints.upper):
        digest.update((vector + 0.0).astype("<f4").tobytes())
    for stored in (model.couplings, model.constraints.matrix):
        matrix = sparse.csr_array(stored).sorted_indices()
        digest.update(matrix.indptr.astype("<i8").tobytes())
        digest.update(matrix.indices.astype("<i4").tobytes())
        digest.update(matrix.data.astype("<f4").tobytes())
    if model.products:
        terms = model.products.polynomials
        sides = (model.products.lower, model.products.upper)
        for array in (terms.factors, terms.polynomial_indices, terms.coefficients, *sides):
            digest.update((array + 0.0).astype("<f4").tobytes())
    return digest.hexdigest()


def model_sketch(model: BinaryModel) -> list[float]:
    """Summarise a model in a few numbers that rounding errors hardly change.

    A farm's losses differ in their last digits between processors, which can change the digest.
    """
    arrays = [model.linear, model.couplings, model.constraints.matrix]
    bounds = [model.constraints.lower, model.constraints.upper]
    if model.products:
        terms = model.products.polynomials
        arrays += [terms.factors, terms.polynomial_indices, terms.coefficients]
        bounds += [model.products.lower, model.products.upper]
    for sides in bounds:
        arrays += [np.isfinite(sides), np.where(np.isfinite(sides), sides, 0.0)]
    return [number for array in arrays for number in _summary(array)]


def _summary(array: Any) -> list[float]:
    """Return an array's shape, its scale, and a sum that weights each entry by its own phase."""
    matrix = sparse.csr_array(array if array.ndim == 2 else array[None], dtype=float, copy=True)
    largest = np.abs(matrix.data).max(initial=0) or 1.0
    matrix.data = np.arcsinh(matrix.data / (_SMALL_ENTRY * largest))
    rows, columns = matrix.shape
    total = _phases(rows, _GOLDEN_RATIO) @ (matrix @ _phases(columns, 2**0.5))
    # The total rounding error grows as the square root of the number of terms.
    total /= np.sqrt(max(rows, columns, matrix.nnz))
    return [rows, columns, float(np.log(largest)), float(total.real), float(total.imag)]


def _phases(count: int, rate: float) -> Floats:
    return np.exp(2j * np.pi * (rate * np.arange(count) ** 2 % 1))
