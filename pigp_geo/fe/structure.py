"""One design in equilibrium, as the responses see it: in the solver's units, of unit modulus and cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from pigp_geo.arrays import Floats
from pigp_geo.fe import pairs
from pigp_geo.fe.conduction import Conducted, Conduction
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.operators import Operators
from pigp_geo.physics.seating import MOST_SOLVES

STRIDE = 3  # conjugate-gradient steps between two looks at the residual
EMPTY = 1e-5  # the modulus of a cell with no material
RESEATINGS = 2  # the most solves while the seats change, where the design has changed only a little
SEATED = 0.01  # of the seats' force: a smaller change is worth no further solve


def loads_on(
    operators: Operators, fem: Equilibrium, forces: Tensor, density: Tensor, heat: Conducted | None = None
) -> Tensor:
    """The (n_cases, dim, n_nodes) `forces`, with those that follow the design. `fem` has its moduli."""
    if operators.body_forces is not None:
        forces = forces + operators.to_nodes(operators.body_forces * density)
    if (strain := operators.free_strain(heat.rise if heat else None)) is not None:
        forces = forces + operators.gradient_back(operators.swelling * (fem.young.float() * strain))
    if fem.is_moved:
        imposed = torch.stack([fem.of_case(case).imposed() for case in range(len(forces))])
        forces = forces + (imposed / operators.units.displacement).to(forces.dtype)
    return forces


@dataclass(eq=False)
class Structure:
    """`fem` holds the moduli `young`. Nodal vectors are (dim, n_nodes), and `case` counts the load cases."""

    operators: Operators
    fem: Equilibrium
    density: Tensor  # (n_cells,) from 0 to 1
    young: Tensor  # (n_cells,) the relative modulus times the cell's share
    d_young: Tensor  # (n_cells,) its derivative by the density
    penalised: bool  # gray is softer than its density, as in training; else it is a cell partly filled
    displacement: Tensor  # (n_cases, dim, n_nodes)
    force: Tensor  # (n_cases, dim, n_nodes)
    tolerance: float = 1e-3  # a solve ends when this share of its work is left undone
    most_steps: int = 6  # or after so many steps
    heat: Conducted | None = None

    @classmethod
    def filled(
        cls,
        operators: Operators,
        fem: Equilibrium,
        fill: Floats,
        start: Tensor | None,
        most_steps: int,
        refactor: bool = True,
    ) -> "Structure":
        """The part that fills each cell by the share `fill`, solved from the displacements `start`."""
        density = operators.tensor(fill)
        young = (EMPTY + density) * operators.share
        heat = (
            conduction.solved(young, density, refactor) if (conduction := Conduction.of(operators)) else None
        )
        if is_strained := operators.model.is_strained:
            fem.update(young, refactor, density * operators.share)
        force = loads_on(operators, fem, operators.forces, density, heat)
        u = torch.zeros_like(force) if start is None else start
        structure = cls(
            operators, fem, density, young, operators.share, False, u, force, 1e-6, most_steps, heat
        )
        if is_strained and fem.is_plain:
            structure.solve_all(range(len(u)), list(force), list(u))
        for case, load in enumerate(force) if is_strained and not fem.is_plain else ():
            most = MOST_SOLVES if start is None else RESEATINGS
            fem.of_case(case).seat(u[case], partial(structure.solve, case, load, u[case]), SEATED, most)
        structure.tolerance = 1e-4
        return structure

    @property
    def length(self) -> float:
        """One unit of displacement, in the user's units."""
        return self.operators.units.displacement

    def stiffness(self, case: int, vector: Tensor) -> Tensor:
        """K v, without the supports' reactions."""
        fem = self.fem.of_case(case)
        return fem.constrained(fem.product(vector))

    def precondition(self, case: int, force: Tensor) -> Tensor:
        """A cheap, rough K^-1 f, which the supports allow."""
        fem = self.fem.of_case(case)
        return fem.precondition(fem.constrained(force.clone()))

    def solve(self, case: int, force: Tensor, start: Tensor) -> None:
        """Move `start` towards K^-1 f, in place."""
        fem = self.fem.of_case(case)
        descent = fem.descend(start, fem.residual(fem.allowed(start) if fem.relief else start, force))
        for left in range(self.most_steps, 0, -STRIDE):
            *gains, work = self.fem.backend.read(*islice(descent, min(left, STRIDE)), fem.work(start, force))
            if not np.any(np.mean(gains[-2:], 0) > self.tolerance * np.abs(work)):
                break

    def solve_all(self, cases: Sequence[int], forces: Sequence[Tensor], starts: Sequence[Tensor]) -> None:
        """The same for several cases, in pairs where the kernels allow, or on the torch path as one block."""
        if self.fem.takes_blocks and len(cases) > 1:
            self.solve(0, torch.stack([*forces]), block := torch.stack([*starts]))
            for start, solved in zip(starts, block):
                start.copy_(solved)
            return
        if not pairs.suits(self.fem, starts):
            for own in zip(cases, forces, starts):
                self.solve(*own)
            return

        def is_done(own: pairs.Progress) -> bool:
            is_close = not own.steps % STRIDE and not own.undone > self.tolerance * abs(own.work)
            return is_close or own.steps >= self.most_steps

        pairs.Paired(self.fem, starts, forces).descend(is_done)

    def energy(self, case: int, vector: Tensor) -> Tensor:
        """(n_cells,) v.k.v at unit modulus."""
        return self.fem.of_case(case).energy(vector)

    @cached_property
    def works(self) -> Tensor:
        """(n_cases,) f.u, with the work of any support that moves."""
        if self.fem.is_moved:
            return (torch.stack(self.energies) @ self.young).clamp_min(1e-30)
        return (self.force * self.displacement).sum((1, 2)).abs().clamp_min(1e-30)

    @cached_property
    def energies(self) -> list[Tensor]:
        """u.k.u of each case's own displacement."""
        return [self.energy(case, u) for case, u in enumerate(self.displacement)]

    @cached_property
    def free_strain(self) -> Tensor | None:
        """(n_cells,) from the temperature."""
        return self.operators.free_strain(self.heat.rise if self.heat else None)

    @property
    def activity(self) -> Tensor:
        """(n_cells,) the largest share that a solid cell would have there, in a case's work or the heat's."""
        shares = torch.stack(self.energies).div(self.works[:, None]).amax(0)
        return shares.maximum(self.heat.duty / self.heat.fem.young) if self.heat else shares

    def by_temperature(self, by_strain: Tensor) -> Tensor | float:
        """A (n_cells,) derivative by the free strain, as one by the (1, n_nodes) temperatures."""
        each = self.operators.expansion[0]
        return each * self.operators.to_nodes(by_strain)[None] if each else 0.0

    def warming_gradient(self, vector: Tensor) -> Tensor | float:
        """v.(df/d T)."""
        return 0.0 if self.free_strain is None else self.by_temperature(self.young * self._dilation(vector))

    def _dilation(self, vector: Tensor) -> Tensor:
        return (self.operators.gradient(vector) * self.operators.swelling).sum((0, 1))

    def load_gradient(self, case: int, vector: Tensor, load: Tensor | None = None) -> Tensor | float:
        """(n_cells,) v.(df/d rho), for the loads that follow the design.

        A free part's centre of mass follows it too, which counts if `vector` is the adjoint of a `load`.
        """
        ops, relief = self.operators, self.fem.relief
        gradient = 0.0 if ops.body_forces is None else (ops.to_cells(vector) * ops.body_forces[case]).sum(0)
        if self.free_strain is not None:
            gradient = gradient + self.d_young * self.free_strain * self._dilation(vector)
        if relief is None:
            return gradient
        inertia = vector * relief.acceleration(self.force[case])
        if load is not None:
            inertia += self.displacement[case] * relief.acceleration(load)
        return gradient - ops.to_cells(inertia.sum(0)) * ops.share
