"""Multilinear interpolation from a coarse grid to a fine one, and its transpose."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from pigp_geo.arrays import Ints
from pigp_geo.kernels import compiled_linear
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.simd import LANES
from pigp_geo.kernels.sparse import SparseMap, from_rows
from pigp_geo.physics.law import hats


class Prolongation:
    """Coarse values are (n_coarse, k), and fine ones (k, n_fine). The torch path takes stacks of them."""

    def __init__(self, corners: Ints, element: Ints, inside: Ints, steps: int, backend: Backend) -> None:
        """Each fine node lies in an `element` with those `corners`, at (dim,) steps `inside` it."""
        self.backend, self._count, shape = backend, int(corners.max()) + 1, (steps + 1,) * inside.shape[1]
        weights = hats(np.argwhere(np.ones(shape)).astype(np.float32) / steps)
        order = np.argsort(element, kind="stable")
        starts = np.searchsorted(element[order], np.arange(len(corners) + 1))
        places = np.ravel_multi_index(tuple(inside[order].T), shape)
        self._table = np.pad(weights.T, ((0, 0), (0, -len(weights) % LANES))).copy()
        self._lists = [np.ascontiguousarray(each, np.int32) for each in (corners, starts, order, places)]
        self.lists = self._table, *self._lists  # as the kernels take them

    @cached_property
    def _matrix(self) -> SparseMap:
        return self.onto(np.arange(len(self._lists[2])))

    def onto(self, nodes: Ints) -> SparseMap:
        """The interpolation to some of the fine nodes alone."""
        corners, starts, order, places = self._lists
        rank = np.argsort(order)[nodes]
        element = np.searchsorted(starts, rank, "right") - 1
        return SparseMap(from_rows(corners[element], self._table.T[places[rank]], self._count), self.backend)

    def __call__(self, coarse: Tensor) -> Tensor:
        if not (self.backend.compiled and coarse.dtype == torch.float32):
            return self._matrix(coarse.mT)
        fine = coarse.new_empty(coarse.shape[1], len(self._lists[2]))
        arrays = *self.lists, coarse.contiguous().numpy(), fine.numpy()
        compiled_linear.prolong(self.backend.threads, *arrays)
        return fine

    def transposed(self, fine: Tensor) -> Tensor:
        """The restriction."""
        if not (self.backend.compiled and fine.dtype == torch.float32):
            return self._matrix.transposed(fine).mT.contiguous()
        shares = fine.new_zeros(self.backend.threads, self._count, len(fine))
        arrays = *self.lists, shares.numpy(), fine.contiguous().numpy()
        compiled_linear.restrict(self.backend.threads, *arrays)
        return sum(shares[1:], shares[0])
