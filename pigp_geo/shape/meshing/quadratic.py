"""A mesh of quadratic triangles or tetrahedra, whose middle nodes may bend their sides."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.geometry.simplices import components, length, measures, unit
from pigp_geo.grid.model import Grid
from pigp_geo.shape.facets.triangles import compact

# The corners of each mid-side node, in the order of VTK and CalculiX.
SIDES = {
    1: np.array([(0, 1)]),
    2: np.array([(0, 1), (1, 2), (0, 2)]),
    3: np.array([(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]),
}
# The nodes of each outward facet: corners, then mid-sides.
FACETS = {
    2: np.array([(0, 1, 3), (1, 2, 4), (2, 0, 5)]),
    3: np.array([(0, 2, 1, 6, 5, 4), (0, 1, 3, 4, 8, 7), (1, 2, 3, 5, 9, 8), (0, 3, 2, 7, 9, 6)]),
}
# Barycentric coordinates of a cell's nodes, and of Gauss points of equal weight, exact to degree 2.
NODES = {dim: np.vstack([np.eye(dim + 1), np.eye(dim + 1)[sides].mean(1)]) for dim, sides in SIDES.items()}
_LOW = {1: 0.5 - 12**-0.5, 2: 1 / 6, 3: (5 - 5**0.5) / 20}
GAUSS = {dim: low + (1 - (dim + 1) * low) * np.eye(dim + 1) for dim, low in _LOW.items()}
# Points of equal weight on a facet: Gauss's on a side, and in each quarter of a triangle.
FACET_POINTS = {
    2: GAUSS[1],
    3: (GAUSS[2] @ NODES[2][[(0, 3, 5), (1, 4, 3), (2, 5, 4), (3, 4, 5)], :]).reshape(-1, 3),
}
# Each node's share of an even load on a facet.
FACET_SHARES = {2: np.array([1, 1, 4]) / 6, 3: np.array([0, 0, 0, 1, 1, 1]) / 3}
# Cells tried for each point that is located: a few, and then more for the points that are in none.
# A point on the true boundary lies a little off the elements, so a small share of the size is near enough.
CANDIDATES = ((range(1, 5), 0.0), (range(5, 13), 2e-3), (range(13, 49), 2e-2))
_JOINING = ("_shared_facets", "boundary", "facets")


def simplex_volumes(points: Floats, cells: Ints) -> Floats:
    """Signed volumes or areas of the straight simplices between the cells' corners."""
    dim = points.shape[1]
    return np.linalg.det(points[cells[:, 1 : dim + 1]] - points[cells[:, :1]]) / factorial(dim)


def shape_functions(barycentric: Floats) -> Floats:
    """(n, nodes) values at (n, dim + 1) points of a cell."""
    sides = SIDES[barycentric.shape[1] - 1]
    return np.hstack([barycentric * (2 * barycentric - 1), 4 * barycentric[:, sides].prod(2)])


def shape_gradients(barycentric: Floats) -> Floats:
    """(n, nodes, dim) derivatives along the sides from corner 0 to each other corner."""
    dim = barycentric.shape[1] - 1
    slopes, values = np.vstack([-np.ones(dim), np.eye(dim)]), barycentric[..., None]
    first, second = SIDES[dim].T
    middles = 4 * (values[:, first] * slopes[second] + values[:, second] * slopes[first])
    return np.hstack([(4 * values - 1) * slopes, middles])


class Surface(Protocol):
    """The smooth boundary that a mesh stands for, in cells."""

    grid: Grid

    def project(self, points: Floats, facets: Ints, facing: Floats, sharp: Bools) -> tuple[Floats, Floats]:
        """`points` moved onto the surface, and its normal at each node of each of the `facets`."""


