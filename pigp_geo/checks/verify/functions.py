"""A user's own functions on the body-fitted mesh."""

from typing import Any

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.checks.verify.settling import Round
from pigp_geo.responses.custom import Custom


def function_figures(last: Round, stress: Floats) -> dict[str, Any]:
    """Their values under the key `functions`, if there are any. `stress` is (n_cases, n_nodes, 6)."""
    if not (own := [goal for goal in last.design.problem.responses if isinstance(goal, Custom)]):
        return {}
    import torch

    from pigp_geo.responses.fields import Fields

    mesh, response = last.mesh, last.response
    middles = mesh.cells[:, mesh.dim + 1 :]
    arrays = mesh.points[middles].mean(1), response.volumes, np.ones(len(middles)), stress[:, middles].mean(2)
    fields = Fields(*(torch.tensor(each).float() for each in (*arrays, mesh.points, response.displacement)))
    return {"functions": {goal.title: float(goal.value(fields)) for goal in own}}
