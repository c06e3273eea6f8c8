"""The Lagrangian in training. The network moves at a fixed volume, and the volume descends on its own."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from pigp_geo.errors import InputError
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.operators import Operators
from pigp_geo.fe.structure import GridStructure
from pigp_geo.grid.model import Model
from pigp_geo.optimise.lagrangian import MOST_PRESSURE, Lagrangian
from pigp_geo.responses import Goal
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver.density import Density
from pigp_geo.solver.displacement import Response
from pigp_geo.solver.state import State

SOLID_STEPS = 600  # the most conjugate-gradient steps for the solid part
# The most of the free room that is filled, at two points of the progress. Gray overstates every use, and
# a field that turns solid in answer has no slope left to learn by.
CEILING = (0.4, 0.85), (0.65, 1.0)
LEARNING, POWER = 0.3, 8.0  # the multipliers' rate, and the penalty's exponent; higher ones ring
VOLUME_RATE = 0.009  # the volume grows as the pressure to this power; more snaps members


class Steering:
    """Sets the first volume in `state`. Raises InputError for a limit that no design can hold."""

    def __init__(
        self,
        goals: Sequence[Goal],
        model: Model,
        fem: Equilibrium,
        level_map: LevelMap,
        state: State,
        least_fraction: float,
    ) -> None:
        self.fem, self.state, self.operators = fem, state, Operators(model, fem.backend)
        self.lagrangian = Lagrangian(goals, model.volume is None, state.memory)
        self.most = float(model.share[~level_map.void].sum())
        self.least = min(self.most, model.share[level_map.solid].sum() + least_fraction * self.most)
        solid = GridStructure.filled(self.operators, fem, 1.0 * ~level_map.void, None, SOLID_STEPS)
        values = [goal.of_solid(solid) for goal in goals]
        if refusals := [
            f"{goal.title} = {goal.limit:g} cannot be met, since {goal.refusal(value)}"
            for goal, value in zip(goals, values)
            if goal.use(value) > goal.reach
        ]:
            raise InputError(*refusals)
        if self.lagrangian.lightest:  # a uniform gray design meets the limits at about this volume
            share = max(goal.use(value) ** (0.5 / goal.falls_as**0.5) for goal, value in zip(goals, values))
            state.volume = self._allowed(self.most * share)

    def gradient(self, density: Density, responses: Sequence[Response]) -> Tensor:
        """(n_cells,) the sensitivity to the density. It also moves the multipliers and the volume."""
        state = self.state
        structure = GridStructure(
            self.operators,
            self.fem,
            density.rho,
            density.young,
            density.d_young,
            penalised=True,
            displacement=torch.stack([response.u for response in responses]),
            force=torch.stack([response.force for response in responses]),
        )
        gradient = self.lagrangian.step(structure, LEARNING, POWER)
        if self.lagrangian.lightest:
            pressure = np.clip(self.lagrangian.pressure, 1 / MOST_PRESSURE, MOST_PRESSURE)
            state.volume = self._allowed(state.volume * pressure**VOLUME_RATE)
        return gradient

    def _allowed(self, volume: float) -> float:
        most = self.least + (self.most - self.least) * np.interp(self.state.progress, *CEILING)
        return float(np.clip(volume, self.least, most))
