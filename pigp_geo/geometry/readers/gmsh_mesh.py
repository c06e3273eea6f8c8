"""The cells and groups of the mesh that gmsh holds."""

import gmsh
import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.geometry.raw import SHAPES, Block, Cells, CellSet, Key

_SHAPE_NAMES = {
    "Point": "vertex",
    "Line": "line",
    "Triangle": "triangle",
    "Quadrilateral": "quad",
    "Tetrahedron": "tetra",
    "Pyramid": "pyramid",
    "Prism": "wedge",
    "Hexahedron": "hexahedron",
}


class Nodes:
    """gmsh's nodes, whose tags may have gaps."""

    def __init__(self) -> None:
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        order = np.argsort(tags)
        self._tags = tags[order]
        self.points: Floats = np.reshape(coordinates, (-1, 3))[order]

    def indices(self, tags: Ints) -> Ints:
        return np.searchsorted(self._tags, tags)

    def blocks(self, dim: int = -1, tag: int = -1) -> list[Block]:
        """The cells of one entity, or of all, by their corners."""
        blocks = []
        for kind, elements, nodes in zip(*gmsh.model.mesh.getElements(dim, tag)):
            name, *_, corners = gmsh.model.mesh.getElementProperties(kind)
            if shape := _SHAPE_NAMES.get(name.split()[0]):
                blocks.append((shape, self.indices(nodes.reshape(len(elements), -1)[:, :corners])))
        return blocks


def take_cells(names: dict[Key, str]) -> Cells:
    nodes = Nodes()
    cells = Cells(nodes.points, nodes.blocks(), declared_dim=gmsh.model.getDimension())
    for dim, tag in gmsh.model.getPhysicalGroups():
        members = gmsh.model.getEntitiesForPhysicalGroup(dim, tag)
        blocks = [block for member in members for block in nodes.blocks(dim, member)]
        name = names.get((dim, tag)) or gmsh.model.getPhysicalName(dim, tag) or None
        cells.sets.append(CellSet(name, tag, dim, [block for block in blocks if SHAPES[block[0]][0] == dim]))
    for kind in gmsh.model.mesh.getElementTypes():
        order = gmsh.model.mesh.getElementProperties(kind)[2]
        if order > 1:
            _add_middles(
                cells, nodes.indices(gmsh.model.mesh.getElementEdgeNodes(kind)).reshape(-1, order + 1)
            )
    return cells


def _add_middles(cells: Cells, edges: Ints) -> None:
    """`edges` holds each edge's two ends, then its inner nodes. Any order is followed as a parabola."""
    order = edges.shape[1] - 1
    along = np.array([0, order, *range(1, order)]) / order
    weights = np.linalg.solve(np.vander(along).T, np.vander([0.5], order + 1)[0])
    middles = len(cells.points) + np.arange(len(edges))
    cells.points = np.concatenate([cells.points, weights @ cells.points[edges]])
    cells.curved.append(np.column_stack([edges[:, :2], middles]))
