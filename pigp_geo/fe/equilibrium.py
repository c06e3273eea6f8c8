"""Steps towards K u = f on the model's grid: one on the coarse term, or two-level conjugate gradients.

The preconditioner is M^-1 = damping / diag(K) + P (P' K P)^-1 P', with P the coarse grid's functions.
No step says that the displacement is right: `converged.solve` does, from the true residual.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from pigp_geo.fe.inner import dot
from pigp_geo.fe.joints import Joints
from pigp_geo.fe.low_rank import Correction, LowRank, joined
from pigp_geo.fe.multigrid import DAMPING, CoarseSolver
from pigp_geo.fe.null_space import free_modes
from pigp_geo.fe.relief import Relief
from pigp_geo.fe.scales import flipped_axes
from pigp_geo.grid.model import Model
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.elements import Elements
from pigp_geo.kernels.sparse import SparseMap
from pigp_geo.physics.attachments import case_groups, extra_matrices
from pigp_geo.physics.law import Physics
from pigp_geo.physics.seating import MOST_SOLVES, Seating
from pigp_geo.physics.stiffness import elasticity

TINY = 1e-30
# u.diag(K).u over u.K.u, beyond which bending drowns in float32: a beam of 40 to 1 and 8 cells deep.
SLENDER = 3e8
MOORING = (
    1e-3  # the stiffness that keeps a free part's coarse grids from drifting; no balanced force feels it
)


class Equilibrium:
    """Displacements and residuals are (unknowns, n_nodes), zero on the supports, and updated in place.

    Lengths are in cells, and the solid's modulus is 1. Vectors may be float32 or float64. K holds the
    springs of one load `case`; `of_case` gives another's. If K has a null space, a force acts without its
    part in it, and a displacement has none; under inertia relief, both are weighed by the mass.
    If it `takes_blocks`, the steps also take the (n_cases, unknowns, n_nodes) vectors of several cases.
    """

    def __init__(self, model: Model, backend: Backend, case: int = 0, physics: Physics | None = None) -> None:
        """`physics` is elasticity unless it is given, and `model.fixed` has a column for each unknown."""
        physics, self._groups = physics or elasticity(model), case_groups(model)
        stiffness, extra = physics.element(), extra_matrices(model, case)
        self.backend, self.free = backend, backend.floats(~model.fixed.T)
        self.elements = Elements(model.cell_nodes, len(model.nodes), stiffness, backend)
        start = np.where(flipped_axes(model), model.grid.shape, 0)
        joints = Joints(model, case, backend) if model.springs or model.points else None
        self.joints = joints if joints and len(joints.touched) else None
        seats = self.joints.seat_rows if self.joints else (extra[0], np.zeros((0, len(stiffness))))
        self.has_seats = len(seats[0]) > 0
        self.coarse = CoarseSolver(model, stiffness, extra, seats, backend, start)
        self._diagonal = float(stiffness.diagonal().max())  # an isotropic cell's are all the same
        self.is_moved, self.relief = model.is_moved, Relief(model, backend) if model.free_mass else None
        null = np.zeros(0) if self.relief else free_modes(model, physics, case)
        self._null = backend.floats(null, backend.precise)
        others = () if case else np.unique(self._groups)[1:]
        self._others = {other: Equilibrium(model, backend, other, physics) for other in others}
        # Whether one definite K serves every case, whatever its load.
        self.is_plain = not (self.has_seats or self.is_moved or self.relief or len(null) or self._others)
        self.takes_blocks = self.is_plain and not backend.compiled  # on a GPU, it is the launches that cost

    def of_case(self, case: int) -> "Equilibrium":
        """The one with the supports of a load case. It takes its moduli from this one's `update`."""
        return self._others.get(self._groups[case], self)

    def update(self, young: Tensor, refactor: bool = True, masses: Tensor | None = None) -> None:
        """Take new (n_cells,) moduli, times the cells' shares: in float64 for a part that `is_slender`.

        Without `refactor` the coarse solve stays as it was, which is merely slower. The cells' `masses` are
        the densities times the shares; the moduli stand in for them, as they may in a black and white design.
        """
        self.young = young
        if self.relief:
            self.relief.weigh(young if masses is None else masses)
        self._smooth()
        if refactor:
            self.refactor()
        for other in self._others.values():
            other.update(young, refactor, masses)

    def _smooth(self) -> None:
        diagonal, joints = self.elements.at_nodes(self.young.float()).mul_(self._diagonal), self.joints
        self.at_balls: Correction | None = None
        if joints:
            diagonal = diagonal.repeat(len(self.free), 1)
            diagonal[:, joints.touched] += joints.diagonal(self.young)
        self.jacobi, self.is_stale = diagonal.reciprocal_().mul_(DAMPING), True
        if joints and len(joints.balls.signs):
            self.at_balls = joints.balls.correction((self.jacobi * self.free)[:, joints.touched].mul)

    def settle(self, u: Tensor) -> float:
        """Open and close the seats as `u` asks. Returns the share of their force that this changed."""
        if changed := self.joints.settle(u, self.young) if self.joints else 0.0:
            self._smooth()
        return changed

    def seat(
        self, u: Tensor, solve: Callable[[], bool | None], tolerance: float, most: int = MOST_SOLVES
    ) -> bool:
        """Call `solve`, which moves `u` or gives False, until the seats no longer change."""
        if self.joints is None or not self.has_seats:
            return solve() is not False
        seating, change = Seating(tolerance), self.settle(u)
        for _ in range(most):
            if change:
                self.refactor()
            if solve() is False:
                return False
            was_soft, change = seating.firmness < 1, self.settle(u)
            if seating.is_over(change):
                return True
            if was_soft or seating.firmness < 1:
                self.joints.closed[self.joints.seats] = (
                    self.joints.closed[self.joints.seats] * seating.firmness
                )
                change = 1.0
                self._smooth()
        return False

    def refactor(self) -> None:
        """Bring the coarse solve up to the present moduli."""
        closed, terms = self._null.new_zeros(0), []
        if joints := self.joints:
            closed = joints.closed[joints.seats]
            terms += [self._restricted(each) for each in (joints.balls, joints.released(self.young))]
        if self.relief:
            rows = self.relief.momenta * (MOORING / self.relief.momenta.square().sum((1, 2), True)).sqrt()
            terms.append(LowRank(rows, rows.new_ones(len(rows))).mapped(self.coarse.restricted))
        self.coarse.update(self.young, closed, joined(*terms))
        self.is_stale = False

    def _restricted(self, term: LowRank) -> LowRank:
        """A term on the joints' nodes, on the first coarse grid."""
        assert self.joints
        if not len(term.signs):
            return term
        rows = self._to_joints.transposed(term.rows * self.free[:, self.joints.touched])
        return LowRank(rows.mT.contiguous(), term.signs)

    @cached_property
    def _to_joints(self) -> SparseMap:
        assert self.joints
        return self.coarse.up.onto(self.joints.touched.cpu().numpy())

    def _spread(self, local: Tensor) -> Tensor:
        """A force on the joints' nodes, on all the free ones."""
        assert self.joints
        force = local.new_zeros(self.free.shape)
        force[:, self.joints.touched] = local
        return force.mul_(self.free)

    def constrained(self, force: Tensor) -> Tensor:
        """`force`, less what the supports hold and what lies in the null space, in place."""
        return self.relief.relieved(force) if self.relief else self.allowed(force)

    def allowed(self, u: Tensor) -> Tensor:
        """The same for a displacement, or a stack of them."""
        if self.relief:
            return self.relief.centred(u)
        u.mul_(self.free)
        if len(self._null):
            u.sub_((u.flatten(-2).to(self._null.dtype) @ self._null.T @ self._null).view(u.shape))
        return u

    def imposed(self, young: Tensor | None = None) -> Tensor:
        """The force that stands for the prescribed displacements, for a u in the user's units."""
        if self.joints is None:
            return torch.zeros_like(self.free, dtype=self.backend.precise)
        return self._spread(self.joints.imposed(self.young if young is None else young))

    def work(self, u: Tensor, force: Tensor) -> Tensor:
        """f.u. The force that stands for a prescribed displacement has no true work, so there it is u.K u."""
        return dot(self.young, self.energy(u)) if self.is_moved else dot(force, u)

    def product(self, u: Tensor, young: Tensor | None = None) -> Tensor:
        """K u in the precision of `u`, under the present moduli or under `young`."""
        young = self.young if young is None else young
        force = self.elements.force(u, young)
        if self.joints:
            force[..., self.joints.touched] += self.joints.force(u[..., self.joints.touched], young)
        return force

    def energy(self, u: Tensor) -> Tensor:
        """(n_cells,) u.k.u of each cell and its springs, at unit modulus."""
        energy = self.elements.energy(u)
        if self.joints:
            energy += self.joints.energy(u, self.young)
        return energy

    def residual(self, u: Tensor, force: Tensor, young: Tensor | None = None) -> Tensor:
        """f - K u, less what the supports hold."""
        return self.constrained(self.product(u, young).neg_().add_(force))

    def lag(self, residual: Tensor) -> Tensor:
        """The Jacobi-weighted residual: roughly the work that local errors leave undone."""
        return dot(residual * self.jacobi, residual)

    def is_slender(self, u: Tensor, force: Tensor) -> bool:
        """Whether `u`, a rough answer to `force`, is so nearly a rigid motion that it needs float64."""
        spread, work = self.backend.read(dot(u / self.jacobi, u).to(u.dtype), self.work(u, force).to(u.dtype))
        return DAMPING * spread > SLENDER * abs(work) and self.backend.precise == torch.float64

    def precondition(self, residual: Tensor, coarse: bool = True) -> Tensor:
        """M^-1 residual; Jacobi alone without `coarse`."""
        step = self.jacobi * residual
        if self.joints and self.at_balls:
            step[..., self.joints.touched] = self.at_balls(step[..., self.joints.touched])
        if coarse:
            step.add_(self.coarse(residual))
        return self.allowed(step) if coarse or self.relief else step

    def coarse_step(self, u: Tensor, residual: Tensor) -> tuple[Tensor, Tensor]:
        """One Galerkin Newton step with an exact line search: its length, and the work that it gained."""
        _, energy, slope = self._search(u, residual, self.allowed(self.coarse(residual)))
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
