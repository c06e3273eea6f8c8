"""What steers the boundary of the stiffest part: the strain energy, at the design's own volume.

A cell's stiffness is linear in its fill. A cut cell is real material, and a penalty would pull the
boundary back onto the cells.
"""

from itertools import islice

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.checks import check
from pigp_geo.design import Design
from pigp_geo.fe.equilibrium import Equilibrium, dot
from pigp_geo.grid.subset import Subset
from pigp_geo.physics.attachments import cell_forces

EMPTY = 1e-4  # the modulus of a cell with no material
FIRST_STEPS, STEPS = 12, 4  # of conjugate gradients, from the last displacement
REFACTOR = 3  # moves of the boundary between two coarse factors


class Stiffest:
    """A `Steer`. `works` holds the compliance at each call, in the solver's units.

    `equilibrium` is that of the `solved` cells, by default all.
    """

    def __init__(self, design: Design, equilibrium: Equilibrium, solved: Subset | None = None) -> None:
        self.solved = solved = solved or Subset.of(design.model, np.ones(len(design.model.cells), bool))
        self.model = model = solved.model
        self.fem, backend = equilibrium, equilibrium.backend
        self.volume = design.result["volume"] / model.cell_volume
        self.size = np.abs(check.nodal_forces(model, design.cell_density[solved.cells])).sum()
        scale = model.cell_stiffness_unit / self.size
        self.u = [backend.floats((u[solved.nodes] * scale).T.copy()) for u in design.fem_displacement]
        self.works: list[float] = []

    def __call__(self, fill: Floats, progress: float) -> tuple[Floats, float]:
        """(n_cells,) the compliance saved by a unit of material in each cell, and the volume in cells."""
        model, fem, backend = self.model, self.fem, self.fem.backend
        fill = fill[self.solved.cells]
        fem.update(backend.floats((EMPTY + fill) * model.share), refactor=len(self.works) % REFACTOR == 0)
        gain, work = backend.zeros(len(fill)), 0.0
        loads, body = check.nodal_forces(model, fill), cell_forces(model)
        for case, (u, weight) in enumerate(zip(self.u, model.case_weights)):
            force, fem = backend.floats(loads[case].T / self.size), self.fem.of_case(case)
            residual = fem.residual(u, force)
            list(islice(fem.descend(u, residual), STEPS if self.works else FIRST_STEPS))
            gain += weight * fem.energy(u)
            if body is not None:  # the material's own weight does work too
                moved = u[:, backend.indices(model.cell_nodes)].mean(2)
                gain -= 2 * weight * (moved * backend.floats(body[case].T / self.size)).sum(0)
            work += weight * backend.read(dot(force + residual, u))[0]
        self.works.append(work)
        return self.solved.to_cells(gain.cpu().numpy()), self.volume