@dataclass(frozen=True, eq=False)
class BodyMesh:
    """In the domain's local axes. Corner nodes come first, then one node for each edge."""

    points: Floats  # (n_nodes, dim)
    cells: Ints  # (n_cells, 6 or 10), of positive volume
    edges: Ints  # (n_edges, 3) both ends and the middle
    size: float  # the length that edges aim for
    notes: tuple[str, ...] = ()
    surface: Surface | None = None
    creased: Bools | None = None  # (n_nodes,) on an edge or a corner of `surface`

    @classmethod
    def from_linear(
        cls, points: Floats, cells: Ints, size: float, notes: tuple[str, ...] = (), orient: bool = True
    ) -> "BodyMesh":
        """With straight sides, from (n, dim + 1) simplices. With `orient`, of either orientation."""
        points, cells = compact(points, cells)
        inverted = orient & (simplex_volumes(points, cells) < 0)
        cells[inverted, :2] = cells[inverted, 1::-1]
        pairs = np.sort(cells[:, SIDES[points.shape[1]]], 2)
        keys, middles = np.unique(pairs[..., 0] * len(points) + pairs[..., 1], return_inverse=True)
        ends = np.column_stack(np.divmod(keys, len(points)))
        edges = np.column_stack([ends, len(points) + np.arange(len(ends))])
        cells = np.hstack([cells, len(points) + middles.reshape(len(cells), -1)])
        return cls(np.vstack([points, points[ends].mean(1)]), cells, edges, size, notes)

    @property
    def dim(self) -> int:
        """2 or 3."""
        return self.points.shape[1]

    @property
    def corner_count(self) -> int:
        """Edge k has the node `corner_count + k`."""
        return len(self.points) - len(self.edges)

    @cached_property
    def edge_lengths(self) -> Floats:
        """(n_edges,) from end to end."""
        return length(self.points[self.edges[:, 0]] - self.points[self.edges[:, 1]])

    @cached_property
    def cell_sizes(self) -> Floats:
        """(n_cells,) the longest edge of each."""
        return self.edge_lengths[self.cells[:, self.dim + 1 :] - self.corner_count].max(1)

    @cached_property
    def facets(self) -> Ints:
        """(n, 3 or 6) nodes of the boundary, facing outward: corners, then middles."""
        cells, sides = self.boundary
        return self.cells[cells[:, None], FACETS[self.dim][sides]]

    @cached_property
    def facet_normals(self) -> Floats:
        """(n_facets, 3 or 6, dim) outward unit normals of each curved facet, at each of its nodes."""
        return unit(self.on_facets(np.arange(len(self.facets)), NODES[self.dim - 1])[2])

    @cached_property
    def facet_measures(self) -> Floats:
        """(n_facets,) lengths or areas, between the corners."""
        return measures(self.points[self.facets[:, : self.dim]])

    def on_facets(self, facets: Ints, barycentric: Floats) -> tuple[Floats, Floats, Floats]:
        """At (k, dim) places on each of `facets`: the (k, nodes) shape functions, and the (n, k, dim) points
        and normals. A normal's length is the facet's measure, were it all stretched as it is there."""
        nodes, shapes = self.points[self.facets[facets]], shape_functions(barycentric)
        tangents = shape_gradients(barycentric).swapaxes(1, 2) @ nodes[:, None]
        if self.dim == 2:
            return shapes, shapes @ nodes, tangents[:, :, 0, ::-1] * [1, -1]
        return shapes, shapes @ nodes, np.cross(tangents[:, :, 0], tangents[:, :, 1]) / 2

    @cached_property
    def neighbours(self) -> Ints:
        """(n, 2) cells that share a facet."""
        return self._shared_facets // (self.dim + 1)

    @cached_property
    def pieces(self) -> Ints:
        """A label for each cell, shared by the cells that facets join."""
        return components(len(self.cells), *self.neighbours.T)

    def around(self, cells: Bools) -> Bools:
        """The chosen `cells`, and all that share a node with them."""
        touched = np.zeros(len(self.points), bool)
        touched[self.cells[cells]] = True
        return np.asarray(touched[self.cells].any(1))

    def moved(self, points: Floats) -> "BodyMesh":
        """With its nodes at `points`. How its cells join is not found again."""
        mesh = replace(self, points=points)
        vars(mesh).update({name: vars(self)[name] for name in _JOINING if name in vars(self)})
        return mesh

    def jacobians(self, barycentric: Floats) -> Floats:
        """(n_cells, n, dim, dim) derivatives of position at the same (n, dim + 1) points of every cell."""
        nodes = self.points[self.cells]
        return np.tensordot(nodes - nodes[:, :1], shape_gradients(barycentric), (1, 1)).swapaxes(1, 2)

    def determinants(self, barycentric: Floats) -> Floats:
        """(n_cells, n) of those. Written out, they take a tenth of LAPACK's time."""
        m = self.jacobians(barycentric).transpose(2, 3, 0, 1)
        if self.dim == 2:
            return m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0]
        terms = [m[0, i] * (m[1, i - 2] * m[2, i - 1] - m[1, i - 1] * m[2, i - 2]) for i in range(3)]
        return terms[0] + terms[1] + terms[2]

    def locate(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        """For (n, dim) points, the nearest cell, barycentric coordinates in it, and the distance to there."""
        tree, inverses, is_curved = self._finder
        cells, distance = np.zeros(len(points), int), np.full(len(points), np.inf)
        barycentric = np.zeros((len(points), self.dim + 1))
        for ranks, near_enough in CANDIDATES:
            lost = np.flatnonzero(distance > near_enough * self.size)
            for column in tree.query(points[lost], [min(rank, len(self.cells)) for rank in ranks])[1].T:
                rows, tried = (each[distance[lost] > 1e-9 * self.size] for each in (lost, column))
                arms = self.points[self.cells[tried]] - points[rows, None]
                weights = _completed(-np.einsum("ni,nij->nj", arms[:, 0], inverses[tried]))
                bent = np.flatnonzero(is_curved[tried] & (weights.min(1) > -0.5))
                for _ in range(3):
                    miss = np.einsum("na,nai->ni", shape_functions(weights[bent]), arms[bent])
                    weights[bent] = _completed(
                        weights[bent, 1:] - np.einsum("ni,nij->nj", miss, inverses[tried[bent]])
                    )
                weights = weights.clip(0) / weights.clip(0).sum(1, keepdims=True)
                gap = length(np.einsum("na,nai->ni", shape_functions(weights), arms))
                better = gap < distance[rows]
                found = rows[better]
                cells[found], barycentric[found], distance[found] = (
                    tried[better],
                    weights[better],
                    gap[better],
                )
        return cells, barycentric, distance

    @cached_property
    def _finder(self) -> tuple[KDTree, Floats, Bools]:
        corners = self.points[self.cells[:, : self.dim + 1]]
        sag = length(self.points[self.cells] - NODES[self.dim] @ corners).max(1)
        return KDTree(corners.mean(1)), np.linalg.inv(corners[:, 1:] - corners[:, :1]), sag > 1e-9 * self.size

    @cached_property
    def boundary(self) -> tuple[Ints, Ints]:
        """The cell of each of `facets`, and its side in FACETS, which is CalculiX's face less one."""
        sides = np.delete(np.arange(len(self.cells) * (self.dim + 1)), self._shared_facets.ravel())
        return np.divmod(sides, self.dim + 1)

    @cached_property
    def _shared_facets(self) -> Ints:
        # A facet is known by its least and its greatest middle node: two edges make one triangle.
        middles = self.cells.T[FACETS[self.dim][:, self.dim :].T].astype(np.int64)
        keys = (middles.min(0) * len(self.points) + middles.max(0)).T.ravel()
        order = np.argsort(keys)
        twins = np.flatnonzero(np.diff(keys[order]) == 0)
        return np.sort(np.column_stack([order[twins], order[twins + 1]]), 1)


def _completed(tail: Floats) -> Floats:
    return np.column_stack([1 - tail.sum(1), tail])
