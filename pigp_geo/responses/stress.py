"""`max_stress` and `min_safety_factor`: the von Mises stress in the material, in any load case.

There is one constraint for each cell and case,

    g = log(w r vm / limit),    r = rho / (RELAXED (1 - rho) + rho),

where vm is the root mean square of the von Mises stress that solid material would have at the cell's strain.
r lets the stress vanish with the material. The weight w is the true stress over the grid's: at first the
guess of `stress_weights`, and then what `verify` has found at that place.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from pigp_geo.grid.model import Model
from pigp_geo.keys import units
from pigp_geo.keys.table import Mistake
from pigp_geo.keys.values import Positive, Stress
from pigp_geo.responses.protocol import (
    Checked,
    Constraints,
    Goal,
    Keys,
    Memory,
    Sensitivity,
    Structure,
    lacks,
)
from pigp_geo.responses.stress_weights import SURFACE, stress_weights

if TYPE_CHECKING:
    from torch import Tensor

    from pigp_geo.arrays import Floats
    from pigp_geo.fe.operators import Operators

RELAXED = 0.2  # less hides the stress of fewer gray cells, and traps thin members
SOLID_SHARE = 0.01  # of the solid part: so little may be a corner that a design can round
LEARNED = (0.5, 4.0)  # the range of the body-fitted stress over the grid's that is believed
WARM = 0.4  # of the limit; lower stresses teach little, since their ratio is mostly noise


class MaxStress(Goal):
    """The von Mises stress is at most `limit`."""

    key, label = "max_stress", "Largest von Mises stress"
    dimension: ClassVar[units.Dimension | None] = units.STRESS
    aim, reach, delicate, notched = 0.97, 1.1, True, True
    error_key = "stress_error"

    @property
    def allowed_stress(self) -> float:
        """In the user's units."""
        return float(self._figure(self.limit))

    def constraints(self, structure: Structure, memory: Memory) -> Constraints:
        """A boundary that cuts a cell carries its stress along, so there r has no derivative."""
        ops, density = structure.operators, structure.density
        squares, eased = _squares(structure), RELAXED * (1 - density) + density
        weights = (
            memory.get("weights", self._guess(ops)) * _scale(structure) / (self.aim * self.allowed_stress)
        )

        def sensitivity(multipliers: Tensor) -> Sensitivity:
            by_u = structure.displacement.new_empty(structure.displacement.shape)
            for case, (u, each) in enumerate(zip(structure.displacement, multipliers / squares)):
                by_u[case] = ops.mises.force(u, each)
            by_r = multipliers.sum(0) * RELAXED / (eased * density.clamp_min(1e-6))
            return (by_r if structure.penalised else 0.0), by_u

        excess = (
            (squares.sqrt() * weights * density / eased * self.covered(ops, "cells")).clamp_min(1e-6).log()
        )
        return Constraints(excess, 1 / (density * ops.share).sum(), sensitivity, least=1.0)

    def verified(self, figures: Mapping[str, Any]) -> float | None:
        """The body-fitted peak, outside the user's own singularities."""
        return self.own(figures)["max_von_mises_judged"]

    def of_solid(self, solid: Structure) -> float:
        """The stress that a share of the solid part exceeds, or that a load puts on its own cells."""
        model = solid.operators.model
        covered = (_cell_stress(solid) * self.covered(solid.operators, "cells")).amax(0)
        stress = (covered * self._guess(solid.operators).clamp_max(1)).cpu().numpy()
        common = np.quantile(stress, 1 - SOLID_SHARE, weights=model.share, method="inverted_cdf")
        loaded = stress[model.loaded & ~model.void]
        return self._figure(float(max(common, np.median(loaded) if len(loaded) else 0.0, 1e-30)))

    def refusal(self, value: float) -> str:
        """With the solid part's stress."""
        return (
            f"even the solid part has a stress of {value:.4g}, away from its corners and supports. Allow "
            "more, spread the loads, or use a larger domain."
        )

    def where(self, figures: Mapping[str, Any]) -> str:
        """The place of the peak. Under a load, that load alone may be too much."""
        figures = self.own(figures)
        place = f", at ({', '.join(f'{value:.4g}' for value in figures['judged_position'])})"
        if figures["notch"]:
            return f"{place}, in a notch whose stress has no bound"
        load = figures["judged_under"]
        return f"{place}, under {load}, which may need a larger face" if load else place

    def learn(self, structure: Structure, memory: Memory, check: Checked) -> None:
        """Round each node of the grid, make the hottest cell's stress the body-fitted peak there.

        A weight rises at once and falls by half, so that one lucky check does not undo the last.
        """
        ops, warm = structure.operators, WARM * self.allowed_stress
        last = memory.get("weights", self._guess(ops)).expand(len(structure.displacement), -1)
        weights = last.clone()
        margin = 1 + min(self.own(check.figures)["stress_error"] or 0, 1 - self.aim)
        for case, own in enumerate(_cell_stress(structure)):
            true = ops.tensor(_largest_at_nodes(ops.model, check.points, margin * check.von_mises[case]))
            grid = ops.largest_at_nodes(own)
            ratio = (true.clamp_min(warm) / grid.clamp_min(warm / SURFACE[ops.model.dim])).clamp(*LEARNED) * (
                true > 0
            )
            found = ops.largest_in_cells(ratio)
            found = found.where(found > 0, ops.largest_in_cells(ops.largest_at_nodes(found)))
            weights[case] = found.maximum((found * last[case]).sqrt()).where(found > 0, last[case])
        memory["weights"] = weights

    def _guess(self, ops: Operators) -> Tensor:
        if (name := f"stress weights {self.allowed_stress}") not in ops.cache:
            ops.cache[name] = ops.tensor(stress_weights(ops.model, self.allowed_stress))
        return ops.cache[name]

    def _figure(self, stress: Any) -> Any:
        return stress


