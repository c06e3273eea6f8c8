"""Minimise f subject to g <= 0, by the method of exponential multipliers.

    L = f + sum over j of (lambda_j / p) exp(p g_j),    then    lambda_j <- lambda_j exp(rate g_j)

f is the logarithm of the volume or, where that is given, of the compliance or another response. Each g_j is
the logarithm of a utilisation: one for each limit, and for stress one for each cell and load case. A
multiplier grows for as long as its constraint fails, so material goes to that place and to no other. However
many constraints there are, the sensitivity takes one adjoint solve for each load case.

A response that is minimised is constrained to its own present level, with multipliers that add up to 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from pigp_geo.fe.structure import Structure
from pigp_geo.responses.compliance import read_compliance
from pigp_geo.responses.protocol import Checked, Goal, Memory, Sensitivity

COMPLIANCE = 0.05  # its weight beside any other objective, which keeps every load joined to a support
# A gray or snapped design shows a g far beyond any other. So the penalty levels off from this exponent, and a
# multiplier learns from a g within this range only.
KNEE, LESSON = 2.5, (-0.15, 0.3)
MOST_MULTIPLIER = 3e3  # so that a place that nothing can help does not silence all the others
MOST_PRESSURE = 4.0  # in training the multipliers are held to this, lest they wind up while the volume lags
MARGIN_STEP = 0.015  # the most from one check; it fattens the whole part, which moves the hot spots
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

    @property
    def holds(self) -> bool:
        """Whether each limit was within half of its room from its aim, when it was last read."""
        limits = (goal for goal in self.goals if not goal.is_objective)
        return all(float(self.memory[f"{goal.title} worst"]) < (1 - goal.aim) / 2 for goal in limits)

    @property
    def _worst(self) -> Tensor | float:
        """The largest g, or 0 if that is less, or if the volume is given."""
        known = [self.memory[name] for goal in self.goals if (name := f"{goal.title} worst") in self.memory]
        return torch.stack(known).max().clamp_max(0) if known and self.lightest else 0.0

    def step(self, structure: Structure, rate: float, power: float) -> Tensor:
        """The (n_cells,) sensitivity of L without its volume term. It also moves the multipliers."""
        weights = structure.operators.case_weights
        if self.lightest:  # a light load needs its path as much as a heavy one, though a thinner one
            weights = weights / structure.works.sqrt()
        compliance = read_compliance(structure, weights)
        if not (self.goals or structure.heat):
            assert isinstance(compliance.by_density, Tensor)
            return compliance.by_density
        terms = [
            compliance.times(
                COMPLIANCE if self.lightest or any(goal.is_objective for goal in self.goals) else 1.0
            )
        ]
        terms += [term for goal in self.goals if (term := self._penalised(goal, structure, rate, power))]
        gradient = self.gradient(structure, terms)
        self.pressure = _pressure(structure, gradient)
        most = 1 / COMPLIANCE if not self.lightest else MOST_PRESSURE if structure.penalised else np.inf
        for goal in self.goals:
            multiplier = self.memory[f"{goal.title} multiplier"]
            # Training keeps a least volume. A limit that is slack there must still choose the layout.
            is_awake = self.lightest and structure.penalised and not multiplier.ndim
            if self.pressure > 0:
                multiplier *= (np.clip(self.pressure, is_awake / most, most) / self.pressure) ** rate
        return gradient

    def gradient(self, structure: Structure, terms: Sequence[Sensitivity]) -> Tensor:
        """(n_cells,) the whole derivative of a sum of terms, from their partial ones."""
        u, gradient = structure.displacement, structure.density.new_zeros(len(structure.density))
        loads, heating = u.new_zeros(u.shape), gradient.new_zeros(1, u.shape[-1])
        for term in terms:
            for total, partial in zip((gradient, loads, heating), term):
                total += partial
        adjoints = self.memory.setdefault("adjoints", u.new_zeros(u.shape))
        sizes = structure.operators.backend.read(*loads.abs().sum((1, 2)))
        cases = [case for case, size in enumerate(sizes) if size > IDLE * max(sizes)]
        # The adjoint is kept for a load of the case's own size, which float32 is sure to hold.
        scales = [structure.force[case].abs().sum().clamp_min(1e-20) / sizes[case] for case in cases]
        scaled = [loads[case] * scale for case, scale in zip(cases, scales)]
        structure.solve_all(cases, scaled, [adjoints[case] for case in cases])
        for case, scale, load in zip(cases, scales, scaled):
            by_load = structure.load_gradient(case, adjoints[case], load)
            gradient += (by_load - structure.d_young * _mutual(structure, case, adjoints[case])) / scale
            heating += structure.warming_gradient(adjoints[case]) / scale
        if heat := structure.heat:
            adjoint = self.memory.setdefault("heat adjoint", torch.zeros_like(heating))
            scale = heat.fem.force.abs().sum() / heating.abs().sum().clamp_min(1e-20)
            heat.fem.solve(heat.fem.constrained(heating * scale), adjoint, structure.tolerance / 100)
            gradient += heat.fem.gradient(heat.rise, adjoint, structure.d_young) / scale.clamp_min(1e-20)
        return gradient

    def learn(self, structure: Structure, check: Checked, is_mending: bool) -> None:
        """Make later steps agree with `check`, the body-fitted solution of the design in `structure`.

        While it `is_mending`, a limit that is nearly missed also gets a margin.
        """
        for goal in self.goals:
            own, room = self._recall(goal), 1 - goal.aim
            goal.learn(structure, own, check)
            if is_mending and not goal.is_objective and goal.is_near(check.figures):
                missed = min(max(goal.worst_utilisation(check.figures) - goal.aim, -MARGIN_STEP), MARGIN_STEP)
                margin = own.get("margin", goal.first_margin(structure)) + missed
                own["margin"] = structure.operators.tensor(float(margin)).sum().clamp(0, MARGINS * room)
            self._keep(goal, own)

    def _penalised(self, goal: Goal, structure: Structure, rate: float, power: float) -> Sensitivity | None:
        """The partial derivatives of a goal's terms in L, unless it is so slack that it rests."""
        own = self._recall(goal)
        if goal.needs and float(own.get("rest", 0)) > 0:
            self._keep(goal, {"rest": own["rest"] - 1})
            return None
        limit = goal.constraints(structure, own)
        excess = limit.excess + own.get("margin", goal.first_margin(structure))
        last = own.get("multiplier", max(limit.least, 1.0))
        if goal.is_objective:
            shares = last * (power * (excess - excess.max())).exp()
            excess = excess - (shares * excess).sum() / shares.sum()
        own["multiplier"] = (last * (rate * excess.clamp(*LESSON)).exp()).clamp_(limit.least, MOST_MULTIPLIER)
        own["worst"] = limit.excess.max() + goal.first_margin(structure)
        own["rest"] = ((self._worst - excess.max()) / SLACK - 4).floor().clamp_max(MOST_REST)
        self._keep(goal, own)
        weights = own["multiplier"] * _penalty(power * excess)
        return limit.sensitivity(weights / weights.sum() if goal.is_objective else weights * limit.share)

    def _recall(self, goal: Goal) -> Memory:
        prefix = f"{goal.title} "
        return {
            name.removeprefix(prefix): kept for name, kept in self.memory.items() if name.startswith(prefix)
        }

    def _keep(self, goal: Goal, own: Memory) -> None:
        self.memory.update({f"{goal.title} {name}": kept for name, kept in own.items()})


def _penalty(exponent: Tensor) -> Tensor:
    return exponent.clamp_max(KNEE).exp() * (1 + (exponent - KNEE).clamp_min(0).log1p())


def _pressure(structure: Structure, gradient: Tensor) -> float:
    ops, density = structure.operators, structure.density
    edge, volume = density * (1 - density) * ops.designed, (density * ops.share).sum()
    pressure = -volume * (gradient * edge).sum() / (edge * ops.share).sum().clamp_min(1e-30)
    return float(np.nan_to_num(ops.backend.read(pressure)[0]))


def _mutual(structure: Structure, case: int, adjoint: Tensor) -> Tensor:
    """(n_cells,) adjoint.k.u, from the energies of their sum and their difference at equal size."""
    u = structure.displacement[case]
    ratio = (u.abs().sum() / adjoint.abs().sum().clamp_min(1e-30)).clamp(1e-12, 1e12)
    plus, minus = (structure.energy(case, u + sign * ratio * adjoint) for sign in (1, -1))
    return (plus - minus) / (4 * ratio)
