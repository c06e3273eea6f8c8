"""A bounding-box tree over simplices, with compiled queries for millions of points.

Importing this module imports numba, so rasterising does without it.
"""

import numba
import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.threads import shared, spans

SHARED = 400  # the fewest points that are worth waking a thread for
LEAF_SIZE = 4  # simplices tested together: fewer make the tree deeper, more make each leaf slower
FACING = 0.55  # the cosine above which two normals face the same way
Triple = tuple[float, float, float]


class Tree:
    """Node 1 is the root and node n has the children 2n and 2n + 1. All is stored as 3D triangles."""

    def __init__(self, simplices: Floats) -> None:
        count, corners, self.dim = simplices.shape
        triangles = np.zeros((count, 3, 3))
        triangles[..., : self.dim] = simplices[:, np.minimum(np.arange(3), corners - 1)]
        leaves = 1 << int(np.ceil(np.log2(max(count / LEAF_SIZE, 1))))
        order = _halved(triangles.mean(1), leaves)
        self.triangles, self.starts = triangles[order], np.arange(leaves + 1) * count // leaves
        self.order = order
        self.boxes = np.zeros((2 * leaves, 2, 3))
        for side, extreme in enumerate((np.minimum, np.maximum)):
            level = extreme.reduceat(extreme.reduce(self.triangles, axis=1), self.starts[:-1])
            while len(level):
                self.boxes[len(level) : 2 * len(level), side] = level
                level = extreme(level[:-1:2], level[1::2])

    def distance(self, points: Floats, limit: float = np.inf) -> Floats:
        """To the nearest simplex, or `limit` if that is less, which is much quicker far away."""
        return self._search(points, np.zeros((0, 3)), limit)[0]

    def nearest_facing(self, points: Floats, directions: Floats, limit: float) -> Ints:
        """The nearest facet within `limit` whose normal is within 57 degrees of each direction, or -1."""
        return self.facing(points, directions, limit)[1]

    def facing(self, points: Floats, directions: Floats, limit: float) -> tuple[Floats, Ints]:
        """The distance to that facet, and the facet."""
        gaps, found = self._search(points, np.pad(directions, ((0, 0), (0, 3 - self.dim))), limit)
        return gaps, np.where(found < 0, -1, self.order[found])

    def _search(self, points: Floats, directions: Floats, limit: float) -> tuple[Floats, Ints]:
        points, directions = self._plain(points), np.ascontiguousarray(directions)
        tree = self.triangles, self.starts, self.boxes, float(limit)
        found = shared(lambda own: _nearest(points[own], directions[own], *tree), spans(len(points), SHARED))
        gaps, facets = map(np.concatenate, zip(*found))
        return gaps, facets

    def encloses(self, points: Floats) -> Bools:
        """For a closed, outward boundary. A point on it may come out either way."""
        points, tree = self._plain(points), (self.triangles, self.starts, self.boxes)
        windings = shared(lambda own: _windings(points[own], *tree), spans(len(points), SHARED))
        return np.concatenate(windings) > 0

    def _plain(self, points: Floats) -> Floats:
        return np.require(np.reshape(points, (-1, self.dim)), float, ["C", "W"])


