"""True distances on a lattice, and the balls that open and close a shape. Lengths are in its steps."""

import numba
import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.grid.surface import FAR
from pigp_geo.kernels.simd import LANES, at_least, at_most, load, square_root, store
from pigp_geo.shape.levels.band import crossings

DISC = 0.6  # the radius of the piece of surface that a point beside it stands for
SLACK = 0.25  # by which a surface may miss the balls, whose centres lie on the lattice
FADE = 3.0  # a ball that is too small shrinks by this many times what it lacks, so that none comes abruptly


def redistanced(depth: Floats, within: Bools) -> Floats:
    """`depth` with the same zero set, and `within` a region the distance to that set's part in it."""
    points, depths, inward = crossings(depth, within)
    feet = np.array(np.unravel_index(points, depth.shape), np.float32) - depths * inward
    (*others, width), idle = depth.shape, ((3 - depth.ndim, 0), (0, 0))
    squares = np.full((*others, max(width, LANES)), FAR**2, np.float32)
    _nearest(_solid(squares), *(np.pad(each, idle).T.copy() for each in (feet, inward)))
    distance = np.where(within, np.copysign(np.sqrt(squares[..., :width]), depth), depth)
    distance.flat[points] = depths
    return distance


def union(shape: tuple[int, ...], centres: Ints, radii: Floats, beyond: float) -> Floats:
    """The depth in the balls at some flat indices. It is -FAR from so far `beyond` them."""
    depth, reach = np.full(shape, -FAR, np.float32), int(radii.max(initial=0) + beyond)
    steps = np.arange(-reach, reach + 1, dtype=np.float32) ** 2
    places = np.column_stack(np.unravel_index(centres, _solid(depth).shape))
    cone = np.sqrt(steps[:, None, None] + steps[:, None] + steps)
    _highest(_solid(depth), places, radii.astype(np.float32), cone, beyond)
    return depth


def opened(depth: Floats, room: Floats, radius: float, beyond: float) -> Floats:
    """The depth in what balls of `radius` can sweep. Their centres have as much `room`, itself a depth.

    Each ball is as large as `depth` allows, so the lattice's spacing leaves next to no scallops.
    """
    is_deep = np.minimum(depth, room) >= min(radius + 2, FAR)  # smaller balls would leave scallops
    centres = np.flatnonzero((room > radius - 1) & (depth > max(radius - 1, 0)) & ~is_deep)
    own = depth.flat[centres]
    radii = own - FADE * (radius - np.minimum(own, room.flat[centres])).clip(0)
    swept = union(depth.shape, centres[radii > 0], radii[radii > 0], beyond)
    return np.maximum(swept, depth, out=swept, where=is_deep)


def _solid(lattice: Floats) -> Floats:
    return lattice.reshape((1,) * (3 - lattice.ndim) + lattice.shape)


@numba.njit(cache=True, nogil=True, fastmath=True)
def _nearest(squares: Floats, feet: Floats, normals: Floats) -> None:
    """Lower `squares`, whose rows hold at least LANES, to the squared distance from a disc at each foot."""
    steps = np.arange(LANES).astype(np.float32)
    count, rows, width = squares.shape
    for row in range(len(feet)):
        (x, y, z), (a, b, c) = feet[row], normals[row]
        first = min(max(int(z) + 1 - LANES // 2, 0), width - LANES)
        dz = load(steps, 0) + (np.float32(first) - z)
        for i in range(max(int(x - FAR) + 1, 0), min(int(x + FAR) + 1, count)):
            for j in range(max(int(y - FAR) + 1, 0), min(int(y + FAR) + 1, rows)):
                dx, dy = np.float32(i) - x, np.float32(j) - y
                flat = dx * dx + dy * dy
                if flat < FAR**2:
                    rise, at = dz * c + (a * dx + b * dy), (i * rows + j) * width + first
                    aside = at_least(square_root(at_least(dz * dz + flat - rise * rise, 0.0)) - DISC, 0.0)
                    store(squares, at, at_most(load(squares, at), rise * rise + aside * aside))


@numba.njit(cache=True, nogil=True, fastmath=True)
def _highest(depth: Floats, places: Ints, radii: Floats, cone: Floats, beyond: float) -> None:
    """Raise `depth` to each radius less the `cone` of distances round its place."""
    middle = len(cone) // 2
    for row in range(len(places)):
        (x, y, z), radius = places[row], radii[row]
        reach = int(radius + beyond)
        for i in range(max(x - reach, 0), min(x + reach + 1, depth.shape[0])):
            for j in range(max(y - reach, 0), min(y + reach + 1, depth.shape[1])):
                a, b = np.uintp(i - x + middle), np.uintp(j - y + middle)
                if cone[a, b, middle] < radius + beyond:
                    for k in range(max(z - reach, 0), min(z + reach + 1, depth.shape[2])):
                        at = np.uintp(i), np.uintp(j), np.uintp(k)
                        depth[at] = max(depth[at], radius - cone[a, b, np.uintp(k - z + middle)])
