"""`rigid = true`: a selection moves as one body, as under a stiff pin or a bolted-on part.

A thin elastic layer joins it to a body that is free to move. The layer bounds the stress at its edge.
"""

from dataclasses import replace

import numpy as np

from pigp_geo.conditions import strokes
from pigp_geo.conditions.applied import AppliedLoad, AppliedSupport, along
from pigp_geo.conditions.protocol import Site
from pigp_geo.conditions.resultant import centre_of, refined, resultant, spread
from pigp_geo.errors import InputError

NO_RESULTANT = 1e-6  # of a load's size


def rigid_body(site: Site) -> AppliedSupport:
    """The layer between the site and its body."""
    faces, dim = (
        site.faces("rigid = true", "select a face or a bore, or remove rigid", False),
        site.domain.dim,
    )
    stiffness = np.full(dim, site.layer_stiffness(faces))
    drawn = strokes.spokes(centre_of(faces.simplices), faces.simplices)
    return AppliedSupport(faces, along(np.eye(dim)), "rigid", None, stiffness, True, drawn, floats=True)


def through_body(load: AppliedLoad) -> AppliedLoad:
    """Only the load's resultant reaches the part, and the layer spreads it as a rigid motion would."""
    selection, centre = refined(load.selection), centre_of(load.selection.simplices)
    forces = spread(
        selection.simplices, resultant(load.selection.simplices.mean(1), load.forces, centre), centre
    )
    if np.abs(forces).sum() < NO_RESULTANT * np.abs(load.forces).sum():
        raise InputError("balances itself, so a rigid selection passes none of it on; remove rigid")
    return replace(load, selection=selection, forces=forces)
