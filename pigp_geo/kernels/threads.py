"""Compiled kernels that run in shares, one for each thread."""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

from pigp_geo.threads import side_by_side

# A call whose arrays hold fewer numbers is over before a sleeping thread has woken.
LEAST_SHARED = 300_000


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


threaded = Kernel
