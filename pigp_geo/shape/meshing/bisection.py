"""Refine a quadratic mesh where it is asked to, by halving edges.

A triangle that has an edge halved has its longest one halved too, as in Plaza and Carey's method. A cell's
longest edge would not do: the triangles off that edge would become fans of needles, which on a curved face
make a false notch. Each cell is then cut at its longest marked edge, again and again. All cells rank the
edges alike, so two neighbours cut the facet between them in the same way.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.shape.meshing.curving import curved
from pigp_geo.shape.meshing.quadratic import FACETS, NODES, SIDES, BodyMesh, shape_functions

_OPPOSITE = np.array([5, 3, 4, 1, 2, 0])  # of each side of a tetrahedron
_TRIANGLES = {2: np.arange(3), 3: FACETS[3][:, 3:] - 4}  # the sides of each one in a cell


@dataclass(frozen=True, eq=False)
class Refinement:
    """A finer `mesh`, and the way between the fields of the two."""

    mesh: BodyMesh
    prolongation: sparse.csr_array  # (new nodes, old nodes)
    changed: Bools  # (new cells,) those that have a new node

    def carried(self, fields: Floats) -> Floats:
        """(k, old nodes, components) on the new nodes."""
        shape = len(fields), len(self.mesh.points), fields.shape[2]
        return np.array([self.prolongation @ field for field in fields]).reshape(shape)


def refined(mesh: BodyMesh, cells: Bools, nodes: Bools | None = None) -> Refinement:
    """`mesh` with the long edges of the chosen `cells` halved, and its new nodes on the true surface.

    Given some `nodes`, only the edges at those are, and each cell's longest. That makes half as many cells.
    """
    edges, spans, ranks = mesh.cells[:, mesh.dim + 1 :] - mesh.corner_count, mesh.edge_lengths, _ranks(mesh)
    own, marked = _longest(edges[cells], ranks[cells]), np.zeros(len(spans), bool)
    marked[edges[cells][spans[edges[cells]] > spans[own, None] / 2]] = True
    if nodes is not None:
        marked &= nodes[mesh.edges].any(1)
        marked[own] = True
    triangles, ranks = (each[:, _TRIANGLES[mesh.dim]].reshape(-1, 3) for each in (edges, ranks))
    longest = _longest(triangles, ranks)
    while not marked[touched := longest[marked[triangles].any(1)]].all():
        marked[touched] = True
    found = _halved(mesh, marked)
    return found if mesh.creased is None else replace(found, mesh=curved(found.mesh, found.changed))


def uncapped(mesh: BodyMesh) -> BodyMesh:
    """A solid's mesh, in which no inner triangle has two edges on one smooth face.

    Bent onto that face, such a triangle would touch it where they meet, with flat cells between. Their nodes
    would stop short, and leave a dent that finer meshes take for a notch. So its third edge is halved.
    """
    assert mesh.creased is not None
    (cells, sides), uses = mesh.boundary, np.zeros(mesh.cells.shape, int)
    np.add.at(uses, (cells[:, None], FACETS[3][sides, 3:]), 1)
    cells, slots = np.nonzero((uses == 2) & ~mesh.creased[mesh.cells])
    caps = mesh.cells[cells, 4 + _OPPOSITE[slots - 4]]  # of cells with two facets on the face
    corners, middles = np.hsplit(mesh.cells[:, FACETS[3]].reshape(-1, 6), 2)
    facing = np.roll(middles, -1, 1)  # the edge across from each corner
    is_inner = ~np.isin(facing, mesh.facets)
    thirds = facing[is_inner & (is_inner.sum(1, keepdims=True) == 1) & ~mesh.creased[corners]]
    return _halved(mesh, np.isin(mesh.edges[:, 2], np.append(caps, thirds))).mesh


def _ranks(mesh: BodyMesh) -> Ints:
    """(n_cells, sides) of each edge among all, by length."""
    order = np.argsort(mesh.edge_lengths, kind="stable")
    return np.argsort(order)[mesh.cells[:, mesh.dim + 1 :] - mesh.corner_count]


def _longest(edges: Ints, ranks: Ints) -> Ints:
    return np.take_along_axis(edges, ranks.argmax(1)[:, None], 1)[:, 0]


def _halved(mesh: BodyMesh, marked: Bools) -> Refinement:
    """With the `marked` edges halved. The new nodes lie on the old cells."""
    dim = mesh.dim
    parents, corners = _cut(
        np.where(marked[mesh.cells[:, dim + 1 :] - mesh.corner_count], _ranks(mesh), -1), dim
    )
    nodes = mesh.cells[parents[:, None], corners]
    fine = BodyMesh.from_linear(mesh.points, nodes, mesh.size, orient=False)
    slots = np.full(len(fine.points), fine.cells.size)  # each node's first use
    np.minimum.at(slots, fine.cells.ravel(), np.arange(fine.cells.size))
    cell, slot = np.divmod(slots, fine.cells.shape[1])
    weights = shape_functions(np.einsum("nc,ncb->nb", NODES[dim][slot], NODES[dim][corners[cell]]))
    rows, columns = np.nonzero(np.abs(weights) > 1e-12)
    entries = weights[rows, columns], (rows, mesh.cells[parents[cell[rows]], columns])
    prolongation = sparse.csr_array(entries, (len(fine.points), len(mesh.points)))

    fine = replace(fine, points=prolongation @ mesh.points, notes=mesh.notes, surface=mesh.surface)
    sources = np.diff(prolongation.indptr)
    changed = np.asarray((sources > 1)[fine.cells].any(1))
    if mesh.creased is not None:
        fine = replace(fine, creased=(sources <= 3) & (abs(prolongation) @ ~mesh.creased == 0))
    return Refinement(fine, prolongation, changed)


def _cut(ranks: Ints, dim: int) -> tuple[Ints, Ints]:
    """Each child's cell, and its corners among that cell's nodes. `ranks` is -1 for an edge that stays."""
    count = dim + 1 + len(SIDES[dim])
    side_between = np.full((count, count), -1)
    side_between[*SIDES[dim].T] = side_between[*SIDES[dim].T[::-1]] = np.arange(len(SIDES[dim]))
    ranks = np.pad(ranks, ((0, 0), (0, 1)), constant_values=-1)
    parents, corners = np.arange(len(ranks)), np.tile(np.arange(dim + 1), (len(ranks), 1))
    done: list[tuple[Ints, Ints]] = []
    while len(parents):
        sides = side_between[corners[:, SIDES[dim][:, 0]], corners[:, SIDES[dim][:, 1]]]
        own = ranks[parents[:, None], sides]
        is_cut = own.max(1) >= 0
        done.append((parents[~is_cut], corners[~is_cut]))
        chosen, rows = own[is_cut].argmax(1), np.arange(is_cut.sum())
        halves = np.array([corners[is_cut]] * 2)
        for half, ends in zip(halves, SIDES[dim][chosen].T):
            half[rows, ends] = dim + 1 + sides[is_cut][rows, chosen]
        parents, corners = np.tile(parents[is_cut], 2), halves.reshape(-1, dim + 1)
    return np.concatenate([each[0] for each in done]), np.vstack([each[1] for each in done])
