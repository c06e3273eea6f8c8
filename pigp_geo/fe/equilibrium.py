"""Steps towards K u = f on the model's grid: one on the coarse term, or two-level conjugate gradients.

The preconditioner is M^-1 = damping / diag(K) + P (P' K P)^-1 P', with P the coarse grid's functions.
No step says that the displacement is right: `converged.solve` does, from the true residual.
"""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from pigp_geo.fe.multigrid import DAMPING, CoarseSolver
from pigp_geo.fe.null_space import free_modes
from pigp_geo.fe.scales import flipped_axes
from pigp_geo.grid.model import Model
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.elements import Elements, OwnElements
from pigp_geo.physics.attachments import case_groups, extra_matrices
from pigp_geo.physics.law import Physics
from pigp_geo.physics.stiffness import elasticity

TINY = 1e-30
# u.diag(K).u over u.K.u, beyond which bending drowns in float32: a beam of 40 to 1 and 8 cells deep.
SLENDER = 3e8


def dot(a: Tensor, b: Tensor) -> Tensor:
    """The sum of a * b, in the wider of their precisions."""
    dtype = torch.promote_types(a.dtype, b.dtype)
    return torch.dot(a.reshape(-1).to(dtype), b.reshape(-1).to(dtype))


class Equilibrium:
    """Displacements and residuals are (unknowns, n_nodes), zero on the supports, and updated in place.

    Lengths are in cells, and the solid's modulus is 1. Vectors may be float32 or float64. K holds the
    springs of one load `case`; `of_case` gives another's. If K has a null space, a force acts without its
    part in it, and a displacement has none.
    """

    def __init__(self, model: Model, backend: Backend, case: int = 0, physics: Physics | None = None) -> None:
        """`physics` is elasticity unless it is given, and `model.fixed` has a column for each unknown."""
        physics, self._groups = physics or elasticity(model), case_groups(model)
        stiffness, extra = physics.element(), extra_matrices(model, case)
        self.backend, self.free = backend, backend.floats(~model.fixed.T)
        self.elements = Elements(model.cell_nodes, len(model.nodes), stiffness, backend)
        start = np.where(flipped_axes(model), model.grid.shape, 0)
        self.coarse = CoarseSolver(model, stiffness, extra, backend, start)
        self._diagonal = float(stiffness.diagonal().max())  # an isotropic cell's are all the same
        self._springs = OwnElements(model.cell_nodes, *extra, backend) if len(extra[0]) else None
        self._null = backend.floats(free_modes(model, physics, case), backend.precise)
        others = () if case else np.unique(self._groups)[1:]
        self._others = {other: Equilibrium(model, backend, other, physics) for other in others}

    def of_case(self, case: int) -> "Equilibrium":
        """The one with the supports of a load case. It takes its moduli from this one's `update`."""
        return self._others.get(self._groups[case], self)

    def update(self, young: Tensor, refactor: bool = True) -> None:
        """Take new (n_cells,) moduli, times the cells' shares: in float64 for a part that `is_slender`.

        Without `refactor` the coarse solve stays as it was, which is merely slower.
        """
        diagonal = self.elements.at_nodes(young.float()).mul_(self._diagonal)
        if self._springs:
            diagonal = diagonal.repeat(len(self.free), 1)
            diagonal[:, self._springs.touched] += self._springs.diagonal(young.float())
        self.young, self.jacobi, self.is_stale = young, diagonal.reciprocal_().mul_(DAMPING), True
        if refactor:
            self.refactor()
        for other in self._others.values():
            other.update(young, refactor)

    def refactor(self) -> None:
        """Bring the coarse solve up to the present moduli."""
        self.coarse.update(self.young)
        self.is_stale = False

    def constrained(self, vector: Tensor) -> Tensor:
        """`vector`, less what the supports hold and what lies in the null space, in place."""
        vector.mul_(self.free)
        if len(self._null):
            vector.sub_((self._null @ vector.flatten().to(self._null.dtype) @ self._null).view(vector.shape))
        return vector

    def product(self, u: Tensor, young: Tensor | None = None) -> Tensor:
        """K u in the precision of `u`, under the present moduli or under `young`."""
        young = self.young if young is None else young
        force = self.elements.force(u, young)
        if self._springs:
            force[:, self._springs.touched] += self._springs.force(u, young)
        return force

    def energy(self, u: Tensor) -> Tensor:
        """(n_cells,) u.k.u of each cell and its springs, at unit modulus."""
        energy = self.elements.energy(u)
        if self._springs:
            energy[self._springs.rows] += self._springs.energy(u)
        return energy

    def residual(self, u: Tensor, force: Tensor, young: Tensor | None = None) -> Tensor:
        """f - K u, less what the supports hold."""
        return self.constrained(self.product(u, young).neg_().add_(force))

    def lag(self, residual: Tensor) -> Tensor:
        """The Jacobi-weighted residual: roughly the work that local errors leave undone."""
        return dot(residual * self.jacobi, residual)

    def is_slender(self, u: Tensor, force: Tensor) -> bool:
        """Whether `u`, a rough answer to `force`, is so nearly a rigid motion that it needs float64."""
        spread, work = self.backend.read(dot(u / self.jacobi, u).to(u.dtype), dot(force, u).to(u.dtype))
        return DAMPING * spread > SLENDER * abs(work) and self.backend.precise == torch.float64

    def precondition(self, residual: Tensor, coarse: bool = True) -> Tensor:
        """M^-1 residual; Jacobi alone without `coarse`."""
        step = self.jacobi * residual
        return self.constrained(step.add_(self.coarse(residual))) if coarse else step

    def coarse_step(self, u: Tensor, residual: Tensor) -> tuple[Tensor, Tensor]:
        """One Galerkin Newton step with an exact line search: its length, and the work that it gained."""
        _, energy, slope = self._search(u, residual, self.constrained(self.coarse(residual)))
        gain = slope / energy * slope
        return (gain / energy).sqrt(), gain

    def descend(self, u: Tensor, residual: Tensor, coarse: bool = True) -> Iterator[Tensor]:
        """Flexible conjugate-gradient steps without end.

        Each yields r.M^-1 r from before it: about the work that was still undone.
        """
        last = None
        while True:
            step = self.precondition(residual, coarse)
            if last is not None:
                step.addcmul_(last[0], dot(step, last[1]) / last[2], value=-1)
                last = None  # its memory serves the next force
            force, energy, slope = self._search(u, residual, step)
            last = step, force, energy
            yield slope

    def _search(self, u: Tensor, residual: Tensor, step: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        force = self.constrained(self.product(step))
        energy = dot(step, force)
        energy = torch.where(energy > TINY, energy, torch.inf)  # a step lost in round-off gets no length
        slope = dot(step, residual)
        length = slope / energy
        u.addcmul_(step, length)
        residual.addcmul_(force, length, value=-1)
        return force, energy, slope
