"""Where a bolt's head bears on a solid, and the room that it and its tool need."""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions.applied import Bolt
from pigp_geo.errors import InputError
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.places import diagonal, direction, place
from pigp_geo.geometry.selecting.bores import Cylinder
from pigp_geo.geometry.selecting.selection import Selection
from pigp_geo.geometry.selecting.shapes import Shape, tolerance_of
from pigp_geo.geometry.simplices import area_vectors, measures, unit
from pigp_geo.grid.rods import Rod

BORNE = 0.5  # of the ring under a head: with less of it on the part, the head has no seat
FACING, FLAT = 0.4, 0.98  # cosines to the axis: of a face that a head can bear on, and of a square one
ROOM = 1.1  # of the head's diameter, as in a standard counterbore
GRAZED = 0.97  # of the head's radius: a counterbore's facets may come this near, and be out of its way


def _caught(domain: Domain, start: Floats, end: Floats, radius: float) -> Floats:
    """The boundary's facets within a cylinder."""
    facets = Rod(start, end, radius, 0.0).cylinder.clip(domain.vertices[domain.facets], tolerance_of(domain))
    return facets if facets.shape[1] == 3 else np.zeros((0, 3, 3))


def _bearing(domain: Domain, bore: Cylinder, axis: Floats, radius: float, shank: float) -> Floats:
    """The facets under the head, and none if they are too few. A countersunk head is two shanks wide."""
    rim = bore.centre + (bore.high if axis @ bore.axis > 0 else -bore.low) * bore.axis * (axis @ bore.axis)

    def facing(reach: float) -> tuple[Floats, Floats]:
        facets = _caught(domain, rim - 0.05 * shank * axis, rim + 1.5 * (reach - bore.radius) * axis, reach)
        cosines = unit(area_vectors(facets)) @ axis
        return facets[cosines > FACING], cosines[cosines > FACING]

    facets, cosines = facing(radius)
    shadows = measures(facets) * cosines
    if shadows.sum() < BORNE * np.pi * (radius**2 - bore.radius**2):
        return facets[:0]
    if shadows[cosines > FLAT].sum() > shadows.sum() / 4:  # a chamfer on the hole bears nothing
        return facets[cosines > FLAT]
    facets, cosines = facing(max(radius, shank))
    return facets[cosines <= FLAT]


def head_side(domain: Domain, bore: Cylinder, radius: float, shank: float) -> Floats:
    """The end of the hole that has a seat and lies deeper in the part, since the other end is its foot."""

    def depth(axis: Floats) -> float:
        if not len(facets := _bearing(domain, bore, axis, radius, shank)):
            return -np.inf
        return round(((domain.vertices @ axis).max() - (facets @ axis).min()) / shank, 2)

    return max([bore.axis, -bore.axis], key=depth)


def under_head(
    domain: Domain, bore: Cylinder, axis: Floats, radius: float, shank: float
) -> tuple[Selection, Floats]:
    """The face that the head bears on, and the point of the axis at its top."""
    if not len(facets := _bearing(domain, bore, axis, radius, shank)):
        raise InputError(
            f"a head {2 * radius:.3g} across has no seat on the side {direction(domain, axis)} of the hole "
            f"at {place(domain, bore.centre)}; name the other side in head, or give a smaller head_diameter"
        )
    return Selection(2, facets), bore.centre + ((facets - bore.centre) @ axis).max() * axis


def room_for(bolt: Bolt, domain: Domain) -> Shape | None:
    """The way in for the head and a tool, from where the domain first stands in it. None if it never does."""
    if domain.dim == 2:
        return None
    start, end = bolt.centre + np.outer([0.02 * bolt.radius, diagonal(domain)], bolt.axis)
    if not len(facets := _caught(domain, start, end, GRAZED * bolt.radius)):
        return None
    height = max(((facets - bolt.centre) @ bolt.axis).min() - bolt.radius, 0)
    return Rod(bolt.centre + height * bolt.axis, end, ROOM * bolt.radius, 0.0).cylinder
