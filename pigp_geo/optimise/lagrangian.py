"""Minimise f subject to g <= 0, by the method of exponential multipliers. Training and finishing both use it.

    L = f + sum over j of (lambda_j / p) exp(p g_j),    then    lambda_j <- lambda_j exp(rate g_j)

f is the logarithm of the volume, or of the compliance where the volume is given. Each g_j is the logarithm of
a utilisation: one for each limit, and for stress one for each cell and load case. A multiplier grows for as
long as its constraint fails, so material goes to that place and to no other. However many constraints there
are, the sensitivity takes one adjoint solve for each load case.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from torch import Tensor

from pigp_geo.responses.compliance import read_compliance
from pigp_geo.responses.protocol import NEAR_MISS, Checked, Goal, Memory, Sensitivity, Structure

COMPLIANCE = 0.05  # its weight beside the volume's, which keeps every load joined to a support
# A gray or snapped design shows a g far beyond any other. So the penalty goes on along its tangent from this
# exponent, and a multiplier learns from a g within this range only.
KNEE, LESSON = 4.0, (-0.15, 0.3)
MOST_MULTIPLIER = 3e3  # so that a place that nothing can help does not silence all the others
MOST_PRESSURE = 4.0  # in training the multipliers are held to this, lest they wind up while the volume lags
MARGINS = 8  # how often a goal's aim may be lowered by its own distance from 1, for checks that miss it
SLACK, MOST_REST = 0.05, 10  # modes are not sought for a step for each such -g past four, up to so many
IDLE = 1e-3  # a load case with this share of the adjoint load gets no adjoint


@dataclass(eq=False)
class Lagrangian:
    """`lightest` says that the volume is to be found. `memory` holds all that changes, so that a copy of it
    can be rolled back to or stored."""

    goals: Sequence[Goal]
    lightest: bool
    memory: Memory = field(default_factory=dict)
    # What L would gain if the boundary moved outward, over what the volume would lose: 1 at the optimum.
    pressure: float = 1.0

    def step(self, structure: Structure, rate: float, power: float) -> Tensor:
        """The (n_cells,) sensitivity of L without its volume term. It also moves the multipliers."""
        terms, multipliers = [], []
        for goal in self.goals:
            own = self._recall(goal)
            if goal.needs and float(own.get("rest", 0)) > 0:
                own["rest"] = own["rest"] - 1
            else:
                limit = goal.constraints(structure, own)
                excess = limit.excess + own.get("margin", 0.0)
                grown = own.get("multiplier", 1.0) * (rate * excess.clamp(*LESSON)).exp()
                own["multiplier"] = grown.clamp_(limit.least, MOST_MULTIPLIER)
                own["rest"] = (-excess.max() / SLACK - 4).floor().clamp_max(MOST_REST)
                terms.append(limit.sensitivity(grown * _penalty(power * excess) * limit.share))
                multipliers.append(grown)
            self._keep(goal, own)
        gradient = self.gradient(structure, terms)
        gradient += self._compliance(structure) * (COMPLIANCE if self.lightest else 1.0)
        self.pressure = _pressure(structure, gradient)
        most = 1 / COMPLIANCE if not self.lightest else MOST_PRESSURE if structure.penalised else np.inf
        for multiplier in multipliers if self.pressure > most else ():
            multiplier *= (most / self.pressure) ** rate
        return gradient

    def gradient(self, structure: Structure, terms: Sequence[Sensitivity]) -> Tensor:
        """(n_cells,) the whole derivative of a sum of terms, from their partial ones."""
        u, gradient = structure.displacement, structure.density.new_zeros(len(structure.density))
        loads = u.new_zeros(u.shape)
        for by_density, by_displacement in terms:
            gradient += by_density
            loads += by_displacement
        adjoints = self.memory.setdefault("adjoints", u.new_zeros(u.shape))
        sizes = structure.operators.backend.read(*loads.abs().sum((1, 2)))
        for case, size in enumerate(sizes):
            if size > IDLE * max(sizes):
                # The adjoint is kept for a load of the case's own size, which float32 is sure to hold.
                scale = structure.force[case].abs().sum().clamp_min(1e-20) / size
                structure.solve(case, loads[case] * scale, adjoints[case])
                by_load = structure.load_gradient(case, adjoints[case])
                gradient += (
                    by_load - structure.d_young * _mutual(structure, case, adjoints[case], u[case])
                ) / scale
        return gradient

    def learn(self, structure: Structure, check: Checked, is_mending: bool) -> None:
        """Make later readings agree with `check`, the body-fitted solution of the design in `structure`.

        While it `is_mending`, a goal that is nearly missed also gets a margin.
        """
        for goal in self.goals:
            own = self._recall(goal)
            goal.learn(structure, own, check)
            if is_mending and 0 < (use := goal.worst_use(check.figures)) < NEAR_MISS:
                missed = float(np.clip(np.log(use / goal.aim), (goal.aim - 1) / 2, 1 - goal.aim))
                margin = own.get("margin", structure.density.new_zeros(())) + missed
                own["margin"] = margin.clamp(0, MARGINS * (1 - goal.aim))
            self._keep(goal, own)

    def _compliance(self, structure: Structure) -> Tensor | float:
        weights = structure.operators.tensor(structure.operators.model.case_weights)
        if self.lightest:  # a light load needs its path as much as a heavy one, though a thinner one
            weights /= (structure.force * structure.displacement).sum((1, 2)).abs().clamp_min(1e-30).sqrt()
        return read_compliance(structure, weights).by_density

    def _recall(self, goal: Goal) -> Memory:
        prefix = f"{goal.title} "
        return {
            name.removeprefix(prefix): kept for name, kept in self.memory.items() if name.startswith(prefix)
        }

    def _keep(self, goal: Goal, own: Memory) -> None:
        self.memory.update({f"{goal.title} {name}": kept for name, kept in own.items()})


def _penalty(exponent: Tensor) -> Tensor:
    return exponent.clamp_max(KNEE).exp() * (1 + (exponent - KNEE).clamp_min(0))


def _pressure(structure: Structure, gradient: Tensor) -> float:
    ops, density = structure.operators, structure.density
    edge, volume = density * (1 - density) * ops.designed, (density * ops.share).sum()
    pressure = -volume * (gradient * edge).sum() / (edge * ops.share).sum().clamp_min(1e-30)
    return float(np.nan_to_num(ops.backend.read(pressure)[0]))


def _mutual(structure: Structure, case: int, first: Tensor, second: Tensor) -> Tensor:
    """(n_cells,) first.k.second, from the energies of their sum and their difference at equal size."""
    ratio = (second.abs().sum() / first.abs().sum().clamp_min(1e-30)).clamp(1e-12, 1e12)
    plus, minus = (structure.energy(case, second + sign * ratio * first) for sign in (1, -1))
    return (plus - minus) / (4 * ratio)
