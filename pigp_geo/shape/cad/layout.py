"""Divide a closed surface into a few quadrilaterals. Lengths are in cells.

Each point x with normal n is lifted to (x, LIFT n). There a bend counts as a length, and the two sides of
a thin wall are far apart, so even Voronoi cells are long along a member and short around it. Sites are added
until every cell is a disc that meets each neighbour once. The dual triangles then have the surface's own
topology, and they can always be paired, since a cubic graph with no bridge has a perfect matching (Petersen).
"""

import heapq

import numpy as np
from numba import njit
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, hstack
from scipy.spatial import KDTree

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.geometry.simplices import dot, length, lowest_of_each, unit
from pigp_geo.shape.facets.triangles import area_normals, edges_of

# The length that a turn of one radian counts as, and the farthest that a point lies from its site.
# They trade the number of patches against the rounds of refinement.
LIFT, REACH = 9.0, 9.0
SMOOTHING_PASSES, LLOYD_STEPS = 4, 12
# What pairing pays for a corner of only two patches, which is flat, and for one of more than five.
FLAT_CORNER_COST, CROWDED_CORNER_COST = 100.0, 2.0
PAIRING_GAP = 0.05  # by which a pairing may cost more than the best


def neighbour_mean(first: Ints, second: Ints, count: int) -> csr_array:
    """The matrix that averages each of `count` points' neighbours, for edges in both directions."""
    return csr_array((1 / np.bincount(first)[first], (first, second)), shape=(count, count))