class MinSafetyFactor(MaxStress):
    """The yield strength over the von Mises stress is at least `limit`."""

    key, label = "min_safety_factor", "Safety factor"
    dimension, at_least = None, True

    def verified(self, figures: Mapping[str, Any]) -> float | None:
        """The body-fitted safety factor."""
        return self.own(figures)["safety_factor"]

    def refusal(self, value: float) -> str:
        """With the solid part's safety factor."""
        return (
            f"even the solid part has a safety factor of {value:.4g}, away from its corners and supports. "
            "Ask for less, spread the loads, or use a stronger material or a larger domain."
        )

    def _figure(self, stress: Any) -> Any:
        return self.material.yield_strength / stress


class StressKeys(Keys):
    """The limits on stress."""

    kinds: ClassVar[tuple[type[Goal], ...]] = (MaxStress, MinSafetyFactor)

    max_stress: Stress | None = Field(
        None, description="The most von Mises stress in the finished part, in any load case."
    )
    min_safety_factor: Positive | None = Field(
        None, description="The least ratio of the material's yield strength to the von Mises stress."
    )

    @staticmethod
    def mistakes(given: set[str], valid: dict[str, Any]) -> Iterator[Mistake]:
        """A safety factor needs a strength."""
        if "min_safety_factor" in given and lacks("yield_strength", given, valid):
            yield (
                ("min_safety_factor",),
                "needs material.yield_strength; add yield_strength = .. under [material], or use max_stress",
            )


def _squares(structure: Structure) -> Tensor:
    """(n_cases, n_cells) vm^2, in the solver's units."""
    squares = structure.density.new_empty(len(structure.displacement), len(structure.density))
    for case, u in enumerate(structure.displacement):
        squares[case] = structure.operators.mises.energy(u)
    return squares.clamp_min_(1e-12 * squares.max().clamp_min(1e-20))


def _cell_stress(structure: Structure) -> Tensor:
    """(n_cases, n_cells) r vm, in the user's units."""
    density = structure.density
    return _squares(structure).sqrt() * density / (RELAXED * (1 - density) + density) * _scale(structure)


def _scale(structure: Structure) -> float:
    """The user's stress for one unit of the solver's."""
    model = structure.operators.model
    return model.young_modulus * structure.length / model.grid.cell_size


def _largest_at_nodes(model: Model, points: Floats, values: Floats) -> Floats:
    """(n_nodes,) the largest of the `values` at the (n, dim) `points` nearest to each; 0 with none."""
    index = np.clip(np.rint(model.grid.index(points)).astype(int), 0, model.grid.shape)
    largest = np.zeros(np.add(model.grid.shape, 1))
    np.maximum.at(largest, tuple(index.T), values)
    return largest[tuple(model.nodes.T)]
