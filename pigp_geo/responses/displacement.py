"""`max_displacement`: how far any point of the material moves, in any load case.

The aggregate is a p-norm over the nodes of the material and over the cases, (sum |u|^p)^(1/p). Its
adjoint load acts where the part moves most, which need not be where the loads are.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from pigp_geo.conditions.footprint import SPREAD
from pigp_geo.keys import units
from pigp_geo.keys.values import Length
from pigp_geo.responses.protocol import Goal, Keys, Response

if TYPE_CHECKING:
    from torch import Tensor

    from pigp_geo.fe.operators import Operators
    from pigp_geo.fe.structure import Structure
    from pigp_geo.responses.protocol import Memory

POWER = 24.0  # higher follows the worst node more closely, and jumps between nodes sooner


class MaxDisplacement(Goal):
    """The largest displacement is at most `limit`, a length."""

    key, label = "max_displacement", "Largest displacement"
    dimension = units.LENGTH
    error_key, is_rigid = "displacement_error", True

    def read(self, structure: Structure, memory: Memory) -> Response:
        """Void moves freely, so only the nodes of the denser cells count."""
        density, u = structure.density, structure.displacement
        material = structure.operators.to_nodes((density > 0.5 * density.max()).to(u.dtype)) > 0
        if self.scope is not None:
            u = structure.operators.tensor(self.scope.axes.T @ self.scope.axes) @ u
        counted = self.covered(structure.operators, "nodes") * material * self._undented(structure.operators)
        squares = u.square().sum(1) * counted
        largest = squares.max().clamp_min(1e-30)
        terms = (squares / largest) ** (POWER / 2 - 1)
        total = (terms * squares).sum().clamp_min(1e-30)
        return Response(
            value=largest.sqrt() * structure.length,
            smooth=(total / largest).log() / POWER + largest.log() / 2,
            by_displacement=u * (terms / total)[:, None],
        )

    def verified(self, figures: Mapping[str, Any]) -> float | None:
        """The body-fitted part's largest displacement."""
        return self.own(figures)["max_displacement"]

    def of_solid(self, solid: Structure) -> float:
        """No design is stiffer than the solid part as a whole, but one place of it may move less."""
        is_partial = self.scope is not None and (
            self.scope.selection is not None or len(self.scope.axes) == 1
        )
        value = float(self.read(solid, {}).value)
        return min(value, self.limit) if is_partial else value

    def refusal(self, value: float) -> str:
        """With the solid part's displacement."""
        return (
            f"even the solid part moves {value:.4g}. Allow more, use a stiffer material or more room, or "
            "spread any point load over a face."
        )

    def _undented(self, ops: Operators) -> Tensor | float:
        """(n_nodes,) 0 where a point load is spread, since its dent on the grid is deeper than that."""
        if not self.footprints or (self.scope and self.scope.selection):
            return 1.0
        if "undented" not in ops.cache:
            points = ops.model.grid.position(ops.model.nodes)
            gaps = [each.distance(points) / each.cell_size for each in self.footprints]
            ops.cache["undented"] = ops.tensor(np.min(gaps, 0) >= SPREAD[ops.model.dim])
        return ops.cache["undented"]


class DisplacementKeys(Keys):
    """The limit on displacement."""

    kinds: ClassVar[tuple[type[Goal], ...]] = (MaxDisplacement,)

    max_displacement: Length | None = Field(
        None, description="The most that any point of the part may move, in any load case."
    )
