"""Where tensors live, and whether the compiled CPU kernels stand in for torch."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor

from pigp_geo.errors import InputError

# Each thread keeps private sums, whose merging outweighs the gain beyond about this many.
MOST_THREADS = 8


@dataclass(frozen=True)
class Backend:
    device: torch.device
    compiled: bool
    threads: int = 1

    @property
    def precise(self) -> torch.dtype:
        """The widest float of the device, for the coarse matrices."""
        return torch.float32 if self.device.type == "mps" else torch.float64

    def floats(self, values: Any, dtype: torch.dtype = torch.float32) -> Tensor:
        return torch.tensor(np.ascontiguousarray(values), dtype=dtype, device=self.device)

    def indices(self, values: Any) -> Tensor:
        return self.floats(values, torch.int64)

    def zeros(self, *shape: int) -> Tensor:
        return torch.zeros(shape, dtype=torch.float32, device=self.device)

    def read(self, *scalars: Tensor) -> list[float]:
        """Bring a few scalars to the host. Nothing else leaves the device inside an epoch."""
        return torch.stack(scalars).tolist()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Use this back end's threads, then give the caller's settings back."""
        torch_threads, dtype = torch.get_num_threads(), torch.get_default_dtype()
        numba_threads = numba.get_num_threads()
        # NumPy's BLAS would spin on the cores that the kernels need.
        with threadpool_limits(1, "blas"), torch.inference_mode(False), torch.no_grad():
            numba.set_num_threads(min(self.threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]
            torch.set_num_threads(self.threads)
            torch.set_default_dtype(torch.float32)
            try:
                yield
            finally:
                numba.set_num_threads(numba_threads)
                torch.set_num_threads(torch_threads)
                torch.set_default_dtype(dtype)


def choose_backend(name: str = "cpu", threads: int | None = None) -> Backend:
    """The back end for "auto", "cpu", "cuda", "cuda:N" or "mps"."""
    present = ["cpu", *(f"cuda:{index}" for index in range(torch.cuda.device_count()))]
    present += ["mps"] if torch.backends.mps.is_available() else []
    # "auto" passes over MPS, which lacks the float64 that the coarse solve needs on slender parts.
    aliases = {"auto": "cuda:0" if "cuda:0" in present else "cpu", "cuda": "cuda:0"}
    chosen = aliases.get(name, name)
    if chosen not in present:
        raise InputError(
            f'solver.device: this machine has no device "{name}" that torch {torch.__version__} can use. '
            f"Use auto or one of: {', '.join(present)}."
        )
    return Backend(
        torch.device(chosen), chosen == "cpu", threads or min(torch.get_num_threads(), MOST_THREADS)
    )
