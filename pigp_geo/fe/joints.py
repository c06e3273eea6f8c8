"""What the springs and the ball joints of one load case add to K u = f.

With B the springs' rows, W the moduli of their cells, and C the balls' rows:

    force = B' W (B u - R q - offset) + C' C u,    R' W (B u - R q) = 0

R holds the rigid motions of the free bodies that some springs end on, so q is where each body settles. A
seat's spring has W = 0 while it is open.
"""

import numpy as np
import torch
from torch import Tensor

from pigp_geo.arrays import Floats, Ints
from pigp_geo.conditions.resultant import rigid_motions
from pigp_geo.fe.low_rank import LowRank
from pigp_geo.grid.model import Model
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.sparse import SparseMap, from_rows, summed_at
from pigp_geo.physics.attachments import marked, point_rows, spring_rows


class Joints:
    """Vectors are (dim, n_nodes), and forces come back as (dim, n_touched), on the `touched` nodes."""

    def __init__(self, model: Model, case: int, backend: Backend) -> None:
        (acting, cells, rows), springs, self.backend = spring_rows(model, case), model.springs, backend
        self.acting, self.rows, nodes, dim = acting, rows, model.cell_nodes[cells], model.dim
        balls = np.reshape([row for _, row in point_rows(model, case)], (-1, len(model.nodes), dim))
        touched = np.union1d(nodes, np.flatnonzero(balls.any((0, 2))))
        self.touched, self._cells, self._shape = (
            backend.indices(touched),
            backend.indices(cells),
            (dim, len(touched)),
        )
        self.balls = LowRank(self._precise(balls[:, touched].mT), self._precise(np.ones(len(balls))))

        size = dim << dim
        columns = np.searchsorted(touched, nodes)[..., None] + len(touched) * np.arange(dim)
        matrix = from_rows(columns.reshape(-1, size), rows.reshape(-1, size), dim * len(touched))
        self._stretch, self._squares = SparseMap(matrix, backend), SparseMap(matrix.power(2).T, backend)

        is_seat, offsets = (marked(model, key, acting) for key in ("one_way", "offsets"))
        self.seats, self.seat_rows = backend.indices(np.flatnonzero(is_seat)), (cells[is_seat], rows[is_seat])
        self.closed, self.has_settled = self._precise(np.ones(len(acting))), False
        self._offsets = self._precise(offsets * np.linalg.norm(rows.sum(1), axis=1))
        self._is_still = self._precise(offsets == 0)
        owners = np.zeros(0, int) if springs is None else springs.supports[acting]
        floating = marked(model, "floating", acting)
        self._motions = self._precise(_body_motions(model.nodes[nodes], rows, np.where(floating, owners, -1)))

    def force(self, u: Tensor, young: Tensor) -> Tensor:
        """K u, with the ground at rest, for one or a stack of u on the `touched` nodes alone."""
        local = u.to(self.backend.precise)
        force = self._on_nodes(self._weights(young) * self._stretches(local, young))
        return (force + self.balls.times(local) if len(self.balls.signs) else force).to(u.dtype)

    def imposed(self, young: Tensor) -> Tensor:
        """The force that stands for the prescribed displacements, for a u in the user's units."""
        return self._on_nodes(self._weights(young) * self._offsets)

    def tensions(self, u: Tensor, young: Tensor) -> Tensor:
        """(k,) each spring exerts minus this times its row, for a u in the user's units."""
        return self._weights(young) * (self._stretches(self._local(u), young) - self._offsets)

    def diagonal(self, young: Tensor) -> Tensor:
        """Of B' W B."""
        if not len(self._cells):
            return self.backend.zeros(*self._shape)
        return self._squares(self._weights(young).float()).view(self._shape)

    def energy(self, u: Tensor, young: Tensor) -> Tensor:
        """(n_cells,) u.k.u at unit modulus. A support that moves has kept cells, and is left out."""
        squares = self._stretches(self._local(u), young).square() * self.closed * self._is_still
        return summed_at(squares.to(u.dtype), self._cells, len(young))

    def released(self, young: Tensor) -> LowRank:
        """What the bodies' freedom takes from B' W B."""
        pulls = self._motions.T * self._weights(young)
        root = torch.linalg.cholesky_ex(pulls @ self._motions)[0]
        rows = torch.linalg.solve_triangular(root, pulls, upper=False)
        return LowRank(self._on_nodes(rows), -pulls.new_ones(len(pulls)))

    def settle(self, u: Tensor, young: Tensor) -> float:
        """Close the seats' springs that `u` presses, and open the others.

        Returns the force of those that changed, as a share of that of all that were or are closed.
        """
        if not len(self.seats):
            return 0.0
        pressing = (self._stretch(self._local(u).flatten()) * young[self._cells])[self.seats]
        before, after = self.closed[self.seats].sign(), (pressing >= 0).to(self.closed.dtype)
        self.closed[self.seats], self.has_settled = after, True
        changed, whole = self.backend.read(
            pressing.abs() @ (before - after).abs(), pressing.abs() @ before.maximum(after)
        )
        return changed / whole if changed else 0.0

    def _precise(self, values: Floats) -> Tensor:
        return self.backend.floats(values, self.backend.precise)

    def _local(self, u: Tensor) -> Tensor:
        return u[:, self.touched].to(self.backend.precise)

    def _weights(self, young: Tensor) -> Tensor:
        return young[self._cells] * self.closed

    def _on_nodes(self, tensions: Tensor) -> Tensor:
        shape = *tensions.shape[:-1], *self._shape
        return (
            self._stretch.transposed(tensions).view(shape) if tensions.numel() else tensions.new_zeros(shape)
        )

    def _stretches(self, local: Tensor, young: Tensor) -> Tensor:
        if not len(self._cells):
            return local.new_zeros(*local.shape[:-2], 0)
        stretches = self._stretch(local.flatten(-2))
        if self._motions.shape[1]:
            pulls = self._motions.T * self._weights(young)
            stretches -= stretches @ pulls.T @ torch.linalg.inv_ex(pulls @ self._motions)[0] @ self._motions.T
        return stretches


def _body_motions(corners: Ints, rows: Floats, bodies: Ints) -> Floats:
    """(k, m) orthonormal columns: how each spring stretches as its body moves. -1 stands for the ground."""
    columns = [np.zeros((len(rows), 0))]
    for body in np.unique(bodies[bodies >= 0]):
        arms = (corners - corners[bodies == body].mean((0, 1))).reshape(-1, rows.shape[2])
        moved = np.einsum("kai,kaim->km", rows, rigid_motions(arms).reshape(*rows.shape, -1))
        basis, sizes, _ = np.linalg.svd(moved * (bodies == body)[:, None], full_matrices=False)
        columns.append(basis[:, sizes > 1e-6 * sizes[0]])
    return np.hstack(columns)
