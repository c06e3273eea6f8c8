"""One epoch: both fields from the shared network, the loss's gradient, and a step of Adam."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from pigp_geo.fe.conduction import Conducted, Conduction
from pigp_geo.fe.equilibrium import TINY, Equilibrium
from pigp_geo.fe.operators import Operators
from pigp_geo.fe.scales import Units, flipped_axes
from pigp_geo.fe.structure import Structure, loads_on
from pigp_geo.fields.fused import build_network
from pigp_geo.fields.lattice import Lattice
from pigp_geo.fields.network import Architecture, Placement
from pigp_geo.grid.model import Model
from pigp_geo.kernels.adam import Adam
from pigp_geo.kernels.backend import Backend
from pigp_geo.optimise.lagrangian import Lagrangian
from pigp_geo.optimise.loop import descend
from pigp_geo.responses import Goal
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver.collocation import Collocation, collocate, padded_points
from pigp_geo.solver.density import Density, evaluate_density
from pigp_geo.solver.displacement import Response, conditioned, conditioned_back, respond
from pigp_geo.solver.schedule import Stage
from pigp_geo.solver.settings import RES_LENGTH, Settings
from pigp_geo.solver.state import State
from pigp_geo.solver.steering import Steering, solid_share
from pigp_geo.solver.temperature import Temperature

MOST_GRIDS = 200  # in the adaptive family, as in the paper's largest
FAMILY_CELLS = 1e7  # fewer grids are used where the family would hold more cells than this
SOFTENING = 1e-5  # the paper's epsilon in E_C


@dataclass(frozen=True, eq=False)
class Epoch:
    grid: Collocation
    density: Density
    responses: list[Response]
    target: float  # the volume asked for in this epoch
    thermal: tuple[Response, Conducted] | None = None

    @property
    def leading(self) -> list[Response]:
        """The fields whose work the history follows: the temperature's, if nothing strains the part."""
        return self.responses or [each[0] for each in (self.thermal,) if each]


