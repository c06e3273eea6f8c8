"""The displacement of each load case: the GP posterior over network + linear term.

The linear term is multilinear on the grid and zero on the supports, so only the network's part needs
conditioning. It takes one coarse Newton step an epoch, and CG steps when the residual lags.
"""

from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from pigp_geo.arrays import Floats
from pigp_geo.fe import pairs
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.inner import dot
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
    forces: Tensor,
    young: Tensor,
    grid: Collocation,
    equilibrium: Equilibrium | None,
    settings: Settings,
    lag: float,
) -> list[Response]:
    """Each load case. `learned` is the network's conditioned part; `linear` is updated in place."""
    if equilibrium is None:
        residuals = [(f - grid.elements.force(u, young)).mul_(grid.free) for u, f in zip(learned, forces)]
        return [
            Response(u, force, residual, grid.elements.energy(u), dot(force, u), 0)
            for u, force, residual in zip(learned, forces, residuals)
        ]
    us, responses = learned + linear, []
    fems = [equilibrium.of_case(case) for case in range(len(forces))]
    if settings.coarse_term and pairs.suits(equilibrium, list(us)):
        found = _balance_pairs(pairs.Paired(equilibrium, list(us), list(forces)), settings.cg_steps, lag)
    elif equilibrium.takes_blocks and len(us) > 1:
        block, steps = _balance(equilibrium, us, forces, settings, lag)
        found = [(residual, steps) for residual in block]
    else:
        found = [_balance(*own, settings, lag) for own in zip(fems, us, forces)]
    for case, (fem, u, force, (residual, steps)) in enumerate(zip(fems, us, forces, found)):
        torch.sub(u, learned[case], out=linear[case])
        fem.settle(u)
        energy, work = fem.energy(u).float(), fem.work(u, force).float()
        responses.append(Response(u, force, residual.float(), energy, work, steps))
    return responses


def _coarse_step(fem: Equilibrium, u: Tensor, force: Tensor, settings: Settings, lag: float) -> Tensor:
    """Move `u`, and return its residual."""
    if fem.relief:
        fem.allowed(u)
    if fem.has_seats and fem.joints and not fem.joints.has_settled:
        fem.seat(u, partial(_approach, fem, u, force), SEATED)
    residual = fem.residual(u, force)
    if settings.coarse_term:
        length, gain = fem.coarse_step(u, residual)
        if fem.is_stale:
            stretch, gained, work = np.array(fem.backend.read(length, gain, fem.work(u, force)))
            if _calls_for_factor(stretch, gained, work, lag):
                fem.refactor()
                fem.coarse_step(u, residual)
    return residual


def _balance(
    fem: Equilibrium, u: Tensor, force: Tensor, settings: Settings, lag: float
) -> tuple[Tensor, int]:
    """A coarse step on a case or a block of cases, and then rounds of CG steps while the residual lags.

    Returns the residual from between the two, and the CG steps.
    """
    residual, steps = _coarse_step(fem, u, force, settings, lag), 0
    descent = fem.descend(u, left := residual.clone(), settings.coarse_term)
    while (
        steps < CG_ROUNDS * settings.cg_steps
        and fem.backend.read((fem.lag(left) - lag * fem.work(u, force)).max())[0] > 0
    ):
        steps += len(list(islice(descent, settings.cg_steps)))
    return residual, steps


def _balance_pairs(paired: pairs.Paired, stride: int, lag: float) -> list[tuple[Tensor, int]]:
    """The same for each case."""

    def is_done(own: pairs.Progress) -> bool:
        return own.steps >= CG_ROUNDS * stride or not (own.steps % stride or own.lag > lag * own.work)

    if _calls_for_factor(*paired.coarse_step(), paired.works, lag) and paired.fem.is_stale:
        paired.refactor()
        paired.coarse_step()
    return list(zip(paired.residuals(), paired.descend(is_done)))


def _calls_for_factor(length: Floats, gain: Floats, work: Floats, lag: float) -> bool:
    """A fresh factor gives a coarse step of length 1. A stale one makes u and the density ring together."""
    return bool(np.any((abs(length - 1) > STALE) & (gain > 0.01 * lag * work)))
