"""Writes that either finish or leave the old file alone."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


def write_atomic(path: Path, data: bytes) -> None:
    with _drafted(path) as draft:
        draft.write_bytes(data)


def write_tensors(path: Path, tensors: dict[str, Any], metadata: dict[str, str]) -> None:
    """A safetensors file, straight from the arrays' own memory. Raises OSError."""
    from safetensors import SafetensorError
    from safetensors.numpy import save_file

    with _drafted(path) as draft:
        mode = draft.stat().st_mode  # the library would make the file private, whatever the umask
        try:
            save_file(tensors, draft, metadata)
        except SafetensorError as error:
            if code := re.search(r"os error (\d+)", str(error)):
                raise OSError(int(code[1]), os.strerror(int(code[1]))) from error
            raise
        with suppress(PermissionError):  # not every file system has modes
            draft.chmod(mode)


@contextmanager
def _drafted(path: Path) -> Iterator[Path]:
    """An empty file, which takes the place of `path` once it is written."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        draft.touch(exist_ok=False)
        yield draft
        with open(draft, "r+b") as file:
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
