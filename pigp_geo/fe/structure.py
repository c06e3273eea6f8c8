"""A design on the grid as the goals see it: the `Structure` of `responses/protocol.py`."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from pigp_geo.arrays import Floats
from pigp_geo.fe.equilibrium import Equilibrium, dot
from pigp_geo.fe.operators import Operators
from pigp_geo.fe.scales import Units
from pigp_geo.physics.attachments import cell_forces

STRIDE = 3  # conjugate-gradient steps between two looks at the residual
EMPTY = 1e-5  # the modulus of a cell with no material


@dataclass(eq=False)
class GridStructure:
    """`fem` holds the moduli `young`. Nodal vectors are (dim, n_nodes), in the solver's units."""

    operators: Operators
    fem: Equilibrium
    density: Tensor
    young: Tensor
    d_young: Tensor
    penalised: bool
    displacement: Tensor
    force: Tensor
    tolerance: float = 1e-3  # a solve ends when this share of its work is left undone
    most_steps: int = 6  # or after so many steps

    @classmethod
    def filled(
        cls, operators: Operators, fem: Equilibrium, fill: Floats, start: Tensor | None, most_steps: int
    ) -> "GridStructure":
        """The part that fills each cell by the share `fill`, solved from the displacements `start`."""
        model, density = operators.model, operators.tensor(fill)
        young = (EMPTY + density) * operators.share
        force = operators.tensor(model.forces.mT / Units.of(model).force)
        if (body := _body_forces(operators)) is not None:
            force += operators.to_nodes(body * density)
        fem.update(young)
        u = torch.zeros_like(force) if start is None else start
        structure = cls(operators, fem, density, young, operators.share, False, u, force, 1e-6, most_steps)
        for case, load in enumerate(force):
            structure.solve(case, load, u[case])
        structure.tolerance = 1e-4
        return structure

    @property
    def length(self) -> float:
        """One unit of displacement, in the user's units."""
        cache = self.operators.cache
        if "length" not in cache:
            cache["length"] = Units.of(self.operators.model).displacement
        return float(cache["length"])

    def stiffness(self, case: int, vector: Tensor) -> Tensor:
        """K v, without the supports' reactions."""
        return self.fem.constrained(self.fem.of_case(case).product(vector))

    def precondition(self, case: int, force: Tensor) -> Tensor:
        """A cheap, rough K^-1 f, which the supports allow."""
        return self.fem.of_case(case).precondition(self.fem.constrained(force.clone()))

    def solve(self, case: int, force: Tensor, start: Tensor) -> None:
        """Move `start` towards K^-1 f, in place."""
        fem = self.fem.of_case(case)
        descent = fem.descend(start, fem.residual(start, force))
        for _ in range(self.most_steps // STRIDE):
            *gains, work = self.fem.backend.read(*islice(descent, STRIDE), dot(force, start))
            if not np.mean(gains[1:]) > self.tolerance * abs(work):
                break

    def energy(self, case: int, vector: Tensor) -> Tensor:
        """(n_cells,) v.k.v at unit modulus."""
        return self.fem.of_case(case).energy(vector)

    def load_gradient(self, case: int, vector: Tensor) -> Tensor | float:
        """(n_cells,) v.(df/d rho), for the loads that follow the design."""
        body = _body_forces(self.operators)
        return 0.0 if body is None else (self.operators.to_cells(vector) * body[case]).sum(0)


def _body_forces(operators: Operators) -> Tensor | None:
    """(n_cases, dim, n_cells) on each cell, were it solid."""
    model, cache = operators.model, operators.cache
    if "body forces" not in cache and (forces := cell_forces(model)) is not None:
        cache["body forces"] = operators.tensor(forces.mT * model.share / Units.of(model).force)
    return cache.get("body forces")
