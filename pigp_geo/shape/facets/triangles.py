"""Measures and connectivity of closed triangle surfaces."""

from typing import NamedTuple

import numba
import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.geometry.simplices import components, dot, length


class Edges(NamedTuple):
    """Each edge once. Side 0 is the triangle that runs from `ends[0]` to `ends[1]`."""

    ends: Ints  # (n, 2)
    faces: Ints  # (n, 2) the triangle on each side
    tips: Ints  # (n, 2) that triangle's third vertex
    slots: Ints  # (n, 2) 3 * triangle + the corner at which the edge starts in it


def edges_of(triangles: Ints) -> Edges:
    start, end, tip = (triangles[:, order].ravel() for order in ([0, 1, 2], [1, 2, 0], [2, 0, 1]))
    keys = np.minimum(start, end) * (int(triangles.max()) + 1) + np.maximum(start, end)
    slots = np.argsort(2 * keys + (start > end)).reshape(-1, 2)
    return Edges(start[slots], slots // 3, tip[slots], slots)


def area_normals(corners: Floats) -> Floats:
    """Normals of (n, 3, 3) triangles, as long as twice the area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def side_lengths(corners: Floats) -> Floats:
    """(n, 3); side k starts at corner k."""
    return length(corners[:, [1, 2, 0]] - corners)


def heights(corners: Floats) -> Floats:
    """Each triangle's least height."""
    return length(area_normals(corners)) / np.maximum(side_lengths(corners).max(1), np.finfo(float).tiny)


def quality(corners: Floats) -> Floats:
    """1 for an equilateral triangle, 0 for a flat one."""
    return _qualities(np.require(corners, float, ["C", "W"]))


@numba.njit(cache=True, nogil=True)
def _qualities(corners: Floats) -> Floats:
    found = np.empty(len(corners))
    for row, own in enumerate(corners):
        squares = area = 0.0
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            squares += (
                (own[1, i] - own[0, i]) ** 2 + (own[2, i] - own[1, i]) ** 2 + (own[0, i] - own[2, i]) ** 2
            )
            area += (
                (own[1, j] - own[0, j]) * (own[2, k] - own[0, k])
                - (own[1, k] - own[0, k]) * (own[2, j] - own[0, j])
            ) ** 2
        found[row] = (12 * area) ** 0.5 / max(squares, 1e-300)
    return found


def signed_volumes(vertices: Floats, triangles: Ints) -> Floats:
    """Each triangle's share of the enclosed volume."""
    corners = (vertices - vertices.mean(0))[triangles]
    return dot(corners[:, 0], area_normals(corners)) / 6


def shells(vertices: Floats, triangles: Ints) -> tuple[Ints, Floats]:
    """Each triangle's connected surface, and each surface's volume: negative for a cavity."""
    labels = components(len(vertices), triangles[:, :2].ravel(), triangles[:, 1:].ravel())[triangles[:, 0]]
    return labels, np.bincount(labels, signed_volumes(vertices, triangles))


def compact(vertices: Floats, cells: Ints) -> tuple[Floats, Ints]:
    """The same mesh without its unused vertices."""
    used = np.zeros(len(vertices), bool)
    used[cells] = True
    return vertices[used], (np.cumsum(used) - 1)[cells]


def lost_in_single_precision(vertices: Floats, triangles: Ints) -> Ints:
    """The vertices that float32 merges with another, or puts in a triangle with no area."""
    rounded = vertices.astype(np.float32).astype(float)
    order = np.lexsort(rounded.T)
    merged = order[1:][(rounded[order[1:]] == rounded[order[:-1]]).all(1)]
    return np.union1d(merged, triangles[~area_normals(rounded[triangles]).any(1)])
