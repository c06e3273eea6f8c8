"""Divide the rings of a flat part into the sides of curved elements. Lengths are in cells."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from pigp_geo.arrays import Bools, Floats
from pigp_geo.geometry.simplices import area_vectors, length, ranges, unit
from pigp_geo.shape.meshing.quadratic import Surface
from pigp_geo.shape.meshing.sizes import GRADING, Sizes

# Samples, each half of the least size long, over which the curvature is averaged.
WINDOW = 7


def divide_ring(
    ring: Floats, is_corner: Bools, is_stop: Bools, surface: Surface, sizes: Sizes
) -> tuple[Floats, Bools]:
    """Points on the true edge, spaced by its curvature, and which are corners.

    The corners among the (n, 2) points of `ring` stay, as do the stops, where a support or load ends.
    """
    reached = np.append(0, np.cumsum(length(np.roll(ring, -1, 0) - ring)))
    kept = np.flatnonzero(is_corner | is_stop) if (is_corner | is_stop).any() else np.zeros(1, int)
    gaps = np.diff(reached[kept], append=reached[kept[0]] + reached[-1])
    counts = np.ceil(2 * gaps / sizes.least).astype(int).clip(1)
    along, side = ranges(np.zeros(len(kept), int), counts)
    points = _along(ring, reached, reached[kept][side] + along * (gaps / counts)[side])
    is_corner, stays = is_corner[kept][side] & (along == 0), along == 0
    segments = np.column_stack([np.arange(len(points)), np.roll(np.arange(len(points)), -1)])
    facing = unit(area_vectors(points[segments]))[:, None]
    points, normals = surface.project(points, segments, facing, is_corner)

    lengths = length(np.roll(points, -1, 0) - points)
    turns = np.arcsin(np.linalg.det(normals).clip(-1, 1))
    turn, span = (uniform_filter1d(values, WINDOW, mode="wrap") for values in (turns, lengths))
    size = sizes.at(points, np.abs(turn) / np.maximum(span, 1e-12))
    # The size grows slowly in both directions, and past the ring's seam.
    rise, size = GRADING / 2 * np.cumsum(np.tile(np.roll(lengths, 1), 3)), np.tile(size, 3)
    ahead, behind = np.minimum.accumulate(size - rise), np.minimum.accumulate((size + rise)[::-1])[::-1]
    size = np.minimum(np.minimum(ahead + rise, behind - rise)[len(points) : -len(points)], lengths.sum() / 6)

    count = np.append(0, np.cumsum(lengths / size))  # of elements, up to each point
    fixed = np.flatnonzero(stays)
    spans = np.diff(count[fixed], append=count[-1])
    pieces = np.maximum(np.ceil(spans - 0.2), 1).astype(int)
    along, stretch = ranges(np.zeros(len(fixed), int), pieces)
    divided = _along(points, count, count[fixed][stretch] + along * (spans / pieces)[stretch])
    return divided, is_corner[fixed][stretch] & (along == 0)


def _along(ring: Floats, reached: Floats, places: Floats) -> Floats:
    """The points at `places` on a ring whose points, and then its first again, are at `reached`."""
    return np.column_stack([np.interp(places % reached[-1], reached, np.append(x, x[0])) for x in ring.T])
