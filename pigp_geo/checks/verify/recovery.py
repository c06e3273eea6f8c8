"""A continuous field from the cells' own, and by the gap between the two, the error of the mesh.

The estimate is Zienkiewicz and Zhu's. The gap's energy, as a share of the whole, is about the relative error
of a compliance or of an eigenvalue. It misses about half of what a clamped edge adds, so it is doubled.
"""

from dataclasses import dataclass
from functools import cache
from math import factorial, prod

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.checks.verify.assembly import recovered
from pigp_geo.shape.meshing.quadratic import GAUSS, NODES, SIDES, BodyMesh


@dataclass(frozen=True, eq=False)
class Recovered:
    """Of a field with k components."""

    nodal: Floats  # (n_nodes, k) the mean of the cells at each node, by volume
    gaps: Floats  # (n_cells, nodes, k) each cell's own value, less that


class Recovery:
    """For one mesh, whose cells have these `volumes`."""

    def __init__(self, mesh: BodyMesh, volumes: Floats) -> None:
        self.mesh, self.volumes, nodes = mesh, volumes, mesh.cells.ravel()
        weights = np.repeat(volumes, mesh.cells.shape[1])
        weights /= np.bincount(nodes, weights)[nodes]
        self._weights = weights.reshape(mesh.cells.shape)

    def __call__(self, values: Floats) -> Recovered:
        """From (n_cells, Gauss points, k) values."""
        outward = NODES[self.mesh.dim] @ np.linalg.inv(GAUSS[self.mesh.dim])
        return Recovered(*recovered(np.ascontiguousarray(values), outward, self.mesh.cells, self._weights))

    def scatter(self, gaps: Floats) -> Floats:
        """(n_nodes,) the root mean square of (n_cells, nodes) gaps."""
        return np.sqrt(np.bincount(self.mesh.cells.ravel(), (self._weights * gaps**2).ravel()))

    def shares(self, values: Floats, gaps: Floats) -> Floats:
        """(n_cells,) each cell's share of the error, for `values` whose squares are energies."""
        lost = np.einsum("cak,cak->c", unit_mass(self.mesh.dim) @ gaps, gaps) * self.volumes
        return (
            2 * lost / max(np.einsum("cqk,cqk,c->", values, values, self.volumes) / values.shape[1], 1e-300)
        )


@cache
def unit_mass(dim: int) -> Floats:
    """The mean of N_a N_b over a simplex, from each N as a quadratic form in barycentric coordinates."""
    corners = np.eye(dim + 1)
    forms = [np.outer(corner, 2 * corner - 1) for corner in corners]
    forms += [4 * np.outer(corners[first], corners[second]) for first, second in SIDES[dim]]
    means = np.zeros((dim + 1,) * 4)
    for index in np.ndindex(means.shape):
        means[index] = prod(map(factorial, np.bincount(index))) * factorial(dim) / factorial(dim + 4)
    return np.einsum("aij,bkl,ijkl->ab", forms, forms, means)
