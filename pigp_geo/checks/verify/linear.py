"""Solve K u = f on a quadratic mesh, by conjugate gradients that say whether they converged.

The preconditioner T is K's own Cholesky factor if that fits in memory, and then a few steps are enough.
Otherwise it smooths, and solves the linear elements of the same mesh exactly.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from pigp_geo.arrays import Bools, Floats
from pigp_geo.checks.verify.cholesky import Cholesky, Dissection
from pigp_geo.checks.verify.halving import halve
from pigp_geo.shape.meshing.quadratic import BodyMesh

# The largest factor, in bytes. Only bulky parts pass it, and they are the ones that iterate well.
MAX_FACTOR = 2.5 * 2**30
# The error in the energy norm that is aimed for, and the largest that is accepted. Rounding alone
# leaves about 1e-5 in a beam of 500 to 1. The compliance's error goes as the square.
AIM, ACCEPTED = 1e-6, 1e-3
MAX_STEPS = 1000
# A factor of more bytes is tried in single precision. It serves if one use of it leaves less than this share
# of a smooth displacement, in the energy norm.
LARGE_FACTOR, LEFT_BY_SINGLE = 2**26, 0.2
# Chebyshev smoothing: its degree, and the share of the spectrum left to the linear elements.
DEGREE, SMOOTHED_FROM = 3, 1 / 30

Operator = Callable[[Floats], Floats]


class Solution(NamedTuple):
    """`residual` is sqrt(r' T r / f' u) for the true r = f - K u, in the worst column."""

    values: Floats  # (n, k)
    residual: float
    steps: int

    @property
    def converged(self) -> bool:
        """False for NaN too."""
        return self.residual <= ACCEPTED


def factored(matrix: sparse.bsr_array, order: Dissection) -> Cholesky:
    """In single precision, unless that is no gain or loses a slender part's bending."""
    if order.bytes > LARGE_FACTOR:
        with suppress(np.linalg.LinAlgError):
            single, force = Cholesky(matrix, order, np.float32), np.ones((matrix.shape[0], 1))
            residual = force - matrix @ (moved := single(force))
            if np.vdot(residual, single(residual)) < LEFT_BY_SINGLE**2 * np.vdot(force, moved):
                return single
            del single
    return Cholesky(matrix, order)


class Preconditioners:
    """Makes T for any matrix on one mesh; the ordering is found once."""

    def __init__(self, mesh: BodyMesh, components: int) -> None:
        self.mesh, self._leaves = mesh, halve(mesh.points[mesh.cells].mean(1), mesh.neighbours)
        self._quadratic = Dissection(mesh.cells, self._leaves, components)
        self.exact = self._quadratic.bytes <= MAX_FACTOR

    def __call__(self, matrix: sparse.bsr_array) -> Operator:
        """Raises LinAlgError if the matrix that it factors is not positive definite."""
        return factored(matrix, self._quadratic) if self.exact else self._two_level(matrix)

    @cached_property
    def _linear(self) -> Dissection:
        return Dissection(self.mesh.cells[:, : self.mesh.dim + 1], self._leaves, self._quadratic.dim)

    def _two_level(self, matrix: sparse.bsr_array) -> Operator:
        mesh, diagonal = self.mesh, matrix.diagonal()
        corners = sparse.eye_array(mesh.corner_count, format="csr")
        nodal = sparse.vstack([corners, (corners[mesh.edges[:, 0]] + corners[mesh.edges[:, 1]]) / 2])
        prolong = sparse.kron(nodal, np.eye(self._quadratic.dim), format="bsr")
        restrict = prolong.T
        coarse = Cholesky((restrict @ matrix @ prolong).tobsr(matrix.blocksize), self._linear)
        root = diagonal**-0.5
        scaled = LinearOperator(matrix.shape, lambda vector: root * (matrix @ (root * vector)), dtype=float)
        start = np.random.default_rng(0).normal(size=len(root))
        largest = 1.1 * eigsh(scaled, 1, tol=1e-2, v0=start, return_eigenvectors=False)[0]
        angles = np.pi * (np.arange(DEGREE) + 0.5) / DEGREE
        roots = largest * (SMOOTHED_FROM + (1 - SMOOTHED_FROM) * (1 + np.cos(angles)) / 2)
        steps = 1 / (roots[:, None, None] * diagonal[:, None])

        def cycle(right: Floats) -> Floats:
            answer = steps[0] * right
            for step in steps[1:]:
                answer += step * (right - matrix @ answer)
            answer += prolong @ coarse(restrict @ (right - matrix @ answer))
            for step in steps:
                answer += step * (right - matrix @ answer)
            return answer

        return cycle


