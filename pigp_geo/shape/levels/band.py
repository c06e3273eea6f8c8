"""A signed distance that is kept only near its surface, and means along that surface.

A `depth` is a float32 lattice, positive inside, in lattice steps, and +-FAR away from the surface.
The lattice points within SHELL of the surface stand for their nearest points on it. A random walk
among them diffuses along the surface, evenly in every direction, and never across a thin member.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ive

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.grid.surface import FAR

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
    last = np.array(lattice.shape, np.float32)[:, None] - 1.001
    places = np.clip(places, 0, last)
    low, strides = np.floor(places), strides_of(lattice)
    shares, flat = places - low, lattice.ravel()
    first = sum(row.astype(np.intp) * stride for row, stride in zip(low, strides))

    def blend(axis: int, start: int) -> Floats:
        if axis == len(strides):
            return flat[start:][first]
        below = blend(axis + 1, start)
        return below + shares[axis] * (blend(axis + 1, start + strides[axis]) - below)

    return blend(0, 0)


def as_distance(values: Floats) -> Floats:
    """The depth with the same zero set as `values`, which are positive inside."""
    return spread(values, *crossings(values), 5)


def crossings(values: Floats, within: Bools | bool = True) -> tuple[Ints, Floats, Floats]:
    """The flat indices of the points beside the zero set, their depths, and their (dim, n) inward normals."""
    points = np.flatnonzero(front_of(values) & within)
    flat, gradient = values.ravel(), gradient_at(values, points)
    here, slope = flat[points], np.sqrt((gradient**2).sum(0))
    # Across a thin member the central difference vanishes, so the steepest fall stands in for it.
    falls = [np.sign(here) * (here - flat[points + way * s]) for s in strides_of(values) for way in (1, -1)]
    steepest = np.maximum(np.maximum.reduce(falls), 1e-9)
    depths = here / np.where(slope > 0.6 * steepest, slope, steepest)
    return points, np.clip(depths, -1, 1), gradient / np.maximum(slope, 1e-9)


def spread(
    sides: Floats, points: Ints, depths: Floats, inward: Floats, layers: int, loose: Bools | None = None
) -> Floats:
    """A depth with these values at `points`, carried on along their tangent planes for some `layers`.

    All other points stay on the side that `sides` has them on, unless they are `loose`.
    """
    depth = np.where(sides > 0, np.float32(FAR), np.float32(-FAR))
    flat, unknown = depth.ravel(), _trimmed(np.ones(depth.shape, bool)).ravel()
    flat[points], unknown[points] = depths, False
    row = np.empty(flat.size, np.int32)
    for layer in range(layers):
        reached = (dilated(~unknown.reshape(depth.shape) & (np.abs(depth) < FAR)).ravel()) & unknown
        fresh = np.flatnonzero(reached)
        row[fresh], unknown[fresh] = np.arange(len(fresh), dtype=np.int32), False
        count, total = np.zeros((2, len(fresh)), np.float32)
        normals = np.zeros((len(inward) * (layer < layers - 1), len(fresh)), np.float32)
        for axis, stride in enumerate(strides_of(depth)):
            for way in (1, -1):
                source = np.flatnonzero(reached[points + way * stride])
                target = row[points[source] + way * stride].astype(np.intp)
                count[target] += 1
                total[target] += depths[source] + way * inward[axis][source]
                for summed, component in zip(normals, inward):
                    summed[target] += component[source]
        side = np.sign(flat[fresh])
        carried = total / np.maximum(count, 1)
        depths = side * np.clip(side * carried, 0.6 + 0.4 * layer, FAR)
        if loose is not None:
            depths = np.where(loose.ravel()[fresh], np.clip(carried, -FAR, FAR), depths)
        points, inward, flat[fresh] = fresh, normals / np.maximum(count, 1), depths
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
    def _walk(self) -> csr_array:
        """Twice the matrix of one step of the walk."""
        count, roots = len(self.points), np.sqrt(self.areas)
        row = np.full(self.shape, -1, np.int32)
        row.ravel()[self.points] = own = np.arange(count, dtype=np.int32)
        steps = [way * stride for stride in strides_of(row) for way in (1, -1)]
        columns, weights = np.empty((len(steps), count), np.int32), np.empty((len(steps), count), np.float32)
        for slot, step in enumerate(steps):
            found = row.ravel()[self.points + step]
            columns[slot], other = np.where(found < 0, own, found), found.astype(np.intp)
            facing = sum(component * component[other] for component in self.inward)
            weights[slot] = np.where(found < 0, 1e-9, roots[other] * np.clip(3 * facing, 1e-6, 1) + 1e-9)
        weights *= 2 / weights.sum(0)
        starts = np.arange(count + 1, dtype=np.int32) * len(steps)
        return csr_array((weights.T.ravel(), columns.T.ravel(), starts), shape=(count, count))

    def mean(self, values: Floats, width: float) -> Floats:
        """The Gaussian mean along the surface, of standard deviation `width`, of (n,) values.

        With W one step of the walk, it is exp(t (W - 1)), summed as a Chebyshev series.
        """
        steps = len(self.shape) * width**2
        terms = ive(np.arange(int(np.ceil(DEGREE * steps**0.5)) + 1), steps)
        terms[0] /= 2
        terms = (terms / terms.sum()).astype(np.float32)
        before, current = values, self._walk @ values / 2
        total = terms[0] * before + terms[1] * current
        for term in terms[2:]:
            following = self._walk @ current
            following -= before
            total += term * following
            before, current = current, following
        return total


def _trimmed(mask: Bools) -> Bools:
    for axis in range(mask.ndim):
        np.moveaxis(mask, axis, 0)[[0, -1]] = False
    return mask
