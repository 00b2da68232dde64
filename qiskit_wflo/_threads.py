"""Running chains of compiled code side by side, and keeping solves in threads apart."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from threadpoolctl import ThreadpoolController, threadpool_limits

# Fixed, and not the machine's core count, so that a seed means the same on any number of cores.
CHAINS = 2

_single = ContextVar("single_thread", default=False)
_guard, _locks = threading.Lock(), WeakValueDictionary[int, Any]()
_blas_limit, _blas_callers = ExitStack(), 0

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
        with one_blas_thread(), threadpool_limits(1):
            yield
    finally:
        _single.reset(token)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For chains that multiply matrices side by side, whose own threads would be in the way.

    The setting is the whole process's, so the first caller to come sets it, and the last to leave
    puts it back.
    """
    global _blas_callers
    with _guard:
        if not _blas_callers:
            # threadpoolctl lets only the thread that set a limit lift it.
            keeper = _blas_limit.enter_context(ThreadPoolExecutor(1))
            limit = keeper.submit(_blas().limit, limits=1).result()
            _blas_limit.callback(lambda: keeper.submit(limit.restore_original_limits).result())
        _blas_callers += 1
    try:
        yield
    finally:
        with _guard:
            _blas_callers -= 1
            if not _blas_callers:
                _blas_limit.close()


def turn_at(shared: object) -> AbstractContextManager[object]:
    """The lock for an object of the user's that a solve changes for a while, or that has state."""
    with _guard:
        return _locks.setdefault(id(shared), threading.RLock())


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  Compiled code calls this one, so it must be loaded first.

    return ThreadpoolController().select(user_api="blas")
