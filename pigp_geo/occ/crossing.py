"""Open CASCADE's check for self-intersection, and what its findings mean.

It intersects the faces anew, to about 5e-6. Where a file's tolerances are tighter, it can take its own
error for a crossing, and it also finds edges that only touch within the tolerances of the user's model.
"""

import numpy as np
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepAlgoAPI import BRepAlgoAPI_Check
from OCP.gp import gp_Pnt
from OCP.TopAbs import TopAbs_FACE, TopAbs_VERTEX
from OCP.TopoDS import TopoDS

from pigp_geo.occ.topology import Brep, inside, numbering

SLACK, DEEP = 2e-5, 1e-4  # in cells: what `loosen` gives the corners, and the least that is a true crossing
_ASKEW = np.array([0.6, 0.64, 0.48])  # of unit length, and along no likely edge


def is_clean(shape: Brep) -> bool:
    """Whether the check finds nothing at all."""
    return bool(_checked(shape).IsValid())


def crosses_itself(shape: Brep, cell_size: float) -> bool:
    """Whether faces pass through themselves or each other."""
    check = _checked(shape, DEEP * cell_size)
    faults = ([each.ShapeType() for each in fault.GetFaultyShapes1()] for fault in check.Result())
    return any(set(kinds) == {TopAbs_FACE} for kinds in faults)


def _checked(shape: Brep, fuzz: float = 0.0) -> BRepAlgoAPI_Check:
    check = BRepAlgoAPI_Check()
    check.SetData(shape)
    check.SetFuzzyValue(fuzz)
    check.SetRunParallel(True)
    check.Perform()
    return check


def loosen(shape: Brep, cell_size: float) -> None:
    """Widens each vertex's tolerance. STEP stores none, so the vertex must lie that far off its edges."""
    vertices, slack = numbering(inside(shape, TopAbs_VERTEX)), SLACK * cell_size
    for row in range(1, vertices.Extent() + 1):
        vertex = TopoDS.Vertex(vertices.FindKey(row))
        moved = gp_Pnt(*BRep_Tool.Pnt_s(vertex).Coord() + slack * _ASKEW)
        BRep_Builder().UpdateVertex(vertex, moved, BRep_Tool.Tolerance_s(vertex) + slack)
