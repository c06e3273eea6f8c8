"""K u = f on the model's grid, solved until its float64 residual r = f - K u says so.

A solve has converged when both of these hold, with M the two-level preconditioner:

    r . M^-1 r <= tolerance^2 f . u        the energy of the error, which sees a slender part's bending
    |r| <= tolerance sum |f|               the balance of forces, give or take the round-off of K u

Rounds of conjugate gradients only propose corrections. They run in float32 where that is enough.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from pigp_geo.arrays import Floats
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.fe.inner import dot
from pigp_geo.grid.model import Model

TOLERANCE = 1e-4  # the compliance is then right to about 1e-7
ROUGH = 0.01  # the tolerance at which the seats are found, before the last few solves
MOST_ROUNDS = 8
# For one round in each precision: its most steps, and the cut in the error at which round-off ends it.
MOST_STEPS = {torch.float32: 300, torch.float64: 1500}
DEEPEST = {torch.float32: 1e-9, torch.float64: 1e-24}
STALLED = 0.1  # a round that leaves this share of the error was the last in its precision
STRIDE = 3  # steps between two looks at the residual, each of which makes a GPU wait
ROUND_OFF = 1e-15  # of the nodal forces that cancel in K u


@dataclass(frozen=True, eq=False)
class Solution:
    """In the user's units. Unless it has `converged`, none of its figures may be reported as checked."""

    displacement: Floats  # (n_cases, n_nodes, dim)
    compliance: Floats  # (n_cases,) f.u, with the work of any support that moves
    converged: bool
    residual: float = 0.0  # |f - K u| over the total load, in the worst case
    steps: int = 0  # of conjugate gradients, in all cases together


def solve(
    model: Model,
    young: Floats,
    forces: Floats,
    equilibrium: Equilibrium,
    start: Floats | None = None,
    tolerance: float = TOLERANCE,
) -> Solution:
    """K u = f for each of the (n_cases, n_nodes, dim) `forces`, from the displacements `start` if given.

    `young` (n_cells,) is each cell's modulus over the solid's, and must be positive. A `tolerance` of 0.01
    is enough for a gradient. `equilibrium` is the model's, and is left with these moduli.
    """
    if not model.is_strained:
        return Solution(np.zeros(forces.shape), np.zeros(len(forces)), True)
    if equilibrium.backend.precise != torch.float64:
        host = replace(equilibrium.backend, device=torch.device("cpu"), compiled=True)
        equilibrium = Equilibrium(model, host)
    backend = equilibrium.backend
    moduli = backend.floats(young * model.share, torch.float64)
    equilibrium.update(moduli.float())
    scale = model.cell_stiffness_unit
    displacement, converged, worst, steps = np.zeros(forces.shape), True, 0.0, 0
    works = np.zeros(len(forces))
    for case, given in enumerate(forces):
        own, force = equilibrium.of_case(case), backend.floats(given.T, torch.float64)
        force = own.constrained(force + scale * own.imposed(moduli) if own.is_moved else force.clone())
        (size,) = backend.read(force.abs().sum())
        if not size:
            continue
        u = torch.zeros_like(force)
        if start is not None:
            u = own.allowed(backend.floats(start[case].T, torch.float64).nan_to_num(0, 0, 0))
        done, residual, taken = _seat(own, moduli, u.mul_(scale / size), force.div_(size), tolerance)
        converged, worst, steps = converged and done, max(residual, worst), steps + taken
        displacement[case] = u.mul_(size / scale).cpu().numpy().T
        works[case] = (
            scale * float(own.work(u, force)) if own.is_moved else np.vdot(given, displacement[case])
        )
    return Solution(displacement, works, converged, worst, steps)


def _seat(
    equilibrium: Equilibrium, moduli: Tensor, u: Tensor, force: Tensor, tolerance: float
) -> tuple[bool, float, int]:
    """As `_converge`, and again for as long as the seats open or close."""
    solves: list[tuple[bool, float, int]] = []

    def once(within: float) -> bool:
        solves.append(_converge(equilibrium, moduli, u, force, within))
        return bool(solves[-1][0])

    if equilibrium.has_seats and tolerance < ROUGH:
        equilibrium.seat(u, partial(once, ROUGH), ROUGH)
    done = equilibrium.seat(u, partial(once, tolerance), tolerance)
    return done, solves[-1][1], sum(steps for *_, steps in solves)


def _converge(
    equilibrium: Equilibrium, moduli: Tensor, u: Tensor, force: Tensor, tolerance: float
) -> tuple[bool, float, int]:
    """Move `u` in place, under a load of total 1. Returns whether it converged, |r|, and the steps."""
    read, steps, before = equilibrium.backend.read, 0, np.inf
    for round_ in range(MOST_ROUNDS + 1):
        residual = equilibrium.residual(u, force, moduli)
        error, work, slender = _judge(equilibrium, u, force, residual)
        stalled = not error < STALLED * before
        if equilibrium.young.dtype != moduli.dtype and (slender or stalled):
            equilibrium.update(moduli)
            if not np.isfinite(error):
                residual = equilibrium.residual(u.zero_(), force)
            (error, work, _), stalled = _judge(equilibrium, u, force, residual), False
        imbalance, cancelling = read(residual.norm(), (u / equilibrium.jacobi).norm())
        allowed = tolerance + ROUND_OFF * cancelling
        if done := 0 <= error <= tolerance**2 * work and imbalance <= allowed:
            break
        if stalled or round_ == MOST_ROUNDS:
            break
        dtype, before, gained = equilibrium.young.dtype, error, 0.0
        residual = residual.to(dtype)
        correction = torch.zeros_like(residual)
        descent = equilibrium.descend(correction, residual)
        for _ in range(MOST_STEPS[dtype] // STRIDE):
            *errors, left = read(*islice(descent, STRIDE), residual.norm())
            steps, gained = steps + STRIDE, gained + sum(errors)
            close = errors[-1] < tolerance**2 * max(work, gained) and left < allowed / 2
            if close or not errors[-1] > DEEPEST[dtype] * error:
                break
        u += correction
        del descent, correction
    return done, imbalance, steps


def _judge(equilibrium: Equilibrium, u: Tensor, force: Tensor, residual: Tensor) -> tuple[float, float, bool]:
    """The error's energy as the preconditioner sees it, the work, and whether float32 would lose the part."""
    residual = residual.to(equilibrium.young.dtype)
    step = equilibrium.precondition(residual)
    error, work = equilibrium.backend.read(dot(step, residual).double(), equilibrium.work(u, force).double())
    return error, work, equilibrium.is_slender(step.add_(u), force)
