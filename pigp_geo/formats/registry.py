"""Every export format, by its suffix. A format's module loads only when a file of it is asked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from pigp_geo.errors import InputError
from pigp_geo.keys.wording import suggestion

if TYPE_CHECKING:
    from pigp_geo.formats.source import Source, Writer


@dataclass(frozen=True)
class Format:
    """A module of this package with a function `write(source: Source, path: Path) -> None`."""

    module: str
    holds: str  # for the command's help
    flat_only: bool = False
    or_sketched: bool = False  # it takes a solid of upright walls too

    def suits(self, dim: int, is_sketched: bool) -> bool:
        """Whether a file of it can hold such a design."""
        return dim == 2 or not self.flat_only or (self.or_sketched and is_sketched)

    def write(self, source: "Source", path: Path) -> None:
        """Write `path` alone, without its companions."""
        self.writers(source, path.name)[path.name](source, path)

    def writers(self, source: "Source", name: str) -> "dict[str, Writer]":
        """Load the module. Beside the file `name`, it may have `companions(source)` to write."""
        module = import_module(f"{__package__}.{self.module}")
        return {name: module.write} | (module.companions(source) if hasattr(module, "companions") else {})


FORMATS = {
    "stl": Format("stl", "the closed surface"),
    "ply": Format("ply", "the same in double precision"),
    "obj": Format("obj", "the same as text"),
    "3mf": Format("three_mf", "the same with its unit, for a slicer"),
    "glb": Format("glb", "the same with smooth shading, for slides and the web"),
    "step": Format("step", "a CAD solid"),
    "dxf": Format("dxf", "the sketch of a flat or extruded part, or each level of a milled one", True, True),
    "py": Format("script", "the same as a build123d script of sketches and pockets", True, True),
    "json": Format("sketches", "the same as data, for a CAD add-on", True, True),
    "svg": Format("svg", "a flat part's drawing", flat_only=True),
    "msh": Format("msh", "a quadratic body-fitted mesh, with named supports and loads"),
    "vtu": Format("vtu", "the same mesh for ParaView"),
    "inp": Format("calculix", "the same mesh as a CalculiX deck"),
}
SKETCHED = "a flat, extruded or 2.5-axis part: solve with extrude, or with mill = { axes = 2.5 }"
OTHER_SUFFIXES = {"stp": "step"}


def checked(formats: Iterable[str], dim: int = 2, is_sketched: bool = False) -> list[str]:
    """The keys of FORMATS that the user's words mean, each once. Each must suit such a design."""
    words = formats.split(",") if isinstance(formats, str) else ",".join(formats).split(",")
    cleaned = (word.strip().lower().removeprefix(".") for word in words)
    kinds = list(dict.fromkeys(OTHER_SUFFIXES.get(kind, kind) for kind in cleaned if kind))
    mistakes = [
        f"format: {kind!r} is unknown; {suggestion(kind, FORMATS)}." for kind in kinds if kind not in FORMATS
    ]
    mistakes += [
        f"format: {kind} holds a flat outline, and this design is 3D. Use step or stl."
        + f" It suits {SKETCHED}." * FORMATS[kind].or_sketched
        for kind in kinds
        if kind in FORMATS and not FORMATS[kind].suits(dim, is_sketched)
    ]
    if mistakes:
        raise InputError(*mistakes)
    return kinds
