"""The stiffness under one set of supports, and the forces that they exert.

With P the projector onto the directions in which each node is free, and k its springs, the matrix is
P (K + k) P + s (I - P). It keeps K's blocks, so slanted supports cost nothing.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pigp_geo.arrays import Floats
from pigp_geo.geometry.simplices import dot
from pigp_geo.shape.acting.loading import Restraint

# Directions that differ by less than about 3 degrees hold a node along one line, not in a plane.
DISTINCT = 1e-3


class Held:
    """`matrix` is positive definite if `restraints` leave no rigid motion. Vectors are (n_unknowns, k)."""

    def __init__(self, stiffness: sparse.bsr_array, restraints: Sequence[Restraint]) -> None:
        self.stiffness, self.dim = stiffness, stiffness.blocksize[0]
        count, identity = len(stiffness.indptr) - 1, np.eye(self.dim)
        rigid, self._springs = np.zeros((2, count, self.dim, self.dim))
        for restraint in restraints:
            outer = restraint.directions[:, :, None] * restraint.directions[:, None]
            if restraint.stiffness is None:
                np.add.at(rigid, restraint.nodes, outer)
            else:
                np.add.at(self._springs, restraint.nodes, restraint.stiffness[:, None, None] * outer)
        self._nodes = np.flatnonzero(rigid.any((1, 2)))
        self._sharing = np.zeros_like(rigid)
        self._sharing[self._nodes] = np.linalg.pinv(rigid[self._nodes], DISTINCT, hermitian=True)
        self._free = identity - self._sharing @ rigid
        self._rows = np.repeat(np.arange(count), np.diff(stiffness.indptr))
        self.matrix = self.matrix_with(None)

    def matrix_with(self, extra: sparse.csr_array | None) -> sparse.bsr_array:
        """The held matrix with an (n_nodes, n_nodes) one of the same pattern added to each component."""
        rows, columns, blocks = self._rows, self.stiffness.indices, self.stiffness.data.copy()
        diagonal, axes = np.flatnonzero(rows == columns), range(self.dim)
        scale = np.einsum("nii->n", blocks[diagonal])[:, None, None] / self.dim
        blocks[diagonal] += self._springs
        if extra is not None:
            blocks[:, axes, axes] += extra.data[:, None]
        is_held = self._sharing.any((1, 2))
        touched = np.flatnonzero(is_held[rows] | is_held[columns])
        blocks[touched] = self._free[rows[touched]] @ blocks[touched] @ self._free[columns[touched]]
        blocks[diagonal] += scale * (np.eye(self.dim) - self._free)
        return sparse.bsr_array((blocks, columns, self.stiffness.indptr), shape=self.stiffness.shape)

    def project(self, vectors: Floats) -> Floats:
        """Without their parts along the held directions."""
        nodal = vectors.reshape(len(self._free), self.dim, -1).copy()
        nodal[self._nodes] = self._free[self._nodes] @ nodal[self._nodes]
        return nodal.reshape(vectors.shape)

    def reactions(self, supports: Sequence[Restraint], displacement: Floats, forces: Floats) -> list[Floats]:
        """For each support, the (k, dim) force on the part from each of its rows. Twins share equally."""
        unbalanced = (self.stiffness @ displacement.ravel()).reshape(forces.shape) - forces
        unbalanced += np.einsum("nij,nj->ni", self._springs, displacement)
        shared = np.einsum("nij,nj->ni", self._sharing, unbalanced)
        exerted = []
        for support in supports:
            if support.stiffness is None:
                sizes = dot(support.directions, shared[support.nodes])
            else:
                sizes = -support.stiffness * dot(support.directions, displacement[support.nodes])
            exerted.append(sizes[:, None] * support.directions)
        return exerted
