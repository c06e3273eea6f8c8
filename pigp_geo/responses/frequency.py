"""`min_frequency`: the lowest natural frequency of the unloaded part.

    M x = mu K x,    frequency = 1 / (2 pi sqrt(mu)),    d mu / d rho = x.(dM/d rho - mu dK/d rho) x

for x.K x = 1. The aggregate is a p-norm of the largest few mu, which stays smooth when two modes meet.
The part's own mass is lumped on the nodes, and each [[mass]] adds to M.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import pi
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from pigp_geo.keys import units
from pigp_geo.keys.table import Mistake
from pigp_geo.keys.values import Frequency
from pigp_geo.responses.protocol import Goal, Keys, Response, lacks

if TYPE_CHECKING:
    from torch import Tensor

    from pigp_geo.fe.operators import Operators
    from pigp_geo.fe.structure import Structure
    from pigp_geo.kernels.sparse import SparseMap
    from pigp_geo.responses.protocol import Memory

MODES = 3
WEIGHTLESS = 0.005  # below this modulus a cell loses its mass too, or void would ring on its own


class MinFrequency(Goal):
    """The lowest natural frequency is at least `limit`, in hertz."""

    key, label = "min_frequency", "Lowest frequency"
    dimension, at_least, falls_as, needs = units.FREQUENCY, True, 0.5, ("modes",)
    reach = 10.0  # a part that sheds mass where it swings rings higher than the solid one
    error_key = "frequency_error"

    def read(self, structure: Structure, memory: Memory, close: float = 1.0) -> Response:
        """`close` scales the tolerance of the search."""
        import torch

        from pigp_geo.physics.attachments import case_groups
        from pigp_geo.responses.modes import bodies, shares

        ops, model, density = structure.operators, structure.operators.model, structure.density
        assert self.material.density
        modulus, d_modulus = structure.young / ops.share, structure.d_young / ops.share
        kept = (1 + WEIGHTLESS) * modulus / (modulus + WEIGHTLESS)
        d_kept = (1 + WEIGHTLESS) * WEIGHTLESS * d_modulus / (modulus + WEIGHTLESS).square()
        mass = ops.to_nodes(density * kept * ops.share)
        attached = _attached(ops, self.material.density)

        def times(vectors: Tensor) -> Tensor:
            if attached is None:
                return vectors * mass
            if vectors.shape[1] == model.dim:
                return attached.transposed(attached(vectors.flatten(1))).view_as(vectors) + vectors * mass
            along, inertia = vectors[:, :2] * vectors.new_tensor([[1], [0]]), vectors * mass
            # A mass follows a plate's deflection as it follows a motion along x.
            inertia[:, 0] += attached.transposed(attached(along.flatten(1))).view_as(along)[:, 0]
            return inertia

        cases = np.unique(case_groups(model)).tolist()  # one for each set of supports
        rows = [(body, case) for body in bodies(structure, self.is_free) for case in cases]
        found = [body.modes(case, times, MODES, memory, close) for body, case in rows]
        values = torch.stack([each for each, _ in found])
        (smooth, slopes), gradient = shares(values), density.new_zeros(len(density))
        for (body, case), (own, modes), weights in zip(rows, found, slopes):
            swing = (modes.square().sum(1) * weights[:, None]).sum(0)
            gradient += ops.to_cells(swing) * ops.share * (kept + density * d_kept)
            for value, slope, mode in zip(own, weights, modes):
                gradient -= slope * value * structure.d_young * body.energy(case, mode)
        speed = (model.young_modulus / self.material.density) ** 0.5 / model.grid.cell_size
        return Response(speed / (2 * pi) / values.max().clamp_min(1e-30).sqrt(), smooth / 2, gradient / 2)

    def verified(self, figures: Mapping[str, Any]) -> float | None:
        """The body-fitted part's lowest frequency."""
        return next(iter(figures["frequencies"]), None)

    def of_solid(self, solid: Structure) -> float:
        """The solid part's lowest frequency."""
        return float(self.read(solid, {}, close=0.01).value)

    def refusal(self, value: float) -> str:
        """With the solid part's frequency."""
        return (
            f"the solid part rings at {value:.4g} Hz, and shaping does not raise that more than "
            f"{self.reach:g} times. Ask for less, hold the part in more places, or use a larger domain."
        )


class FrequencyKeys(Keys):
    """The limit on natural frequencies."""

    kinds: ClassVar[tuple[type[Goal], ...]] = (MinFrequency,)

    min_frequency: Frequency | None = Field(
        None, description="The least that the part's lowest natural frequency may be, in hertz."
    )

    @staticmethod
    def mistakes(given: set[str], valid: dict[str, Any]) -> Iterator[Mistake]:
        """A frequency needs a mass."""
        if "min_frequency" in given and lacks("density", given, valid):
            yield ("min_frequency",), "needs material.density; add density = .. under [material]"


def _attached(ops: Operators, density: float) -> SparseMap | None:
    """B over a flat (dim, n_nodes) vector, such that the [[mass]] entries add B'B, in solid cells."""
    from pigp_geo.kernels.sparse import SparseMap
    from pigp_geo.physics.attachments import mass_rows

    model = ops.model
    if model.masses and "masses" not in ops.cache:
        by_component = np.arange(model.nodes.size).reshape(-1, model.dim).T.ravel()
        rows = mass_rows(model)[:, by_component] / (density * model.cell_volume) ** 0.5
        ops.cache["masses"] = SparseMap(rows, ops.backend)
    return ops.cache.get("masses")
