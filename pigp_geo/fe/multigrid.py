"""The coarse solve: a few conjugate-gradient steps on each of ever coarser grids, and the last one factored.

Vectors here are (n_nodes, unknowns), in the precision of the moduli. The factor, which holds the overall
bending, is in the device's widest float. No step reads a value, so a GPU never waits here. The torch path
also takes a block of vectors, with one for each load case.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
import torch
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee
from torch import Tensor
from torch.linalg import cholesky_ex, solve_triangular

from pigp_geo.arrays import Floats, Ints
from pigp_geo.fe.coarse_grid import CoarseGrid, coarsen
from pigp_geo.fe.galerkin import Galerkin
from pigp_geo.fe.inner import dot
from pigp_geo.fe.low_rank import LowRank
from pigp_geo.grid.model import Model
from pigp_geo.grid.neighbours import face_pairs
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.elements import Blocks
from pigp_geo.kernels.sparse import SparseMap, from_rows

SPACING = 4  # cells between coarse nodes: wider is cheaper, and leaves more bending to the network
# A grid is factored once that takes no more operations than this; so the work grows linearly.
FACTOR_OPERATIONS, FACTOR_OPERATIONS_PER_CELL = 3e8, 1e3
DENSE_UNKNOWNS = 1000  # the most that the torch path factors, as a dense matrix; GPUs are slow in float64
FIRST_STEPS, DEEPER_STEPS = 3, 2  # of conjugate gradients, on the first coarse grid and on those below it
DAMPING = 0.5  # of Jacobi, beside the coarser grid's correction
# Added to a factored diagonal, as a share of it, to settle functions that the supports have made redundant.
# It also stiffens a slender part, so float64 moduli try the smaller ones first.
JITTER, FINE_JITTERS, SINGLE_JITTER = 1e-10, (1e-15, 1e-13), 1e-5
FAINT = 1e-4  # of an element's largest diagonal entry: a smaller one is mostly round-off, and counts as this


class Factored:
    """A Cholesky factor: banded by LAPACK on the CPU, dense by torch on other devices."""

    def __init__(self, grid: CoarseGrid, rank: Ints, unknowns: int, backend: Backend) -> None:
        self.grid, self.backend, size = grid, backend, unknowns << grid.nodes.shape[1]
        self.unknown = (rank[:, None] * unknowns + np.arange(unknowns)).ravel()
        local = self.unknown.reshape(-1, unknowns)[grid.element_nodes].reshape(-1, size)
        row, column = np.repeat(local, size, 1).ravel(), np.tile(local, size).ravel()
        self.size, self.band = len(self.unknown), int((row - column).max()) + 1
        if backend.compiled:
            self._lower = np.flatnonzero(row >= column)
            self._where = (column * self.band + row - column)[self._lower]
        else:
            where, entry = np.unique(row * self.size + column, return_inverse=True)
            self._sum = SparseMap(from_rows(entry[:, None], 1, len(where)).T, backend)
            self._entries, self._order = backend.indices(where), backend.indices(self.unknown)

    def update(self, matrices: Iterator[Tensor], slender: bool, term: LowRank | None) -> None:
        """Factor anew. If that fails, every solve gives NaN, which training and the check both notice."""
        blocks = next(matrices)
        factor = self._factor_banded if self.backend.compiled else self._factor_dense
        jitters = [*FINE_JITTERS * slender, JITTER if blocks.dtype == torch.float64 else SINGLE_JITTER]
        diagonal, firm = blocks.diagonal(0, 1, 2), _firm_diagonal(blocks)
        for before, jitter in zip([0, *jitters], jitters):
            diagonal.add_(firm, alpha=jitter - before)
            failed = factor(blocks)
            if jitter == jitters[-1] or not failed:
                break
        self.correct = term and term.correction(self._substituted)

    def _factor_banded(self, blocks: Tensor) -> int | Tensor:
        """Not zero if it failed."""
        values = blocks.numpy().ravel()[self._lower]
        band = np.bincount(self._where, values, self.size * self.band).reshape(self.size, -1).T
        band[0, band[0] == 0] = 1
        self.banded, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
        if failed:
            self.banded[:] = np.nan
        return failed

    def _factor_dense(self, blocks: Tensor) -> int | Tensor:
        """Not zero if it failed. The flag stays on the device unless the caller looks at it."""
        matrix = blocks.new_zeros(self.size, self.size)
        matrix.view(-1)[self._entries] = self._sum.times(blocks.view(-1, 1))[:, 0]
        matrix.diagonal().masked_fill_(matrix.diagonal() == 0, 1)
        self._dense, failed = cholesky_ex(matrix)
        self._dense.diagonal().masked_fill_(failed != 0, torch.nan)
        return failed

    def solve(self, residual: Tensor) -> Tensor:
        """The displacement under `residual`."""
        if self.correct is None:
            return self._substituted(residual)
        return self.correct(self._substituted(residual.to(self.backend.precise))).to(residual.dtype)

    def _substituted(self, residual: Tensor) -> Tensor:
        if self.backend.compiled:
            ordered = np.empty(self.size)
            ordered[self.unknown] = residual.numpy().ravel()
            solved = lapack.dpbtrs(self.banded, ordered, lower=1, overwrite_b=1)[0]
            return torch.from_numpy(solved[self.unknown].reshape(residual.shape)).to(residual.dtype)
        given, factor = residual.reshape(-1, self.size).T, self._dense
        columns = factor.new_empty(given.shape)
        columns[self._order] = given.to(factor.dtype)
        columns = solve_triangular(factor.T, solve_triangular(factor, columns, upper=False), upper=True)
        return columns.T[:, self._order].reshape(residual.shape).to(residual.dtype)


class Iterated:
    """A few conjugate-gradient steps, preconditioned by Jacobi and the next coarser grid."""

    def __init__(self, grid: CoarseGrid, coarser: "Iterated | Factored", backend: Backend) -> None:
        self.grid, self.coarser = grid, coarser
        self.steps = FIRST_STEPS if grid.spacing == SPACING else DEEPER_STEPS
        self.blocks = Blocks(grid.element_nodes, len(grid.nodes), backend)
        self.up = coarser.grid.interpolation(grid, backend)

    def update(self, matrices: Iterator[Tensor], slender: bool, term: LowRank | None) -> None:
        """Take this grid's element matrices and the `term` beside them, and pass the others on."""
        self.blocks.release()
        self.blocks.update(blocks := next(matrices))
        diagonal = self.blocks.assembled(_firm_diagonal(blocks))
        self.jacobi = torch.where(diagonal > 0, DAMPING / diagonal, 0)
        self.term, stiffening = term, term and term.stiffening
        self.correct = stiffening and stiffening.correction(self.jacobi.mul)
        self.coarser.update(matrices, slender, term and term.mapped(lambda row: self.up.transposed(row.T)))

    def solve(self, residual: Tensor) -> Tensor:
        """Nearly the displacement under `residual`."""
        solution = torch.zeros_like(residual)
        earlier: list[tuple[Tensor, Tensor, Tensor]] = []
        for _ in range(self.steps):
            smooth = self.up(self.coarser.solve(self.up.transposed(residual.mT)))
            step = self.jacobi * residual
            step = (self.correct(step) if self.correct else step).add_(smooth.mT)
            for direction, force, energy in earlier:
                step.addcmul_(direction, dot(step, force) / energy, value=-1)
            force = self.blocks.force(step)
            if self.term:
                force += self.term.times(step)
            energy = dot(step, force)
            energy = torch.where(energy > torch.finfo(step.dtype).tiny, energy, torch.inf)
            length = dot(step, residual) / energy
            solution.addcmul_(step, length)
            residual = torch.addcmul(residual, force, length, value=-1)
            earlier.append((step, force, energy))
        return solution


