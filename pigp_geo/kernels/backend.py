"""Where tensors live, and whether the compiled CPU kernels stand in for torch."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from pigp_geo.errors import InputError
from pigp_geo.kernels.torch_state import our_settings
from pigp_geo.threads import MOST_THREADS, on_threads

# On fewer cells, a torch operation is over before a second thread has woken. The kernels decide call by call.
THREADED_CELLS = 100_000
DEVICE_BYTES_PER_CELL = 3_000
# On fewer cells, launching an epoch's operations on a GPU takes about as long as the CPU's whole epoch.
GPU_CELLS = 100_000
_OUT_OF_MEMORY = re.compile("out of memory|can't allocate memory|not enough memory")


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
    def running(self, cells: int = 0) -> Iterator[None]:
        """Our settings for work on a grid of so many cells. Running out of memory becomes an InputError."""
        threads = self.threads if cells >= THREADED_CELLS or not self.compiled else 1
        kind = self.device.type
        plain = torch.autocast(kind, enabled=False) if kind in ("cpu", "cuda") else nullcontext()
        try:
            with our_settings(threads), on_threads(self.threads), plain:
                yield
        except (MemoryError, RuntimeError) as error:
            # Only CUDA has an exception of its own for this.
            if not isinstance(error, MemoryError) and not _OUT_OF_MEMORY.search(str(error)):
                raise
            on_host = kind == "cpu" or isinstance(error, MemoryError)
            raise InputError(
                f"{'This machine' if on_host else f'The device {self.device}'} ran out of memory. Close "
                f"other programs, or use a larger cell_size{'' if on_host else ' or --device cpu'}."
            ) from error


def present_devices() -> list[str]:
    """The devices that torch can compute on. It counts a GPU with too old a driver, but cannot use it."""
    gpus = torch.cuda.device_count() if torch.cuda.is_available() else 0
    return ["cpu", *(f"cuda:{index}" for index in range(gpus)), *["mps"] * torch.backends.mps.is_available()]


def free_bytes(device: str) -> int:
    """The memory that a GPU can still give."""
    if device == "mps":
        return int(torch.mps.recommended_max_memory() - torch.mps.driver_allocated_memory())
    return int(torch.cuda.mem_get_info(device)[0] + torch.cuda.memory_reserved(device))


def choose_backend(
    name: str = "cpu", threads: int | None = None, cells: int | None = None, compilable: bool = True
) -> Backend:
    """The back end for "auto", "cpu", "cuda", "cuda:N" or "mps", with room for a grid of so many `cells`.

    "auto" keeps a small grid on the CPU if the network is `compilable`, as the default one is.
    """
    if name == "auto" and compilable and cells and cells < GPU_CELLS:
        name = "cpu"
    present, needed = ["cpu"] if name == "cpu" else present_devices(), (cells or 0) * DEVICE_BYTES_PER_CELL
    chosen = "cuda:0" if name == "cuda" else name
    if name == "auto":  # it passes over MPS, which lacks the float64 that slender parts need
        roomy = (
            gpu for gpu in present if gpu.startswith("cuda") and (not needed or free_bytes(gpu) > needed)
        )
        chosen = next(roomy, "cpu")
    if chosen not in present:
        raise InputError(
            f'solver.device: this machine has no device "{name}" that torch {torch.__version__} can use. '
            f"Use auto or one of: {', '.join(present)}."
        )
    if chosen != "cpu" and needed and needed > (free := free_bytes(chosen)):
        raise InputError(
            f"solver.device: {cells:,} cells need about {needed / 2**30:.2g} GiB, and {chosen} has "
            f'{free / 2**30:.2g} GiB free. Use a larger cell_size, or device = "cpu".'
        )
    return Backend(
        torch.device(chosen), chosen == "cpu", threads or min(torch.get_num_threads(), MOST_THREADS)
    )
