"""Share work among threads that sleep when they have nothing to do.

Numba's own threading layers spin while they wait, which on a busy machine takes the core from the very
thread that they wait for. One of them also aborts after a fork, and another when two solves run at once.
Only work that lets go of the interpreter's lock gains: compiled loops, and NumPy on large arrays.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Each thread of a kernel keeps private sums, whose merging outweighs the gain beyond about this many.
MOST_THREADS = 8

allowed = ContextVar("threads", default=1)
_pool = cache(lambda: ThreadPoolExecutor(os.cpu_count(), "pigp-geo"))
_blas = SimpleNamespace(lock=threading.Lock(), users=0, limits=None)  # its limit is the whole process's
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=lambda: setattr(_blas, "lock", threading.Lock()))


@contextmanager
def on_threads(threads: int | None) -> Iterator[None]:
    """So many are `allowed`, by default as many as BLAS had. It gets one, or it would spin on their cores."""
    with _blas.lock:
        if not _blas.users:
            _blas.limits = threadpool_limits(1, "blas")
            _hand_over()
        _blas.users += 1
        usual = min(_blas.limits.get_original_num_threads().get("blas") or os.cpu_count() or 1, MOST_THREADS)
    token = allowed.set(threads or usual)
    try:
        yield
    except SystemError as error:  # what Numba makes of Ctrl-C, in a kernel that returns arrays
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise
    finally:
        allowed.reset(token)
        with _blas.lock:
            _blas.users -= 1
            if not _blas.users:
                _blas.limits.restore_original_limits()
                _hand_over()


def _hand_over() -> None:
    """Let any thread set BLAS's limit next. threadpoolctl 3.8 ignores all but one, until a `with` ends."""
    with threadpool_limits():
        pass


def side_by_side(jobs: Sequence[Callable[[], object]]) -> None:
    """Do the first here, and each other on a thread if one is free by the time that this one is.

    None runs on after an error, since it may write to memory that the caller then frees.
    """
    offers = [_pool().submit(job) for job in jobs[1:]]
    try:
        jobs[0]()
        for job, offer in reversed(list(zip(jobs[1:], offers))):
            if offer.cancel():
                job()
    finally:
        errors = [offer.exception() for offer in offers if not offer.cancel()]
    for error in filter(None, errors):
        raise error


def shared(
    function: Callable[[Item], Answer], items: Iterable[Item], threads: int | None = None
) -> list[Answer]:
    """`map`, on so many threads or on those that are `allowed`. Each takes the next item that is left."""
    left = iter(numbered := list(enumerate(items)))
    answers: list[Any] = [None] * len(numbered)

    def work() -> None:
        try:
            for number, item in left:
                answers[number] = function(item)
        finally:  # after an error, the others take no more
            deque(left, 0)

    side_by_side([work] * max(min(threads or allowed.get(), len(answers)), 1))
    return answers


def spans(count: int, least: int = 1) -> list[slice]:
    """`count` rows, in a span for each thread that is `allowed` and would have at `least` so many."""
    parts = max(min(allowed.get(), count // least), 1)
    return [slice(part * count // parts, (part + 1) * count // parts) for part in range(parts)]
