"""The compiled loops of `band.py`. A lattice comes flat, with its `strides`, and floats are float32."""

import numba
import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.grid.surface import FAR

compiled = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")

SLOTS = 6  # for a point's neighbours, in either dimension, so that their loop is unrolled


@compiled
def blend(flat: Floats, shape: Ints, places: Floats, found: Floats) -> None:
    """Multilinear values at (dim, n) places, into `found`."""
    dim, across, down = len(shape), np.uintp(shape[-1]), np.uintp(shape[-1] * shape[-2])
    one = np.uintp(1)
    for row in range(len(found)):
        first, x, y, z = 0, 0.0, 0.0, 0.0
        for axis in range(dim):
            place = min(max(places[axis, row], 0.0), shape[axis] - 1.001)
            first, x, y, z = first * shape[axis] + int(place), y, z, place - int(place)
        at, total = np.uintp(first), 0.0
        for _ in range(dim - 1):
            near = flat[at] + z * (flat[at + one] - flat[at])
            far = flat[at + across] + z * (flat[at + across + one] - flat[at + across])
            total, at, x = total + (1 - x) * (near + y * (far - near)), at + down, 1 - x
        found[row] = total


@compiled
def cross(flat: Floats, strides: Ints, points: Ints) -> tuple[Floats, Floats]:
    """The depths and the (dim, n) inward normals at points beside the zero set."""
    depths, inward = np.empty(len(points), np.float32), np.empty((len(strides), len(points)), np.float32)
    for row, point in enumerate(points):
        here, square, steepest = flat[point], 0.0, 1e-9
        for axis, stride in enumerate(strides):
            above, below = flat[point + stride], flat[point - stride]
            inward[axis, row] = (above - below) / 2
            square += inward[axis, row] ** 2
            steepest = max(steepest, np.sign(here) * (here - above), np.sign(here) * (here - below))
        # Across a thin member the central difference vanishes, so the steepest fall stands in for it.
        slope = np.sqrt(square)
        depths[row] = min(max(here / (slope if slope > 0.6 * steepest else steepest), -1), 1)
        for axis in range(len(strides)):
            inward[axis, row] /= max(slope, 1e-9)
    return depths, inward


@compiled
def carry(
    flat: Floats,
    unknown: Bools,
    loose: Bools,
    strides: Ints,
    points: Ints,
    depths: Floats,
    inward: Floats,
    layers: int,
) -> None:
    """Give each layer of `unknown` points the mean of their neighbours' planes. `inward` is (n, dim)."""
    dim, rows = len(strides), np.empty(len(flat), np.int32)
    for layer in range(layers):
        reached = np.zeros(len(flat), np.bool_)
        for point in points[np.abs(depths) < FAR]:
            for stride in strides:
                reached[point + stride] = unknown[point + stride]
                reached[point - stride] = unknown[point - stride]
        fresh = np.flatnonzero(reached)
        for row, point in enumerate(fresh):
            rows[point], unknown[point] = row, False
        counts, totals = np.zeros(len(fresh), np.float32), np.zeros(len(fresh), np.float32)
        normals = np.zeros((len(fresh), dim), np.float32)
        for source, point in enumerate(points):
            for axis in range(dim):
                for way in (1, -1):
                    if reached[point + way * strides[axis]]:
                        row = rows[point + way * strides[axis]]
                        counts[row] += 1
                        totals[row] += depths[source] + way * inward[source, axis]
                        for other in range(dim):
                            normals[row, other] += inward[source, other]
        for row, point in enumerate(fresh):
            side, depth = np.sign(flat[point]), min(max(totals[row] / counts[row], -FAR), FAR)
            is_loose = len(loose) > 0 and loose[point]
            flat[point] = totals[row] = depth if is_loose else side * max(side * depth, 0.6 + 0.4 * layer)
            for other in range(dim):
                normals[row, other] /= counts[row]
        points, depths, inward = fresh, totals, normals


@compiled
def walk(rows: Ints, strides: Ints, points: Ints, roots: Floats, inward: Floats) -> tuple[Ints, Floats]:
    """Each point's neighbours that face its way, and weights for them that add up to 2."""
    columns, weights = np.zeros((len(points), SLOTS), np.uint32), np.zeros((len(points), SLOTS), np.float32)
    for own, point in enumerate(points):
        total = 0.0
        for slot in range(2 * len(strides)):
            other, facing = rows[point + strides[slot // 2] * (1 - 2 * (slot % 2))], 0.0
            for axis in range(len(strides)):
                facing += inward[axis, own] * inward[axis, other]
            columns[own, slot] = own if other < 0 else other
            weights[own, slot] = 1e-9 + (other >= 0) * roots[other] * min(max(3 * facing, 1e-6), 1)
            total += weights[own, slot]
        for slot in range(SLOTS):
            weights[own, slot] *= 2 / total
    return columns, weights


@compiled
def series(columns: Ints, weights: Floats, terms: Floats, values: Floats) -> Floats:
    """The sum of `terms` times the Chebyshev polynomials of half the matrix, on `values`, which are lost."""
    total, current, before = terms[0] * values, values, np.zeros_like(values)
    for degree in range(1, len(terms)):
        scale = np.float32(0.5 if degree == 1 else 1)
        for row in range(len(values)):
            moved = np.float32(0)
            for slot in range(SLOTS):
                moved += weights[row, slot] * current[columns[row, slot]]
            before[row] = scale * moved - before[row]
            total[row] += terms[degree] * before[row]
        before, current = current, before
    return total
