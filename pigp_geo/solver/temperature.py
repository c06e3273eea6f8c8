"""The temperature: a GP posterior over the shared network and a linear term, as the displacement is."""

from dataclasses import replace

import torch
from torch import Tensor

from pigp_geo.fe.conduction import Conducted, Conduction
from pigp_geo.fe.equilibrium import TINY
from pigp_geo.kernels.sparse import SparseMap
from pigp_geo.solver.collocation import Collocation, conditioning
from pigp_geo.solver.density import Density
from pigp_geo.solver.displacement import Response, conditioned, conditioned_back, respond
from pigp_geo.solver.settings import Settings

CLOSER = 0.05  # on the lag, since the adjoint of a temperature is only as right as the temperature


class Temperature:
    """Conditioned on the fixed temperatures. Its linear term is kept in the `memory` that is rolled back."""

    def __init__(
        self, fem: Conduction, grid: Collocation, settings: Settings, memory: dict[str, Tensor]
    ) -> None:
        self.fem, self._settings, self._memory, share = fem, settings, memory, fem.operators.share
        weights = conditioning(fem.model, 1.0 * fem.model.nodes, fem.model.fixed[:, 0], settings)
        self._grid = replace(grid, supports=SparseMap(weights, fem.backend))
        self.solid = fem.solved(share, torch.ones_like(share))
        slope = ((share * fem.energy(self.solid.rise)).sum() / share.sum()).sqrt()
        self._scale = slope * settings.displacement_scale * settings.network_displacement
        memory["temperature"] = self.solid.rise - fem.lift

    def field(
        self, output: Tensor, density: Density, lag: float, refactor: bool
    ) -> tuple[Response, Conducted]:
        """From the network's (1, n_nodes) `output`."""
        fem, learned = self.fem, conditioned(output * self._scale, self._grid)
        fem.take(density.young, density.rho, refactor)
        (found,) = respond(
            learned[None],
            self._memory["temperature"][None],
            fem.force[None],
            fem.young,
            self._grid,
            fem,
            self._settings,
            CLOSER * lag,
        )
        return found, Conducted(fem, found.u + fem.lift)

    def gradient(self, found: Response) -> Tensor:
        """Of the potential, by that output."""
        pull = self._scale * -self._settings.potential_weight / found.work.abs().clamp_min(TINY)
        return conditioned_back(found.residual * pull, self._grid)
