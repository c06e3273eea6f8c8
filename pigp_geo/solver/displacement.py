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
    if equilibrium.takes_blocks and len(us) > 1:
        (block,), (taken,) = _balance([equilibrium], [us], [forces], settings, lag)
        residuals, steps = list(block), [taken] * len(us)
    else:
        residuals, steps = _balance(fems, list(us), list(forces), settings, lag)
    for case, (fem, u, force) in enumerate(zip(fems, us, forces)):
        torch.sub(u, learned[case], out=linear[case])
        fem.settle(u)
        energy, work = fem.energy(u).float(), fem.work(u, force).float()
        responses.append(Response(u, force, residuals[case].float(), energy, work, steps[case]))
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
            # A fresh factor gives a step of length 1. A stale one makes u and the density ring together.
            stretch, gained, work = np.array(fem.backend.read(length, gain, fem.work(u, force)))
            if np.any((abs(stretch - 1) > STALE) & (gained > 0.01 * lag * work)):
                fem.refactor()
                fem.coarse_step(u, residual)
    return residual


def _balance(
    fems: list[Equilibrium], us: list[Tensor], forces: list[Tensor], settings: Settings, lag: float
) -> tuple[list[Tensor], list[int]]:
    """A coarse step on each case or block of cases, and then rounds of CG steps on each that still lags.

    Returns the residuals from between the two, and the CG steps.
    """
    residuals = [_coarse_step(*own, settings, lag) for own in zip(fems, us, forces)]
    steps, stride, most = [0] * len(us), settings.cg_steps, CG_ROUNDS * settings.cg_steps

    def lags(case: int, residual: Tensor) -> bool:
        if steps[case] >= most:
            return False
        fem = fems[case]
        return fem.backend.read((fem.lag(residual) - lag * fem.work(us[case], forces[case])).max())[0] > 0

    def is_done(own: pairs.Progress) -> bool:
        return own.steps >= most or not (own.steps % stride or own.lag > lag * own.work)

    late = [case for case, residual in enumerate(residuals) if lags(case, residual)]
    moved, pushing, left = ([each[case] for case in late] for each in (us, forces, residuals))
    if settings.coarse_term and pairs.suits(fems[0], moved):
        taken = dict(zip(late, pairs.descend(fems[0], moved, pushing, left, is_done)))
        return residuals, [taken.get(case, 0) for case in range(len(us))]
    for case in late:
        descent = fems[case].descend(us[case], remaining := residuals[case].clone(), settings.coarse_term)
        while not steps[case] or lags(case, remaining):
            steps[case] += len(list(islice(descent, stride)))
    return residuals, steps
