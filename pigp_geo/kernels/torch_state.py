"""Torch's settings for the whole process: ours while any solve runs, then the caller's."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import torch


class _Shared:
    """Counts the running solves: the first saves the settings, and the last restores them."""

    def __init__(self) -> None:
        self.lock, self.users, self.undo, self.is_forked = threading.Lock(), 0, ExitStack(), False

    def after_fork(self) -> None:
        # GNU OpenMP waits forever for threads that the fork left behind, unless it needs none.
        self.lock, self.is_forked = threading.Lock(), True
        torch.set_num_threads(1)


_shared = _Shared()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared.after_fork)


@contextmanager
def our_settings(threads: int) -> Iterator[None]:
    """Plain float32 at full precision, no autograd, and so many `threads`."""
    with _shared.lock:
        before = torch.get_num_threads()
        if not _shared.users:
            _shared.undo.callback(torch.set_num_threads, before)
            _shared.undo.callback(torch.set_default_dtype, torch.get_default_dtype())
            _shared.undo.enter_context(_full_precision())
            torch.set_default_dtype(torch.float32)
        _shared.users += 1
    try:
        torch.set_num_threads(1 if _shared.is_forked else threads)
        with torch.inference_mode(False), torch.no_grad():
            yield
    finally:
        with _shared.lock:
            torch.set_num_threads(before)
            _shared.users -= 1
            if not _shared.users:
                _shared.undo.close()


@contextmanager
def _full_precision() -> Iterator[None]:
    """TF32 and bfloat16 products keep 10 bits or fewer, and a slender part's bending is lost in them."""
    backends: Any = torch.backends
    with ExitStack() as undo:
        # From torch 2.9 each back end has a switch, which the older call below also sets.
        for switch in (backends.cuda.matmul, getattr(backends.mkldnn, "matmul", None)):
            with suppress(AttributeError, AssertionError):
                undo.callback(setattr, switch, "fp32_precision", switch.fp32_precision)  # type: ignore[union-attr]
        with suppress(RuntimeError):  # it refuses to answer a caller who set those switches
            undo.callback(torch.set_float32_matmul_precision, torch.get_float32_matmul_precision())
        torch.set_float32_matmul_precision("highest")
        yield
