"""What is recorded about each epoch."""

import torch
from torch import Tensor

from pigp_geo.fe.equilibrium import TINY
from pigp_geo.fe.inner import dot
from pigp_geo.solver.trainer import Epoch, Trainer

GRAY = 0.45  # a density this close to 1/2 is gray
OFFSET = 1.01  # the paper's Delta, which keeps the potential-energy term positive


def measure(trainer: Trainer, epoch: Epoch, in_full: bool) -> dict[str, float]:
    """One row of the history, in the user's units. Several load cases are summed with their weights."""
    density, model, scale = epoch.density, trainer.model, trainer.units.work if epoch.responses else 1.0
    scalars = [density.volume]
    for response in epoch.leading:
        scalars += [response.work, dot(density.young, response.energy)]
    volume, *rest = trainer.backend.read(*scalars, *(_details(epoch) if in_full else []))
    work, twice_energy = (
        scale * sum(weight * value for weight, value in zip(model.case_weights.tolist(), rest[start::2]))
        for start in (0, 1)
    )
    row = {
        "epoch": trainer.state.epoch,
        "work": work,
        "strain_energy": twice_energy / 2,
        "volume_fraction": volume / trainer.domain_volume,
        "cg_steps": sum(response.cg_steps for response in epoch.leading),
        "loss_compliance": twice_energy,
        "loss_potential": twice_energy / 2 - work + OFFSET * work / 2,
        "loss_volume": (volume / epoch.target - 1) ** 2,
    }
    if in_full:
        gray, row["pde_residual"], row["boundary_residual"] = rest[-3:]
        row["gray_fraction"] = gray / trainer.domain_volume
    return row


def _details(epoch: Epoch) -> list[Tensor]:
    """The gray volume, and the squared out-of-balance force inside and on the boundary, over the load's."""
    grid = epoch.grid
    gray = dot(((epoch.density.rho - 0.5).abs_() < GRAY).to(torch.float32), grid.volume)
    squares = torch.stack([response.residual for response in epoch.leading]).square_().sum((0, 1))
    inside = dot(squares, grid.inner)
    load = torch.stack([response.force for response in epoch.leading]).square_().sum().clamp_min_(TINY)
    return [gray, inside / load, dot(squares, 1 - grid.inner) / load]
