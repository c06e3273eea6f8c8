"""The smooth surface that a part's facets stand for, to put a mesh's nodes on. Lengths are in cells.

The signed distance is max(min(free surface, kept solids), -voids, domain), over those that face the way
that the caller expects. Facing tells the walls of a thin wedge apart, and the two sides of a crease.
A design that is not finished has no smooth free surface, so its facets stand for themselves.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.design import Design
from pigp_geo.geometry.simplices import area_vectors, dot, length, measures, unit
from pigp_geo.geometry.tree import FACING, Tree
from pigp_geo.rules.regions import KeptRegion, kept_regions
from pigp_geo.shape.bulges import MOST_BULGE, BulgedFacets
from pigp_geo.shape.drawn import DrawnFacets

# Points are projected from at most this far.
REACH = 2.0
# Where the smooth surface is further than this from the facets, it is not theirs.
SLACK = 0.4
# A facet this near the domain's boundary lies on it, and an edge this near a CAD solid's crease.
ON_DOMAIN, ON_CREASE = 0.01, 0.001
# The least turns that make a crease: between two facets off the domain, one off and one on it, and two on it.
CREASE_TURNS = np.radians([50, 28, 17])
RIM_TURN, DRAWN_TURN = np.radians([8, 14])  # the last two, by the true normals
# At each step of a projection: how far from a crease each of its sides is looked at.
NUDGES = (0.2, 0.1, 0.02)
# The share of a crease node's planes that holds it back, so that nearly parallel ones do not fling it.
DAMPING = 0.01
ROOM = 0.5  # of the way to its facets' middles: a node that moves further at once would crush them

Planes = tuple[Floats, Floats]  # (n,) signed distances, and (n, dim) unit normals


class TrueSurface:
    """Of the part whose boundary has the outward (n, dim, dim) `corners`, or else of a `drawn` solid."""

    def __init__(
        self, design: Design, corners: Floats, drawn: DrawnFacets | BulgedFacets | None = None
    ) -> None:
        self.grid, self._free, self._offset = design.model.grid, design.finished, 0.0
        self._solids, self._voids = kept_regions(design.problem, design.domain, self.grid.cell_size)
        if drawn:
            self._free, self._solids, self._voids = None, [], []
        self._domain = drawn or BulgedFacets(design.domain, self.grid)
        self._corners, self._normals = corners, unit(area_vectors(corners))
        self._domain_normals = unit(area_vectors(self._domain.corners))
        self._domain_tree, self._own_tree = Tree(self._domain.corners), Tree(corners)
        # These points give the mean of a quadratic over a triangle, and nearly over a segment.
        samples = (corners + corners.mean(1, keepdims=True)).reshape(-1, corners.shape[2]) / 2
        depth = self._domain_tree.distance(samples, 2 * ON_DOMAIN).reshape(corners.shape[:2])
        self.on_domain: Bools = depth.max(1) < ON_DOMAIN
        if self._free is not None:
            # The free surface is moved until it encloses what the facets do.
            gaps = self._free_distance(samples)
            free = np.repeat(~self.on_domain, self.grid.dim) & (np.abs(gaps) < SLACK)
            free &= self._least(self._solids + self._voids, samples) > SLACK / 2
            areas = np.repeat(measures(corners), self.grid.dim)[free]
            self._offset = float(gaps[free] @ areas / (areas.sum() + 1))

    def creases(self, joints: Floats, facets: Ints) -> Bools:
        """Whether the surface has an edge at the (n, dim) points where the part's (n, 2) facets meet."""
        if isinstance(self._domain, DrawnFacets):
            return length(self._domain.on_creases(joints) - joints) < ON_CREASE
        drawn, normals = self.on_domain[facets].sum(1), self._normals[facets]
        sharp = dot(normals[:, 0], normals[:, 1]) < np.cos(CREASE_TURNS[drawn])
        is_shallow = ~sharp & (drawn == 2) & (dot(normals[:, 0], normals[:, 1]) < np.cos(DRAWN_TURN))
        unsure = np.flatnonzero(sharp & (drawn == 0) | is_shallow)
        inward = self._corners[facets[unsure]].mean(2) - joints[unsure, None]
        beside = joints[unsure, None] + _nudged(inward, NUDGES[0])
        one, other = (self.planes(beside[:, side], normals[unsure, side])[1] for side in range(2))
        sharp[unsure] = dot(one, other) < np.cos(np.where(is_shallow[unsure], DRAWN_TURN, CREASE_TURNS[0]))
        if self._free is not None:
            rims = np.flatnonzero(~sharp & (drawn == 1))
            own = normals[rims][self.on_domain[facets[rims]]]
            sharp[rims] = dot(own, self._body_planes(joints[rims])[1]) < np.cos(RIM_TURN)
        return sharp

    def project(self, points: Floats, facets: Ints, facing: Floats, sharp: Bools) -> tuple[Floats, Floats]:
        """`points` moved onto the surface, and its normal at each node of each of the (n, nodes) `facets`.

        `facing` is about that normal. A `sharp` point goes to where its facets' sides of the surface meet.
        """
        points = points.copy()
        inward = points[facets].mean(1, keepdims=True) - points[facets]
        normals = np.array(np.broadcast_to(facing, inward.shape))
        on_crease = sharp[facets]
        smooth, rows = np.unique(facets[~on_crease], return_inverse=True)
        found, left = unit(_summed(rows, normals[~on_crease])), np.arange(len(smooth))
        for _ in NUDGES:
            distance, found[left] = self.planes(points[smooth[left]], found[left])
            points[smooth[left]] -= distance[:, None] * found[left]
            left = left[np.abs(distance) > 2e-3]
        normals[~on_crease] = found[rows]

        creased, rows = np.unique(facets[on_crease], return_inverse=True)
        if len(creased):
            points[creased], normals[on_crease] = self._on_creases(
                points[creased], rows, inward[on_crease], normals[on_crease]
            )
        return points, normals

    def _on_creases(self, points: Floats, rows: Ints, inward: Floats, normals: Floats) -> Planes:
        """The points on their creases, and the normal of each facet, which lies `inward` of its point."""
        dim, counts = points.shape[1], np.bincount(rows)[:, None]
        if isinstance(self._domain, DrawnFacets):
            feet = self._domain.on_creases(points)
            points = np.where(length(feet - points)[:, None] < SLACK, feet, points)
        for reach in NUDGES:
            nudge = _nudged(inward, reach)
            distance, normals = self.planes(points[rows] + nudge, normals)
            gram = _summed(rows, (normals[:, :, None] * normals[:, None]).reshape(-1, dim * dim))
            gram = gram.reshape(-1, dim, dim) + DAMPING * counts[..., None] * np.eye(dim)
            pull = _summed(rows, normals * (distance - dot(normals, nudge))[:, None])
            points -= np.linalg.solve(gram, pull[..., None])[..., 0]
        # The sides of a shallow rim look so alike that a point can miss it, and have only one of them.
        mean, room = _summed(rows, normals) / counts, np.full(len(points), np.inf)
        np.minimum.at(room, rows, ROOM * length(inward))
        astray = np.flatnonzero(length(mean) > np.cos(RIM_TURN / 2))
        way = self._to_rim(points[astray], unit(mean[astray]))
        points[astray] += unit(way) * np.minimum(length(way), room[astray])[:, None]
        return points, normals

    def planes(self, points: Floats, facing: Floats) -> Planes:
        """The tangent planes near (n, dim) points. Where nothing faces that way, through the point."""
        facets = self._own_tree.nearest_facing(points, facing, REACH)
        is_near = facets >= 0
        own = dot(points - self._corners[facets, 0], self._normals[facets]) * is_near
        own_normals = np.where(is_near[:, None], self._normals[facets], facing)
        if self._free is None:
            body = np.where(self.on_domain[facets], -np.inf, own), own_normals
        else:
            body = self._body_planes(points)
        candidates = [self._domain_planes(points, facing), body]
        if self._voids:
            candidates.append(_differenced(lambda places: -self._least(self._voids, places), points))
        distances, normals = (np.array(part) for part in zip(*candidates))
        distances[dot(normals, facing) < FACING] = -np.inf
        best = distances.argmax(0), np.arange(len(points))
        trusted = is_near & (np.abs(distances[best] - own) < SLACK)
        return np.where(trusted, distances[best], own), np.where(trusted[:, None], normals[best], own_normals)

    def _to_rim(self, points: Floats, facing: Floats) -> Floats:
        """The step to where the free surface leaves the domain's face."""
        if self._free is None or not len(points):
            return np.zeros(points.shape)
        (gap, one), (rise, other) = self._domain_planes(points, facing), self._body_planes(points)
        gap, rise = np.where(np.maximum(np.abs(gap), np.abs(rise)) < SLACK / 2, [gap, rise], 0)
        cosine = dot(one, other)
        aside = (rise - cosine * gap) / np.maximum(1 - cosine**2, np.sin(RIM_TURN) ** 2)
        return -gap[:, None] * one - aside[:, None] * (other - cosine[:, None] * one)

    def _domain_planes(self, points: Floats, facing: Floats) -> Planes:
        gaps, facets = self._domain_tree.facing(points, facing, REACH)
        distance, normals = self._domain.planes(points, facets)
        # Past an inner corner a face's plane runs on through the domain, and would dent a surface there.
        height = dot(points - self._domain.corners[facets, 0], self._domain_normals[facets])
        off = np.flatnonzero((facets >= 0) & (gaps**2 - np.minimum(height, 0) ** 2 > (2 * MOST_BULGE) ** 2))
        facets[off[self._domain_tree.encloses(points[off])]] = -1
        return np.where(facets < 0, -np.inf, distance), normals

    def _free_distance(self, points: Floats) -> Floats:
        assert self._free is not None
        return self._free.distance(self.grid.position(points)) / self.grid.cell_size - self._offset

    def _body_planes(self, points: Floats) -> Planes:
        """Of the free surface, or of a kept solid where that stands out of it."""
        assert self._free is not None
        values, slopes = self._free.planes(self.grid.position(points))
        values = values / self.grid.cell_size - self._offset
        distance, normals = values / np.maximum(length(slopes), 0.3), unit(slopes)
        bare = np.flatnonzero(self._least(self._solids, points) < values)
        distance[bare], normals[bare] = _differenced(partial(self._least, self._solids), points[bare])
        return distance, normals

    def _least(self, regions: list[KeptRegion], points: Floats) -> Floats:
        """The distance to the union of `regions`, up to REACH."""
        places, size = self.grid.position(points), self.grid.cell_size
        distance = np.full(len(points), REACH)
        for region in regions:
            low, high = region.bounds + [[-REACH * size], [REACH * size]]
            near = ((places > low) & (places < high)).all(1)
            distance[near] = np.minimum(
                distance[near], region.signed_distance(places[near], REACH * size) / size
            )
        return distance


def _differenced(distance: Callable[[Floats], Floats], points: Floats, step: float = 1e-4) -> Planes:
    values = distance(points)
    slopes = np.column_stack([distance(points + nudge) - values for nudge in step * np.eye(points.shape[1])])
    return values / np.maximum(length(slopes) / step, 0.3), unit(slopes)


def _nudged(inward: Floats, reach: float) -> Floats:
    return unit(inward) * np.minimum(length(inward), 1)[..., None] * reach


def _summed(rows: Ints, values: Floats) -> Floats:
    return np.column_stack([np.bincount(rows, column) for column in values.T]).astype(float)
