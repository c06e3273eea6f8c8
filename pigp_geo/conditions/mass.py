"""`[[mass]]`: something that the part carries. It counts under gravity and spin, and in frequencies."""

import numpy as np
from pydantic import Field

from pigp_geo.conditions import strokes
from pigp_geo.conditions.applied import AppliedMass
from pigp_geo.conditions.protocol import Site
from pigp_geo.conditions.resultant import centre_of, refined, unit_forces
from pigp_geo.geometry.selecting.selection import select
from pigp_geo.geometry.simplices import measures
from pigp_geo.keys import values
from pigp_geo.keys.entry import Interface


class Mass(Interface):
    """A mass that is spread on the selection, or that hangs on it from the point `at`."""

    mass: values.Mass = Field(description="The mass; it stiffens nothing")
    at: values.Point | None = Field(
        None, description="Its centre; without it, the mass lies on the selection"
    )

    def apply(self, site: Site) -> AppliedMass:
        """A point mass moves with the rigid motion that fits the selection's best."""
        selection, axes = refined(select(site.domain, site.on)), np.eye(site.domain.dim)
        simplices, at = selection.simplices, None if self.at is None else site.point(self.at)
        if at is None:
            forces = axes[:, None] * (measures(simplices) / measures(simplices).sum())[:, None]
        else:
            forces = unit_forces(simplices, at, axes)
        centre, radius = centre_of(simplices) if at is None else at, 0.03 * site.size
        drawn = [strokes.ball(centre, radius), centre + radius * np.stack([-axes, axes], 1)]
        drawn += [] if at is None else [strokes.spokes(at, simplices)]
        return AppliedMass(selection, self.mass, forces, at, np.concatenate(drawn))
