"""The trained model: a whole `Design` in one safetensors file, which runs no code when loaded.

Arrays are the file's tensors. All else is one JSON document in its metadata, in which an array
stands as the name of its tensor.
"""

import json
import math
import os
import zlib
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import safetensors

from pigp_geo import __version__
from pigp_geo.arrays import Floats
from pigp_geo.atomic import write_tensors
from pigp_geo.design import Design
from pigp_geo.errors import InputError
from pigp_geo.fields.trained import TrainedDensity
from pigp_geo.geometry.domain import Body, Domain, Frame, Group
from pigp_geo.grid.attached import AddedMass, Heating, HeldPoint, Springs
from pigp_geo.grid.model import Grid, Model
from pigp_geo.grid.surface import FreeSurface
from pigp_geo.problem import Problem
from pigp_geo.storage.identity import fingerprint
from pigp_geo.storage.names import FORMAT, MODEL

KIND = "pigp-geo design"
RECORDS: dict[str, type] = {
    kind.__name__: kind
    for kind in (AddedMass, Heating, HeldPoint, Springs, Body, Domain, Frame, Grid, Group, Model)
}
# Each loaded design's model file, and the fingerprint that the file then had.
_ORIGINS: WeakKeyDictionary[Design, tuple[Path, str]] = WeakKeyDictionary()


def write_model(design: Design, path: Path) -> None:
    stored = (entry.name for entry in fields(design) if entry.metadata.get("stored", True))
    content = {name: getattr(design, name) for name in stored}
    content["problem"] = design.problem.to_dict()
    content["label"] = design.problem.label
    content["trained"] = design.trained.to_arrays()
    content["finished"] = design.finished and design.finished.to_arrays()
    content["history"] = {name: np.asarray(column) for name, column in design.history.items()}
    tensors: dict[str, Floats] = {}
    document = json.dumps(encode(content, tensors), allow_nan=False)
    metadata = {
        "kind": KIND,
        "format": str(FORMAT),
        "written_by": __version__,
        "fingerprint": fingerprint(design),
        "design": document,
        "checksum": checksum(document, tensors),
    }
    write_tensors(path, tensors, metadata)


def load(folder: str | os.PathLike[str]) -> Design:
    """Reopen the result in a folder that `solve`, `analyze` or `Design.save` wrote."""
    path = find_model(Path(folder))
    try:
        with safetensors.safe_open(path, "numpy") as file:
            metadata = file.metadata() or {}
            check_format(path, metadata)
            tensors = {name: file.get_tensor(name) for name in list(file.keys())}
        if checksum(metadata["design"], tensors) != metadata["checksum"]:
            raise ValueError("its checksum is wrong")
        content = decode(json.loads(metadata["design"]), tensors)
        content["problem"] = Problem.from_dict(content["problem"], source=content.pop("label"))
        content["trained"] = TrainedDensity.from_arrays(content["model"].grid, content["trained"])
        if finished := content.get("finished"):  # format 1 has none
            content["finished"] = FreeSurface.from_arrays(finished)
        content["history"] = {name: column.tolist() for name, column in content["history"].items()}
        design = Design(**content)
        _ORIGINS[design] = (
            path.parent.resolve() / path.name,
            metadata.get("fingerprint") or fingerprint(design),
        )
        return design
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error}. Check its permissions.") from error
    except (safetensors.SafetensorError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: the file is damaged or cut off ({error}). Restore it from a copy, or solve again."
        ) from error


def stored_fingerprint(folder: Path) -> str | None:
    """That of the design which the folder holds now; None if it holds none that can be read."""
    with suppress(InputError, OSError, safetensors.SafetensorError):
        with safetensors.safe_open(folder / MODEL, "numpy") as file:
            metadata = file.metadata() or {}
        return metadata.get("fingerprint") or fingerprint(load(folder))
    return None


def loaded_fingerprint(design: Design, folder: Path) -> str | None:
    """What the folder held when `design` was loaded from it; None if it came from elsewhere."""
    path, held = _ORIGINS.get(design, (None, None))
    return held if path == folder.resolve() / MODEL else None


def find_model(given: Path) -> Path:
    if given.is_file() and given.suffix.lower() == Path(MODEL).suffix:
        return given
    if (given / MODEL).is_file():
        return given / MODEL
    if given.is_dir():
        cause = f"this folder holds no result: {MODEL} is missing"
    else:
        cause = "this is a file, not a result folder" if given.exists() else "there is no such folder"
    raise InputError(f"{given}: {cause}. Give the folder that `pigp-geo solve PROBLEM -o FOLDER` wrote.")


def check_format(path: Path, metadata: dict[str, str]) -> None:
    if metadata.get("kind") != KIND:
        raise InputError(f"{path}: this is not a pigp-geo result. Give the folder that `solve` wrote.")
    if int(metadata["format"]) > FORMAT:
        raise InputError(
            f"{path}: the result has format {metadata['format']}, from a newer pigp-geo. "
            f"Version {__version__} reads up to format {FORMAT}. Upgrade pigp-geo."
        )


def checksum(document: str, tensors: dict[str, Floats]) -> str:
    value = zlib.crc32(document.encode())
    for name in sorted(tensors):
        value = zlib.crc32(f"{name}{tensors[name].dtype}{tensors[name].shape}".encode(), value)
        value = zlib.crc32(tensors[name].data, value)
    return f"{value:08x}"


def encode(value: Any, tensors: dict[str, Floats]) -> Any:
    """Strict JSON for `value`, with its arrays moved into `tensors`."""
    if isinstance(value, np.ndarray):
        name = str(len(tensors))
        tensors[name] = narrowed(value).ravel()
        return {"array": name, "dtype": value.dtype.name, "shape": value.shape}
    if isinstance(value, np.generic):
        return encode(value.item(), tensors)
    if is_dataclass(value):
        parts = {entry.name: encode(getattr(value, entry.name), tensors) for entry in fields(value)}
        return {"record": type(value).__name__, "fields": parts}
    if isinstance(value, dict):
        return {"items": [[encode(key, tensors), encode(item, tensors)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": encode(list(value), tensors)}
    if isinstance(value, list):
        return [encode(item, tensors) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    return value


def decode(value: Any, tensors: dict[str, Floats]) -> Any:
    match value:
        case {"array": name, "dtype": dtype, "shape": shape}:
            return tensors[name].astype(dtype, copy=False).reshape(shape)
        case {"record": kind, "fields": parts}:
            return RECORDS[kind](**{name: decode(part, tensors) for name, part in parts.items()})
        case {"items": items}:
            return {key: decode(item, tensors) for key, item in items}
        case {"tuple": items}:
            return tuple(decode(items, tensors))
        case {"float": text}:
            return float(text)
        case list():
            return [decode(item, tensors) for item in value]
    return value


def narrowed(array: Floats) -> Floats:
    """The same numbers in fewer bytes, where that loses nothing. Most of a large model is such arrays."""
    smaller = {"int64": (np.int16, np.int32), "float64": (np.float32,)}.get(array.dtype.name, ())
    for dtype in smaller:
        with np.errstate(over="ignore"):
            candidate = array.astype(dtype)
        if np.array_equal(candidate, array):
            return candidate
    return array