class Within:
    """Makes T for the nodes inside some cells alone, so that a solve leaves all the others where they are."""

    exact = False

    def __init__(self, mesh: BodyMesh, cells: Bools) -> None:
        self.nodes, own = np.unique(mesh.cells[cells], return_inverse=True)
        self.is_inner = ~np.isin(self.nodes, mesh.cells[~cells])
        pairs = (np.cumsum(cells) - 1)[mesh.neighbours[cells[mesh.neighbours].all(1)]]
        self._order = Dissection(own, halve(mesh.points[mesh.cells[cells]].mean(1), pairs), mesh.dim)

    def __call__(self, matrix: sparse.bsr_array) -> Operator:
        """Raises LinAlgError as `Preconditioners` does."""
        dim, count = matrix.blocksize[0], len(self.nodes)
        numbered = sparse.csr_array((np.arange(len(matrix.indices)), matrix.indices, matrix.indptr))
        own = numbered[self.nodes][:, self.nodes].tocoo()
        kept = (self.is_inner[own.row] & self.is_inner[own.col]) | (own.row == own.col)
        starts = np.searchsorted(own.row[kept], np.arange(count + 1))
        blocks = matrix.data[own.data[kept]], own.col[kept], starts
        factor = factored(sparse.bsr_array(blocks, shape=(dim * count,) * 2), self._order)
        unknowns = (dim * self.nodes[:, None] + np.arange(dim)).ravel()

        def apply(right: Floats) -> Floats:
            answer = np.zeros_like(right)
            answer[unknowns] = factor(right[unknowns]) * np.repeat(self.is_inner, dim)[:, None]
            return answer

        return apply


def column_dots(first: Floats, second: Floats) -> Floats:
    """(k,) products of the matching columns of two (n, k) arrays."""
    return np.einsum("nk,nk->k", first, second)


def solve(
    matrix: LinearOperator,
    precondition: Operator,
    forces: Floats,
    start: Floats | None = None,
    most_steps: int = MAX_STEPS,
) -> Solution:
    """For (n, k) forces at once. A column of zeros gives zeros."""

    def ratio(top: Floats, bottom: Floats) -> Floats:
        return np.divide(top, bottom, out=np.zeros(len(top)), where=top != 0)

    values = np.zeros_like(forces) if start is None else start.copy()
    residual = forces.copy() if start is None else forces - matrix @ values
    direction = precondition(residual)
    energy, steps = column_dots(residual, direction), 0
    while steps < most_steps and (energy > AIM**2 * column_dots(forces, values)).any():
        pushed = matrix @ direction
        length = ratio(energy, column_dots(direction, pushed))
        values += length * direction
        residual -= length * pushed
        smoothed = precondition(residual)
        before, energy, steps = energy, column_dots(residual, smoothed), steps + 1
        direction = smoothed + ratio(energy, before) * direction
    if steps > 1:  # the recurrence has left the true residual by now
        residual = forces - matrix @ values
        energy = column_dots(residual, precondition(residual))
    return Solution(values, float(np.abs(ratio(energy, column_dots(forces, values))).max() ** 0.5), steps)
