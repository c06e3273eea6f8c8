"""The exports of a solve. They need only its shape, so they are made while it is verified and saved."""

import atexit
import ctypes
import gc
import shutil
import tempfile
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from pigp_geo.design import Design
from pigp_geo.formats.export import writers_of
from pigp_geo.formats.registry import checked
from pigp_geo.formats.source import Notify, Source
from pigp_geo.pipeline.saving import part_of
from pigp_geo.storage.ledger import exporting
from pigp_geo.threads import on_threads


class EarlyExport:
    """Begins at once, on a thread. If the program ends first, as on Ctrl-C, that is stopped."""

    def __init__(self, design: Design, formats: Iterable[str]) -> None:
        self._design, self._lines, self._names = design, list[str](), Future[list[str]]()
        self._scratch = tempfile.TemporaryDirectory(prefix="pigp-geo-", ignore_cleanup_errors=True)
        own = replace(design, result=dict(design.result))
        thread = threading.Thread(target=self._write, args=(own, formats), daemon=True)
        thread.start()
        atexit.register(_stop, thread)

    def _write(self, design: Design, formats: Iterable[str]) -> None:
        try:
            with on_threads(design.problem.solver.threads):
                source = Source(design, None, None, self._lines.append)
                writers = writers_of(source, checked(formats, design.model.dim, design.is_sketched))
                source.part = part_of(design)
                for name, write in writers.items():
                    write(source, Path(self._scratch.name, name))
        except Exception as error:
            self._names.set_exception(error)
        else:
            self._names.set_result(list(writers))

    def into(self, folder: Path, notify: Notify) -> list[Path]:
        """Wait for the files, and move them to `folder`, all or none. Raises as `export` does."""
        with self._scratch as scratch:
            names = self._names.result()
            for line in self._lines:
                notify(line)
            with exporting(self._design, folder, names) as stage:
                for name in names:
                    shutil.copyfile(Path(scratch, name), stage / name)
        return [folder / name for name in names]


def _stop(thread: threading.Thread) -> None:
    """Unwind it, and let its shapes be collected. Else manifold3d would report them as leaks."""
    if thread.is_alive() and thread.ident:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(SystemExit))
        thread.join()
    gc.unfreeze()
