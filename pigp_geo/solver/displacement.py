"""The displacement of each load case: the GP posterior over network + linear term.

The linear term is multilinear on the grid and zero on the supports, so only the network's part needs
conditioning. It takes one coarse Newton step an epoch, and CG steps when the residual lags.
"""

from dataclasses import dataclass
from functools import partial
from itertools import islice

import torch
from torch import Tensor

from pigp_geo.fe.equilibrium import Equilibrium, dot
from pigp_geo.fe.structure import SEATED
from pigp_geo.solver.collocation import Collocation
from pigp_geo.solver.settings import Settings

STALE = 0.15  # how far the coarse step's length may stray from 1 before the matrix is factored anew
CG_ROUNDS = 3  # of `cg_steps` each, in one epoch, while the residual still lags
SEATING_STEPS = 12  # in each solve of the first search for where the part lifts; later epochs only follow it


@dataclass(frozen=True, eq=False)
class Response:
    """One load case's fields in an epoch, in the solver's units. They are near balance, and not at it."""

    u: Tensor  # (dim, n_points) float64 on a slender part; all else is float32
    force: Tensor
    residual: Tensor  # f - K u before any CG step: what the network learns from
    energy: Tensor  # (n_sites,) u.k.u
    work: Tensor  # scalar f.u
    cg_steps: int


def conditioned(values: Tensor, grid: Collocation) -> Tensor:
    """(I - W) values, for (..., dim, n_points)."""
    flat = values.flatten(-2)
    return (flat - grid.supports(flat)).view(values.shape)


def conditioned_back(gradient: Tensor, grid: Collocation) -> Tensor:
    """The transpose of `conditioned`."""
    flat = gradient.flatten(-2)
    return (flat - grid.supports.transposed(flat)).view(gradient.shape)


def _approach(equilibrium: Equilibrium, u: Tensor, force: Tensor) -> None:
    list(islice(equilibrium.descend(u, equilibrium.residual(u, force)), SEATING_STEPS))


def respond(
    learned: Tensor,
    linear: Tensor,
    force: Tensor,
    young: Tensor,
    grid: Collocation,
    equilibrium: Equilibrium | None,
    settings: Settings,
    lag: float,
) -> Response:
    """One load case. `learned` is the network's conditioned part; `linear` is updated in place."""
    if equilibrium is None:
        residual = (force - grid.elements.force(learned, young)).mul_(grid.free)
        return Response(learned, force, residual, grid.elements.energy(learned), dot(force, learned), 0)
    u, steps = learned + linear, 0
    if equilibrium.relief:
        equilibrium.allowed(u)
    if equilibrium.has_seats and equilibrium.joints and not equilibrium.joints.has_settled:
        equilibrium.seat(u, partial(_approach, equilibrium, u, force), SEATED)
    residual = equilibrium.residual(u, force)
    read = equilibrium.backend.read
    if settings.coarse_term:
        length, gain = equilibrium.coarse_step(u, residual)
        if equilibrium.is_stale:
            # A fresh factor gives a step of length 1. A stale one makes u and the density ring together.
            stretch, gained, work = read(length, gain, equilibrium.work(u, force))
            if abs(stretch - 1) > STALE and gained > 0.01 * lag * work:
                equilibrium.refactor()
                equilibrium.coarse_step(u, residual)
    remaining = residual.clone()
    descent = equilibrium.descend(u, remaining, settings.coarse_term)
    while steps < CG_ROUNDS * settings.cg_steps:
        if not read(equilibrium.lag(remaining) - lag * equilibrium.work(u, force))[0] > 0:
            break
        steps += len(list(islice(descent, settings.cg_steps)))
    torch.sub(u, learned, out=linear)
    equilibrium.settle(u)
    energy = equilibrium.energy(u).float()
    return Response(u, force, residual.float(), energy, equilibrium.work(u, force).float(), steps)
