"""A force on a point or a line, spread over the material round it. Lengths are in cells.

Under a true point, the displacement and the buckling factor grow or fall without end as the mesh is
refined, so no limit on them could be said to hold. The share of the force at each point x of a ball is

    w (1 + (p - c) . C^-1 (x - c)),    w = (1 - |x - p|^2 / SPREAD^2)^2,

where c and C are the centre and the covariance of w over the material. It keeps the force and its moment
about the true point p.
"""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions.footprint import SPREAD
from pigp_geo.grid.model import Grid
from pigp_geo.shape.meshing.quadratic import BodyMesh

SAMPLES = {2: 16, 3: 4}  # along a radius


def spread(places: Floats, shares: Floats, mesh: BodyMesh, grid: Grid) -> tuple[Floats, Floats]:
    """(n, dim) `places` and their (..., n, k) `shares` of a load, as many more of both."""
    dim, count = mesh.dim, SAMPLES[mesh.dim]
    ball = (np.indices([2 * count] * dim).reshape(dim, -1).T + 0.5 - count) / count
    ball = np.vstack([ball[(ball**2).sum(1) < 1], np.zeros(dim)])
    offsets = SPREAD[dim] * ball
    points = (places[:, None] + offsets).reshape(-1, dim)
    inside = (mesh.locate(grid.position(points))[2] < 1e-6 * grid.cell_size).reshape(len(places), -1)
    weights = inside * (1 - (ball**2).sum(1)) ** 2 * ball.any(1)
    # A place with too little material round it keeps its whole share.
    is_bare = inside.mean(1) < 0.5 ** (dim + 1)
    weights[is_bare] = ~ball.any(1)
    weights /= weights.sum(1, keepdims=True)
    centres = weights @ offsets
    arms = offsets - centres[:, None]
    covariances = np.einsum("nk,nki,nkj->nij", weights, arms, arms)
    weights *= 1 - np.einsum("ni,nij,nkj->nk", centres, np.linalg.pinv(covariances), arms)
    owner, sample = np.nonzero(weights)
    return places[owner] + offsets[sample], shares[..., owner, :] * weights[owner, sample, None]
