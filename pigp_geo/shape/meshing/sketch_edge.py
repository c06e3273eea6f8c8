"""The curves of a flat part's sketch, to put a mesh's nodes on. Lengths are in cells."""

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.geometry.curves import Loop
from pigp_geo.geometry.simplices import area_vectors, dot, length, unit
from pigp_geo.geometry.tree import Tree
from pigp_geo.grid.model import Grid
from pigp_geo.shape.sketch.fitting import chords

SAG = 2e-5  # of the chords that stand for the curves: far below what the smallest element feels
REACH = 2.0  # points are projected from at most this far
CORNER = np.radians(4)  # the least turn between two curves that an element may not span


def traced(loop: Loop, grid: Grid, stops: Floats, reach: float) -> tuple[Floats, Bools, Bools]:
    """A ring of (n, 2) points along `loop`, which of them are corners, and which are stops.

    A stop is the foot of one of the (k, 2) `stops` that lies within `reach`.
    """
    pieces = [grid.index(chords(curve, SAG * grid.cell_size)) for curve in loop]
    ring = np.vstack(pieces)
    steps = np.roll(ring, -1, 0) - ring
    is_corner = np.zeros(len(ring), bool)
    is_corner[np.cumsum([0, *map(len, pieces[:-1])])] = True
    is_corner &= dot(unit(steps), unit(np.roll(steps, 1, 0))) < np.cos(CORNER)
    is_stop = np.zeros(len(ring), bool)
    for stop in stops[((stops > ring.min(0) - reach) & (stops < ring.max(0) + reach)).all(1)]:
        steps = np.roll(ring, -1, 0) - ring
        feet = ring + (dot(stop - ring, steps) / dot(steps, steps).clip(1e-30)).clip(0, 1)[:, None] * steps
        side = int(length(feet - stop).argmin())
        if length(feet[side] - stop) > reach:
            continue
        gaps = length(ring - feet[side])
        taken = np.flatnonzero(gaps < np.where(is_corner | is_stop, reach / 4, 1e-6))
        if len(taken):
            is_stop[taken[gaps[taken].argmin()]] = True
        else:
            ring = np.insert(ring, side + 1, feet[side], 0)
            is_corner, is_stop = np.insert(is_corner, side + 1, False), np.insert(is_stop, side + 1, True)
    return ring, is_corner, is_stop


class SketchEdge:
    """Of the outward (n, 2, 2) `segments`. It projects as a `TrueSurface` does."""

    def __init__(self, grid: Grid, segments: Floats) -> None:
        self.grid, self._segments, self._tree = grid, segments, Tree(segments)
        self._normals = unit(area_vectors(segments))

    def project(self, points: Floats, facets: Ints, facing: Floats, sharp: Bools) -> tuple[Floats, Floats]:
        """`points` moved onto the edge, and its normal at each node of `facets`. `sharp` points stay."""
        nodes, facing = facets.ravel(), np.broadcast_to(facing, (*facets.shape, 2)).reshape(-1, 2)
        found = self._tree.nearest_facing(points[nodes], facing, REACH)
        normals = np.where(found[:, None] < 0, facing, self._normals[found])
        start, end = self._segments[found].swapaxes(0, 1)
        along = dot(points[nodes] - start, end - start) / dot(end - start, end - start).clip(1e-30)
        moved, moves = points.copy(), (found >= 0) & ~sharp[nodes]
        moved[nodes[moves]] = (start + along.clip(0, 1)[:, None] * (end - start))[moves]
        return moved, normals.reshape(*facets.shape, 2)
