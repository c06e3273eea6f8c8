"""True distances on a lattice, and the balls that open and close a shape. Lengths are in its steps."""

import numba
import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.grid.surface import FAR
from pigp_geo.shape.levels.band import crossings

DISC = 0.6  # the radius of the piece of surface that a point beside it stands for
FADE = 3.0  # a ball that is too small shrinks by this many times what it lacks, so that none comes abruptly


def redistanced(depth: Floats, within: Bools) -> Floats:
    """`depth` with the same zero set, and `within` a region the distance to that set's part in it."""
    points, depths, inward = crossings(depth, within)
    feet = np.array(np.unravel_index(points, depth.shape), np.float32) - depths * inward
    squares, idle = np.full(depth.shape, FAR**2, np.float32), ((3 - depth.ndim, 0), (0, 0))
    _nearest(_solid(squares), *(np.pad(each, idle).T.copy() for each in (feet, inward)))
    distance = np.where(within, np.copysign(np.sqrt(squares), depth), depth)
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
    """Lower `squares` to the squared distance from a disc at each foot."""
    for row in range(len(feet)):
        (x, y, z), (a, b, c) = feet[row], normals[row]
        for i in range(max(int(x - FAR) + 1, 0), min(int(x + FAR) + 1, squares.shape[0])):
            for j in range(max(int(y - FAR) + 1, 0), min(int(y + FAR) + 1, squares.shape[1])):
                dx, dy = np.float32(i) - x, np.float32(j) - y
                flat, rise = dx * dx + dy * dy, a * dx + b * dy
                if flat < FAR**2:
                    half = np.sqrt(np.float32(FAR**2) - flat) + np.float32(DISC)
                    for k in range(max(int(z - half) + 1, 0), min(int(z + half) + 1, squares.shape[2])):
                        dz, at = np.float32(k) - z, (np.uintp(i), np.uintp(j), np.uintp(k))
                        high = (rise + c * dz) ** 2
                        if high < squares[at]:
                            aside = np.sqrt(abs(flat + dz * dz - high)) - np.float32(DISC)
                            squares[at] = min(squares[at], high + max(aside, np.float32(0)) ** 2)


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
