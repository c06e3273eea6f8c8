"""Find and undo the places where decimation has pushed a surface through itself."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats, Ints
from pigp_geo.geometry.simplices import dot, length, unit
from pigp_geo.shape.facets.triangles import area_normals

# A corner must pass this many cells beyond a plane to cross it; shared corners lie on it.
CLEARLY = 1e-9
MAX_PASSES = 12
# Pairs of boxes tested at a time; it bounds the scratch memory.
BATCH = 100_000


def untangle(vertices: Floats, triangles: Ints, step: float) -> Floats:
    """Vertices with those of crossing triangles eased towards their neighbours, by `step` at a time."""
    suspects = triangles
    for attempt in range(MAX_PASSES):
        moved = np.unique(suspects[crossing_triangles(vertices[suspects])])
        if not len(moved):
            break
        if not attempt:
            corners = vertices[triangles]
            centres = corners.mean(1)
            reach = length(corners - centres[:, None]).max(1) + 2 * MAX_PASSES * step + 1
            suspects = triangles[KDTree(vertices[moved]).query(centres)[0] < reach]
        corners, pull = vertices[suspects], np.zeros_like(vertices)
        np.add.at(pull, suspects, corners.mean(1, keepdims=True) - corners)
        pull = pull[moved] / np.bincount(suspects.ravel())[moved, None]
        vertices = vertices.copy()
        vertices[moved] += unit(pull) * np.minimum(length(pull), step)[:, None]
    return vertices


def crossing_triangles(corners: Floats) -> Ints:
    """Those of the (n, 3, 3) triangles that pierce another, or are pierced."""
    normals, found = unit(area_normals(corners)), [np.zeros(0, int)]
    for pairs in _overlapping_boxes(corners.min(1), corners.max(1)):
        for blade, target in (pairs, pairs[::-1]):
            heights = dot(corners[blade] - corners[target, :1], normals[target, None])
            ahead = heights[:, [1, 2, 0]]
            row, side = np.nonzero((heights * ahead < 0) & (np.minimum(abs(heights), abs(ahead)) > CLEARLY))
            blade, target = blade[row], target[row]
            start, end = corners[blade, side], corners[blade, (side + 1) % 3]
            share = heights[row, side] / (heights - ahead)[row, side]
            arms = corners[target] - (start + share[:, None] * (end - start))[:, None]
            inside = (dot(np.cross(arms, arms[:, [1, 2, 0]]), normals[target, None]) > 0).all(1)
            found += [blade[inside], target[inside]]
    return np.unique(np.concatenate(found))


def _overlapping_boxes(low: Floats, high: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Every pair once, in batches, by descending a binary tree of boxes against itself."""
    if len(low) < 2:
        return
    order = KDTree((low + high) / 2, leafsize=1).indices
    size = 1 << (len(low) - 1).bit_length()
    # Spread evenly over the leaves, each node holds one side of the k-d tree's median splits.
    leaf = np.arange(len(low)) * size // len(low)
    owner, boxes = np.zeros(size, int), np.full((6, size), np.inf, np.float32)
    owner[leaf], boxes[:, leaf] = order, np.hstack([low, -high])[order].T
    levels = [boxes]
    while levels[0].shape[1] > 1:
        levels.insert(0, np.minimum(levels[0][:, ::2], levels[0][:, 1::2]))
    stack = [(0, np.zeros(1, int), np.zeros(1, int))]
    while stack:
        depth, first, second = stack.pop()
        if depth == len(levels) - 1:
            yield owner[first[first != second]], owner[second[first != second]]
            continue
        first, second = (
            (2 * first[:, None] + [0, 0, 1, 1]).ravel(),
            (2 * second[:, None] + [0, 1, 0, 1]).ravel(),
        )
        boxes, meet = levels[depth + 1], first <= second
        for axis in range(3):
            meet &= (boxes[axis][first] <= -boxes[axis + 3][second]) & (
                boxes[axis][second] <= -boxes[axis + 3][first]
            )
        first, second = first[meet], second[meet]
        stack += [
            (depth + 1, first[at : at + BATCH], second[at : at + BATCH]) for at in range(0, len(first), BATCH)
        ]
