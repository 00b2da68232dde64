"""Running independent chains of compiled code side by side."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController, threadpool_limits

# Fixed, and not the machine's core count, so that a seed means the same on any number of cores.
CHAINS = 2

_single = ContextVar("single_thread", default=False)

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def is_single_threaded() -> bool:
    """Whether the caller is inside ``single_thread``."""
    return _single.get()


def map_chains(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Apply ``work``, which should release the GIL, to each item."""
    if is_single_threaded():
        return [work(item) for item in items]
    with ThreadPoolExecutor(CHAINS) as pool:
        return list(pool.map(work, items))


@contextmanager
def single_thread() -> Iterator[None]:
    """Keep to one core, as a worker among others should."""
    token = _single.set(True)
    try:
        with threadpool_limits(1):
            yield
    finally:
        _single.reset(token)


def one_blas_thread() -> AbstractContextManager[object]:
    """For chains that multiply matrices side by side, whose own threads would be in the way."""
    return _blas().limit(limits=1)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  Compiled code calls this one, so it must be loaded first.

    return ThreadpoolController().select(user_api="blas")