class Trainer:
    """`refine(factor)` gives the model on a grid that many times finer.

    Where `model` is a rung of a ladder, `whole` is the model that the ladder is to solve. A `level_map`
    stands in for the model's own. A rung above the lowest has only some cells, and takes over its volume.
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
        is_rung_above: bool = False,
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
        self._moving = (
            cases * model.dim * model.is_strained
        )  # outputs; any temperature and the density follow
        outputs = self._moving + bool(model.heating) + 1
        self.network = build_network(shape, placement, lattice, outputs, backend)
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
        self.operators = Operators(model, backend, self.units)
        memory, conduction = dict[str, Tensor](), Conduction.of(self.operators)
        self.temperature = Temperature(conduction, self.on_cells, settings, memory) if conduction else None
        self.solid_displacement, strain, slender = self._solid_response()
        precision = (
            torch.float64 if slender and self.equilibrium and not (goals or conduction) else torch.float32
        )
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
            memory=memory,
        )
        self.lagrangian = Lagrangian(goals, bool(goals) and model.volume is None, self.state.memory)
        self.steering = (
            Steering(self.level_map, self.state, settings.least_fraction, self.domain_volume, model)
            if self.lagrangian.lightest
            else None
        )
        if goals and not is_rung_above:
            share = solid_share(goals, self.operators, self.fem, self.level_map)
            if self.steering:
                self.steering.start(share)

    def epoch(self, stage: Stage) -> Epoch:
        next(descend(self, self.lagrangian, [stage]))
        return self._pending.pop()[0]

    def analyse(self, step: Stage) -> Structure:
        """Both fields from the network."""
        grid = self._draw_grid()
        mean, backward = self.network.forward(grid.query)
        epoch = self.fields(mean, grid, step, refactor=self.state.epoch % self.settings.refactor == 0)
        self._pending = [(epoch, backward)]
        return self.structure(epoch)

    def move(self, sensitivity: Tensor, step: Stage) -> None:
        """A step of Adam, and one of the volume where that is free."""
        state, ((epoch, backward),) = self.state, self._pending
        gradient = backward(self.gradient(epoch, sensitivity))
        if self.steering:
            self.steering.follow(self.lagrangian.pressure)
        state.epoch += 1
        self.adam.step(state.weights, gradient, step.rate, state.epoch)

    def look(self, stage: Stage) -> tuple[Tensor, Epoch]:
        """The network's outputs and the fields on the model's own cells, with no step of Adam."""
        mean = self.network.forward(self.on_cells.query)[0]
        return mean, self.fields(mean, self.on_cells, stage)

    def fields(self, mean: Tensor, grid: Collocation, stage: Stage, refactor: bool = True) -> Epoch:
        """The density, and each load case's displacement under it, from the network's outputs."""
        state, settings = self.state, self.settings
        target = min(state.volume * stage.excess, self.domain_volume)
        density = evaluate_density(mean[-1], state.shift, target, grid, self.level_map, stage, settings)
        thermal = (
            self.temperature.field(mean[-2:-1], density, stage.lag, refactor) if self.temperature else None
        )
        if not self._moving:
            return Epoch(grid, density, [], target, thermal)
        if self.equilibrium:
            young, masses = (
                density.young.to(state.linear.dtype),
                density.rho * grid.volume if self.fem.relief else None,
            )
            self.equilibrium.update(young, refactor and settings.coarse_term, masses)
        learned = conditioned(mean[: self._moving].unflatten(0, (-1, self.model.dim)) * self.scale, grid)
        forces = loads_on(self.operators, self.fem, grid.forces, density.rho, thermal and thermal[1])
        responses = respond(
            learned, state.linear, forces, density.young, grid, self.equilibrium, settings, stage.lag
        )
        return Epoch(grid, density, responses, target, thermal)

    def structure(self, epoch: Epoch) -> Structure:
        """The epoch's fields, as the responses see them."""
        density, responses, heat = epoch.density, epoch.responses, epoch.thermal and epoch.thermal[1]
        own = self.operators, self.fem, density.rho, density.young, density.d_young, True
        if not responses:
            return Structure(*own, self.state.linear, self.state.linear, heat=heat)
        u, force, works = (
            _stacked([getattr(each, key) for each in responses]) for key in ("u", "force", "work")
        )
        structure = Structure(*own, u, force, heat=heat)
        structure.works, structure.energies = (
            works.abs().clamp_min_(TINY),
            [each.energy for each in responses],
        )
        return structure

    def gradient(self, epoch: Epoch, sensitivity: Tensor) -> Tensor:
        """The loss's gradient by the network's outputs.

        Each field sees the other as fixed. The displacement descends the potential energy, whose
        gradient is K u - f. The density descends the Lagrangian, by its `sensitivity`.
        """
        settings, grid, density = self.settings, epoch.grid, epoch.density
        thermal = [self.temperature.gradient(epoch.thermal[0])] if self.temperature and epoch.thermal else []
        if not epoch.responses:
            return torch.cat([*thermal, density.backward(sensitivity)[None]])
        works = _stacked([response.work for response in epoch.responses]).abs().clamp_min_(TINY)
        pull = self.scale * -settings.potential_weight
        if settings.penalty_loss:  # the paper's has the compliance itself, and not its logarithm
            stiffness, excess = density.rho**3, density.volume / epoch.target - 1
            sensitivity *= (stiffness / (stiffness + SOFTENING)).square_() * (self.state.case_weights @ works)
            sensitivity.addcmul_(grid.volume, excess, value=2 * settings.volume_weight / epoch.target)
        else:
            pull = pull / works[:, None, None]
        residuals = torch.stack([response.residual for response in epoch.responses]).mul_(pull)
        return torch.cat(
            [conditioned_back(residuals, grid).flatten(0, 1), *thermal, density.backward(sensitivity)[None]]
        )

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
        if not self._moving:
            return self.backend.zeros(1), self.backend.zeros(1), False
        self.fem.update(self.backend.floats(self.model.share))
        ones, heat = (
            torch.ones_like(self.on_cells.volume),
            self.temperature.solid if self.temperature else None,
        )
        forces = loads_on(self.operators, self.fem, self.on_cells.forces, ones, heat)
        fems = [self.fem.of_case(case) for case in range(len(forces))]
        solved = [fem.allowed(fem.coarse(fem.constrained(force.clone()))) for fem, force in zip(fems, forces)]
        largest = torch.stack([u.square().sum(0).max().sqrt() for u in solved])
        works = torch.stack([fem.work(*own) for fem, *own in zip(fems, solved, forces)])
        slender = any(fem.is_slender(*own) for fem, *own in zip(fems, solved, forces))
        return largest, (works / self.domain_volume).sqrt(), slender


def _stacked(tensors: list[Tensor]) -> Tensor:
    """With no copy of a single one."""
    return torch.stack(tensors) if len(tensors) > 1 else tensors[0][None]
