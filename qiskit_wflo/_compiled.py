"""The decorators with which every inner loop of the package is compiled by numba."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from ._arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    # Reordering lets sums vectorize. The flag "ninf" is left out, because bounds may be infinite.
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
    """Compile a function with numba, and cache the machine code on disk.

    The function may not allocate arrays, so pass it any work arrays that it needs.
    The cache notices a change to the function's own file only. After editing a function that
    another file calls, delete the ``__pycache__`` folders.
    """
    return _compile(function, _OPTIONS)


def inner(function: Function) -> Function:
    """Mark a function that only compiled code calls. It may not allocate arrays.

    This leaves out the wrapper that lets Python call the function, which takes longer to compile
    than most function bodies do.
    """
    return cast(Function, register_jitable(**_OPTIONS)(function))


@contextlib.contextmanager
def on_compiling(listener: Callable[[], object]) -> Iterator[None]:
    """Call ``listener`` once, just before the first function is compiled within this block."""
    _listeners.append(listener)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            _listeners.remove(listener)


class _UpgradeProofCache(FunctionCache):
    """A numba cache that discards itself if it names a class that no longer exists.

    pip leaves an earlier version's cache behind when it upgrades the package.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            cached_code = super().load_overload(sig, target_context)
        except (ImportError, AttributeError):
            self.flush()
            cached_code = None
        while cached_code is None and _listeners:
            _listeners.pop()()
        return cached_code


def _compile(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = numba.njit(**options)(function)
    # Where no folder is writable, each process has to compile.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _UpgradeProofCache(function)  # noqa: SLF001
    return cast(Function, dispatcher)


def _matrix_product(left: Floats, right: Floats, out: Floats) -> None:
    np.dot(left, right, out)


# Compiled loops multiply matrices with this. numba's call of BLAS needs reference counting.
matrix_product = _compile(_matrix_product, _OPTIONS | {"_nrt": True})
