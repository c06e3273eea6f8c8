"""Keep the memory that one large array gives back for the next.

glibc returns each such array to the system at once, which must then find and clear its pages anew. A check
makes gigabytes of short-lived ones. Other C libraries are left as they are.
"""

import ctypes
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace

TRIM_THRESHOLD, MMAP_THRESHOLD, MMAP_MAX = -1, -3, -4  # mallopt's names for its settings
KEEPING = {TRIM_THRESHOLD: -1, MMAP_MAX: 0}
USUAL = {TRIM_THRESHOLD: 2**26, MMAP_THRESHOLD: 2**25, MMAP_MAX: 2**16}  # where glibc's own tuning ends up

_state = SimpleNamespace(lock=threading.Lock(), users=0)


@contextmanager
def reusing_memory() -> Iterator[None]:
    """For the whole process, until the last user leaves. Then all that is free goes back."""
    _count(1)
    try:
        yield
    finally:
        _count(-1)


def _count(change: int) -> None:
    if platform.libc_ver()[0] != "glibc":
        return
    with _state.lock:
        _state.users += change
        library = ctypes.CDLL(None)
        for setting, value in (KEEPING if _state.users else USUAL).items():
            library.mallopt(setting, value)
        if not _state.users:
            library.malloc_trim(0)
