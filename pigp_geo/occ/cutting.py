"""Split solids by the free surface.

Open CASCADE can miss a short piece of the cut, where the surface crosses a tiny or a loosely trimmed face.
The cut then has two loose ends, and divides nothing. So the surface is dented there, to cross elsewhere.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
from OCP.BOPAlgo import BOPAlgo_PaveFiller, BOPAlgo_Section, BOPAlgo_Splitter
from OCP.BRep import BRep_Tool
from OCP.TopAbs import TopAbs_EDGE, TopAbs_VERTEX
from OCP.TopoDS import TopoDS

from pigp_geo.arrays import Floats
from pigp_geo.geometry.simplices import length
from pigp_geo.grid.surface import FreeSurface
from pigp_geo.occ.bodies import skin_of
from pigp_geo.occ.recipe import NoSolid, Patches, Recipe
from pigp_geo.occ.topology import Brep, inside, numbering, shape_list

# In cells: the outward heights that are tried in turn, and the radius at which a dent has faded to 1/e.
DENTS, DENT_RADIUS = (0.25, -0.25, 0.5), 2.5


class Cut:
    """The `solids`, split by `skin`."""

    def __init__(self, solids: Brep, skin: Brep) -> None:
        self.solids, self.skin = solids, skin
        self._meetings = BOPAlgo_PaveFiller()  # the splitter points into it, so it must live as long
        self._meetings.SetArguments(shape_list([solids, skin]))
        self._meetings.SetRunParallel(True)
        self._meetings.Perform()
        self.splitter = splitter = BOPAlgo_Splitter()
        splitter.AddArgument(solids)
        splitter.AddTool(skin)
        splitter.SetRunParallel(True)
        splitter.PerformWithFiller(self._meetings)
        if self._meetings.HasErrors() or splitter.HasErrors():
            raise NoSolid("Open CASCADE could not cut the domain with the free surface")

    def loose_ends(self) -> Floats:
        """(n, 3) the vertices at which only one edge of the cut ends."""
        section = BOPAlgo_Section()
        section.SetArguments(shape_list([self.solids, self.skin]))
        section.PerformWithFiller(self._meetings)
        edges = [inside(edge, TopAbs_VERTEX) for edge in inside(section.Shape(), TopAbs_EDGE)]
        ends = [vertex for own in edges for vertex in (own[0], own[-1])]
        known = numbering(ends)
        uses = Counter(map(known.FindIndex, ends))
        loose = [vertex for vertex in ends if uses[known.FindIndex(vertex)] == 1]
        return np.reshape([BRep_Tool.Pnt_s(TopoDS.Vertex(vertex)).Coord() for vertex in loose], (-1, 3))


def closed(first: Cut, recipe: Recipe) -> Cut:
    """The `first` cut by the recipe's free surface, unless it has loose ends and a dented one has none."""
    if not isinstance(recipe.free, Patches) or recipe.field is None:
        return first
    places = first.loose_ends()
    for height in DENTS if len(places) else ():
        cut = Cut(first.solids, skin_of(_dented(recipe.free, recipe.field, places, height)))
        if not len(ends := cut.loose_ends()):
            return cut
        places = np.vstack([places, ends])
    return first


def _dented(patches: Patches, field: FreeSurface, places: Floats, height: float) -> Patches:
    """A control point moves by its place alone, so neighbours still share their edges."""
    points = patches.controls.reshape(-1, 3)
    heights = height * np.exp(-((length(points[:, None] - places).min(1) / DENT_RADIUS) ** 2))
    outward = field.gradient(points)
    moved = points + outward * (heights / length(outward).clip(0.5))[:, None]
    return replace(patches, controls=moved.reshape(patches.controls.shape))
