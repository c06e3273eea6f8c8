"""Remove the slivers that booleans leave, so that a surface stays closed in single precision."""

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats, Ints
from pigp_geo.geometry.simplices import length, unit
from pigp_geo.shape.facets.editing import collapse, edge_lengths, flip
from pigp_geo.shape.facets.triangles import (
    area_normals,
    compact,
    edges_of,
    heights,
    lost_in_single_precision,
    side_lengths,
)

MAX_PASSES = 30


def heal(vertices: Floats, triangles: Ints, gap: float) -> tuple[Floats, Ints]:
    """The surface, moved by about `gap`, without edges, heights or vertex spacings far below it."""
    for _ in range(MAX_PASSES):
        if heights(vertices[triangles]).min() >= gap:
            break
        edges = edges_of(triangles)
        edited = collapse(vertices, triangles, edges, edge_lengths(vertices, edges) < gap, gap, gentle=False)
        if len(edited) < len(triangles):
            edges = edges_of(edited)
        corners = vertices[edited]
        flat = np.flatnonzero(heights(corners) < gap)
        bases = np.isin(edges.slots, 3 * flat + side_lengths(corners[flat]).argmax(1)).sum(1) > 0
        edited = flip(vertices, edited, edges, bases, gap)
        if np.array_equal(edited, triangles):
            break
        triangles = edited
    vertices, triangles = compact(vertices, triangles)
    return _separate(vertices, triangles, gap), triangles


def fit_single_precision(vertices: Floats, triangles: Ints, most: float) -> Floats:
    """Nudge the few vertices that rounding would still spoil, unless that takes steps above `most`."""
    random = np.random.default_rng(0)
    for _ in range(MAX_PASSES):
        lost = lost_in_single_precision(vertices, triangles)
        steps = np.spacing(np.abs(vertices[lost]).max(1, keepdims=True).astype(np.float32))
        if not len(lost) or steps.max() > most:
            break
        vertices = vertices.copy()
        vertices[lost] += steps * random.integers(-1, 2, (len(lost), 3))
    return vertices


def _separate(vertices: Floats, triangles: Ints, gap: float) -> Floats:
    """Pull apart what no edit may remove: places where the surface touches itself or necks to a point."""
    random = np.random.default_rng(0)
    for _ in range(MAX_PASSES):
        close = KDTree(vertices).query_pairs(gap / 2, output_type="ndarray")
        corners = vertices[triangles]
        flat = np.flatnonzero(length(area_normals(corners)) < 1e-3 * gap**2)
        tips = triangles[flat, (side_lengths(corners[flat]).argmax(1) + 2) % 3]
        moved = np.union1d(close, tips)
        if not len(moved):
            break
        pull = np.zeros_like(vertices)
        np.add.at(pull, triangles, unit(corners.mean(1, keepdims=True) - corners))
        vertices = vertices.copy()
        vertices[moved] += gap * unit(unit(pull[moved]) + 0.2 * random.normal(size=(len(moved), 3)))
    return vertices
