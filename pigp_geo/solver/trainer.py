"""One epoch: both fields from the shared network, the loss's gradient, and a step of Adam."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from pigp_geo.fe.equilibrium import TINY, Equilibrium
from pigp_geo.fe.scales import Units, flipped_axes
from pigp_geo.fields.fused import build_network
from pigp_geo.fields.lattice import Lattice
from pigp_geo.fields.network import Architecture, Placement
from pigp_geo.grid.model import Model
from pigp_geo.kernels.adam import Adam
from pigp_geo.kernels.backend import Backend
from pigp_geo.physics.attachments import cell_forces
from pigp_geo.responses import Goal
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver.collocation import Collocation, collocate, padded_points
from pigp_geo.solver.density import Density, evaluate_density
from pigp_geo.solver.displacement import Response, conditioned, conditioned_back, respond
from pigp_geo.solver.schedule import Stage
from pigp_geo.solver.settings import RES_LENGTH, Settings
from pigp_geo.solver.state import State
from pigp_geo.solver.steering import Steering

MOST_GRIDS = 200  # in the adaptive family, as in the paper's largest
FAMILY_CELLS = 1e7  # fewer grids are used where the family would hold more cells than this
SOFTENING = 1e-5  # the paper's epsilon in E_C


@dataclass(frozen=True, eq=False)
class Epoch:
    grid: Collocation
    density: Density
    responses: list[Response]
    target: float  # the volume asked for in this epoch


class Trainer:
    """`refine(factor)` gives the model on a grid that many times finer.

    Where `model` is a rung of a ladder, `whole` is the model that the ladder is to solve. A `level_map`
    stands in for the model's own.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        backend: Backend,
        seed: int,
        refine: Callable[[float], Model],
        goals: Sequence[Goal] = (),
        whole: Model | None = None,
        level_map: LevelMap | None = None,
    ) -> None:
        whole = whole or model
        self.model, self.settings, self.backend = model, settings, backend
        self.seed, self._refine = seed, refine
        self.units = Units.of(model)
        self.level_map = (
            LevelMap(model, settings.member_size, backend, settings.blurs) if level_map is None else level_map
        )
        self.domain_volume = float(whole.share.sum()) * (whole.cell_volume / model.cell_volume)
        cases, extent = len(model.forces), np.array(model.grid.shape, float)
        placement, lattice = Placement(extent, flipped_axes(whole)), None
        if settings.network == "pgcan":
            plain = settings.derivatives == "shape" and settings.grid == "fixed"
            points = model.nodes if plain else padded_points(model)
            lattice = Lattice.around(placement(points), extent, RES_LENGTH / settings.res)
        shape = Architecture(settings.network, settings.width, settings.layers, settings.swish)
        self.network = build_network(shape, placement, lattice, cases * model.dim + 1, backend)
        self.network.initialise(np.random.default_rng(seed), settings.own_channels)
        self._grids = {
            0: collocate(model, model, settings, self.network, self.level_map.solid, self.level_map.void)
        }
        self.base = self.on_cells = self._grids[0]
        if settings.derivatives != "shape":
            shaped = replace(settings, derivatives="shape")
            self.on_cells = collocate(
                model, model, shaped, self.network, self.level_map.solid, self.level_map.void
            )
        family = min(max(model.grid.shape), MOST_GRIDS, FAMILY_CELLS / (len(model.cells) * 1.5**model.dim))
        self.family = max(2, int(family)) if settings.grid == "adaptive" else 1

        self.fem = Equilibrium(model, backend)
        self.equilibrium = self.fem if settings.coarse_term or settings.cg_steps else None
        body = cell_forces(model)
        self._body = None if body is None else backend.floats(body.mT / self.units.force)
        self.solid_displacement, strain, slender = self._solid_response()
        precision = torch.float64 if slender and self.equilibrium and not goals else torch.float32
        # Beside the coarse term the network carries only detail, whose size follows the strain.
        scale = strain * settings.displacement_scale if settings.coarse_term else self.solid_displacement
        self.scale = scale[:, None, None] * settings.network_displacement
        scales = self.network.rate_scales(settings.decoder_rate)
        self.adam = Adam(scales, settings.decays, settings.amsgrad, backend)
        self.state = State(
            weights=self.network.weights,
            moments=self.adam.moments,
            linear=backend.zeros(cases, model.dim, len(model.nodes)).to(precision),
            shift=backend.zeros(),
            case_weights=backend.floats(model.case_weights),
            volume=model.volume or 0.0,
        )
        least = settings.least_fraction
        self.steering = Steering(goals, model, self.fem, self.level_map, self.state, least) if goals else None

    def epoch(self, stage: Stage) -> Epoch:
        state = self.state
        grid = self._draw_grid()
        mean, backward = self.network.forward(grid.query)
        epoch = self.fields(mean, grid, stage, refactor=state.epoch % self.settings.refactor == 0)
        gradient = backward(self.gradient(epoch))
        state.epoch += 1
        self.adam.step(state.weights, gradient, stage.rate, state.epoch)
        return epoch

    def look(self, stage: Stage) -> tuple[Tensor, Epoch]:
        """The network's outputs and the fields on the model's own cells, with no step of Adam."""
        mean = self.network.forward(self.on_cells.query)[0]
        return mean, self.fields(mean, self.on_cells, stage)

    def fields(self, mean: Tensor, grid: Collocation, stage: Stage, refactor: bool = True) -> Epoch:
        """The density, and each load case's displacement under it, from the network's outputs."""
        state, settings = self.state, self.settings
        target = min(state.volume * stage.excess, self.domain_volume)
        density = evaluate_density(mean[-1], state.shift, target, grid, self.level_map, stage, settings)
        if self.equilibrium:
            self.equilibrium.update(density.young.to(state.linear.dtype), refactor and settings.coarse_term)
        learned = conditioned(mean[:-1].unflatten(0, (-1, self.model.dim)) * self.scale, grid)
        responses = [
            respond(
                *own, density.young, grid, self.equilibrium and self.fem.of_case(case), settings, stage.lag
            )
            for case, own in enumerate(zip(learned, state.linear, self._forces(grid, density.rho)))
        ]
        return Epoch(grid, density, responses, target)

    def gradient(self, epoch: Epoch) -> Tensor:
        """The loss's gradient by the network's outputs.

        Each field sees the other as fixed. The displacement descends the potential energy, whose
        gradient is K u - f. The density descends the compliance, whose adjoint gradient is -E' u.k.u.
        """
        settings, grid, density = self.settings, epoch.grid, epoch.density
        works = torch.stack([response.work for response in epoch.responses]).abs_().clamp_min_(TINY)
        weights, pull = self.state.case_weights, self.scale * -settings.potential_weight
        if not settings.penalty_loss:
            weights, pull = weights / (weights * works).sum(), pull / works[:, None, None]
        if self.steering:
            by_rho = self.steering.gradient(density, epoch.responses)
        else:
            by_rho = self._by_density(epoch, weights)
        residuals = torch.stack([response.residual for response in epoch.responses]).mul_(pull)
        return torch.cat([conditioned_back(residuals, grid).flatten(0, 1), density.backward(by_rho)[None]])

    def _by_density(self, epoch: Epoch, weights: Tensor) -> Tensor:
        settings, grid, density = self.settings, epoch.grid, epoch.density
        by_rho = torch.zeros_like(density.rho)
        for weight, response in zip(weights, epoch.responses):
            by_rho.addcmul_(response.energy, weight, value=-1)
        by_rho *= density.d_young
        if self._body is not None:  # the load itself follows the design
            for weight, response, body in zip(weights, epoch.responses, self._body):
                sag = (grid.to_sites(response.u) * body).sum(0)
                by_rho.addcmul_(sag * grid.volume, weight, value=2)
        if settings.penalty_loss:
            stiffness = density.rho**3
            by_rho *= (stiffness / (stiffness + SOFTENING)).square_()
            excess = density.volume / epoch.target - 1
            by_rho.addcmul_(grid.volume, excess, value=2 * settings.volume_weight / epoch.target)
        return by_rho

    def _forces(self, grid: Collocation, rho: Tensor) -> Tensor:
        if self._body is None:
            return grid.forces
        return grid.forces + grid.to_sites.transposed(self._body * (rho * grid.volume))

    def _draw_grid(self) -> Collocation:
        if self.family == 1:
            return self.base
        index = int(np.random.default_rng([self.seed, self.state.epoch]).integers(self.family))
        if index not in self._grids:
            finer = self._refine(1 + index / (self.family - 1))
            whole = self.level_map.solid.all()
            solid = finer.solid | finer.loaded | whole
            self._grids[index] = collocate(finer, self.model, self.settings, self.network, solid, finer.void)
        return self._grids[index]

    def _solid_response(self) -> tuple[Tensor, Tensor, bool]:
        """The solid part's (n_cases,) largest displacement and RMS strain, and whether it needs float64."""
        self.fem.update(self.backend.floats(self.model.share))
        forces = self._forces(self.on_cells, torch.ones_like(self.on_cells.volume))
        solved = [
            self.fem.of_case(case).coarse(force * self.fem.free) * self.fem.free
            for case, force in enumerate(forces)
        ]
        largest = torch.stack([u.square().sum(0).max().sqrt() for u in solved])
        strain = ((torch.stack(solved) * forces).sum((1, 2)) / self.domain_volume).sqrt()
        return (
            largest,
            strain,
            any(self.fem.of_case(case).is_slender(solved[case], force) for case, force in enumerate(forces)),
        )
