"""The mesher of last resort: a regular lattice of simplices, cut along a signed distance's zero.

It needs nothing of the surface but its distance, so it cannot fail. It blunts sharp edges.
"""

from collections.abc import Callable
from itertools import combinations, permutations

import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.geometry.simplices import length
from pigp_geo.shape.facets.triangles import compact

# A node this close to a cut, in spacings, moves onto it. More gives fewer slivers, until cells invert.
SNAP = 0.15


def lattice_mesh(distance: Callable[[Floats], Floats], bounds: Floats, spacing: float) -> tuple[Floats, Ints]:
    """Points and simplices that fill the region of negative `distance` inside (2, dim) `bounds`."""
    dim = bounds.shape[1]
    shape = np.ceil((bounds[1] - bounds[0]) / spacing).astype(int) + 2
    # Starting just outside lets the nodes snap onto the flat faces that bound most parts.
    points = bounds[0] + spacing * (np.indices(shape).reshape(dim, -1).T - 1e-6)
    values = distance(points)
    strides = np.array([shape[axis + 1 :].prod() for axis in range(dim)])
    first = np.indices(shape - 1).reshape(dim, -1).T @ strides
    first = first[values[first] < spacing * dim**0.5]
    paths = np.array([np.cumsum([0, *order]) for order in permutations(strides)])
    cells = (first[:, None, None] + paths).reshape(-1, dim + 1)
    cells = cells[(values[cells] < 0).any(1)]
    sides = np.array(list(combinations(range(dim + 1), 2)))

    ends, cuts = _crossings(points, values, cells[:, sides])
    travel = length(points[ends] - cuts[:, None]).ravel()
    order = np.argsort(-travel)
    order = order[travel[order] < SNAP * spacing]  # the shortest move is assigned last
    points[ends.ravel()[order]], values[ends.ravel()[order]] = cuts[order // 2], 0

    ends, cuts = _crossings(points, values, cells[:, sides])
    count = len(points) + len(cuts)
    keys, first_cut = ends[:, 0] * count + ends[:, 1], len(points)
    points, values = np.vstack([points, cuts]), np.append(values, np.zeros(len(cuts)))
    # Neighbours bisect their shared edges in the same order, so their shared faces match.
    while (crossed := np.sign(values[cells[:, sides]]).prod(2) < 0).any():
        cut = crossed.any(1)
        pairs = np.sort(cells[cut][:, sides], 2)
        candidates = np.where(crossed[cut], pairs[..., 0] * count + pairs[..., 1], count**2)
        halves, rows = [cells[cut], cells[cut]], np.arange(cut.sum())
        for half, corner in zip(halves, sides[candidates.argmin(1)].T):
            half[rows, corner] = first_cut + np.searchsorted(keys, candidates.min(1))
        cells = np.vstack([cells[~cut], *halves])
    cells = cells[(values[cells] <= 0).all(1)]
    unsure = np.flatnonzero((values[cells] == 0).all(1))
    outside = unsure[distance(points[cells[unsure]].mean(1)) >= 0] if len(unsure) else unsure
    return compact(points, np.delete(cells, outside, 0))


def _crossings(points: Floats, values: Floats, edges: Ints) -> tuple[Ints, Floats]:
    """The edges whose ends differ in sign, in sorted order, and where each is cut."""
    ends = np.unique(np.sort(edges[np.sign(values[edges]).prod(-1) < 0], 1), axis=0)
    near, far = values[ends.T]
    return ends, points[ends[:, 0]] + (near / (near - far))[:, None] * (
        points[ends[:, 1]] - points[ends[:, 0]]
    )
