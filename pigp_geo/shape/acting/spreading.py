"""A force on a point or a line, spread over the material round it. Lengths are in cells.

Under a true point, the displacement and the buckling factor grow or fall without end as the mesh is
refined, so no limit on them could be said to hold. The share of the force at each point x of a ball is

    w (1 + (p - c) . C^-1 (x - c)),    w = (1 - |x - p|^2 / SPREAD^2)^2,

where c and C are the centre and the covariance of w over the material. It keeps the force and its moment
about the true point p.
"""

from math import factorial

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats
from pigp_geo.conditions.footprint import SPREAD
from pigp_geo.geometry.simplices import dot
from pigp_geo.grid.model import Grid
from pigp_geo.shape.meshing.quadratic import GAUSS, BodyMesh, shape_functions

SAMPLES = {2: 16, 3: 4}  # along a radius
# An element under so many of their steps would take each for a point load, so it uses its Gauss points.
SMALL = 3


def spread(places: Floats, shares: Floats, mesh: BodyMesh, grid: Grid) -> tuple[Floats, Floats]:
    """(n, dim) `places` and their (..., n, k) `shares` of a load, as many more of both."""
    dim, radius = mesh.dim, SPREAD[mesh.dim]
    points, volumes = _quadrature(places, mesh, grid)
    pairs = KDTree(places).sparse_distance_matrix(KDTree(points), radius, output_type="ndarray")
    # A place with too little material round it keeps its whole share.
    is_bare = np.bincount(pairs["i"], volumes[pairs["j"]], len(places)) < np.pi * radius**dim / 2 ** (dim + 1)
    pairs, bare = pairs[~is_bare[pairs["i"]]], np.flatnonzero(is_bare)
    owner, sample = np.append(pairs["i"], bare), np.append(pairs["j"], len(points) + bare)
    weights = np.append(volumes[pairs["j"]] * (1 - (pairs["v"] / radius) ** 2) ** 2, np.ones(len(bare)))
    weights /= np.bincount(owner, weights)[owner]
    mean, points = csr_array((weights, (owner, np.arange(len(owner))))), np.vstack([points, places])
    centres = mean @ points[sample]
    arms = points[sample] - centres[owner]
    covariances = (mean @ (arms[:, :, None] * arms[:, None]).reshape(len(arms), -1)).reshape(-1, dim, dim)
    tilts = np.einsum("nij,nj->ni", np.linalg.pinv(covariances), places - centres)
    used, rows = np.unique(sample, return_inverse=True)
    onto = csr_array((weights * (1 + dot(tilts[owner], arms)), (rows, owner)))
    spread_out = np.array([onto @ each for each in shares.reshape(-1, *shares.shape[-2:])])
    return points[used], spread_out.reshape(*shares.shape[:-2], len(used), -1)


def _quadrature(places: Floats, mesh: BodyMesh, grid: Grid) -> tuple[Floats, Floats]:
    """Points in the material round the `places`, and the volume that each stands for."""
    dim, count, size = mesh.dim, SAMPLES[mesh.dim], grid.cell_size
    step, first = SPREAD[dim] / count, places[0]
    block = np.indices([2 * count + 1] * dim).reshape(dim, -1).T - count
    homes = np.unique(np.floor((places - first) / step).astype(int), axis=0)
    lattice = first + step * (np.unique((homes[:, None] + block).reshape(-1, dim), axis=0) + 0.5)
    lattice = lattice[KDTree(places).query(lattice)[0] < SPREAD[dim]]
    cells, _, gaps = mesh.locate(grid.position(lattice))
    is_small = mesh.cell_sizes < SMALL * step * size
    lattice = lattice[(gaps < 1e-6 * size) & ~is_small[cells]]
    own = (shape_functions(GAUSS[dim]) @ mesh.points[mesh.cells[is_small]]).reshape(-1, dim)
    volumes = mesh.determinants(GAUSS[dim])[is_small].ravel() / factorial(dim + 1) / size**dim
    return np.vstack([lattice, grid.index(own)]), np.append(np.full(len(lattice), step**dim), volumes)
