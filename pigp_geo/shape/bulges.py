"""The smooth faces that a domain's flat facets stand for. Lengths are in cells.

Over a facet with sides e_ij, at barycentric coordinates b, the face stands at the height

    w = 1/2 sum over i < j of b_i b_j e_ij' S e_ij,

so it passes through the corners. The curvature tensor S is fitted to the corners of the facets beside
it on the same face. A plane stays a plane, and a bore becomes round to about 1 % of its facets' sag.
"""

from itertools import combinations

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats, Ints
from pigp_geo.geometry.building.features import feature_entities
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.simplices import area_vectors, dot, unit
from pigp_geo.geometry.topology import number_edges, paired
from pigp_geo.grid.model import Grid

# A facet that would bulge by more is a drawn flat, as on a nut. Supports and loads reach this far.
MOST_BULGE = 0.045
# The cosine of the sharpest bend within one smooth face.
SMOOTH = np.cos(np.radians(25))
# A corner with more facets is the hub of a flat fan, which tells nothing of curvature.
MOST_FACETS = 32


class BulgedFacets:
    """The domain's boundary, with `corners` (n, dim, dim) and outward `normals` (n, dim)."""

    def __init__(self, domain: Domain, grid: Grid) -> None:
        self.corners = grid.index(domain.vertices)[domain.facets]
        self.normals = unit(area_vectors(self.corners))
        self._first, self._second = np.array(list(combinations(range(domain.dim), 2))).T
        self._slopes = np.linalg.pinv(self.corners[:, 1:] - self.corners[:, :1]).swapaxes(1, 2)
        self._slopes = np.hstack([-self._slopes.sum(1, keepdims=True), self._slopes])
        shared = _corners_by_face(domain)
        self._bulges = self._fit(*_neighbours(shared, self.normals))
        if domain.dim == 3:
            self._bound(shared)
        self._bulges[np.abs(self._bulges).max(1) > 4 * MOST_BULGE] = 0
        if domain.dim == 3:
            self._join(domain.facets)

    def planes(self, points: Floats, facets: Ints) -> tuple[Floats, Floats]:
        """The distance of each point above the face at its facet, and the face's normal there."""
        weights, slopes = self._barycentric(points, facets).clip(-0.5, 1.5), self._slopes[facets]
        first, second = weights[:, self._first], weights[:, self._second]
        rises = first[..., None] * slopes[:, self._second] + second[..., None] * slopes[:, self._first]
        bulges, normals = self._bulges[facets], self.normals[facets]
        height = dot(points - self.corners[facets, 0], normals) - dot(bulges, first * second)
        return height, unit(normals - np.einsum("ns,nsi->ni", bulges, rises))

    def _bound(self, shared: Ints) -> None:
        """No side bulges by over twice what the normals at its ends tell; along slivers, the fit is wild."""
        summed = np.zeros((shared.max() + 1, 3))
        np.add.at(summed, shared, area_vectors(self.corners)[:, None])
        ends = unit(summed)[shared], self.corners
        most = np.abs(dot(*(each[:, self._second] - each[:, self._first] for each in ends)))
        self._bulges = self._bulges.clip(-most, most)

    def _join(self, facets: Ints) -> None:
        """Give a smooth edge the lesser of its two bulges, since `verify` would take a step for a notch."""
        sides = np.stack([facets[:, self._first], facets[:, self._second]], -1).reshape(-1, 2)
        pairs = paired(number_edges(sides)[0]).T
        pairs = pairs[:, dot(*self.normals[pairs // 3]) > SMOOTH]
        one, other = self._bulges.flat[pairs]
        self._bulges.flat[pairs[0]] = self._bulges.flat[pairs[1]] = np.median([one, other, 0 * one], 0)

    def _barycentric(self, points: Floats, facets: Ints) -> Floats:
        weights = np.einsum("nci,ni->nc", self._slopes[facets], points - self.corners[facets, 0])
        weights[:, 0] += 1
        return weights

    def _fit(self, facets: Ints, beside: Ints) -> Floats:
        """(n, sides) values of e' S e / 2, by least squares."""
        count, dim = self.normals.shape
        sides = self.corners[:, self._second] - self.corners[:, self._first]
        # With S's entries as the unknowns, the least S is chosen where the corners leave it open.
        squares = (sides[..., :, None] * sides[..., None, :]).reshape(count, -1, dim * dim) / 2
        points, facets = self.corners[beside].reshape(-1, dim), np.repeat(facets, dim)
        weights = self._barycentric(points, facets)
        rows = np.einsum("ns,nsk->nk", weights[:, self._first] * weights[:, self._second], squares[facets])
        heights = dot(points - self.corners[facets, 0], self.normals[facets])
        summed = csr_array((np.ones(len(facets)), (facets, np.arange(len(facets)))), (count, len(facets)))
        gram = np.stack([summed @ (rows * column[:, None]) for column in rows.T], 1)
        gram += (1e-9 * np.einsum("nkk->n", gram) + 1e-16)[:, None, None] * np.eye(dim * dim)
        return (squares @ np.linalg.solve(gram, (summed @ (rows * heights[:, None]))[..., None]))[..., 0]


def _corners_by_face(domain: Domain) -> Ints:
    """(n, dim) a number for each corner, which it shares only with facets of its own smooth face."""
    facets, dim = domain.facets, domain.dim
    entities = domain.entities or feature_entities(domain.vertices, facets)
    faces = [group.simplices.mean(1) for group in entities if group.dim == dim - 1]
    face = np.zeros(len(facets), int)
    if faces:
        nearest = KDTree(np.vstack(faces)).query(domain.vertices[facets].mean(1))[1]
        face = np.repeat(np.arange(len(faces)), [len(centres) for centres in faces])[nearest]
    return np.unique(facets * (face.max() + 1) + face[:, None], return_inverse=True)[1].reshape(facets.shape)


def _neighbours(shared: Ints, normals: Floats) -> tuple[Ints, Ints]:
    """Pairs of facets that share a corner on one smooth face."""
    corner = shared.ravel()
    telling = (np.bincount(corner)[corner] <= MOST_FACETS).astype(int)
    touches = csr_array((telling, (np.arange(len(corner)) // shared.shape[1], corner)))
    one, other = (touches @ touches.T).nonzero()
    kept = (one != other) & (dot(normals[one], normals[other]) > SMOOTH)
    return one[kept], other[kept]
