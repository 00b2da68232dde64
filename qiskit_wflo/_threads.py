"""Running independent searches in parallel threads, and keeping concurrent solves apart."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from threadpoolctl import ThreadpoolController, threadpool_limits

# The number of independent searches, or chains, that a solve runs in parallel. It does not follow
# the machine's core count, so that a seed gives the same result on any number of cores.
CHAINS = 2

_is_single_threaded = ContextVar("single_thread", default=False)
# This lock guards the three variables below it.
_module_lock = threading.Lock()
_locks_by_object_id = WeakValueDictionary[int, Any]()
_blas_limit = ExitStack()
_blas_limit_users = 0

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def is_single_threaded() -> bool:
    """Return whether the caller is inside a ``single_thread`` block."""
    return _is_single_threaded.get()


def map_chains(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Apply ``work`` to each item, in parallel threads. ``work`` should release the GIL."""
    if is_single_threaded():
        return [work(item) for item in items]
    with ThreadPoolExecutor(CHAINS) as pool:
        return list(pool.map(work, items))


@contextmanager
def single_thread() -> Iterator[None]:
    """Use only one core within this block, as a study's worker processes should."""
    token = _is_single_threaded.set(True)
    try:
        with one_blas_thread(), threadpool_limits(1):
            yield
    finally:
        _is_single_threaded.reset(token)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread within this block, so that it does not compete with the chains.

    The limit holds for the whole process. So the first caller to enter sets it, and the last one
    to leave restores the original.
    """
    global _blas_limit_users
    with _module_lock:
        if not _blas_limit_users:
            # threadpoolctl lets only the thread that set a limit lift it.
            owner = _blas_limit.enter_context(ThreadPoolExecutor(1))
            limit = owner.submit(_blas_controller().limit, limits=1).result()
            _blas_limit.callback(lambda: owner.submit(limit.restore_original_limits).result())
        _blas_limit_users += 1
    try:
        yield
    finally:
        with _module_lock:
            _blas_limit_users -= 1
            if not _blas_limit_users:
                _blas_limit.close()


def lock_for(shared: object) -> AbstractContextManager[object]:
    """Return the lock for a user's object, such as a primitive, that concurrent solves share."""
    with _module_lock:
        return _locks_by_object_id.setdefault(id(shared), threading.RLock())


@cache
def _blas_controller() -> ThreadpoolController:
    # Compiled code calls SciPy's BLAS, which threadpoolctl finds only once it has been loaded.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController().select(user_api="blas")
