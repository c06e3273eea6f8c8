"""Carve the part out of its domain.

The exact shapes first divide the domain into pieces that are kept and pieces that are open to the design.
The free surface then splits only the open ones. So each intersection is computed once, and whatever the
free surface does inside a sleeve or outside the domain is of no account.
"""

from collections import Counter

import numpy as np
from OCP.BOPAlgo import BOPAlgo_Builder, BOPAlgo_Splitter
from OCP.BRep import BRep_Builder
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.ShapeUpgrade import ShapeUpgrade_UnifySameDomain
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_FORWARD, TopAbs_INTERNAL, TopAbs_SHELL, TopAbs_SOLID
from OCP.TopoDS import TopoDS, TopoDS_Iterator

from pigp_geo.grid.surface import FreeSurface
from pigp_geo.occ.bodies import enclosed_by, skin_of, solids_of
from pigp_geo.occ.cutting import Cut, closed
from pigp_geo.occ.recipe import NoSolid, Recipe
from pigp_geo.occ.topology import Brep, bulk, gathered, inside, numbering, shape_list

# Exact shapes that come closer than this many cells coincide.
COINCIDENT = 1e-5


def carved(recipe: Recipe) -> Brep:
    """The part's solids, in cells."""
    kept, unsettled = _divided(recipe)
    faces = _outer_faces(_filled(kept, unsettled, recipe))
    solids = enclosed_by(faces)
    shells = inside(gathered(solids), TopAbs_SHELL)
    if recipe.shells is not None and len(shells) > len(recipe.shells):
        found = np.array([bulk(shell) for shell in shells])
        found[:, 3], wanted = np.cbrt(found[:, 3]), recipe.shells.copy()
        wanted[:, 3] = np.cbrt(wanted[:, 3])
        nearest = np.unique(np.linalg.norm(wanted[:, None] - found, axis=2).argmin(1))
        solids = enclosed_by([face for row in nearest for face in inside(shells[row], TopAbs_FACE)])
    if not solids:
        raise NoSolid("the faces that were cut do not close")
    merging = ShapeUpgrade_UnifySameDomain(solids[0] if len(solids) == 1 else gathered(solids))
    merging.Build()
    return merging.Shape()


def _divided(recipe: Recipe) -> tuple[list[Brep], list[Brep]]:
    """The pieces of the domain that are kept, and those that are open. Neighbours share their faces."""
    groups = [
        [solid for body in bodies for solid in solids_of(body)]
        for bodies in ([recipe.domain], recipe.solids, recipe.voids)
    ]
    if sum(map(len, groups)) == 1:
        return [], groups[0]
    builder = BOPAlgo_Builder()
    builder.SetArguments(shape_list(solid for group in groups for solid in group))
    builder.SetFuzzyValue(COINCIDENT)
    builder.SetRunParallel(True)
    builder.Perform()
    if builder.HasErrors():
        raise NoSolid("Open CASCADE could not cut the domain with the kept regions")
    domain, solid, void = (
        numbering(piece for whole in group for piece in _pieces(builder, whole)) for group in groups
    )
    allowed = [
        piece
        for piece in inside(builder.Shape(), TopAbs_SOLID)
        if domain.Contains(piece) > void.Contains(piece)
    ]
    return [p for p in allowed if solid.Contains(p)], [p for p in allowed if not solid.Contains(p)]


def _filled(kept: list[Brep], unsettled: list[Brep], recipe: Recipe) -> list[Brep]:
    """The faces of every piece that holds material."""
    walls, skin, field = inside(gathered(kept), TopAbs_FACE), skin_of(recipe.free), recipe.field
    if not unsettled or not inside(skin, TopAbs_FACE):
        return walls + inside(gathered(p for p in unsettled if _is_material(p, field)), TopAbs_FACE)
    cut = closed(Cut(gathered(unsettled), skin), recipe)
    splitter, skin = cut.splitter, cut.skin
    outward = numbering(piece for face in inside(skin, TopAbs_FACE) for piece in _pieces(splitter, face))
    faces = [piece for wall in walls for piece in _following(splitter, wall)]
    for piece in inside(splitter.Shape(), TopAbs_SOLID):
        own = inside(piece, TopAbs_FACE)
        sides = {
            face.Orientation() == outward.FindKey(row).Orientation()
            for face in own
            if (row := outward.FindIndex(face))
        }
        if len(sides) > 1 or any(face.Orientation() == TopAbs_INTERNAL for face in own):
            raise NoSolid("the free surface does not cut the domain cleanly")
        if sides.pop() if sides else _is_material(piece, field):
            faces += own
    return faces


def _following(splitter: BOPAlgo_Splitter, wall: Brep) -> list[Brep]:
    """A kept piece's face as it was split, or else with the edges that its neighbours now have."""
    if splitter.Modified(wall).Size() or not any(
        splitter.Modified(edge).Size() for edge in inside(wall, TopAbs_EDGE)
    ):
        return _pieces(splitter, wall)
    builder, face = BRep_Builder(), wall.EmptyCopied().Oriented(TopAbs_FORWARD)
    wires = TopoDS_Iterator(wall.Oriented(TopAbs_FORWARD))
    while wires.More():
        wire = wires.Value().EmptyCopied().Oriented(TopAbs_FORWARD)
        for edge in inside(wires.Value(), TopAbs_EDGE):
            for piece in _pieces(splitter, edge):
                builder.Add(wire, piece)
        wire.Closed(True)
        builder.Add(face, wire)
        wires.Next()
    return [face.Oriented(wall.Orientation())]


def _pieces(builder: BOPAlgo_Builder, whole: Brep) -> list[Brep]:
    """What became of `whole`, facing the same way."""
    return [piece.Oriented(whole.Orientation()) for piece in builder.Modified(whole)] or [whole]


def _is_material(piece: Brep, field: FreeSurface | None) -> bool:
    if field is None:
        return True
    curves = [BRepAdaptor_Curve(TopoDS.Edge(edge)) for edge in inside(piece, TopAbs_EDGE)]
    middles = [curve.Value((curve.FirstParameter() + curve.LastParameter()) / 2).Coord() for curve in curves]
    return bool(field.distance(np.array(middles)).mean() < 0)


def _outer_faces(faces: list[Brep]) -> list[Brep]:
    """Without those between two pieces."""
    known = numbering(faces)
    uses = Counter(map(known.FindIndex, faces))
    return [face for face in faces if uses[known.FindIndex(face)] == 1]
