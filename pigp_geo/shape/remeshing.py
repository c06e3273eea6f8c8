"""Turn a decimated surface into one fit for finite elements: even sizes, and few slivers."""

from collections.abc import Callable

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.shape.editing import collapse, edge_lengths, flip, split
from pigp_geo.shape.triangles import Edges, compact, edges_of, quality

# Edges are split above, and collapsed below, these shares of the local size.
LONGEST, SHORTEST = 1.5, 0.3
# A triangle below this quality loses its shortest edge, or has its longest one flipped.
POOR = 0.45
# The most passes of edits between rounds of splitting, and at the end.
PASSES, LAST_PASSES = 4, 30


def remesh(
    vertices: Floats, triangles: Ints, size: Callable[[Floats], Floats], tolerance: float
) -> tuple[Floats, Ints]:
    """Edges near `size(points)` long. Each edit moves the surface by at most `tolerance`."""
    while True:
        edges = edges_of(triangles)
        too_long = edge_lengths(vertices, edges) > LONGEST * size(vertices[edges.ends].mean(1))
        if too_long.any():
            vertices, triangles = split(vertices, triangles, edges, too_long)
        # Tidying as it goes stops a CAD face's long slivers from being cut into thousands.
        last = not too_long.any()
        triangles = _improve(vertices, triangles, size(vertices), tolerance, last)
        vertices, triangles = compact(vertices, triangles)
        if last:
            return vertices, triangles


def _improve(vertices: Floats, triangles: Ints, sizes: Floats, tolerance: float, thorough: bool) -> Ints:
    for _ in range(LAST_PASSES if thorough else PASSES):
        before = triangles
        edges = edges_of(triangles)
        triangles = flip(vertices, triangles, edges, _poor(vertices, triangles, edges), tolerance)
        if thorough:
            edges = edges_of(triangles)
            poor = _poor(vertices, triangles, edges)
            short = edge_lengths(vertices, edges) < SHORTEST * np.where(poor, 1.5, 0.7) * sizes[
                edges.ends
            ].min(1)
            triangles = collapse(vertices, triangles, edges, short, tolerance, gentle=True)
        if np.array_equal(before, triangles):
            break
    return triangles


def _poor(vertices: Floats, triangles: Ints, edges: Edges) -> Bools:
    return quality(vertices[triangles])[edges.faces].min(1) < POOR


def follow_border(
    vertices: Floats, triangles: Ints, covers: Callable[[Floats], Bools]
) -> tuple[Floats, Ints]:
    """Put a vertex where each edge leaves the patch that `covers` tests for."""
    edges, on = edges_of(triangles), covers(vertices)
    crossing = np.flatnonzero(on[edges.ends].sum(1) == 1)
    if not len(crossing):
        return vertices, triangles
    starts_on = on[edges.ends[crossing, 0]]
    first, second = vertices[edges.ends[crossing].T]
    inner, outer = 1.0 - starts_on, 0.0 + starts_on
    for _ in range(5):
        middle = (inner + outer) / 2
        covered = covers(first + middle[:, None] * (second - first))
        inner, outer = np.where(covered, middle, inner), np.where(covered, outer, middle)
    clear = np.abs(inner - ~starts_on).clip(0, 1)
    worth = (clear > 0.3) & (clear < 0.95)
    wanted = np.isin(np.arange(len(edges.ends)), crossing[worth])
    return split(vertices, triangles, edges, wanted, inner[worth])
