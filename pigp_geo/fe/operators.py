"""Maps between a model's nodes and cells that the responses share, on the solver's device."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
import torch
from torch import Tensor

from pigp_geo.grid.model import Model, corners
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.elements import Elements
from pigp_geo.kernels.sparse import SparseMap, from_rows
from pigp_geo.physics.stiffness import cell_mises, lame


class Operators:
    """Each map acts on the last axis, and is built on first use. Lengths are in cells."""

    def __init__(self, model: Model, backend: Backend, dtype: torch.dtype = torch.float32) -> None:
        self.model, self.backend, self.dtype = model, backend, dtype
        self.share = self.tensor(model.share)
        self.cache: dict[str, Any] = {}  # what a response has derived from the model alone

    def tensor(self, values: Any) -> Tensor:
        """An array as floats on the device."""
        return self.backend.floats(values, self.dtype)

    @cached_property
    def to_cells(self) -> SparseMap:
        """(..., n_nodes) to (..., n_cells): the mean of each cell's corners."""
        model = self.model
        return SparseMap(from_rows(model.cell_nodes, 0.5**model.dim, len(model.nodes)), self.backend)

    def to_nodes(self, values: Tensor) -> Tensor:
        """(..., n_cells) to (..., n_nodes): each cell's value in equal parts on its corners."""
        return self.to_cells.transposed(values)

    def gradient(self, values: Tensor) -> Tensor:
        """(..., n_nodes) to (..., dim, n_cells): the derivatives at the cell centres."""
        return self._gradient(values).unflatten(-1, (self.model.dim, -1))

    def gradient_back(self, values: Tensor) -> Tensor:
        """(..., dim, n_cells) to (..., n_nodes): the transpose of `gradient`."""
        return self._gradient.transposed(values.flatten(-2))

    @cached_property
    def mises(self) -> Elements:
        """Elements whose energy is the mean square of a cell's von Mises stress, at unit modulus."""
        return Elements(self.model.cell_nodes, len(self.model.nodes), cell_mises(self.model), self.backend)

    @cached_property
    def designed(self) -> Tensor:
        """(n_cells,) 1 outside the kept regions."""
        return self.tensor(~(self.model.solid | self.model.void))

    def largest_at_nodes(self, values: Tensor) -> Tensor:
        """(n_cells,) to (n_nodes,): the largest of the cells round each node, which are all at least 0."""
        nodes, spread = self._cell_nodes, values[:, None].expand(self._cell_nodes.shape)
        return values.new_zeros(len(self.model.nodes)).scatter_reduce_(
            0, nodes.flatten(), spread.flatten(), "amax"
        )

    def largest_in_cells(self, values: Tensor) -> Tensor:
        """(n_nodes,) to (n_cells,): the largest at each cell's corners."""
        return values[self._cell_nodes].amax(1)

    def hooke(self, strain: Tensor) -> Tensor:
        """(dim, dim, n_cells) stresses at unit modulus, from displacement gradients of the same shape."""
        first, shear = lame(self.model)
        stress = (strain + strain.transpose(0, 1)) * shear
        stress.diagonal().add_(strain.diagonal().sum(1, keepdim=True), alpha=first)
        return stress

    @cached_property
    def _cell_nodes(self) -> Tensor:
        return self.backend.indices(self.model.cell_nodes)

    @cached_property
    def _gradient(self) -> SparseMap:
        model = self.model
        slopes = (2 * corners(model.dim).T - 1) * 0.5 ** (model.dim - 1)
        rows = [from_rows(model.cell_nodes, np.array(slope), len(model.nodes)) for slope in slopes]
        return SparseMap(sp.vstack(rows), self.backend)