class CoarseSolver:
    """P (P' K P)^-1 P', exactly or nearly, for the prolongation P from the coarse grid.

    `extra` and `seats` are as in `Galerkin`, and the coarse grids are counted from the grid index `start`.
    """

    def __init__(
        self,
        model: Model,
        stiffness: Floats,
        extra: tuple[Ints, Floats],
        seats: tuple[Ints, Floats],
        backend: Backend,
        start: Ints,
    ) -> None:
        fine, pairs = CoarseGrid.of_cells(model), face_pairs(model)
        budget = max(FACTOR_OPERATIONS, FACTOR_OPERATIONS_PER_CELL * len(model.cells))
        grids, unknowns = list[CoarseGrid](), model.fixed.shape[1]
        while True:
            grids.append(grid := coarsen(fine, pairs, SPACING << len(grids), start))
            rank, band = _narrow_order(grid)
            size = len(grid.nodes) * unknowns
            fits = size * (band * unknowns) ** 2 <= budget if backend.compiled else size <= DENSE_UNKNOWNS
            if fits or grid.spacing >= max(model.grid.shape):
                break
        del pairs
        self.top: Iterated | Factored = Factored(grids[-1], rank, unknowns, backend)
        for grid in reversed(grids[:-1]):
            self.top = Iterated(grid, self.top, backend)
        self._galerkin, self.grids = Galerkin(model, grids, stiffness, extra, seats, backend), grids
        self.up = grids[0].interpolation(fine, backend)

    def update(
        self, young: Tensor, closed: Tensor, term: LowRank | None, more: Iterator[Tensor] | None = None
    ) -> None:
        """Take new (n_cells,) moduli. Float64 ones keep every grid in float64. `term` is `restricted`.

        `more` gives element matrices to add on each of `grids`.
        """
        self._dtype, matrices = young.dtype, self._galerkin.matrices(young, closed)
        self.top.update(
            map(torch.add, matrices, more) if more else matrices, young.dtype == torch.float64, term
        )

    def restricted(self, force: Tensor) -> Tensor:
        """P' force, from (unknowns, n_nodes) to a vector of the first coarse grid."""
        return self.up.transposed(force)

    def __call__(self, residual: Tensor) -> Tensor:
        """(unknowns, n_nodes) to the same. The caller zeroes both on the supports."""
        return self.up(self.top.solve(self.up.transposed(residual).to(self._dtype)).to(residual.dtype))


def _firm_diagonal(blocks: Tensor) -> Tensor:
    """(n_elements, size)."""
    diagonal = blocks.diagonal(0, 1, 2)
    return torch.maximum(diagonal, FAINT * diagonal.amax(1, keepdim=True)).contiguous()


def _narrow_order(grid: CoarseGrid) -> tuple[Ints, int]:
    """Each node's rank in the ordering with the narrowest band, and that band in nodes."""
    incidence = from_rows(grid.element_nodes, 1, len(grid.nodes))
    by_length = np.argsort(np.ptp(grid.nodes, axis=0), kind="stable")
    orders = [
        np.lexsort(grid.nodes.T[by_length]),
        reverse_cuthill_mckee(sp.csr_array(incidence.T @ incidence)),
    ]
    ranks = [np.argsort(order) for order in orders]
    bands = [int(np.ptp(rank[grid.element_nodes], axis=1).max()) + 1 for rank in ranks]
    return ranks[int(np.argmin(bands))], min(bands)
