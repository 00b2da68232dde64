"""The one way in which hot loops are compiled."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from ._arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets sums vectorise. Infinite bounds are real values here, so no "ninf".
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    # Otherwise a caller that was just compiled calls the callee's own machine code, while one from
    # the cache calls a copy that was optimized again. The two add up in different orders, so one
    # seed would give two results.
    "forceinline": True,
    "error_model": "numpy",
    # Counting references to the arrays in a named tuple would cost more than the loops do.
    "_nrt": False,
}
_listeners: list[Callable[[], object]] = []


def compiled(function: Function) -> Function:
    """Compile a function with numba, cached on disk. It may not allocate: pass it work arrays.

    The cache notices a change to the function's own file only. After editing a function that
    another file calls, delete the ``__pycache__`` folders.
    """
    return _compile(function, _OPTIONS)


def inner(function: Function) -> Function:
    """As ``compiled``, for a function that only compiled code calls.

    The wrappers that let Python call a function take longer to compile than most bodies do.
    """
    return cast(Function, register_jitable(**_OPTIONS)(function))


@contextlib.contextmanager
def on_compiling(listener: Callable[[], object]) -> Iterator[None]:
    """Within this, call ``listener`` once if something has to be compiled, before it is."""
    _listeners.append(listener)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            _listeners.remove(listener)


class _UpgradeProofCache(FunctionCache):
    """pip leaves an earlier version's cache behind, and it may name classes that have moved."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except (ImportError, AttributeError):
            self.flush()
            found = None
        while found is None and _listeners:
            _listeners.pop()()
        return found


def _compile(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = numba.njit(**options)(function)
    # Where no folder is writable, each process has to compile.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _UpgradeProofCache(function)  # noqa: SLF001
    return cast(Function, dispatcher)


def _matrix_product(left: Floats, right: Floats, out: Floats) -> None:
    np.dot(left, right, out)


# For compiled loops. numba's own call of BLAS does need references to be counted.
matrix_product = _compile(_matrix_product, _OPTIONS | {"_nrt": True})