class Layout:
    """Sites on a fine, closed triangle surface, which may have several shells."""

    def __init__(self, vertices: Floats, triangles: Ints, normals: Floats, seed: int = 0) -> None:
        self.triangles = triangles
        self.mean = neighbour_mean(triangles.ravel(), triangles[:, [1, 2, 0]].ravel(), len(vertices))
        lifted = np.hstack([vertices, LIFT * normals])
        for _ in range(SMOOTHING_PASSES):
            lifted = 0.25 * lifted + 0.75 * (self.mean @ lifted)
        self.lifted = lifted
        self.corners = lifted[triangles]
        self.sides = self.corners[:, 1:] - self.corners[:, :1]
        self.metric = self.sides @ self.sides.swapaxes(1, 2) + 1e-9 * np.eye(2)
        self.area = np.bincount(triangles.ravel(), np.repeat(np.linalg.det(self.metric) ** 0.5, 3))
        self.tree = KDTree(self.corners.mean(1))
        self.reach = REACH * np.random.default_rng(seed).uniform(0.97, 1.03, len(vertices))
        self.sites = np.empty(0, np.int64)
        self.labels, self.away = np.zeros(len(vertices), np.int64), np.full(len(vertices), np.inf)

    def quadrilaterals(self) -> Ints:
        """(n, 4) numbers of `sites`, anticlockwise from outside. Sites are first added where some lack."""
        settled = len(self.sites)
        while (lack := self.away / self.reach).max() > 1:
            self._add(lack.argmax(keepdims=True))
        moving = np.arange(len(self.sites)) >= settled
        moving[self.labels[self.mean @ moving[self.labels].astype(float) > 0]] = True
        for _ in range(LLOYD_STEPS):
            self._centre(moving)
        while True:
            self._partition()
            dual, faulty = self._dual()
            if not faulty.any():
                return _paired(self.lifted[self.sites], dual)
            farthest = lowest_of_each(self.labels, -self.away)[faulty]
            for vertex in farthest[np.argsort(-self.away[farthest])]:
                # A neighbour's new site may have come close enough to mend this cell too.
                if self.labels[vertex] < len(faulty) and self.away[vertex] > 0:
                    self._add(np.array([vertex]))

    def refine(self, points: Floats) -> None:
        """Ask for smaller patches around these (n, 6) lifted points."""
        cells = np.unique(self.labels[self.triangles[self.tree.query(points)[1], 0]])
        radii = self.away[lowest_of_each(self.labels, -self.away)]
        inside = np.isin(self.labels, cells)
        self.reach[inside] = np.minimum(self.reach[inside], 0.9 * radii[self.labels[inside]] + 1e-9)

    def nearest(self, points: Floats) -> Floats:
        """(n, 6) lifted points, moved onto the lifted surface."""
        found = self.tree.query(points, eps=0.3)[1]
        start, sides = self.corners[found, 0], self.sides[found]
        weights = np.linalg.solve(self.metric[found], sides @ (points - start)[..., None]).clip(-1, 2)
        return start + (weights * sides).sum(1)

    def _add(self, vertices: Ints) -> None:
        graph = self.mean.indptr, self.mean.indices
        _flood(self.lifted, *graph, vertices, len(self.sites), self.labels, self.away)
        self.sites = np.append(self.sites, vertices)

    def _partition(self) -> None:
        sites, self.sites = self.sites, self.sites[:0]
        self.away[:] = np.inf
        self._add(sites)

    def _centre(self, moving: Bools) -> None:
        """One step of Lloyd's method."""
        self._partition()
        weights = csr_array((self.area / self.reach**2, (self.labels, np.arange(len(self.labels)))))
        centres = weights @ self.lifted / weights.sum(1)[:, None]
        closest = lowest_of_each(self.labels, length(self.lifted - centres[self.labels]))
        self.sites = np.where(moving, closest, self.sites)

    def _dual(self) -> tuple[Ints, Bools]:
        """The triangles in which three cells meet, and the cells that keep these from being a surface."""
        count, labels = len(self.sites), self.labels[self.triangles]
        same = labels == labels[:, [1, 2, 0]]
        dual = labels[~same.any(1)]
        euler = np.bincount(self.labels) - np.bincount(labels[same], minlength=count) // 2
        euler += np.bincount(labels[same.all(1), 0], minlength=count)
        faulty = (euler != 1) | (np.bincount(dual.ravel(), minlength=count) < 3)
        borders, times = np.unique(dual * count + dual[:, [1, 2, 0]], return_counts=True)
        faulty[borders[times > 1] // count] = True
        return dual, faulty


@njit(cache=True, nogil=True)
def _flood(
    points: Floats, starts: Ints, neighbours: Ints, seeds: Ints, first: int, labels: Ints, away: Floats
) -> None:
    """Grow a connected cell from each seed, nearest vertex first, over those that it is closer to."""
    queue = [(0.0, np.int64(seeds[k]), np.int64(first + k)) for k in range(len(seeds))]
    heapq.heapify(queue)
    taken = np.zeros(len(points), np.bool_)
    while queue:
        distance, vertex, label = heapq.heappop(queue)
        if taken[vertex]:
            continue
        taken[vertex], labels[vertex], away[vertex] = True, label, distance
        for other in neighbours[starts[vertex] : starts[vertex + 1]]:
            if not taken[other]:
                squared = 1e-18
                for axis in range(points.shape[1]):
                    squared += (points[other, axis] - points[seeds[label - first], axis]) ** 2
                if squared**0.5 < away[other]:
                    away[other] = squared**0.5
                    heapq.heappush(queue, (squared**0.5, np.int64(other), label))


def _paired(points: Floats, triangles: Ints) -> Ints:
    """The triangles joined in pairs, with corners as square as they can be."""
    edges, count = edges_of(triangles), len(points)
    quads = np.column_stack([edges.ends[:, 0], edges.tips[:, 1], edges.ends[:, 1], edges.tips[:, 0]])
    # The angles are those in space, where the patches are seen, as well as the lifted ones.
    cost = _skew(points, quads) + _skew(points[:, :3], quads)
    facing = dot(area_normals(points[quads[:, [0, 1, 3]], :3]), points[quads[:, 0], 3:])
    facing = np.minimum(facing, dot(area_normals(points[quads[:, [2, 3, 1]], :3]), points[quads[:, 2], 3:]))
    cost += 5 * (facing <= 0)
    removed = np.repeat(np.arange(len(quads)), 2)
    covers, thins = (csr_array((np.ones(len(removed)), (rows.ravel(), removed))) for rows in edges[1::-1])
    valence, slack = np.bincount(triangles.ravel()), eye_array(count)
    rules = [
        LinearConstraint(hstack([covers, csr_array((len(triangles), 2 * count))]), 1, 1),
        LinearConstraint(hstack([thins, -slack, slack]), valence - 5, valence - 3),
    ]
    costs = np.concatenate([cost, np.full(count, FLAT_CORNER_COST), np.full(count, CROWDED_CORNER_COST)])
    whole = np.arange(len(costs)) < len(quads)
    return quads[_cheapest(costs, rules, whole)[whole] > 0.5]


def _cheapest(costs: Floats, rules: list[LinearConstraint], whole: Bools) -> Floats:
    """The relaxed optimum is nearly whole, so barring its worst fractions in turn beats a search."""
    most, least = np.full(len(costs), np.inf), np.inf
    while (relaxed := milp(costs, constraints=rules, bounds=Bounds(0, most))).success:
        least, split = min(least, relaxed.fun), whole & (np.abs(relaxed.x - 0.5) < 0.5 - 1e-6)
        if relaxed.fun > (1 + PAIRING_GAP) * least:
            break
        if not split.any():
            return relaxed.x
        most[np.where(split, costs * (1 - relaxed.x), -1).argmax()] = 0
    return milp(costs, constraints=rules, integrality=whole, options={"mip_rel_gap": PAIRING_GAP}).x


def _skew(points: Floats, quads: Ints) -> Floats:
    """Each quadrilateral's sum of squared cosines at its corners."""
    sides = unit(points[np.roll(quads, -1, 1)] - points[quads])
    return (dot(sides, np.roll(sides, 1, 1)) ** 2).sum(1)
