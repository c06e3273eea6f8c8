"""Write a shape as STEP, and read back what a CAD program will find in the file."""

from collections import Counter
from pathlib import Path

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepGProp import BRepGProp_Face
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.gp import gp_Pnt, gp_Vec
from OCP.IFSelect import IFSelect_RetDone
from OCP.Interface import Interface_Static
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Reader, STEPControl_Writer
from OCP.TopAbs import TopAbs_FACE, TopAbs_REVERSED, TopAbs_SOLID
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS

from pigp_geo.arrays import Floats, Ints
from pigp_geo.geometry.simplices import unit as unit_length
from pigp_geo.occ.crossing import crosses_itself, is_clean
from pigp_geo.occ.recipe import NoSolid, Reading
from pigp_geo.occ.topology import Brep, bulk, inside

UNIT_NAMES = {"mm": "MM", "cm": "CM", "m": "M", "in": "INCH"}
# The triangles that stand for a face in the check stray this far from it, in cells, and turn this much.
CHORD, TURN = 0.02, 0.3


def write_step(shape: Brep, path: Path, unit: str) -> None:
    """Write `shape`, which is in millimetres, as AP214 in `unit`."""
    writer = STEPControl_Writer()
    Interface_Static.SetCVal_s("write.step.unit", UNIT_NAMES[unit])
    Interface_Static.SetIVal_s("write.step.assembly", 0)
    writer.Model(True)
    if (
        writer.Transfer(shape, STEPControl_AsIs) != IFSelect_RetDone
        or writer.Write(str(path)) != IFSelect_RetDone
    ):
        raise NoSolid("Open CASCADE could not write it")


def read_step(path: Path) -> Brep:
    """The file's shape, in millimetres."""
    reader = STEPControl_Reader()
    if reader.ReadFile(str(path)) != IFSelect_RetDone or not reader.TransferRoots():
        raise NoSolid("Open CASCADE could not read it back")
    return reader.OneShape()


def is_flawless(shape: Brep) -> bool:
    """Valid, and with no faces that even touch. The second check takes longer than to build the shape."""
    return bool(BRepCheck_Analyzer(shape).IsValid()) and is_clean(shape)


def examined(shape: Brep, origin: Floats, cell_size: float, clean: bool | None = None) -> Reading:
    """What `shape` is, in cells of this size from `origin`. `clean` is what `is_flawless` has said of it."""
    clean = is_flawless(shape) if clean is None else clean
    is_valid = clean or BRepCheck_Analyzer(shape).IsValid()
    crosses = is_valid and not clean and crosses_itself(shape, cell_size)
    volumes = [float(bulk(solid)[3]) / cell_size**3 for solid in inside(shape, TopAbs_SOLID)]
    faces = [TopoDS.Face(face) for face in inside(shape, TopAbs_FACE)]
    kinds = Counter(BRepAdaptor_Surface(face).GetType().name.removeprefix("GeomAbs_") for face in faces)
    BRepMesh_IncrementalMesh(shape, CHORD * cell_size, False, TURN)
    points, triangles, normals = zip(*map(_triangles, faces))
    firsts = np.cumsum([0, *map(len, points)])
    joined = np.vstack([rows + first for rows, first in zip(triangles, firsts)])
    vertices = (np.vstack(points) - origin) / cell_size
    return Reading(is_valid, clean, crosses, volumes, dict(kinds), vertices, joined, np.vstack(normals))


def _triangles(face: Brep) -> tuple[Floats, Ints, Floats]:
    location = TopLoc_Location()
    if (mesh := BRep_Tool.Triangulation_s(face, location)) is None:
        raise NoSolid("one of its faces cannot be drawn")
    placing = location.Transformation()
    points = np.array([mesh.Node(row + 1).Transformed(placing).Coord() for row in range(mesh.NbNodes())])
    triangles = np.array([mesh.Triangle(row + 1).Get() for row in range(mesh.NbTriangles())]) - 1
    outward, place, normal, normals = BRepGProp_Face(face), gp_Pnt(), gp_Vec(), np.empty_like(points)
    for row in range(len(points)):
        outward.Normal(*mesh.UVNode(row + 1).Coord(), place, normal)
        normals[row] = normal.Coord()
    return (
        points,
        triangles[:, ::-1] if face.Orientation() == TopAbs_REVERSED else triangles,
        unit_length(normals),
    )
