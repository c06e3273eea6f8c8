"""A fixed sparse matrix applied to tensors."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from pigp_geo.arrays import Floats, Ints
from pigp_geo.kernels import compiled_linear
from pigp_geo.kernels.backend import Backend


def from_rows(columns: Ints, weights: Floats | float, width: int) -> sp.csr_array:
    """The matrix whose row i holds weights[i] in columns[i]."""
    rows, count = columns.shape
    values = np.broadcast_to(weights, columns.shape).astype(np.float32).ravel()
    starts = np.arange(rows + 1, dtype=np.int32) * count
    matrix = sp.csr_array((values, columns.astype(np.int32).ravel(), starts), shape=(rows, width))
    matrix.eliminate_zeros()
    return matrix


def summed_at(values: Tensor, index: Tensor, size: int) -> Tensor:
    """(size,) sums of the (n,) `values` by their `index`, in an order that repeats on every device."""
    sums = values.new_zeros(size)
    if values.device.type == "cpu":
        return sums.index_add_(0, index, values)
    return sums.index_put_((index,), values, accumulate=True)  # it sorts, where `index_add_` uses atomics


class SparseMap:
    """A SciPy matrix with float32 entries, on the back end's device."""

    def __init__(self, matrix: Any, backend: Backend) -> None:
        self.matrix, self.backend = sp.csr_array(matrix, dtype=np.float32), backend
        starts, columns = (a.astype(np.int32, copy=False) for a in (self.matrix.indptr, self.matrix.indices))
        self.matrix.indptr, self.matrix.indices = starts, columns  # or wider ones would be kept beside them
        self._arrays = starts, columns, self.matrix.data
        self._tensors = [torch.as_tensor(array, device=backend.device) for array in self._arrays]

    @cached_property
    def transposed(self) -> "SparseMap":
        """The map of the transpose, built on first use."""
        return SparseMap(self.matrix.T, self.backend)

    def __call__(self, x: Tensor) -> Tensor:
        """Multiply along the last axis: (..., columns) to (..., rows)."""
        flat = x.reshape(-1, x.shape[-1])
        if self.backend.compiled and x.dtype == torch.float32:
            out = np.empty((len(flat), self.matrix.shape[0]), np.float32)
            compiled_linear.multiply(self.backend.threads, *self._arrays, flat.contiguous().numpy(), out)
            return torch.from_numpy(out.reshape(*x.shape[:-1], -1))
        if self.backend.compiled:
            return torch.from_numpy((self.matrix @ flat.numpy().T).T.copy()).view(*x.shape[:-1], -1)
        return self.times(flat.T).T.reshape(*x.shape[:-1], -1)

    def times(self, x: Tensor) -> Tensor:
        """The plain product, (columns, k) to (rows, k). It uses no atomics, so it repeats on a GPU."""
        starts, columns, weights = self._tensors
        return embedding_bag(
            columns,
            x.contiguous(),
            starts,
            mode="sum",
            per_sample_weights=weights.to(x.dtype),
            include_last_offset=True,
        )
