"""A signed distance that is kept only near its surface, and means along that surface.

A `depth` is a float32 lattice, positive inside, in lattice steps, and +-FAR away from the surface.
The lattice points within SHELL of the surface stand for their nearest points on it. A random walk
among them diffuses along the surface, evenly in every direction, and never across a thin member.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import ive

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.grid.surface import FAR
from pigp_geo.shape.levels.band_kernels import blend, carry, cross, series, walk
from pigp_geo.threads import shared

SHELL = 1.5  # lattice steps; thinner is cheaper, and lets the lattice's axes show in a mean
RIDGE = 0.5  # a point whose gradient is shorter than this is about as near to two sides
DEGREE = 2.5  # terms of a mean's series, over the root of its steps; fewer leave more of the noise


def strides_of(lattice: Floats) -> Ints:
    """What one step along each axis adds to a flat index."""
    return np.cumprod([1, *lattice.shape[:0:-1]])[::-1]


def dilated(mask: Bools) -> Bools:
    """`mask` and its face neighbours."""
    flat, grown = mask.ravel(), mask.flatten()
    for stride in strides_of(mask):
        grown[stride:] |= flat[:-stride]
        grown[:-stride] |= flat[stride:]
    return grown.reshape(mask.shape)


def front_of(depth: Floats) -> Bools:
    """The points with a face neighbour on the other side of the surface, but for the lattice's border."""
    inside = depth > 0
    return _trimmed(dilated(inside) & dilated(~inside))


def gradient_at(depth: Floats, points: Ints) -> Floats:
    """(dim, n) central differences at flat indices."""
    flat = depth.ravel()
    return np.stack([flat[points + stride] - flat[points - stride] for stride in strides_of(depth)]) / 2


def interpolate(lattice: Floats, places: Floats) -> Floats:
    """Multilinear values at (dim, n) places, given as indices."""
    found = np.empty(places.shape[1], np.float32)
    blend(lattice.ravel(), np.array(lattice.shape), np.ascontiguousarray(places, np.float32), found)
    return found


def as_distance(values: Floats) -> Floats:
    """The depth with the same zero set as `values`, which are positive inside."""
    return spread(values, *crossings(values), 5)


def crossings(values: Floats, within: Bools | bool = True) -> tuple[Ints, Floats, Floats]:
    """The flat indices of the points beside the zero set, their depths, and their (dim, n) inward normals."""
    points = np.flatnonzero(front_of(values) & within)
    return points, *cross(values.astype(np.float32, copy=False).ravel(), strides_of(values), points)


def spread(
    sides: Floats, points: Ints, depths: Floats, inward: Floats, layers: int, loose: Bools | None = None
) -> Floats:
    """A depth with these values at `points`, carried on along their tangent planes for some `layers`.

    All other points stay on the side that `sides` has them on, unless they are `loose`.
    """
    depth = np.where(sides > 0, np.float32(FAR), np.float32(-FAR))
    flat, unknown = depth.ravel(), _trimmed(np.ones(depth.shape, bool)).ravel()
    flat[points], unknown[points] = depths, False
    free = np.zeros(0, bool) if loose is None else loose.ravel()
    front = depths.astype(np.float32), np.ascontiguousarray(inward.T, np.float32)
    carry(flat, unknown, free, strides_of(depth), points, *front, layers)
    return depth


@dataclass(frozen=True, eq=False)
class Shell:
    """The lattice points near a surface."""

    shape: tuple[int, ...]  # the lattice's
    points: Ints  # (n,) flat indices
    depths: Floats  # (n,)
    inward: Floats  # (dim, n) unit normals
    feet: Floats  # (dim, n) the nearest points on the surface, as indices

    @classmethod
    def of(cls, depth: Floats, within: Bools) -> "Shell":
        """The shell of the surface of `depth`, among the points `within`."""
        front = front_of(depth)
        points = np.flatnonzero(dilated(dilated(front)) & within)
        points = points[np.abs(depth.ravel()[points]) < SHELL]
        gradient = gradient_at(depth, points)
        slope = np.sqrt((gradient**2).sum(0))
        sure = np.flatnonzero((slope > RIDGE) | front.ravel()[points])
        points, inward = points[sure], gradient.take(sure, 1) / np.maximum(slope[sure], 1e-9)
        depths = depth.ravel()[points]
        feet = np.array(np.unravel_index(points, depth.shape), np.float32) - depths * inward
        return cls(depth.shape, points, depths, inward, feet)

    @cached_property
    def areas(self) -> Floats:
        """(n,) the surface that each point stands for, in lattice steps."""
        return np.cos(np.float32(np.pi / 2 / SHELL) * self.depths) ** 2 / np.float32(SHELL)

    @cached_property
    def _walk(self) -> tuple[Ints, Floats]:
        """Twice the matrix of one step of the walk, as (n, 6) columns and weights."""
        row = np.full(self.shape, -1, np.int32)
        row.ravel()[self.points] = np.arange(len(self.points), dtype=np.int32)
        return walk(row.ravel(), strides_of(row), self.points, np.sqrt(self.areas), self.inward)

    def mean(self, values: Floats, width: float) -> Floats:
        """The Gaussian mean along the surface, of standard deviation `width`, of (n,) values.

        With W one step of the walk, it is exp(t (W - 1)), summed as a Chebyshev series.
        """
        return self.means([values], width)[0]

    def means(self, fields: Iterable[Floats], width: float) -> list[Floats]:
        """The `mean` of each."""
        steps = len(self.shape) * width**2
        terms = ive(np.arange(int(np.ceil(DEGREE * steps**0.5)) + 1), steps)
        terms[0] /= 2
        summed = partial(series, *self._walk, (terms / terms.sum()).astype(np.float32))
        return shared(summed, (values.astype(np.float32) for values in fields))


def _trimmed(mask: Bools) -> Bools:
    for axis in range(mask.ndim):
        np.moveaxis(mask, axis, 0)[[0, -1]] = False
    return mask
