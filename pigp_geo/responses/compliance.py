"""Compliance, the work of the loads: C = sum over the cases of w f.u. The stiffest part has the least.

    dC / d rho = sum of w (2 u.(df/d rho) - u.(dK/d rho) u)

The displacement is its own adjoint, so the gradient needs no further solve. It is the objective when a
volume is given, and beside the limits it keeps every load joined to a support.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from pigp_geo.keys.values import Name, Positive
from pigp_geo.responses.protocol import Keys, Response

if TYPE_CHECKING:
    from torch import Tensor

    from pigp_geo.fe.structure import Structure


def read_compliance(structure: Structure, weights: Tensor) -> Response:
    """The compliance in the solver's units, for (n_cases,) `weights`, with its whole gradient."""
    total = (structure.works * weights).sum()
    gradient = structure.density.new_zeros(len(structure.density))
    for weight, energy in zip(weights / total, structure.energies):
        gradient.addcmul_(energy, weight, value=-1)
    gradient *= structure.d_young
    for case, weight in enumerate(weights / total) if structure.operators.model.has_body_force else ():
        gradient += 2 * weight * structure.load_gradient(case, structure.displacement[case])
    return Response(total, total.log(), gradient)


class ComplianceKeys(Keys):
    """How the load cases add up to one compliance."""

    case_weights: dict[Name, Positive] = Field(
        default_factory=dict, description="The weight of each load case in the compliance; 1 if not given."
    )
