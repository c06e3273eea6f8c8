"""Opens a staged file in gmsh, and takes the model out through its API."""

import re
from pathlib import Path

import gmsh
import numpy as np

from pigp_geo.geometry.raw import Cad, Cells, Refusal
from pigp_geo.geometry.readers.gmsh_cad import take_cad
from pigp_geo.geometry.readers.gmsh_mesh import take_cells
from pigp_geo.geometry.readers.msh_names import physical_names

MOST_MESSAGES = 8  # later errors mostly follow from the first ones
# Options come and go between versions of gmsh, and views were not loaded. Neither changes the part.
_HARMLESS = re.compile(r"Unknown (number|string|color) option|View\[|[Uu]nknown view")


def start() -> None:
    """A silent gmsh that takes no settings from the user's files."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    for option, value in {"Terminal": 0, "AbortOnError": 0, "NoPopup": 1, "Verbosity": 2}.items():
        gmsh.option.setNumber(f"General.{option}", value)


def read(path: Path, by_meshing: bool = False) -> Cad | Cells:
    start()
    gmsh.logger.start()
    gmsh.merge(str(path))
    notes = _check_log(gmsh.logger.get(), path.suffix == ".geo")
    gmsh.logger.stop()
    has_loose_faces = gmsh.model.occ.getEntities(2) and not gmsh.model.getEntities(3)
    # Sewing renumbers entities, so a script's are sewn only as a last resort, and never with groups on them.
    if has_loose_faces and (by_meshing or path.suffix != ".geo") and not gmsh.model.getPhysicalGroups():
        _sew_faces()
    entities = gmsh.model.getEntities(3) or gmsh.model.getEntities(2) or gmsh.model.getEntities()
    if not entities:
        raise Refusal("holds no geometry; a surface or a solid is needed")
    result: Cad | Cells
    if all(gmsh.model.getType(*entity).startswith(("Discrete", "Partition")) for entity in entities):
        result = take_cells(physical_names(path.read_bytes()) if path.suffix == ".msh" else {})
    else:
        result = take_cad(
            by_meshing, path.read_text(errors="replace") if path.suffix in (".step", ".stp") else ""
        )
    result.notes += notes
    return result


def read_by_meshing(path: Path) -> Cad | Cells:
    return read(path, by_meshing=True)


def _check_log(log: list[str], is_script: bool) -> list[str]:
    """Refuse a file that gave errors, and return the warnings that bear on groups."""
    errors = [line.removeprefix("Error: ").strip() for line in log if line.startswith("Error")]
    errors = [re.sub(r"(line \d+) ?:", r"\1:", error) for error in errors if not _HARMLESS.search(error)]
    if errors and is_script:
        raise Refusal(*map(_with_cure, list(dict.fromkeys(errors))[:MOST_MESSAGES]))
    if errors:
        raise Refusal(f"gmsh cannot read it ({errors[0]}); it may be damaged or cut off, so export it again")
    warnings = [line.removeprefix("Warning: ") for line in log if re.search(r"[Uu]nknown .* physical", line)]
    return warnings[:MOST_MESSAGES]


def _with_cure(error: str) -> str:
    if "syntax error" in error:
        return f"{error}; check the brackets and commas there, and the semicolon before"
    if error == "Unexpected end of file":
        return "is cut off, or an If, For or Macro is never closed; add its EndIf, EndFor or Return"
    return error if "; " in error else f"{error}; correct the script"


def _sew_faces() -> None:
    """IGES files, and some STEP files, hold a solid as loose faces."""
    low, high = (gmsh.model.getBoundingBox(-1, -1)[part] for part in (slice(3), slice(3, 6)))
    size = max(top - bottom for bottom, top in zip(low, high))
    faces = gmsh.model.getEntities(2)
    if len(faces) > 1 or gmsh.model.getType(*faces[0]) != "Plane":
        drawn = np.array(_face_centres())
        gmsh.model.occ.healShapes(
            [],
            1e-5 * size,
            fixDegenerated=False,
            fixSmallEdges=False,
            fixSmallFaces=False,
            makeSolids=False,
        )
        # From version 5, gmsh also caps open rims. A cup would then pass for a solid block.
        if len(sewn := _face_centres()) > len(drawn):
            gaps = np.array([np.abs(drawn - each).max(1).min() for each in sewn])
            faces = gmsh.model.occ.getEntities(2)
            gmsh.model.occ.remove([faces[row] for row in gaps.argsort(kind="stable")[len(drawn) :]])
        gmsh.model.occ.synchronize()


def _face_centres() -> list[tuple[float, ...]]:
    """Of each face, with the root of its area."""
    occ = gmsh.model.occ
    return [(*occ.getCenterOfMass(*face), abs(occ.getMass(*face)) ** 0.5) for face in occ.getEntities(2)]