@numba.njit(cache=True, nogil=True)
def _halved(centres: Floats, leaves: int) -> Ints:
    """An order in which each node's simplices are split at their median, along their longest spread."""
    count, nodes = len(centres), 1
    order, keys = np.arange(count), np.empty(count)
    while nodes < leaves:
        for node in range(nodes):
            first, last, widest, longest = node * count // nodes, (node + 1) * count // nodes, 0, -1.0
            for axis in range(3):
                low, high = np.inf, -np.inf
                for row in range(first, last):
                    low, high = min(low, centres[order[row], axis]), max(high, centres[order[row], axis])
                if high - low > longest:
                    widest, longest = axis, high - low
            for row in range(first, last):
                keys[row] = centres[order[row], widest]
            _select(keys, order, first, last - 1, (2 * node + 1) * count // (2 * nodes))
        nodes *= 2
    return order


@numba.njit(cache=True)
def _select(keys: Floats, order: Ints, low: int, high: int, middle: int) -> None:
    """Hoare's selection: put the smaller `keys` before `middle`, and `order` with them."""
    while low < high:
        pivot, i, j = keys[middle], low, high
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while pivot < keys[j]:
                j -= 1
            if i <= j:
                keys[i], keys[j], order[i], order[j] = keys[j], keys[i], order[j], order[i]
                i, j = i + 1, j - 1
        low, high = i if j < middle else low, j if middle < i else high


@numba.njit(cache=True, inline="always")
def _arm(triangles: Floats, row: int, corner: int, point: Triple) -> Triple:
    return (
        triangles[row, corner, 0] - point[0],
        triangles[row, corner, 1] - point[1],
        triangles[row, corner, 2] - point[2],
    )


@numba.njit(cache=True)
def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@numba.njit(cache=True)
def _cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@numba.njit(cache=True)
def _less(a: Triple, b: Triple) -> Triple:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@numba.njit(cache=True)
def _squared_to_side(start: Triple, end: Triple) -> float:
    along = _less(end, start)
    reach, squared = -_dot(start, along), _dot(along, along)
    if reach <= 0 or reach >= squared:
        return _dot(start, start) if reach <= 0 else _dot(end, end)
    moment = _cross(start, along)
    return _dot(moment, moment) / squared


@numba.njit(cache=True)
def _squared_to_triangle(a: Triple, b: Triple, c: Triple, best: float) -> float:
    """From the origin, or `best` if that is less."""
    normal = _cross(_less(b, a), _less(c, a))
    squared = _dot(normal, normal)
    if squared > 0:
        height = _dot(a, normal) ** 2 / squared
        if height >= best:
            return best
        if (
            _dot(_cross(a, b), normal) > 0
            and _dot(_cross(b, c), normal) > 0
            and _dot(_cross(c, a), normal) > 0
        ):
            return height
    return min(best, _squared_to_side(a, b), _squared_to_side(b, c), _squared_to_side(c, a))


@numba.njit(cache=True, inline="always")
def _squared_to_box(boxes: Floats, node: int, point: Triple) -> float:
    x = max(boxes[node, 0, 0] - point[0], point[0] - boxes[node, 1, 0], 0.0)
    y = max(boxes[node, 0, 1] - point[1], point[1] - boxes[node, 1, 1], 0.0)
    z = max(boxes[node, 0, 2] - point[2], point[2] - boxes[node, 1, 2], 0.0)
    return x * x + y * y + z * z


@numba.njit(cache=True)
def _faces(a: Triple, b: Triple, c: Triple, direction: Triple, is_segment: bool) -> bool:
    normal = _cross(_less(b, a), (0.0, 0.0, 1.0) if is_segment else _less(c, a))
    return _dot(normal, direction) > FACING * _dot(normal, normal) ** 0.5


@numba.njit(cache=True, nogil=True)
def _nearest(
    points: Floats, directions: Floats, triangles: Floats, starts: Ints, boxes: Floats, limit: float
) -> tuple[Floats, Ints]:
    result, found, leaves = np.empty(len(points)), np.full(len(points), -1, np.int32), len(starts) - 1
    stack, bound = np.empty(128, np.int64), np.empty(128)
    for row in range(len(points)):
        point = (points[row, 0], points[row, 1], points[row, 2] if points.shape[1] == 3 else 0.0)
        best, top = limit * limit, 1
        stack[0], bound[0] = 1, 0.0
        while top:
            top -= 1
            node = stack[top]
            if bound[top] >= best:
                continue
            if node >= leaves:
                for item in range(starts[node - leaves], starts[node - leaves + 1]):
                    a, b = _arm(triangles, item, 0, point), _arm(triangles, item, 1, point)
                    c = _arm(triangles, item, 2, point)
                    if len(directions):
                        direction = (directions[row, 0], directions[row, 1], directions[row, 2])
                        if not _faces(a, b, c, direction, points.shape[1] == 2):
                            continue
                    squared = _squared_to_triangle(a, b, c, best)
                    if squared < best:
                        best, found[row] = squared, item
                continue
            left, right = _squared_to_box(boxes, 2 * node, point), _squared_to_box(boxes, 2 * node + 1, point)
            nearer = 2 * node + (right < left)
            stack[top], bound[top] = nearer ^ 1, max(left, right)
            stack[top + 1], bound[top + 1] = nearer, min(left, right)
            top += 2
        result[row] = np.sqrt(best)
    return result, found


@numba.njit(cache=True)
def _turn(a: Triple, b: Triple) -> int:
    """The side of the edge that the ray along x passes. Two triangles never both claim their edge."""
    area = a[1] * b[2] - a[2] * b[1]
    if area == 0:
        area = a[2] - b[2] if a[2] != b[2] else b[1] - a[1]
    return int(area > 0) - int(area < 0)


@numba.njit(cache=True, nogil=True)
def _windings(points: Floats, triangles: Floats, starts: Ints, boxes: Floats) -> Ints:
    """Exits less entries along the ray from each point towards +x."""
    result, leaves, flat = np.zeros(len(points), np.int32), len(starts) - 1, points.shape[1] == 2
    stack = np.empty(128, np.int64)
    for row in range(len(points)):
        point = (points[row, 0], points[row, 1], 0.0 if flat else points[row, 2])
        stack[0], top = 1, 1
        while top:
            top -= 1
            node = stack[top]
            if not (
                point[0] <= boxes[node, 1, 0]
                and boxes[node, 0, 1] <= point[1] <= boxes[node, 1, 1]
                and boxes[node, 0, 2] <= point[2] <= boxes[node, 1, 2]
            ):
                continue
            if node < leaves:
                stack[top], stack[top + 1] = 2 * node, 2 * node + 1
                top += 2
                continue
            for item in range(starts[node - leaves], starts[node - leaves + 1]):
                a, b = _arm(triangles, item, 0, point), _arm(triangles, item, 1, point)
                if flat:
                    turn, ahead = int(b[1] > 0) - int(a[1] > 0), a[0] * b[1] - a[1] * b[0]
                else:
                    c, turn = _arm(triangles, item, 2, point), _turn(a, b)
                    if _turn(b, c) != turn or _turn(c, a) != turn:
                        continue
                    ahead = _dot(a, _cross(_less(b, a), _less(c, a)))
                if ahead * turn > 0:
                    result[row] += turn
    return result
