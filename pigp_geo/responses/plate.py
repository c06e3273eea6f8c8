"""A flat design out of its plane, on the grid: a Reissner-Mindlin plate of MITC4 cells.

A node has the deflection, and two slopes times t / sqrt(12). In those unknowns the bending stiffness is the
plane one, and the mass and the stress stiffness are the plane ones for each of the three. Bending is far too
soft for float32 and multigrid, so the modes come from a direct factor, on the CPU, every few steps.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import torch
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh, splu
from torch import Tensor

from pigp_geo.arrays import Floats
from pigp_geo.fe.structure import Structure
from pigp_geo.grid.model import Model, corners
from pigp_geo.physics.attachments import held_nodes
from pigp_geo.physics.stiffness import cell_stiffness, flexibility
from pigp_geo.responses.protocol import Memory

REFRESH = 5  # steps from one search for modes to the next; between them, the old modes are weighed anew
TOLERANCE, MOST_RESTARTS = 1e-3, 30


class Plate:
    """The design in `structure`. It is a `modes.Body`."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.model = structure, structure.operators.model
        self._cell = _cell_matrix(self.model)
        self._unknowns = (self.model.cell_nodes[..., None] + len(self.model.nodes) * np.arange(3)).reshape(
            -1, 12
        )

    def energy(self, case: int, vector: Tensor) -> Tensor:
        """(n_cells,) v.k.v at unit modulus, for a (3, n_nodes) vector."""
        local = vector.cpu().double().numpy().ravel()[self._unknowns]
        return self.structure.operators.tensor(np.einsum("ca,ca->c", local @ self._cell, local))

    def modes(
        self, case: int, times: Callable[[Tensor], Tensor], count: int, memory: Memory, close: float
    ) -> tuple[Tensor, Tensor]:
        """As `modes.InPlane` gives them."""
        name, age = f"sideways {case}", f"age {case}"
        if name not in memory or close < 1 or float(memory[age]) >= REFRESH:
            centre, relieve = self._frame()
            found = self._searched(lambda vectors: relieve(times(centre(vectors))), count, memory.get(name))
            memory[name] = centre(found)
            memory[age] = self.structure.density.new_zeros(())
        memory[age] = memory[age] + 1
        stiffness = torch.stack([self.energy(case, mode) @ self.structure.young for mode in memory[name]])
        modes = memory[name] / stiffness.clamp_min(1e-30).sqrt()[:, None, None]
        return (modes * times(modes)).sum((1, 2)), modes

    def _frame(self) -> tuple[Callable[[Tensor], Tensor], Callable[[Tensor], Tensor]]:
        """What takes a free part's mean lift and tilt from a shape, and their inertia from a force."""
        if (relief := self.structure.fem.relief) is None:
            return torch.clone, torch.clone
        model, motions = self.model, np.zeros((3, 3, len(self.model.nodes)))
        motions[0, 0], motions[1:, 0] = 1, (model.nodes - model.nodes.mean(0)).T
        motions[1, 1] = motions[2, 2] = model.thickness / model.grid.cell_size / 12**0.5
        rigid = relief.momenta.new_tensor(motions)
        momenta, rigid = (rigid * relief.momenta[0, 0]).flatten(1), rigid.flatten(1)
        inertia = torch.linalg.solve(momenta @ rigid.T, momenta)

        def less(read: Tensor, written: Tensor) -> Callable[[Tensor], Tensor]:
            return lambda each: each - (each.flatten(1).to(read) @ read.T @ written).to(each).view_as(each)

        return less(inertia, rigid), less(rigid, inertia)

    def _searched(self, times: Callable[[Tensor], Tensor], count: int, last: Tensor | None) -> Tensor:
        tensor, shape = self.structure.operators.tensor, (-1, 3, len(self.model.nodes))
        free, stiffness, solve = self._factored

        def whole(vectors: Floats) -> Tensor:
            full = np.zeros((len(vectors), len(free)))
            full[:, free] = vectors
            return tensor(full.reshape(shape))

        def other(vector: Floats) -> Floats:
            return times(whole(vector[None])).cpu().double().numpy().ravel()[free]

        pushed, inverse = (LinearOperator(stiffness.shape, each, dtype=float) for each in (other, solve))
        start = solve(np.random.default_rng(0).normal(size=stiffness.shape[0]))
        start = (
            start
            if last is None or self.model.free_mass
            else last.sum(0).cpu().double().numpy().ravel()[free]
        )
        try:
            options = {"which": "LA", "v0": start, "tol": TOLERANCE, "maxiter": MOST_RESTARTS}
            return whole(eigsh(pushed, count, stiffness, Minv=inverse, **options)[1].T[::-1])
        except ArpackNoConvergence as error:  # as when all is in tension, and nothing buckles
            return whole(np.vstack([error.eigenvectors.T[::-1], *[start] * count])[:count])

    @cached_property
    def _factored(self) -> tuple[Floats, sparse.csc_array, Callable[[Floats], Floats]]:
        model, young = self.model, self.structure.young.cpu().double().numpy()
        held = held_nodes(model)
        if model.free_mass:  # one clamped node chooses among the rigid motions, and carries nothing
            held[model.cell_nodes[young.argmax(), 0]] = True
        clamped = held & (model.fixed.all(1) | ~model.fixed.any(1))
        free = ~np.concatenate([held, clamped, clamped])
        rows, columns = np.broadcast_arrays(self._unknowns[:, :, None], self._unknowns[:, None])
        entries = (young[:, None, None] * self._cell).ravel(), (rows.ravel(), columns.ravel())
        stiffness = sparse.csc_array(entries)[free][:, free]
        stiffness.setdiag(stiffness.diagonal() * (1 + 1e-13))  # its supports may let it tip
        factor = splu(stiffness, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        return free, stiffness, factor.solve


def _cell_matrix(model: Model) -> Floats:
    """(12, 12) by corner and unknown. Each shear strain is taken at the middles of the two edges along it."""
    slope, offsets = 12**0.5 * model.grid.cell_size / model.thickness, corners(2)
    matrix = np.pad(cell_stiffness(model).reshape(4, 2, 4, 2), ((0, 0), (1, 0)) * 2).reshape(12, 12)
    for axis in range(2):
        strains, on_edge = np.zeros((2, 4, 3)), offsets[:, 1 - axis] == np.arange(2)[:, None]
        strains[..., 0], strains[..., 1 + axis] = on_edge * (2 * offsets[:, axis] - 1), -slope / 2 * on_edge
        flat = strains.reshape(2, 12)
        matrix += (
            5 / 6 / flexibility(model)[5 - axis, 5 - axis] * flat.T @ (np.array([(2, 1), (1, 2)]) / 6) @ flat
        )
    return matrix
