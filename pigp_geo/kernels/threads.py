"""Compiled kernels that run in shares, on threads that sleep when they have nothing to do.

Numba's own threading layers spin while they wait, which on a busy machine takes the core from the very
thread that they wait for. One of them also aborts after a fork, and another when two solves run at once.
"""

import hashlib
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from threadpoolctl import threadpool_limits

# A call whose arrays hold fewer numbers is over before a sleeping thread has woken.
LEAST_SHARED = 300_000

# Each thread keeps private sums, whose merging outweighs the gain beyond about this many.
MOST_THREADS = 8

allowed = ContextVar("threads", default=1)
_pool = cache(lambda: ThreadPoolExecutor(os.cpu_count(), "pigp-geo"))
_blas = SimpleNamespace(lock=threading.Lock(), users=0, limits=None)  # its limit is the whole process's
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=lambda: setattr(_blas, "lock", threading.Lock()))


@cache
def sources_digest(folder: Path = Path(__file__).parent) -> str:
    """Changes with any source of a kernel. Numba's cache watches only the file that a kernel is in."""
    sources = sorted([*folder.glob("compiled_*.py"), folder / "simd.py"])
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


class Kernel:
    """Compiles `function(part, parts, *arguments)`, which does one share of the work, and caches it on disk.

    `kernel(parts, *arguments)` does all the shares. The result depends on `parts` alone, and not on which
    thread took which share.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        function.__qualname__ = self._name = f"{function.__qualname__}_{sources_digest()}"
        self._share: Any = numba.njit(cache=True, nogil=True, error_model="numpy")(function)

    @property
    def is_compiled(self) -> bool:
        """Whether some form of it is in memory or in the cache."""
        return bool(self._share.signatures) or any(
            Path(self._share.stats.cache_path).glob(f"*.{self._name}-*")
        )

    def __call__(self, parts: int, *arguments: Any) -> None:
        if parts == 1 or sum(item.size for item in arguments if type(item) is np.ndarray) < LEAST_SHARED:
            for part in range(parts):
                self._share(part, parts, *arguments)
            return
        side_by_side([partial(self._share, part, parts, *arguments) for part in range(parts)])


def side_by_side(jobs: Sequence[Callable[[], object]]) -> None:
    """Do the first here, and each other on a thread if one is free by the time that this one is."""
    offers, taken = [_pool().submit(job) for job in jobs[1:]], []
    jobs[0]()
    for job, offer in reversed(list(zip(jobs[1:], offers))):
        if offer.cancel():
            job()
        else:
            taken.append(offer)
    for offer in taken:
        offer.result()


def shared(jobs: Sequence[Callable[[], object]], threads: int | None = None) -> None:
    """Do them all, on so many threads or on those that are `allowed`. Each takes the next that is left."""
    left = iter(jobs)

    def work() -> None:
        try:
            for job in left:
                job()
        finally:  # after an error, the others take no more
            deque(left, 0)

    side_by_side([work] * max(min(threads or allowed.get(), len(jobs)), 1))


@contextmanager
def on_threads(threads: int | None) -> Iterator[None]:
    """So many are `allowed`, by default as many as BLAS had. It gets one, or it would spin on their cores."""
    with _blas.lock:
        if not _blas.users:
            _blas.limits = threadpool_limits(1, "blas")
        _blas.users += 1
        usual = min(_blas.limits.get_original_num_threads().get("blas") or os.cpu_count() or 1, MOST_THREADS)
    token = allowed.set(threads or usual)
    try:
        yield
    finally:
        allowed.reset(token)
        with _blas.lock:
            _blas.users -= 1
            if not _blas.users:
                _blas.limits.restore_original_limits()


threaded = Kernel
