"""A run's saved states and history in one safetensors file, which runs no code when it is read."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open

from pigp_geo.arrays import Bools, Floats
from pigp_geo.atomic import write_tensors
from pigp_geo.errors import ForeignCheckpoint, InputError
from pigp_geo.grid.model import Model
from pigp_geo.solver.settings import Settings

FORMAT = 1
DIGITS = 1e6
INTERVAL, PATIENCE = 1.0, 30  # at least this many seconds apart, and this many times a write's own length


def fingerprint(model: Model, asked: dict[str, Any]) -> str:
    """Equal only for one problem with the same solver keys.

    What is unset is left out, so that a release with a further key or field still knows a stored run.
    """
    digest = hashlib.sha256()
    items: dict[str, Any] = vars(model) | asked
    items |= {"grid": model.grid.shape, "cell_size": model.grid.cell_size}
    hung = [
        items.pop("springs"),
        *(items.pop("masses") or ()),
        *(items.pop("points") or ()),
        items.pop("heating"),
    ]
    for number, attached in enumerate(filter(None, hung)):
        items |= {f"attached {number} {name}": value for name, value in vars(attached).items()}
    for name, value in sorted(items.items()):
        if name not in ("warnings", "fixed_by") and value is not None and np.size(value):
            digest.update(name.encode() + _rounded(value))
    return digest.hexdigest()


def _rounded(value: Any) -> bytes:
    """Floats to six digits of the largest, since machines differ in the last ones. All else is exact."""
    array = np.asarray(value)
    if array.dtype.kind in "biu":
        return f"{array.shape}".encode() + array.astype("<i8").tobytes()
    if array.dtype.kind != "f":
        return json.dumps(value).encode()
    largest = float(np.abs(array).max()) or 1.0
    steps = np.rint(array / largest * DIGITS).astype("<i4")
    return f"{array.shape} {largest:.6g}".encode() + steps.tobytes()


@dataclass(eq=False)
class Checkpoint:
    path: Path
    fingerprint: str
    settings: Settings  # `read` brings back those that the run began with, whatever today's defaults are
    attempt: int = 0  # which try at the problem this is
    resumed: tuple[dict[str, Floats], dict[str, Any]] | None = None  # what `read` found
    active: Bools | None = None  # (n_cells,) those that are trained, on a half or a ladder's last rung
    _next: float = field(default_factory=lambda: perf_counter() + INTERVAL)

    @property
    def is_due(self) -> bool:
        return perf_counter() >= self._next

    def write(self, arrays: dict[str, Floats], numbers: dict[str, Any]) -> None:
        began = perf_counter()
        head = {
            "format": FORMAT,
            "fingerprint": self.fingerprint,
            "settings": asdict(self.settings),
            "attempt": self.attempt,
            "numbers": numbers,
        }
        arrays = arrays if self.active is None else arrays | {"active": self.active}
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_tensors(self.path, arrays, {"checkpoint": json.dumps(head)})
        except OSError as error:
            raise InputError(
                f"{self.path}: the checkpoint cannot be written ({error.strerror}). Make room, "
                "then use --resume. Earlier files are unharmed."
            ) from error
        self._next = perf_counter() + max(INTERVAL, PATIENCE * (perf_counter() - began))

    def read(self) -> None:
        cure = "Run without --resume to start again."
        try:
            with safe_open(self.path, "numpy") as file:
                head = json.loads((file.metadata() or {})["checkpoint"])
                arrays = file.get_tensors()
            version = head["format"]
        except (SafetensorError, OSError, KeyError, ValueError) as error:
            raise InputError(f"{self.path}: this is not a whole pigp-geo checkpoint. {cure}") from error
        if version != FORMAT:
            raise InputError(f"{self.path}: checkpoint format {version} needs a newer pigp-geo. {cure}")
        if head["fingerprint"] != self.fingerprint:
            raise ForeignCheckpoint(
                f"{self.path}: this checkpoint belongs to another problem, or to other settings or another "
                f"seed. Resume with the problem and options that wrote it. {cure}"
            )
        stored = head["settings"] | {"decays": tuple(head["settings"]["decays"])}
        self.settings = replace(self.settings, **stored)
        self.active = arrays.pop("active", None)
        self.attempt, self.resumed = head["attempt"], (arrays, head["numbers"])
