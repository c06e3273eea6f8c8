"""Inertia relief. With R the rigid motions and M the mass of the design and of each [[mass]]:

    a = (R' M R)^-1 R' f,    K u = f - M R a,    R' M u = 0

So the loads are balanced by the part's inertia, and it deflects about its centre of mass.
"""

import numpy as np
import torch
from torch import Tensor

from pigp_geo.conditions.resultant import rigid_motions
from pigp_geo.grid.model import Model
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.sparse import SparseMap, from_rows
from pigp_geo.physics.attachments import mass_rows


class Relief:
    """Vectors are (..., dim, n_nodes), and masses are in full solid cells. At first the part is solid."""

    def __init__(self, model: Model, backend: Backend) -> None:
        assert model.free_mass
        arms = (model.nodes - model.nodes.mean(0)) / max(model.grid.shape)
        motions, rows = rigid_motions(arms), mass_rows(model)
        carried = rows.T @ (rows @ motions.reshape(model.nodes.size, -1)) / model.free_mass
        self._motions, self._carried = (
            backend.floats(np.ascontiguousarray(each.reshape(motions.shape).T), backend.precise)
            for each in (motions, carried)
        )
        self._to_nodes = SparseMap(from_rows(model.cell_nodes, 0.5**model.dim, len(arms)).T, backend)
        self.weigh(backend.floats(model.share))

    def weigh(self, masses: Tensor) -> None:
        """Take the cells' new (n_cells,) masses."""
        self.momenta = self._motions * self._to_nodes(masses.float()) + self._carried  # M R, as rows
        self._inverse = torch.linalg.inv_ex(self.momenta.flatten(1) @ self._motions.flatten(1).T)[0]

    def acceleration(self, force: Tensor) -> Tensor:
        """R a."""
        return self._through(force, self._motions, self._motions)

    def relieved(self, force: Tensor) -> Tensor:
        """f - M R a, in place."""
        return force.sub_(self._through(force, self._motions, self.momenta))

    def centred(self, u: Tensor) -> Tensor:
        """`u` less its mean rigid motion, in place."""
        return u.sub_(self._through(u, self.momenta, self._motions))

    def _through(self, vector: Tensor, read: Tensor, written: Tensor) -> Tensor:
        amounts = vector.flatten(-2).to(read.dtype) @ read.flatten(1).T @ self._inverse
        return (amounts @ written.flatten(1)).view(vector.shape).to(vector.dtype)
