"""What differs between operating systems: memory, caches, child processes, and the quoting of commands."""

import atexit
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

CHILD_MEMORY = 0.6  # of the machine's, so that a runaway child fails before the machine swaps
WATCH_SECONDS = 0.1
STALLED_SECONDS = 120  # a child that gains no processor time for this long waits for what will never come
PYTHON = (sys.executable, "-P")  # -P keeps the user's folder, where any file may lie, off the import path
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory() -> int:
    """Bytes that this process may use: the machine's, or its container's if that is less."""
    import psutil

    limits = [int(psutil.virtual_memory().total)]
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_bytes()))
    return min(limits)


def find_a_cache() -> None:
    """Numba fails if it can write neither beside the package nor at home. Then it gets a scratch folder."""
    home = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~")
    if not (os.environ.get("NUMBA_CACHE_DIR") or _is_writable(Path(__file__).parent) or _is_writable(home)):
        folder = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="pigp-geo-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)


def _is_writable(folder: str | Path) -> bool:
    return os.access(folder, os.W_OK)


class Child(subprocess.Popen[Any]):
    """A silent process that can import this package. `options` go to `subprocess.Popen`, and `env` is added.

    It is killed past its `share` of the memory, which Windows and macOS have no limit for, and past `seconds`
    of processor time. The clock would stop it, or not, by what else the machine is doing.
    """

    def __init__(
        self, command: Sequence[str], seconds: float = math.inf, share: float = CHILD_MEMORY, **options: Any
    ) -> None:
        paths = [*(os.path.abspath(entry) for entry in sys.path if entry), str(Path(__file__).parents[1])]
        options["env"] = os.environ | {"PYTHONPATH": os.pathsep.join(paths)} | options.get("env", {})
        self.is_out_of_time, most = False, share * memory()
        silent: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        super().__init__(command, **(silent | options))
        threading.Thread(target=self._watch, args=(seconds, most), daemon=True).start()

    def _watch(self, seconds: float, most: float) -> None:
        used = stalled = 0.0
        while self.poll() is None:
            before, (used, resident) = used, _usage(self.pid)
            stalled = stalled + WATCH_SECONDS if used == before and seconds < math.inf else 0.0
            self.is_out_of_time = used > seconds or stalled > STALLED_SECONDS
            if self.is_out_of_time or resident > most:
                return self.kill()
            time.sleep(WATCH_SECONDS)


def run_guarded(command: Sequence[str], seconds: float, **options: Any) -> int:
    """The exit status of a `Child`. Raises `subprocess.TimeoutExpired` if it ran out of time."""
    with Child(command, seconds, **options) as child:
        atexit.register(child.kill)  # a daemon thread never comes to its `finally`
        try:
            status = child.wait()
        finally:
            child.kill()
            atexit.unregister(child.kill)
    if status and child.is_out_of_time:
        raise subprocess.TimeoutExpired(command, seconds)
    return status


def _usage(pid: int) -> tuple[float, int]:
    """Seconds of processor time, and resident bytes."""
    import psutil

    try:
        process = psutil.Process(pid)
        # In a virtual environment on Windows, python.exe is a launcher, and its child does the work.
        family = [process, *(process.children() if sys.platform == "win32" else ())]
        seconds = sum(sum(each.cpu_times()[:2]) for each in family)
        return seconds, sum(each.memory_info().rss for each in family)
    except psutil.Error:
        return 0.0, 0


def command_line(words: Sequence[str | os.PathLike[str]]) -> str:
    """A command as the user's shell must be given it, so that each word stays one word."""
    if sys.platform != "win32":
        return shlex.join(map(str, words))
    return " ".join(word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"' for word in map(str, words))
