"""The faces and edges of a CAD solid, from the triangles that draw it. Lengths are in cells."""

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats, Ints
from pigp_geo.geometry.simplices import area_vectors, dot, subdivide, unit
from pigp_geo.shape.facets.triangles import edges_of

CREASE = np.radians(6)  # two faces that meet at less are one smooth surface, as the patches are
PIECE = 0.1  # the length of the pieces of a crease, among which the nearest is sought


class DrawnFacets:
    """(n, 3, 3) `corners` and the faces' `normals` there, of the triangles that are `joined` into a shell.

    A face lies halfway between a triangle and the blend of its corners' tangent planes, to second order.
    """

    def __init__(self, corners: Floats, normals: Floats, joined: Ints) -> None:
        own = unit(area_vectors(corners))[:, None]
        self.corners, self._normals = corners, np.where(normals.any(2, keepdims=True), normals, own)
        self._inverse = np.linalg.pinv(corners[:, 1:] - corners[:, :1])
        slots = edges_of(joined).slots
        beside = unit(self._normals + self._normals[:, [1, 2, 0]]).reshape(-1, 3)[slots]
        sharp = slots[dot(beside[:, 0], beside[:, 1]) < np.cos(CREASE)]
        self._pieces = subdivide(corners.reshape(-1, 3)[sharp], PIECE)[0]
        self._finder = KDTree(self._pieces.mean(1))

    def planes(self, points: Floats, facets: Ints) -> tuple[Floats, Floats]:
        """As `BulgedFacets` gives them."""
        corners, normals = self.corners[facets], self._normals[facets]
        weights = np.einsum("ni,nic->nc", points - corners[:, 0], self._inverse[facets])
        weights = np.column_stack([1 - weights.sum(1), weights]).clip(0)
        weights /= weights.sum(1, keepdims=True)
        feet, normal = (
            np.einsum("nc,nci->ni", weights, corners),
            unit(np.einsum("nc,nci->ni", weights, normals)),
        )
        return dot(points - feet, normal) + dot(weights, dot(feet[:, None] - corners, normals)) / 2, normal

    def on_creases(self, points: Floats) -> Floats:
        """The nearest point on a crease to each of the (n, 3) points; infinite if the solid has none."""
        if not len(self._pieces):
            return np.full(points.shape, np.inf)
        start, end = self._pieces[self._finder.query(points)[1]].swapaxes(0, 1)
        share = dot(points - start, end - start) / dot(end - start, end - start)
        return start + share.clip(0, 1)[:, None] * (end - start)
